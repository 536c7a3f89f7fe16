//! Long work without the GIL, which Ctrl-C still stops.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use multistatic::{Progress, Result};
use pyo3::prelude::*;

const POLL: Duration = Duration::from_millis(50);

/// An exception that a Python detector raised, on its way through Rust to the caller.
type Raised = Arc<Mutex<Option<PyErr>>>;

thread_local! {
    static RAISED: std::cell::OnceCell<Raised> = const { std::cell::OnceCell::new() };
}

pub fn to_python(error: impl std::fmt::Display) -> PyErr {
    crate::Error::new_err(error.to_string())
}

/// Keeps an exception for the caller of the work in hand, and gives the error that ends that work.
pub fn from_python(error: PyErr) -> multistatic::Error {
    let failure = multistatic::Error::new(
        multistatic::ErrorKind::Parameter,
        format!("the Python detector failed: {error}"),
    );
    RAISED.with(|raised| {
        raised.get().map(|slot| *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(error))
    });
    failure
}

#[derive(Default)]
struct Watch {
    stage: Mutex<(String, u64)>,
    done: AtomicU64,
    is_interrupted: AtomicBool,
}

impl Progress for Watch {
    fn begin(&self, stage: &str, total: u64) {
        *self.stage.lock().unwrap_or_else(PoisonError::into_inner) = (stage.into(), total);
        self.done.store(0, Relaxed);
    }

    fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Relaxed);
    }

    fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Relaxed)
    }
}

impl Watch {
    fn poll(&self, py: Python<'_>, observer: Option<&Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let (stage, total) = self.stage.lock().unwrap_or_else(PoisonError::into_inner).clone();
        observer.filter(|_| total > 0).map_or(Ok(()), |observer| {
            observer.call1(py, (stage, self.done.load(Relaxed), total)).map(drop)
        })
    }
}

/// The number of threads, and a function to tell of progress.
pub type Options = (Option<usize>, Option<Py<PyAny>>);

/// Runs `work` on a pool of its own, which a forked process would otherwise lack. Signals reach
/// only the calling thread, so that one stays free to watch for them.
pub fn run<T: Send>(
    py: Python<'_>,
    (threads, observer): Options,
    work: impl FnOnce(&dyn Progress) -> Result<T> + Send,
) -> PyResult<T> {
    threads
        .map_or(Ok(()), |threads| multistatic::check::count("threads", threads, 1..=1024))
        .map_err(to_python)?;
    let (watch, raised, mut stop) = (Watch::default(), Raised::default(), None);
    let shared = raised.clone();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    let pool = pool
        .start_handler(move |_| drop(RAISED.with(|slot| slot.set(shared.clone()))))
        .build()
        .map_err(to_python)?;
    let outcome = py.detach(|| {
        pool.in_place_scope(|scope| {
            let ((sender, receiver), watch) = (mpsc::channel(), &watch);
            scope.spawn(move |_| drop(sender.send(work(watch))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Err(mpsc::RecvTimeoutError::Timeout) if stop.is_none() => {
                        stop = Python::attach(|py| watch.poll(py, observer.as_ref())).err();
                        watch.is_interrupted.store(stop.is_some(), Relaxed);
                    }
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                    outcome => return outcome,
                }
            }
        })
    });
    if let Some(error) =
        stop.or_else(|| raised.lock().unwrap_or_else(PoisonError::into_inner).take())
    {
        return Err(error);
    }
    let value = outcome.map_err(to_python)?.map_err(to_python)?;
    watch.poll(py, observer.as_ref()).map(|()| value)
}
