//! Ending at once on Ctrl-C, without leaving temporary files.
//!
//! A stream cannot be read again, so there the first Ctrl-C only ends the search, and the files are
//! finished with what has been found.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use multistatic::io::ArrayWriter;
use signal_hook::consts::{SIGINT, SIGTERM};

const POLL: Duration = Duration::from_millis(20);

/// The last signal that the watcher has not dealt with, or 0.
static CAUGHT: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
/// The signal that waits for the files to be finished, or 0.
static DEFERRED: AtomicUsize = AtomicUsize::new(0);
static MAY_DEFER: AtomicBool = AtomicBool::new(false);

/// From now on, a signal that would end the process first removes its unfinished files.
#[doc(hidden)]
pub fn clean_up_on_interrupt() {
    let watcher = std::thread::Builder::new().spawn(|| {
        loop {
            match CAUGHT.swap(0, SeqCst) {
                0 => std::thread::sleep(POLL),
                signal if MAY_DEFER.swap(false, SeqCst) => {
                    DEFERRED.store(signal, SeqCst);
                    // `timeout` and the like signal the process, and then its group.
                    std::thread::sleep(10 * POLL);
                    CAUGHT.store(0, SeqCst);
                }
                signal => die_of(signal),
            }
        }
    });
    // If either step fails, the signal still ends the process.
    for signal in ending_signals().into_iter().filter(|_| watcher.is_ok()) {
        let _ = signal_hook::flag::register_usize(signal, CAUGHT.clone(), signal as usize);
    }
}

/// Lets the next signal wait for [`end_if_deferred`]. A second one does not wait.
pub fn defer_next() {
    MAY_DEFER.store(true, SeqCst);
}

/// Whether a signal waits for the command to finish its files.
pub fn is_deferred() -> bool {
    DEFERRED.load(SeqCst) != 0
}

/// Ends the process, if a signal waits.
pub fn end_if_deferred() {
    MAY_DEFER.store(false, SeqCst);
    if is_deferred() {
        die_of(DEFERRED.load(SeqCst));
    }
}

/// Dying of the signal itself tells a shell to stop its script too.
fn die_of(signal: usize) -> ! {
    ArrayWriter::abandon_all();
    let _ = signal_hook::low_level::emulate_default_handler(signal as c_int);
    std::process::exit(128 + signal as i32)
}

/// A signal that the process was started to ignore, as by `nohup`, must stay ignored. Only Linux
/// says which those are.
fn ending_signals() -> Vec<c_int> {
    #[cfg(target_os = "linux")]
    if let Ok(status) = std::fs::read_to_string("/proc/self/status")
        && let Some(mask) = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))
        && let Ok(ignored) = u128::from_str_radix(mask.trim(), 16)
    {
        let signals = [SIGINT, SIGTERM, signal_hook::consts::SIGHUP];
        return signals.into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0).collect();
    }
    vec![SIGINT, SIGTERM]
}
