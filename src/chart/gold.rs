//! Parsing under the constraint of a treebank's annotation.

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::budget::Budget;
use super::cost::TooCostly;
use super::derivation::Derivation;
use super::recognition::{Filter, Recognition};
use super::span_set::SpanSet;
use super::viterbi::{self, Chart};
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::grammar::{Grammar, NodeId, ProductionId, SymbolId};
use crate::score::{Batch, Query, Scorer};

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
    /// `None` if there can be no pairs, so that recognition says all and the chart is not filled.
    pairs: Option<GoldPairs>,
}

impl<'g> GoldChart<'g> {
    /// With everything that can be built, whether or not it leads to the whole sentence.
    pub fn new(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination]) -> Self {
        Self::fill(recognise(grammar, sentence, gold), sentence, gold)
    }

    /// The same for what lies inside `window`.
    pub fn inside(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination], window: Span) -> Self {
        let terminals = |token, leaves: &mut Vec<NodeId>| {
            leaves.extend(
                window.has(token).then(|| grammar.terminals(sentence, token)).into_iter().flatten().map(NodeId::from),
            );
        };
        let conjuncts = conjuncts(grammar, sentence, gold);
        let filter = Filter { conjuncts: conjuncts.as_ref(), ..Filter::default() };
        Self::fill(Recognition::of_leaves(grammar.binarised(), sentence.len(), &terminals, filter), sentence, gold)
    }

    /// The same for a plain grammar, whose symbols keep to `brackets` if there are any.
    pub fn within(grammar: &'g Grammar, sentence: &Sentence, brackets: Option<&SpanSet>) -> Self {
        let recognition = Recognition::new(grammar, sentence, Filter { symbols: brackets, ..Filter::default() });
        match grammar.has_roles() {
            true => Self::fill(recognition, sentence, &[]),
            false => Self { chart: Chart::new(recognition, Budget::NONE), pairs: None },
        }
    }

    pub fn recognition(&self) -> &Recognition<'g> {
        &self.chart.recognition
    }

    fn fill(recognition: Recognition<'g>, sentence: &Sentence, gold: &[Coordination]) -> Self {
        let mut pairs = GoldPairs(gold.iter().flat_map(|list| list.pairs(sentence)).collect());
        let chart = viterbi::fill(Chart::new(recognition, Budget::full()).without_weights(), &mut pairs, 0)
            .expect("gold pairs are scored without fail");
        Self { chart, pairs: Some(pairs) }
    }

    fn pairs_within(&self, span: Span) -> f32 {
        self.pairs.iter().flat_map(|pairs| &pairs.0).filter(|pair| span.contains(pair.left.through(pair.right))).count()
            as f32
    }

    /// Whether `symbol` derives `span` with every gold pair that lies inside it.
    pub fn builds(&self, symbol: SymbolId, span: Span) -> bool {
        let has_pairs =
            |spot| self.chart.best_at(spot).is_some_and(|item| self.chart.item(item).score >= self.pairs_within(span));
        self.chart.recognition.spot(symbol.into(), span).is_some_and(|spot| self.pairs.is_none() || has_pairs(spot))
    }

    /// The ends of the spans from `start` that `symbol` [builds](Self::builds).
    pub fn ends(&self, symbol: SymbolId, start: usize) -> impl Iterator<Item = usize> + '_ {
        self.chart.recognition.ends(symbol.into(), start).filter(move |&end| self.builds(symbol, Span::new(start, end)))
    }

    fn derivation(&self, grammar: &Grammar, sentence: &Sentence) -> Result<Option<Derivation>, TooCostly> {
        if self.chart.is_over_budget() {
            return Err(TooCostly::new(sentence, self.chart.costliest_rule(grammar)));
        }
        let goal = self
            .chart
            .goal()
            .filter(|&goal| self.chart.item(goal).score >= self.pairs_within(self.chart.item(goal).span));
        Ok(goal.map(|goal| Derivation::extract(&self.chart, goal)))
    }
}

/// The spans to which the conjunct symbols can be confined.
fn conjuncts(grammar: &Grammar, sentence: &Sentence, gold: &[Coordination]) -> Option<SpanSet> {
    let spans = gold.iter().flat_map(|list| list.conjuncts.iter().copied());
    (!grammar.binarised().has_unpaired_conjuncts()).then(|| SpanSet::of(sentence.len(), spans))
}

