//! A sentence's words in the form under which the rules of splitting compare them.

use std::borrow::Cow;

use crate::corpus::{Sentence, Span};
use crate::text;

/// A sentence's words, case-folded. Past either end of the sentence there is the empty word.
pub struct Words<'a> {
    pub sentence: &'a Sentence,
    folded: Vec<Cow<'a, str>>,
}

/// Whether the word is among those that `list` holds with spaces between them.
pub fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

impl<'a> Words<'a> {
    pub fn of(sentence: &'a Sentence) -> Self {
        Self { sentence, folded: sentence.tokens.iter().map(|word| text::fold(word)).collect() }
    }

    pub fn len(&self) -> usize {
        self.folded.len()
    }

    pub fn at(&self, token: usize) -> &str {
        self.folded.get(token).map_or("", |word| word)
    }

    pub fn before(&self, token: usize) -> &str {
        token.checked_sub(1).map_or("", |previous| self.at(previous))
    }

    pub fn within(&self, span: Span) -> impl Iterator<Item = &str> {
        span.range().map(|token| self.at(token))
    }

    /// Whether any word of the span is in the list.
    pub fn has_any(&self, span: Span, list: &str) -> bool {
        self.within(span).any(|word| is_listed(list, word))
    }

    /// By how much the token deepens the brackets: 1 if it opens one, -1 if it closes one, and otherwise 0.
    pub fn bracket_step(&self, token: usize) -> i32 {
        let word = self.at(token);
        i32::from(is_listed("( [ （ -lrb- -lsb-", word)) - i32::from(is_listed(") ] ） -rrb- -rsb-", word))
    }

    /// The position after the bracket that closes the one at `token`, if that opens one.
    pub fn after_brackets(&self, token: usize) -> Option<usize> {
        let mut depth = 0;
        for at in token..self.len() {
            depth += self.bracket_step(at);
            if depth <= 0 {
                return (at > token).then_some(at + 1);
            }
        }
        None
    }
}
