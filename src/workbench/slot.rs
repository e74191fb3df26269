//! Background work. A slot runs one job at a time, and a newer job cancels the older.

use std::hash::{BuildHasher, Hash};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};

use anyhow::{Result, anyhow};
use rustc_hash::FxBuildHasher;

use super::desk::{Bell, Desk, Running};
use crate::chart::{Cancelled, Watch};

/// A job's way back to its slot.
pub struct Post<T> {
    pub watch: Arc<Watch>,
    results: Sender<Result<T>>,
    bell: Bell,
}

impl<T> Post<T> {
    pub fn send(&self, result: T) {
        if self.results.send(Ok(result)).is_ok() {
            (self.bell)();
        }
    }
}

struct Job<T> {
    running: Rc<Running>,
    results: Receiver<Result<T>>,
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.running.watch.cancel();
    }
}

type Task = Box<dyn FnOnce() + Send>;

pub struct Slot<T> {
    /// Its thread ends when this is dropped.
    tasks: Option<Sender<Task>>,
    job: Option<Job<T>>,
    /// What the latest job was started for.
    key: Option<u64>,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self { tasks: None, job: None, key: None }
    }
}

impl<T: Send + 'static> Slot<T> {
    /// Of the job, if one is running.
    pub fn watch(&self) -> Option<&Watch> {
        self.job.as_ref().map(|job| &*job.running.watch)
    }

    pub fn is_running(&self) -> bool {
        self.job.is_some()
    }

    /// Whether the result is for something other than `key`. If so, the job is cancelled, and the
    /// caller is to start the next.
    pub fn is_stale(&mut self, key: impl Hash) -> bool {
        let key = Some(FxBuildHasher.hash_one(key));
        let is_stale = std::mem::replace(&mut self.key, key) != key;
        self.job.take_if(|_| is_stale);
        is_stale
    }

    /// Stops the job. A result that is finished stays good for its key.
    pub fn cancel(&mut self) {
        if self.job.take().is_some() {
            self.key = None;
        }
    }

    pub fn start(
        &mut self,
        desk: &Desk,
        name: &'static str,
        work: impl FnOnce(&Post<T>) -> Result<()> + Send + 'static,
    ) {
        let ((sender, results), running) = (mpsc::channel(), desk.register(name));
        let post = Post { watch: Arc::clone(&running.watch), results: sender, bell: Arc::clone(&desk.bell) };
        self.job = Some(Job { running, results });
        let task = move || {
            let guarded = || post.watch.check().map_err(Into::into).and_then(|()| work(&post));
            let outcome = catch_unwind(AssertUnwindSafe(guarded)).unwrap_or_else(|panic| {
                let cause =
                    panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                Err(anyhow!("a bug stopped a background job ({}); your work is safe", cause.unwrap_or("no message")))
            });
            let Post { results, bell, .. } = post;
            outcome.err().filter(|error| !error.is::<Cancelled>()).map(|error| results.send(Err(error)));
            // The slot knows the end by the closed channel.
            drop(results);
            bell();
        };
        let tasks = self.tasks.get_or_insert_with(|| {
            let (tasks, queue) = mpsc::channel::<Task>();
            let thread = std::thread::Builder::new().stack_size(16 << 20);
            thread.spawn(move || queue.into_iter().for_each(|task| task())).expect("the system can start a thread");
            tasks
        });
        tasks.send(Box::new(task)).ok();
    }

    /// Drops an old result on the slot's thread. The next key is stale, whatever it is.
    pub fn discard(&mut self, result: Option<T>) {
        (self.job, self.key) = (None, None);
        self.tasks.as_ref().map(|tasks| tasks.send(Box::new(move || drop(result))));
    }

    /// Starts a job that has one result.
    pub fn compute(
        &mut self,
        desk: &Desk,
        name: &'static str,
        work: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
    ) {
        self.start(desk, name, |post| work(&post.watch).map(|result| post.send(result)));
    }

    /// What the job has sent since the last call. Its error goes to the user.
    pub fn receive(&mut self, desk: &Desk) -> Vec<T> {
        let mut received = Vec::new();
        while let Some(job) = &self.job {
            match job.results.try_recv() {
                Ok(Ok(result)) => received.push(result),
                Ok(Err(error)) => desk.complain(error),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => self.job = None,
            }
        }
        received
    }

    /// Puts the job's latest result in `place`, and says whether there was one.
    pub fn deliver(&mut self, desk: &Desk, place: &mut Option<T>) -> bool {
        self.receive(desk).pop().map(|result| *place = Some(result)).is_some()
    }
}
