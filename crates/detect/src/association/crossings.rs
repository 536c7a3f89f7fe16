//! The positions at which echoes of several paths agree.
//!
//! A coarse grid finds where ellipses meet, for any geometry. Within one of its cells they are
//! straight lines. As many lines as there are coordinates give a position, which then takes in
//! each further line that is likelier to be its own than to pass by chance. Where velocities
//! are searched, the lines must agree on a velocity too.

use std::collections::HashSet;
use std::f64::consts::TAU;

use multistatic_engine::{PathEcho, Radar};
use multistatic_model::real::{Matrix6, dot};
use multistatic_model::{Grid, Position, State};

use super::multilateration::{Fix, Line, Measured, range_error};

/// An echo can belong to a position this many standard errors from it.
const GATE: f64 = 3.5;
/// Only so many of a cell's lines are crossed; with many paths, any few of the best will do.
const CROSSED_LINES: usize = 7;
/// Only so many cells are looked at: those that the most paths pass through.
const MAX_CELLS: usize = 5000;

/// A position, and the echoes that come from it if it is a target.
#[derive(Clone, Debug)]
pub(crate) struct Crossing {
    pub state: State,
    /// Over the entries of [`State::to_array`].
    pub covariance: Matrix6,
    /// Indices of echoes, at most one on each path, each with half its squared distance from the
    /// position in standard errors.
    pub echoes: Vec<(usize, f64)>,
    /// The log of how much likelier a target is than chance to make the spare echoes agree so well.
    /// Strength does not count: any two strong ellipses cross.
    pub agreement: f64,
}

/// All crossings of `echoes`, which are sorted by path, in the region.
pub(crate) fn crossings(radar: &Radar, echoes: &[PathEcho]) -> Vec<Crossing> {
    let finder = Finder::new(radar, echoes);
    if echoes.len() < finder.needed {
        return Vec::new();
    }
    let (mut known, mut crossings) = (HashSet::new(), Vec::new());
    for centre in finder.busiest_cells() {
        let lines = finder.lines_through(centre);
        finder.for_each_start(&lines, &mut Vec::new(), finder.vague(), &mut |start, fix| {
            let (mut members, agreement, fix) = finder.grow(&lines, start.to_vec(), fix);
            members.iter_mut().for_each(|member| *member = lines[*member].0);
            members.sort_unstable();
            // Two ellipses can cross twice.
            let is_spare = members.len() > finder.needed;
            if known.insert((
                members.clone(),
                if is_spare { [0; 3] } else { centre.to_array().map(f64::to_bits) },
            )) {
                crossings.push(finder.conclude(&members, agreement, fix.position(centre)));
            }
        });
    }
    crossings
}

struct Finder<'a> {
    radar: &'a Radar,
    echoes: &'a [PathEcho],
    axes: Vec<usize>,
    cells: Grid,
    /// The echoes that fix a position.
    needed: usize,
    /// For each echo, the delay within which a cell's centre may lie if the echo is from that cell.
    reaches: Vec<f64>,
    /// For each path, the mean range between its echoes, in metres.
    gaps: Vec<f64>,
    /// `grid.max_speed` times the lever, in metres.
    fastest: f64,
}

impl<'a> Finder<'a> {
    fn new(radar: &'a Radar, echoes: &'a [PathEcho]) -> Self {
        let (axes, speed) = (radar.grid().free_axes(), radar.geometry().speed());
        let spacing = radar.grid().spacing().max(radar.resolution() / 2.0);
        let [low, high] = radar.grid().extent().map(Position::to_array);
        let [x, y, z] = [0, 1, 2].map(|axis| [low[axis], high[axis] + 0.99 * spacing]);
        let reach =
            |echo| (spacing * (axes.len() as f64).sqrt() + GATE * range_error(radar, echo)) / speed;
        let mut counts = vec![0u32; radar.paths().len()];
        echoes.iter().for_each(|echo| counts[echo.path] += 1);
        let gap = |(&[least, greatest], count): (&[f64; 2], u32)| {
            (speed * (greatest - least) + radar.resolution()) / f64::from(count.max(1))
        };
        Self {
            radar,
            echoes,
            cells: Grid::new(x, y, spacing).with_z(z),
            needed: axes.len().clamp(1, radar.paths().len()),
            reaches: echoes.iter().map(reach).collect(),
            gaps: radar.delay_ranges().iter().zip(counts).map(gap).collect(),
            fastest: radar.grid().max_speed().unwrap_or(0.0) * radar.velocity_lever(),
            axes,
        }
    }

    fn vague(&self) -> Fix {
        Fix::vague(&self.axes, [self.cells.spacing(), self.fastest].map(|own| 8.0 * own))
    }

