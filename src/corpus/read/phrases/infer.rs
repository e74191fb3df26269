//! The conjuncts on either side of a conjunction, where a tree does not mark them.

use std::ops::Range;

use super::daughters::DaughterKind;
use super::{Daughter, FunctionMark, Method, PhraseNode};
use crate::corpus::read::edges;
use crate::corpus::{Coordination, Span};
use crate::text;

/// A daughter, or several that are one word or one amount: `sci - fi`, `$ 2 million`, `and / or`.
#[derive(Clone, Copy)]
struct Unit<'a> {
    span: Span,
    /// The category or tag of the last daughter. It is empty for one of the [`LOOSE_KEYS`].
    category: &'a str,
    kind: DaughterKind<'a>,
    is_phrase: bool,
    is_adjunct: bool,
}

/// The units of a node that are still to be looked at. A conjunct is a range of them.
struct UnitRow<'a> {
    node: PhraseNode<'a>,
    units: Vec<Unit<'a>>,
}

/// Keys that some trees leave without a CONJP.
const LOOSE_KEYS: [&[&str]; 3] = [&["and", "/", "or"], &["as", "well", "as"], &["rather", "than"]];

impl<'a> PhraseNode<'a> {
    /// The coordinations around the node's keys. They are found from right to left, since a flat phrase can hold
    /// several: `hot and cold food and drink`.
    pub(super) fn of_keys(self) -> Vec<Coordination> {
        let mut found = Vec::new();
        if self.children.len() < 3 {
            return found;
        }
        let mut row = UnitRow { node: self, units: self.units() };
        let mut end = row.units.len();
        while let Some(key) = (0..end).rfind(|&at| row.units[at].kind == DaughterKind::Key) {
            end = key;
            let Some((key, conjuncts)) = row.conjuncts_around(key) else { continue };
            found.push(Coordination::new(Some(row.units[key].span), row.spans(&conjuncts)));
            end = conjuncts[0].start;
            row.units.truncate(end);
        }
        found
    }

    /// The key of several words that `children` start with, if more follows it.
    fn loose_key(&self, children: &[Daughter]) -> Option<&'static [&'static str]> {
        let is_word = |(word, child): (&&str, &Daughter)| {
            child.span.len() == 1 && self.tokens[child.span.start()].eq_ignore_ascii_case(word)
        };
        LOOSE_KEYS.into_iter().find(|key| children.len() > key.len() && key.iter().zip(children).all(is_word))
    }

    fn units(&self) -> Vec<Unit<'a>> {
        let mut units: Vec<Unit> = Vec::new();
        let mut rest = self.children;
        while let Some(child) = rest.first() {
            let category = &*child.category;
            let kind = if child.held.is_some() { DaughterKind::Filler } else { child.kind(self.tokens) };
            let is_adjunct = child.mark == FunctionMark::Adjunct;
            let mut unit = Unit { span: child.span, category, kind, is_phrase: child.is_phrase, is_adjunct };
            let mut length = 1;
            if let Some(key) = self.loose_key(rest) {
                length = key.len();
                unit = Unit {
                    span: child.span.through(rest[length - 1].span),
                    category: "",
                    kind: DaughterKind::Key,
                    ..unit
                };
            }
            rest = &rest[length..];
            let is_word = |unit: &Unit| !unit.is_phrase && unit.kind.is_content();
            // The number of earlier units that this one makes one word or one amount with.
            let joined = match units[..] {
                [.., word, hyphen] if hyphen.category == "HYPH" && is_word(&word) && is_word(&unit) => 2,
                [.., amount] if category == "CD" && matches!(amount.category, "$" | "#" | "CD") => 1,
                _ => 0,
            };
            for earlier in units.drain(units.len() - joined..).rev() {
                unit.span = earlier.span.through(unit.span);
            }
            units.push(unit);
        }
        units
    }
}

