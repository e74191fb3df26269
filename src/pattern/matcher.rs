//! One pattern on one sentence.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::positions::Positions;
use super::token_test::TokenTest;
use super::tree::{Condition, MAX_VARIABLES, Pattern, PatternItem};
use crate::corpus::{Coordination, MAX_TOKENS, Sentence, Span};
use crate::text;

/// What a variable stands for during one walk.
#[derive(Clone, Copy)]
enum Variable<const W: usize> {
    /// It matches any token, and notes those that it was tried on.
    Open(Positions<W>),
    /// It has the value of this number among the sentence's. Any larger number is a value that no token has.
    Bound(usize),
}

type Variables<const W: usize> = [Variable<W>; MAX_VARIABLES];

/// The values that the variables of a pattern can have in one sentence.
#[derive(Default)]
struct VariableValues<const W: usize> {
    /// For each variable and each of its values, the tokens that have it in any attribute that is compared.
    of_variables: [Vec<Positions<W>>; MAX_VARIABLES],
    /// For each agreement and each value of its variable, the tokens that have it in that attribute.
    of_agreements: Vec<Vec<Positions<W>>>,
}

impl<const W: usize> VariableValues<W> {
    fn new(pattern: &Pattern, sentence: &Sentence) -> Self {
        let mut values = Self::default();
        let mut names: [Vec<&str>; MAX_VARIABLES] = Default::default();
        for agreement in &pattern.agreements {
            let names = &mut names[agreement.variable];
            let of_variable = &mut values.of_variables[agreement.variable];
            let mut holders = Vec::new();
            for (index, token) in sentence.each_token().enumerate() {
                for name in agreement.attribute.values_of(token) {
                    let value = names.iter().position(|known| *known == name).unwrap_or(names.len());
                    if value == names.len() {
                        names.push(name);
                    }
                    for tokens in [&mut holders, &mut *of_variable] {
                        tokens.resize(names.len(), Positions::NONE);
                        tokens[value] = tokens[value] | Positions::only(index);
                    }
                }
            }
            values.of_agreements.push(holders);
        }
        values
    }

    /// The values that are worth trying for a variable that was tried on these tokens, and then one that no
    /// token has.
    fn candidates(&self, variable: usize, tried: Positions<W>) -> impl Iterator<Item = usize> {
        let holders = &self.of_variables[variable];
        (0..holders.len()).filter(move |&value| !(holders[value] & tried).is_empty()).chain([holders.len()])
    }
}

/// What [`SizedMatcher::values_fitting`] gave for the spans that it was asked about. Most spans share a few answers.
#[derive(Default)]
struct KnownFits<const W: usize> {
    /// For each part of the pattern and each span, the number of its answer from 1, or 0 if it has none yet.
    numbers: Vec<u32>,
    answers: Vec<Positions<W>>,
    numbers_by_answer: FxHashMap<Positions<W>, u32>,
}

impl<const W: usize> KnownFits<W> {
    #[cold]
    fn learn(&mut self, place: usize, answer: Positions<W>) -> Positions<W> {
        self.numbers[place] = *self.numbers_by_answer.entry(answer).or_insert_with(|| {
            self.answers.push(answer);
            self.answers.len() as u32
        });
        answer
    }
}

/// For sentences whose positions fit `W` machine words.
pub struct SizedMatcher<'a, const W: usize> {
    pattern: &'a Pattern,
    sentence: &'a Sentence,
    /// The tokens that pass each of the pattern's tests.
    passing: Vec<Positions<W>>,
    /// For each test that names a written token which the treebank splits, the parts of that after its first.
    later_parts: Vec<Positions<W>>,
    values: VariableValues<W>,
    known: RefCell<KnownFits<W>>,
}

impl<'a, const W: usize> SizedMatcher<'a, W> {
    const OPEN: Variables<W> = [Variable::Open(Positions::NONE); MAX_VARIABLES];

    fn new(pattern: &'a Pattern, sentence: &'a Sentence) -> Self {
        let passes = |test: &TokenTest, token: usize| test.passes(sentence.token(token), pattern.case_sensitive);
        let passing = |test| Positions::of((0..sentence.len()).filter(|&token| passes(test, token)));
        let later_parts = |test: &TokenTest| {
            let TokenTest::Word(word) = test else { return Positions::NONE };
            let named = sentence
                .multiwords()
                .iter()
                .filter(|whole| text::comparable(&whole.form, pattern.case_sensitive) == **word);
            Positions::of(named.flat_map(|whole| whole.words.range().skip(1)).filter(|&token| token < sentence.len()))
        };
        let has_multiwords = !sentence.multiwords().is_empty();
        Self {
            pattern,
            sentence,
            passing: pattern.tests.iter().map(passing).collect(),
            later_parts: if has_multiwords { pattern.tests.iter().map(later_parts).collect() } else { Vec::new() },
            values: VariableValues::new(pattern, sentence),
            known: RefCell::default(),
        }
    }

