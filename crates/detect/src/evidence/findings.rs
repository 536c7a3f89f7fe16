//! Warnings about a scene whose echoes do not add up to its detections.

use multistatic_engine::{Radar, Report, SearchSettings, Warning, WarningKind};
use multistatic_model::real::decibels;
use multistatic_model::{Path, Position};

use super::observation::{Observation, RESIDUE};
use super::support::{NOISE_PEAK, Support, Verdict, is_too_fast};

/// An echo of this energy, 16 dB, would be confirmed on other paths if it were a fading target's.
const STRONG: f64 = 40.0;
/// Beside a target that differs from the model, a strong echo has this many times the residue around
/// that target's strongest echo, or else this share of its energy.
const ABOVE_RESIDUE: f64 = 30.0;
const SHARE_OF_TARGET: f64 = 0.25;
/// Sites are deaf if fading would silence them less often than this.
const FADING_CHANCE: f64 = 2e-3;
const ADVICE: &str = "`multistatic diagnose` tries the usual causes";

pub(super) fn about_scene(
    radar: &Radar,
    observation: &Observation,
    supports: &[Support],
) -> Vec<Warning> {
    let scene = Scene { radar, observation, supports };
    // Without a spare path nothing can be checked, which the check of the set-up says once.
    if radar.paths().len() <= radar.grid().free_axes().len() {
        return Vec::new();
    }
    let of_paths = scene.deaf_receivers().or_else(|| scene.odd_site()).or_else(|| scene.dispute());
    [of_paths, scene.unexplained_echoes(), scene.held_at_edge()].into_iter().flatten().collect()
}

/// Whether `dynamic_range_db` has raised the threshold above the very echo that it goes by.
pub(super) fn hidden_echo(
    radar: &Radar,
    settings: SearchSettings,
    report: &Report,
) -> Option<Warning> {
    let range_db = settings.dynamic_range_db.filter(|_| report.detections.is_empty())?;
    let strongest = (report.noise_scale - 1.0) * 10f64.powf(range_db / 10.0);
    let threshold = settings.penalty * radar.paths().len() as f64;
    let message = || {
        format!(
            "`detector.dynamic_range_db` ({range_db}) hides even the strongest echo, which is {:.0} dB above the \
             noise on one path and far weaker on the others; raise it, or leave it out",
            decibels(strongest)
        )
    };
    (strongest > STRONG.max(threshold)).then(|| Warning::new(WarningKind::HiddenEcho, message()))
}

pub(super) fn blurred_echoes() -> Warning {
    let message = format!(
        "the search finds ever more detections that only a few paths agree on; the echoes may not match the waveform, \
         as when I and Q are exchanged or the frequency is off. {ADVICE}"
    );
    Warning::new(WarningKind::UnexplainedEchoes, message)
}

struct Scene<'a> {
    radar: &'a Radar,
    observation: &'a Observation,
    supports: &'a [Support],
}

