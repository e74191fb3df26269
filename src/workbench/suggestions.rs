//! Suggested rules and what each would do, kept up to date while they are on the screen.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::corpora::Row;
use super::draft::Draft;
use super::evaluation::Evaluation;
use super::scene::Scene;
use super::slot::Slot;
use crate::chart::Derivation;
use crate::eval::Status;
use crate::grammar::{Rule, edit};
use crate::suggest::{self, Effect, Options, Ranking, Suggestion, Suggestions, WhatIf};

const LIMIT: usize = 15;

#[derive(Default)]
pub struct Suggesting {
    pub is_wanted: bool,
    /// Whether the selected one's tree is to be shown in place of the sentence's own.
    pub is_previewing: bool,
    pub ranking: Ranking,
    /// The one sentence that the rules are to mend.
    pub only: Option<usize>,
    pub found: Option<Arc<Suggestions>>,
    /// For the first so many of them.
    pub effects: Vec<Effect>,
    pub cursor: usize,
    searching: Slot<Arc<Suggestions>>,
    trying: Slot<Effect>,
}

impl Suggesting {
    pub fn selected(&self) -> Option<&Suggestion> {
        self.found.as_ref()?.ranked.get(self.cursor)
    }

    /// Asks for rules: for the sentence if it is underivable, else for the whole corpus.
    pub fn ask(&mut self, row: Option<Row>, evaluation: &Evaluation) {
        self.is_wanted = true;
        self.only = match row {
            Some(row @ Row::Corpus(index)) if evaluation.status(row) == Some(Status::Underivable) => Some(index),
            _ => None,
        };
    }

    /// A sentence that the selected suggestion gains, `preferred` if it can be, and its tree.
    pub fn tree(&self, preferred: Option<Row>, evaluation: &Evaluation) -> Option<(usize, Derivation)> {
        let preferred = if let Some(Row::Corpus(index)) = preferred { Some(index) } else { None };
        self.selected()?.example(evaluation.run.as_ref()?, preferred)
    }

    /// Puts the selected suggestion into the grammar's text.
    pub fn take(&mut self, draft: &mut Draft) -> Result<Rule> {
        ensure!(!draft.is_invalid(), "mend the grammar's errors first");
        let rule = self.selected().context("there is no suggestion to take")?.rule.clone();
        draft.edit(edit::insert_rule(draft.text(), &rule, None)?);
        // At once, so that a second key press cannot take the same rule again.
        (self.found, self.only) = (None, None);
        Ok(rule)
    }

    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation) {
        let Some(run) = evaluation.current_run().filter(|_| self.is_wanted && !scene.draft.is_compiling()).cloned()
        else {
            self.found.take_if(|_| evaluation.current_run().is_none());
            self.trying.cancel();
            return self.searching.cancel();
        };
        self.only = self.only.filter(|&only| run.verdicts[only].is_underivable());
        let (options, key) = (
            Options { ranking: self.ranking, limit: LIMIT, only: self.only },
            (scene.epoch(), self.ranking.name(), self.only),
        );
        if self.searching.is_stale(key) {
            self.trying.cancel();
            (self.found, self.effects, self.cursor) = (None, Vec::new(), 0);
            self.searching.compute(scene.desk, "", move |watch| suggest::suggest(&run, options, watch).map(Arc::new));
        }
        self.searching.deliver(scene.desk, &mut self.found);
        if let Some((run, found)) = evaluation.scored_run().cloned().zip(self.found.clone())
            && self.trying.is_stale((key, Arc::as_ptr(&found)))
        {
            let (scorer, known) = (scene.scorer(), self.effects.len());
            self.trying.start(scene.desk, "", move |post| {
                let scorer = scorer.for_grammar(&run.grammar)?;
                let what_if = WhatIf::new(&run, &*scorer, &post.watch)?;
                let mut rest = found.ranked.iter().skip(known);
                rest.try_for_each(|suggestion| what_if.effect(suggestion, &post.watch).map(|effect| post.send(effect)))
            });
        }
        self.effects.extend(self.trying.receive(scene.desk));
    }
}
