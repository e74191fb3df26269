//! Matching one pattern against one sentence.
//!
//! A *walk* takes a set of positions through a sequence of items, and gives the set of positions that it can reach.

use super::positions::Positions;
use super::syntax::number_of;
use super::token_test::TokenTest;
use super::tree::{Condition, MAX_VARIABLES, Pattern, PatternItem};
use crate::corpus::{Coordination, MAX_TOKENS, Sentence, Span};
use crate::text;

/// What a variable stands for during one walk.
#[derive(Clone, Copy)]
enum Variable<const W: usize> {
    /// The variable has no value yet. It matches any token, and collects the tokens that it was tried on.
    Open(Positions<W>),
    /// The variable has the value with this index in [`VariableValues`]. An index past the end is a value that no
    /// token has.
    Bound(usize),
}

type Variables<const W: usize> = [Variable<W>; MAX_VARIABLES];

/// The most cases that a pattern has. Where its variable has more values, several share a case.
const MOST_CASES: usize = 32;

/// One of the three spans that a pair of conjuncts consists of.
#[derive(Clone, Copy, PartialEq)]
pub enum PairPart {
    Left,
    Gap,
    Right,
}

impl PairPart {
    pub const COUNT: usize = 3;
}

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
                    let value = number_of(name, names);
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

