//! How a sentence's words were written and spaced, whatever its format.

use std::borrow::Cow;

use super::written::WrittenWord;
use super::{Sentence, Token, Written};

/// Whether a token's line of CoNLL-U says that no space follows it.
fn is_glued(token: Token) -> bool {
    token.own_columns().is_some_and(|columns| columns.misc.contains("SpaceAfter=No"))
}

impl Sentence {
    /// The sentence as it was written, if it was read from running text.
    pub fn written(&self) -> Option<&Written> {
        // A caller may have changed the tokens since they were read.
        self.written.as_deref().filter(|written| written.offsets.len() == self.len())
    }

    /// Each token with what stands before it: as in the running text, or as the CoNLL-U says, or else one space.
    /// The words of a multiword token have no gap between them.
    pub(crate) fn written_words(&self) -> Vec<WrittenWord<'_>> {
        if let Some(written) = self.written() {
            return written.words();
        }
        let mut words = Vec::new();
        let mut has_space = false;
        for (index, token) in self.each_token().enumerate() {
            words.push(WrittenWord { gap: if has_space { " " } else { "" }, text: token.word() });
            has_space = match token.multiword() {
                Some(whole) => whole.words.end() == index + 1 && !whole.is_glued && !is_glued(token),
                None => !is_glued(token) && self.japanese.is_none(),
            };
        }
        words
    }

    /// The sentence as it was written, as far as its file tells.
    pub(crate) fn written_text(&self) -> Cow<'_, str> {
        if let Some(written) = self.written() {
            return Cow::Borrowed(&written.text);
        }
        let mut text = String::new();
        for (index, word) in self.written_words().into_iter().enumerate() {
            text.push_str(word.gap);
            match self.token(index).multiword() {
                Some(whole) if whole.words.start() == index => text.push_str(&whole.form),
                Some(_) => {}
                None => text.push_str(word.text),
            }
        }
        Cow::Owned(text)
    }
}
