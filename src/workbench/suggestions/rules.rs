//! Rules for underivable sentences.

use std::sync::Arc;

use crate::chart::Derivation;
use crate::eval::Run;
use crate::suggest::{self, Effect, Options, Ranking, Suggestion, Suggestions, WhatIf};
use crate::workbench::corpora::Row;
use crate::workbench::evaluation::Evaluation;
use crate::workbench::scene::Scene;
use crate::workbench::slot::Slot;

const LIMIT: usize = 15;

type RowOf = fn(usize) -> Row;

#[derive(Default)]
pub struct Rules {
    pub ranking: Ranking,
    pub found: Option<Arc<Suggestions>>,
    /// The run whose sentences they gain, and the row of each of those.
    source: Option<(Arc<Run>, RowOf)>,
    /// On the corpus, for the first so many.
    pub effects: Vec<Effect>,
    searching: Slot<Arc<Suggestions>>,
    trying: Slot<Effect>,
}

impl Rules {
    pub fn get(&self, rank: usize) -> Option<&Suggestion> {
        self.found.as_ref()?.ranked.get(rank)
    }

    /// A sentence that a rule gains, `preferred` if it can be, and its tree.
    pub fn example(&self, rank: usize, preferred: Option<Row>) -> Option<(Row, Derivation)> {
        let ((run, row), suggestion) = (self.source.as_ref()?, self.get(rank)?);
        let preferred = suggestion.gained.iter().copied().find(|&index| Some(row(index)) == preferred);
        suggestion.example(run, preferred).map(|(index, tree)| (row(index), tree))
    }

    /// `wanted` holds the one sentence to be mended, if there is one. Says whether a new search has begun.
    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation, wanted: Option<Option<Row>>) -> bool {
        let Some((corpus, only)) = evaluation.current_run().zip(wanted) else {
            self.found.take_if(|_| evaluation.current_run().is_none());
            self.trying.cancel();
            self.searching.cancel();
            return false;
        };
        let located =
            only.and_then(|row| evaluation.locate(row)).filter(|(run, _)| Arc::ptr_eq(&run.grammar, &corpus.grammar));
        let (run, index) = located.map_or((corpus, None), |(run, index)| (run, Some(index)));
        let key = (scene.epoch(), self.ranking.name(), only, index);
        let is_new = self.searching.is_stale(key);
        if is_new {
            self.trying.cancel();
            let row: RowOf = if Arc::ptr_eq(run, corpus) { Row::Corpus } else { Row::Own };
            (self.found, self.effects, self.source) = (None, Vec::new(), Some((Arc::clone(run), row)));
            let (run, options) = (Arc::clone(run), Options { ranking: self.ranking, limit: LIMIT, only: index });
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
        is_new
    }
}