impl UnitRow<'_> {
    fn word(&self, at: usize) -> &str {
        &self.node.tokens[self.units[at].span.start()]
    }

    fn own_kind(&self) -> DaughterKind<'_> {
        DaughterKind::of(self.node.category)
    }

    /// Whether the unit is a phrase of the node's own category.
    fn is_own(&self, at: usize) -> bool {
        let unit = self.units[at];
        let is_clause = unit.kind == DaughterKind::Clause && self.own_kind() == DaughterKind::Clause;
        unit.is_phrase && (unit.category == self.node.category || is_clause)
    }

    fn is_content(&self, at: usize) -> bool {
        self.units[at].kind.is_content()
    }

    /// `both`, `either` and `not only` announce a key, and join nothing.
    fn is_correlative(&self, at: usize) -> bool {
        let span = self.units[at].span;
        match &*text::lower(self.word(at)) {
            "both" | "either" | "neither" | "whether" => true,
            "not" => span.len() == 2,
            _ => false,
        }
    }

    /// The key and the units of each conjunct, from left to right.
    fn conjuncts_around(&self, mut key: usize) -> Option<(usize, Vec<Range<usize>>)> {
        // In `and yet` and `and both`, the first is the key.
        while key > 0 && self.units[key - 1].kind == DaughterKind::Key {
            key -= 1;
        }
        let (left, right) = self.own_phrases(key).or_else(|| self.neighbours(key))?;
        let mut conjuncts = vec![right, left];
        while let Some(earlier) = self.earlier_conjunct(&mut conjuncts) {
            conjuncts.push(earlier);
        }
        conjuncts.reverse();
        Some((key, conjuncts))
    }

    /// The conjuncts on both sides of the key, if each side has a phrase of the node's own category.
    fn own_phrases(&self, key: usize) -> Option<(Range<usize>, Range<usize>)> {
        let left = (0..key).rfind(|&at| self.is_own(at))?;
        let right = (key + 1..self.units.len()).find(|&at| self.is_own(at))?;
        let is_adverbial = self.units[left].is_adjunct != self.units[right].is_adjunct;
        let has_predicate = (left..right).any(|at| self.units[at].category == "VP");
        if self.own_kind() == DaughterKind::Clause && is_adverbial && has_predicate {
            return None;
        }
        let modifies = |&at: &usize| matches!(self.units[at].category, "PP" | "SBAR");
        let last_modifier = (left + 1..key).take_while(modifies).last().unwrap_or(left);
        Some((left..last_modifier + 1, right..right + 1))
    }

    /// The conjuncts on both sides of the key, judged by the nearest units that can be joined.
    fn neighbours(&self, key: usize) -> Option<(Range<usize>, Range<usize>)> {
        let units = &self.units;
        if self.is_correlative(key) {
            return None;
        }
        let joins_fillers = self.own_kind() == DaughterKind::Filler;
        let can_join = |&at: &usize| {
            self.is_content(at)
                || joins_fillers
                    && units[at].kind == DaughterKind::Filler
                    && matches!(units[at].category, "UH" | "INTJ" | "LS")
        };
        let left = (0..key).rfind(can_join)?;
        let kind = units[left].kind;
        let after: Vec<usize> = (key + 1..units.len()).filter(can_join).collect();
        // The adverb of `cheap and also fast` is no conjunct, unless adverbs are being joined.
        let is_aside = |at: usize| {
            let is_set_off = units[at - 1].kind == DaughterKind::Separator && units[at].category == "PP";
            units[at].kind != kind && (units[at].kind == DaughterKind::Adverb || is_set_off)
        };
        let right = *after.iter().find(|&&at| !is_aside(at)).or(after.last())?;
        let are_alike = units[right].kind == kind && units[left].is_adjunct == units[right].is_adjunct;
        let are_words = !units[left].is_phrase && !units[right].is_phrase;
        // Without a CONJP, `rather than` may be a preposition and `not` an adverb.
        let is_weak = units[key].category.is_empty() || self.word(key).eq_ignore_ascii_case("not");
        let is_historical_clause = self.node.method == Method::Historical && self.own_kind() == DaughterKind::Clause;
        if is_weak && !are_alike && !self.word(key).eq_ignore_ascii_case("and")
            || is_historical_clause && !(are_alike && are_words)
        {
            return None;
        }
        if are_words && self.own_kind() != DaughterKind::Clause {
            return Some(self.flat(left, right));
        }
        if are_alike {
            return Some((left..left + 1, right..right + 1));
        }
        self.unlike(left, after[0], right)
    }

    /// The conjuncts where the units `left` and `right` of the key differ in kind. Beside a clause or a verb phrase,
    /// the loose daughters of another make one conjunct. `next` is the first unit after the key that can be joined.
    fn unlike(&self, left: usize, next: usize, right: usize) -> Option<(Range<usize>, Range<usize>)> {
        let units = &self.units;
        let is_verb = |at: usize| units[at].kind == DaughterKind::Verb;
        let start =
            (0..left).rev().take_while(|&at| units[at].kind != DaughterKind::Key).filter(|&at| self.is_content(at));
        let start = start.last().unwrap_or(left);
        let end = (right..units.len()).rfind(|&at| self.is_content(at)).unwrap_or(right) + 1;
        let single_left = left..left + 1;
        let single_right = right..right + 1;
        match self.own_kind() {
            DaughterKind::Clause if self.is_own(left) && !units[left].is_adjunct => Some((single_left, next..end)),
            DaughterKind::Clause if (start..=left).any(is_verb) => {
                Some((start..left + 1, if self.is_own(right) { single_right } else { next..end }))
            }
            // What stands before is a filler, and the conjunction opens the sentence.
            DaughterKind::Clause
                if end > right + 1 || units[left].is_adjunct || units[left].kind == DaughterKind::Adverb =>
            {
                None
            }
            DaughterKind::Verb if self.is_own(right) => {
                Some(((start..=left).find(|&at| is_verb(at)).unwrap_or(left)..left + 1, single_right))
            }
            DaughterKind::Verb if self.is_own(left) && is_verb(right) => Some((single_left, right..end)),
            DaughterKind::Noun if self.is_own(left) && !units[right].is_phrase => {
                Some((single_left, self.run_from(right)))
            }
            _ => Some((single_left, single_right)),
        }
    }

    fn is_plain_word(&self, at: usize) -> bool {
        self.is_content(at) && !self.units[at].is_phrase && self.units[at].category != "POS"
    }

    /// The unbroken run of words that starts at `first`.
    fn run_from(&self, first: usize) -> Range<usize> {
        first..(first + 1..self.units.len()).take_while(|&at| self.is_plain_word(at)).last().unwrap_or(first) + 1
    }

    /// The unbroken run of words that ends at `last`.
    fn run_to(&self, last: usize) -> Range<usize> {
        (0..last).rev().take_while(|&at| self.is_plain_word(at)).last().unwrap_or(last)..last + 1
    }

    /// In a flat phrase the words beside the key are joined, unless the tags show longer conjuncts.
    fn flat(&self, left: usize, right: usize) -> (Range<usize>, Range<usize>) {
        let units = &self.units;
        let before = self.run_to(left);
        let after = self.run_from(right);
        let tags = |range: Range<usize>| units[range].iter().map(|unit| unit.category);
        let is_determiner = |at: usize| units[at].kind == DaughterKind::Determiner;
        if is_determiner(right) && !is_determiner(left) {
            return (before.clone().rfind(|&at| is_determiner(at)).unwrap_or(left)..left + 1, after);
        }
        // `red figs and green plums`. A row of one tag says nothing, unless it is two whole names.
        let is_parallel = |&length: &usize| {
            let a = left + 1 - length..left + 1;
            let b = right..right + length;
            let are_names =
                units[left].category == "NNP" && (&a, &b) == (&before, &after) && self.word(left + 1) != "&";
            tags(a.clone()).eq(tags(b)) && (are_names || tags(a).any(|tag| tag != units[left].category))
        };
        if let Some(length) = (2..=before.len().min(after.len())).rfind(is_parallel) {
            return (left + 1 - length..left + 1, right..right + length);
        }
        // `chairman and chief executive`: a noun is not joined to the adjective of another.
        let is_noun = |at: usize| units[at].kind == DaughterKind::Noun && units[at].category != "CD";
        if is_noun(left) && units[right].kind == DaughterKind::Adjective && is_noun(after.end - 1) {
            return (left..left + 1, after);
        }
        let is_degree =
            units[right - 1].kind == DaughterKind::Adverb && !edges::is_linking_adverb(self.word(right - 1));
        (left..left + 1, right - usize::from(is_degree)..right + 1)
    }

    /// The conjunct that a link puts before those `found` so far, which run from right to left. The leftmost of those
    /// may grow to the left.
    fn earlier_conjunct(&self, found: &mut [Range<usize>]) -> Option<Range<usize>> {
        let units = &self.units;
        let current = found.last_mut()?;
        let start = current.start;
        // An earlier conjunct must be like the last unit of this one.
        let model = units[current.end - 1];
        let is_linked = |at: usize, to: usize| {
            let ends_in_comma = edges::divides(&self.node.tokens[units[at].span.end() - 1]);
            // Single words are listed with commas.
            let is_link = |link: usize| units[link].kind.is_link() && (model.is_phrase || self.word(link) != ";");
            ends_in_comma || (at..to).any(|link| is_link(link) && !self.is_correlative(link))
        };
        let is_alike = |at: usize| units[at].kind == model.kind && (model.is_adjunct || !units[at].is_adjunct);
        if self.is_own(start) {
            let own = (0..start).rfind(|&at| self.is_own(at) && (units[start].is_adjunct || !units[at].is_adjunct));
            if let Some(at) = own.filter(|&at| is_linked(at, start)) {
                return Some(at..at + 1);
            }
        }
        // Between two links, a run of words is one conjunct: `tea , hot milk and juice`.
        let run = if model.is_phrase { start } else { self.run_to(start).start };
        let is_candidate =
            |&at: &usize| self.is_content(at) && (units[at].kind != DaughterKind::Adverb || is_alike(at));
        let at = (0..run).rfind(is_candidate)?;
        let has_key = (at..run).any(|link| units[link].kind == DaughterKind::Key);
        // Modifiers of any class can be listed, where the phrase is no more than the list.
        let may_differ = self.node.category == "UCP" || self.node.category == "ADJP" && !units[at].is_phrase;
        if !is_linked(at, run) || !(is_alike(at) || may_differ) || has_key && run < start {
            return None;
        }
        let length = if model.is_phrase { 1 } else { current.len() };
        current.start = run;
        let parallel = (at + 1)
            .checked_sub(length)
            .filter(|&first| (0..length).all(|step| units[first + step].category == units[start + step].category));
        Some(parallel.unwrap_or(at)..at + 1)
    }

    fn spans(&self, conjuncts: &[Range<usize>]) -> Vec<Span> {
        let span = |(index, range): (usize, &Range<usize>)| {
            let mut span = self.units[range.start].span.through(self.units[range.end - 1].span);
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
