//! A second corpus, which is only measured. Nothing is ever chosen by it.

use std::sync::Arc;

use super::evaluation::Evaluation;
use super::scene::Scene;
use super::slot::Slot;
use crate::corpus::{Corpus, ReadOptions};
use crate::eval::{Figures, Run, Treebank};

pub struct Checked {
    pub run: Arc<Run>,
    pub figures: Figures,
    /// Under the grammar before the last edit.
    pub before: Option<Figures>,
}

#[derive(Default)]
pub struct Checking {
    /// Empty if there is no such corpus.
    pub names: Vec<String>,
    pub checked: Option<Checked>,
    /// Whether that is of the present grammar and scorer.
    is_current: bool,
    treebank: Option<Arc<Treebank>>,
    /// The version of the scorer that it is of.
    scorer: u64,
    reading: Slot<Arc<Treebank>>,
    measuring: Slot<Checked>,
}

impl Checking {
    pub fn new(names: Vec<String>) -> Self {
        Self { names, ..Self::default() }
    }

    pub fn current(&self) -> Option<&Checked> {
        self.checked.as_ref().filter(|_| self.is_current)
    }

    /// What the last edit gained on the working corpus and lost on this one, if anything.
    pub fn warning(&self, evaluation: &Evaluation) -> Option<String> {
        let checked = self.current()?;
        let (here, there) =
            (evaluation.figures?.since(evaluation.baseline_figures?), checked.figures.since(checked.before?));
        Some(format!("The last edit {}", here.fails_to_carry_over(there, &super::corpus_name(&self.names))?))
    }

    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation) {
        if self.names.is_empty() {
            return;
        }
        let keys = scene.corpora.keys;
        if self.reading.is_stale(keys.name()) {
            let (names, tagger) = (self.names.clone(), Arc::clone(&scene.scorers.tagger));
            let read = ReadOptions {
                strict: scene.corpora.read.strict,
                encoding: scene.corpora.read.encoding,
                ..ReadOptions::default()
            };
            (self.treebank, self.checked) = (None, None);
            self.reading.compute(scene.desk, "loading", move |_| {
                Ok(Arc::new(Treebank::new(Corpus::load(&names, read)?, keys).with_tagger(tagger)))
            });
        }
        if self.reading.deliver(scene.desk, &mut self.treebank) {
            self.treebank.iter().for_each(|treebank| super::corpora::report(&treebank.corpus, scene.desk));
        }
        let Some((treebank, run)) = self.treebank.clone().zip(evaluation.scored_run()) else {
            self.is_current = false;
            return self.measuring.cancel();
        };
        if self.measuring.is_stale((scene.epoch().grammar, scene.epoch().scorer, Arc::as_ptr(&treebank))) {
            self.checked.take_if(|_| self.scorer != scene.epoch().scorer);
            let (earlier, scorer) = (self.checked.as_ref().map(|checked| Arc::clone(&checked.run)), scene.scorer());
            let (grammar, old) = (Arc::clone(&run.grammar), evaluation.earlier_grammar());
            self.scorer = scene.epoch().scorer;
            self.measuring.compute(scene.desk, "checking", move |watch| {
                let under = |grammar: Arc<_>| {
                    let scorer = scorer.for_grammar(&grammar)?;
                    Run::new(Arc::clone(&treebank), grammar, earlier.as_deref(), watch)?.scored(&*scorer, watch)
                };
                let (run, before) = (under(grammar)?, old.map(under).transpose()?);
                Ok(Checked { figures: Figures::of(&run), run: Arc::new(run), before: before.as_ref().map(Figures::of) })
            });
        }
        self.measuring.deliver(scene.desk, &mut self.checked);
        self.is_current = !self.measuring.is_running()
            && self.checked.as_ref().is_some_and(|checked| Arc::ptr_eq(&checked.run.grammar, &run.grammar));
    }
}
