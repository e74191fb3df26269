//! Whether a grammar does what one line of a suite expects.

use std::fmt;

use anyhow::Result;

use super::notation::{Expectation, write};
use crate::chart::{self, Count, Counter, Derivation, Monitor, SearchOptions, SpanSet, TooCostly};
use crate::corpus::{Coordination, Sentence};
use crate::grammar::{Grammar, Rule};
use crate::score::Unscored;

/// How a grammar falls short of what a line expects.
#[derive(Clone, PartialEq, Debug)]
pub enum LineFailure {
    NoParse,
    /// It parses, but never with the line's brackets.
    OtherBrackets,
    /// It parses, and is starred.
    Overgenerated,
    /// It has this many parses instead.
    Miscounted(Count),
    /// Finding out takes more than a chart's budget, mostly for this rule.
    TooCostly(Rule),
}

impl fmt::Display for LineFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoParse => f.write_str("it has none"),
            Self::OtherBrackets => f.write_str("none has these brackets"),
            Self::Overgenerated => f.write_str("it has one"),
            Self::Miscounted(Count::Unknown) => f.write_str("counting them needs more than --chart-mb"),
            Self::Miscounted(Count::Infinite) => f.write_str("it has infinitely many"),
            Self::Miscounted(count) => write!(f, "it has {count}"),
            Self::TooCostly(rule) => {
                write!(f, "the grammar is too costly to tell: {}", chart::costly_rule_advice(rule))
            }
        }
    }
}

/// What a grammar does with one line of a suite.
#[derive(Clone, PartialEq, Debug)]
pub struct LineOutcome {
    /// `None` if the line passes.
    pub failure: Option<LineFailure>,
    /// Some parse, with the line's brackets if any parse has them. A starred line has one only if it fails.
    pub parse: Option<Derivation>,
    /// The tokens that no rule matches.
    pub unknown: Vec<usize>,
}

/// Some derivation of the sentence. It comes from the scored chart, so it has no forbidden pair.
pub fn any_parse(grammar: &Grammar, sentence: &Sentence, monitor: &Monitor) -> Result<Option<Derivation>> {
    // One without coordinations is by far the quickest to find, and a plain grammar has no other.
    let flat = chart::derive_within(grammar, sentence, None);
    if !grammar.has_roles() || matches!(flat, Ok(Some(_))) {
        return Ok(flat?);
    }
    let found = chart::decode_monitored(grammar, &Unscored, &[sentence], SearchOptions::best(1), monitor)?;
    Ok(found.into_iter().flat_map(|found| found.parses).next().map(|parse| parse.derivation))
}

/// A derivation that has exactly these lists or, under a plain grammar, crosses none of them.
fn parse_with(grammar: &Grammar, sentence: &Sentence, lists: &[Coordination]) -> Result<Option<Derivation>, TooCostly> {
    if grammar.has_roles() {
        return chart::try_derive_gold(grammar, sentence, lists);
    }
    let spans: Vec<_> = lists.iter().flat_map(|list| list.conjuncts.iter().copied().chain([list.extent()])).collect();
    chart::derive_within(grammar, sentence, Some(&SpanSet::not_crossing(sentence.len(), &spans)))
}

/// How a line fails, if it does, and the parse to show for it.
fn judge(
    expectation: Expectation,
    sentence: &Sentence,
    grammar: &Grammar,
    counter: &Counter,
    monitor: &Monitor,
) -> Result<(Option<LineFailure>, Option<Derivation>)> {
    let parse = match &sentence.coordinations {
        Some(lists) => parse_with(grammar, sentence, lists)?,
        None => any_parse(grammar, sentence, monitor)?,
    };
    let failure = match (expectation, &parse) {
        (Expectation::Starred, None) | (Expectation::Parses, Some(_)) => None,
        (Expectation::Starred, Some(_)) => Some(LineFailure::Overgenerated),
        (Expectation::Count(expected), Some(_)) => {
            let count = counter.count(sentence);
            if count.to_string() == expected.to_string() { None } else { Some(LineFailure::Miscounted(count)) }
        }
        (_, None) => {
            if sentence.coordinations.is_some()
                && let Some(other) = any_parse(grammar, sentence, monitor)?
            {
                return Ok((Some(LineFailure::OtherBrackets), Some(other)));
            }
            Some(LineFailure::NoParse)
        }
    };
    Ok((failure, parse))
}

impl LineOutcome {
    pub(super) fn of(
        expectation: Expectation,
        sentence: &Sentence,
        grammar: &Grammar,
        counter: &Counter,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (failure, parse) = match judge(expectation, sentence, grammar, counter, monitor) {
            Ok(judged) => judged,
            Err(error) => (Some(LineFailure::TooCostly(error.downcast::<TooCostly>()?.rule)), None),
        };
        Ok(Self { failure, parse, unknown: grammar.unknown_tokens(sentence).collect() })
    }

    /// The parse as its coordinations or, where that says nothing new, as a labelled tree.
    pub fn parse_text(&self, grammar: &Grammar, sentence: &Sentence) -> Option<String> {
        let parse = self.parse.as_ref()?;
        let lists = parse.coordinations(grammar, sentence);
        let is_news = !lists.is_empty() && sentence.coordinations.is_none();
        Some(if is_news { write(sentence, &lists) } else { parse.bracketed(grammar, sentence) })
    }
}
