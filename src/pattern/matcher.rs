//! One pattern on one sentence.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::positions::Positions;
use super::tree::{Item, MAX_VARIABLES, Pattern, Test};
use crate::corpus::{Coordination, MAX_TOKENS, Sentence, Span};
use crate::text;

fn passes(test: &Test, sentence: &Sentence, token: usize, case_sensitive: bool) -> bool {
    match test {
        Test::Any => true,
        Test::Word(word) => match &sentence.tokens[token] {
            own if own.is_ascii() && !case_sensitive => own.eq_ignore_ascii_case(word),
            own => text::spelling(own, case_sensitive) == **word,
        },
        Test::Tag(tag) => sentence.any_tag(token) == Some(tag),
        Test::TagPrefix(prefix) => sentence.any_tag(token).is_some_and(|tag| tag.starts_with(prefix)),
        Test::Not(inner) => !passes(inner, sentence, token, case_sensitive),
        Test::Either(all) => all.iter().any(|test| passes(test, sentence, token, case_sensitive)),
    }
}

/// What a variable stands for during one walk.
#[derive(Clone, Copy)]
enum Variable<const W: usize> {
    /// It matches any token, and notes those that it was tried on.
    Open(Positions<W>),
    /// The tokens that have its tag.
    Bound(Positions<W>),
}

type Variables<const W: usize> = [Variable<W>; MAX_VARIABLES];

/// For sentences whose positions fit `W` machine words.
pub struct Prepared<'a, const W: usize> {
    pattern: &'a Pattern,
    sentence: &'a Sentence,
    /// The tokens that pass each of the pattern's tests.
    passing: Vec<Positions<W>>,
    /// For each token, all with its tag; only if the pattern has variables.
    alike: Vec<Positions<W>>,
    /// For the left conjunct, the gap and the right one: what [`Prepared::tags_fitting`] gave for a span.
    known: RefCell<[FxHashMap<Span, Positions<W>>; 3]>,
}

impl<'a, const W: usize> Prepared<'a, W> {
    const OPEN: Variables<W> = [Variable::Open(Positions::NONE); MAX_VARIABLES];

    fn new(pattern: &'a Pattern, sentence: &'a Sentence) -> Self {
        let tokens = || 0..sentence.len();
        let passing =
            |test| Positions::of(tokens().filter(|&token| passes(test, sentence, token, pattern.case_sensitive)));
        let mut alike = vec![Positions::NONE; if pattern.variables > 0 { sentence.len() } else { 0 }];
        let tags = sentence.any_tags().unwrap_or_default();
        for token in 0..alike.len().min(tags.len()) {
            if alike[token].is_empty() {
                let all = Positions::of((token..tags.len()).filter(|&other| tags[other] == tags[token]));
                all.iter().for_each(|other| alike[other] = all);
            }
        }
        Self {
            pattern,
            sentence,
            passing: pattern.tests.iter().map(passing).collect(),
            alike,
            known: RefCell::default(),
        }
    }

    fn everywhere(&self) -> Positions<W> {
        Positions::below(self.sentence.len() + 1)
    }

    /// Where `items` can end if they start at one of `from`, or with `BACK` the reverse.
    fn walk<const BACK: bool>(
        &self,
        items: &[Item],
        mut from: Positions<W>,
        variables: &mut Variables<W>,
    ) -> Positions<W> {
        let length = self.sentence.len();
        for at in 0..items.len() {
            let (Some(first), Some(last)) = (from.first(), from.last()) else { break };
            let beside = if BACK { from.previous() } else { from & Positions::below(length) };
            let over = |tokens: Positions<W>| if BACK { tokens } else { tokens.next() };
            from = match &items[if BACK { items.len() - 1 - at } else { at }] {
                Item::Token(test) => over(beside & self.passing[*test]),
                Item::Same { variable, is_negated } => match &mut variables[*variable] {
                    Variable::Open(tried) => {
                        *tried = *tried | beside;
                        over(beside)
                    }
                    Variable::Bound(alike) => over(if *is_negated { beside.without(*alike) } else { beside & *alike }),
                },
                Item::Run if BACK => Positions::below(last + 1),
                Item::Run => self.everywhere().without(Positions::below(first)),
                Item::Start => from & Positions::only(0),
                Item::End => from & Positions::only(length),
                Item::Either(all) => {
                    all.iter().fold(Positions::NONE, |ends, items| ends | self.walk::<BACK>(items, from, variables))
                }
            };
        }
        from
    }

