//! Why a grammar cannot derive a sentence.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::nearest::{RuleAttempt, RuleSearch};
use crate::chart::{GoldChart, Monitor};
use crate::corpus::{Coordination, Pair, Sentence, Span, is_standard_key};
use crate::eval::{Run, Treebank, Verdict};
use crate::grammar::{Grammar, Role, SymbolId};
use crate::text;

/// The kind of reason why a sentence is underivable. [`Cause::name`] words each for the user.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Serialize, Deserialize)]
pub enum Cause {
    WordsBesideKey,
    UnknownKey,
    OtherSeparator,
    AdjacentCoordinations,
    AnnotationError,
    /// A list of a shape or length that no rule has.
    OtherList,
    UnknownWord,
    /// No rule puts the phrases together.
    NoParse,
    CrossingBrackets,
    /// A preference of weight `-inf` matches a gold pair.
    Forbidden,
    NoSeparator,
    /// The sentence would parse without the mark that ends it.
    FinalStop,
}

impl Cause {
    pub fn name(self) -> &'static str {
        match self {
            Self::WordsBesideKey => "words between key and conjunct",
            Self::UnknownKey => "unknown key",
            Self::OtherSeparator => "other separator",
            Self::NoSeparator => "nothing between two conjuncts",
            Self::AdjacentCoordinations => "adjacent coordinations",
            Self::AnnotationError => "likely annotation error",
            Self::OtherList => "no rule for such a list",
            Self::UnknownWord => "word outside the grammar",
            Self::FinalStop => "only the final stop fails",
            Self::NoParse => "no rule joins the phrases",
            Self::CrossingBrackets => "every parse crosses a gold bracket",
            Self::Forbidden => "a preference forbids a gold pair",
        }
    }
}

/// The sentences of each cause, the largest group first.
pub fn group_by_cause<C: Ord + Copy>(causes: &[(usize, C)]) -> Vec<(C, Vec<usize>)> {
    let mut groups: BTreeMap<C, Vec<usize>> = BTreeMap::new();
    for &(index, cause) in causes {
        groups.entry(cause).or_default().push(index);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|(_, sentences)| std::cmp::Reverse(sentences.len()));
    groups
}

/// Each underivable sentence with its cause.
pub fn causes(run: &Run, monitor: &Monitor) -> Result<Vec<(usize, Cause)>> {
    let cause = |index: usize| {
        monitor.check()?;
        let cause = match run.verdicts[index] {
            Verdict::Crossing => Cause::CrossingBrackets,
            _ if run.grammar.has_roles() => WhyNot::of(&run.treebank, index, &run.grammar).cause,
            _ if fails_only_on_final_stop(&run.grammar, run.treebank.sentence(index)) => Cause::FinalStop,
            _ if run.grammar.unknown_tokens(run.treebank.sentence(index)).next().is_some() => Cause::UnknownWord,
            _ => Cause::NoParse,
        };
        Ok((index, cause))
    };
    run.underivable().collect::<Vec<_>>().into_par_iter().map(cause).collect()
}

/// The word that ends the sentence, if that is a full stop, a question mark or the like, and not the only word.
pub fn final_stop(sentence: &Sentence) -> Option<&str> {
    let [_, .., last] = &sentence.tokens[..] else { return None };
    // An ellipsis or a double danda does not part running text, but closes a sentence that ends with it.
    last.chars().all(|c| text::STOPS.contains(&c) || matches!(c, '…' | '॥')).then_some(last)
}

/// Whether a sentence that has no parse would have one without its final stop.
pub fn fails_only_on_final_stop(grammar: &Grammar, sentence: &Sentence) -> bool {
    if final_stop(sentence).is_none() {
        return false;
    }
    let free = Inquiry { grammar, sentence, gold: &[], chart: GoldChart::within(grammar, sentence, None) };
    !free.chart.builds(grammar.start(), sentence.span()) && free.builds_all_but_final_stop()
}

