//! Fine-tuning the scorer in the background.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::train::{self, Tuned};
use crate::workbench::jobs::{Answer, Job, JobContext, JobRunner, UniqueId};
use crate::workbench::scoring::Basis;
use crate::workbench::{Workbench, WriteTarget};

/// Tunes the scorer on the corpus as it was when the user asked, and writes it to a file.
#[derive(Clone, PartialEq)]
pub struct Tune {
    basis: Basis,
    path: PathBuf,
    request: UniqueId,
}

impl Job for Tune {
    type Output = Tuned;

    fn run(&self, context: &JobContext<Tuned>) -> Result<Tuned> {
        let scorer = &self.basis.scorer;
        train::tune(
            &self.basis.run_coverage(context.monitor)?,
            &scorer.name,
            &scorer.options,
            &self.path,
            context.monitor,
        )
    }

    fn activity(&self) -> &'static str {
        "tuning"
    }
}

impl Workbench {
    pub fn tune_scorer(&mut self, path: PathBuf) -> Result<()> {
        self.guard().check(WriteTarget::Export, &path)?;
        ensure!(self.tuned().monitor.is_none(), "the scorer is being tuned already");
        let basis = self.basis().context("the corpus is still being read")?;
        self.tuning = Some(Tune { basis, path, request: UniqueId::new() });
        Ok(())
    }

    pub fn tuned(&self) -> Answer<Tuned> {
        self.tuning.clone().map(|job| self.results.ask(job)).unwrap_or_default()
    }

    /// The file of the tuned scorer.
    pub fn tuned_name(&self) -> String {
        self.tuning.as_ref().map(|job| job.path.display().to_string()).unwrap_or_default()
    }

    fn require_tuned(&self) -> Result<Arc<Tuned>> {
        self.tuned().current().context("there is no tuned scorer yet")
    }

    /// Lists the held-out sentences that `sentences` picks from the tuning's result, under a filter called `name`.
    pub fn list_tuned(&mut self, name: &str, sentences: fn(&Tuned) -> &[usize]) -> Result<()> {
        let tuned = self.require_tuned()?;
        let treebank = self.require_treebank()?;
        let is_same_reading = self.tuning.as_ref().is_some_and(|job| job.basis.treebank.has_sentences_of(treebank));
        ensure!(is_same_reading, "the corpus has changed since the scorer was tuned");
        self.list_only(name, sentences(&tuned));
        Ok(())
    }

    pub fn adopt_tuned_scorer(&mut self) -> Result<()> {
        self.require_tuned()?;
        let name = self.tuned_name();
        self.scorers.forget(&name);
        self.switch_scorer(&name, false);
        self.messages.say("The header's F1 now includes sentences that the scorer was trained on");
        Ok(())
    }

    pub(in crate::workbench) fn take_in_tuned_scorer(&mut self) -> bool {
        if let Some(tuned) = self.tuning.clone().and_then(|job| self.results.take_if_new(job)) {
            let [before, after] = tuned.exact_f1;
            let name = self.tuned_name();
            self.messages.say(format!(
                "Wrote {name}: exact F1 on held-out sentences goes from {before:.1} to {after:.1}; Tuning in view ⟨view-annotate⟩ has more"
            ));
        }
        false
    }
}
