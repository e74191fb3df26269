//! Parsing under the constraint of a treebank's annotation.

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::budget::ChartBudget;
use super::cost::TooCostly;
use super::derivation::Derivation;
use super::recognition::{Recognition, RecognitionFilter};
use super::span_set::SpanSet;
use super::viterbi::{self, Chart};
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::grammar::{Grammar, NodeId, ProductionId, SymbolId};
use crate::score::{Batch, PairQuery, Scorer};

/// Among derivations of the same lists, prefers those with the gold keys. All bonuses sum to under 1.
const KEY_BONUS: f32 = 1.0 / 1024.0;

/// A gold pair scores 1 and any other is forbidden, so the full count means exactly the gold lists.
struct GoldPairs(Vec<Pair>);

impl GoldPairs {
    fn new(sentence: &Sentence, gold: &[Coordination]) -> Self {
        Self(gold.iter().flat_map(|list| list.pairs(sentence)).collect())
    }
}

impl Batch for GoldPairs {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        let score = |pair: &Pair| match self.0.iter().find(|gold| (gold.left, gold.right) == (pair.left, pair.right)) {
            Some(gold) if gold.link.overlaps(pair.link) => 1.0 + KEY_BONUS,
            Some(_) => 1.0,
            None => f32::NEG_INFINITY,
        };
        for query in queries {
            query.scores.extend(query.pairs.iter().map(score));
        }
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
    /// A chart of everything that can be built, whether or not it leads to the whole sentence.
    pub fn new(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination]) -> Self {
        Self::fill(recognise(grammar, sentence, gold), sentence, gold)
    }

    /// A chart of everything that can be built from the tokens inside `window`.
    pub fn inside(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination], window: Span) -> Self {
        let terminals = |token, leaves: &mut Vec<NodeId>| {
            if window.contains_token(token) {
                leaves.extend(grammar.terminals(sentence, token).map(NodeId::from));
            }
        };
        let conjuncts = allowed_conjuncts(grammar, sentence, gold);
        let filter = RecognitionFilter { conjuncts: conjuncts.as_ref(), ..RecognitionFilter::default() };
        Self::fill(Recognition::from_leaves(grammar.binarised(), sentence.len(), &terminals, filter), sentence, gold)
    }

    /// A chart without gold pairs, for a plain grammar. Its symbols keep to `brackets` if there are any.
    pub fn within(grammar: &'g Grammar, sentence: &Sentence, brackets: Option<&SpanSet>) -> Self {
        let recognition = Recognition::new(
            grammar,
            sentence,
            RecognitionFilter { symbols: brackets, ..RecognitionFilter::default() },
        );
        if grammar.has_roles() {
            return Self::fill(recognition, sentence, &[]);
        }
        Self { chart: Chart::new(recognition, ChartBudget::NONE), pairs: None }
    }

    pub fn recognition(&self) -> &Recognition<'g> {
        &self.chart.recognition
    }

    fn fill(recognition: Recognition<'g>, sentence: &Sentence, gold: &[Coordination]) -> Self {
        let mut pairs = GoldPairs::new(sentence, gold);
        let chart = viterbi::fill(Chart::new(recognition, ChartBudget::full()).without_weights(), &mut pairs, 0)
            .expect("gold pairs are scored without fail");
        Self { chart, pairs: Some(pairs) }
    }

    /// The number of gold pairs inside `span`. An item over it that has them all scores at least so much.
    fn pairs_within(&self, span: Span) -> f32 {
        let Some(GoldPairs(pairs)) = &self.pairs else { return 0.0 };
        pairs.iter().filter(|pair| span.contains(pair.left.through(pair.right))).count() as f32
    }

    /// Whether `symbol` derives `span` with every gold pair that lies inside it.
    pub fn builds(&self, symbol: SymbolId, span: Span) -> bool {
        let Some(spot) = self.chart.recognition.spot(symbol.into(), span) else { return false };
        if self.pairs.is_none() {
            return true;
        }
        self.chart.best_at(spot).is_some_and(|item| self.chart.item(item).score >= self.pairs_within(span))
    }

    /// The ends of the spans from `start` that `symbol` [builds](Self::builds).
    pub fn ends(&self, symbol: SymbolId, start: usize) -> impl Iterator<Item = usize> + '_ {
        self.chart.recognition.ends(symbol.into(), start).filter(move |&end| self.builds(symbol, Span::new(start, end)))
    }

    fn derivation(&self, grammar: &Grammar, sentence: &Sentence) -> Result<Option<Derivation>, TooCostly> {
        if self.chart.is_over_budget() {
            return Err(TooCostly::new(sentence, self.chart.costliest_rule(grammar)));
        }
        let Some(goal) = self.chart.goal() else { return Ok(None) };
        let root = self.chart.item(goal);
        let has_all_pairs = root.score >= self.pairs_within(root.span);
        Ok(has_all_pairs.then(|| Derivation::extract(&self.chart, goal)))
    }
}

