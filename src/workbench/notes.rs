//! Notes and error tags, which stay with their sentence whatever happens to the corpus.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::corpora::{Corpora, Row};
use super::finder::{Finder, Place, StoredNote};
use crate::eval::Treebank;
use crate::export::Annotation;

#[derive(Default)]
pub struct Notes {
    attached: BTreeMap<Row, Annotation>,
    pub finder: Finder,
    /// Those whose sentence is not in the corpus for certain. They are stored again, in case it comes back.
    pub waiting: Vec<StoredNote>,
    /// Counts the changes.
    pub(super) version: u64,
}

impl Notes {
    /// Gives each note to its sentence, in `finder`'s corpus or among the user's `own`.
    pub fn attach(mut stored: Vec<StoredNote>, finder: Finder, own: &Arc<Treebank>) -> Self {
        let (mut attached, annotation) =
            (BTreeMap::new(), |note: StoredNote| Annotation { note: note.note, tags: note.tags });
        let typed = |note: &StoredNote| note.place.map(|place| place.typed);
        let may_be_own = |note: &StoredNote| typed(note).unwrap_or_else(|| note.id.starts_with("own-"));
        let own = Finder::new(Arc::clone(own), &[]).claim(&mut stored, |note| may_be_own(note).then(|| note.clone()));
        attached.extend(own.into_iter().map(|(index, note)| (Row::Own(index), annotation(note))));
        let others = finder.claim(&mut stored, |note| (typed(note) != Some(true)).then(|| note.clone()));
        attached.extend(others.into_iter().map(|(index, note)| (Row::Corpus(index), annotation(note))));
        Self { attached, finder, waiting: stored, version: 1 }
    }

    /// Until the corpus is read.
    pub(super) fn unattached(waiting: Vec<StoredNote>) -> Self {
        Self { waiting, ..Self::default() }
    }

    /// The row of the sentence with this id and these words, or failing that one with the words.
    pub(super) fn find(&self, id: String, sentence: String, own: &Treebank) -> Option<Row> {
        let typed = own.find(&id).filter(|&index| own.sentence(index).text() == sentence).map(Row::Own);
        let mut wanted = vec![StoredNote { id, sentence, ..StoredNote::default() }];
        typed.or_else(|| self.finder.claim(&mut wanted, |note| Some(note.clone())).into_keys().next().map(Row::Corpus))
    }

    pub fn of(&self, row: Row) -> Option<&Annotation> {
        self.attached.get(&row)
    }

    pub fn warning(&self) -> Option<String> {
        let first = self.waiting.first()?;
        Some(format!(
            "the sentence of {} is gone or in doubt (such as \"{}\"); the session keeps them",
            crate::text::plural(self.waiting.len(), "note"),
            crate::text::excerpt(&first.note, 30)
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

    pub fn set(&mut self, row: Row, annotation: Annotation) {
        match annotation.is_empty() {
            true => self.attached.remove(&row),
            false => self.attached.insert(row, annotation),
        };
        self.version += 1;
    }

    pub(super) fn stored(&self, corpora: &Corpora) -> Vec<StoredNote> {
        let stored = |(&row, Annotation { note, tags }): (&Row, &Annotation)| {
            let sentence = corpora.sentence(row);
            let place = Some(if let Row::Corpus(index) = row { self.finder.place(index) } else { Place::TYPED });
            StoredNote {
                id: sentence.id.clone(),
                sentence: sentence.text(),
                note: note.clone(),
                tags: tags.clone(),
                place,
            }
        };
        self.attached.iter().map(stored).chain(self.waiting.iter().cloned()).collect()
    }
}
