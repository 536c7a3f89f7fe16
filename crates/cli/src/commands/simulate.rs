//! `simulate`.

use multistatic::io::{ArrayWriter, Kind};
use multistatic::{Progress, Result, Simulator};
use rayon::prelude::*;

use super::{checked_radar, with_scenario};
use crate::args::Simulate;
use crate::console::Console;
use crate::outputs::Outputs;

const FORMATS: [&str; 5] = ["npy", "mat", "sigmf-meta", "sigmf-data", "sigmf"];
/// The most values that are drawn before any is written.
const BATCH_VALUES: usize = 1 << 18;

pub fn run(arguments: &Simulate, console: &Console) -> Result<()> {
    with_scenario(&arguments.scenario, console, |scenario| {
        Outputs::sparing_scenario(scenario).claim("--out", &arguments.out, &FORMATS)?;
        let radar = checked_radar(scenario, console)?;
        let simulator = Simulator::new(&radar, &scenario.targets)?;
        let (sampling, count) =
            (&scenario.radar.sampling, arguments.snapshots.map_or(1, |count| count as usize));
        let shape: Vec<usize> =
            arguments.snapshots.map(|_| count).into_iter().chain(radar.data_shape()).collect();
        let kind = if sampling.carrier.is_some() { Kind::Real } else { Kind::Complex };
        let writer = ArrayWriter::create(
            &arguments.out,
            &shape,
            kind,
            sampling.time_step().map(f64::recip),
        )?;
        let mut writer = writer.channel_axes(scenario.radar.channel_shape().len());
        if scenario.radar.pulses.is_some() {
            writer = writer.with_pulses();
        }
        console.begin("Simulating", count as u64);
        let size = BATCH_VALUES.div_ceil(radar.data_len());
        for first in (0..count).step_by(size) {
            let batch = (first..count.min(first + size))
                .into_par_iter()
                .map(|index| simulator.samples(arguments.seed, index as u64));
            for snapshot in batch.collect::<Result<Vec<_>>>()? {
                writer.append(&snapshot)?;
                console.advance(1);
            }
        }
        writer.finish()?;
        console.say(format_args!("Wrote {}, of shape {shape:?}.", arguments.out.display()));
        Ok(())
    })
}