    /// Whether `items` match the span wholly. It starts from the end at which they are definite.
    fn fills(&self, items: &[Item], span: Span, variables: &mut Variables<W>) -> bool {
        match items.first() {
            Some(Item::Run) => self.walk::<true>(items, Positions::only(span.end()), variables).has(span.start()),
            _ => self.walk::<false>(items, Positions::only(span.start()), variables).has(span.end()),
        }
    }

    /// Whether `holds` under some choice of a tag for each variable from `next` on.
    fn for_some_tags(&self, variables: Variables<W>, next: usize, holds: &impl Fn(&mut Variables<W>) -> bool) -> bool {
        let mut walked = variables;
        if !holds(&mut walked) {
            return false;
        }
        let Some(&Variable::Open(mut tried)) = walked[..self.pattern.variables].get(next) else { return true };
        let with = |alike| {
            let mut chosen = variables;
            chosen[next] = Variable::Bound(alike);
            self.for_some_tags(chosen, next + 1, holds)
        };
        while let Some(token) = tried.first() {
            if with(self.alike[token]) {
                return true;
            }
            tried = tried.without(self.alike[token] | Positions::only(token));
        }
        // A tag that no token has.
        with(Positions::NONE)
    }

    /// The tokens whose tag the one variable may stand for, if `part` and what is outside it are to match there.
    /// The position after the last token stands for a tag that no token has.
    fn tags_fitting(&self, part: usize, span: Span) -> Positions<W> {
        let parts = &self.pattern.parts;
        let holds = |variables: &mut Variables<W>| {
            self.fills(&parts[part + 1], span, variables)
                && (part != 0 || !self.walk::<true>(&parts[0], Positions::only(span.start()), variables).is_empty())
                && (part != 2 || !self.walk::<false>(&parts[4], Positions::only(span.end()), variables).is_empty())
        };
        let mut walked = Self::OPEN;
        let (true, Variable::Open(mut tried)) = (holds(&mut walked), walked[0]) else { return Positions::NONE };
        let with = |alike| holds(&mut [Variable::Bound(alike); MAX_VARIABLES]);
        let mut fitting = if tried.is_empty() || with(Positions::NONE) { self.everywhere() } else { Positions::NONE };
        while let Some(token) = tried.first() {
            let alike = self.alike[token];
            fitting = if with(alike) { fitting | alike } else { fitting.without(alike) };
            tried = tried.without(alike | Positions::only(token));
        }
        fitting
    }

    /// A chart asks for millions of pairs of a few thousand spans, so what each span allows is kept.
    fn matches_often(&self, left: Span, right: Span) -> bool {
        if self.pattern.variables > 1 || self.pattern.parts.len() != 5 {
            return self.matches(left, right);
        }
        let mut known = self.known.borrow_mut();
        let mut fitting = |part: usize, span| *known[part].entry(span).or_insert_with(|| self.tags_fitting(part, span));
        let both = Some(fitting(0, left)).filter(|own| !own.is_empty()).map(|own| own & fitting(2, right));
        both.is_some_and(|both| !both.is_empty() && !(both & fitting(1, left.gap_to(right))).is_empty())
    }

