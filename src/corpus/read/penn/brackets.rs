//! From the text of trees to their labels, words and brackets.

use crate::corpus::read::edges;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Item<'a> {
    Open,
    Close,
    /// A label or a word.
    Atom(&'a str),
}

/// Keeps the last two items from line to line, since they tell a label from a word.
pub struct Scanner<'a> {
    /// Whether a word that can end in `)` takes one: `(SYM :-))`.
    greedy: bool,
    recent: [Item<'a>; 2],
}

impl<'a> Scanner<'a> {
    pub fn new(greedy: bool) -> Self {
        Self { greedy, recent: [Item::Close; 2] }
    }

    pub fn items(&mut self, mut line: &'a str) -> impl Iterator<Item = Item<'a>> {
        std::iter::from_fn(move || {
            line = line.trim_ascii_start();
            let (item, length) = self.first_item(line)?;
            (line, self.recent) = (&line[length..], [self.recent[1], item]);
            Some(item)
        })
    }

    fn first_item(&self, rest: &'a str) -> Option<(Item<'a>, usize)> {
        let first = rest.chars().next()?;
        let word = match self.recent {
            [Item::Open, Item::Atom(tag)] => word_with_bracket(rest, tag, self.greedy),
            _ => None,
        };
        let is_label = self.recent[1] == Item::Open;
        let is_bracket_tag = || ["( ()", "( -LRB-)", ") ))", ") -RRB-)"].iter().any(|leaf| rest.starts_with(leaf));
        let length = match (first, word) {
            (_, Some(length)) => length,
            ('(' | ')', _) if is_label && is_bracket_tag() => 1,
            ('(', _) => return Some((Item::Open, 1)),
            (')', _) => return Some((Item::Close, 1)),
            _ if is_label => rest.find(|c: char| c.is_ascii_whitespace() || c == '(' || c == ')').unwrap_or(rest.len()),
            _ => word_length(rest),
        };
        Some((Item::Atom(&rest[..length]), length))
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
