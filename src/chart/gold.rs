//! Parsing under the constraint of a treebank's annotation.

use anyhow::Result;

use super::derivation::Derivation;
use super::recognition::{Filter, Recognition};
use super::span_set::SpanSet;
use super::viterbi::{self, Budget, Chart};
use super::Batching;
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::grammar::{Grammar, SymbolId};
use crate::score::{Batch, Query};

/// Among derivations of the same lists, prefers those with the gold keys. All bonuses sum to under 1.
const KEY_BONUS: f32 = 1.0 / 1024.0;

/// A gold pair scores 1 and any other is forbidden, so the full count means exactly the gold lists.
struct GoldPairs(Vec<Pair>);

impl Batch for GoldPairs {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        let score = |pair: &Pair| match self.0.iter().find(|gold| (gold.left, gold.right) == (pair.left, pair.right)) {
            Some(gold) if gold.link.overlaps(pair.link) => 1.0 + KEY_BONUS,
            Some(_) => 1.0,
            None => f32::NEG_INFINITY,
        };
        queries.iter_mut().for_each(|query| query.scores.extend(query.pairs.iter().map(score)));
        Ok(())
    }
}

/// A chart in which only gold conjuncts are paired.
pub struct GoldChart<'g> {
    chart: Chart<'g>,
    pairs: GoldPairs,
}

impl<'g> GoldChart<'g> {
    /// With everything that can be built, whether or not it leads to the whole sentence.
    pub fn new(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination]) -> Self {
        Self::fill(recognise(grammar, sentence, gold), sentence, gold)
    }

    fn fill(recognition: Recognition<'g>, sentence: &Sentence, gold: &[Coordination]) -> Self {
        let mut pairs = GoldPairs(gold.iter().flat_map(|list| list.pairs(sentence)).collect());
        let mut charts = [(0, Chart::new(recognition, Budget::FULL))];
        viterbi::fill(&mut charts, &mut pairs, Batching::ByLevel).expect("gold pairs are scored without fail");
        let [(_, chart)] = charts;
        Self { chart, pairs }
    }

    fn pairs_within(&self, span: Span) -> f32 {
        self.pairs.0.iter().filter(|pair| span.contains(pair.left.through(pair.right))).count() as f32
    }

    /// Whether `symbol` derives `span` with every gold pair that lies inside it.
    pub fn builds(&self, symbol: SymbolId, span: Span) -> bool {
        let best = self.chart.recognition.spot(symbol.into(), span).and_then(|spot| self.chart.best_at(spot));
        best.is_some_and(|item| self.chart.item(item).score >= self.pairs_within(span))
    }

    /// The ends of the spans from `start` that `symbol` [builds](Self::builds).
    pub fn ends(&self, symbol: SymbolId, start: usize) -> impl Iterator<Item = usize> + '_ {
        self.chart.recognition.ends(symbol.into(), start).filter(move |&end| self.builds(symbol, Span::new(start, end)))
    }

    fn derivation(&self) -> Option<Derivation> {
        let goal = self.chart.goal().filter(|&goal| self.chart.item(goal).score >= self.pairs.0.len() as f32)?;
        Some(Derivation::extract(&self.chart, goal))
    }
}

fn recognise<'g>(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination]) -> Recognition<'g> {
    let conjuncts = SpanSet::of(sentence.len(), gold.iter().flat_map(|list| list.conjuncts.iter().copied()));
    let conjuncts = (!grammar.network().has_unpaired_conjuncts()).then_some(&conjuncts);
    Recognition::new(grammar, sentence, Filter { conjuncts, symbols: None })
}

/// A derivation that yields exactly the conjunct lists of `gold`, which must nest.
pub fn derive_gold(grammar: &Grammar, sentence: &Sentence, gold: &[Coordination]) -> Option<Derivation> {
    GoldChart::fill(recognise(grammar, sentence, gold).trimmed(), sentence, gold).derivation()
}

/// A derivation none of whose phrases crosses one of `brackets`, Kawaguchi's test of a parse.
pub fn derive_within_brackets(grammar: &Grammar, sentence: &Sentence, brackets: &SpanSet) -> Option<Derivation> {
    let recognition = Recognition::new(grammar, sentence, Filter { conjuncts: None, symbols: Some(brackets) });
    GoldChart::fill(recognition.trimmed(), sentence, &[]).derivation()
}