    /// Those of `tokens` that meet the condition.
    fn meeting(&self, condition: Condition, tokens: Positions<W>, variables: &mut Variables<W>) -> Positions<W> {
        match &mut variables[self.pattern.agreements[condition.agreement].variable] {
            Variable::Open(tried) => {
                *tried = *tried | tokens;
                tokens
            }
            Variable::Bound(value) => {
                let holders = self.values.of_agreements[condition.agreement].get(*value).copied();
                let holders = holders.unwrap_or(Positions::NONE);
                if condition.is_negated { tokens.without(holders) } else { tokens & holders }
            }
        }
    }

    /// Where a token of this test ends if it starts at one of `from`, or with `BACK` the reverse.
    fn over_token<const BACK: bool>(
        &self,
        test: usize,
        conditions: &[Condition],
        from: Positions<W>,
        variables: &mut Variables<W>,
    ) -> Positions<W> {
        let mut tokens = if BACK { from.previous() } else { from } & self.passing[test];
        for &condition in conditions {
            tokens = self.meeting(condition, tokens, variables);
        }
        // The name of a written token matches any one of its parts, or several together.
        if let Some(&later_parts) = self.later_parts.get(test).filter(|_| conditions.is_empty()) {
            let mut last = tokens;
            while !last.is_empty() {
                last = if BACK { (last & later_parts).previous() } else { last.next() & later_parts };
                tokens = tokens | last;
            }
        }
        if BACK { tokens } else { tokens.next() }
    }

    fn everywhere(&self) -> Positions<W> {
        Positions::below(self.sentence.len() + 1)
    }

    /// Where `items` can end if they start at one of `from`, or with `BACK` the reverse.
    fn walk<const BACK: bool>(
        &self,
        items: &[PatternItem],
        mut from: Positions<W>,
        variables: &mut Variables<W>,
    ) -> Positions<W> {
        let length = self.sentence.len();
        for at in 0..items.len() {
            let (Some(first), Some(last)) = (from.first(), from.last()) else { break };
            from = match &items[if BACK { items.len() - 1 - at } else { at }] {
                PatternItem::Token { test, conditions } => self.over_token::<BACK>(*test, conditions, from, variables),
                PatternItem::OneOrMore(item) => {
                    let (mut reached, mut newest) = (Positions::NONE, from);
                    while !newest.is_empty() {
                        newest = self.walk::<BACK>(std::slice::from_ref(item), newest, variables).without(reached);
                        reached = reached | newest;
                    }
                    reached
                }
                PatternItem::Run if BACK => Positions::below(last + 1),
                PatternItem::Run => self.everywhere().without(Positions::below(first)),
                PatternItem::Start => from & Positions::only(0),
                PatternItem::End => from & Positions::only(length),
                PatternItem::Either(all) => {
                    all.iter().fold(Positions::NONE, |ends, items| ends | self.walk::<BACK>(items, from, variables))
                }
            };
        }
        from
    }

    /// Whether `items` match the span wholly. It starts from the end at which they are definite.
    fn fills(&self, items: &[PatternItem], span: Span, variables: &mut Variables<W>) -> bool {
        match items.first() {
            Some(PatternItem::Run) => {
                self.walk::<true>(items, Positions::only(span.end()), variables).has(span.start())
            }
            _ => self.walk::<false>(items, Positions::only(span.start()), variables).has(span.end()),
        }
    }

    /// Whether `holds` under some choice of a value for each variable from `next` on.
    fn for_some_values(
        &self,
        variables: Variables<W>,
        next: usize,
        holds: &impl Fn(&mut Variables<W>) -> bool,
    ) -> bool {
        let mut walked = variables;
        if !holds(&mut walked) {
            return false;
        }
        let Some(&Variable::Open(tried)) = walked[..self.pattern.variables].get(next) else { return true };
        self.values.candidates(next, tried).any(|value| {
            let mut chosen = variables;
            chosen[next] = Variable::Bound(value);
            self.for_some_values(chosen, next + 1, holds)
        })
    }

    /// Whether `span` matches `part`, and what the pattern has outside that part matches beside the span. The parts
    /// are the left conjunct, the gap and the right conjunct.
    fn fits(&self, part: usize, span: Span, variables: &mut Variables<W>) -> bool {
        let parts = &self.pattern.parts;
        self.fills(&parts[part + 1], span, variables)
            && (part != 0 || !self.walk::<true>(&parts[0], Positions::only(span.start()), variables).is_empty())
            && (part != 2 || !self.walk::<false>(&parts[4], Positions::only(span.end()), variables).is_empty())
    }