/// Where the derivation of a sentence's annotation fails, and which rule comes nearest there.
#[derive(Clone, PartialEq, Debug)]
pub struct WhyNot {
    pub cause: Cause,
    /// The smallest gold coordination that cannot be built, unless all can.
    pub coordination: Option<Coordination>,
    /// The chart cell that stays empty: that coordination, one of its conjuncts, or the sentence.
    pub span: Span,
    /// The token at which the nearest rule fails; the sentence's length for its end.
    pub token: usize,
    /// The rule that gets furthest into the span, or the preference that forbids the span.
    pub nearest_rule: Option<String>,
    /// What that rule needs at the token, if it does not simply end there.
    pub expected: Option<String>,
    /// The grammar's word that differs from the unknown word at the token only in its capitals.
    pub other_case: Option<String>,
}

/// A sentence with the chart of what can be built in it, from which a [`WhyNot`] is read.
struct Inquiry<'a> {
    grammar: &'a Grammar,
    sentence: &'a Sentence,
    gold: &'a [Coordination],
    chart: GoldChart<'a>,
}

impl WhyNot {
    /// Explains a sentence that the grammar does not derive.
    pub fn of(treebank: &Treebank, index: usize, grammar: &Grammar) -> Self {
        match treebank.gold_under(index, grammar) {
            Some(gold) => Self::of_coordinations(grammar, treebank.sentence(index), gold),
            None => Self::of_brackets(treebank, index, grammar),
        }
    }

    /// Without gold coordinations to build, the sentence has no parse at all, or none within its brackets.
    fn of_brackets(treebank: &Treebank, index: usize, grammar: &Grammar) -> Self {
        let sentence = treebank.sentence(index);
        let free = Inquiry { grammar, sentence, gold: &[], chart: GoldChart::within(grammar, sentence, None) };
        if !free.chart.builds(grammar.start(), sentence.span()) {
            if free.builds_all_but_final_stop() {
                let finding = free.finding(Cause::FinalStop, None, sentence.span(), None);
                return Self { token: sentence.len() - 1, ..finding };
            }
            return free.explain_phrase(sentence.span(), None);
        }
        let chart = GoldChart::within(grammar, sentence, treebank.brackets(index).as_ref());
        Self { cause: Cause::CrossingBrackets, ..Inquiry { chart, ..free }.explain_phrase(sentence.span(), None) }
    }

    fn of_coordinations(grammar: &Grammar, sentence: &Sentence, gold: &[Coordination]) -> Self {
        if let Some((list, pair, preference)) = grammar.forbidden(sentence, gold) {
            return Self {
                cause: Cause::Forbidden,
                coordination: Some(list.clone()),
                span: list.extent(),
                token: pair.start(),
                nearest_rule: Some(preference.to_string()),
                expected: None,
                other_case: None,
            };
        }
        let inside =
            |span| Inquiry { grammar, sentence, gold, chart: GoldChart::inside(grammar, sentence, gold, span) };
        let whole = LazyCell::new(|| inside(sentence.span()));
        let mut smallest_first: Vec<&Coordination> = gold.iter().collect();
        smallest_first.sort_by_key(|list| list.extent().len());
        for list in smallest_first {
            // Where a list cannot reach past its conjuncts, a small chart tells as much.
            let own = grammar.binarised().has_tight_lists().then(|| inside(list.extent()));
            let inquiry = own.as_ref().unwrap_or_else(|| &whole);
            if let Some(&conjunct) = list.conjuncts.iter().find(|&&conjunct| !inquiry.has(Role::Conjunct, conjunct)) {
                return inquiry.explain_phrase(conjunct, Some(list));
            }
            if !inquiry.builds_list(list) {
                return inquiry.explain_list(list);
            }
        }
        whole.explain_phrase(sentence.span(), None)
    }

    /// The token at which the nearest rule fails, in words such as `'also' (token 7)`.
    pub fn place(&self, sentence: &Sentence) -> String {
        match sentence.tokens.get(self.token) {
            Some(word) => format!("'{word}' (token {})", self.token + 1),
            None => "the end of the sentence".into(),
        }
    }

