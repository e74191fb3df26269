//! The state of bunsetsu dependency parsing.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::scene::{Scene, View};
use super::slot::Slot;
use crate::corpus::Sentence;
use crate::dependency::{self, Accuracy, Decision, Model, Tree};
use crate::eval::Status;

enum News {
    Model(Arc<Model>),
    Trees(Vec<Tree>, Accuracy),
}

#[derive(Default)]
pub struct Arcs {
    /// A file, if not the built-in parser.
    pub(super) model_name: Option<String>,
    model: Option<Arc<Model>>,
    /// For each sentence of the corpus.
    pub(super) trees: Arc<Vec<Tree>>,
    pub accuracy: Option<Accuracy>,
    /// The steps of the selected sentence at which the user overrules the parser.
    pub(super) forced: Vec<usize>,
    pub tree: Tree,
    pub decisions: Vec<Decision>,
    slot: Slot<News>,
}

impl Arcs {
    pub(super) fn new(model_name: Option<String>) -> Self {
        Self { model_name, ..Self::default() }
    }

    pub(super) fn status(&self, sentence: &Sentence, index: usize) -> Option<Status> {
        let (tree, gold) = (self.trees.get(index)?, sentence.japanese.as_deref()?);
        Some(match tree.hits(gold).all(|hit| hit) {
            _ if !gold.is_annotated() => Status::Unannotated,
            true => Status::Correct,
            false => Status::MisParsed,
        })
    }

    /// Takes the other transition at a step, or gives the choice back to the parser.
    pub fn force(&mut self, step: usize) -> Result<()> {
        ensure!(
            self.decisions.get(step).is_some_and(|decision| decision.scores.is_some()),
            "there is no choice at this step; ← and → go to one that has two scores"
        );
        let was_forced = self.forced.contains(&step);
        self.forced.retain(|&earlier| earlier < step);
        self.forced.extend((!was_forced).then_some(step));
        Ok(())
    }

    /// Parses the whole corpus.
    pub(super) fn refresh(&mut self, scene: Scene) {
        if let Some(treebank) = scene.corpora.treebank.clone().filter(|_| scene.view == View::Arcs)
            && treebank.sentences().iter().all(|sentence| sentence.japanese.is_some())
            && self.slot.is_stale(())
        {
            let name = self.model_name.clone();
            self.slot.start(scene.desk, "", move |post| {
                let model = Arc::new(Model::open(name.as_deref())?);
                post.send(News::Model(Arc::clone(&model)));
                let sentences = dependency::chunked(treebank.sentences())?;
                let trees = model.parse_all(&sentences);
                let accuracy = Accuracy::of(sentences.iter().map(|(_, japanese)| *japanese).zip(&trees));
                post.send(News::Trees(trees, accuracy));
                Ok(())
            });
        }
        for news in self.slot.receive(scene.desk) {
            match news {
                News::Model(model) => self.model = Some(model),
                News::Trees(trees, accuracy) => (self.trees, self.accuracy) = (Arc::new(trees), Some(accuracy)),
            }
        }
    }

    /// Takes well under a millisecond, and so needs no job.
    pub(super) fn trace(&mut self, selected: Option<&Sentence>) {
        let traced = selected
            .zip(self.model.as_ref())
            .and_then(|(sentence, model)| Some(model.trace(sentence, sentence.japanese.as_ref()?, &self.forced)));
        (self.tree, self.decisions) = traced.unwrap_or_default();
    }
}
