//! Small inputs made from any bytes, for property tests and for the fuzzer alike.

use std::sync::Arc;

use multistatic::detector::{Glrt, JdlSic, JdlSsr, MsdIs, MsdIsRefined, TwoStep};
use multistatic::geometry::Bistatic;
use multistatic::noise::{Ar1, Filtered, White};
use multistatic::subspace::{FineGridSvd, OnGrid};
use multistatic::waveform::{Barker, CodedPulseTrain, LinearFm, Ofdm};
use multistatic::*;

/// Choices, one byte each. When the bytes run out, every choice is the first.
pub struct Dice<'a>(pub &'a [u8]);

impl Dice<'_> {
    pub fn below(&mut self, count: usize) -> usize {
        usize::from(self.0.split_off_first().copied().unwrap_or(0)) % count
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.below(256) as f64 / 256.0
    }

    pub fn random(&mut self) -> Random {
        Random::new(self.below(256) as u64, [0; 3])
    }

    /// Columns of any scale that may be zero, or nearly or wholly depend on `pool`, which they
    /// then join.
    pub fn columns(&mut self, count: usize, pool: &mut Columns) -> Columns {
        let (mut columns, mut random) = (Columns::new(pool.rows()), self.random());
        for _ in 0..count {
            let fresh = [1.0, 1.0, 0.0, 1e-2, 1e-3, 1e-5, 1e-12][self.below(7)];
            let mut column: Vec<Complex64> =
                (0..pool.rows()).map(|_| fresh * random.gaussian()).collect();
            for earlier in pool.iter().filter(|_| self.below(2) == 1) {
                let share = random.gaussian();
                column.iter_mut().zip(earlier).for_each(|(own, earlier)| *own += share * earlier);
            }
            pool.push(&column);
            let scale = 10f64.powf(self.between(-12.0, 12.0));
            columns.push(&column.iter().map(|value| value * scale).collect::<Vec<_>>());
        }
        columns
    }

    /// Often a cell, or a place where another site is.
    pub fn position(&mut self) -> Position {
        match self.below(3) {
            0 => Position::new(self.below(3) as f64, self.below(3) as f64, 0.0),
            1 => Position::new(self.between(0.0, 5.0), self.between(0.0, 5.0), 0.0),
            _ => Position::new(
                self.between(-40.0, 40.0),
                self.between(-40.0, 40.0),
                self.below(2) as f64,
            ),
        }
    }

    /// A radar with a speed and a bandwidth of 1, whose window may miss some or all echoes.
    pub fn radar(&mut self) -> Radar {
        let sites = |most: usize, dice: &mut Self| {
            (0..=dice.below(most)).map(|_| dice.position()).collect::<Vec<_>>()
        };
        let geometry = Bistatic::new(sites(4, self), sites(2, self)).with_speed(1.0);
        let seed = self.below(256) as u64;
        let waveform: Arc<dyn Waveform> = match self.below(8) {
            0..4 => Arc::new(CodedPulseTrain::random(8.0, 4, 8, seed)),
            4 => Arc::new(Barker::new(5.0, 5)),
            5 => Arc::new(Barker::new(3.0, 3).with_rolloff(0.5)),
            6 => Arc::new(LinearFm::new(8.0, 1.0)),
            _ => Arc::new(Ofdm::new(8.0, 8, seed)),
        };
        let mut sampling = Sampling::new([0.5, 1.0, 0.25, 0.437][self.below(4)]);
        sampling.tolerance = 1e-7;
        sampling.paths = if self.below(4) == 3 { PathMode::Separate } else { PathMode::Summed };
        if self.below(2) == 1 {
            let middle = geometry.delay(Path::new(0, 0), Position::new(2.0, 2.0, 0.0));
            sampling = sampling.with_window(middle + self.between(-15.0, 15.0), 1 + self.below(40));
        }
        let power = 10f64.powf(self.between(-20.0, 20.0));
        let noise: Arc<dyn NoiseModel> = match self.below(3) {
            0 => Arc::new(White::new(power)),
            1 => Arc::new(Filtered::new(power)),
            _ => Arc::new(Ar1::new(power, self.between(-0.9, 0.9))),
        };
        let grid = Grid::new([0.0, self.below(6) as f64], [0.0, self.below(6) as f64], 1.0)
            .with_z([0.0, (self.below(4) / 3) as f64]);
        let mut spec = RadarSpec::from_shared(Arc::new(geometry), waveform, sampling, noise, grid);
        spec.interference.direct_path = (self.below(4) == 3).then(DirectPath::default);
        spec.prepare().unwrap()
    }

    /// The same with a train of pulses, whose velocities are mostly searched.
    pub fn moving_radar(&mut self) -> Radar {
        let mut spec =
            self.radar().spec().clone().with_pulses(1 + self.below(5), self.between(8.0, 20.0));
        spec.sampling = spec.sampling.with_centre_frequency(self.between(0.1, 1.0));
        spec.sampling.tolerance = 1e-3;
        if self.below(8) < 7 {
            spec.grid = spec.grid.with_max_speed(self.between(1e-4, 0.02));
            spec.interference.is_static = self.below(2) == 1;
        }
        spec.prepare().unwrap()
    }

    pub fn snapshot(&mut self, radar: &Radar) -> Vec<Complex64> {
        let targets: Vec<_> = (0..self.below(4))
            .map(|_| {
                let target = Target::new(self.position(), self.between(0.0, 60.0));
                let moves = radar.centre_frequency().is_some() && self.below(4) < 3;
                if moves {
                    target.with_velocity([0; 2].map(|_| self.between(-0.03, 0.03)))
                } else {
                    target
                }
            })
            .collect();
        Simulator::new(radar, &targets).unwrap().simulate(self.below(256) as u64, 0).unwrap().data
    }

    pub fn estimator(&mut self) -> Arc<dyn SubspaceEstimator> {
        match self.below(3) {
            0 => Arc::new(OnGrid::default()),
            1 => Arc::new(FineGridSvd::new(10f64.powf(self.between(-3.0, 2.0))).with_spacing(0.25)),
            _ => Arc::new(FineGridSvd::default().with_spacing(1e-7)),
        }
    }

    pub fn detector(&mut self) -> Detector {
        let detector = match self.below(5) {
            0 => Detector::new(MsdIs::from_shared(self.estimator())),
            1 => Detector::new(MsdIsRefined::default()),
            2 => Detector::new(
                JdlSic::default()
                    .with_ring(self.between(0.0, 2.0))
                    .with_equal_tail(self.below(2) == 1),
            ),
            3 => Detector::new(JdlSsr::default()),
            _ if self.below(2) == 0 => Detector::new(Glrt::default()),
            _ => Detector::new(TwoStep::default()),
        };
        let detector =
            detector.with_penalty(self.between(0.0, 8.0)).with_max_targets(1 + self.below(8));
        if self.below(4) == 3 {
            detector.with_dynamic_range_db(self.between(0.0, 40.0))
        } else {
            detector
        }
    }
}
