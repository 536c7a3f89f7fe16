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
