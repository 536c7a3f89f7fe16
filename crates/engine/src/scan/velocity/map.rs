//! One path's range-Doppler map: the product of a window with the signature of each delay and rate.
//!
//! Only the products with the lattice's nodes are kept, in single precision. A row is a few of them,
//! weighted, and is made again when it is needed.

use std::ops::Range;

use multistatic_model::Complex64;

use super::plan::VelocityPlan;
use crate::scan::span::Scratch;

#[derive(Clone, Default)]
pub(super) struct Map {
    /// For each band and each node, the real parts in the band's columns and then the imaginary ones.
    nodes: Vec<Vec<f32>>,
    /// Each row's greatest energy, in the columns that a velocity can reach.
    pub highest: Vec<f32>,
}

/// One row's products, for signatures of unit norm.
#[derive(Clone, Default)]
pub(super) struct Row {
    real: Vec<f32>,
    imaginary: Vec<f32>,
    pub energies: Vec<f32>,
}

impl Row {
    pub fn product(&self, column: usize) -> Complex64 {
        Complex64::new(self.real[column].into(), self.imaginary[column].into())
    }

    #[inline(always)]
    pub fn highest(&self, columns: Range<usize>) -> f32 {
        // Energies are not negative, so their bits are in order, and integers vectorise.
        let mut highest = 0;
        for energy in &self.energies[columns] {
            highest = highest.max(energy.to_bits() as i32);
        }
        f32::from_bits(highest as u32)
    }
}

/// One thread's buffers for [`Map::fill`].
#[derive(Default)]
pub(super) struct Buffers {
    correlation: Scratch,
    /// For each path of a channel and each pulse, the products with the nodes.
    pulses: Vec<Vec<Complex64>>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
    row: Row,
}

impl Map {
    /// Makes `maps` those of a channel's paths, for its whitened `window`.
    pub fn fill(
        maps: &mut [Self],
        plan: &VelocityPlan,
        channel: usize,
        window: &[Complex64],
        buffers: &mut Buffers,
    ) {
        let Buffers { correlation, pulses, spectrum, scratch, row } = buffers;
        let radar = &plan.bands[0].radar;
        let paths = radar.channels()[channel].path_indices();
        pulses.resize(paths.len(), Vec::new());
        for (index, band) in plan.bands.iter().enumerate() {
            pulses.iter_mut().for_each(Vec::clear);
            for pulse in window.chunks_exact(radar.window().samples) {
                band.spans[channel].correlate(&band.radar, pulse, correlation, |path, nodes| {
                    pulses[path].extend(&*nodes)
                });
            }
            for ((map, products), filters) in
                maps.iter_mut().zip(&*pulses).zip(&band.filters[paths.clone()])
            {
                let (count, width) = (products.len() / radar.pulses(), band.columns.len());
                let factor = |column| {
                    (plan.bin(column, plan.middle), filters.scale * plan.ramp_scales[column])
                };
                let factors: Vec<_> = band.columns.clone().map(factor).collect();
                map.nodes.resize(plan.bands.len(), Vec::new());
                map.nodes[index].resize(2 * width * count, 0.0);
                for (node, out) in map.nodes[index].chunks_exact_mut(2 * width).enumerate() {
                    spectrum.clear();
                    spectrum.extend(products[node..].iter().step_by(count));
                    spectrum.resize(plan.transform.length(), Complex64::ZERO);
                    plan.transform.inverse(spectrum, scratch);
                    let (real, imaginary) = out.split_at_mut(width);
                    for ((real, imaginary), &(bin, scale)) in
                        real.iter_mut().zip(imaginary).zip(&factors)
                    {
                        (*real, *imaginary) =
                            ((spectrum[bin].re * scale) as f32, (spectrum[bin].im * scale) as f32);
                    }
                }
            }
        }
        for (map, path) in maps.iter_mut().zip(paths) {
            map.highest.clear();
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for index in 0..plan.row_count(path) {
                        map.row(plan, path, index, row);
                        map.highest.push(row.highest(plan.reached[path].clone()));
                    }
                },
            );
        }
    }

    /// Makes `out` one of the rows of this map, which is that of `path`.
    #[inline(always)]
    pub fn row(&self, plan: &VelocityPlan, path: usize, row: usize, out: &mut Row) {
        for part in [&mut out.real, &mut out.imaginary, &mut out.energies] {
            part.resize(plan.columns(), 0.0);
        }
        for (band, nodes) in plan.bands.iter().zip(&self.nodes) {
            let (width, (first, weights)) = (band.columns.len(), &band.filters[path].rows[row]);
            let weights = &weights[..band.radar.lattice().rule().order()];
            let nodes = nodes.get(2 * width * first..).unwrap_or_default().chunks_exact(2 * width);
            let (real, imaginary) =
                (&mut out.real[band.columns.clone()], &mut out.imaginary[band.columns.clone()]);
            real.fill(0.0);
            imaginary.fill(0.0);
            for (node, weight) in nodes.zip(weights) {
                let (re, im) = node.split_at(width);
                for column in 0..width {
                    real[column] += weight * re[column];
                    imaginary[column] += weight * im[column];
                }
            }
        }
        for ((energy, re), im) in out.energies.iter_mut().zip(&out.real).zip(&out.imaginary) {
            *energy = re * re + im * im;
        }
    }
}
