//! One history of all that the user does: to the grammar, to notes, to gold, and to typed sentences.

use super::Workbench;
use super::editing::DraftState;
use super::sentences::Change;

/// What one press of undo or redo brings back. Taking a step gives the step that leads back again.
pub enum Step {
    Grammar(DraftState),
    Sentences(Vec<Change>),
}

#[derive(Default)]
pub struct UndoHistory {
    undo: Vec<Step>,
    redo: Vec<Step>,
    /// How many grammars the session had had when the user last worked on a sentence. That work cannot be undone
    /// after a restart, so undo then leads back through later grammars only.
    pub floor: usize,
}

impl UndoHistory {
    pub fn new(earlier: impl Iterator<Item = DraftState>, floor: usize) -> Self {
        Self { undo: earlier.map(Step::Grammar).collect(), redo: Vec::new(), floor }
    }

    /// Notes how to take back what the user has just done.
    pub fn record(&mut self, step: Step) {
        self.undo.push(step);
        self.redo.clear();
    }

    /// Notes how to take back the reading or opening of a grammar. The user's latest work on sentences stays ahead
    /// of it, and what they have undone can still be redone. Says whether it is the next step to be undone.
    pub fn record_reading(&mut self, before: DraftState) -> bool {
        let place = self.undo.iter().rposition(|step| matches!(step, Step::Grammar(_))).map_or(0, |last| last + 1);
        self.undo.insert(place, Step::Grammar(before));
        place + 1 == self.undo.len()
    }
}

/// Takes the latest step, or the latest that concerns the grammar.
fn pop(steps: &mut Vec<Step>, is_for_grammar: bool) -> Option<Step> {
    let place = steps.iter().rposition(|step| !is_for_grammar || matches!(step, Step::Grammar(_)))?;
    Some(steps.remove(place))
}

impl Workbench {
    /// Makes the changes, and returns those that take them back.
    pub(super) fn apply_changes(&mut self, changes: Vec<Change>) -> Vec<Change> {
        self.undo.floor = self.draft.history().revisions.len();
        let mut back: Vec<Change> = changes.into_iter().map(|change| self.sentences.apply(change)).collect();
        back.reverse();
        back
    }

    /// Makes the changes as one step that can be undone.
    pub(super) fn change_sentences(&mut self, changes: Vec<Change>) {
        let back = self.apply_changes(changes);
        self.undo.record(Step::Sentences(back));
    }

    fn take_step(&mut self, step: Step, verb: &str) -> Step {
        match step {
            Step::Grammar(state) => Step::Grammar(self.draft.return_to(state)),
            Step::Sentences(changes) => {
                let back = self.apply_changes(changes);
                self.show_change(&back, verb);
                Step::Sentences(back)
            }
        }
    }

    /// Goes to the sentence that has changed, since it may not be the one on the screen.
    fn show_change(&mut self, changes: &[Change], verb: &str) {
        let (id, what) = match changes.first() {
            Some(Change::Note(id, _)) => (*id, "note"),
            Some(Change::Judgement(id, ..)) => (*id, "annotation"),
            _ => return,
        };
        if self.row(id).is_none() {
            let name = self.sentences.describe(id).id;
            self.messages.say(format!("{verb} a change to the {what} that waits for the former {name}"));
        } else {
            self.select(id);
        }
    }

    /// Takes back what the user did last. In the editor, only a change of the grammar is meant.
    pub fn undo(&mut self, is_for_grammar: bool) {
        let Some(step) = pop(&mut self.undo.undo, is_for_grammar) else { return self.messages.say("Nothing to undo") };
        let back = self.take_step(step, "Undid");
        self.undo.redo.push(back);
    }

    pub fn redo(&mut self, is_for_grammar: bool) {
        let Some(step) = pop(&mut self.undo.redo, is_for_grammar) else { return self.messages.say("Nothing to redo") };
        let back = self.take_step(step, "Redid");
        self.undo.undo.push(back);
    }
}
