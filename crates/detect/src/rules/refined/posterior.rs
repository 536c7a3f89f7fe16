//! A position's mean and covariance under the likelihood itself.
//!
//! Signatures have corners in delay, so the likelihood is not the Gaussian that the Fisher
//! information describes: its ellipses come out too small, and a climb can end on a corner.

use multistatic_engine::{Detection, Scanner, Search};
use multistatic_model::Position;
use multistatic_model::real::{Matrix3, cholesky_columns};

/// The five-point Gauss-Hermite rule for a unit normal: its nodes and their weights.
const HERMITE: [(f64, f64); 5] = [
    (-2.856_970_013_872_806, 0.011_257_411_327_720_69),
    (-1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (0.0, 0.533_333_333_333_333_3),
    (1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (2.856_970_013_872_806, 0.011_257_411_327_720_69),
];

/// Gives a detection at a peak its mean position, within a cell of the region, and its covariance.
/// The others must be rejected. `fisher` has its covariances with their positions unknown and known.
pub(super) fn apply(
    search: &Search,
    detection: &mut Detection,
    fisher: Option<(Matrix3, Matrix3)>,
) {
    if let Some((joint, alone)) = fisher {
        let peak = detection.position;
        let (mean, spread) = moments(search.scanner(), peak, alone).unwrap_or((peak, alone));
        // Not knowing the other positions adds what it adds to the Fisher covariance.
        let entry = |i: usize, j: usize| spread[i][j] + joint[i][j] - alone[i][j];
        (detection.position, detection.covariance) =
            (mean, Some([0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j)))));
    }
    let (grid, geometry) = (search.radar().grid(), search.radar().geometry());
    detection.position = grid.confine(detection.position, grid.spacing());
    detection.geodetic = geometry.to_geodetic(detection.position);
}

/// The moments of a target near `peak`, beyond the interference in hand, by a quadrature that
/// is exact if `fisher` is its covariance. `None` if the peak is too wide to be told from others.
fn moments(scanner: &Scanner, peak: Position, fisher: Matrix3) -> Option<(Position, Matrix3)> {
    if (fisher[0][0] + fisher[1][1] + fisher[2][2]).sqrt() > scanner.radar().resolution() / 2.0 {
        return None;
    }
    // Each node's offset, and the logarithm of its weight over the Gaussian's density.
    let mut nodes = vec![([0.0; 3], 0.0)];
    for (_, direction) in cholesky_columns(fisher) {
        let along = |(offset, log): ([f64; 3], f64)| {
            HERMITE.map(|(node, weight)| {
                (
                    [0, 1, 2].map(|axis| offset[axis] + node * direction[axis]),
                    log + weight.ln() + node * node / 2.0,
                )
            })
        };
        nodes = nodes.into_iter().flat_map(along).collect();
    }
    let at = |offset: [f64; 3]| {
        Position::new(peak.x + offset[0], peak.y + offset[1], peak.z + offset[2])
    };
    let energies = scanner.energies_at(&Vec::from_iter(nodes.iter().map(|own| at(own.0))));
    nodes.iter_mut().zip(energies).for_each(|((_, log), energy)| *log += energy);
    let highest = nodes.iter().map(|(_, log)| *log).fold(f64::NEG_INFINITY, f64::max);
    nodes.iter_mut().for_each(|(_, log)| *log = (*log - highest).exp());
    let total: f64 = nodes.iter().map(|(_, weight)| weight).sum();
    // A likelihood much narrower than the nodes are apart falls on one of them.
    if total < 1.5 {
        return None;
    }
    let mean_of = |value: &dyn Fn([f64; 3]) -> f64| {
        nodes.iter().map(|&(offset, weight)| weight * value(offset)).sum::<f64>() / total
    };
    let mean = [0, 1, 2].map(|axis| mean_of(&|offset| offset[axis]));
    Some((
        at(mean),
        [0, 1, 2].map(|i| {
            [0, 1, 2].map(|j| mean_of(&|offset| (offset[i] - mean[i]) * (offset[j] - mean[j])))
        }),
    ))
}
