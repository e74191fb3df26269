//! Making and correcting gold, with an undo of its own.

use anyhow::{Context, Result, bail};
use rustc_hash::FxHashMap;

use super::corpora::{Corpora, Row};
use super::corrections::StoredCorrection;
use super::scene::{Scene, View};
use super::slot::Slot;
use crate::annotate::{self, Question};
use crate::chart::Decision;
use crate::corpus::Coordination;
use crate::eval::{Correction, share_a_key};

const QUESTIONS: usize = 8;

/// Where the work on one sentence stands.
#[derive(Clone, PartialEq)]
struct State {
    correction: Option<Correction>,
    decisions: Vec<(Decision, String)>,
}

struct Step {
    index: usize,
    /// What undoing or redoing it brings back.
    state: State,
    /// How many edits of the grammar came before it.
    edits: usize,
}

#[derive(Default)]
pub struct Annotating {
    /// With the wording of each.
    decisions: FxHashMap<usize, Vec<(Decision, String)>>,
    pub questions: Option<Vec<Question>>,
    /// Those of the session whose sentence is not in the corpus for certain.
    pub waiting: Vec<StoredCorrection>,
    undo: Vec<Step>,
    redo: Vec<Step>,
    /// The grammar's edits, as of the last refresh.
    edits: usize,
    asking: Slot<Vec<Question>>,
}

pub fn in_corpus(row: Option<Row>) -> Result<usize> {
    match row.context("no sentence is selected")? {
        Row::Corpus(index) => Ok(index),
        Row::Own(_) => bail!(
            "a typed sentence counts in no figure, and takes its gold in brackets; put it in the corpus's file to annotate it"
        ),
    }
}

impl Annotating {
    pub(super) fn new(waiting: Vec<StoredCorrection>) -> Self {
        Self { waiting, ..Self::default() }
    }

    pub fn decisions(&self, row: Option<Row>) -> &[(Decision, String)] {
        in_corpus(row).ok().and_then(|index| self.decisions.get(&index)).map_or(&[], Vec::as_slice)
    }

    fn state(&self, index: usize, corpora: &Corpora) -> State {
        let correction = corpora.locate(Row::Corpus(index)).0.corrections().get(&index).cloned();
        State { correction, decisions: self.decisions(Some(Row::Corpus(index))).to_vec() }
    }

    /// Returns the step that leads back.
    fn swap(&mut self, Step { index, state, edits }: Step, corpora: &mut Corpora) -> Step {
        let before = self.state(index, corpora);
        if before.correction != state.correction {
            corpora.correct(index, state.correction);
        }
        self.decisions.insert(index, state.decisions);
        self.questions = None;
        Step { index, state: before, edits }
    }

    fn change(&mut self, index: usize, corpora: &mut Corpora, change: impl FnOnce(&mut State)) {
        let mut state = self.state(index, corpora);
        change(&mut state);
        if state != self.state(index, corpora) {
            let back = self.swap(Step { index, state, edits: self.edits }, corpora);
            self.undo.push(back);
            self.redo.clear();
        }
    }

    /// A list keeps the label that the gold had at its key. What the file already says is no correction.
    pub fn set_gold(&mut self, index: usize, mut lists: Vec<Coordination>, corpora: &mut Corpora) {
        let treebank = corpora.locate(Row::Corpus(index)).0;
        let original = treebank.sentence(index).coordinations.as_deref();
        for list in lists.iter_mut().filter(|list| list.label.is_none()) {
            list.label =
                original.into_iter().flatten().find(|own| share_a_key(own, list)).and_then(|own| own.label.clone());
        }
        let correction = (original != Some(&lists)).then_some(Correction::Gold(lists));
        self.change(index, corpora, |state| *state = State { correction, decisions: Vec::new() });
    }

    /// With `None`, the sentence is again as its file has it.
    pub fn set(&mut self, index: usize, correction: Option<Correction>, corpora: &mut Corpora) {
        self.change(index, corpora, |state| *state = State { correction, decisions: Vec::new() });
    }

    pub fn answer(&mut self, index: usize, question: usize, is_so: bool, corpora: &mut Corpora) -> Result<()> {
        let question =
            self.questions.as_ref().and_then(|all| all.get(question)).context("there is no question to answer")?;
        let decision = ((question.discriminant, is_so), question.wording(corpora.sentence(Row::Corpus(index))));
        self.change(index, corpora, |state| state.decisions.push(decision));
        Ok(())
    }

    /// Undoes its last step, unless the grammar has been edited since, and returns that step's sentence.
    pub(super) fn undo(&mut self, corpora: &mut Corpora) -> Option<usize> {
        let step = self.undo.pop_if(|step| step.edits >= self.edits)?;
        let again = self.swap(step, corpora);
        self.redo.push(again);
        self.redo.last().map(|step| step.index)
    }

    pub(super) fn redo(&mut self, corpora: &mut Corpora) -> Option<usize> {
        let step = self.redo.pop_if(|step| step.edits <= self.edits)?;
        let back = self.swap(step, corpora);
        self.undo.push(back);
        self.undo.last().map(|step| step.index)
    }

    pub(super) fn refresh(&mut self, scene: Scene, row: Option<Row>) {
        self.edits = scene.draft.undo_depth();
        let index = in_corpus(row).ok();
        let grammar = scene.grammar().filter(|grammar| grammar.has_roles() && scene.view == View::Annotate);
        let (Some(index), Some(grammar), Some(treebank)) = (index, grammar, scene.corpora.treebank.clone()) else {
            self.questions = None;
            return self.asking.discard(None);
        };
        let decisions: Vec<Decision> = self.decisions(row).iter().map(|(decision, _)| *decision).collect();
        if self.asking.is_stale((scene.epoch(), index, &decisions)) {
            let scorer = scene.scorer();
            self.questions = None;
            self.asking.compute(scene.desk, "", move |watch| {
                treebank.provide_tags(grammar.uses_tags().then_some(index), watch)?;
                annotate::questions(
                    (&grammar, &*scorer.load()?),
                    treebank.sentence(index),
                    &decisions,
                    (QUESTIONS, watch),
                )
            });
        }
        self.asking.deliver(scene.desk, &mut self.questions);
    }
}
