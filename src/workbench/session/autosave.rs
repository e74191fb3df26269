//! Writing the recovery copy at every change.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::store::WriteRecoveryCopy;
use crate::workbench::Workbench;
use crate::workbench::jobs::{Answer, Job, JobContext, JobRunner};

/// How long a failed write waits until it is tried again.
const RETRY_DELAY: Duration = Duration::from_secs(2);

/// Why the recovery copy could not be written, and when to try again.
pub(super) struct AutosaveFailure {
    cause: String,
    retry_at: Instant,
}

impl Job for WriteRecoveryCopy {
    type Output = Option<AutosaveFailure>;

    fn run(&self, _: &JobContext<Self::Output>) -> Result<Self::Output> {
        let Err(error) = self.write() else { return Ok(None) };
        Ok(Some(AutosaveFailure { cause: error.root_cause().to_string(), retry_at: Instant::now() + RETRY_DELAY }))
    }

    fn stands_in_for(&self, _: &Self) -> bool {
        true
    }
}

impl Workbench {
    /// Asks for the latest write to the recovery copy, which starts it if it is new and keeps it from being cancelled.
    fn ask_for_autosave(&self) -> Answer<Option<AutosaveFailure>> {
        self.store.autosave.as_ref().map(|(_, job)| self.results.ask(job.clone())).unwrap_or_default()
    }

    pub(in crate::workbench) fn autosave(&mut self) -> bool {
        let stamp = (self.draft.stamp(), self.sentences.stamp());
        if self.store.recovery_folder.is_some() && self.store.autosave.as_ref().is_none_or(|(saved, _)| *saved != stamp)
        {
            self.store.autosave = Some((stamp, self.store.next_write(self.to_session())));
        }
        self.ask_for_autosave();
        false
    }

    /// Why the latest work is in no file, for as long as it is not.
    pub fn autosave_failure(&self) -> Option<String> {
        let outcome = self.ask_for_autosave().shown()?;
        let AutosaveFailure { cause, .. } = outcome.as_ref().as_ref()?;
        Some(format!(
            "Your work is not being kept; ⟨save-session⟩ saves it elsewhere · {cause} in {}",
            self.store.recovery_folder.as_ref()?.display()
        ))
    }

    /// When [`Self::retry_autosave`] is due.
    pub fn autosave_retry(&self) -> Option<Instant> {
        self.ask_for_autosave().finished()?.as_ref().as_ref().map(|failure| failure.retry_at)
    }

    /// Has the next refresh write the recovery copy.
    pub fn retry_autosave(&mut self) {
        self.store.autosave = None;
    }
}
