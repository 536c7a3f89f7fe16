//! Fewer paths, for a radar with so many that trying each cure on all would take many minutes.

use std::f64::consts::SQRT_2;

use serde_json::json;

use super::cure;
use crate::{Path, PathMode, Scenario};

/// Of more paths than this, about half as many are taken from all over the list.
const MOST_PATHS: usize = 256;
/// Each site keeps so many of its paths, so that its faults still show.
const FOR_EACH_SITE: usize = 2;

pub(super) fn paths(scenario: &Scenario) -> Vec<Path> {
    let geometry = &scenario.radar.geometry;
    let into =
        |receiver| (0..geometry.transmitters().len()).map(move |own| Path::new(own, receiver));
    (0..geometry.receivers().len()).flat_map(into).filter(|&own| geometry.has_path(own)).collect()
}

/// `None` if the paths are few, share their channels, or are of a geometry that has no `only` key.
pub(super) fn thinned(scenario: &Scenario) -> Option<Scenario> {
    let all = paths(scenario);
    if all.len() <= MOST_PATHS || scenario.radar.sampling.paths != PathMode::Separate {
        return None;
    }
    // Steps of an irrational share of the list keep in step with no row or diagonal of an array.
    let mut order: Vec<_> =
        (0..).map(|index| (f64::from(index) * SQRT_2).fract()).zip(all).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let geometry = &scenario.radar.geometry;
    let [mut sent, mut received] =
        [geometry.transmitters(), geometry.receivers()].map(|own| vec![0; own.len()]);
    let mut kept = Vec::new();
    for (_, Path { transmitter, receiver, .. }) in order {
        if kept.len() < MOST_PATHS / 2 || sent[transmitter].min(received[receiver]) < FOR_EACH_SITE
        {
            sent[transmitter] += 1;
            received[receiver] += 1;
            kept.push([transmitter, receiver]);
        }
    }
    cure::with_geometry(scenario, |table| {
        table.insert("only".into(), json!({ "paths": kept }));
        Some(())
    })
}
