//! One history of all that the user does: to the grammar, to notes, to gold, and to typed sentences.

use super::Workbench;
use super::editing::DraftState;
use super::sentences::SentenceChange;

/// What one press of undo or redo brings back. Taking a step gives the step that leads back again.
pub enum UndoStep {
    Grammar(DraftState),
    Sentences(Vec<SentenceChange>),
}

/// The steps that can be undone and those that can be redone, each with the latest last.
#[derive(Default)]
pub struct UndoHistory {
    undo: Vec<UndoStep>,
    redo: Vec<UndoStep>,
    /// How many grammars the session had had when the user last worked on a sentence. That work cannot be undone
    /// after a restart, so undo then leads back through later grammars only.
    pub floor: usize,
}

impl UndoHistory {
    pub fn new(earlier: impl Iterator<Item = DraftState>, floor: usize) -> Self {
        Self { undo: earlier.map(UndoStep::Grammar).collect(), redo: Vec::new(), floor }
    }

    /// Notes how to take back what the user has just done.
    pub fn record(&mut self, step: UndoStep) {
        self.undo.push(step);
        self.redo.clear();
    }

    /// Notes how to take back the loading of a grammar from a file. The user's latest work on sentences is still undone
    /// first, and what they have undone can still be redone. Returns whether the loading is the next step to be undone.
    pub fn record_loading(&mut self, before: DraftState) -> bool {
        let index = self.undo.iter().rposition(|step| matches!(step, UndoStep::Grammar(_))).map_or(0, |last| last + 1);
        self.undo.insert(index, UndoStep::Grammar(before));
        index + 1 == self.undo.len()
    }
}

/// Takes the latest step, or the latest that concerns the grammar.
fn pop_step(steps: &mut Vec<UndoStep>, grammar_only: bool) -> Option<UndoStep> {
    let index = steps.iter().rposition(|step| !grammar_only || matches!(step, UndoStep::Grammar(_)))?;
    Some(steps.remove(index))
}

impl Workbench {
    /// Makes the changes, and returns those that take them back.
    pub(super) fn apply_changes(&mut self, changes: Vec<SentenceChange>) -> Vec<SentenceChange> {
        self.undo.floor = self.draft.history().revisions.len();
        let mut inverse: Vec<SentenceChange> = changes.into_iter().map(|change| self.sentences.apply(change)).collect();
        inverse.reverse();
        inverse
    }

    /// Makes the changes as one step that can be undone.
    pub(super) fn change_sentences(&mut self, changes: Vec<SentenceChange>) {
        let inverse = self.apply_changes(changes);
        self.undo.record(UndoStep::Sentences(inverse));
    }

    /// Takes a step, and returns the one that leads back. `verb` is "Undid" or "Redid", for a message.
    fn take_step(&mut self, step: UndoStep, verb: &str) -> UndoStep {
        match step {
            UndoStep::Grammar(state) => UndoStep::Grammar(self.draft.switch_to(state)),
            UndoStep::Sentences(changes) => {
                let inverse = self.apply_changes(changes);
                self.show_change(&inverse, verb);
                UndoStep::Sentences(inverse)
            }
        }
    }

    /// Goes to the sentence that has changed, since it may not be the one on the screen.
    fn show_change(&mut self, changes: &[SentenceChange], verb: &str) {
        let (id, what) = match changes.first() {
            Some(SentenceChange::Note(id, _)) => (*id, "note"),
            Some(SentenceChange::Judgement(id, ..)) => (*id, "annotation"),
            _ => return,
        };
        if self.row(id).is_none() {
            let name = self.sentences.describe(id).id;
            self.messages.say(format!("{verb} a change to the {what} that waits for the former {name}"));
        } else {
            self.select(id);
        }
    }

    /// Takes back what the user did last. The editor passes `grammar_only`, which passes over work on sentences.
    pub fn undo(&mut self, grammar_only: bool) {
        let Some(step) = pop_step(&mut self.undo.undo, grammar_only) else {
            return self.messages.say("Nothing to undo");
        };
        let inverse = self.take_step(step, "Undid");
        self.undo.redo.push(inverse);
    }

    pub fn redo(&mut self, grammar_only: bool) {
        let Some(step) = pop_step(&mut self.undo.redo, grammar_only) else {
            return self.messages.say("Nothing to redo");
        };
        let inverse = self.take_step(step, "Redid");
        self.undo.undo.push(inverse);
    }
}
