//! The running text as it was written, from which each sentence is cut.

use std::ops::Range;

use crate::corpus::Written;

/// The marks of emphasis and code. Those that touch a sentence belong to its text, so that they stay in pairs.
const EMPHASIS: [char; 4] = ['*', '_', '`', '~'];

/// The part of a source that later sentences may lie in. Places count bytes from the start of the whole source.
#[derive(Default)]
pub struct SourceText {
    text: String,
    /// The place of `text`.
    start: usize,
    /// No sentence that is still to come starts before this place.
    passed: usize,
    /// The number of code points before `passed`.
    characters: usize,
}

impl SourceText {
    /// A source whose first line has so many code points before it.
    pub fn after(characters: usize) -> Self {
        Self { characters, ..Self::default() }
    }

    /// Appends a line with its line end, and returns its place.
    pub fn add(&mut self, line: &str) -> usize {
        // Moving the rest only when it is the smaller half keeps the time linear.
        if 2 * (self.passed - self.start) > self.text.len() {
            self.text.drain(..self.passed - self.start);
            self.start = self.passed;
        }
        let place = self.start + self.text.len();
        self.text.push_str(line);
        place
    }

    /// Says that no later sentence lies in the lines so far.
    pub fn pass_all(&mut self) {
        self.pass_to(self.start + self.text.len());
    }

    /// Moves on to a place, and returns the number of code points before it.
    fn pass_to(&mut self, place: usize) -> usize {
        self.characters += self.text[self.passed - self.start..place - self.start].chars().count();
        self.passed = place;
        self.characters
    }

    /// The next sentence, whose tokens have these places.
    pub fn cut(&mut self, tokens: &[Range<usize>]) -> Option<Written> {
        let before = &self.text[self.passed - self.start..tokens.first()?.start - self.start];
        let first = self.passed + before.trim_end_matches(|c| EMPHASIS.contains(&c) || c == '[').len();
        let last_token_end = tokens.last()?.end - self.start;
        let end = last_token_end + closing_markup(&self.text[last_token_end..]);
        let text = self.text[first - self.start..end].to_owned();
        let start = self.pass_to(first);
        let mut offsets = Vec::with_capacity(tokens.len());
        for token in tokens {
            let token_start = self.pass_to(token.start) - start;
            offsets.push(token_start..self.pass_to(token.end) - start);
        }
        Some(Written { text, offsets, start })
    }
}

/// The length of the marks that `rest` starts with and that close emphasis or a link.
fn closing_markup(rest: &str) -> usize {
    let mut after = rest.trim_start_matches(EMPHASIS);
    if let Some(target) = after.strip_prefix("](")
        && let Some(end) = target.find([')', '\n', '\r'])
        && let Some(after_link) = target[end..].strip_prefix(')')
    {
        after = after_link.trim_start_matches(EMPHASIS);
    }
    rest.len() - after.len()
}
