//! Notes and judgements whose sentence is gone, in doubt, or has other words now.

use anyhow::{Context, Result, ensure};

use super::judgement::Wording;
use super::{SentenceChange, SentenceId, Sentences};
use crate::export::UserNote;
use crate::text::{excerpt, plural};

/// How much of a note is quoted in a summary, and how much in a warning.
const SUMMARY_EXCERPT: usize = 24;
const WARNING_EXCERPT: usize = 30;

/// A piece of the user's work that applies to no sentence at present.
#[derive(Clone, PartialEq, Debug)]
pub enum WaitingWork {
    Note(SentenceId),
    Judgement(SentenceId, Wording),
}

impl WaitingWork {
    pub fn sentence(&self) -> SentenceId {
        let (Self::Note(id) | Self::Judgement(id, _)) = self;
        *id
    }

    /// The change that drops it.
    pub fn removal(&self) -> SentenceChange {
        match self {
            Self::Note(id) => SentenceChange::Note(*id, None),
            Self::Judgement(id, wording) => SentenceChange::Judgement(*id, wording.clone(), None),
        }
    }
}

/// An annotation with the note and the tags of `added` after its own.
fn joined(mut annotation: UserNote, added: &UserNote) -> UserNote {
    if !annotation.note.is_empty() && !added.note.is_empty() {
        annotation.note += "; ";
    }
    annotation.note += &added.note;
    for tag in &added.tags {
        if !annotation.tags.contains(tag) {
            annotation.tags.push(tag.clone());
        }
    }
    annotation
}

impl Sentences {
    /// All work that waits, the notes first. Nothing is said to wait until the corpus has been read.
    pub fn waiting(&self) -> Vec<WaitingWork> {
        if self.treebank.is_none() {
            return Vec::new();
        }
        let notes = self.notes.keys().map(|&id| WaitingWork::Note(id));
        let judgements = self.judgements.keys().map(|(id, wording)| WaitingWork::Judgement(*id, wording.clone()));
        notes.chain(judgements).filter(|work| self.is_waiting(work)).collect()
    }

    pub fn is_waiting(&self, work: &WaitingWork) -> bool {
        match work {
            WaitingWork::Note(id) => self.notes.contains_key(id) && self.row(*id).is_none(),
            WaitingWork::Judgement(id, wording) => {
                let Some(judgement) = self.judgements.get(&(*id, wording.clone())) else { return false };
                let applied = self.row(*id).and_then(|row| self.judgement(row));
                !applied.is_some_and(|applied| std::ptr::eq(applied, judgement))
            }
        }
    }

    /// A line that says what waits, and for which sentence.
    pub fn describe_waiting(&self, waiting: &WaitingWork) -> String {
        let description = self.describe(waiting.sentence());
        match waiting {
            WaitingWork::Note(id) => {
                let annotation = self.notes.get(id).cloned().unwrap_or_default();
                let tags: String = annotation.tags.iter().map(|tag| format!(" #{tag}")).collect();
                format!("note \"{}\"{tags} waits for {}: {}", annotation.note, description.id, description.sentence)
            }
            WaitingWork::Judgement(id, wording) => {
                let text = self.judgements.get(&(*id, wording.clone())).map(|judgement| judgement.text(wording));
                format!(
                    "an annotation waits for the words of {} to come back: {}",
                    description.id,
                    text.unwrap_or_default()
                )
            }
        }
    }

    /// A short line about waiting work. It starts with the sentence's id, which best tells it from others.
    pub fn summarise_waiting(&self, waiting: &WaitingWork) -> String {
        let description = self.describe(waiting.sentence());
        match waiting {
            WaitingWork::Note(id) => {
                let note =
                    self.notes.get(id).map(|annotation| excerpt(&annotation.note, SUMMARY_EXCERPT)).unwrap_or_default();
                format!("{}: note \"{note}\" on {}", description.id, description.sentence)
            }
            WaitingWork::Judgement(_, wording) => format!("{}: annotation of {}", description.id, wording.text),
        }
    }

    /// A line about the waiting notes, and one about the waiting annotations, where there are any.
    pub fn warnings(&self) -> Vec<String> {
        let (notes, judgements): (Vec<WaitingWork>, Vec<WaitingWork>) =
            self.waiting().into_iter().partition(|waiting| matches!(waiting, WaitingWork::Note(_)));
        let mut lines = Vec::new();
        if let Some(first) = notes.first() {
            let count = plural(notes.len(), "note");
            let example = excerpt(&self.notes[&first.sentence()].note, WARNING_EXCERPT);
            lines.push(format!(
                "the sentence of {count} is gone or in doubt (such as \"{example}\"); the session keeps them"
            ));
        }
        if let Some(first) = judgements.first() {
            let count = plural(judgements.len(), "correction");
            let example = self.describe(first.sentence()).id;
            lines.push(format!(
                "the sentence of {count} is gone or in doubt, or has other words now (such as {example}); the session keeps them"
            ));
        }
        lines
    }

    /// The changes that move waiting work to a sentence. A note is added to the one that is there.
    pub fn attachment(&self, waiting: &WaitingWork, to: SentenceId) -> Result<Vec<SentenceChange>> {
        const GONE: &str = "it no longer waits";
        let row = self.row(to).context("that sentence is no longer in the corpus")?;
        ensure!(self.is_waiting(waiting), GONE);
        let addition = match waiting {
            WaitingWork::Note(id) => {
                let added = self.notes.get(id).context(GONE)?;
                SentenceChange::Note(to, Some(joined(self.note(row).cloned().unwrap_or_default(), added)))
            }
            WaitingWork::Judgement(id, wording) => {
                let sentence = row.sentence();
                ensure!(!row.is_typed, "a typed sentence takes its gold in brackets");
                ensure!(
                    self.judgement(row).is_none(),
                    "you have annotated {} already; ⟨revert-gold⟩ clears that",
                    sentence.id
                );
                let moved = self.judgements.get(&(*id, wording.clone())).context(GONE)?.moved_to(wording, sentence)?;
                SentenceChange::Judgement(to, Wording::of(sentence), Some(moved))
            }
        };
        Ok(vec![waiting.removal(), addition])
    }
}
