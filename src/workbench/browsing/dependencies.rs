//! Bunsetsu dependency parsing.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::corpus::{Corpus, Sentence};
use crate::dependency::{self, Accuracy, DependencyModel, DependencyTree, ParserStep};
use crate::eval::Status;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};
use crate::workbench::{View, Workbench};

/// The parser, and its results on the corpus. A corpus without bunsetsu has neither.
#[derive(Default)]
pub struct Dependencies {
    model: Option<Arc<DependencyModel>>,
    /// A tree for each sentence, once all are parsed.
    pub trees: Vec<DependencyTree>,
    accuracy: Option<Accuracy>,
}

impl Dependencies {
    pub fn status(&self, sentence: &Sentence, index: usize) -> Option<Status> {
        let tree = self.trees.get(index)?;
        let gold = sentence.japanese.as_deref()?;
        Some(if !gold.is_annotated() {
            Status::Unannotated
        } else if tree.hits(gold).all(|hit| hit) {
            Status::Correct
        } else {
            Status::MisParsed
        })
    }
}

/// Loads the dependency parser, which it reports at once, and then parses the whole corpus.
#[derive(Clone, PartialEq)]
pub struct ParseDependencies {
    corpus: ByAddress<Corpus>,
    model: Option<String>,
}

impl Job for ParseDependencies {
    type Output = Dependencies;

    fn run(&self, context: &JobContext<Dependencies>) -> Result<Dependencies> {
        if self.corpus.sentences.iter().any(|sentence| sentence.japanese.is_none()) {
            return Ok(Dependencies::default());
        }
        let model = Arc::new(DependencyModel::open(self.model.as_deref())?);
        context.report(Dependencies { model: Some(Arc::clone(&model)), ..Dependencies::default() });
        let sentences = dependency::with_bunsetsu(&self.corpus.sentences)?;
        let trees = model.parse_all(&sentences);
        let accuracy = Accuracy::of(sentences.iter().map(|(_, japanese)| *japanese).zip(&trees));
        Ok(Dependencies { model: Some(model), trees, accuracy: Some(accuracy) })
    }
}

/// The selected sentence's tree, and the transitions that build it.
#[derive(Default)]
pub struct ArcTrace {
    pub tree: DependencyTree,
    pub decisions: Vec<ParserStep>,
}

/// The input from which it follows whether a corpus has Japanese dependencies.
#[derive(Clone, PartialEq)]
struct CorpusToSearch(ByAddress<crate::corpus::Corpus>);

impl Workbench {
    pub(in crate::workbench) fn has_bunsetsu(&self) -> bool {
        let Some(treebank) = self.treebank() else { return false };
        let search = |_: &CorpusToSearch| treebank.sentences().iter().any(|sentence| sentence.japanese.is_some());
        *self.results.remember(CorpusToSearch(ByAddress::of(&treebank.corpus)), search)
    }

    pub(super) fn parse_dependencies(&self) -> Option<ParseDependencies> {
        Some(ParseDependencies {
            corpus: ByAddress::of(&self.treebank()?.corpus),
            model: self.sources.dependency_model.clone(),
        })
    }

    /// The dependency parser's results. There are none outside its view, so that the corpus is parsed only there.
    fn dependencies(&self) -> Option<Arc<Dependencies>> {
        if self.view == View::Arcs { self.results.ask(self.parse_dependencies()?).current() } else { None }
    }

    pub fn dependency_accuracy(&self) -> Option<Accuracy> {
        self.dependencies()?.accuracy
    }

    /// Parses the selected sentence's dependencies. This takes well under a millisecond, and so needs no job.
    pub fn arc_trace(&self) -> Arc<ArcTrace> {
        let model = self.dependencies().and_then(|dependencies| dependencies.model.clone());
        let Some((model, row)) = model.zip(self.selected()) else { return Arc::default() };
        let inputs = (
            ByAddress(model),
            ByAddress::of(&row.treebank.corpus),
            row.index,
            self.cursor.in_sentence.forced_steps.clone(),
        );
        self.results.remember(inputs, |(model, corpus, index, forced_steps)| {
            let sentence = &corpus.sentences[*index];
            let Some(japanese) = &sentence.japanese else { return ArcTrace::default() };
            let (tree, decisions) = model.trace(sentence, japanese, forced_steps);
            ArcTrace { tree, decisions }
        })
    }

    /// Takes the other transition at the current step, or gives the choice back to the parser.
    pub fn force_transition(&mut self) -> Result<()> {
        let step = self.step();
        ensure!(
            self.arc_trace().decisions.get(step).is_some_and(|decision| decision.scores.is_some()),
            "there is no choice at this step; ← and → go to one that has two scores"
        );
        let forced_steps = &mut self.cursor.in_sentence.forced_steps;
        let was_forced = forced_steps.contains(&step);
        forced_steps.retain(|&earlier| earlier < step);
        if !was_forced {
            forced_steps.push(step);
        }
        Ok(())
    }
}
