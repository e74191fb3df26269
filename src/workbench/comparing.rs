//! Two points of the history, compared on the whole corpus.

use std::sync::Arc;

use super::evaluation::Evaluation;
use super::scene::{Scene, View};
use super::slot::Slot;
use crate::eval::{Comparison, Run};
use crate::grammar::GrammarFile;

#[derive(Default)]
pub struct Comparing {
    pub comparison: Option<Comparison>,
    slot: Slot<Comparison>,
}

impl Comparing {
    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation) {
        let Some(run) = evaluation.scored_run().filter(|_| scene.view == View::History).cloned() else {
            return self.slot.cancel();
        };
        let history = &scene.draft.history;
        let Some(((name, old), new)) = history.old_side().zip(history.revisions.get(history.selected())) else {
            return *self = Self::default();
        };
        if self.slot.is_stale((scene.epoch(), &name, history.selected())) {
            let new_name = format!("#{}", history.selected() + 1);
            let (files, scorer) =
                ([GrammarFile::unsaved(&name, old), GrammarFile::unsaved(&new_name, &new.text)], scene.scorer());
            self.comparison = None;
            self.slot.compute(scene.desk, "", move |watch| {
                let evaluate = |file: &GrammarFile| {
                    let grammar = Arc::new(file.compile()?);
                    let scorer = scorer.for_grammar(&grammar)?;
                    Run::new(Arc::clone(&run.treebank), grammar, Some(&run), watch)?.scored(&*scorer, watch)
                };
                Comparison::new(&evaluate(&files[0])?, &evaluate(&files[1])?, watch)
            });
        }
        self.slot.deliver(scene.desk, &mut self.comparison);
    }
}
