//! From the tokens that a simple sentence keeps to its text, spaced as the source is.

use crate::corpus::{Sentence, Span, WrittenWord};
use crate::text;

/// What becomes of a token in one simple sentence.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate<'a> {
    Kept,
    /// It is kept under another spelling.
    Completed(&'a str),
    /// It is dropped from before the conjunct that is kept, which takes over the space in front of it.
    DroppedBefore,
    /// It is dropped from after that conjunct, with the space in front of it.
    DroppedAfter,
}

impl Fate<'_> {
    pub fn is_kept(self) -> bool {
        matches!(self, Self::Kept | Self::Completed(_))
    }
}

/// A sentence's words and the spaces before them, without markup and line breaks.
pub struct Spelling<'a> {
    sentence: &'a Sentence,
    spaces: Vec<&'a str>,
    words: Vec<&'a str>,
}

fn plain_space(word: WrittenWord<'_>) -> &str {
    if word.gap.chars().all(|c| c.is_whitespace() && !c.is_control()) {
        word.gap
    } else if word.has_space() {
        " "
    } else {
        ""
    }
}

impl<'a> Spelling<'a> {
    pub fn of(sentence: &'a Sentence) -> Self {
        let mut spelling = Self { sentence, spaces: Vec::new(), words: Vec::new() };
        for (written, token) in sentence.written_words().into_iter().zip(&sentence.tokens) {
            // A written word of another length holds markup or a line break, unless it is a dash or an ellipsis.
            let is_plain = written.text.chars().count() == token.chars().count() || token == "--" || token == "...";
            spelling.words.push(if is_plain { written.text } else { token });
            spelling.spaces.push(plain_space(written));
        }
        for whole in sentence.multiwords() {
            // Once `du` is taken apart, `de` and `le` need a space, while `do` and `n't` need none.
            if sentence.tokens[whole.words.range()].concat() != *whole.form {
                spelling.spaces[whole.words.start() + 1..whole.words.end()].fill(" ");
            }
        }
        spelling
    }

    pub fn text(&self, fates: &[Fate]) -> String {
        let mut text = String::new();
        let mut space = None;
        let mut lost_capital = None;
        let mut has_word = false;
        let mut token = 0;
        while token < fates.len() {
            let (word, span) = self.word_at(token, fates);
            if fates[token] != Fate::DroppedAfter {
                space.get_or_insert(self.spaces[token]);
            }
            let is_stray_comma = text.is_empty() && token > 0 && text::is_comma(word);
            if !fates[token].is_kept() || is_stray_comma {
                if !has_word && self.is_first_word(token) && is_capitalised(word) {
                    lost_capital = Some(word);
                }
            } else {
                let mut space = space.take().unwrap_or_default();
                // A dropped clitic, as in `I'm`, has no space to hand on to a word that needs one.
                if space.is_empty() && text.ends_with(char::is_alphanumeric) && word.starts_with(char::is_alphanumeric)
                {
                    space = self.spaces[token];
                }
                if !text.is_empty() {
                    text += space;
                }
                let takes_capital = !has_word && lost_capital.is_some_and(|lost| can_take_capital_of(word, lost));
                text += &if takes_capital { capitalised(word) } else { word.to_owned() };
                has_word |= !text::is_punctuation(word);
            }
            token = span.end();
        }
        text
    }

    /// The word that starts at a token, and its tokens. A multiword token is one word as long as all of it is kept.
    fn word_at<'s>(&'s self, token: usize, fates: &[Fate<'s>]) -> (&'s str, Span) {
        if let Some(whole) = self.sentence.token(token).multiword()
            && fates[whole.words.range()].iter().all(|&fate| fate == Fate::Kept)
        {
            return (&whole.form, whole.words);
        }
        match fates[token] {
            Fate::Completed(word) => (word, Span::token(token)),
            _ => (self.words[token], Span::token(token)),
        }
    }

    fn is_first_word(&self, token: usize) -> bool {
        self.words[..token].iter().all(|word| text::is_punctuation(word))
    }
}

/// Whether only the first letter is a capital, as at the start of a sentence and unlike in `IL-2`.
fn is_capitalised(word: &str) -> bool {
    let mut letters = word.chars();
    letters.next().is_some_and(char::is_uppercase) && !letters.any(|c| c.is_uppercase() || c.is_numeric())
}

/// Whether the word is an ordinary one. A Greek letter among Latin ones is a symbol, as in `α-tubulin`.
fn can_take_capital_of(word: &str, capitalised: &str) -> bool {
    let is_greek = |word: &str| word.starts_with(|c| ('\u{370}'..='\u{3ff}').contains(&c));
    word.chars().all(|c| c.is_lowercase() || "-'’".contains(c)) && is_greek(word) == is_greek(capitalised)
}

fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
