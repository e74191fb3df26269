//! Background work. A slot runs one job at a time, and a newer job cancels the older.

use std::hash::{BuildHasher, Hash};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex};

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

/// A cancelled job may be slow to notice, as in the middle of a network. So that the next need not wait
/// for it, a slot has up to this many threads.
const THREADS: usize = 4;

/// Its threads end when it is dropped.
struct Workers {
    tasks: Sender<Task>,
    queue: Arc<Mutex<Receiver<Task>>>,
    threads: usize,
    /// Each unfinished task holds a copy.
    token: Arc<()>,
}

impl Workers {
    fn new() -> Self {
        let (tasks, queue) = mpsc::channel();
        Self { tasks, queue: Arc::new(Mutex::new(queue)), threads: 0, token: Arc::default() }
    }

    fn run(&mut self, task: impl FnOnce() + Send + 'static) {
        if Arc::strong_count(&self.token) > self.threads && self.threads < THREADS {
            let queue = Arc::clone(&self.queue);
            let work = move || std::iter::from_fn(|| queue.lock().ok()?.recv().ok()).for_each(|task| task());
            std::thread::Builder::new().stack_size(16 << 20).spawn(work).expect("the system can start a thread");
            self.threads += 1;
        }
        let token = Arc::clone(&self.token);
        let held = move || {
            task();
            drop(token);
        };
        self.tasks.send(Box::new(held)).ok();
    }
}

pub struct Slot<T> {
    workers: Workers,
    job: Option<Job<T>>,
    /// What the latest job was started for.
    key: Option<u64>,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self { workers: Workers::new(), job: None, key: None }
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
        self.workers.run(task);
    }

    /// Drops an old result in the background. The next key is stale, whatever it is.
    pub fn discard(&mut self, result: Option<T>) {
        (self.job, self.key) = (None, None);
        result.into_iter().for_each(|result| self.workers.run(move || drop(result)));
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_does_not_wait_for_a_cancelled_one_that_runs_on() {
        let ((ring, bell), (has_started, started), (release, held)) =
            (mpsc::channel(), mpsc::channel(), mpsc::channel::<()>());
        let (desk, mut slot) = (Desk::new(Arc::new(move || _ = ring.send(()))), Slot::default());
        slot.compute(&desk, "", move |_| {
            has_started.send(())?;
            held.recv().ok();
            Ok("slow")
        });
        started.recv().unwrap();
        slot.compute(&desk, "", |_| Ok("quick"));
        bell.recv_timeout(std::time::Duration::from_secs(60)).unwrap();
        assert_eq!(slot.receive(&desk), ["quick"]);
        drop(release);
    }
}
