//! Choosing the cheapest lattice that reproduces a waveform within a tolerance.

use std::f64::consts::{FRAC_1_PI, PI};

use multistatic_model::{
    Columns, Complex64, Covariance, Error, Progress, Result, Window, limits, vector,
};

use super::{Baseband, Lattice, Rule};

/// The orders for which the scan has a kernel. Each is a tenth or more faster than the others on some
/// waveform.
const ORDERS: [usize; 5] = [2, 4, 6, 7, 8];
/// Nodes per sample period, at most.
const MAX_PHASES: usize = 512;
/// Values in all filters together, at most, unless one segment already needs more.
const FILTER_VALUES: usize = 1 << 23;
/// A segment this narrow has cornered a jump, and hardly any delay falls into it.
const NARROWEST: f64 = 1e-6;

/// A way to cut the sample period, on its way to meeting the tolerance.
struct Partition {
    rule: Rule,
    /// Each segment's ends, and its error once measured.
    segments: Vec<([f64; 2], Option<f64>)>,
}

impl Partition {
    fn phases(&self) -> usize {
        self.segments.len() * self.rule.stride()
    }

    /// Correlating takes time in proportion to the phases, and scanning to the order.
    fn cost(&self) -> usize {
        2 * self.phases() + 3 * self.rule.order()
    }
}

/// Samples the waveform and judges interpolations of it.
struct ErrorMeter<'a> {
    waveform: &'a Baseband,
    transmitters: usize,
    /// One of each set of transmitters that send the same.
    distinct: Vec<usize>,
    noise: &'a [&'a Covariance],
    period: f64,
    first_tap: i64,
    taps: usize,
}

impl Lattice {
    /// Always refines the cheapest candidate, so the first to meet `tolerance` is the best.
    /// If none does within the limits, the most accurate is taken.
    pub fn design(
        waveform: &Baseband,
        transmitters: usize,
        window: Window,
        noise: &[Covariance],
        tolerance: f64,
        progress: &dyn Progress,
    ) -> Result<Self> {
        // Receivers with the same noise have the same errors.
        let noise: Vec<_> = noise.chunk_by(PartialEq::eq).map(|alike| &alike[0]).collect();
        let meter = ErrorMeter::new(waveform, transmitters, &noise, window.period)?;
        let most_phases = (FILTER_VALUES / (transmitters * meter.taps)).clamp(8, MAX_PHASES);
        let mut open = candidates(&breakpoint_edges(waveform, window.period));
        open.retain(|candidate| candidate.phases() <= most_phases);
        let mut best: Option<(f64, Partition)> = None;
        while let Some(cheapest) = (0..open.len()).min_by_key(|&index| open[index].cost()) {
            let mut candidate = open.remove(cheapest);
            let mut refined = Vec::new();
            let mut worst = 0.0f64;
            for ([low, high], known) in &mut candidate.segments {
                let error = match *known {
                    Some(error) => error,
                    None if *high - *low < NARROWEST => 0.0,
                    None => meter.error(&candidate.rule, [*low, *high], progress)?,
                };
                worst = worst.max(error);
                let middle = (*low + *high) / 2.0;
                match error <= tolerance {
                    true => refined.push(([*low, *high], Some(error))),
                    false => refined.extend([([*low, middle], None), ([middle, *high], None)]),
                }
            }
            let refined = Partition { rule: candidate.rule.clone(), segments: refined };
            if best.as_ref().is_none_or(|(least, _)| worst < *least) {
                best = Some((worst, candidate));
            }
            if worst <= tolerance {
                break;
            }
            if refined.phases() <= most_phases {
                open.push(refined);
            }
        }
        let (error, chosen) = best.expect("one segment per sample is always within the limits");
        meter.build(chosen, window, error)
    }
}

/// The places within a sample period of delay at which a sample crosses a breakpoint.
fn breakpoint_edges(waveform: &Baseband, period: f64) -> Vec<f64> {
    const SAME: f64 = 1e-8;
    let mut edges: Vec<f64> = (waveform.breakpoints().iter())
        .map(|time| (-time / period).rem_euclid(1.0))
        .filter(|edge| (SAME..1.0 - SAME).contains(edge))
        .chain([0.0, 1.0])
        .collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup_by(|later, earlier| *later - *earlier < SAME);
    edges
}

fn candidates(breakpoints: &[f64]) -> Vec<Partition> {
    let partitions = [breakpoints, &[0.0, 1.0]];
    let distinct = if breakpoints.len() > 2 { 2 } else { 1 };
    let mut candidates = Vec::new();
    for edges in &partitions[..distinct] {
        for (order, shares_ends) in ORDERS.into_iter().flat_map(|n| [(n, true), (n, false)]) {
            let segments = edges.windows(2).map(|ends| ([ends[0], ends[1]], None)).collect();
            candidates.push(Partition { rule: Rule::new(order, shares_ends), segments });
        }
    }
    candidates
}

fn fraction([low, high]: [f64; 2], x: f64) -> f64 {
    low + (high - low) * (x + 1.0) / 2.0
}