/// The name of a kind of site, and which of them a path has.
type Role = (&'static str, fn(Path) -> usize);
const RECEIVER: Role = ("receiver", |path| path.receiver);
const TRANSMITTER: Role = ("transmitter", |path| path.transmitter);

impl Scene<'_> {
    fn strongest(&self, is_counted: impl Fn(&Support) -> bool) -> Option<usize> {
        let energy =
            |&own: &usize| self.supports[own].usual_energy * self.supports[own].seen() as f64;
        let counted = (0..self.supports.len()).filter(|&own| is_counted(&self.supports[own]));
        counted.max_by(|a, b| energy(a).total_cmp(&energy(b)))
    }

    /// The strongest echo on a path that is left over, or belongs to a detection that is counted.
    fn loudest(&self, path: usize, is_counted: impl Fn(&Support) -> bool) -> f64 {
        let detections = self.observation.readings.iter().zip(self.supports);
        let counted = detections.filter(|(_, support)| is_counted(support));
        let leftover = self.observation.leftovers.as_ref().map_or(0.0, |all| all[path]);
        counted.map(|(readings, _)| readings[path].echo.energy).fold(leftover, f64::max)
    }

    /// The sites in a role of which `holds` is true, given the indices of their paths.
    fn sites(&self, (_, site): Role, holds: impl Fn(&[usize]) -> bool) -> Vec<usize> {
        let mut paths: Vec<usize> = (0..self.radar.paths().len()).collect();
        let site = |path: usize| site(self.radar.paths()[path]);
        paths.sort_by_key(|&path| site(path));
        let groups = paths.chunk_by(|&a, &b| site(a) == site(b));
        groups.filter(|paths| holds(paths)).map(|paths| site(paths[0])).collect()
    }

    fn deaf_receivers(&self) -> Option<Warning> {
        let strongest = self.strongest(|_| true)?;
        let (support, readings) =
            (&self.supports[strongest], &self.observation.readings[strongest]);
        let is_silent = |&path: &usize| {
            matches!(support.verdicts[path], Verdict::Missing | Verdict::Elsewhere)
                && self.loudest(path, |_| true) < NOISE_PEAK
        };
        let deaf = self.sites(RECEIVER, |paths| paths.iter().all(is_silent));
        let paths = self.radar.paths().iter().zip(readings);
        let silent = paths.filter(|(path, _)| deaf.contains(&path.receiver));
        let shares: Vec<f64> =
            silent.map(|(_, own)| own.echo.energy.max(1.0) / support.usual_energy).collect();
        // So many exponential energies have so small a sum this often.
        let sum: f64 = shares.iter().sum();
        let chance: f64 = (1..=shares.len()).map(|count| sum / count as f64).product();
        let message = format!(
            "{} no echo from the region, though another has one of {:.0} dB; check the antenna, the cable and the \
             clock. {ADVICE}",
            named(RECEIVER, &deaf, ["hears", "hear"]),
            decibels(support.usual_energy)
        );
        (chance < FADING_CHANCE).then(|| about(WarningKind::DeafReceiver, message, RECEIVER, &deaf))
    }

    /// A minority of sites whose paths speak against the targets on which all others agree.
    fn odd_site(&self) -> Option<Warning> {
        let is_likely = |own: &&Support| {
            own.has_spare_path() && 2 * own.count(|own| own == Verdict::Agrees) > own.verdicts.len()
        };
        let likely: Vec<_> = self.supports.iter().filter(is_likely).collect();
        // How often these paths contradict, and how often they agree.
        let votes = |paths: &[usize]| {
            let all = || likely.iter().flat_map(|own| paths.iter().map(|&path| own.verdicts[path]));
            let agreeing = all().filter(|&own| own == Verdict::Agrees).count();
            (all().filter(|own| own.contradicts()).count(), agreeing)
        };
        [RECEIVER, TRANSMITTER].into_iter().find_map(|role| {
            let odd = self.sites(role, |paths| {
                let (against, agreeing) = votes(paths);
                against >= 2 && against >= 3 * agreeing
            });
            let paths = self.radar.paths();
            let others = (0..paths.len()).filter(|&path| !odd.contains(&role.1(paths[path])));
            let (against, agreeing) = votes(&others.collect::<Vec<_>>());
            let message = format!(
                "{} the odd one out: the other paths agree on a target, but these have its echo at other delays. A \
                 clock, a position or the order of the cables may be wrong, there or elsewhere. {ADVICE}",
                named(role, &odd, ["is", "are each"])
            );
            (!odd.is_empty() && 6 * against <= agreeing)
                .then(|| about(WarningKind::OddSite, message, role, &odd))
        })
    }

    fn dispute(&self) -> Option<Warning> {
        let is_disputed = |own: &Support| {
            own.has_spare_path() && own.is_disputed() && self.is_strong(own.usual_energy)
        };
        let index = self.strongest(is_disputed)?;
        let message = format!(
            "the paths disagree about the detection at {}: no one position has the delays of its echoes, so the \
             timing, the speed, the height or the order of the channels may be wrong. {ADVICE}",
            self.place(self.observation.states[index].position)
        );
        Some(Warning::new(WarningKind::PathsDisagree, message))
    }

    /// Whether an echo is more than noise, and more than what the targets may leave of themselves.
    fn is_strong(&self, energy: f64) -> bool {
        let residue =
            |own: &Support| (ABOVE_RESIDUE * own.residue).min(SHARE_OF_TARGET * own.peak_energy);
        let targets = self.supports.iter().filter(|own| own.is_target());
        energy > targets.map(residue).fold(STRONG, f64::max)
    }

    fn unexplained_echoes(&self) -> Option<Warning> {
        let paths = self.radar.paths().len();
        let unexplained = |path: usize| {
            let own = self.loudest(path, |own| !own.is_target());
            (own > RESIDUE * self.loudest(path, Support::is_target)).then_some(own)
        };
        let loudest = (0..paths).filter_map(unexplained);
        let strong: Vec<f64> = loudest.filter(|&energy| self.is_strong(energy)).collect();
        let message = format!(
            "echoes of up to {:.0} dB on {} of {paths} paths belong to no confirmed target; they may come from \
             outside the region, from the direct path or from interference, or the set-up may be wrong. {ADVICE}",
            decibels(strong.iter().copied().fold(1.0, f64::max)),
            strong.len()
        );
        // Among many paths, a few always hear something else.
        let has_target = self.supports.iter().any(Support::is_target);
        (strong.len() > if has_target { paths / 4 } else { 0 })
            .then(|| Warning::new(WarningKind::UnexplainedEchoes, message))
    }

    fn held_at_edge(&self) -> Option<Warning> {
        let index = self.strongest(|own| own.is_target() && own.is_outside)?;
        let state = self.observation.states[index];
        if is_too_fast(self.radar, state) {
            let message = format!(
                "the detection at {} moves at {:.3} m/s or more, beyond the speeds that are searched; raise `grid.max_speed`",
                self.place(state.position),
                state.velocity.speed()
            );
            return Some(Warning::new(WarningKind::HeldAtEdge, message));
        }
        let message = format!(
            "a detection is held at the region's edge: its echoes come from outside, near {}; widen the `grid`. {ADVICE}",
            self.place(self.observation.states[index].position)
        );
        Some(Warning::new(WarningKind::HeldAtEdge, message))
    }

    fn place(&self, position: Position) -> String {
        let decimals =
            (1.0 - self.radar.grid().spacing().log10().floor()).clamp(0.0, 12.0) as usize;
        let axes = if position.z == 0.0 { 2 } else { 3 };
        let coordinates = position.to_array().map(|metres| format!("{metres:.decimals$}"));
        format!("({}) m", coordinates[..axes].join(", "))
    }
}

/// Such as "receivers 1, 2 hear".
fn named((role, _): Role, sites: &[usize], [one, several]: [&str; 2]) -> String {
    match sites {
        [site] => format!("{role} {site} {one}"),
        _ => {
            let sites: Vec<_> = sites.iter().map(usize::to_string).collect();
            format!("{role}s {} {several}", sites.join(", "))
        }
    }
}

fn about(kind: WarningKind, message: String, (role, _): Role, sites: &[usize]) -> Warning {
    let mut warning = Warning::new(kind, message);
    warning.receiver = (role == RECEIVER.0 && sites.len() == 1).then(|| sites[0]);
    warning
}
