//! Changing a scenario's geometry or grid, whatever its type, by the keys that a file would have.

use multistatic_diagnose::Estimate;
use multistatic_diagnose::hypothesis::Role;
use serde_json::{Map, Value};

use crate::{Grid, Position, Scenario};

pub(super) type Table = Map<String, Value>;

/// The value without the digits that are under a tenth of its error.
pub(super) fn significant(estimate: Estimate) -> f64 {
    let digits = ((estimate.value.abs() / estimate.error).log10() + 2.0).clamp(0.0, 15.0) as usize;
    format!("{:.digits$e}", estimate.value).parse().unwrap_or(estimate.value)
}

pub(super) fn changed(scenario: &Scenario, change: impl FnOnce(&mut Scenario)) -> Option<Scenario> {
    let mut cured = scenario.clone();
    change(&mut cured);
    cured.validate().ok().map(|()| cured)
}

/// The scenario with its window written out, so that other delays do not move it.
pub(super) fn with_fixed_window(scenario: &Scenario) -> Option<Scenario> {
    let sampling = &scenario.radar.sampling;
    if sampling.start.is_some() || sampling.has_responses() {
        return Some(scenario.clone());
    }
    let window = scenario.radar.window().ok()?;
    changed(scenario, |own| {
        own.radar.sampling = sampling.clone().with_window(window.start, window.samples);
    })
}

/// `None` if `edit` gives up, or the geometry has no such keys.
pub(super) fn with_geometry(
    scenario: &Scenario,
    edit: impl FnOnce(&mut Table) -> Option<()>,
) -> Option<Scenario> {
    let mut table = serde_json::to_value(&scenario.radar.geometry).ok()?;
    edit(table.as_object_mut()?)?;
    let geometry = serde_json::from_value(table).ok()?;
    changed(&with_fixed_window(scenario)?, |own| own.radar.geometry = geometry)
}

/// The keys of the sites in a role, and of their delays.
pub(super) fn keys(role: Role) -> [&'static str; 2] {
    match role {
        Role::Transmitter => ["transmitters", "transmitter_delays"],
        Role::Receiver => ["receivers", "receiver_delays"],
    }
}

pub(super) fn reordered(scenario: &Scenario, role: Role, order: &[usize]) -> Option<Scenario> {
    with_geometry(scenario, |table| {
        for key in keys(role) {
            if let Some(Value::Array(old)) = table.get_mut(key) {
                *old = order.iter().map(|&site| old.get(site).cloned()).collect::<Option<_>>()?;
            }
        }
        Some(())
    })
}

/// `None` unless the geometry has an `origin` on Earth.
pub(super) fn with_latitude_for_longitude(scenario: &Scenario) -> Option<Scenario> {
    let exchange = |point: &mut Value| point.as_array_mut()?.get_mut(..2).map(<[_]>::reverse);
    scenario.radar.geometry.to_geodetic(Position::default())?;
    with_geometry(scenario, |table| {
        exchange(table.get_mut("origin")?)?;
        ["transmitters", "receivers"].into_iter().try_for_each(|key| {
            table.get_mut(key)?.as_array_mut()?.iter_mut().try_for_each(exchange)
        })
    })
}

/// The scenario with the bounds that `bounds` makes of each axis and its present ones.
pub(super) fn with_region(
    scenario: &Scenario,
    bounds: impl Fn(usize, [f64; 2]) -> [f64; 2],
) -> Option<Scenario> {
    let (grid, table) = (&scenario.radar.grid, serde_json::to_value(&scenario.radar.grid).ok()?);
    let stated = |axis: usize| serde_json::from_value(table[["x", "y", "z"][axis]].clone()).ok();
    let [x, y, z] = [0, 1, 2].map(|axis| stated(axis).map(|own| bounds(axis, own)));
    let grid = Grid::new(x?, y?, grid.spacing()).with_z(z?);
    changed(&with_fixed_window(scenario)?, |own| own.radar.grid = grid)
}
