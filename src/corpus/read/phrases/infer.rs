//! The conjuncts on either side of a conjunction, where a tree does not mark them.

use std::ops::Range;

use super::daughters::Kind;
use super::{Mark, Method, Node};
use crate::corpus::read::edges;
use crate::corpus::{Coordination, Span};
use crate::text;

/// A daughter, or several that are one word or one amount: `sci - fi`, `$ 2 million`, `and / or`.
#[derive(Clone, Copy)]
struct Piece<'a> {
    span: Span,
    category: &'a str,
    kind: Kind<'a>,
    is_phrase: bool,
    is_adjunct: bool,
}

/// The pieces of a node that are still to be looked at.
struct Row<'a> {
    node: Node<'a>,
    pieces: Vec<Piece<'a>>,
}

/// Keys that some trees leave without a CONJP.
const LOOSE_KEYS: [&[&str]; 3] = [&["and", "/", "or"], &["as", "well", "as"], &["rather", "than"]];

impl<'a> Node<'a> {
    /// From right to left, since a flat phrase can hold several: `hot and cold food and drink`.
    pub(super) fn of_keys(self) -> Vec<Coordination> {
        let mut found = Vec::new();
        if self.children.len() < 3 {
            return found;
        }
        let mut row = Row { node: self, pieces: self.pieces() };
        let mut end = row.pieces.len();
        while let Some(key) = (0..end).rfind(|&at| row.pieces[at].kind == Kind::Key) {
            end = key;
            let Some((key, conjuncts)) = row.list(key) else { continue };
            found.push(Coordination::new(Some(row.pieces[key].span), row.spans(&conjuncts)));
            end = conjuncts[0].start;
            row.pieces.truncate(end);
        }
        found
    }

    fn pieces(&self) -> Vec<Piece<'a>> {
        let mut pieces: Vec<Piece> = Vec::new();
        let mut rest = self.children;
        while let Some(child) = rest.first() {
            let (category, is_phrase) = (&*child.category, child.is_phrase);
            let kind = if child.held.is_some() { Kind::Filler } else { child.kind(self.tokens) };
            let mut piece =
                Piece { span: child.span, category, kind, is_phrase, is_adjunct: child.mark == Mark::Adjunct };
            let spells = |key: &&[&str]| {
                let is_word = |(word, child): (&&str, &super::Child)| {
                    child.span.len() == 1 && self.tokens[child.span.start()].eq_ignore_ascii_case(word)
                };
                rest.len() > key.len() && key.iter().zip(rest).all(is_word)
            };
            let mut length = 1;
            if let Some(key) = LOOSE_KEYS.into_iter().find(spells) {
                length = key.len();
                piece =
                    Piece { span: child.span.through(rest[length - 1].span), category: "", kind: Kind::Key, ..piece };
            }
            rest = &rest[length..];
            let is_word = |piece: &Piece| !piece.is_phrase && piece.kind.is_content();
            let joined = match pieces[..] {
                [.., word, hyphen] if hyphen.category == "HYPH" && is_word(&word) && is_word(&piece) => 2,
                [.., amount] if category == "CD" && matches!(amount.category, "$" | "#" | "CD") => 1,
                _ => 0,
            };
            for earlier in pieces.drain(pieces.len() - joined..).rev() {
                piece.span = earlier.span.through(piece.span);
            }
            pieces.push(piece);
        }
        pieces
    }
}

