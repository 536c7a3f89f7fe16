//! The command line.

use std::ops::Range;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use multistatic::Position;
use multistatic::RecordingSettings;
use multistatic::io::Layout;

/// Finds and locates several targets in the raw samples of a distributed MIMO radar, sonar or
/// ultrasound array. Start with `demo`, then `init`.
#[derive(Parser)]
#[command(name = "multistatic", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the paper's example with each detector, and a moving scene, and draw them
    Demo(Demo),
    /// Write a commented scenario to start from
    Init(Init),
    /// Check a scenario, and say or draw what follows from it
    Describe(Describe),
    /// Draw snapshots of a scenario's targets and noise
    Simulate(Simulate),
    /// Find the targets in a recording
    Detect(Box<Detect>),
    /// Follow the targets through a recording, or live
    Track(Box<Track>),
    /// Try the usual causes of false targets on a recording, and correct the scenario
    Diagnose(Box<Diagnose>),
    /// Find the penalty that gives a false-alarm probability
    Calibrate(Box<Calibrate>),
    /// Run or resume a Monte Carlo study, and draw its curves
    Study(Study),
    /// Join ranges of a study's trials that were run apart
    Merge(Merge),
    /// Reproduce all of the paper's figures, and a scene of five targets
    Paper(Paper),
    /// Say what a data file holds
    Inspect(Inspect),
    /// List the waveforms, geometries, noise models, subspace estimators, detectors and trackers
    Components(Components),
}

