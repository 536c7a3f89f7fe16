//! Each path's matched filter as a function of delay, with no reference to any cell.

use std::sync::Arc;

use multistatic_model::{Complex64, Result};

use super::Scanner;
use super::span::{ChannelSpan, PathSpan, Scratch};
use crate::lattice::Lattice;
use crate::radar::{Arrival, Radar};

/// Beyond the region, echoes are looked for this many 1 / W either side of its delays, or as far
/// as those span.
const MARGIN: f64 = 300.0;
/// The direct path is looked for if it comes at most this many 1 / W before that.
const EARLIEST: f64 = 2000.0;

/// The delays at which echoes are looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DelayRange {
    /// Those that the grid's cells have.
    Region,
    /// Those, the direct path's, and a wide margin; but no more than those if velocities are searched.
    Wide,
}

/// A path's [wide](DelayRange::Wide) range of delays. An echo that is mostly outside
/// the window fits too many delays.
pub(super) fn widened(radar: &Radar, path: usize) -> [f64; 2] {
    let ([least, greatest], path) = (radar.delay_ranges()[path], radar.paths()[path]);
    let (cell, window) = (radar.waveform().bandwidth().recip(), radar.window());
    let (margin, half) = ((greatest - least).max(MARGIN * cell), radar.waveform().duration() / 2.0);
    if let Some(period) = radar.spec().sampling.repetition {
        // Further delays are the same ones again.
        let margin = ((period - (greatest - least)) / 2.0 - cell).clamp(0.0, half);
        return [least - margin, greatest + margin];
    }
    let direct = radar.geometry().delay(path, radar.geometry().transmitters()[path.transmitter]);
    let first = direct.max(least - EARLIEST * cell).min(least) - margin;
    let last = (greatest + margin).min(window.time(window.samples) - half);
    [first.max(window.start - half).min(least), last.max(greatest)]
}

impl Scanner {
    /// For each path of a channel, delays in seconds, each with the energy that a single echo
    /// there explains of a whitened `window`.
    #[doc(hidden)]
    pub fn matched_filters(
        &self,
        channel: usize,
        window: &[Complex64],
        range: DelayRange,
    ) -> Result<Vec<Vec<[f64; 2]>>> {
        if self.radar.searches_velocity() {
            return self.doppler_filters(channel, window);
        }
        self.filter_paths(channel, window, range, |path, lattice, nodes| {
            let mut outputs = Vec::new();
            path.for_each_output(lattice, nodes, |delay, energy| {
                outputs.push([lattice.seconds(delay), energy]);
            });
            outputs
        })
    }

    /// The single echo that explains the most of a whitened
    /// `window` in a channel, and that energy.
    pub(crate) fn highest_peak(
        &self,
        channel: usize,
        window: &[Complex64],
        range: DelayRange,
    ) -> Result<Option<(Arrival, f64)>> {
        if self.radar.searches_velocity() {
            return self.highest_doppler_peak(channel, window);
        }
        let peaks = self.filter_paths(channel, window, range, |path, lattice, nodes| {
            let (mut place, mut highest) = (None, 0.0);
            path.for_each_output(lattice, nodes, |delay, energy| {
                if energy > highest {
                    (place, highest) = (Some(delay), energy);
                }
            });
            Some((Arrival::new(path.path.transmitter, lattice.seconds(place?), 0.0), highest))
        })?;
        Ok(peaks.into_iter().flatten().max_by(|a, b| a.1.total_cmp(&b.1)))
    }

    /// Builds what matched filters need, so that threads do not each build it.
    #[doc(hidden)]
    pub fn prepare_filters(&self, range: DelayRange) -> Result<()> {
        match self.radar.searches_velocity() {
            true => self.radar.prepare_scans_with(false, &*self.observer.relay),
            false => self.spans(range).map(drop),
        }
    }

    fn spans(&self, range: DelayRange) -> Result<&Vec<Arc<ChannelSpan>>> {
        match range {
            DelayRange::Wide => self.radar.wide_spans(&*self.observer.relay),
            DelayRange::Region => self.radar.spans(&*self.observer.relay),
        }
    }

    /// What `summary` makes of each path's products between its nodes and `window`.
    fn filter_paths<T>(
        &self,
        channel: usize,
        window: &[Complex64],
        range: DelayRange,
        summary: impl Fn(&PathSpan, &Lattice, &[Complex64]) -> T,
    ) -> Result<Vec<T>> {
        let span = &self.spans(range)?[channel];
        let mut all = Vec::new();
        span.correlate(&self.radar, window, &mut Scratch::default(), |index, nodes| {
            all.push(summary(&span.paths[index], self.radar.lattice(), nodes));
        });
        Ok(all)
    }
}
