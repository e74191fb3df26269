//! A sentence's position in the present reading of the corpus.

use std::sync::Arc;

use crate::corpus::Sentence;
use crate::eval::Treebank;

/// A row without its reading. Only a result that has that reading among its inputs may hold one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum RowNumber {
    Typed(usize),
    Corpus(usize),
}

/// A sentence of the corpus as it was last read, or one that the user typed.
///
/// A row borrows the workbench, so it cannot be kept while the corpus is read again. Whatever outlives a frame
/// keeps the sentence's `SentenceId`.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub treebank: &'a Arc<Treebank>,
    pub index: usize,
    pub is_typed: bool,
}

impl PartialEq for Row<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.index_in(other.treebank) == Some(other.index)
    }
}

impl<'a> Row<'a> {
    pub fn sentence(self) -> &'a Sentence {
        self.treebank.sentence(self.index)
    }

    /// The row's position in a treebank, if that treebank is of the same reading.
    pub fn index_in(self, treebank: &Treebank) -> Option<usize> {
        self.treebank.has_sentences_of(treebank).then_some(self.index)
    }

    pub(in crate::workbench) fn number(self) -> RowNumber {
        if self.is_typed { RowNumber::Typed(self.index) } else { RowNumber::Corpus(self.index) }
    }
}
