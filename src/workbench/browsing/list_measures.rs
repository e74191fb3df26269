//! Figures for each sentence that are worked out only while the list filters or sorts by them.

use std::sync::Arc;

use anyhow::Result;

use crate::corpus::Corpus;
use crate::explain::gold_behind;
use crate::grammar::Grammar;
use crate::parse::Predictor;
use crate::workbench::jobs::{ByAddress, Job, JobContext};
use crate::workbench::scoring::{Basis, LazyScorer};

/// A number for each sentence that has one, by its position in the corpus.
pub type Margins = Vec<Option<f32>>;

/// Finds by how much each sentence's best tree beats the next. Gold has no part in that, so annotating does not
/// start it again.
#[derive(Clone, PartialEq)]
pub struct FindLeads {
    corpus: ByAddress<Corpus>,
    grammar: ByAddress<Grammar>,
    scorer: ByAddress<LazyScorer>,
}

impl FindLeads {
    pub fn new(basis: &Basis) -> Self {
        Self {
            corpus: ByAddress::of(&basis.treebank.corpus),
            grammar: basis.grammar.clone(),
            scorer: basis.scorer.clone(),
        }
    }
}

impl Job for FindLeads {
    type Output = Margins;

    fn run(&self, context: &JobContext<Margins>) -> Result<Margins> {
        context.monitor.start(self.corpus.sentences.len());
        Predictor::new(&self.grammar, &*self.scorer.load()?).margins(&self.corpus.sentences, context.monitor)
    }

    fn activity(&self) -> &'static str {
        "margins"
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.corpus == newer.corpus && self.scorer == newer.scorer
    }
}

/// Finds by how much each mis-parse's best tree beats its gold one.
#[derive(Clone, PartialEq)]
pub struct FindGoldBehind(pub Basis);

impl Job for FindGoldBehind {
    type Output = Margins;

    fn run(&self, context: &JobContext<Margins>) -> Result<Margins> {
        let run = self.0.run_predictions(context.monitor)?;
        context.monitor.start(run.treebank.len());
        gold_behind(&run, &*self.0.load_scorer()?, context.monitor)
    }

    fn activity(&self) -> &'static str {
        "margins"
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.0.has_sentences_of(&newer.0) && self.0.scorer == newer.0.scorer
    }
}

/// Finds the sentences that two scorers parse differently.
#[derive(Clone, PartialEq)]
pub struct FindDisagreements {
    pub basis: Basis,
    pub rival: ByAddress<LazyScorer>,
}

impl Job for FindDisagreements {
    type Output = Vec<usize>;

    fn run(&self, context: &JobContext<Vec<usize>>) -> Result<Vec<usize>> {
        let rival =
            Arc::new(Basis { scorer: self.rival.clone(), ..self.basis.clone() }.run_predictions(context.monitor)?);
        self.rival.remember(&rival);
        Ok(self.basis.run_predictions(context.monitor)?.disagreements(&rival))
    }

    fn activity(&self) -> &'static str {
        "second scorer"
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.basis.has_sentences_of(&newer.basis) && self.basis.scorer == newer.basis.scorer
    }
}
