//! What a reading is told, and what it yields.

use std::fmt;

use serde::Serialize;

use super::{Format, Sentence};
use crate::files::Encoding;
use crate::text;

/// How corpus files are read. The default detects the format and the encoding.
#[derive(Clone, PartialEq, Default, Debug)]
pub struct ReadOptions {
    pub format: Option<Format>,
    pub encoding: Option<Encoding>,
    /// Stop at the first malformed sentence instead of skipping it.
    pub strict: bool,
    /// The column of a table, or the field of a JSON object, that holds the text.
    pub column: Option<String>,
}

/// A sentence that could not be read, and why.
#[derive(Clone, PartialEq, Debug, Serialize)]
pub struct Skipped {
    pub file: String,
    /// The line of the fault, or 0 if a whole file of a folder was skipped.
    pub line: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub cause: String,
    /// The words of a sentence whose only fault is its length.
    #[serde(skip)]
    pub tokens: Vec<String>,
}

impl Skipped {
    /// A key that is equal for faults that differ only in what they quote.
    pub fn kind(&self) -> String {
        // Only the first and last words count, since the middle may quote the file.
        let words: Vec<&str> =
            self.cause.split(' ').filter(|word| word.chars().all(|c| c.is_ascii_lowercase())).collect();
        [words.first(), words.last()].into_iter().flatten().copied().collect::<Vec<_>>().join(" ")
    }
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => write!(f, "{}: ", self.file)?,
            line => write!(f, "{}:{line}: ", self.file)?,
        }
        if let Some(id) = &self.id {
            write!(f, "sentence {}: ", text::excerpt(id, 80))?;
        }
        f.write_str(&self.cause)
    }
}

/// Lines of CoNLL-U that gave no sentence, and their place in a corpus.
#[derive(Clone, PartialEq, Debug)]
pub struct UnreadLines {
    /// The number of sentences before them.
    pub position: usize,
    pub text: String,
}

/// One thing that reading a corpus yields.
pub enum CorpusEntry {
    /// A sentence and the line on which it starts.
    Sentence(Sentence, usize),
    Skipped(Skipped),
    /// Something the user should know that loses no sentence.
    Notice(String),
    /// Lines of CoNLL-U that gave no sentence. They are kept so that a treebank is written back whole.
    UnreadLines(String),
}