/// The spans to which the conjunct symbols can be confined.
fn allowed_conjuncts(grammar: &Grammar, sentence: &Sentence, gold: &[Coordination]) -> Option<SpanSet> {
    let spans = gold.iter().flat_map(|list| list.conjuncts.iter().copied());
    (!grammar.binarised().has_unpaired_conjuncts()).then(|| SpanSet::of(sentence.len(), spans))
}

fn recognise<'g>(grammar: &'g Grammar, sentence: &Sentence, gold: &[Coordination]) -> Recognition<'g> {
    let conjuncts = allowed_conjuncts(grammar, sentence, gold);
    Recognition::new(
        grammar,
        sentence,
        RecognitionFilter { conjuncts: conjuncts.as_ref(), ..RecognitionFilter::default() },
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
struct DominantGoldPairs(GoldPairs);

impl DominantGoldPairs {
    const FACTOR: f32 = 4096.0;
}

impl Batch for DominantGoldPairs {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        self.0.score(queries)?;
        for score in queries.iter_mut().flat_map(|query| query.scores.iter_mut()) {
            *score *= Self::FACTOR;
        }
        Ok(())
    }
}

/// A derivation of `gold` with the scores that it would have in the chart: `any`, or one with heavier rules.
pub fn score_gold(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentence: &Sentence,
    gold: &[Coordination],
    any: Derivation,
) -> Result<Derivation> {
    let mut best = any;
    if grammar.binarised().weighing.is_weighted {
        let mut pairs = DominantGoldPairs(GoldPairs::new(sentence, gold));
        let chart = viterbi::fill(
            Chart::new(recognise(grammar, sentence, gold).trimmed(), ChartBudget::full()),
            &mut pairs,
            0,
        )?;
        if !chart.is_over_budget()
            && let Some(goal) = chart.goal()
        {
            let heaviest = Derivation::extract(&chart, goal);
            if heaviest.pairs.len() == best.pairs.len() {
                best = heaviest;
            }
        }
    }
    let pairs: Vec<Pair> = best.pairs.iter().map(|(pair, _)| *pair).collect();
    Ok(best.rescored(&super::preferring::score_pairs(grammar, scorer, sentence, &pairs)?))
}

/// Like [`try_derive_gold`], but a derivation that is too costly to find counts as none.
pub fn derive_gold(grammar: &Grammar, sentence: &Sentence, gold: &[Coordination]) -> Option<Derivation> {
    try_derive_gold(grammar, sentence, gold).ok().flatten()
}

/// A derivation none of whose phrases is outside `brackets`, Kawaguchi's test of a parse.
pub fn derive_within(
    grammar: &Grammar,
    sentence: &Sentence,
    brackets: Option<&SpanSet>,
) -> Result<Option<Derivation>, TooCostly> {
    let recognition =
        Recognition::new(grammar, sentence, RecognitionFilter { symbols: brackets, ..RecognitionFilter::default() });
    if grammar.has_roles() {
        return GoldChart::fill(recognition.trimmed(), sentence, &[]).derivation(grammar, sentence);
    }
    Ok(Derivation::any(&recognition.uncut(grammar, sentence)?))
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
        None => {
            Recognition::new(grammar, sentence, RecognitionFilter { symbols: brackets, ..RecognitionFilter::default() })
        }
    };
    let recognition = recognition.trimmed();
    let mut productions = FxHashSet::default();
    for (node, span) in recognition.all() {
        // The splits of one step come in a row, so most need no look-up in the set.
        let mut last = None;
        recognition.each_split(node, span, |step, _, _, _| {
            if step.production != last {
                last = step.production;
                productions.extend(step.production);
            }
        });
        let unary =
            grammar.binarised().unary_into(node).iter().filter(|step| recognition.spot(step.child, span).is_some());
        productions.extend(unary.filter_map(|step| step.production));
    }
    productions
}
