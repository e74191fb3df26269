//! Trees for a sentence whose exact search a budget has cut before it found any.

use anyhow::Result;

use super::budget::ChartBudget;
use super::cost::own_helpers;
use super::recognition::{Recognition, RecognitionFilter};
use super::trees::{Parse, SentenceSearch};
use super::viterbi::{self, Chart};
use super::{Derivation, SpanSet};
use crate::corpus::Span;
use crate::grammar::{PreparedPreferences, Rule};
use crate::score::{Batch, PairQuery};

/// Each chart here gets one part in so many of the full budget.
const BUDGET_DIVISOR: usize = 16;
/// The conjuncts of the first chart. Each further chart has twice as many as the last.
const FIRST_CONJUNCTS: usize = 4;

/// Counts a pair that the scorer's own budget has left out as neither gain nor loss.
struct LenientBatch<'a> {
    inner: &'a mut dyn Batch,
    preferred: PreparedPreferences<'a>,
}

impl Batch for LenientBatch<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        self.inner.score(queries)?;
        for query in queries.iter_mut().filter(|query| self.inner.is_approximate(query.sentence)) {
            for (score, pair) in query.scores.iter_mut().zip(query.pairs) {
                if *score == f32::NEG_INFINITY {
                    *score = self.preferred.weight(pair.left, pair.right);
                }
            }
        }
        Ok(())
    }
}

impl SentenceSearch<'_> {
    /// The best trees that `filter` allows, or `None` if this smaller search too is over its budget.
    fn search(&self, filter: RecognitionFilter, batch: &mut dyn Batch) -> Result<Option<Vec<Parse>>> {
        let Self { grammar, request, index, monitor, .. } = *self;
        monitor.check()?;
        let recognition = Recognition::new(grammar, request.sentence, filter).trimmed();
        let mut chart =
            viterbi::fill(Chart::new(recognition, ChartBudget::full().divided(BUDGET_DIVISOR)), batch, index)?;
        if chart.is_over_budget() {
            return Ok(None);
        }
        self.best_trees(&mut chart, batch).map(Some)
    }

    /// The likeliest conjuncts first: by the scorer's bound, or else the shortest beside a link.
    fn likely_spans(&self, batch: &dyn Batch) -> Vec<Span> {
        if let Some(bound) = batch.bound(self.index) {
            return bound.spans.iter().map(|(_, span)| *span).collect();
        }
        let length = self.request.sentence.len();
        let links = &self.request.links;
        let beside = |width: usize| {
            let sides = move |link: &Span| {
                let before = link.start().checked_sub(width).map(|start| Span::new(start, link.start()));
                let after = Span::new(link.end(), link.end() + width);
                [before, (after.end() <= length).then_some(after)]
            };
            links.iter().flat_map(sides).flatten()
        };
        (1..length).flat_map(beside).collect()
    }

    /// The best trees over as many of the `likely` conjuncts as a small budget allows, and how many that is.
    fn widest_affordable(
        &self,
        likely: &[Span],
        blocked: &[bool],
        batch: &mut dyn Batch,
    ) -> Result<(Vec<Parse>, usize)> {
        let mut widest = (Vec::new(), 0);
        for count in std::iter::successors(Some(FIRST_CONJUNCTS), |&count| (count < likely.len()).then_some(2 * count))
        {
            let conjuncts = SpanSet::of(self.request.sentence.len(), likely.iter().copied().take(count));
            match self.search(RecognitionFilter { conjuncts: Some(&conjuncts), symbols: None, blocked }, batch)? {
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
        let (with, count) = self.widest_affordable(&likely, &[], batch)?;
        if count >= likely.len().min(2 * self.request.sentence.len()) {
            return Ok(with);
        }
        let (without, _) = self.widest_affordable(&likely, &own_helpers(self.grammar, costly), batch)?;
        let score = |parses: &[Parse]| parses.first().map(|best| best.score);
        Ok(if score(&without) > score(&with) { without } else { with })
    }

    /// The best trees over the phrases of an arbitrary one. There is none if the grammar has none, or forbids that one.
    pub fn around_any_tree(&self, batch: &mut dyn Batch) -> Result<Vec<Parse>> {
        let grammar = self.grammar;
        let sentence = self.request.sentence;
        let any = Derivation::any(
            &Recognition::new(grammar, sentence, RecognitionFilter::default()).uncut(grammar, sentence)?,
        );
        let Some(derivation) = any else { return Ok(Vec::new()) };
        let phrases = SpanSet::of(sentence.len(), derivation.nodes.iter().map(|node| node.span));
        let mut lenient =
            LenientBatch { inner: batch, preferred: PreparedPreferences::new(grammar.preferences(), sentence) };
        let found =
            self.search(RecognitionFilter { symbols: Some(&phrases), ..RecognitionFilter::default() }, &mut lenient)?;
        if let Some(found) = found
            && !found.is_empty()
        {
            return Ok(found);
        }
        let any = Parse::of(derivation, grammar, sentence);
        let is_forbidden = grammar.forbidden(sentence, &any.coordinations).is_some();
        Ok(if is_forbidden { Vec::new() } else { vec![any] })
    }
}
