//! Three ever tighter values for a cell's energy: by its block's rows, by its own paths, and jointly.

use multistatic_model::{Complex64, Gram, RANK_FLOOR, vector};

use super::plan::{PathRows, ScreenPlan};
use crate::lattice::with_order;
use crate::radar::Radar;
use crate::scan::path_table::{PathTable, Single};
use crate::scan::solve::truncated_energy;
use crate::scan::span::PathSpan;
use crate::scan::sweep::ScanInput;

/// Between the ends of a row, a curved signature's energy may be higher by this share.
const BETWEEN_ENDS: f64 = 0.04;
/// A signature turns fast if its correlation from one end of a row to the other is below this.
const FAST_TURN: f64 = 0.7;
/// Such a row has no bound. Where paths share a channel, the screen rests on a margin in any case, and
/// takes this many times the most that it has seen in the row.
const TURNING_MARGIN: f64 = 2.0;
/// A signature with less than this share left at the end of a row may vanish within it.
const MAY_VANISH: f64 = 0.05;
/// One with less than this share left may vanish together with another of its channel.
const MAY_VANISH_JOINTLY: f64 = 4.0 * RANK_FLOOR;
/// Equations with no smaller pivot are far from losing rank, and need no eigenvalues.
const FIRM_PIVOT: f64 = 1e-2;

/// How a path's own energy counts towards a bound.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// The most that the joint energy is taken to exceed the sum of the paths' own, as a factor.
    pub energy: f64,
    /// The most that a threshold falls for each rank that is lost.
    pub lost_rank: f64,
}

/// Overwrites `out` with the most that a path adds to the score of a block that starts in each row.
pub(super) fn by_row(
    plan: &ScreenPlan,
    order: usize,
    (span, rows): (&PathSpan, &PathRows),
    table: &PathTable,
    weights: Weights,
    out: &mut Vec<f32>,
) {
    let each = plan.rows_per_segment;
    out.clear();
    out.push(weights.lost_rank as f32);
    with_order!(order, K => for segment in 0..span.segments {
        let at = |halves: usize| table.at::<K>(segment, halves as f64 / each as f64 - 1.0);
        let (may_miss, mut first) = (span.may_miss(segment), at(0));
        for row in 0..each {
            let (middle, last) = (at(2 * row + 1), at(2 * row + 2));
            let is_lost = may_miss || first.share < MAY_VANISH || last.share < MAY_VANISH;
            let energy = most_between(first, middle, last).unwrap_or_else(|| match plan.overlap > 0.0 {
                true => TURNING_MARGIN * first.energy.max(middle.energy).max(last.energy),
                false => f64::INFINITY,
            });
            out.push((weights.energy * energy + if is_lost { weights.lost_rank } else { 0.0 }) as f32);
            first = last;
        }
    });
    out.push(weights.lost_rank as f32);
    // The greatest over the rows that a block reaches, by doubling.
    let mut covered = 0;
    while covered < rows.reach {
        let step = (covered + 1).min(rows.reach - covered);
        for row in 0..out.len().saturating_sub(step) {
            out[row] = out[row].max(out[row + step]);
        }
        covered += step;
    }
    out.resize(out.len().next_power_of_two(), 0.0);
}

/// The most energy along any signature of a row. One that moves straight between two with the
/// correlation c has at most 2 / (1 + c) times theirs, and its norm half way tells c. Where it turns
/// fast, as it does near a rejected echo and at the window's ends, there is no telling.
#[inline]
fn most_between(first: Single, middle: Single, last: Single) -> Option<f64> {
    let ends = 2.0 * (first.left * last.left).sqrt();
    let correlation = (4.0 * middle.left - first.left - last.left) / ends;
    if first.left + middle.left + last.left == 0.0 {
        Some(0.0)
    } else if ends > 0.0 && correlation > FAST_TURN {
        let highest = first.energy.max(middle.energy).max(last.energy);
        // The middle splits the angle, which takes at least half off the excess.
        Some(
            highest
                * (1.0 + BETWEEN_ENDS + (1.0 - correlation.min(1.0)) / (1.0 + correlation) / 2.0),
        )
    } else {
        None
    }
}

/// What a cell's paths say on their own.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    pub energy: f64,
    /// The least and the most that its rank can be.
    pub ranks: [usize; 2],
}

/// The sum of each of `cells`.
pub(super) fn by_path<'a>(
    radar: &Radar,
    paths: impl Iterator<Item = (&'a PathSpan, &'a PathTable)>,
    cells: &[usize],
) -> Vec<Sum> {
    let (positions, lattice): (Vec<_>, _) =
        (cells.iter().copied().map(radar.grid().positions()).collect(), radar.lattice());
    let floor =
        if radar.channels().len() == radar.paths().len() { RANK_FLOOR } else { MAY_VANISH_JOINTLY };
    let (mut sums, mut delays) = (vec![Sum::default(); cells.len()], vec![0.0; cells.len()]);
    for (span, table) in paths {
        radar.geometry().delays(span.path, &positions, &mut delays);
        with_order!(lattice.rule().order(), K => for (sum, &delay) in sums.iter_mut().zip(&delays) {
            let (segment, x) = span.place(lattice, delay);
            let own = table.at::<K>(segment as usize, x);
            sum.energy += own.energy;
            sum.ranks[0] += usize::from(own.share > floor);
            sum.ranks[1] += usize::from(own.share > 0.0);
        });
    }
    sums
}

/// A cell's energy and rank, from its signatures' inner products.
pub(super) fn jointly(scan: ScanInput<'_>, cell: usize) -> (f64, usize) {
    let position = scan.radar.grid().position(cell);
    let in_channel = |channel: usize| {
        let (mut signatures, basis) =
            (scan.radar.signatures(channel, position), scan.interference[channel].basis());
        for signature in signatures.iter_mut() {
            vector::scale(
                signature,
                vector::energy(signature).max(f64::MIN_POSITIVE).sqrt().recip(),
            );
        }
        let mut gram = signatures.gram();
        let mut along = vec![Complex64::ZERO; signatures.len()];
        for direction in basis.iter() {
            along
                .iter_mut()
                .zip(signatures.iter())
                .for_each(|(along, own)| *along = vector::dot(direction, own));
            for (column, own) in gram.iter_mut().zip(&along) {
                column
                    .iter_mut()
                    .zip(&along)
                    .for_each(|(entry, other)| *entry -= other.conj() * own);
            }
        }
        let data: Vec<_> =
            signatures.iter().map(|own| vector::dot(own, &scan.residual[channel])).collect();
        let count = data.len();
        let entry = |row: usize, column: usize| match data.get(column) {
            Some(_) if row < count => gram[column][row],
            own => own.map_or(Complex64::ZERO, Complex64::conj),
        };
        match Gram::new(count + 1, entry).eliminate_above(FIRM_PIVOT, &vec![1.0; count]) {
            (energy, rank) if rank == count => (energy, rank as f64),
            _ => truncated_energy(&gram, &data),
        }
    };
    let channels = scan.radar.each(0..scan.interference.len(), in_channel);
    channels
        .into_iter()
        .fold((0.0, 0), |(energy, rank), own| (energy + own.0, rank + own.1 as usize))
}
