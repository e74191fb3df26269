//! The threads on which jobs run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::{Result, anyhow};

use crate::chart::Monitor;

/// Tells the front end, from any thread, that the workbench is due a refresh.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

/// Work that is running.
#[derive(Clone)]
pub struct Activity {
    /// What the header calls it. Work that is too quick to mention has no name.
    pub name: &'static str,
    pub monitor: Arc<Monitor>,
    pub started: Instant,
}

impl Activity {
    pub(super) fn new(name: &'static str) -> Self {
        Self { name, monitor: Arc::default(), started: Instant::now() }
    }
}

/// Runs the work unless it has been cancelled, and turns a panic into an error.
pub(super) fn run_guarded<T>(monitor: &Monitor, work: impl FnOnce() -> Result<T>) -> Result<T> {
    monitor.check()?;
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(anyhow!("a bug stopped a background job ({}); your work is safe", cause.unwrap_or("no message")))
    })
}

type WorkerTask = Box<dyn FnOnce() + Send>;

/// A cancelled job may be slow to notice, as in the middle of a network. So that the next need not wait
/// for it, each kind of job has up to this many threads.
const MAX_THREADS: usize = 4;
const STACK_BYTES: usize = 16 << 20;

/// Waits for the next task. There is none once the [`Workers`] have been dropped and the queue is empty.
fn next_task(queue: &Mutex<Receiver<WorkerTask>>) -> Option<WorkerTask> {
    queue.lock().ok()?.recv().ok()
}

/// A few threads, which are started as they are needed and end when this is dropped.
pub(super) struct Workers {
    tasks: Sender<WorkerTask>,
    queue: Arc<Mutex<Receiver<WorkerTask>>>,
    threads: usize,
    /// Each unfinished task holds a copy, so its count tells how many threads are busy.
    task_counter: Arc<()>,
}

impl Workers {
    pub fn new() -> Self {
        let (tasks, queue) = mpsc::channel();
        Self { tasks, queue: Arc::new(Mutex::new(queue)), threads: 0, task_counter: Arc::default() }
    }

    pub fn run(&mut self, task: impl FnOnce() + Send + 'static) {
        let unfinished_tasks = Arc::strong_count(&self.task_counter) - 1;
        if unfinished_tasks >= self.threads && self.threads < MAX_THREADS {
            let queue = Arc::clone(&self.queue);
            let work = move || {
                while let Some(task) = next_task(&queue) {
                    task();
                }
            };
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).expect("the system can start a thread");
            self.threads += 1;
        }
        let task_counter = Arc::clone(&self.task_counter);
        let counted = move || {
            task();
            drop(task_counter);
        };
        self.tasks.send(Box::new(counted)).ok();
    }
}
