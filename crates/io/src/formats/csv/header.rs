//! What the names of the columns say: which are I and Q, and whether they are in order.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::formats::PART_NAMES;

/// What a header that names both real and imaginary parts says about its columns.
pub(super) enum Parts {
    /// The columns of the first channel's I and Q, then those of the next, and so on.
    Paired(Vec<usize>),
    /// Some of these names have no partner.
    Unpaired(Vec<String>),
}

/// Reads names such as `I1,I2,Q1,Q2`, `Q,I`, `rx1_re,rx1_im` or `Re(north),Im(north)`.
pub(super) fn parts(names: &[&str]) -> Option<Parts> {
    let words: Vec<_> = names.iter().map(|name| words(name)).collect();
    let mut names_both = false;
    for part_names in PART_NAMES {
        let [real, imaginary] = part_names.map(|part| columns(&words, part));
        if let Some(columns) = pair(&real, &imaginary, names.len()) {
            return Some(Parts::Paired(columns));
        }
        names_both |= !real.is_empty() && !imaginary.is_empty();
    }
    names_both.then(|| Parts::Unpaired(names.iter().map(|&name| name.to_owned()).collect()))
}

/// Whether each name has one number, and the numbers do not first appear in rising order.
pub(super) fn is_out_of_order(names: &[&str]) -> bool {
    let (mut seen, mut highest, mut falls) = (HashSet::new(), 0, false);
    for name in names {
        let numbers: Vec<u64> = words(name).iter().filter_map(|word| word.parse().ok()).collect();
        let [number] = numbers[..] else {
            return false;
        };
        falls |= seen.insert(number) && number < highest;
        highest = highest.max(number);
    }
    falls
}

/// A column, and the rest of its name, which tells the channel.
type Labelled = (usize, String);

/// The columns that have the word `part` in their name.
fn columns(names: &[Vec<String>], part: &str) -> Vec<Labelled> {
    let labelled = |(column, words): (usize, &Vec<String>)| {
        let place = words.iter().position(|word| word == part)?;
        Some((column, [&words[..place], &words[place + 1..]].concat().join(" ")))
    };
    names.iter().enumerate().filter_map(labelled).collect()
}

/// Pairs by label, or in order where the labels do not match. Every column must be used once.
fn pair(real: &[Labelled], imaginary: &[Labelled], width: usize) -> Option<Vec<usize>> {
    let mut by_label: HashMap<_, VecDeque<_>> = HashMap::new();
    for (column, label) in imaginary {
        by_label.entry(label).or_default().push_back(*column);
    }
    let partners: Option<Vec<_>> =
        real.iter().map(|(_, label)| by_label.get_mut(label)?.pop_front()).collect();
    let partners = partners.unwrap_or_else(|| imaginary.iter().map(|named| named.0).collect());
    let columns: Vec<_> = real.iter().zip(partners).flat_map(|(re, im)| [re.0, im]).collect();
    let mut sorted = columns.clone();
    sorted.sort_unstable();
    sorted.into_iter().eq(0..width).then_some(columns)
}

/// The words and numbers of a name, in lower case: `rx1_Re` and `rx1Re` give `rx`, `1` and `re`.
fn words(name: &str) -> Vec<String> {
    let name = ["In-phase", "In-Phase", "in-phase", "InPhase", "in_phase"]
        .into_iter()
        .fold(name.to_owned(), |name, spelling| name.replace(spelling, "Inphase"));
    let letters: Vec<_> = name.chars().collect();
    let is_one_word = |before: &char, after: &char| {
        before.is_numeric() && after.is_numeric()
            || before.is_alphabetic() && after.is_lowercase()
            || before.is_uppercase() && after.is_uppercase()
    };
    let words = letters.chunk_by(is_one_word).filter(|word| word[0].is_alphanumeric());
    words.map(|word| String::from_iter(word).to_lowercase()).collect()
}
