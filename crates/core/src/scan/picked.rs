//! Running the kernel on a list of cells.

use super::kernel::Input;
use super::panel::Panel;
use super::sweep::add_exactly;

/// The exact energies and ranks of a list of cells.
#[derive(Default)]
pub(super) struct Picked {
    groups: Vec<[u32; 4]>,
    panel: Panel,
    energy: Vec<[f64; 4]>,
    rank: Vec<[u32; 4]>,
}

impl Picked {
    pub fn clear(&mut self, cells: &[u32]) {
        let (groups, rest) = cells.as_chunks::<4>();
        groups.clone_into(&mut self.groups);
        if let Some(&last) = rest.last() {
            self.groups.push(std::array::from_fn(|lane| *rest.get(lane).unwrap_or(&last)));
        }
        self.energy.clear();
        self.energy.resize(self.groups.len(), [0.0; 4]);
        self.rank.clear();
        self.rank.resize(self.groups.len(), [0; 4]);
    }

    /// Adds the channel whose cells are all in `whole`.
    pub fn add(&mut self, input: Input<'_>, whole: &Panel, portable: bool) {
        self.panel.gather(whole, &self.groups);
        let input = Input { spots: &self.panel.spots, products: &self.panel.products, ..input };
        add_exactly(input, portable, 0, (&mut self.energy, &mut self.rank));
    }

    pub fn results(&self) -> impl Iterator<Item = (f64, u32)> {
        self.energy.as_flattened().iter().copied().zip(self.rank.as_flattened().iter().copied())
    }
}

/// Brings together the cells that read the same parts of the interference tables, which are
/// too large for the first cache.
#[derive(Default)]
pub(super) struct Tiles {
    keys: Vec<u16>,
    sorted: Vec<u32>,
}

impl Tiles {
    /// Segments along a tile's side, and tiles along a path before their keys repeat.
    const SIDE: u32 = 4;
    const COUNT: u32 = 32;
    /// Sorting pays from this many cache lines a segment.
    const LINES: usize = 12;

    /// A counting sort by the segments on the first two paths, where that pays.
    pub fn sort<'a>(&'a mut self, cells: &'a [u32], input: Input<'_>) -> &'a [u32] {
        let [first, second, ..] = input.spots else { return cells };
        if input.blocks * input.rule.order() < Self::LINES {
            return cells;
        }
        let (first, second) = (first.segments.as_flattened(), second.segments.as_flattened());
        let tile = |segment: u32| segment / Self::SIDE % Self::COUNT;
        let key = |&cell: &u32| {
            (tile(first[cell as usize]) * Self::COUNT + tile(second[cell as usize])) as u16
        };
        self.keys.clear();
        self.keys.extend(cells.iter().map(key));
        let mut starts = [0u32; (Self::COUNT * Self::COUNT) as usize];
        self.keys.iter().for_each(|&key| starts[usize::from(key)] += 1);
        let mut total = 0;
        for start in &mut starts {
            (*start, total) = (total, total + *start);
        }
        self.sorted.resize(cells.len(), 0);
        for (&cell, &key) in cells.iter().zip(&self.keys) {
            self.sorted[starts[usize::from(key)] as usize] = cell;
            starts[usize::from(key)] += 1;
        }
        &self.sorted
    }
}