/// The matcher for a sentence whose positions fit `W` machine words.
pub struct SizedMatcher<'a, const W: usize> {
    pattern: &'a Pattern,
    sentence: &'a Sentence,
    /// The tokens that pass each of the pattern's tests.
    passing: Vec<Positions<W>>,
    /// For each test that names a multiword token such as `zum`, the words of that token after its first. The list is
    /// empty if the sentence has no multiword tokens.
    later_parts: Vec<Positions<W>>,
    values: VariableValues<W>,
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
        }
    }

    /// The subset of `tokens` that meets the condition. An open variable lets them all pass, and notes them.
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
        let adjacent = if BACK { from.previous() } else { from };
        let mut tokens = adjacent & self.passing[test];
        for &condition in conditions {
            tokens = self.meeting(condition, tokens, variables);
        }
        // The name of a written token matches any one of its parts, or several together.
        if conditions.is_empty()
            && let Some(&later_parts) = self.later_parts.get(test)
        {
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
            let index = if BACK { items.len() - 1 - at } else { at };
            from = match &items[index] {
                PatternItem::Token { test, conditions } => self.over_token::<BACK>(*test, conditions, from, variables),
                PatternItem::OneOrMore(item) => {
                    let mut reached = Positions::NONE;
                    let mut newest = from;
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

    /// Whether `items` match exactly the span. If they start with `..`, the walk goes backwards, since the other end
    /// narrows the positions sooner.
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

    /// Whether the span matches this part of the pattern. A left conjunct must also follow what the pattern has before
    /// it, and a right conjunct must precede what the pattern has after it.
    fn fits(&self, part: PairPart, span: Span, variables: &mut Variables<W>) -> bool {
        let [before, left, gap, right, after] = &self.pattern.parts[..] else { return false };
        match part {
            PairPart::Left => self.fills(left, span, variables) && self.can_end_at(before, span.start(), variables),
            PairPart::Gap => self.fills(gap, span, variables),
            PairPart::Right => self.fills(right, span, variables) && self.can_start_at(after, span.end(), variables),
        }
    }

    fn can_end_at(&self, items: &[PatternItem], end: usize, variables: &mut Variables<W>) -> bool {
        !self.walk::<true>(items, Positions::only(end), variables).is_empty()
    }

    fn can_start_at(&self, items: &[PatternItem], start: usize, variables: &mut Variables<W>) -> bool {
        !self.walk::<false>(items, Positions::only(start), variables).is_empty()
    }

    /// Whether the span fits the part if agreement is ignored.
    fn may_fit(&self, part: PairPart, span: Span) -> bool {
        let mut variables = Self::OPEN;
        self.fits(part, span, &mut variables)
    }

    fn cases(&self) -> Cases {
        // One more value stands for all that no token has.
        let values = self.values.of_variables[0].len() + 1;
        match self.pattern.variables {
            0 => Cases { count: 1, are_decisive: true },
            1 => Cases { count: values.min(MOST_CASES), are_decisive: values <= MOST_CASES },
            _ => Cases { count: 1, are_decisive: false },
        }
    }

    fn fitting_cases(&self, part: PairPart, span: Span) -> u64 {
        let mut walked = Self::OPEN;
        if !self.fits(part, span, &mut walked) {
            return 0;
        }
        let cases = self.cases();
        let all = (1 << cases.count) - 1;
        let Variable::Open(tried) = walked[0] else { return all };
        if self.pattern.variables != 1 || tried.is_empty() {
            return all;
        }
        let fits_with = |value| self.fits(part, span, &mut [Variable::Bound(value); MAX_VARIABLES]);
        let absent = self.values.of_variables[0].len();
        // A value that no tried token has fares as one that no token has at all.
        let mut fitting = if fits_with(absent) { all } else { 0 };
        for value in self.values.candidates(0, tried).filter(|&value| value != absent) {
            let case = 1 << (value % MOST_CASES);
            if fits_with(value) {
                fitting |= case;
            } else if cases.are_decisive {
                fitting &= !case;
            }
        }
        fitting
    }

    fn matches(&self, left: Span, right: Span) -> bool {
        let [before, first, between, second, after] = &self.pattern.parts[..] else { return false };
        self.for_some_values(Self::OPEN, 0, &|variables| {
            self.fills(first, left, variables)
                && self.fills(second, right, variables)
                && self.fills(between, left.gap_to(right), variables)
                && self.can_end_at(before, left.start(), variables)
                && self.can_start_at(after, right.end(), variables)
        })
    }

    fn each_edge(&self, mut visit: impl FnMut(usize, usize)) {
        let parts = &self.pattern.parts;
        let mut variables = Self::OPEN;
        // An edge can be where both a walk from the left and a walk from the right arrive.
        let mut edges = [Positions::NONE; 4];
        let mut reached = self.everywhere();
        for (edge, part) in edges.iter_mut().zip(parts) {
            reached = self.walk::<false>(part, reached, &mut variables);
            *edge = reached;
        }
        reached = self.everywhere();
        for (edge, part) in parts[1..].iter().enumerate().rev() {
            reached = self.walk::<true>(part, reached, &mut variables) & edges[edge];
            for position in reached.iter() {
                visit(edge, position);
            }
        }
    }

    fn stretches(&self) -> Vec<Span> {
        let [items] = &self.pattern.parts[..] else { return Vec::new() };
        let mut found: Vec<Span> = Vec::new();
        let mut open = Self::OPEN;
        for start in self.walk::<true>(items, self.everywhere(), &mut open).iter() {
            if found.last().is_some_and(|last| start < last.end()) {
                continue;
            }
            let ends = self.walk::<false>(items, Positions::only(start), &mut open);
            let is_match =
                |&span: &Span| self.for_some_values(Self::OPEN, 0, &|variables| self.fills(items, span, variables));
            if let Some(shortest) = ends.iter().map(|end| Span::new(start, end)).find(is_match) {
                found.push(shortest);
            }
        }
        found
    }
}

/// The *cases* of a pattern in one sentence are the values of its variable. A pair matches only if its three parts
/// fit under one and the same case, so each span can be judged once, whatever it is paired with.
#[derive(Clone, Copy)]
pub struct Cases {
    pub count: usize,
    /// Whether a shared case is enough for a match. It is not with several variables, or with very many values.
    pub are_decisive: bool,
}

/// A pattern that has been prepared for one sentence. A sentence of fewer than 64 tokens gets the faster variant,
/// whose sets of positions are single machine words.
pub enum Matcher<'a> {
    Short(SizedMatcher<'a, 1>),
    Long(SizedMatcher<'a, { MAX_TOKENS / 64 + 1 }>),
}

impl<'a> Matcher<'a> {
    /// The pattern's tags are tested against the sentence's own, or against the predicted ones.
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

    pub fn cases(&self) -> Cases {
        match self {
            Self::Short(matcher) => matcher.cases(),
            Self::Long(matcher) => matcher.cases(),
        }
    }

    /// A bit for each of the [`Cases`] under which the span fits this part of a pair.
    pub fn fitting_cases(&self, part: PairPart, span: Span) -> u64 {
        match self {
            Self::Short(matcher) => matcher.fitting_cases(part, span),
            Self::Long(matcher) => matcher.fitting_cases(part, span),
        }
    }

    /// False only if no match has this span as this part.
    pub fn may_fit(&self, part: PairPart, span: Span) -> bool {
        match self {
            Self::Short(matcher) => matcher.may_fit(part, span),
            Self::Long(matcher) => matcher.may_fit(part, span),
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

    /// Calls `visit(edge, position)` for each position at which a match may have an edge. The edges are the four
    /// brackets, numbered 0 to 3 from the left.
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
