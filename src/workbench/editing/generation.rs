//! What the grammar allows: its sentences, or the bracketings that one coordination rule adds.

use std::sync::Arc;

use anyhow::Result;

use crate::corpus::{Coordination, Sentence};
use crate::generate::{self, GenerationRequest};
use crate::workbench::Workbench;
use crate::workbench::jobs::{Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;

/// How many sentences are asked for, and the most tokens that each may have.
const COUNT: usize = 100;
const MAX_LENGTH: usize = 30;

/// A sentence that the grammar allows, with the coordinations that it gives it. A plain grammar gives none.
pub struct GeneratedSentence {
    pub sentence: Sentence,
    pub lists: Vec<Coordination>,
}

#[derive(Clone, PartialEq)]
struct Generate {
    basis: Basis,
    /// The position of the rule that each sentence is to use.
    rule: Option<usize>,
    seed: u64,
}

impl Job for Generate {
    type Output = Vec<GeneratedSentence>;

    fn run(&self, context: &JobContext<Self::Output>) -> Result<Self::Output> {
        let Basis { treebank, grammar, scorer } = &self.basis;
        if !grammar.has_roles() {
            let request = GenerationRequest { count: COUNT, max_length: MAX_LENGTH, seed: self.seed };
            let generated = generate::sentences(grammar, self.rule, Some(treebank), request, context.monitor)?;
            let without_lists = |sentence| GeneratedSentence { sentence, lists: Vec::new() };
            return Ok(generated.sentences.into_iter().map(without_lists).collect());
        }
        // The `*` of a coordination grammar matches anything, so its sentences would say nothing.
        let Some(rule) = self.rule else { return Ok(Vec::new()) };
        let allowed =
            generate::newly_allowed(grammar, rule, treebank, &*scorer.load()?, COUNT, MAX_LENGTH, context.monitor)?;
        let mut generated = Vec::new();
        for found in allowed.found {
            let sentence = treebank.sentence(found.sentence).clone();
            generated.push(GeneratedSentence { sentence, lists: found.coordinations });
        }
        Ok(generated)
    }

    fn activity(&self) -> &'static str {
        "generating"
    }
}

impl Workbench {
    /// Sentences that the grammar allows, once they are known. `rule` is the position of a rule that each is to use.
    pub fn generated(&self, rule: Option<usize>, seed: u64) -> Option<Arc<Vec<GeneratedSentence>>> {
        self.results.ask(Generate { basis: self.basis()?, rule, seed }).current()
    }
}
