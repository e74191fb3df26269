//! Trees for a sentence whose exact search a budget has cut before it found any.

use anyhow::Result;

use super::budget::Budget;
use super::cost::own_helpers;
use super::recognition::{Filter, Recognition};
use super::trees::{Parse, best_trees};
use super::viterbi::{self, Chart};
use super::{Derivation, Monitor, SpanSet};
use crate::corpus::Span;
use crate::grammar::{Grammar, Preferred, Rule};
use crate::score::{Batch, Query, Request};

/// Counts a pair that the scorer's own budget has left out as neither gain nor loss.
struct Lenient<'a>(&'a mut dyn Batch, Preferred<'a>);

impl Batch for Lenient<'_> {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        self.0.score(queries)?;
        for query in queries.iter_mut().filter(|query| self.0.is_approximate(query.sentence)) {
            let left_out = query.scores.iter_mut().zip(query.pairs).filter(|(score, _)| **score == f32::NEG_INFINITY);
            left_out.for_each(|(score, pair)| *score = self.1.weight(pair.left, pair.right));
        }
        Ok(())
    }
}

/// The search for one sentence's trees.
pub struct Task<'a> {
    pub grammar: &'a Grammar,
    pub request: &'a Request<'a>,
    /// The sentence's number in its batch.
    pub index: usize,
    pub trees: usize,
    pub monitor: &'a Monitor,
}

impl Task<'_> {
    /// `None` if this search too is over the budget.
    fn search(&self, filter: Filter, batch: &mut dyn Batch) -> Result<Option<Vec<Parse>>> {
        let Self { grammar, request, index, trees, monitor } = *self;
        monitor.check()?;
        let recognition = Recognition::new(grammar, request.sentence, filter).trimmed();
        let mut chart = viterbi::fill(Chart::new(recognition, Budget::full().divided(16)), batch, index)?;
        (!chart.is_over_budget())
            .then(|| best_trees(&mut chart, (grammar, request.sentence), (batch, index), trees))
            .transpose()
    }

    /// The likeliest conjuncts first: by the scorer's bound, or else the shortest beside a link.
    fn likely_spans(&self, batch: &dyn Batch) -> Vec<Span> {
        if let Some(bound) = batch.bound(self.index) {
            return bound.spans.iter().map(|(_, span)| *span).collect();
        }
        let (length, links) = (self.request.sentence.len(), &self.request.links);
        let beside = |width: usize| {
            let sides = move |link: &Span| {
                let before = link.start().checked_sub(width).map(|start| Span::new(start, link.start()));
                [before, Some(Span::new(link.end(), link.end() + width)).filter(|after| after.end() <= length)]
            };
            links.iter().flat_map(sides).flatten()
        };
        (1..length).flat_map(beside).collect()
    }

    /// The best trees over as many of the `likely` conjuncts as a small budget allows, and how many that is.
    fn widening(&self, likely: &[Span], blocked: &[bool], batch: &mut dyn Batch) -> Result<(Vec<Parse>, usize)> {
        let mut widest = (Vec::new(), 0);
        for count in std::iter::successors(Some(4), |&count| (count < likely.len()).then_some(2 * count)) {
            let conjuncts = SpanSet::of(self.request.sentence.len(), likely.iter().copied().take(count));
            match self.search(Filter { conjuncts: Some(&conjuncts), symbols: None, blocked }, batch)? {
                Some(found) => widest = (found, count),
                None => break,
            }
        }
        Ok(widest)
    }

    /// The best trees over the likeliest conjuncts, if there are any. Where `costly` leaves room for
    /// only a few of those, the trees without that rule may be better.
    pub fn among_likely_conjuncts(&self, costly: &Rule, batch: &mut dyn Batch) -> Result<Vec<Parse>> {
        let likely = self.likely_spans(batch);
        let (with, count) = self.widening(&likely, &[], batch)?;
        if count >= likely.len().min(2 * self.request.sentence.len()) {
            return Ok(with);
        }
        let (without, _) = self.widening(&likely, &own_helpers(self.grammar, costly), batch)?;
        let score = |parses: &[Parse]| parses.first().map(|best| best.score);
        Ok(if score(&without) > score(&with) { without } else { with })
    }

    /// The best trees over the phrases of an arbitrary one. There is none if the grammar has none, or forbids that one.
    pub fn around_any_tree(&self, batch: &mut dyn Batch) -> Result<Vec<Parse>> {
        let (grammar, sentence) = (self.grammar, self.request.sentence);
        let any = Derivation::any(&Recognition::new(grammar, sentence, Filter::default()).whole(grammar, sentence)?);
        let Some(derivation) = any else { return Ok(Vec::new()) };
        let phrases = SpanSet::of(sentence.len(), derivation.nodes.iter().map(|node| node.span));
        let mut lenient = Lenient(batch, Preferred::new(grammar.preferences(), sentence));
        let found = self.search(Filter { symbols: Some(&phrases), ..Filter::default() }, &mut lenient)?;
        let any = Some(Parse::of(derivation, grammar, sentence))
            .filter(|any| grammar.forbidden(sentence, &any.coordinations).is_none());
        Ok(found.filter(|found| !found.is_empty()).unwrap_or_else(|| any.into_iter().collect()))
    }
}