    fn may_fit(&self, part: usize, span: Span) -> bool {
        self.fits(part, span, &mut { Self::OPEN })
    }

    /// The values that the one variable may have, if `part` and what is outside it are to match there.
    #[cold]
    fn values_fitting(&self, part: usize, span: Span) -> Positions<W> {
        let holds = |variables: &mut Variables<W>| self.fits(part, span, variables);
        let mut walked = Self::OPEN;
        let (true, Variable::Open(tried)) = (holds(&mut walked), walked[0]) else { return Positions::NONE };
        let with = |value| holds(&mut [Variable::Bound(value); MAX_VARIABLES]);
        let count = self.values.of_variables[0].len();
        // A value that no tried token has fares as one that no token has at all.
        let mut fitting = if tried.is_empty() || with(count) { Positions::below(count + 1) } else { Positions::NONE };
        for value in self.values.candidates(0, tried).filter(|&value| value < count) {
            fitting =
                if with(value) { fitting | Positions::only(value) } else { fitting.without(Positions::only(value)) };
        }
        fitting
    }

    /// A chart asks for millions of pairs of a few thousand spans, so what each span allows is kept.
    fn matches_often(&self, left: Span, right: Span) -> bool {
        let values_fit_a_set = self.values.of_variables[0].len() < 64 * W;
        if self.pattern.variables > 1 || !values_fit_a_set || self.pattern.parts.len() != 5 {
            return self.matches(left, right);
        }
        let mut known = self.known.borrow_mut();
        let positions = self.sentence.len() + 1;
        if known.numbers.is_empty() {
            known.numbers = vec![0; 3 * positions * positions];
        }
        let mut common = Positions::<W>::below(64 * W);
        for (part, span) in [(0, left), (2, right), (1, left.gap_to(right))] {
            let place = (part * positions + span.start()) * positions + span.end();
            let fitting = match known.numbers[place] {
                0 => known.learn(place, self.values_fitting(part, span)),
                number => known.answers[number as usize - 1],
            };
            common = common & fitting;
            if common.is_empty() {
                return false;
            }
        }
        true
    }

    fn matches(&self, left: Span, right: Span) -> bool {
        let [before, first, between, second, after] = &self.pattern.parts[..] else { return false };
        self.for_some_values(Self::OPEN, 0, &|variables| {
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
                found.extend(spans.find(|&span| {
                    self.for_some_values(Self::OPEN, 0, &|variables| self.fills(items, span, variables))
                }));
            }
        }
        found
    }
}

pub enum Matcher<'a> {
    Short(SizedMatcher<'a, 1>),
    Long(SizedMatcher<'a, { MAX_TOKENS / 64 + 1 }>),
}

impl<'a> Matcher<'a> {
    /// Tags are the sentence's own, or the predicted ones.
    pub fn new(pattern: &'a Pattern, sentence: &'a Sentence) -> Self {
        match sentence.len() {
            ..64 => Self::Short(SizedMatcher::new(pattern, sentence)),
            _ => Self::Long(SizedMatcher::new(pattern, sentence)),
        }
    }

    /// Whether a pattern with brackets matches these two conjuncts.
    pub fn matches(&self, left: Span, right: Span) -> bool {
        match self {
            Self::Short(matcher) => matcher.matches(left, right),
            Self::Long(matcher) => matcher.matches(left, right),
        }
    }

    /// The same, for one who asks about very many pairs.
    pub fn matches_often(&self, left: Span, right: Span) -> bool {
        match self {
            Self::Short(matcher) => matcher.matches_often(left, right),
            Self::Long(matcher) => matcher.matches_often(left, right),
        }
    }

    /// False only if no match has this span as its left conjunct, or with `is_right` as its right one.
    pub fn may_have(&self, conjunct: Span, is_right: bool) -> bool {
        let part = if is_right { 2 } else { 0 };
        match self {
            Self::Short(matcher) => matcher.may_fit(part, conjunct),
            Self::Long(matcher) => matcher.may_fit(part, conjunct),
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
            Self::Short(matcher) => matcher.each_edge(visit),
            Self::Long(matcher) => matcher.each_edge(visit),
        }
    }

    /// The matches of a pattern without brackets, from left to right, each as short as it can be.
    pub fn stretches(&self) -> Vec<Span> {
        match self {
            Self::Short(matcher) => matcher.stretches(),
            Self::Long(matcher) => matcher.stretches(),
        }
    }
}
