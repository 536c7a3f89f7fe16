//! What must hold for any input. The fuzz targets call these too.

use approx::assert_abs_diff_eq;
use multistatic::*;

use super::scenes::Dice;

type Matrix = Vec<Vec<Complex64>>;

pub fn dot(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

pub fn energy(a: &[Complex64]) -> f64 {
    dot(a, a).re
}

fn matrix(size: usize, entry: impl Fn(usize, usize) -> Complex64) -> Matrix {
    (0..size).map(|column| (0..size).map(|row| entry(row, column)).collect()).collect()
}

fn times(a: &Matrix, b: &Matrix) -> Matrix {
    matrix(a.len(), |row, column| (0..a.len()).map(|k| a[k][row] * b[column][k]).sum())
}

fn adjoint(a: &Matrix) -> Matrix {
    matrix(a.len(), |row, column| a[row][column].conj())
}

#[track_caller]
fn assert_same(a: &Matrix, b: &Matrix, tolerance: f64) {
    for (a, b) in a.iter().flatten().zip(b.iter().flatten()) {
        assert_abs_diff_eq!((a - b).norm(), 0.0, epsilon = tolerance);
    }
}

/// The projector that `reject` applies.
fn projector(subspace: &Subspace) -> Matrix {
    let size = subspace.basis().rows();
    let mut rest = matrix(size, |row, column| f64::from(row == column).into());
    rest.iter_mut().for_each(|column| subspace.reject(column));
    matrix(size, |row, column| f64::from(row == column) - rest[column][row])
}

/// The projectors' identities, and the score as a drop in the negative log-likelihood.
pub fn projectors(dice: &mut Dice<'_>) {
    let size = 1 + dice.below(9);
    let (mut pool, counts) = (Columns::new(size), [dice.below(5), 1 + dice.below(4)]);
    let [interfering, signatures] = counts.map(|count| dice.columns(count, &mut pool));
    let mut random = dice.random();
    let data: Vec<Complex64> = (0..size).map(|_| random.gaussian()).collect();
    let mut interference = Subspace::new(size);
    interference.extend(&interfering);
    let projection = interference.project(&signatures, &data);

    let [first, second] = [&interference, &projection.subspace].map(projector);
    for (own, rank) in [(&first, interference.rank()), (&second, projection.subspace.rank())] {
        assert_same(own, &adjoint(own), 1e-8);
        assert_same(own, &times(own, own), 1e-8);
        assert_abs_diff_eq!(
            (0..size).map(|k| own[k][k].re).sum::<f64>(),
            rank as f64,
            epsilon = 1e-8
        );
    }
    assert_same(&times(&first, &second), &matrix(size, |_, _| Complex64::ZERO), 1e-8);

    // The sum holds every column down to the rank floor, and nothing outside their span.
    let mut joint = Subspace::new(size);
    joint.extend(&interfering);
    joint.extend(&signatures);
    for column in interfering.iter().chain(signatures.iter()) {
        let mut rest = column.to_vec();
        interference.reject(&mut rest);
        projection.subspace.reject(&mut rest);
        assert!(energy(&rest) <= 1.001 * RANK_FLOOR * energy(column));
    }
    assert_same(&times(&projector(&joint), &second), &second, 1e-4);

    let misfit = |gains: &[Complex64]| {
        let fitted = |row: usize| {
            signatures
                .iter()
                .zip(gains)
                .map(|(signature, gain)| signature[row] * gain)
                .sum::<Complex64>()
        };
        let mut rest: Vec<Complex64> = (0..size).map(|row| data[row] - fitted(row)).collect();
        interference.reject(&mut rest);
        energy(&rest)
    };
    assert_abs_diff_eq!(misfit(&[]) - misfit(&projection.gains), projection.energy, epsilon = 1e-7);
    if projection.subspace.rank() == signatures.len() {
        let nudge = |(gain, own): (&Complex64, f64)| gain + 0.1 * random.gaussian() / own.sqrt();
        let nudged: Vec<_> =
            projection.gains.iter().zip(signatures.energies()).map(nudge).collect();
        assert!(misfit(&nudged) >= misfit(&projection.gains) - 1e-7);
    }

    let mut jammed = data.clone();
    for column in interfering.iter().filter(|column| energy(column) > 0.0) {
        let gain = 10.0 * random.gaussian() / energy(column).sqrt();
        jammed.iter_mut().zip(column).for_each(|(sample, own)| *sample += gain * own);
    }
    assert_abs_diff_eq!(
        interference.project(&signatures, &jammed).energy,
        projection.energy,
        epsilon = 1e-5
    );
}

/// Whitening turns the covariance into the identity, and colouring turns it back.
pub fn whitening(dice: &mut Dice<'_>) {
    let (size, power, mut random) =
        (1 + dice.below(12), 10f64.powf(dice.between(-40.0, 40.0)), dice.random());
    let (covariance, expected) = match dice.below(4) {
        0 => (
            Covariance::white(size, power),
            matrix(size, |row, column| (power * f64::from(row == column)).into()),
        ),
        1 => {
            let is_real = dice.below(2) == 0;
            let taps: Vec<_> = (0..=dice.below(5))
                .map(|_| if is_real { random.gaussian().re.into() } else { random.gaussian() })
                .collect();
            let at_lag = |lag: usize| power * dot(&taps, taps.get(lag..).unwrap_or_default());
            let expected = matrix(size, |row, column| {
                if row >= column { at_lag(row - column) } else { at_lag(column - row).conj() }
            });
            (Covariance::banded(size, taps.len() - 1, |_, lag| at_lag(lag)), expected)
        }
        2 => {
            let pole = dice.between(0.0, 0.999) * random.phasor();
            let expected = matrix(size, |row, column| {
                power
                    * if row >= column { pole } else { pole.conj() }
                        .powu(row.abs_diff(column) as u32)
            });
            (
                Covariance::autoregressive(
                    size,
                    &[power.into(), power * pole, power * pole * pole],
                ),
                expected,
            )
        }
        _ => {
            let (terms, loading) = (dice.below(size + 1), 10f64.powf(dice.between(-6.0, 0.0)));
            let root: Matrix = (0..size)
                .map(|k| (0..size).map(|_| f64::from(k < terms) * random.gaussian()).collect())
                .collect();
            let product = times(&root, &adjoint(&root));
            let expected = matrix(size, |row, column| {
                power * (product[column][row] + loading * f64::from(row == column))
            });
            let row_major: Vec<_> =
                adjoint(&expected).iter().flatten().map(Complex64::conj).collect();
            (Covariance::dense(size, &row_major), expected)
        }
    };
    let covariance = covariance.unwrap();
    let on_both_sides = |mut matrix: Matrix, apply: fn(&Covariance, &mut [Complex64])| {
        for _ in 0..2 {
            matrix.iter_mut().for_each(|column| apply(&covariance, column));
            matrix = adjoint(&matrix);
        }
        matrix
    };
    let identity = matrix(size, |row, column| f64::from(row == column).into());
    assert_same(&on_both_sides(expected.clone(), Covariance::whiten), &identity, 1e-6);
    assert_same(&on_both_sides(identity, Covariance::colour), &expected, 1e-9 * power);
}

/// How many cells were held against the dense scan, and how many were too fragile for that.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    pub checked: usize,
    pub skipped: usize,
}