#[derive(Args)]
pub struct Demo {
    /// The folder for the figures
    #[arg(long, value_name = "DIR", default_value = "multistatic-demo")]
    pub out: PathBuf,
    /// The seed of the snapshot
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

#[derive(Args)]
pub struct Init {
    /// The file to write, which must not exist
    #[arg(default_value = "scenario.toml")]
    pub file: PathBuf,
    /// Start from moving targets and a train of pulses
    #[arg(long)]
    pub moving: bool,
}

#[derive(Args)]
pub struct Describe {
    /// A TOML or JSON scenario
    pub scenario: PathBuf,
    /// Draw the sites, the position bound and the waveform's correlations into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Simulate {
    /// A TOML or JSON scenario
    pub scenario: PathBuf,
    /// The file to write: .npy, .mat, .sigmf-meta or .sigmf
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// The seed of the draws
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Write a batch of this many snapshots, along one more leading axis
    #[arg(long, value_name = "K", value_parser = value_parser!(u32).range(1..))]
    pub snapshots: Option<u32>,
}

#[derive(Args)]
pub struct Detect {
    /// A TOML or JSON scenario
    pub scenario: PathBuf,
    /// One file for all receivers, or one for each: NumPy, MATLAB, SigMF, raw IQ, WAV or CSV.
    /// Raw samples may also come live, through named pipes or `-` for standard input
    #[arg(required = true)]
    pub data: Vec<PathBuf>,
    /// Print a line of JSON for each snapshot, instead of a table
    #[arg(long)]
    pub json: bool,
    /// Also write the detections to a .csv, .mat or .geojson file
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Write each scan's scores to a .npy or .mat file, as scans x ny x nx
    #[arg(long, value_name = "FILE")]
    pub maps: Option<PathBuf>,
    /// Draw the scans as a .png or .svg file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Draw each path's range-Doppler map, with the targets marked, as a .png or .svg file
    #[arg(long, value_name = "FILE")]
    pub range_doppler: Option<PathBuf>,
    /// Save an estimated pulse as .npy or .mat, or draw it as .png or .svg; repeat it for both
    #[arg(long, value_name = "FILE")]
    pub pulse: Vec<PathBuf>,
    /// Search only this snapshot, counted from 0
    #[arg(long, value_name = "INDEX")]
    pub snapshot: Option<u32>,
    #[command(flatten)]
    pub recording: RecordingFlags,
}

#[derive(Args)]
pub struct Track {
    /// A TOML or JSON scenario
    pub scenario: PathBuf,
    /// Files, named pipes or `-`, as for `detect`
    #[arg(required = true)]
    pub data: Vec<PathBuf>,
    /// Print a line of JSON for each snapshot, instead of a table
    #[arg(long)]
    pub json: bool,
    /// Also write the tracks to a .csv, .mat or .geojson file
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Draw the tracks and the scenario's targets as a .png or .svg file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub recording: RecordingFlags,
}

#[derive(Args)]
pub struct Diagnose {
    /// A TOML or JSON scenario
    pub scenario: PathBuf,
    /// One file for all receivers, or one for each, as for `detect`
    #[arg(required = true)]
    pub data: Vec<PathBuf>,
    /// Write the scenario with the likeliest cure to another .toml file
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Draw each path's matched filter and the predicted delays as a .png or .svg file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Where the strongest target is known to be, in metres, which gives every site's delay
    #[arg(long, value_name = "X,Y[,Z]", value_parser = position, allow_hyphen_values = true)]
    pub reference: Option<Position>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub recording: RecordingFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Overrides of the scenario's [recording] table")]
pub struct RecordingFlags {
    /// The array to take from a file that holds several, such as scan.data
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// The type of a raw file's samples, such as cf32_le or ci16_le
    #[arg(long, value_name = "TYPE")]
    pub datatype: Option<String>,
    /// channels-first or samples-first, where the shape does not tell
    #[arg(long)]
    pub layout: Option<Layout>,
    /// Cut a long recording into snapshots this far apart
    #[arg(long, value_name = "SECONDS")]
    pub interval: Option<f64>,
    /// Skip this much at the start of the recording
    #[arg(long, value_name = "SECONDS")]
    pub offset: Option<f64>,
    /// A recording without targets, to fit `estimated` noise to; repeat it for each receiver's file
    #[arg(long, value_name = "FILE")]
    pub noise_only: Vec<PathBuf>,
    /// A recording of the empty scene, to subtract; repeat it for each receiver's file
    #[arg(long, value_name = "FILE")]
    pub background: Vec<PathBuf>,
}

impl RecordingFlags {
    pub fn apply(&self, settings: &mut RecordingSettings) {
        settings.variable = self.variable.clone().or(settings.variable.take());
        settings.datatype = self.datatype.clone().or(settings.datatype.take());
        settings.layout = self.layout.or(settings.layout);
        settings.interval = self.interval.or(settings.interval);
        settings.offset = self.offset.or(settings.offset);
        for (paths, given) in [
            (&mut settings.noise_only, &self.noise_only),
            (&mut settings.background, &self.background),
        ] {
            if !given.is_empty() {
                paths.clone_from(given);
            }
        }
    }
}

#[derive(Args)]
pub struct Calibrate {
    /// A TOML or JSON scenario
    pub scenario: PathBuf,
    /// A recording, as for `detect`, to take the window and any estimated noise or pulse from
    pub data: Vec<PathBuf>,
    /// How often noise alone may give a detection [default: the scenario's, or 1e-3]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub pfa: Option<f64>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub recording: RecordingFlags,
}

#[derive(Args)]
pub struct Study {
    /// A TOML or JSON scenario with a `study` table
    pub scenario: PathBuf,
    /// The folder for results.csv, the figures and the checkpoint
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Run only these trials of each point, such as 0..500, to merge later
    #[arg(long, value_name = "FIRST..END", value_parser = range)]
    pub range: Option<Range<u64>>,
}

#[derive(Args)]
pub struct Merge {
    /// Folders that `study --range` has written
    #[arg(required = true)]
    pub folders: Vec<PathBuf>,
    /// The folder for the joined results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct Paper {
    /// The folder for the figures and the results
    #[arg(long, value_name = "DIR", default_value = "multistatic-paper")]
    pub out: PathBuf,
    /// Trials at each point
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = value_parser!(u64).range(1..))]
    pub trials: u64,
}

#[derive(Args)]
pub struct Inspect {
    /// A NumPy, MATLAB, SigMF, raw IQ, WAV or CSV file
    pub file: PathBuf,
    /// The type of a raw file's samples, such as cf32_le or ci16_le
    #[arg(long, value_name = "TYPE")]
    pub datatype: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Components {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

fn position(text: &str) -> Result<Position, &'static str> {
    let parts = text.trim_matches(['[', ']', '(', ')']).split(',');
    let coordinates: Option<Vec<f64>> = parts.map(|part| part.trim().parse().ok()).collect();
    coordinates.and_then(|own| own.try_into().ok()).ok_or("write it like 1523,2134 or 1523,2134,10")
}

fn range(text: &str) -> Result<Range<u64>, &'static str> {
    let ends =
        text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    ends.filter(|range| !range.is_empty()).ok_or("write it like 0..500, which runs trials 0 to 499")
}