impl Row<'_> {
    fn word(&self, at: usize) -> &str {
        &self.node.tokens[self.pieces[at].span.start()]
    }

    fn own_kind(&self) -> Kind<'_> {
        Kind::of(self.node.category)
    }

    /// Whether the piece is a phrase of the node's own category.
    fn is_own(&self, at: usize) -> bool {
        let piece = self.pieces[at];
        let is_clause = piece.kind == Kind::Clause && self.own_kind() == Kind::Clause;
        piece.is_phrase && (piece.category == self.node.category || is_clause)
    }

    fn is_content(&self, at: usize) -> bool {
        self.pieces[at].kind.is_content()
    }

    /// `both`, `either` and `not only` announce a key, and join nothing.
    fn is_correlative(&self, at: usize) -> bool {
        let span = self.pieces[at].span;
        match &*text::lower(self.word(at)) {
            "both" | "either" | "neither" | "whether" => true,
            "not" => span.len() == 2,
            _ => false,
        }
    }

    /// The key and the pieces of each conjunct, from left to right.
    fn list(&self, mut key: usize) -> Option<(usize, Vec<Range<usize>>)> {
        // In `and yet` and `and both`, the first is the key.
        while key > 0 && self.pieces[key - 1].kind == Kind::Key {
            key -= 1;
        }
        let (left, right) = self.own_phrases(key).or_else(|| self.neighbours(key))?;
        let mut conjuncts = vec![right, left];
        while let Some(earlier) = self.earlier(&mut conjuncts) {
            conjuncts.push(earlier);
        }
        conjuncts.reverse();
        Some((key, conjuncts))
    }

    /// Phrases of the node's own category, on both sides of the key.
    fn own_phrases(&self, key: usize) -> Option<(Range<usize>, Range<usize>)> {
        let left = (0..key).rfind(|&at| self.is_own(at))?;
        let right = (key + 1..self.pieces.len()).find(|&at| self.is_own(at))?;
        let is_adverbial = self.pieces[left].is_adjunct != self.pieces[right].is_adjunct;
        let has_predicate = (left..right).any(|at| self.pieces[at].category == "VP");
        if self.own_kind() == Kind::Clause && is_adverbial && has_predicate {
            return None;
        }
        let modifies = |&at: &usize| matches!(self.pieces[at].category, "PP" | "SBAR");
        Some((left..(left + 1..key).take_while(modifies).last().unwrap_or(left) + 1, right..right + 1))
    }

    fn neighbours(&self, key: usize) -> Option<(Range<usize>, Range<usize>)> {
        let pieces = &self.pieces;
        if self.is_correlative(key) {
            return None;
        }
        let can_join = |&at: &usize| {
            self.is_content(at)
                || pieces[at].kind == Kind::Filler && self.own_kind() == Kind::Filler && {
                    matches!(pieces[at].category, "UH" | "INTJ" | "LS")
                }
        };
        let left = (0..key).rfind(can_join)?;
        let kind = pieces[left].kind;
        let after: Vec<usize> = (key + 1..pieces.len()).filter(can_join).collect();
        // The adverb of `cheap and also fast` is no conjunct, unless adverbs are being joined.
        let is_aside = |at: usize| {
            let is_set_off = pieces[at - 1].kind == Kind::Separator && pieces[at].category == "PP";
            pieces[at].kind != kind && (pieces[at].kind == Kind::Adverb || is_set_off)
        };
        let right = *after.iter().find(|&&at| !is_aside(at)).or(after.last())?;
        let are_alike = pieces[right].kind == kind && pieces[left].is_adjunct == pieces[right].is_adjunct;
        let are_words = !pieces[left].is_phrase && !pieces[right].is_phrase;
        // Without a CONJP, `rather than` may be a preposition and `not` an adverb.
        let is_weak = pieces[key].category.is_empty() || self.word(key).eq_ignore_ascii_case("not");
        let is_historical_clause = self.node.method == Method::Historical && self.own_kind() == Kind::Clause;
        if is_weak && !are_alike && !self.word(key).eq_ignore_ascii_case("and")
            || is_historical_clause && !(are_alike && are_words)
        {
            return None;
        }
        if are_words && self.own_kind() != Kind::Clause {
            return Some(self.flat(left, right));
        }
        if are_alike {
            return Some((left..left + 1, right..right + 1));
        }
        self.unlike(left, after[0], right)
    }

    /// Beside a clause or a verb phrase, the loose daughters of another make one conjunct.
    fn unlike(&self, left: usize, next: usize, right: usize) -> Option<(Range<usize>, Range<usize>)> {
        let pieces = &self.pieces;
        let is_verb = |at: usize| pieces[at].kind == Kind::Verb;
        let start = (0..left).rev().take_while(|&at| pieces[at].kind != Kind::Key).filter(|&at| self.is_content(at));
        let start = start.last().unwrap_or(left);
        let end = (right..pieces.len()).rfind(|&at| self.is_content(at)).unwrap_or(right) + 1;
        let (single_left, single_right) = (left..left + 1, right..right + 1);
        match self.own_kind() {
            Kind::Clause if self.is_own(left) && !pieces[left].is_adjunct => Some((single_left, next..end)),
            Kind::Clause if (start..=left).any(is_verb) => {
                Some((start..left + 1, if self.is_own(right) { single_right } else { next..end }))
            }
            // What stands before is a filler, and the conjunction opens the sentence.
            Kind::Clause if end > right + 1 || pieces[left].is_adjunct || pieces[left].kind == Kind::Adverb => None,
            Kind::Verb if self.is_own(right) => {
                Some(((start..=left).find(|&at| is_verb(at)).unwrap_or(left)..left + 1, single_right))
            }
            Kind::Verb if self.is_own(left) && is_verb(right) => Some((single_left, right..end)),
            Kind::Noun if self.is_own(left) && !pieces[right].is_phrase => Some((single_left, self.run_from(right))),
            _ => Some((single_left, single_right)),
        }
    }

    fn is_plain_word(&self, at: usize) -> bool {
        self.is_content(at) && !self.pieces[at].is_phrase && self.pieces[at].category != "POS"
    }

    /// The unbroken run of words that starts at `first`.
    fn run_from(&self, first: usize) -> Range<usize> {
        first..(first + 1..self.pieces.len()).take_while(|&at| self.is_plain_word(at)).last().unwrap_or(first) + 1
    }

    /// The unbroken run of words that ends at `last`.
    fn run_to(&self, last: usize) -> Range<usize> {
        (0..last).rev().take_while(|&at| self.is_plain_word(at)).last().unwrap_or(last)..last + 1
    }

    /// In a flat phrase the words beside the key are joined, unless the tags show longer conjuncts.
    fn flat(&self, left: usize, right: usize) -> (Range<usize>, Range<usize>) {
        let pieces = &self.pieces;
        let (before, after) = (self.run_to(left), self.run_from(right));
        let tags = |range: Range<usize>| pieces[range].iter().map(|piece| piece.category);
        let is_determiner = |at: usize| pieces[at].kind == Kind::Determiner;
        if is_determiner(right) && !is_determiner(left) {
            return (before.clone().rfind(|&at| is_determiner(at)).unwrap_or(left)..left + 1, after);
        }
        // `red figs and green plums`. A row of one tag says nothing, unless it is two whole names.
        let is_parallel = |&length: &usize| {
            let (a, b) = (left + 1 - length..left + 1, right..right + length);
            let are_names =
                pieces[left].category == "NNP" && (&a, &b) == (&before, &after) && self.word(left + 1) != "&";
            tags(a.clone()).eq(tags(b)) && (are_names || tags(a).any(|tag| tag != pieces[left].category))
        };
        if let Some(length) = (2..=before.len().min(after.len())).rfind(is_parallel) {
            return (left + 1 - length..left + 1, right..right + length);
        }
        // `chairman and chief executive`: a noun is not joined to the adjective of another.
        let is_noun = |at: usize| pieces[at].kind == Kind::Noun && pieces[at].category != "CD";
        if is_noun(left) && pieces[right].kind == Kind::Adjective && is_noun(after.end - 1) {
            return (left..left + 1, after);
        }
        let is_degree = pieces[right - 1].kind == Kind::Adverb && !edges::is_linking_adverb(self.word(right - 1));
        (left..left + 1, right - usize::from(is_degree)..right + 1)
    }

    /// The conjunct that a link puts before those found so far, which run from right to left.
    fn earlier(&self, found: &mut [Range<usize>]) -> Option<Range<usize>> {
        let pieces = &self.pieces;
        let current = found.last_mut()?;
        let (start, model) = (current.start, pieces[current.end - 1]);
        let is_linked = |at: usize, to: usize| {
            let ends_in_comma = edges::divides(&self.node.tokens[pieces[at].span.end() - 1]);
            // Single words are listed with commas.
            let is_link = |link: usize| pieces[link].kind.is_link() && (model.is_phrase || self.word(link) != ";");
            ends_in_comma || (at..to).any(|link| is_link(link) && !self.is_correlative(link))
        };
        let is_alike = |at: usize| pieces[at].kind == model.kind && (model.is_adjunct || !pieces[at].is_adjunct);
        if self.is_own(start) {
            let own = (0..start).rfind(|&at| self.is_own(at) && (pieces[start].is_adjunct || !pieces[at].is_adjunct));
            if let Some(at) = own.filter(|&at| is_linked(at, start)) {
                return Some(at..at + 1);
            }
        }
        // Between two links, a run of words is one conjunct: `tea , hot milk and juice`.
        let run = if model.is_phrase { start } else { self.run_to(start).start };
        let is_candidate = |&at: &usize| self.is_content(at) && (pieces[at].kind != Kind::Adverb || is_alike(at));
        let at = (0..run).rfind(is_candidate)?;
        let has_key = (at..run).any(|link| pieces[link].kind == Kind::Key);
        // Modifiers of any class can be listed, where the phrase is no more than the list.
        let may_differ = self.node.category == "UCP" || self.node.category == "ADJP" && !pieces[at].is_phrase;
        if !is_linked(at, run) || !(is_alike(at) || may_differ) || has_key && run < start {
            return None;
        }
        let length = if model.is_phrase { 1 } else { current.len() };
        current.start = run;
        let parallel = (at + 1)
            .checked_sub(length)
            .filter(|&first| (0..length).all(|step| pieces[first + step].category == pieces[start + step].category));
        Some(parallel.unwrap_or(at)..at + 1)
    }

    fn spans(&self, conjuncts: &[Range<usize>]) -> Vec<Span> {
        let span = |(index, range): (usize, &Range<usize>)| {
            let mut span = self.pieces[range.start].span.through(self.pieces[range.end - 1].span);
            let next = conjuncts.get(index + 1).map(|next| next.start);
            // The comma that ends an apposition is also all that divides it from the next conjunct.
            if next == Some(range.end) && span.len() > 1 {
                span = Span::new(span.start(), span.end() - 1);
            }
            span
        };
        conjuncts.iter().enumerate().map(span).collect()
    }
}
