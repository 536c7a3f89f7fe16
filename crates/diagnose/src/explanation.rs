//! The targets, and the value, with which a hypothesis best explains the echoes' delays.
//!
//! As in RANSAC, just enough echoes to fix the unknowns are drawn at random and solved for. The
//! draws on which most other paths agree are fitted to all echoes, and further targets are then
//! drawn from the echoes that are left. No range of values is assumed, and no grid is scanned.

use multistatic_engine::Radar;
use multistatic_model::{Position, Random};

use crate::echoes::{Arrival, Arrivals};
use crate::hypothesis::{Hypothesis, Model, State};
use crate::statistics::{Estimate, solve};

const DRAWS: usize = 250;
/// So many of the best draws are fitted, for the first target and for each further one.
const FITTED: [usize; 2] = [5, 2];
const MOST_TARGETS: usize = 6;
/// Draws are judged on at most so many paths.
const JUDGED_PATHS: usize = 100;
/// The scatters that are tried for what the noise does not explain of the delays, in 1 / W.
const SCATTERS: [f64; 6] = [0.015, 0.03, 0.05, 0.08, 0.14, 0.25];
/// Echoes that have nothing to do with a target are about this many 1 / W apart.
const CHANCE_GAP: f64 = 20.0;
/// What a path without an echo costs a target, as a log-likelihood.
const MISS: f64 = 1.5;

/// How a hypothesis explains the echoes.
#[derive(Clone, Debug)]
pub struct Explanation {
    /// The log of how much likelier the delays are under it than by chance, less what it assumes.
    pub merit: f64,
    /// The value that [`Hypothesis`] describes, if it has one.
    pub value: Estimate,
    /// Where the targets are.
    pub positions: Vec<Position>,
    /// Their speeds in metres per second, if they move and the carrier is known.
    pub speeds: Vec<f64>,
    /// For each path, the delays of the targets' echoes, in seconds.
    pub delays: Vec<Vec<f64>>,
    /// For each path, what its echoes add to the merit.
    pub earnings: Vec<f64>,
    /// The echoes that it explains, on the paths that the hypothesis changes.
    pub echoes: usize,
    /// The scatter of the delays beyond the noise's, in 1 / W.
    pub scatter: f64,
}

/// The best explanation that is found, or `None` if `hypothesis` makes no sense for `radar`.
/// Targets are also tried at the `hints`.
pub fn explain(
    radar: &Radar,
    arrivals: &Arrivals,
    hypothesis: &Hypothesis,
    hints: &[Position],
) -> Option<Explanation> {
    let model = Model::new(radar, hypothesis)?;
    let mut search = Association { model, arrivals, random: Random::new(0, [0; 3]) };
    let nothing = Scene { targets: Vec::new(), value: 0.0, scatter: SCATTERS[0], merit: 0.0 };
    let mut starts = search.extensions(&nothing);
    let state =
        |at: &Position| [at.x, at.y, at.z, 0.0, 0.0, 0.0].map(|own| own / radar.resolution());
    if !hints.is_empty() {
        starts.push(
            search.fitted(Scene { targets: hints.iter().map(state).collect(), ..nothing.clone() }),
        );
    }
    starts.retain(|own| own.merit.is_finite());
    let scenes: Vec<_> = starts.into_iter().map(|own| search.completed(own)).collect();
    let best = scenes
        .into_iter()
        .fold(nothing, |best, own| if own.merit > best.merit { own } else { best });
    Some(search.conclude(&best))
}

#[derive(Clone)]
struct Scene {
    targets: Vec<State>,
    value: f64,
    scatter: f64,
    merit: f64,
}

/// An echo that is taken for a target's.
#[derive(Clone, Copy)]
struct Claim {
    target: usize,
    path: usize,
    echo: usize,
    earning: f64,
}

struct Association<'a> {
    model: Model<'a>,
    arrivals: &'a Arrivals,
    random: Random,
}

/// The log of how much likelier a target than chance is to put `echo` so near to `delay`. A strong
/// echo earns a little more, as noise does not make it.
fn earning(echo: &Arrival, delay: f64, scatter: f64) -> f64 {
    let variance = echo.variance + scatter * scatter;
    let misfit = (echo.delay - delay).powi(2) / variance / 2.0;
    if misfit > 12.0 {
        return -misfit;
    }
    let odds = CHANCE_GAP / (std::f64::consts::TAU * variance).sqrt();
    (odds * (echo.energy / 10.0).min(7.0)).ln() - misfit
}

