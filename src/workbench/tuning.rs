//! Fine-tuning the scorer in the background.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::desk::Desk;
use super::evaluation::Evaluation;
use super::scene::Scene;
use super::scorers::Scorers;
use super::slot::Slot;
use crate::train::{self, Tuned};

#[derive(Default)]
pub struct Tuning {
    /// With the model's file.
    pub result: Option<(String, Tuned)>,
    slot: Slot<(String, Tuned)>,
}

impl Tuning {
    pub fn progress(&self) -> Option<(usize, usize)> {
        self.slot.watch().map(crate::chart::Watch::progress)
    }

    pub(super) fn start(&mut self, path: PathBuf, scene: Scene, evaluation: &Evaluation) -> Result<()> {
        ensure!(!self.slot.is_running(), "the scorer is being tuned already");
        let (run, scorer) =
            (evaluation.current_run().cloned().context("the corpus is still being read")?, scene.scorer());
        self.result = None;
        self.slot.compute(scene.desk, "tuning", move |watch| {
            Ok((path.to_string_lossy().into_owned(), train::tune(&run, (&scorer.name, &scorer.options), &path, watch)?))
        });
        Ok(())
    }

    pub fn adopt(&self, scorers: &mut Scorers, desk: &Desk) -> Result<()> {
        let (name, _) = self.result.as_ref().context("there is no tuned scorer yet")?;
        scorers.forget(name);
        scorers.switch(name, desk);
        desk.say("The header's F1 now includes sentences that the scorer was trained on");
        Ok(())
    }

    pub(super) fn refresh(&mut self, desk: &Desk) {
        if self.slot.deliver(desk, &mut self.result)
            && let Some((name, Tuned { exact_f1: [before, after], .. })) = &self.result
        {
            desk.say(format!("Wrote {name}: exact F1 on held-out sentences goes from {before:.1} to {after:.1}; Tuning in view 6 has more"));
        }
    }
}
