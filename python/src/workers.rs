//! Runs work on all cores, while the calling thread waits without the GIL and looks out for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use conjunct::Cancellation;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Finding the k best trees recurses once for each token of a long sentence.
const STACK_BYTES: usize = 16 << 20;
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The threads of one process.
struct Workers {
    process: u32,
    pool: Arc<ThreadPool>,
}

/// The threads of this process. The caller holds the GIL, so no fork finds the lock taken.
fn pool(_: Python) -> PyResult<Arc<ThreadPool>> {
    static WORKERS: Mutex<Option<Workers>> = Mutex::new(None);
    let mut workers = WORKERS.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some(workers) = workers.as_ref().filter(|workers| workers.process == process) {
        return Ok(Arc::clone(&workers.pool));
    }
    let built = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    let pool = Arc::new(built.map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?);
    // A forked process inherits its parent's pool without the threads. That pool can be neither used nor shut down.
    std::mem::forget(workers.replace(Workers { process, pool: Arc::clone(&pool) }));
    Ok(pool)
}

/// A file that cannot be read gives the `OSError` of its kind, and any other failure a `ValueError`.
fn exception(error: &anyhow::Error) -> PyErr {
    let message = format!("{error:#}");
    match error.root_cause().downcast_ref::<std::io::Error>() {
        Some(cause) => std::io::Error::new(cause.kind(), message).into(),
        None => PyValueError::new_err(message),
    }
}

/// Returns the result of `work`. If a signal's handler raises an exception first, the work is cancelled.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Cancellation) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let cancellation = Cancellation::default();
    let watched = cancellation.clone();
    let (sender, mut receiver) = mpsc::channel();
    pool(py)?.spawn(move || {
        // A panic drops the sender, which the caller then reports.
        if let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| work(&watched))) {
            sender.send(outcome).ok();
        }
    });
    loop {
        // A receiver may be lent to another thread only exclusively, and `detach` asks as much.
        let lent = &mut receiver;
        match py.detach(move || lent.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(outcome) => return outcome.map_err(|error| exception(&error)),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the parser failed; its message is on standard error"));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| cancellation.cancel())?,
        }
    }
}
