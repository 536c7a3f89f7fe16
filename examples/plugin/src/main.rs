//! Every `multistatic` command, with six more components. Linking them in registers them.

mod detector;
mod geometry;
mod noise;
mod subspace;
mod tracker;
mod waveform;

fn main() -> std::process::ExitCode {
    multistatic_cli::main()
}
