//! Groups the elements of struct and cell arrays, so that a listing stays short.

use std::collections::HashMap;

use super::Entry;
use super::name::Name;
use super::stack::have_same_shape;

/// Up to this many elements that differ are listed one by one.
const FEW: usize = 8;

/// One entry, or several whose names differ only in their indices.
pub(crate) struct Group<'a> {
    /// With a colon for each index that varies.
    pub name: String,
    /// How far each colon runs.
    pub extents: Vec<usize>,
    pub entries: Vec<&'a Entry>,
}

pub(crate) fn groups<'a>(entries: impl Iterator<Item = &'a Entry>) -> Vec<Group<'a>> {
    let mut places = HashMap::new();
    let mut families: Vec<Vec<&Entry>> = Vec::new();
    for entry in entries {
        let place = *places.entry(Name::parse(entry.name()).pieces).or_insert(families.len());
        match families.get_mut(place) {
            Some(family) => family.push(entry),
            None => families.push(vec![entry]),
        }
    }
    let mut groups = Vec::new();
    for group in families.into_iter().map(Group::new) {
        if group.entries.len() > FEW || group.is_uniform() {
            groups.push(group);
        } else {
            groups.extend(group.entries.into_iter().map(|entry| Group::new(vec![entry])));
        }
    }
    groups
}

impl<'a> Group<'a> {
    fn new(entries: Vec<&'a Entry>) -> Self {
        let mut pattern = Name::parse(entries[0].name());
        for entry in &entries[1..] {
            for (common, own) in pattern.indices.iter_mut().zip(Name::parse(entry.name()).indices) {
                *common = common.filter(|&common| Some(common) == own);
            }
        }
        let extents = pattern.extents(entries.iter().map(|entry| entry.name()));
        Self { name: pattern.text(&[]), extents, entries }
    }

    /// Whether no element is missing, and all are alike.
    pub fn is_uniform(&self) -> bool {
        let count = self.extents.iter().fold(1, |count: usize, &len| count.saturating_mul(len));
        count == self.entries.len() && self.first_unlike().is_none()
    }

    pub fn first_unlike(&self) -> Option<&'a Entry> {
        self.entries.iter().copied().find(|entry| match (self.entries[0], entry) {
            (Entry::Numeric(first), Entry::Numeric(other)) => {
                !have_same_shape(&first.shape, &other.shape)
            }
            (first, other) => first.contents() != other.contents(),
        })
    }
}
