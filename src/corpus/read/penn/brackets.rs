//! From the text of trees to their labels, words and brackets.

use crate::corpus::read::edges;

/// The smallest unit of a tree's text.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Lexeme<'a> {
    Open,
    Close,
    /// A label or a word.
    Atom(&'a str),
}

/// A bracket, or all the atoms between two brackets.
pub struct LexemeRun<'a> {
    pub lexemes: &'a [Lexeme<'a>],
    /// Whether an opening bracket comes just before, so that the first atom is a label.
    pub is_labelled: bool,
    /// All that follows the run.
    pub after: &'a [Lexeme<'a>],
}

impl LexemeRun<'_> {
    /// Whether a closing bracket comes just after.
    pub fn is_closed(&self) -> bool {
        self.after.first() == Some(&Lexeme::Close)
    }
}

pub fn runs<'a>(all: &'a [Lexeme<'a>]) -> impl Iterator<Item = LexemeRun<'a>> {
    let mut at = 0;
    all.chunk_by(|a, b| matches!((a, b), (Lexeme::Atom(_), Lexeme::Atom(_)))).map(move |lexemes| {
        let is_labelled = at > 0 && all[at - 1] == Lexeme::Open;
        at += lexemes.len();
        LexemeRun { lexemes, is_labelled, after: &all[at..] }
    })
}

/// About how many lexemes at the start of a file it is judged by.
pub const SAMPLED_LEXEMES: usize = 4000;

/// Cuts lines into lexemes. It keeps the last two from line to line, since they tell a label from a word.
pub struct Scanner<'a> {
    /// Whether a word that can end in `)` takes one: `(SYM :-))`.
    greedy: bool,
    recent: [Lexeme<'a>; 2],
}

impl<'a> Scanner<'a> {
    pub fn new(greedy: bool) -> Self {
        Self { greedy, recent: [Lexeme::Close; 2] }
    }

    pub fn lexemes(&mut self, mut line: &'a str) -> impl Iterator<Item = Lexeme<'a>> {
        std::iter::from_fn(move || {
            line = line.trim_ascii_start();
            let (lexeme, length) = self.first_lexeme(line)?;
            line = &line[length..];
            self.recent = [self.recent[1], lexeme];
            Some(lexeme)
        })
    }

    /// The lexeme that `rest` starts with, and its length.
    fn first_lexeme(&self, rest: &'a str) -> Option<(Lexeme<'a>, usize)> {
        let first = rest.chars().next()?;
        let word = match self.recent {
            [Lexeme::Open, Lexeme::Atom(tag)] => word_with_bracket(rest, tag, self.greedy),
            _ => None,
        };
        let is_label = self.recent[1] == Lexeme::Open;
        let is_bracket_tag = || ["( ()", "( -LRB-)", ") ))", ") -RRB-)"].iter().any(|leaf| rest.starts_with(leaf));
        let length = match (first, word) {
            (_, Some(length)) => length,
            ('(' | ')', _) if is_label && is_bracket_tag() => 1,
            ('(', _) => return Some((Lexeme::Open, 1)),
            (')', _) => return Some((Lexeme::Close, 1)),
            _ if is_label => rest.find(|c: char| c.is_ascii_whitespace() || c == '(' || c == ')').unwrap_or(rest.len()),
            _ => word_length(rest),
        };
        Some((Lexeme::Atom(&rest[..length]), length))
    }
}

/// The length of the word after `tag`, if that word ends in a bracket that pairs with none.
fn word_with_bracket(rest: &str, tag: &str, greedy: bool) -> Option<usize> {
    let at = rest.find(|c: char| c == '(' || c == ')' || c.is_ascii_whitespace())?;
    let (stem, brackets) = rest.split_at(at);
    let is_face = matches!(stem.trim_end_matches(['-', '\'', '^']), ":" | ";" | "=");
    let ends_in_bracket = match stem {
        _ if brackets.starts_with("()") => stem.is_empty() || is_face,
        _ if !brackets.starts_with("))") => false,
        "" if matches!(tag, "-RRB-" | ")") => true,
        "" => greedy && matches!(tag, "PU" | "PUNC" | "PUNCT" | "PONCT" | "SYM"),
        _ => greedy && (tag == "LS" || is_face && !edges::is_mark(tag)),
    };
    ends_in_bracket.then_some(at + 1)
}

/// The length of the word that `text` starts with. Brackets inside it count if they pair up.
fn word_length(text: &str) -> usize {
    let mut depth = 0;
    for (at, c) in text.char_indices() {
        match c {
            '(' => depth += 1,
            ')' if depth > 0 && text[at + 1..].starts_with(|next: char| !next.is_ascii_whitespace()) => depth -= 1,
            ')' => return at,
            c if c.is_ascii_whitespace() => return at,
            _ => {}
        }
    }
    text.len()
}
