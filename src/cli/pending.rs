//! The sentences that `parse` and `count` hold while they gather a window of their input.

use crate::corpus::{Sentence, Skipped};

/// A sentence that has been read and is still to be printed.
///
/// A skipped sentence is one too. It keeps its line of output, so that output and input stay in step.
pub struct PendingSentence {
    pub sentence: Sentence,
    /// Why the sentence cannot be parsed, if the reader has skipped it.
    pub skipped: Option<String>,
}

impl PendingSentence {
    pub fn read(sentence: Sentence) -> Self {
        Self { sentence, skipped: None }
    }

    pub fn skipped(skipped: Skipped) -> Self {
        let sentence = Sentence::from_tokens(skipped.id.unwrap_or_default(), skipped.tokens);
        Self { sentence, skipped: Some(skipped.cause) }
    }
}

/// The sentences of a window that were not skipped.
pub fn parsable(window: &[PendingSentence]) -> Vec<&Sentence> {
    window.iter().filter(|pending| pending.skipped.is_none()).map(|pending| &pending.sentence).collect()
}
