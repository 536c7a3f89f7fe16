//! Correlating a window with the echoes of all lattice nodes, by FFT.

use std::ops::Range;

use multistatic_backend::Transform;
use multistatic_model::{Columns, Complex64, vector};

use crate::lattice::Lattice;

/// The transforms of every filter, planned once.
pub(super) struct Correlator {
    transform: Transform,
    /// For each transmitter, each filter's conjugate spectrum over the transform's length.
    spectra: Vec<Columns>,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Buffers {
    first_sample: i64,
    spectrum: Vec<Complex64>,
    product: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

/// The least length from `least` on that transforms fast.
pub(super) fn fast_length(least: usize) -> usize {
    let doubled = |odd: usize| odd * least.div_ceil(odd).next_power_of_two().max(4);
    [1, 3, 5, 9, 27].into_iter().map(doubled).min().unwrap_or(least)
}

impl Correlator {
    /// `length` must cover all samples that the echoes of one channel's nodes touch.
    pub fn new(lattice: &Lattice, transmitters: usize, length: usize) -> Self {
        let transform = Transform::new(length);
        let spectra_of = |transmitter| {
            let filters = lattice.filters(transmitter);
            let mut spectra = Columns::zeros(length, filters.len());
            for (spectrum, filter) in spectra.iter_mut().zip(filters.iter()) {
                spectrum[..filter.len()].copy_from_slice(filter);
                transform.forward(spectrum, &mut Vec::new());
                spectrum.iter_mut().for_each(|value| *value = value.conj() / length as f64);
            }
            spectra
        };
        let spectra = (0..transmitters).map(spectra_of).collect();
        Self { transform, spectra }
    }

    pub fn length(&self) -> usize {
        self.transform.length()
    }

    /// Whether correlating with all nodes costs less than this many plain inner products.
    pub fn pays(&self, lattice: &Lattice, products: usize) -> bool {
        products * lattice.taps()
            > lattice.phases() * self.length() * self.length().ilog2() as usize
    }

    /// Takes in the part of `window` from `first_sample` on, which may lie before its start.
    pub fn load(&self, window: &[Complex64], first_sample: i64, buffers: &mut Buffers) {
        buffers.product.resize(self.length(), Complex64::ZERO);
        buffers.spectrum.clear();
        buffers.spectrum.resize(self.length(), Complex64::ZERO);
        buffers.first_sample = first_sample;
        let source = window.get(first_sample.max(0) as usize..).unwrap_or_default();
        let target =
            buffers.spectrum.get_mut((-first_sample).max(0) as usize..).unwrap_or_default();
        let count = source.len().min(target.len());
        target[..count].copy_from_slice(&source[..count]);
        self.transform.forward(&mut buffers.spectrum, &mut buffers.scratch);
    }

    /// Overwrites `out` with the inner product of each node's echo and the loaded window.
    pub fn correlate(
        &self,
        lattice: &Lattice,
        transmitter: usize,
        nodes: Range<i64>,
        buffers: &mut Buffers,
        out: &mut Vec<Complex64>,
    ) {
        out.resize((nodes.end - nodes.start) as usize, Complex64::ZERO);
        for (index, node) in nodes.take(lattice.phases()).enumerate() {
            let (offset, phase) = lattice.placement(node);
            vector::multiply(
                &mut buffers.product,
                &buffers.spectrum,
                &self.spectra[transmitter][phase],
            );
            self.transform.inverse(&mut buffers.product, &mut buffers.scratch);
            let shifts = &buffers.product[(offset - buffers.first_sample) as usize..];
            let (out, phases) = (&mut out[index..], lattice.phases());
            for (shift, &value) in shifts[..out.len().div_ceil(phases)].iter().enumerate() {
                out[shift * phases] = value;
            }
        }
    }
}
