//! Background work. Each slot runs one job at a time, and a newer job cancels the older.

use std::hash::{BuildHasher, Hash};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};

use anyhow::{Result, anyhow};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Workbench;
use crate::chart::{Cancelled, Watch};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Slot {
    Load,
    Compile,
    Detail,
    Inspect,
    Evaluate,
    Own,
    Rival,
    Margins,
    Search,
    Suggest,
    WhatIf,
    Compare,
    Usage,
    Words,
    Arcs,
    Export,
    Save,
}

/// A job's result, to be given to [`Workbench::apply`] on the thread that owns the workbench.
pub struct Update {
    watch: Arc<Watch>,
    change: Box<dyn FnOnce(&mut Workbench) + Send>,
}

pub type Deliver = Arc<dyn Fn(Update) + Send + Sync>;

/// A job's way back to the workbench.
#[derive(Clone)]
pub struct Post {
    pub watch: Arc<Watch>,
    deliver: Deliver,
}

impl Post {
    pub fn send(&self, change: impl FnOnce(&mut Workbench) + Send + 'static) {
        (self.deliver)(Update { watch: Arc::clone(&self.watch), change: Box::new(change) });
    }
}

type Task = Box<dyn FnOnce() + Send>;

struct Worker {
    tasks: Sender<Task>,
    /// Of the running job.
    watch: Option<Arc<Watch>>,
    /// What the latest job was started for.
    key: Option<u64>,
}

pub struct Jobs {
    deliver: Deliver,
    workers: FxHashMap<Slot, Worker>,
}

impl Jobs {
    pub fn new(deliver: Deliver) -> Self {
        Self { deliver, workers: FxHashMap::default() }
    }

    /// For news that belongs to no job.
    pub fn post(&self) -> Post {
        Post { watch: Arc::default(), deliver: Arc::clone(&self.deliver) }
    }

    /// Of the slot's job, if one is running.
    pub fn watch(&self, slot: Slot) -> Option<&Watch> {
        self.workers.get(&slot)?.watch.as_deref()
    }

    fn worker(&mut self, slot: Slot) -> &mut Worker {
        self.workers.entry(slot).or_insert_with(|| {
            let (tasks, queue) = mpsc::channel::<Task>();
            let thread = std::thread::Builder::new().name(format!("{slot:?}")).stack_size(16 << 20);
            thread.spawn(move || queue.into_iter().for_each(|task| task())).expect("the system can start a thread");
            Worker { tasks, watch: None, key: None }
        })
    }

    /// Whether the slot's result is for something other than `key`. If so, its job is cancelled,
    /// and the caller is to start the next.
    pub fn is_stale(&mut self, slot: Slot, key: impl Hash) -> bool {
        let key = Some(FxBuildHasher.hash_one(key));
        let is_stale = self.workers.get(&slot).is_none_or(|worker| worker.key != key);
        if is_stale {
            self.cancel(slot);
            self.worker(slot).key = key;
        }
        is_stale
    }

    /// Stops the slot's job. A result that is finished stays good for its key.
    pub fn cancel(&mut self, slot: Slot) {
        if let Some(worker) = self.workers.get_mut(&slot)
            && let Some(watch) = worker.watch.take()
        {
            watch.cancel();
            worker.key = None;
        }
    }

    pub fn start(&mut self, slot: Slot, work: impl FnOnce(&Post) -> Result<()> + Send + 'static) {
        let post = self.post();
        let worker = self.worker(slot);
        if let Some(older) = worker.watch.replace(Arc::clone(&post.watch)) {
            older.cancel();
        }
        let task = move || {
            let guarded = || post.watch.check().map_err(Into::into).and_then(|()| work(&post));
            let outcome = catch_unwind(AssertUnwindSafe(guarded)).unwrap_or_else(|panic| {
                let cause =
                    panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                Err(anyhow!("a bug stopped the {slot:?} job ({}); your work is safe", cause.unwrap_or("no message")))
            });
            post.send(move |workbench| {
                workbench.jobs.worker(slot).watch = None;
                if let Some(error) = outcome.err().filter(|error| !error.is::<Cancelled>()) {
                    workbench.complain(error);
                }
            });
        };
        // The thread ends only when this sender is dropped.
        worker.tasks.send(Box::new(task)).ok();
    }
}

impl Drop for Jobs {
    fn drop(&mut self) {
        self.workers.values().filter_map(|worker| worker.watch.as_ref()).for_each(|watch| watch.cancel());
    }
}

impl Workbench {
    /// Takes in a job's result, unless a newer job has replaced it.
    pub fn apply(&mut self, update: Update) {
        if update.watch.check().is_ok() {
            (update.change)(self);
            self.refresh();
        }
    }

    /// The steps done and all steps of a slot's job, if one is running.
    pub fn progress(&self, slot: Slot) -> Option<(usize, usize)> {
        self.jobs.watch(slot).map(Watch::progress)
    }

    pub fn is_busy(&self) -> bool {
        self.jobs.workers.values().any(|worker| worker.watch.is_some())
    }
}