impl Association<'_> {
    fn delay(&self, scene: &Scene, target: usize, path: usize) -> f64 {
        self.model.delay(self.model.radar.paths()[path], &scene.targets[target], scene.value)
    }

    /// Each target's best echo on every `stride`-th path. One that two targets share earns once.
    fn claims(&self, scene: &Scene, stride: usize) -> Vec<Claim> {
        let mut claims: Vec<Claim> = Vec::new();
        for (path, echoes) in self.arrivals.iter().enumerate().step_by(stride) {
            let first = claims.len();
            for target in 0..scene.targets.len() {
                let delay = self.delay(scene, target, path);
                let earnings = echoes.iter().map(|echo| earning(echo, delay, scene.scatter));
                let best = earnings.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
                let Some((echo, earning)) = best.filter(|own| own.1 > -MISS) else { continue };
                let claim = Claim { target, path, echo, earning };
                match claims[first..].iter_mut().find(|own| own.echo == echo) {
                    Some(rival) if rival.earning < earning => *rival = claim,
                    Some(_) => {}
                    None => claims.push(claim),
                }
            }
        }
        claims
    }

    fn merit(&self, scene: &Scene, stride: usize) -> f64 {
        let costs = scene.targets.iter().map(|own| self.model.target_cost(own, scene.value));
        let Some(cost) = costs.sum::<Option<f64>>() else { return f64::NEG_INFINITY };
        let earned: f64 = self.claims(scene, stride).iter().map(|own| own.earning + MISS).sum();
        let misses = MISS * (scene.targets.len() * self.arrivals.len()) as f64;
        // A wide scatter is one more thing assumed.
        let slack = 2.0 * (scene.scatter / SCATTERS[0]).ln();
        earned * stride as f64 - misses - cost - slack - self.model.cost()
    }

    /// The normal equations of the `claims`, over each target from `first` on and, if that is all
    /// of them, the value.
    fn equations(&self, scene: &Scene, claims: &[Claim], first: usize) -> (Vec<f64>, Vec<f64>) {
        const STEP: f64 = 1e-4;
        let (unknowns, has_value) = (&self.model.unknowns, first == 0 && self.model.has_value());
        let size = (scene.targets.len() - first) * unknowns.len() + usize::from(has_value);
        let (mut matrix, mut vector) = (vec![0.0; size * size], vec![0.0; size]);
        (0..size).for_each(|index| matrix[index * (size + 1)] = 1e-4);
        let mut slopes = Vec::new();
        for claim in claims {
            let (path, state) = (self.model.radar.paths()[claim.path], scene.targets[claim.target]);
            let delay = self.model.delay(path, &state, scene.value);
            let slope =
                |state: &State, value| (self.model.delay(path, state, value) - delay) / STEP;
            slopes.clear();
            for (index, &part) in ((claim.target - first) * unknowns.len()..).zip(unknowns) {
                let mut moved = state;
                moved[part] += STEP;
                slopes.push((index, slope(&moved, scene.value)));
            }
            slopes.extend(has_value.then(|| (size - 1, slope(&state, scene.value + STEP))));
            let echo = &self.arrivals[claim.path][claim.echo];
            let weight = (echo.variance + scene.scatter.powi(2)).recip();
            for &(row, own) in &slopes {
                vector[row] += weight * own * (echo.delay - delay);
                slopes.iter().for_each(|&(column, other)| {
                    matrix[row * size + column] += weight * own * other
                });
            }
        }
        (matrix, vector)
    }

    /// One Gauss-Newton step on those equations. Returns its length.
    fn step(&self, scene: &mut Scene, claims: &[Claim], first: usize) -> f64 {
        let (matrix, vector) = self.equations(scene, claims, first);
        let step = solve(matrix, vector);
        let length = step.iter().map(|own| own * own).sum::<f64>().sqrt();
        if !length.is_finite() {
            return 0.0;
        }
        // Ellipses are straight only over a small part of their size.
        let mut parts = step.iter().map(|own| own * (0.15 * self.model.range / length).min(1.0));
        for target in &mut scene.targets[first..] {
            self.model.unknowns.iter().zip(&mut parts).for_each(|(&part, own)| target[part] += own);
        }
        scene.value += parts.next().unwrap_or(0.0);
        length
    }

    /// The scene at the nearest peak of its merit. Echoes are first claimed from further away.
    fn fitted(&self, mut scene: Scene) -> Scene {
        let mut best = Scene { merit: f64::NEG_INFINITY, ..scene.clone() };
        for scatter in SCATTERS.into_iter().rev() {
            scene.scatter = scatter;
            for _ in 0..4 {
                let claims = self.claims(&scene, 1);
                if self.step(&mut scene, &claims, 0) < 0.01 {
                    break;
                }
            }
            scene.merit = self.merit(&scene, 1);
            if scene.merit > best.merit {
                best = scene.clone();
            }
        }
        best
    }

    fn pick(&mut self, count: usize) -> usize {
        ((self.random.uniform() * count as f64) as usize).min(count - 1)
    }

    /// `scene` and one more target, through just enough of the echoes that are `free` on each path.
    fn draw(&mut self, scene: &Scene, free: &mut [(usize, Vec<usize>)]) -> Scene {
        let (target, mut drawn) =
            (scene.targets.len(), Scene { scatter: SCATTERS[4], ..scene.clone() });
        let needed = self.model.unknowns.len() + usize::from(target == 0 && self.model.has_value());
        // A target tends to be the strongest, or the second strongest, on every path alike.
        let (rank, mut claims) = ((-self.random.uniform().log2() * 0.8) as usize, Vec::new());
        // The first echo is from a path that the hypothesis changes.
        let is_concerned =
            |&own: &usize| self.model.concerns(self.model.radar.paths()[free[own].0]);
        let concerned: Vec<usize> = (0..free.len()).filter(is_concerned).collect();
        for index in 0..needed.min(free.len()) {
            let chosen = match index == 0 && !concerned.is_empty() {
                true => concerned[self.pick(concerned.len())],
                false => index + self.pick(free.len() - index),
            };
            free.swap(index, chosen);
            let (path, echoes) = &free[index];
            let place = if self.random.uniform() < 0.7 {
                rank.min(echoes.len() - 1)
            } else {
                self.pick(echoes.len())
            };
            claims.push(Claim { target, path: *path, echo: echoes[place], earning: 0.0 });
        }
        let mut state = self.model.state_within(|| self.random.uniform());
        // Sites in the plane of the grid give no slope to leave it by.
        let lift = 0.2 * self.model.range * self.random.uniform();
        match self.model.hypothesis {
            Hypothesis::Height if target == 0 => drawn.value = lift,
            Hypothesis::Heights => state[2] += lift,
            _ => {}
        }
        drawn.targets.push(state);
        for _ in 0..12 {
            if self.step(&mut drawn, &claims, target) < 0.02 {
                break;
            }
        }
        drawn.merit = self.merit(&drawn, self.arrivals.len().div_ceil(JUDGED_PATHS));
        drawn
    }

    /// The best few scenes with one more target.
    fn extensions(&mut self, scene: &Scene) -> Vec<Scene> {
        let mut free: Vec<(usize, Vec<usize>)> =
            self.arrivals.iter().map(|own| (0..own.len()).collect()).enumerate().collect();
        for claim in self.claims(scene, 1) {
            free[claim.path].1.retain(|&echo| echo != claim.echo);
        }
        free.retain(|(_, echoes)| !echoes.is_empty());
        if free.len() <= self.model.unknowns.len() {
            return Vec::new();
        }
        let mut draws: Vec<_> = (0..DRAWS).map(|_| self.draw(scene, &mut free)).collect();
        draws.retain(|own| own.merit.is_finite());
        draws.sort_by(|a, b| b.merit.total_cmp(&a.merit));
        let (target, mut distinct) = (scene.targets.len(), Vec::<Scene>::new());
        for drawn in draws {
            let is_same = |other: &Scene| {
                let mut parts = other.targets[target].iter().zip(&drawn.targets[target]);
                (other.value - drawn.value).abs() < 1.0 && parts.all(|(a, b)| (a - b).abs() < 1.0)
            };
            if distinct.len() < FITTED[target.min(1)] && !distinct.iter().any(is_same) {
                distinct.push(drawn);
            }
        }
        distinct.into_iter().map(|own| self.fitted(own)).collect()
    }

    /// Adds targets while they earn more than they cost.
    fn completed(&mut self, mut scene: Scene) -> Scene {
        while scene.targets.len() < MOST_TARGETS {
            let more =
                self.extensions(&scene).into_iter().max_by(|a, b| a.merit.total_cmp(&b.merit));
            match more.filter(|more| more.merit > scene.merit) {
                Some(more) => scene = more,
                None => break,
            }
        }
        scene
    }

    fn conclude(&self, scene: &Scene) -> Explanation {
        let (model, claims) = (&self.model, self.claims(scene, 1));
        let mut value = Estimate::default();
        if model.has_value() {
            let (matrix, mut unit) = self.equations(scene, &claims, 0);
            let last = unit.len() - 1;
            unit.iter_mut().enumerate().for_each(|(index, own)| *own = f64::from(index == last));
            let error = solve(matrix, unit)[last].sqrt();
            value.value = model.in_si(scene.value);
            value.error = (model.in_si(scene.value + error) - value.value).abs();
        }
        let mut earnings = vec![0.0; self.arrivals.len()];
        claims.iter().for_each(|claim| earnings[claim.path] += claim.earning + MISS);
        let delays = |path| {
            let seconds = |own| self.delay(scene, own, path) / model.radar.waveform().bandwidth();
            (0..scene.targets.len()).map(seconds).collect()
        };
        Explanation {
            merit: scene.merit,
            value,
            positions: scene.targets.iter().map(|own| model.position(own, scene.value)).collect(),
            speeds: scene.targets.iter().filter_map(|own| model.speed(own)).collect(),
            delays: (0..self.arrivals.len()).map(delays).collect(),
            earnings,
            echoes: claims
                .iter()
                .filter(|own| model.concerns(model.radar.paths()[own.path]))
                .count(),
            scatter: scene.scatter,
        }
    }
}
