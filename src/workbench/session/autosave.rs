//! Writing the recovery copy at every change.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::store::WriteCopy;
use crate::workbench::Workbench;
use crate::workbench::jobs::{Answer, Context, Job, Supply};

/// How often a failing write is tried again.
const RETRY: Duration = Duration::from_secs(2);

pub(super) struct Failure {
    cause: String,
    retry: Instant,
}

impl Job for WriteCopy {
    type Output = Option<Failure>;

    fn run(&self, _: &Context<Self::Output>) -> Result<Self::Output> {
        Ok(self
            .write()
            .err()
            .map(|error| Failure { cause: error.root_cause().to_string(), retry: Instant::now() + RETRY }))
    }

    fn stands_in_for(&self, _: &Self) -> bool {
        true
    }
}

impl Workbench {
    fn latest_autosave(&self) -> Answer<Option<Failure>> {
        self.store.autosave.as_ref().map(|(_, job)| self.results.ask(job.clone())).unwrap_or_default()
    }

    pub(in crate::workbench) fn autosave(&mut self) -> bool {
        let stamp = (self.draft.stamp(), self.sentences.stamp());
        if self.store.folder.is_some() && self.store.autosave.as_ref().is_none_or(|(saved, _)| *saved != stamp) {
            self.store.autosave = Some((stamp, self.store.next_write(self.to_session())));
        }
        self.latest_autosave();
        false
    }

    /// Why the latest work is in no file, for as long as it is not.
    pub fn autosave_failure(&self) -> Option<String> {
        let outcome = self.latest_autosave().shown()?;
        let Failure { cause, .. } = outcome.as_ref().as_ref()?;
        Some(format!(
            "Your work is not being kept; S saves it elsewhere · {cause} in {}",
            self.store.folder.as_ref()?.display()
        ))
    }

    /// When [`Self::retry_autosave`] is due.
    pub fn autosave_retry(&self) -> Option<Instant> {
        self.latest_autosave().finished()?.as_ref().as_ref().map(|failure| failure.retry)
    }

    /// Has the next refresh write the recovery copy.
    pub fn retry_autosave(&mut self) {
        self.store.autosave = None;
    }
}
