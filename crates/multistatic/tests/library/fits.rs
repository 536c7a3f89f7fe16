//! Single echoes and joint fits, against what was put in and against plain projections.

use approx::assert_relative_eq;
use multistatic::subspace::OnGrid;
use multistatic::*;

use crate::support::*;

const PLACES: [[f64; 2]; 3] = [[3903.0, 3651.0], [4021.0, 3760.0], [4097.0, 3884.0]];

#[test]
fn echoes_are_found_beneath_stronger_ones_with_honest_standard_errors() {
    const TRIALS: u64 = 100;
    let radar = spec().prepare().unwrap();
    // The weak echoes lie 25 dB below the strong one, and so 10 dB below its sidelobes.
    let truth = [(0, PLACES[0], 1e5), (0, PLACES[2], 300.0), (1, PLACES[1], 300.0)].map(
        |(path, place, energy): (usize, _, f64)| {
            let delay = radar.geometry().delay(radar.paths()[path], place.into());
            (path, energy, radar.echo(radar.paths()[path], delay, energy.sqrt().into()))
        },
    );
    let (mut scanner, mut squared_errors) = (Scanner::new(&radar), 0.0);
    for seed in 0..TRIALS {
        let mut data = draw(&radar, &[], seed);
        radar.add_echoes(&truth.map(|(_, _, echo)| echo), &mut data);
        scanner.load(&data).unwrap();
        let found = scanner.echoes(20.0, 10).unwrap();
        assert_eq!(found.len(), truth.len(), "{found:?}");
        for (found, (path, energy, echo)) in found.iter().zip(truth) {
            assert_eq!(found.path, path);
            assert_relative_eq!(found.energy, energy, max_relative = 0.4);
            assert!((found.gain / echo.gain - 1.0).norm() < 0.3, "{found:?}");
            squared_errors += ((found.delay - echo.delay) / found.standard_error).powi(2);
        }
    }
    let count = 3.0 * TRIALS as f64;
    assert_relative_eq!(squared_errors / count, 1.0, epsilon = 4.0 * (2.0 / count).sqrt());
}

fn loaded_search() -> Search {
    let mut spec = spec();
    spec.interference.clutter = vec![Clutter::new(STRONG)];
    let radar = spec.prepare().unwrap();
    let mut search = Search::new(&radar);
    search
        .scanner_mut()
        .load(&draw(&radar, &PLACES.map(|place| Target::new(place, 25.0)), 1))
        .unwrap();
    search
}

#[test]
fn a_refit_after_any_change_equals_a_fresh_fit() {
    let (search, [a, b, c]) = (loaded_search(), PLACES.map(Position::from));
    let earlier = JointFit::new(search.scanner(), &[a, b]);
    for positions in [&[a, b, c][..], &[b], &[c, a], &[b, a.moved(0, 1.0)], &[a, a], &[]] {
        let (fast, plain) = (
            earlier
                .refit(search.scanner(), &Vec::from_iter(positions.iter().map(|&own| own.into()))),
            JointFit::new(search.scanner(), positions),
        );
        assert_relative_eq!(fast.energy(), plain.energy(), max_relative = 1e-10);
        assert_relative_eq!(fast.step(1.0).1, plain.step(1.0).1, max_relative = 1e-6);
    }
}

#[test]
fn a_contribution_is_the_projection_beyond_the_other_targets() {
    let mut search = loaded_search();
    // The last one lies on declared clutter, and so has no rank.
    let positions = [PLACES[0], PLACES[1], PLACES[2], STRONG].map(Position::from);
    let contributions = JointFit::new(search.scanner(), &positions).contributions();
    for (own, contribution) in positions.iter().zip(&contributions) {
        search.scanner_mut().clear_interference();
        for other in positions.iter().filter(|other| *other != own) {
            search.reject(*other, &OnGrid::default()).unwrap();
        }
        let plain = search.assess(*own, &[0.0; 5]);
        assert_eq!(contribution.rank, plain.rank);
        assert_relative_eq!(contribution.energy, plain.score, max_relative = 1e-8);
        assert_eq!(contribution.path_energies.len(), 4);
    }
    assert!(contributions[0].energy > 500.0 && contributions[3].rank == 0);
}

#[test]
fn echoes_are_the_same_from_any_start() {
    let radar = spec().prepare().unwrap();
    let mut scanner = Scanner::new(&radar);
    scanner.load(&draw(&radar, &pair(20.0), 1)).unwrap();
    let (all, strong) = (scanner.echoes(12.0, 5).unwrap(), scanner.echoes(12.0, 1).unwrap());
    let again = scanner.echoes_from(0..radar.channels().len(), &strong, 12.0, 5).unwrap();
    assert!(strong.len() < all.len() && again.len() == all.len(), "{again:?}");
    for (own, other) in again.iter().zip(all) {
        assert!(own.path == other.path && (own.delay - other.delay).abs() < other.standard_error);
    }
}
