//! Ending at once on Ctrl-C, without leaving temporary files.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use multistatic::io::ArrayWriter;
use signal_hook::consts::{SIGINT, SIGTERM};

const POLL: Duration = Duration::from_millis(20);

/// From now on, a signal that would end the process first removes its unfinished files.
#[doc(hidden)]
pub fn clean_up_on_interrupt() {
    let caught = Arc::new(AtomicUsize::new(0));
    let watched = caught.clone();
    let watcher = std::thread::Builder::new().spawn(move || {
        while watched.load(Ordering::Relaxed) == 0 {
            std::thread::sleep(POLL);
        }
        ArrayWriter::abandon_all();
        // Dying of the signal itself tells a shell to stop its script too.
        let signal = watched.load(Ordering::Relaxed) as c_int;
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        std::process::exit(128 + signal);
    });
    // If either step fails, the signal still ends the process.
    for signal in ending_signals().into_iter().filter(|_| watcher.is_ok()) {
        let _ = signal_hook::flag::register_usize(signal, caught.clone(), signal as usize);
    }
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
