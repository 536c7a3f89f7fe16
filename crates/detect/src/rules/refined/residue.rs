//! Counting targets whose echoes differ from the model.
//!
//! A measured echo is the pulse plus a *residue*, some 10 to 25 dB weaker and a few 1 / W long.
//! Point scatterers would fit that without end. So each target is rejected over a spread of delays,
//! and a further one must stand out, path by path, from what is measured to be left around it.
//! Scores add the logarithms of each path's energy: the strongest paths have the strongest residues,
//! so agreement counts here and strength does not.

use multistatic_engine::{Contribution, DelayRange, JointFit, Radar, Scanner, Search};
use multistatic_model::{Columns, Modes, Path, Position, Result, vector};

use super::crowd;
use super::hypothesis::Hypothesis;

/// A target's residue lies within this many 1 / W of its echo.
const RESIDUE_REACH: f64 = 2.0;
/// Its rejection leaves this share of an echo within that reach.
const LEAK: f64 = 0.003;
/// An echo is compared with what is left within this many 1 / W.
const REFERENCE_REACH: f64 = 5.0;
/// There, an echo must have this many times the energy of a stronger target's whole residue.
const OVER_RESIDUE: f64 = 2.0;
/// Further off, where its sidelobes and reverberation lie, it must have this share of it.
const OVER_DISTANT_RESIDUE: f64 = 0.1;
/// Levels up to this many noise variances are noise, seen through a few dimensions.
const NOISE_LEVEL: f64 = 1.5;
/// Echoes differ from the model if half of the paths have this level within so many 1 / W of one.
const MISMATCH_LEVEL: f64 = 3.0;
const MISMATCH_REACH: f64 = 3.0;
/// Clutter is alike on neighbouring paths, so no more than this many count as independent.
const INDEPENDENT_PATHS: usize = 4;
/// A fit that moves a target by more than this many 1 / W has found another one.
const SAME_TARGET: f64 = 1.5;

