//! The state of the two other parsers' views: word by word, and bunsetsu dependencies.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::jobs::Slot;
use super::{View, Workbench};
use crate::corpus::Sentence;
use crate::dependency::{self, Accuracy, Decision, Model, Tree};
use crate::eval::Status;
use crate::incremental::{self, Parser, Step, Theorem};
use crate::score::Language;

#[derive(Default)]
pub struct Words {
    pub theorem: Theorem,
    /// What the user is typing, which the view follows in place of the selected sentence.
    pub typed: Option<Sentence>,
    /// The categories that may come first.
    pub first: Vec<String>,
    /// For the first so many words.
    pub steps: Vec<Step>,
}

impl Words {
    pub(super) fn length(&self, selected: Option<&Sentence>) -> usize {
        self.typed.as_ref().or(selected).map_or(0, Sentence::len)
    }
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
}

impl Workbench {
    /// Has the word-by-word view follow a line that is being typed, or stop following.
    pub fn follow_typing(&mut self, line: Option<&str>) {
        self.words.typed = line.zip(self.grammar.as_deref()).map(|(line, grammar)| {
            let whole = incremental::sentence(line, grammar);
            // A half-typed word is not yet a reason for the sentence to die.
            let is_half_typed = grammar.unknown_tokens(&whole).any(|token| token + 1 == whole.len());
            if is_half_typed {
                incremental::sentence(line.trim_end_matches(|c: char| !c.is_whitespace()), grammar)
            } else {
                whole
            }
        });
        self.step = None;
    }

    /// Takes the other transition at the current step, or gives the choice back to the parser.
    pub fn force_transition(&mut self) -> Result<()> {
        let step = self.step();
        let decision = self.arcs.decisions.get(step);
        ensure!(
            decision.is_some_and(|decision| decision.scores.is_some()),
            "there is no choice at this step; ← and → go to one that has two scores"
        );
        let was_forced = self.arcs.forced.contains(&step);
        self.arcs.forced.retain(|&earlier| earlier < step);
        self.arcs.forced.extend((!was_forced).then_some(step));
        Ok(())
    }

    pub(super) fn refresh_parsers(&mut self) {
        match self.view {
            View::Words => self.refresh_words(),
            View::Arcs => self.refresh_arcs(),
            _ => self.jobs.cancel(Slot::Words),
        }
    }

    fn refresh_words(&mut self) {
        let Some((sentence, grammar)) =
            self.words.typed.as_ref().or(self.selected()).cloned().zip(self.grammar.clone())
        else {
            return;
        };
        let theorem = self.words.theorem;
        if self.jobs.is_stale(Slot::Words, (self.epoch, theorem.name(), sentence.content_hash())) {
            // While typing, the steps of the words that stay are good until new ones replace them.
            let same =
                self.words.steps.iter().zip(&sentence.tokens).take_while(|(step, word)| step.word == **word).count();
            self.words.steps.truncate(if self.words.typed.is_some() { same } else { 0 });
            let tagger = Arc::clone(&self.scorers.tagger);
            let language = Language::of(
                self.treebank
                    .as_ref()
                    .filter(|_| self.words.typed.is_none())
                    .map_or(std::slice::from_ref(&sentence), |treebank| treebank.sentences()),
            );
            self.jobs.start(Slot::Words, move |post| {
                tagger.provide(grammar.uses_tags().then_some(&sentence), language)?;
                let mut parser = Parser::new(&grammar, theorem, incremental::DEFAULT_LIMIT);
                let first = parser.first();
                post.send(move |workbench| workbench.words.first = first);
                for token in 0..sentence.len() {
                    post.watch.check()?;
                    let step = parser.push(&sentence.tokens[token], sentence.any_tag(token));
                    post.send(move |workbench| match workbench.words.steps.get_mut(token) {
                        Some(old) => *old = step,
                        None => workbench.words.steps.push(step),
                    });
                }
                Ok(())
            });
        }
    }

    fn refresh_arcs(&mut self) {
        let Some(treebank) = self
            .treebank
            .clone()
            .filter(|treebank| treebank.sentences().iter().all(|sentence| sentence.japanese.is_some()))
        else {
            return;
        };
        if self.jobs.is_stale(Slot::Arcs, ()) {
            let name = self.arcs.model_name.clone();
            self.jobs.start(Slot::Arcs, move |post| {
                let model = Arc::new(Model::open(name.as_deref())?);
                let shared = Arc::clone(&model);
                post.send(move |workbench| workbench.arcs.model = Some(shared));
                let sentences = dependency::chunked(treebank.sentences())?;
                let trees = model.parse_all(&sentences);
                let accuracy = Accuracy::of(sentences.iter().map(|(_, japanese)| *japanese).zip(&trees));
                post.send(move |workbench| {
                    (workbench.arcs.trees, workbench.arcs.accuracy, workbench.list.is_stale) =
                        (Arc::new(trees), Some(accuracy), true)
                });
                Ok(())
            });
        }
        // One sentence takes well under a millisecond.
        let traced = self
            .selected()
            .zip(self.arcs.model.as_ref())
            .and_then(|(sentence, model)| Some(model.trace(sentence, sentence.japanese.as_ref()?, &self.arcs.forced)));
        (self.arcs.tree, self.arcs.decisions) = traced.unwrap_or_default();
    }
}