impl<'a> ErrorMeter<'a> {
    fn new(
        waveform: &'a Baseband,
        transmitters: usize,
        noise: &'a [&'a Covariance],
        period: f64,
    ) -> Result<Self> {
        let support = waveform.support();
        let (first, last) = ((support.start / period).floor(), (support.end / period).ceil() + 1.0);
        let taps = last - first + 1.0;
        let fits = first.abs().max(taps) <= limits::SAMPLES as f64
            && taps * transmitters as f64 <= limits::VALUES as f64 / 4.0;
        if !fits {
            let message = format!(
                "of {period:?} s cuts a waveform of {:?} s into {taps:.3e} samples, too many to \
                 hold; check that both are in seconds",
                support.end - support.start
            );
            return Err(Error::limit("sampling.period", message));
        }
        let (first_tap, taps) = (first as i64, taps as usize);
        let mut meter =
            Self { waveform, transmitters, distinct: Vec::new(), noise, period, first_tap, taps };
        let mut previous = Vec::new();
        for transmitter in 0..transmitters {
            // A delay that lies on no corner of any waveform.
            let filter = meter.filter(transmitter, FRAC_1_PI)?;
            if filter != previous {
                meter.distinct.push(transmitter);
            }
            previous = filter;
        }
        Ok(meter)
    }

    /// The echo whose delay is `fraction` of a sample period after a sample time.
    fn filter(&self, transmitter: usize, fraction: f64) -> Result<Vec<Complex64>> {
        let mut filter = vec![Complex64::ZERO; self.taps];
        let start = (self.first_tap as f64 - fraction) * self.period;
        self.waveform.sample(transmitter, start, &mut filter);
        if let Some(tap) =
            filter.iter().position(|value| !value.is_finite() || value.l1_norm() > 1e30)
        {
            let message = format!(
                "must be finite and below 1e30, but is {} for transmitter {transmitter} at {:?} s",
                filter[tap],
                start + tap as f64 * self.period
            );
            return Err(Error::parameter("waveform", message));
        }
        Ok(filter)
    }

    /// The largest relative error of `rule` between its nodes, before and after whitening:
    /// whitening can raise an error far more than the echo.
    fn error(&self, rule: &Rule, segment: [f64; 2], progress: &dyn Progress) -> Result<f64> {
        let checks = 2 * rule.order() - 1;
        let mut worst = 0.0f64;
        for &transmitter in &self.distinct {
            progress.step(0)?;
            let at = |x: f64| self.filter(transmitter, fraction(segment, x));
            let nodes = rule.nodes().iter().map(|&x| at(x)).collect::<Result<Vec<_>>>()?;
            let sizes = nodes.iter().map(|node| self.energies(node));
            let sizes = sizes.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.max(b)).collect());
            for check in 0..checks {
                // The outermost checks lie close to the edges, where open rules are weakest.
                let x = -0.999 * (PI * check as f64 / (checks - 1) as f64).cos();
                let mut error = at(x)?;
                for (node, weight) in nodes.iter().zip(rule.weights(x)) {
                    vector::add_scaled(&mut error, (-weight).into(), node);
                }
                for (error, size) in self.energies(&error).iter().zip(sizes.iter().flatten()) {
                    worst = worst.max((error / size).min(f64::from(*error > 0.0)));
                }
            }
        }
        Ok(worst.sqrt())
    }

    /// A filter's energy as it is and, where it fits into the window, whitened at each receiver.
    fn energies(&self, filter: &[Complex64]) -> Vec<f64> {
        let whitened = self.noise.iter().filter_map(|covariance| {
            let margin = covariance.samples().checked_sub(filter.len())? / 2;
            let mut window = vec![Complex64::ZERO; covariance.samples()];
            window[margin..][..filter.len()].copy_from_slice(filter);
            covariance.whiten(&mut window);
            Some(vector::energy(&window))
        });
        [vector::energy(filter)].into_iter().chain(whitened).collect()
    }

    fn build(&self, chosen: Partition, window: Window, error: f64) -> Result<Lattice> {
        let Partition { rule, segments } = chosen;
        let mut filters = Vec::new();
        for transmitter in 0..self.transmitters {
            let mut own = Columns::new(self.taps);
            for &(segment, _) in &segments {
                for &x in &rule.nodes()[..rule.stride()] {
                    own.push(&self.filter(transmitter, fraction(segment, x))?);
                }
            }
            if own.energies().iter().all(|&energy| energy < 1e-60) {
                let message = format!(
                    "is zero at every sample for transmitter {transmitter}; check its values, \
                     and that `sampling.period` ({:?} s) is shorter than the waveform",
                    self.period
                );
                return Err(Error::parameter("waveform", message));
            }
            filters.push(own);
        }
        let edges = segments.iter().map(|([low, _], _)| *low).chain([1.0]).collect();
        let overlaps = vec![Default::default(); self.transmitters];
        let (first_tap, energies) =
            (self.first_tap, filters.iter().map(Columns::energies).collect());
        Ok(Lattice { window, rule, edges, first_tap, filters, energies, overlaps, error })
    }
}