fn recognise<'g>(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination]) -> Recognition<'g> {
    Recognition::new(
        grammar,
        sentence,
        Filter { conjuncts: conjuncts(grammar, sentence, gold).as_ref(), ..Filter::default() },
    )
}

/// A derivation that yields exactly the conjunct lists of `gold`, which must nest.
pub fn try_derive_gold(
    grammar: &Grammar,
    sentence: &Sentence,
    gold: &[Coordination],
) -> Result<Option<Derivation>, TooCostly> {
    if grammar.forbidden(sentence, gold).is_some() {
        return Ok(None);
    }
    GoldChart::fill(recognise(grammar, sentence, gold).trimmed(), sentence, gold).derivation(grammar, sentence)
}

/// Makes each gold pair outweigh all rules.
struct Dominant(GoldPairs);

impl Batch for Dominant {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        self.0.score(queries)?;
        queries.iter_mut().flat_map(|query| query.scores.iter_mut()).for_each(|score| *score *= 4096.0);
        Ok(())
    }
}

/// A derivation of `gold` with the scores that it would have in the chart: `any`, or one with heavier rules.
pub fn score_gold(
    (grammar, scorer): (&Grammar, &dyn Scorer),
    sentence: &Sentence,
    gold: &[Coordination],
    any: Derivation,
) -> Result<Derivation> {
    let mut best = any;
    if grammar.binarised().weighing.is_weighted {
        let mut pairs = Dominant(GoldPairs(gold.iter().flat_map(|list| list.pairs(sentence)).collect()));
        let chart =
            viterbi::fill(Chart::new(recognise(grammar, sentence, gold).trimmed(), Budget::full()), &mut pairs, 0)?;
        let heaviest = chart.goal().filter(|_| !chart.is_over_budget()).map(|goal| Derivation::extract(&chart, goal));
        best = heaviest.filter(|heaviest| heaviest.pairs.len() == best.pairs.len()).unwrap_or(best);
    }
    let pairs: Vec<Pair> = best.pairs.iter().map(|(pair, _)| *pair).collect();
    Ok(best.rescored(&super::preferring::score_pairs(grammar, scorer, sentence, &pairs)?))
}

/// The same, for one to whom a derivation that is too costly to find is as good as none.
pub fn derive_gold(grammar: &Grammar, sentence: &Sentence, gold: &[Coordination]) -> Option<Derivation> {
    try_derive_gold(grammar, sentence, gold).ok().flatten()
}

/// A derivation none of whose phrases is outside `brackets`, Kawaguchi's test of a parse.
pub fn derive_within(
    grammar: &Grammar,
    sentence: &Sentence,
    brackets: Option<&SpanSet>,
) -> Result<Option<Derivation>, TooCostly> {
    let recognition = Recognition::new(grammar, sentence, Filter { symbols: brackets, ..Filter::default() });
    if grammar.has_roles() {
        return GoldChart::fill(recognition.trimmed(), sentence, &[]).derivation(grammar, sentence);
    }
    Ok(Derivation::any(&recognition.whole(grammar, sentence)?))
}

/// The productions in the parses whose conjuncts are among those of `gold`, or that keep to `brackets`.
pub fn usable_productions(
    grammar: &Grammar,
    sentence: &Sentence,
    gold: Option<&[Coordination]>,
    brackets: Option<&SpanSet>,
) -> FxHashSet<ProductionId> {
    let recognition = match gold {
        Some(gold) => recognise(grammar, sentence, gold),
        None => Recognition::new(grammar, sentence, Filter { symbols: brackets, ..Filter::default() }),
    };
    let (recognition, mut productions) = (recognition.trimmed(), FxHashSet::default());
    for (node, span) in recognition.all() {
        let mut last = None;
        recognition.each_split(node, span, |step, _, _, _| {
            if std::mem::replace(&mut last, step.production) != step.production {
                productions.extend(step.production);
            }
        });
        let unary =
            grammar.binarised().unary_into(node).iter().filter(|step| recognition.spot(step.child, span).is_some());
        productions.extend(unary.filter_map(|step| step.production));
    }
    productions
}
