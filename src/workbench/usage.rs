//! What each rule is worth to the corpus.

use std::sync::Arc;

use super::evaluation::Evaluation;
use super::scene::{Scene, View};
use super::slot::Slot;
use crate::chart::Watch;
use crate::eval::{RuleUsage, rule_usage};
use crate::grammar::Grammar;

#[derive(Default)]
pub struct Usage {
    /// With the grammar whose rules it is about.
    pub rules: Option<(Arc<Grammar>, Vec<RuleUsage>)>,
    trying: Slot<(Arc<Grammar>, Vec<RuleUsage>)>,
}

impl Usage {
    pub fn progress(&self) -> Option<(usize, usize)> {
        self.trying.watch().map(Watch::progress)
    }

    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation) {
        let Some(run) = evaluation.current_run().cloned() else { return self.trying.cancel() };
        if scene.view == View::Rules && self.trying.is_stale(scene.epoch()) {
            self.trying.compute(scene.desk, "", move |watch| Ok((Arc::clone(&run.grammar), rule_usage(&run, watch)?)));
        }
        self.trying.deliver(scene.desk, &mut self.rules);
    }
}