    fn matches(&self, left: Span, right: Span) -> bool {
        let [before, first, between, second, after] = &self.pattern.parts[..] else { return false };
        self.for_some_tags(Self::OPEN, 0, &|variables| {
            self.fills(first, left, variables)
                && self.fills(second, right, variables)
                && self.fills(between, left.gap_to(right), variables)
                && !self.walk::<true>(before, Positions::only(left.start()), variables).is_empty()
                && !self.walk::<false>(after, Positions::only(right.end()), variables).is_empty()
        })
    }

    fn each_edge(&self, mut visit: impl FnMut(usize, usize)) {
        let (parts, mut variables) = (&self.pattern.parts, Self::OPEN);
        let (mut edges, mut reached) = ([Positions::NONE; 4], self.everywhere());
        for (edge, part) in edges.iter_mut().zip(parts) {
            reached = self.walk::<false>(part, reached, &mut variables);
            *edge = reached;
        }
        reached = self.everywhere();
        for (edge, part) in parts[1..].iter().enumerate().rev() {
            reached = self.walk::<true>(part, reached, &mut variables) & edges[edge];
            reached.iter().for_each(|position| visit(edge, position));
        }
    }

    fn stretches(&self) -> Vec<Span> {
        let [items] = &self.pattern.parts[..] else { return Vec::new() };
        let mut found: Vec<Span> = Vec::new();
        for start in self.walk::<true>(items, self.everywhere(), &mut { Self::OPEN }).iter() {
            if found.last().is_none_or(|last| last.end() <= start) {
                let ends = self.walk::<false>(items, Positions::only(start), &mut { Self::OPEN }).iter();
                let mut spans = ends.map(|end| Span::new(start, end));
                found.extend(
                    spans.find(|&span| {
                        self.for_some_tags(Self::OPEN, 0, &|variables| self.fills(items, span, variables))
                    }),
                );
            }
        }
        found
    }
}

pub enum Matcher<'a> {
    Short(Prepared<'a, 1>),
    Long(Prepared<'a, { MAX_TOKENS / 64 + 1 }>),
}

impl<'a> Matcher<'a> {
    /// Tags are the sentence's own, or the predicted ones.
    pub fn new(pattern: &'a Pattern, sentence: &'a Sentence) -> Self {
        match sentence.len() {
            ..64 => Self::Short(Prepared::new(pattern, sentence)),
            _ => Self::Long(Prepared::new(pattern, sentence)),
        }
    }

    /// Whether a pattern with brackets matches these two conjuncts.
    pub fn matches(&self, left: Span, right: Span) -> bool {
        match self {
            Self::Short(prepared) => prepared.matches(left, right),
            Self::Long(prepared) => prepared.matches(left, right),
        }
    }

    /// The same, for one who asks about very many pairs.
    pub fn matches_often(&self, left: Span, right: Span) -> bool {
        match self {
            Self::Short(prepared) => prepared.matches_often(left, right),
            Self::Long(prepared) => prepared.matches_often(left, right),
        }
    }

    /// The neighbouring conjuncts of `lists` that it matches, each with its list.
    pub fn matching_pairs<'l>(
        &self,
        lists: &'l [Coordination],
    ) -> impl Iterator<Item = (&'l Coordination, Span, Span)> {
        let pairs = lists.iter().flat_map(|list| list.conjuncts.windows(2).map(move |two| (list, two[0], two[1])));
        pairs.filter(|&(_, left, right)| self.matches(left, right))
    }

    /// Visits each position at which a match may have one of its four brackets, with that bracket's number.
    pub fn each_edge(&self, visit: impl FnMut(usize, usize)) {
        match self {
            Self::Short(prepared) => prepared.each_edge(visit),
            Self::Long(prepared) => prepared.each_edge(visit),
        }
    }

    /// The matches of a pattern without brackets, from left to right, each as short as it can be.
    pub fn stretches(&self) -> Vec<Span> {
        match self {
            Self::Short(prepared) => prepared.stretches(),
            Self::Long(prepared) => prepared.stretches(),
        }
    }
}