/// Whether two scatterers that no path resolves share one echo between them.
pub(super) fn is_split(radar: &Radar, points: &Hypothesis) -> bool {
    let states = points.states();
    let mut pairs = (0..states.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    pairs.any(|(a, b)| radar.separation_moving(states[a], states[b]) <= 1.0)
}

/// The positions of `points`, but only the stronger of two that no path resolves.
pub(super) fn resolved(radar: &Radar, points: &Hypothesis) -> Vec<Position> {
    let mut order: Vec<_> = points.positions().iter().zip(&points.contributions).collect();
    order.sort_by(|a, b| b.1.energy.total_cmp(&a.1.energy));
    let mut kept: Vec<Position> = Vec::new();
    for (&position, _) in order {
        if kept.iter().all(|&other| radar.separation(position, other) > 1.0) {
            kept.push(position);
        }
    }
    kept
}

/// Whether the best `points` show a residue: by leaving one, or by being spent on it. They must be
/// rejected.
pub(super) fn is_shown_by(scanner: &Scanner, points: &Hypothesis) -> bool {
    let (followers, hosts): (Vec<_>, Vec<_>) =
        (0..points.len()).partition(|&own| follows_stronger(scanner.radar(), points, own));
    let around = |&host: &usize| levels(scanner, points.positions()[host], MISMATCH_REACH);
    let levels: Vec<_> = hosts.iter().map(around).collect();
    let is_high = |own: &Vec<f64>| {
        2 * own.iter().filter(|&&level| level > MISMATCH_LEVEL).count() >= own.len()
    };
    // Where a follower has taken part of a faint residue, the rest shows only over all paths.
    let count = (hosts.len() * scanner.radar().paths().len()) as f64;
    let standard_error = (count * 2.0 * MISMATCH_REACH).sqrt().recip();
    let is_raised =
        levels.iter().flatten().sum::<f64>() > count * NOISE_LEVEL.max(1.0 + 4.0 * standard_error);
    levels.iter().any(is_high)
        || !followers.is_empty() && is_raised
        || followers.len() >= hosts.len().max(2)
}

/// Whether clutter without a strong echo is looked for. A crowd of weak targets can look the same,
/// so it is only where each path has a channel of its own, as short pulses in a room have.
pub(super) fn hears_clutter(radar: &Radar) -> bool {
    radar.has_lone_paths() && !radar.searches_velocity()
}

/// Whether the loudest path has more clear echoes than `most` points are fitted to, as it has in a
/// room. That spares fitting them.
pub(super) fn reverberates(scanner: &mut Scanner, thresholds: &[f64], most: usize) -> Result<bool> {
    let (radar, too_many) = (scanner.radar(), crowd::most_echoes(most) + 1);
    if !hears_clutter(radar) {
        return Ok(false);
    }
    let energy = |&channel: &usize| vector::energy(scanner.residual(channel));
    let loudest = (0..radar.channels().len()).max_by(|a, b| energy(a).total_cmp(&energy(b)));
    let echoes = scanner.channel_echoes(
        loudest.unwrap_or(0),
        DelayRange::Region,
        thresholds[1],
        too_many,
    )?;
    Ok(echoes.len() == too_many)
}

/// Whether `points` are spent on clutter that has no strong echo: they are more than may be
/// reported, and half of them are seen on no more paths than any crossing of ellipses is.
pub(super) fn are_clutter(search: &Search, points: &Hypothesis) -> bool {
    let coordinates = search.radar().grid().free_axes().len();
    let is_crossing = |own: &&Contribution| crowd::paths_seen(own) <= coordinates;
    hears_clutter(search.radar())
        && points.len() > search.max_targets()
        && search.radar().paths().len() > coordinates + 1
        && 2 * points.contributions.iter().filter(is_crossing).count() >= points.len()
}

/// Whether a scatterer has nearly all its energy beside the echoes of stronger ones.
fn follows_stronger(radar: &Radar, points: &Hypothesis, index: usize) -> bool {
    let (own, reach) =
        (&points.contributions[index], MISMATCH_REACH / radar.waveform().bandwidth());
    let stronger = points.except(|other| points.contributions[other].energy < 2.0 * own.energy);
    let is_beside = |&path: &Path| {
        let delay = |position| radar.geometry().delay(path, position);
        stronger
            .iter()
            .any(|&other| (delay(other.position) - delay(points.positions()[index])).abs() < reach)
    };
    let beside = radar.paths().iter().zip(&own.path_energies).filter(|(path, _)| is_beside(path));
    beside.map(|(_, energy)| energy).sum::<f64>() > 0.75 * own.path_energies.iter().sum::<f64>()
}

/// The factor by which the residue around `position` raises that target's covariance. All targets
/// must be rejected.
pub(super) fn covariance_factor(scanner: &Scanner, position: Position, energies: &[f64]) -> f64 {
    // The strongest paths decide the position.
    let levels = levels(scanner, position, RESIDUE_REACH);
    let weighted: f64 = levels.iter().zip(energies).map(|(level, energy)| level * energy).sum();
    let alike = levels.len() as f64 / levels.len().min(INDEPENDENT_PATHS) as f64;
    (alike * weighted / energies.iter().sum::<f64>()).max(1.0)
}

/// The targets that stand out, in the order found, of up to `most` that are tried. The first is
/// the residue of no other, and always counts.
pub(super) fn targets(
    search: &mut Search,
    thresholds: &[f64],
    most: usize,
) -> Result<Vec<Position>> {
    let looks = INDEPENDENT_PATHS.min(thresholds.len() - 1);
    let bar = Bar { in_noise: thresholds[looks] / looks as f64, over_level: thresholds[1] };
    search.scanner_mut().clear_interference();
    search.restore_search_set();
    let (mut tried, mut count) = (Vec::<Target>::new(), 1);
    while tried.len() < most
        && let Some(cell) = most_agreed_cell(search, bar)?
    {
        let position = refined(search.scanner(), &tried, cell);
        let mut target = Target::reject(search.scanner_mut(), position, &tried)?;
        if !tried.is_empty() && !target.passes(bar, &vec![0.0; target.echoes.len()]) {
            break;
        }
        target.reject_residues(search.scanner_mut())?;
        tried.push(target);
        // One that fails may pass later: the sidelobes of those yet to be found raise its level.
        let stands_out = |own: &Target| {
            own.passes(bar, &levels(search.scanner(), own.position, REFERENCE_REACH))
        };
        if tried[1..].iter().rev().all(stands_out) {
            count = tried.len();
        }
    }
    Ok(tried.iter().take(count).map(|target| target.position).collect())
}

/// The energy that an echo needs, from the thresholds that the Pfa sets.
#[derive(Clone, Copy)]
struct Bar {
    /// Where there is only noise.
    in_noise: f64,
    /// For each unit of level beyond that. A residue is the same on all paths, so it is one look.
    over_level: f64,
}

struct Target {
    position: Position,
    /// For each path.
    echoes: Vec<Echo>,
}

/// Energies are beyond the targets found earlier, in noise variances.
struct Echo {
    delay: f64,
    energy: f64,
    residue: f64,
    /// The energy that the residues of earlier targets can account for.
    masking: f64,
}

impl Target {
    /// Measures a target's echoes, and rejects them.
    fn reject(scanner: &mut Scanner, position: Position, earlier: &[Self]) -> Result<Self> {
        let mut energies = Vec::new();
        for channel in 0..scanner.radar().channels().len() {
            energies.extend(reject_point(scanner, channel, position)?);
        }
        let radar = scanner.radar();
        let echo = |(path, energy): (usize, f64)| {
            let delay = radar.geometry().delay(radar.paths()[path], position);
            let masking = earlier.iter().map(|other| &other.echoes[path]).map(|other| {
                let is_near =
                    (other.delay - delay).abs() * radar.waveform().bandwidth() < REFERENCE_REACH;
                other.residue * if is_near { OVER_RESIDUE } else { OVER_DISTANT_RESIDUE }
            });
            Echo { delay, energy, residue: 0.0, masking: masking.sum() }
        };
        Ok(Self { position, echoes: energies.into_iter().enumerate().map(echo).collect() })
    }

    /// Measures its residues, and rejects them.
    fn reject_residues(&mut self, scanner: &mut Scanner) -> Result<()> {
        let reach = RESIDUE_REACH / scanner.radar().waveform().bandwidth();
        let spreads = each_path(scanner, self.position, |channel, path, delay| {
            let around = scanner.radar().signatures_around(path, delay, reach);
            let whole: f64 = around.energies().iter().sum();
            (channel, Modes::leading(&around, LEAK * whole, 0.0).directions)
        });
        for (echo, (channel, directions)) in self.echoes.iter_mut().zip(spreads) {
            let before = vector::energy(scanner.residual(channel));
            scanner.reject(channel, &directions)?;
            echo.residue = before - vector::energy(scanner.residual(channel));
        }
        Ok(())
    }

    /// Whether its echoes reach the `bar`, in the geometric mean, given each path's level.
    fn passes(&self, bar: Bar, levels: &[f64]) -> bool {
        let score = |(echo, level): (&Echo, &f64)| {
            let needed =
                bar.in_noise + bar.over_level * (level - NOISE_LEVEL).max(0.0) + echo.masking;
            (echo.energy / needed).ln_1p()
        };
        self.echoes.iter().zip(levels).map(score).sum::<f64>()
            > levels.len() as f64 * std::f64::consts::LN_2
    }
}

/// Rejects a point's echoes in a channel, and gives their energies. A joint fit's would not do: those
/// are beyond other points, and these beyond their spreads too.
fn reject_point(scanner: &mut Scanner, channel: usize, position: Position) -> Result<Vec<f64>> {
    let interference = scanner.interference(channel);
    let mut signatures = scanner.radar().signatures(channel, position);
    let projection = interference.project(&signatures, scanner.residual(channel));
    interference.reject_all(&mut signatures);
    scanner.reject(channel, projection.subspace.basis())?;
    let echoes = projection.gains.iter().zip(signatures.energies());
    Ok(echoes.map(|(gain, unit)| (gain.norm_sqr() * unit).min(projection.energy)).collect())
}

fn most_agreed_cell(search: &mut Search, bar: Bar) -> Result<Option<Position>> {
    let (cells, paths) = (search.radar().grid().cells(), search.radar().paths().len());
    let mut scores = vec![0.0; cells];
    // One logarithm serves a few paths, whose product cannot overflow.
    for first in (0..paths).step_by(4) {
        let mut products = vec![1.0; cells];
        for path in first..paths.min(first + 4) {
            let energies = search.scanner_mut().scan_path(path)?.energy;
            products
                .iter_mut()
                .zip(energies)
                .for_each(|(own, energy)| *own *= 1.0 + energy / bar.in_noise);
        }
        scores.iter_mut().zip(products).for_each(|(score, product)| *score += product.ln());
    }
    let best = search.best_by(|cell| scores[cell]);
    Ok(best.map(|cell| search.radar().grid().position(cell)))
}

/// The peak of the likelihood at `cell`, if there is one.
fn refined(scanner: &Scanner, earlier: &[Target], cell: Position) -> Position {
    let start: Vec<_> = earlier.iter().map(|target| target.position).chain([cell]).collect();
    let fit = JointFit::new(scanner, &start);
    let tolerance = 1e-3 * fit.contributions()[earlier.len()].energy;
    let peak = fit.optimised(scanner, tolerance.max(0.5)).positions()[earlier.len()];
    if scanner.radar().separation(peak, cell) <= SAME_TARGET { peak } else { cell }
}

/// On each path, the residual's energy for each dimension within `reach` / W of the delay of
/// `position`. Noise gives 1.
fn levels(scanner: &Scanner, position: Position, reach: f64) -> Vec<f64> {
    let radar = scanner.radar();
    each_path(scanner, position, |channel, path, delay| {
        let mut around: Columns =
            radar.signatures_around(path, delay, reach / radar.waveform().bandwidth());
        scanner.interference(channel).reject_all(&mut around);
        let along = around.iter().map(|own| vector::dot(own, scanner.residual(channel)).norm_sqr());
        along.sum::<f64>() / around.energies().iter().sum::<f64>().max(f64::MIN_POSITIVE)
    })
}

/// What `work` makes of each path's channel, the path, and its delay from `position`.
fn each_path<T: Send>(
    scanner: &Scanner,
    position: Position,
    work: impl Fn(usize, Path, f64) -> T + Sync,
) -> Vec<T> {
    let radar = scanner.radar();
    let channels = radar.channels().iter().enumerate();
    let paths =
        channels.flat_map(|(index, own)| own.paths().iter().map(move |&path| (index, path)));
    radar.each(paths, |(channel, path)| work(channel, path, radar.geometry().delay(path, position)))
}
