//! The three inputs that nearly every result has.

use std::sync::Arc;

use anyhow::Result;

use super::scorers::{Baseline, LazyScorer};
use crate::chart::Monitor;
use crate::eval::{Run, Treebank};
use crate::grammar::Grammar;
use crate::score::Scorer;
use crate::workbench::Workbench;
use crate::workbench::jobs::ByAddress;

/// The inputs on which nearly every job is based: sentences with their gold, a grammar and a scorer.
#[derive(Clone, PartialEq)]
pub struct Basis {
    pub treebank: ByAddress<Treebank>,
    pub grammar: ByAddress<Grammar>,
    pub scorer: ByAddress<LazyScorer>,
}

impl Basis {
    pub fn with_grammar(&self, grammar: &Arc<Grammar>) -> Self {
        Self { grammar: ByAddress::of(grammar), ..self.clone() }
    }

    /// This basis with the baseline's grammar or scorer in place of its own.
    pub fn before(&self, baseline: &Baseline) -> Self {
        match baseline {
            Baseline::Grammar(grammar) => self.with_grammar(grammar),
            Baseline::Scorer(scorer) => Self { scorer: scorer.clone(), ..self.clone() },
        }
    }

    pub fn has_sentences_of(&self, other: &Self) -> bool {
        self.treebank.has_sentences_of(&other.treebank)
    }

    pub fn load_scorer(&self) -> Result<Arc<dyn Scorer>> {
        self.scorer.for_grammar(&self.grammar)
    }

    /// Whether the scorer remembers a run of this grammar on these sentences, so that another takes almost no time.
    pub fn has_remembered_run(&self) -> bool {
        self.scorer
            .nearest_run(&self.treebank, &self.grammar)
            .is_some_and(|run| run.grammar.identity() == self.grammar.identity())
    }

    /// A run with the coverage, and with those predictions of an earlier run that still stand.
    pub fn run_coverage(&self, monitor: &Monitor) -> Result<Run> {
        let earlier = self.scorer.nearest_run(&self.treebank, &self.grammar);
        Run::new(Arc::clone(&self.treebank), Arc::clone(&self.grammar), earlier.as_deref(), monitor)
    }

    /// The run with every prediction.
    pub fn run_predictions(&self, monitor: &Monitor) -> Result<Run> {
        self.run_coverage(monitor)?.scored(&*self.load_scorer()?, monitor)
    }
}

impl Workbench {
    /// The present grammar and scorer on some sentences. There is none without a valid grammar.
    pub(in crate::workbench) fn basis_for(&self, treebank: &Arc<Treebank>) -> Option<Basis> {
        Some(Basis {
            treebank: ByAddress::of(treebank),
            grammar: ByAddress::of(self.grammar()?),
            scorer: ByAddress::of(self.scorers.current()),
        })
    }

    /// The present grammar and scorer on the corpus, once that has been read.
    pub(in crate::workbench) fn basis(&self) -> Option<Basis> {
        self.basis_for(self.treebank()?)
    }
}
