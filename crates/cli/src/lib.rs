//! The `multistatic` command as a function, so that a crate with components of its own gets
//! every command from a `main` that calls [`main`].

mod args;
mod commands;
mod console;
mod interrupt;
mod meter;
mod outputs;
mod table;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use args::{Arguments, Command};
use clap::Parser;
use console::Console;
pub use interrupt::clean_up_on_interrupt;
use multistatic::{Error, ErrorKind, Result};

const TICK: Duration = Duration::from_millis(250);

/// Runs the command line of this process, which Ctrl-C then ends without leaving temporary files.
pub fn main() -> ExitCode {
    clean_up_on_interrupt();
    // Once glibc has freed so large a block, it stops handing each snapshot's buffers back to the system.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
    run(std::env::args_os()).into()
}

/// Runs a command line, whose first word is the program's name, and returns the exit code: 0,
/// 1 for an error, or 2 for wrong usage.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    let console = Console::default();
    let code = console.end(supervise(arguments, &console));
    interrupt::end_if_deferred();
    code
}

/// Runs the command on threads of its own, while this one keeps its progress in view.
fn supervise(Arguments { command, threads }: Arguments, console: &Console) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    let pool = pool.build().map_err(|error| {
        Error::new(
            ErrorKind::Limit,
            format!("cannot start the threads ({error}); lower `--threads`"),
        )
    })?;
    let ((running, ended), mut outcome) = (mpsc::channel::<()>(), Ok(()));
    pool.in_place_scope(|scope| {
        scope.spawn(|_| {
            let _running = running;
            outcome = dispatch(command, console);
        });
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            console.tick();
        }
    });
    outcome
}

fn dispatch(command: Command, console: &Console) -> Result<()> {
    match command {
        Command::Demo(arguments) => commands::paper::demo(&arguments, console),
        Command::Init(arguments) => commands::scenario::init(&arguments, console),
        Command::Describe(arguments) => commands::scenario::describe(&arguments, console),
        Command::Simulate(arguments) => commands::simulate::run(&arguments, console),
        Command::Detect(arguments) => commands::detect::run(&arguments, console),
        Command::Track(arguments) => commands::track::run(&arguments, console),
        Command::Diagnose(arguments) => commands::diagnose::run(&arguments, console),
        Command::Calibrate(arguments) => commands::calibrate::run(&arguments, console),
        Command::Study(arguments) => commands::study::run(&arguments, console),
        Command::Merge(arguments) => commands::study::merge(&arguments, console),
        Command::Paper(arguments) => commands::paper::reproduce(&arguments, console),
        Command::Inspect(arguments) => commands::listing::inspect(&arguments, console),
        Command::Components(arguments) => commands::listing::components(&arguments, console),
    }
}
