//! Files that are being written in the background. Unlike a job, a write is never cancelled by another.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use anyhow::{Result, anyhow, ensure};

use super::workers::{Activity, Waker, Workers, run_guarded};
use crate::chart::Monitor;
use crate::files;

struct PendingWrite {
    path: PathBuf,
    activity: Activity,
    /// What to tell the user once the file is written.
    outcome: Receiver<Result<String>>,
}

/// The files that are being written in the background, and the failures among those that have ended.
pub struct Writes {
    waker: Waker,
    workers: Workers,
    pending: Vec<PendingWrite>,
    /// What went wrong since a write last began with none pending. A key that was typed ahead may have dismissed
    /// the message unseen, so it is repeated at the end.
    failures: Vec<String>,
}

impl Writes {
    pub fn new(waker: Waker) -> Self {
        Self { waker, workers: Workers::new(), pending: Vec::new(), failures: Vec::new() }
    }

    /// Runs `work`, which writes `path` and returns what to tell the user. The header calls it `name` meanwhile.
    pub fn start(
        &mut self,
        name: &'static str,
        path: PathBuf,
        work: impl FnOnce(&Monitor) -> Result<String> + Send + 'static,
    ) -> Result<()> {
        let is_taken = self.pending.iter().any(|write| files::is_same(&write.path, &path));
        ensure!(!is_taken, "{} is still being written", path.display());
        if self.pending.is_empty() {
            self.failures.clear();
        }
        let (sender, outcome) = mpsc::channel();
        let activity = Activity::new(name);
        let monitor = Arc::clone(&activity.monitor);
        let waker = Arc::clone(&self.waker);
        self.pending.push(PendingWrite { path, activity, outcome });
        self.workers.run(move || {
            sender.send(run_guarded(&monitor, || work(&monitor))).ok();
            waker();
        });
        Ok(())
    }

    /// Turns the outcome of a write into a message for the user, and remembers it if it is a failure.
    fn conclude(&mut self, write: &PendingWrite, outcome: Result<String>) -> Result<String, String> {
        match outcome {
            Ok(done) => Ok(done),
            Err(error) => {
                let failure = format!("{} was not written: {error:#}", write.path.display());
                self.failures.push(failure.clone());
                Err(failure)
            }
        }
    }

    /// What there is to say of the writes that have ended since the last call.
    pub fn receive(&mut self) -> Vec<Result<String, String>> {
        let mut ended = Vec::new();
        for write in std::mem::take(&mut self.pending) {
            match write.outcome.try_recv() {
                Ok(outcome) => ended.push(self.conclude(&write, outcome)),
                Err(_) => self.pending.push(write),
            }
        }
        ended
    }

    /// Waits for every write to end, and returns what there is to say of those that succeed.
    pub fn finish(&mut self) -> Vec<String> {
        let mut done = Vec::new();
        for write in std::mem::take(&mut self.pending) {
            let outcome = write.outcome.recv().unwrap_or_else(|_| Err(anyhow!("its thread has ended")));
            if let Ok(message) = self.conclude(&write, outcome) {
                done.push(message);
            }
        }
        done
    }

    /// Tells the writes that are still working out their contents to give up.
    pub fn cancel(&self) {
        for write in &self.pending {
            write.activity.monitor.cancel();
        }
    }

    pub fn failures(&self) -> &[String] {
        &self.failures
    }

    pub fn activities(&self) -> impl Iterator<Item = Activity> {
        self.pending.iter().map(|write| write.activity.clone())
    }
}