    /// The centres of the cells that enough paths' ellipses may pass through, most paths first.
    fn busiest_cells(&self) -> Vec<Position> {
        const BLOCK: usize = 512;
        let (mut centres, mut delays) = ([Position::default(); BLOCK], [0.0; BLOCK]);
        let mut busy = Vec::new();
        for first in (0..self.cells.cells()).step_by(BLOCK) {
            let (count, mut votes) = (BLOCK.min(self.cells.cells() - first), [0; BLOCK]);
            self.cells.fill_positions(first, &mut centres[..count]);
            let mut reaches = self.reaches.iter();
            for echoes in self.echoes.chunk_by(|a, b| a.path == b.path) {
                let path = self.radar.paths()[echoes[0].path];
                self.radar.geometry().delays(path, &centres[..count], &mut delays[..count]);
                let mut is_near = [false; BLOCK];
                for (echo, reach) in echoes.iter().zip(&mut reaches) {
                    let cells = is_near.iter_mut().zip(&delays);
                    cells.for_each(|(is_near, delay)| {
                        *is_near |= (delay - echo.delay).abs() <= *reach
                    });
                }
                votes
                    .iter_mut()
                    .zip(is_near)
                    .for_each(|(votes, is_near)| *votes += usize::from(is_near));
            }
            let cells = votes.into_iter().zip(&centres[..count]);
            busy.extend(
                cells.filter(|(votes, _)| *votes >= self.needed).map(|(votes, &at)| (votes, at)),
            );
            if busy.len() > 4 * MAX_CELLS || first + count == self.cells.cells() {
                busy.sort_by_key(|(votes, _)| std::cmp::Reverse(*votes));
                busy.truncate(MAX_CELLS);
            }
        }
        // Where some cells have many paths, those with few are chance.
        let least = busy.first().map_or(0, |(most, _)| most / 3);
        busy.into_iter().filter(|(votes, _)| *votes >= least).map(|(_, centre)| centre).collect()
    }

    /// The echoes whose ellipses pass through a cell, and their lines, the sharpest first.
    fn lines_through(&self, centre: Position) -> Vec<(usize, Line)> {
        let (mut lines, mut indices) = (Vec::new(), 0..);
        for echoes in self.echoes.chunk_by(|a, b| a.path == b.path) {
            let delay = self.radar.geometry().delay(self.radar.paths()[echoes[0].path], centre);
            for (echo, index) in echoes.iter().zip(&mut indices) {
                if (echo.delay - delay).abs() > self.reaches[index] {
                    continue;
                }
                let line = Line::new(self.radar, &self.axes, echo, centre);
                let across: f64 = line.gradient.iter().map(|slope| slope.abs()).sum();
                if line.range.value.abs()
                    <= across * self.cells.spacing() / 2.0 + GATE * line.range.variance.sqrt()
                {
                    lines.push((index, line, line.range.variance / (across * across)));
                }
            }
        }
        lines.sort_by(|a, b| a.2.total_cmp(&b.2));
        lines.into_iter().map(|(index, line, _)| (index, line)).collect()
    }

    fn is_new_path(&self, lines: &[(usize, Line)], chosen: &[usize], line: usize) -> bool {
        let path = |line: usize| self.echoes[lines[line].0].path;
        chosen.iter().all(|&other| path(other) != path(line))
    }

    /// Visits each choice of just enough lines whose crossing lies in their cell.
    fn for_each_start(
        &self,
        lines: &[(usize, Line)],
        chosen: &mut Vec<usize>,
        fix: Fix,
        visit: &mut impl FnMut(&[usize], Fix),
    ) {
        if chosen.len() == self.needed {
            let is_inside =
                fix.offset.mean.iter().all(|metres| metres.abs() <= 0.51 * self.cells.spacing());
            if is_inside && fix.velocity.excess_over(self.fastest) < GATE {
                visit(chosen, fix);
            }
            return;
        }
        for next in chosen.last().map_or(0, |last| last + 1)..lines.len().min(CROSSED_LINES) {
            if self.is_new_path(lines, chosen, next) {
                chosen.push(next);
                self.for_each_start(lines, chosen, fix.updated(&lines[next].1), visit);
                chosen.pop();
            }
        }
    }

    /// Adds the lines that agree with `fix`, the best first. Returns all, their agreement and fix.
    fn grow(
        &self,
        lines: &[(usize, Line)],
        mut chosen: Vec<usize>,
        mut fix: Fix,
    ) -> (Vec<usize>, f64, Fix) {
        let log_odds = |fix: &Fix, line: usize| {
            let odds = |Measured { value, variance }, gap: f64| {
                (gap / (TAU * variance).sqrt()).ln() - value * value / variance / 2.0
            };
            let Line { gradient, range, rate } = fix.innovation(&lines[line].1);
            let rates =
                2.0 * dot(&gradient, &gradient).sqrt() * self.fastest + self.radar.resolution();
            odds(range, self.gaps[self.echoes[lines[line].0].path])
                + rate.map_or(0.0, |rate| odds(rate, rates))
        };
        let mut ranked: Vec<_> =
            (0..lines.len()).map(|line| (log_odds(&fix, line), line)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut agreement = 0.0;
        for (_, line) in ranked {
            let odds = log_odds(&fix, line);
            if odds > -1.0 && self.is_new_path(lines, &chosen, line) {
                (agreement, fix) = (agreement + odds, fix.updated(&lines[line].1));
                chosen.push(line);
            }
        }
        (chosen, agreement, fix)
    }

    /// Straightens the ellipses of `members` again around their crossing, and fits once more.
    fn conclude(&self, members: &[usize], agreement: f64, near: Position) -> Crossing {
        let line = |&echo: &usize| Line::new(self.radar, &self.axes, &self.echoes[echo], near);
        let lines: Vec<_> = members.iter().map(line).collect();
        // The floor keeps the filter's subtractions within floating point.
        let sharp =
            lines.iter().map(|line| line.sharpened(self.radar, 1e-4 * self.cells.spacing()));
        let fix = sharp.fold(self.vague(), |fix, line| fix.updated(&line));
        let misfit = |line: &Line| {
            let apart = fix.innovation(line);
            let pairs = [(apart.range, line.range)].into_iter().chain(apart.rate.zip(line.rate));
            pairs.map(|(apart, own)| apart.value.powi(2) / own.variance / 2.0).sum()
        };
        let echoes = members.iter().copied().zip(lines.iter().map(misfit)).collect();
        let (state, covariance) = fix.state(self.radar, near);
        Crossing { state, covariance, echoes, agreement }
    }
}