    /// What cannot be built, and the chart cell that it would fill.
    pub fn missing(&self, sentence: &Sentence) -> String {
        let cell = format!("tokens {}, level {}", self.span, self.span.len());
        match &self.coordination {
            Some(list) if list.extent() == self.span => {
                format!("{} ({cell})", sentence.with_brackets(self.span, &list.conjuncts))
            }
            Some(list) => format!(
                "the conjunct [{}] ({cell}) of {}",
                sentence.words(self.span),
                sentence.with_brackets(list.extent(), &list.conjuncts)
            ),
            None => format!("the sentence as a whole ({cell})"),
        }
    }

    /// One sentence on how the nearest rule fails.
    pub fn failure(&self, sentence: &Sentence) -> String {
        let place = self.place(sentence);
        if let Some(word) = &self.other_case {
            return format!("the grammar has '{word}' but not {place}; capitals count");
        }
        match (&self.nearest_rule, &self.expected) {
            (Some(preference), _) if self.cause == Cause::Forbidden => {
                format!("{preference} forbids the pair that starts at {place}")
            }
            _ if self.cause == Cause::FinalStop => {
                format!("the sentence parses without {place}; leave that out, or give the grammar a rule for it")
            }
            (Some(rule), Some(expected)) => format!("{rule} comes nearest, but needs {expected} at {place}"),
            (Some(rule), None) => format!("{rule} comes nearest, but ends before {place}"),
            (None, _) => format!("no rule gets past {place}"),
        }
    }
}

