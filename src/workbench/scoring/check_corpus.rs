//! The check corpus: a second corpus, which is only measured. Nothing is ever chosen by it.

use std::sync::Arc;

use anyhow::Result;

use super::basis::Basis;
use super::scorers::Baseline;
use crate::corpus::ReadOptions;
use crate::eval::Figures;
use crate::grammar::Grammar;
use crate::workbench::corpus::ReadCorpus;
use crate::workbench::jobs::{Answer, ByAddress, Job, JobContext, JobRunner};
use crate::workbench::{Workbench, corpus_name};

/// The figures of the check corpus.
pub struct CheckFigures {
    pub figures: Figures,
    /// The figures under the grammar before the last edit.
    pub before: Option<Figures>,
}

#[derive(Clone, PartialEq)]
struct MeasureCheckCorpus {
    basis: Basis,
    earlier_grammar: Option<ByAddress<Grammar>>,
}

impl Job for MeasureCheckCorpus {
    type Output = CheckFigures;

    fn run(&self, context: &JobContext<CheckFigures>) -> Result<CheckFigures> {
        let measure = |basis: &Basis| {
            let run = Arc::new(basis.run_predictions(context.monitor)?);
            basis.scorer.remember(&run);
            anyhow::Ok(Figures::of(&run))
        };
        let before = match &self.earlier_grammar {
            Some(grammar) => Some(measure(&self.basis.with_grammar(grammar))?),
            None => None,
        };
        Ok(CheckFigures { figures: measure(&self.basis)?, before })
    }

    fn activity(&self) -> &'static str {
        "checking"
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.basis.treebank == newer.basis.treebank && self.basis.scorer == newer.basis.scorer
    }
}

impl Workbench {
    pub fn has_check(&self) -> bool {
        !self.sources.check.is_empty()
    }

    /// The job that reads the check corpus. The working corpus's format and column are not assumed to hold for it.
    fn read_check(&self) -> Option<ReadCorpus<MeasureCheckCorpus>> {
        let ReadOptions { strict, encoding, .. } = self.sources.read;
        let read = ReadOptions { strict, encoding, ..ReadOptions::default() };
        if self.has_check() { Some(self.read_corpus(&self.sources.check, read)) } else { None }
    }

    /// The present grammar and scorer on the check corpus.
    pub(in crate::workbench) fn check_basis(&self) -> Option<Basis> {
        let reading = self.results.ask(self.read_check()?).shown()?;
        let corpus = ByAddress::of(reading.as_ref().as_ref().ok()?);
        let treebank =
            self.results.remember((corpus, self.keys()), |(corpus, _)| self.sentences.treebank_of(Arc::clone(corpus)));
        self.basis_for(&treebank)
    }

    /// The figures of the check corpus. They are worked out only once the working corpus is done.
    pub fn check_figures(&self) -> Answer<CheckFigures> {
        let Some(basis) = self.check_basis() else { return Answer::default() };
        let evaluation = self.evaluation();
        // A grammar that was too costly to score on the working corpus is not tried here.
        let is_affordable = evaluation.shown().is_some_and(|evaluation| evaluation.has_scored_baseline());
        let earlier_grammar = match &self.baseline {
            Some(Baseline::Grammar(grammar)) if is_affordable => Some(grammar.clone()),
            _ => None,
        };
        self.results.ask_when(evaluation.finished().is_some(), MeasureCheckCorpus { basis, earlier_grammar })
    }

    /// A warning if what the last edit gained on the working corpus does not carry over to the check corpus.
    pub fn check_warning(&self) -> Option<String> {
        let checked = self.check_figures().current()?;
        let evaluation = self.evaluation().current()?;
        let working_gains = evaluation.figures.since(evaluation.before.as_ref()?.figures);
        let check_gains = checked.figures.since(checked.before?);
        Some(format!(
            "The last edit {}",
            working_gains.fails_to_carry_over(check_gains, &corpus_name(&self.sources.check))?
        ))
    }

    /// Makes these files the check corpus. With no names, there is none from now on.
    pub fn set_check_corpus(&mut self, names: Vec<String>) -> Result<()> {
        for name in &names {
            crate::corpus::check_exists(name)?;
        }
        self.draft.history_mut().forget_check();
        self.sources.check = names;
        Ok(())
    }

    pub(in crate::workbench) fn take_in_check(&mut self) -> bool {
        match self.read_check().and_then(|job| self.results.take_if_new(job)).as_deref() {
            Some(Ok(corpus)) => self.report_reading(corpus),
            Some(Err(cause)) => self.messages.complain(cause),
            None => {}
        }
        if let Some(checked) = self.check_figures().current() {
            self.draft.history_mut().record_check_figures(checked.figures);
        }
        false
    }
}
