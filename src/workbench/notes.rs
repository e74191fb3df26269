//! Notes and error tags, which stay with their sentence whatever happens to the corpus.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Row, Workbench};
use crate::corpus::Sentence;
use crate::eval::Treebank;
use crate::export::Annotation;

/// A note as a session stores it.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredNote {
    pub id: String,
    /// The sentence's words, by which it is found if its id changes.
    pub sentence: String,
    pub note: String,
    pub tags: Vec<String>,
}

#[derive(Default)]
pub struct Notes {
    attached: BTreeMap<Row, Annotation>,
    /// Those whose sentence is not in the corpus. They are stored again, in case it comes back.
    pub(super) waiting: Vec<StoredNote>,
}

impl Notes {
    /// Finds each note's sentence: by id and words, else by words, else by id if the words are much the same.
    pub fn attach(mut stored: Vec<StoredNote>, corpus: &Treebank, own: &Treebank) -> Self {
        let mut attached = BTreeMap::new();
        if stored.is_empty() {
            return Self::default();
        }
        let rows = (0..).map(Row::Own).zip(own.sentences()).chain((0..).map(Row::Corpus).zip(corpus.sentences()));
        let sentences: Vec<(Row, &Sentence, String)> =
            rows.map(|(row, sentence)| (row, sentence, sentence.text())).collect();
        let by_id: FxHashMap<&str, usize> =
            sentences.iter().map(|(_, sentence, _)| sentence.id.as_str()).zip(0..).collect();
        let mut by_words: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        sentences
            .iter()
            .enumerate()
            .for_each(|(position, (.., words))| by_words.entry(words).or_default().push(position));
        let with_id = |note: &StoredNote, least: f64| {
            let is_like = |&position: &usize| {
                note.sentence.is_empty()
                    || strsim::normalized_levenshtein(&note.sentence, &sentences[position].2) >= least
            };
            by_id.get(note.id.as_str()).copied().filter(is_like).into_iter().collect()
        };
        type Pass<'a> = &'a dyn Fn(&StoredNote) -> Vec<usize>;
        let passes: [Pass; 3] = [
            &|note| with_id(note, 1.0),
            &|note| by_words.get(note.sentence.as_str()).cloned().unwrap_or_default(),
            &|note| with_id(note, 0.8),
        ];
        for candidates in passes {
            stored.retain(|note| {
                let free = candidates(note)
                    .into_iter()
                    .map(|position| sentences[position].0)
                    .find(|row| !attached.contains_key(row));
                attached.extend(free.map(|row| (row, Annotation { note: note.note.clone(), tags: note.tags.clone() })));
                free.is_none()
            });
        }
        Self { attached, waiting: stored }
    }

    /// Until the corpus is read.
    pub(super) fn unattached(waiting: Vec<StoredNote>) -> Self {
        Self { attached: BTreeMap::new(), waiting }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row> + '_ {
        self.attached.keys().copied()
    }

    pub fn of(&self, row: Row) -> Option<&Annotation> {
        self.attached.get(&row)
    }

    pub fn warning(&self) -> Option<String> {
        let first = self.waiting.first()?;
        Some(format!(
            "the corpus lacks the sentence of {} (such as {}); the session keeps them",
            crate::text::plural(self.waiting.len(), "note"),
            first.id
        ))
    }

    /// The tags in use, the commonest first.
    pub fn tags(&self) -> Vec<&str> {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        self.attached
            .values()
            .flat_map(|annotation| &annotation.tags)
            .for_each(|tag| *counts.entry(tag).or_default() += 1);
        let mut tags: Vec<&str> = counts.keys().copied().collect();
        tags.sort_by_key(|tag| std::cmp::Reverse(counts[tag]));
        tags
    }

    /// What a search looks through, by position in the corpus.
    pub(super) fn texts(&self) -> FxHashMap<usize, String> {
        let text = |(row, annotation): (&Row, &Annotation)| match row {
            Row::Corpus(index) => Some((*index, format!("{} #{}", annotation.note, annotation.tags.join(" #")))),
            Row::Own(_) => None,
        };
        self.attached.iter().filter_map(text).collect()
    }

    /// Follows the user's own sentences when the one at `removed` goes.
    pub(super) fn close_gap(&mut self, removed: usize) {
        let moved = |(row, annotation)| {
            (if let Row::Own(index) = row { Row::Own(index - usize::from(index > removed)) } else { row }, annotation)
        };
        self.attached = std::mem::take(&mut self.attached).into_iter().map(moved).collect();
    }
}

impl Workbench {
    pub fn annotate(&mut self, row: Row, annotation: Annotation) {
        match annotation.is_empty() {
            true => self.notes.attached.remove(&row),
            false => self.notes.attached.insert(row, annotation),
        };
        (self.list.is_stale, self.store.has_news) = (true, true);
    }

    pub(super) fn stored_notes(&self) -> Vec<StoredNote> {
        let stored = |(&row, Annotation { note, tags }): (&Row, &Annotation)| {
            let sentence = self.sentence(row);
            StoredNote { id: sentence.id.clone(), sentence: sentence.text(), note: note.clone(), tags: tags.clone() }
        };
        self.notes.attached.iter().map(stored).chain(self.notes.waiting.iter().cloned()).collect()
    }
}
