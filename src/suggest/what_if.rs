//! What a suggestion would do to the corpus, before it is taken.

use std::sync::Arc;

use anyhow::Result;

use super::Suggestion;
use crate::chart::{Count, Monitor};
use crate::eval::{Ambiguity, Changes, Run};
use crate::score::Scorer;

/// Ambiguity is measured on about this many sentences, evenly spaced.
const AMBIGUITY_SAMPLE: usize = 400;

/// What adding one rule does to accuracy and ambiguity.
#[derive(Clone, PartialEq, Debug)]
pub struct Effect {
    /// In points of exact F1; `None` where there is no F1.
    pub f1_change: Option<f64>,
    /// The correct parses that it breaks, and the wrong ones that it mends.
    pub broken: Vec<usize>,
    pub mended: Vec<usize>,
    /// The factor by which the number of derivations grows, as a geometric mean.
    pub ambiguity: f64,
}

/// Measures the [`Effect`] of suggestions on one run. It counts the sample's present derivations only once.
pub struct WhatIf<'a> {
    run: &'a Run,
    scorer: &'a dyn Scorer,
    sample: Vec<usize>,
    counts: Vec<Count>,
}

impl<'a> WhatIf<'a> {
    /// `run` must be scored, by `scorer`.
    pub fn new(run: &'a Run, scorer: &'a dyn Scorer, monitor: &Monitor) -> Result<Self> {
        let size = run.treebank.len();
        let sample: Vec<usize> = (0..size).step_by(size.div_ceil(AMBIGUITY_SAMPLE).max(1)).collect();
        Ok(Self { run, scorer, counts: Ambiguity::counts(&run.treebank, &run.grammar, &sample, monitor)?, sample })
    }

    pub fn effect(&self, suggestion: &Suggestion, monitor: &Monitor) -> Result<Effect> {
        let after = if self.run.grammar.has_roles() {
            Some(with_rule(self.run, suggestion, self.scorer, monitor)?)
        } else {
            None
        };
        let changes = after.as_ref().map(|after| Changes::between(self.run, after)).unwrap_or_default();
        let counts = Ambiguity::counts(&self.run.treebank, &suggestion.grammar, &self.sample, monitor)?;
        Ok(Effect {
            f1_change: after.and_then(|after| Some(after.exact_f1()? - self.run.exact_f1()?)),
            broken: changes.newly_wrong,
            mended: changes.newly_right,
            ambiguity: Ambiguity::between(&self.sample, &self.counts, &counts).growth,
        })
    }
}

/// The scored run of the grammar with the suggested rule.
pub fn with_rule(run: &Run, suggestion: &Suggestion, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Run> {
    run.with_grammar(Arc::clone(&suggestion.grammar), scorer, monitor)
}
