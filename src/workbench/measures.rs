//! Figures for each sentence that are worked out only while the list filters or sorts by them.

use std::sync::Arc;

use super::evaluation::Evaluation;
use super::filter::{Filter, Sort};
use super::scene::{Epoch, Scene};
use super::slot::Slot;
use crate::eval::Run;
use crate::explain::gold_behind;
use crate::parse::Predictor;

#[derive(Default)]
pub struct Measures {
    /// The rival scorer's run, and the sentences that it parses otherwise.
    rival: Option<(Arc<Run>, Vec<usize>)>,
    /// What a sort goes by, for each sentence.
    margins: Option<(Sort, Vec<Option<f32>>)>,
    /// The versions of the corpus and the scorer that they are of.
    basis: (u64, u64),
    comparing: Slot<(Arc<Run>, Vec<usize>)>,
    measuring: Slot<(Sort, Vec<Option<f32>>)>,
}

impl Measures {
    pub fn disagreements(&self) -> &[usize] {
        self.rival.as_ref().map_or(&[], |(_, sentences)| sentences)
    }

    /// By how much the best tree beats the next or the gold one, whichever `sort` goes by.
    pub fn margin(&self, sort: Sort, index: usize) -> Option<f32> {
        *self.margins.as_ref().filter(|(of, _)| *of == sort)?.1.get(index)?
    }

    pub(super) fn has_order(&self, sort: Sort) -> bool {
        self.margins.as_ref().is_some_and(|(of, _)| *of == sort)
    }

    /// Says whether any has changed.
    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation, (filter, sort): (&Filter, Sort)) -> bool {
        let basis = (scene.epoch().corpus, scene.epoch().scorer);
        if basis != self.basis {
            *self = Self { basis, ..Self::default() };
        }
        let Some(run) = evaluation.scored_run().filter(|run| run.grammar.has_roles()) else {
            self.comparing.cancel();
            self.measuring.cancel();
            return false;
        };
        if *filter == Filter::Disagreeing && self.comparing.is_stale(scene.epoch()) {
            let (run, scorer) = (Arc::clone(run), Arc::clone(&scene.scorers.rival));
            let earlier = self.rival.as_ref().map(|(run, _)| run).or(evaluation.of_rival.as_ref()).cloned();
            self.comparing.compute(scene.desk, "second scorer", move |watch| {
                let rival = Run::new(Arc::clone(&run.treebank), Arc::clone(&run.grammar), earlier.as_deref(), watch)?
                    .scored(&*scorer.load()?, watch)?;
                let disagreements = run.disagreements(&rival);
                Ok((Arc::new(rival), disagreements))
            });
        }
        if matches!(sort, Sort::Margin | Sort::Behind)
            && self.measuring.is_stale((
                Epoch { gold: if sort == Sort::Margin { 0 } else { scene.epoch().gold }, ..scene.epoch() },
                sort as u8,
            ))
        {
            let (run, scorer) = (Arc::clone(run), scene.scorer());
            self.measuring.compute(scene.desk, "margins", move |watch| {
                watch.start(run.treebank.len());
                let margins = match sort {
                    Sort::Behind => gold_behind(&run, &*scorer.load()?, watch),
                    _ => Predictor::new(&run.grammar, &*scorer.load()?).margins(run.treebank.sentences(), watch),
                };
                Ok((sort, margins?))
            });
        }
        self.comparing.deliver(scene.desk, &mut self.rival) | self.measuring.deliver(scene.desk, &mut self.margins)
    }
}