/// Requires the `fast` energy and rank of each of `dense`'s cells to be those of its direct scan.
fn assert_matches_dense(
    dense: &Scanner,
    fast: impl Iterator<Item = (f64, u32)>,
    coverage: &mut Coverage,
) {
    let (radar, direct) = (dense.radar(), dense.scan_directly());
    let channels = 0..radar.channels().len();
    let whole: f64 = channels.clone().map(|channel| energy(dense.residual(channel))).sum();
    for (cell, (fast_energy, fast_rank)) in fast.enumerate() {
        if direct.fragile[cell] {
            coverage.skipped += 1;
            continue;
        }
        let (position, mut error) = (radar.grid().position(cell), 0.0f64);
        for channel in channels.clone() {
            let (fast, exact) =
                (radar.signatures(channel, position), radar.exact_signatures(channel, position));
            for (fast, exact) in
                fast.iter().zip(exact.iter()).filter(|(_, exact)| energy(exact) > 0.0)
            {
                let difference: f64 = fast.iter().zip(exact).map(|(a, b)| (a - b).norm_sqr()).sum();
                error = error.max((difference / energy(exact)).sqrt());
            }
        }
        // An echo with a millionth of its energy in the window has a thousand times the error.
        assert!(error <= 1e-9 + 1e4 * radar.lattice_error(), "cell {cell} of {radar:?}");
        // The signatures' errors turn the cell's subspace by this angle at most, as there are up to
        // four, and none of its singular values is below 0.01. The rest is rounding.
        let angle = 200.0 * error + 1e-8;
        let tolerance =
            1e-9 + 2.0 * angle * (direct.energy[cell] * whole).sqrt() + angle * angle * whole;
        assert_eq!(fast_rank, direct.rank[cell], "cell {cell} of {radar:?}");
        assert_abs_diff_eq!(fast_energy, direct.energy[cell], epsilon = tolerance);
        coverage.checked += 1;
    }
}

/// The fast scan equals the dense one, before and after targets are rejected.
pub fn scans(dice: &mut Dice<'_>) -> Coverage {
    let radar = dice.radar();
    let (mut search, mut coverage) = (Search::new(&radar), Coverage::default());
    search.scanner_mut().load(&dice.snapshot(&radar)).unwrap();
    for _ in 0..=dice.below(3) {
        let fast = search.scanner_mut().scan().unwrap();
        assert!(fast.energy.iter().all(|energy| energy.is_finite()));
        let fast: Vec<_> = fast.energy.iter().copied().zip(fast.rank.iter().copied()).collect();
        assert_matches_dense(search.scanner(), fast.into_iter(), &mut coverage);
        search.reject(dice.position(), &*dice.estimator()).unwrap();
    }
    coverage
}