impl Inquiry<'_> {
    fn has(&self, role: Role, span: Span) -> bool {
        self.grammar.with_role(role).any(|symbol| self.chart.builds(symbol, span))
    }

    fn builds_all_but_final_stop(&self) -> bool {
        final_stop(self.sentence).is_some()
            && self.chart.builds(self.grammar.start(), Span::new(0, self.sentence.len() - 1))
    }

    /// A node may reach past its conjuncts, to take in "both" for example.
    fn builds_list(&self, list: &Coordination) -> bool {
        let extent = list.extent();
        let reaches = |symbol| {
            (0..=extent.start()).rev().any(|start| self.chart.ends(symbol, start).any(|end| end >= extent.end()))
        };
        self.grammar.with_role(Role::Coordination).any(reaches)
    }

    fn finding(&self, cause: Cause, list: Option<&Coordination>, span: Span, attempt: Option<RuleAttempt>) -> WhyNot {
        WhyNot {
            cause,
            coordination: list.cloned(),
            span,
            token: attempt.map_or(span.start(), |attempt| attempt.position),
            nearest_rule: attempt.map(|attempt| self.grammar.rule_of(attempt.production).to_string()),
            expected: attempt.and_then(|attempt| attempt.expected).map(|symbol| self.grammar.term(symbol).to_string()),
            other_case: None,
        }
    }

    /// Explains why a conjunct of `list`, or the sentence, cannot be built, though every coordination in it can.
    fn explain_phrase(&self, span: Span, list: Option<&Coordination>) -> WhyNot {
        let inside = || self.gold.iter().map(Coordination::extent).filter(|extent| span.contains(*extent));
        let admits = |_, child: Span| inside().all(|extent| child.contains(extent) || !child.overlaps(extent));
        let enters = |symbol| self.grammar.role(symbol) != Some(Role::Coordination);
        let search = RuleSearch { grammar: self.grammar, chart: &self.chart, span, admits: &admits, enters: &enters };
        let attempt = match list {
            Some(_) => search.nearest(self.grammar.with_role(Role::Conjunct)),
            None => search.nearest([self.grammar.start()].into_iter()),
        };
        let mut finding = self.finding(Cause::NoParse, list, span, attempt);
        if let Some(token) = self.grammar.unknown_tokens(self.sentence).find(|&token| span.contains_token(token)) {
            finding.cause = Cause::UnknownWord;
            let folded = text::fold(&self.sentence.tokens[token]);
            let mut words = self.grammar.symbols().filter_map(|symbol| self.grammar.term(symbol).as_word());
            finding.other_case = words.find(|word| text::fold(word) == folded).map(str::to_owned);
            if finding.token != token || finding.other_case.is_some() {
                finding.token = token;
                finding.nearest_rule = None;
                finding.expected = None;
            }
        } else if inside().any(|first| inside().any(|second| first.end() == second.start())) {
            finding.cause = Cause::AdjacentCoordinations;
        }
        finding
    }

    /// Explains why a coordination cannot be built, though each of its conjuncts can.
    fn explain_list(&self, list: &Coordination) -> WhyNot {
        let pairs: Vec<Pair> = list.pairs(self.sentence).collect();
        let admits = |symbol: SymbolId, child: Span| match self.grammar.role(symbol) {
            Some(Role::Conjunct) => list.conjuncts.contains(&child),
            Some(Role::Coordination) => {
                list.conjuncts.iter().all(|conjunct| child.contains(*conjunct) || !child.overlaps(*conjunct))
            }
            role => {
                // Filler that swallowed the link would fail later than the fault.
                let swallows_link = role.is_none()
                    && !self.grammar.is_terminal(symbol)
                    && pairs.iter().any(|pair| child.contains_token(pair.anchor(self.sentence)));
                !swallows_link && !list.conjuncts.iter().any(|conjunct| conjunct.overlaps(child))
            }
        };
        let enters = |symbol| self.grammar.role(symbol) == Some(Role::Coordination);
        let span = list.extent();
        let search = RuleSearch { grammar: self.grammar, chart: &self.chart, span, admits: &admits, enters: &enters };
        let attempt = search.nearest(self.grammar.with_role(Role::Coordination));
        let token = attempt.map_or(span.start(), |attempt| attempt.position);
        let pair = pairs.iter().find(|pair| token <= pair.right.start()).or(pairs.last());
        let cause = pair.map_or(Cause::OtherList, |pair| self.cause_in_gap(list, *pair, token));
        self.finding(cause, Some(list), span, attempt)
    }

    /// What is wrong between the two conjuncts of `pair`, given that the nearest rule fails at `token`.
    fn cause_in_gap(&self, list: &Coordination, pair: Pair, token: usize) -> Cause {
        let gap = pair.left.gap_to(pair.right);
        let word = |token: usize| self.sentence.tokens[token].as_str();
        let is_mark = |token: usize| text::is_quote(word(token)) || matches!(word(token), "(" | ")" | "[" | "]");
        if gap.range().any(is_mark)
            && [pair.left, pair.right].into_iter().any(|conjunct| is_unbalanced(self.sentence, conjunct))
        {
            return Cause::AnnotationError;
        }
        let is_known =
            |role| (gap.start()..=pair.link.start()).any(|start| self.has(role, Span::new(start, pair.link.end())));
        let is_key = Some(pair.link) == list.key;
        if is_key {
            if !is_known(Role::Key) {
                return Cause::UnknownKey;
            }
            let is_at_unknown_separator = token < pair.link.start()
                && text::is_separator(word(token))
                && !self.has(Role::Separator, Span::token(token));
            let repeats_key = list
                .pairs(self.sentence)
                .any(|other| other != pair && is_standard_key(word(other.anchor(self.sentence))));
            if is_at_unknown_separator || repeats_key && token == gap.start() {
                return Cause::OtherSeparator;
            }
        } else if gap.is_empty() {
            return Cause::NoSeparator;
        } else if !is_known(Role::Separator) {
            return Cause::OtherSeparator;
        }
        if gap == pair.link { Cause::OtherList } else { Cause::WordsBesideKey }
    }
}

/// Whether a span opens a quote or a bracket that it does not close, or the reverse.
fn is_unbalanced(sentence: &Sentence, span: Span) -> bool {
    let count = |marks: &[&str]| {
        sentence.tokens[span.range()].iter().filter(|word| marks.contains(&&*text::lower(word))).count()
    };
    count(&["\""]) % 2 == 1 || count(&["``"]) != count(&["''"]) || count(&["(", "["]) != count(&[")", "]"])
}
