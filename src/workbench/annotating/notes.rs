//! Notes and error tags, and the work that waits for its sentence.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::export::UserNote;
use crate::text::plural;
use crate::workbench::sentences::SentenceChange;
use crate::workbench::undo::UndoStep;
use crate::workbench::{Row, SentenceId, WaitingWork, Workbench};

impl Workbench {
    pub fn note(&self, row: Row) -> Option<&UserNote> {
        self.sentences.note(row)
    }

    /// Changes a note while it is being typed, so that a crash cannot lose it. This is no step of the undo history.
    pub fn preview_note(&mut self, id: SentenceId, note: UserNote) {
        self.sentences.apply(SentenceChange::Note(id, Some(note)));
    }

    /// Makes all that was typed since the note was `before` one step that can be undone.
    pub fn finish_note(&mut self, id: SentenceId, before: UserNote) {
        if self.sentences.note_by_id(id).cloned().unwrap_or_default() != before {
            self.undo.floor = self.draft.history().revisions.len();
            self.undo.record(UndoStep::Sentences(vec![SentenceChange::Note(id, Some(before))]));
        }
    }

    /// Adds the tags to every sentence that passes the filter and the search, as one step that can be undone.
    pub fn tag_listed(&mut self, tags: &[&str]) -> Result<()> {
        let mut changes = Vec::new();
        for row in self.settled_rows()? {
            let before = self.note(row).cloned().unwrap_or_default();
            let mut note = before.clone();
            note.add_tags(tags);
            if note != before {
                changes.push(SentenceChange::Note(self.identify(row), Some(note)));
            }
        }
        ensure!(!changes.is_empty(), "no listed sentence lacks that");
        self.messages.say(format!("Tagged {}; ⟨undo⟩ undoes that", plural(changes.len(), "sentence")));
        self.change_sentences(changes);
        Ok(())
    }

    /// The error tags in use, the commonest first.
    pub fn error_tags(&self) -> Vec<String> {
        let mut counts: BTreeMap<String, usize> = BTreeMap::new();
        for tag in self.sentences.notes_by_row().into_values().flat_map(|note| note.tags) {
            *counts.entry(tag).or_default() += 1;
        }
        let mut tags: Vec<String> = counts.keys().cloned().collect();
        tags.sort_by_key(|tag| std::cmp::Reverse(counts[tag]));
        tags
    }

    /// The notes and annotations that apply to no sentence at present.
    pub fn waiting(&self) -> Arc<Vec<WaitingWork>> {
        self.results.remember(self.sentences.stamp(), |_| self.sentences.waiting())
    }

    pub fn describe_waiting(&self, waiting: &WaitingWork) -> String {
        self.sentences.describe_waiting(waiting)
    }

    pub fn summarise_waiting(&self, waiting: &WaitingWork) -> String {
        self.sentences.summarise_waiting(waiting)
    }

    /// Moves waiting work to a sentence, and selects that sentence.
    pub fn attach(&mut self, waiting: &WaitingWork, to: SentenceId) -> Result<()> {
        self.change_sentences(self.sentences.attachment(waiting, to)?);
        self.select(to);
        self.messages.say("Attached it; ⟨undo⟩ undoes that");
        Ok(())
    }

    /// Attaches each annotation whose sentence is known and has only other words now, where its brackets fit those.
    pub fn attach_all(&mut self) -> Result<()> {
        let mut inverse = Vec::new();
        let mut count = 0;
        for waiting in self.waiting().iter() {
            if let Ok(changes) = self.sentences.attachment(waiting, waiting.sentence()) {
                inverse.splice(..0, self.apply_changes(changes));
                count += 1;
            }
        }
        ensure!(count > 0, "none of them fits the new words of its sentence");
        self.undo.record(UndoStep::Sentences(inverse));
        self.messages.say(format!("Attached {}; ⟨undo⟩ undoes that", plural(count, "annotation")));
        Ok(())
    }

    pub fn drop_waiting(&mut self, waiting: &WaitingWork) -> Result<()> {
        ensure!(self.sentences.is_waiting(waiting), "it no longer waits");
        self.change_sentences(vec![waiting.removal()]);
        self.messages.say("Dropped it; ⟨undo⟩ undoes that");
        Ok(())
    }
}