/// The same on a fine grid, where the scan takes its shortcuts. The dense one sees only the cells
/// of a coarse grid, and the best cell must be that of the whole scan.
pub fn fine_scans(dice: &mut Dice<'_>) -> Coverage {
    let (mut spec, steps) = (dice.radar().spec().clone(), [4, 8, 32][dice.below(3)]);
    let grid = |steps: usize| Grid::new([0.0, 4.0], [0.0, 3.0], 1.0 / steps as f64);
    spec.grid = grid(steps);
    let fine = spec.prepare().unwrap();
    spec.grid = grid(1);
    spec.sampling = spec.sampling.with_window(fine.window().start, fine.window().samples);
    let (data, mut coarse) = (dice.snapshot(&fine), Scanner::new(&spec.prepare().unwrap()));
    let thresholds: Vec<_> = (0..=fine.paths().len()).map(|rank| 1.5 * rank as f64).collect();
    let (mut search, mut coverage) = (Search::new(&fine), Coverage::default());
    search.scanner_mut().load(&data).unwrap();

    for _ in 0..3 {
        coarse.load(&data).unwrap();

        for channel in 0..fine.channels().len() {
            coarse.reject(channel, search.scanner().interference(channel).basis()).unwrap();
        }
        let best = search.best_cell(&thresholds).unwrap();
        let (best, fast) = (best.unwrap(), search.scanner_mut().scan().unwrap());
        let scores = fast.energy.iter().zip(fast.rank);
        let scores = scores.map(|(energy, &rank)| energy - thresholds[rank as usize]);
        // The screen sums in another order than the scan does.
        let highest = scores.fold(f64::NEG_INFINITY, f64::max);
        assert!((best.score - highest).abs() <= 1e-7 * (1.0 + highest.abs()), "{fine:?}");
        let cells = (0..fine.grid().cells()).filter(|&cell| {
            fine.grid().position(cell).to_array().iter().all(|metres| metres.fract() == 0.0)
        });
        assert_matches_dense(
            &coarse,
            cells.map(|cell| (fast.energy[cell], fast.rank[cell])),
            &mut coverage,
        );
        search.reject(best.position, &*dice.estimator()).unwrap();
    }
    coverage
}

/// Any detector on any scene gives a finite report that keeps to its limits, and gives it again.
pub fn detections(dice: &mut Dice<'_>) {
    let radar = dice.radar();
    assert_sound_reports(&radar, &dice.detector(), dice);
}

/// The same for trains of pulses, unless the detector is refused by name.
pub fn moving_detections(dice: &mut Dice<'_>) {
    let (radar, detector) = (dice.moving_radar(), dice.detector());
    if radar.searches_velocity() && !detector.rule().handles_velocity() {
        let refusal = detector.prepare(&radar, &()).unwrap_err().to_string();
        return assert!(refusal.contains(detector.rule().typetag_name()), "{refusal}");
    }
    assert_sound_reports(&radar, &detector, dice);
}

fn assert_sound_reports(radar: &Radar, detector: &Detector, dice: &mut Dice<'_>) {
    let detector = detector.prepare(radar, &()).unwrap().with_maps(true);
    let (data, other) = (dice.snapshot(radar), dice.snapshot(radar));
    let report = detector.detect(&data).unwrap();
    assert!(report.detections.len() <= detector.settings().max_targets);
    assert!(!report.maps.iter().flatten().any(|score| score.is_infinite()));
    for detection in &report.detections {
        assert!(
            detection.score > 0.0
                && detection.score.is_finite()
                && detection.rank <= radar.paths().len()
        );
        // A moving target is reported where it was some time before the cell's echo.
        let margin = if radar.searches_velocity() { 4.0 } else { 1.0 };
        assert!(
            detection.position.to_array().iter().all(|own| (-margin..=5.0 + margin).contains(own))
        );
        assert_eq!(
            detection.velocity.is_some_and(|own| own.speed() < 1.0),
            radar.searches_velocity()
        );
        assert!(
            detection.state_covariance.iter().flatten().flatten().all(|entry| entry.is_finite())
        );
        assert!(
            detection.gains.len() == radar.paths().len()
                && detection.gains.iter().all(|gain| gain.is_finite())
        );
        assert!(detection.covariance.iter().flatten().flatten().all(|entry| entry.is_finite()));
    }
    detector.detect(&other).unwrap();
    assert_eq!(detector.detect(&data).unwrap().detections, report.detections);
    // Users run it without maps.
    let plain = detector.with_maps(false).detect(&data).unwrap();
    assert_eq!((plain.detections, plain.stop_reason), (report.detections, report.stop_reason));
}
