//! Every way in which a symbol is built over a span: each of its productions, with each division of the span.

use std::collections::BTreeMap;

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::count::{Count, Counter};
use super::derivation::Derivation;
use super::monitor::Monitor;
use super::recognition::Spot;
use super::seam::Seam;
use super::trace::with_chart;
use super::viterbi::Chart;
use crate::corpus::{Sentence, Span};
use crate::grammar::{BinaryStep, Grammar, NodeId, ProductionId, SymbolId};
use crate::score::{Batch, Scorer};

/// The search for the ways of one symbol over one span stops at about this many. A long rule can have far more.
const MOST_WAYS: usize = 5000;

/// One production over a span, with the span of each child. Children that derive nothing are left out.
#[derive(Clone, PartialEq, Debug)]
pub struct Way {
    pub symbol: SymbolId,
    pub production: ProductionId,
    pub children: Vec<(SymbolId, Span)>,
    /// The score of the best tree that is built so.
    pub score: f32,
    /// The number of trees that are built so.
    pub count: Count,
}

impl Way {
    /// Whether a tree builds the symbol in this way.
    pub fn is_in(&self, tree: &Derivation) -> bool {
        let child = |&index: &usize| (tree.nodes[index].symbol, tree.nodes[index].span);
        let mut alike = tree.nodes.iter().filter(|node| node.production == Some(self.production));
        alike.any(|node| node.children.iter().map(child).eq(self.children.iter().copied()))
    }
}

/// The ways of one symbol over one span, the best first.
#[derive(Clone, Default, Debug)]
pub struct Ways {
    pub all: Vec<Way>,
    /// Whether there are more than these, since the chart or this list would have been too large.
    pub is_cut: bool,
}

/// The first children of a production, or all of them.
#[derive(Clone)]
struct Children {
    /// The production, once the children are all there.
    production: Option<ProductionId>,
    spans: Vec<(SymbolId, Span)>,
    count: Count,
    /// The best score for each seam that they can show to their parent.
    scores: FxHashMap<Seam, f32>,
}

fn keep_best(scores: &mut FxHashMap<Seam, f32>, seam: Seam, score: f32) {
    let known = scores.entry(seam).or_insert(f32::NEG_INFINITY);
    *known = known.max(score);
}

fn product(a: &Count, b: &Count) -> Count {
    let mut product = Count::ZERO;
    product.add_product(a, b);
    product
}

/// Reads ways off a filled chart, by undoing the binarisation.
struct WayFinder<'a, 'g> {
    chart: &'a Chart<'g>,
    batch: &'a mut dyn Batch,
    counter: Counter<'a>,
    counts: Vec<Count>,
    /// Whether the present search has left any out.
    is_cut: bool,
}

impl WayFinder<'_, '_> {
    /// What an operand stands for: itself if it is a symbol, and all that it can be built of if it is a helper.
    fn operand(&mut self, node: NodeId, span: Span, spot: Spot) -> Result<Vec<Children>> {
        let chart = self.chart;
        let Some(symbol) = chart.recognition.binarised().node(node).symbol else { return self.below(node, span) };
        let mut scores = FxHashMap::default();
        for item in chart.items_at(spot) {
            keep_best(&mut scores, chart.seam_as_child(item), chart.item(item).score);
        }
        let count = self.counts[spot.0 as usize].clone();
        Ok(vec![Children { production: None, spans: vec![(symbol, span)], count, scores }])
    }

    fn joined(&mut self, step: &BinaryStep, left: &Children, right: &Children) -> Result<Children> {
        let binarised = self.chart.recognition.binarised();
        let is_list = binarised.node(step.result).is_list();
        let mut scores = FxHashMap::default();
        let mut pairs = Vec::new();
        let mut awaiting_pairs = Vec::new();
        for (left_seam, left_score) in &left.scores {
            for (&right_seam, right_score) in &right.scores {
                let (seam, pair) = if is_list { left_seam.join(right_seam) } else { Default::default() };
                let seam = seam.seen_as(binarised, step.result);
                let score = left_score + right_score + step.weight;
                if let Some(pair) = pair {
                    pairs.push(pair);
                    awaiting_pairs.push((seam, score));
                } else {
                    keep_best(&mut scores, seam, score);
                }
            }
        }
        for ((seam, score), of_pair) in awaiting_pairs.into_iter().zip(self.batch.score_pairs(0, &pairs)?) {
            keep_best(&mut scores, seam, score + of_pair);
        }
        let spans = [&left.spans[..], &right.spans].concat();
        Ok(Children { production: step.production, spans, count: product(&left.count, &right.count), scores })
    }

    /// All that a node can be built of over a span, in the grammar's own symbols.
    fn below(&mut self, node: NodeId, span: Span) -> Result<Vec<Children>> {
        let recognition = &self.chart.recognition;
        let binarised = recognition.binarised();
        let mut all = Vec::new();
        for step in binarised.unary_into(node) {
            let Some(spot) = recognition.spot(step.child, span) else { continue };
            for child in self.operand(step.child, span, spot)? {
                let mut scores = FxHashMap::default();
                for (seam, score) in child.scores {
                    keep_best(&mut scores, seam.seen_as(binarised, node), score + step.weight);
                }
                let count = product(&child.count, self.counter.empty_ways(step));
                all.push(Children { production: step.production, spans: child.spans, count, scores });
            }
        }
        let mut splits = Vec::new();
        recognition.each_split(node, span, |step, middle, left, right| splits.push((step, middle, left, right)));
        for (step, middle, left_spot, right_spot) in splits {
            if all.len() >= MOST_WAYS {
                self.is_cut = true;
                break;
            }
            let rights = self.operand(step.right, Span::new(middle, span.end()), right_spot)?;
            for left in self.operand(step.left, Span::new(span.start(), middle), left_spot)? {
                for right in &rights {
                    all.push(self.joined(step, &left, right)?);
                }
            }
        }
        Ok(all)
    }

    fn ways(&mut self, symbol: SymbolId, span: Span) -> Result<Ways> {
        // Two that differ only in which children derive nothing are one way.
        let mut ways: BTreeMap<_, Way> = BTreeMap::new();
        for Children { production, spans, count, scores } in self.below(symbol.into(), span)? {
            let Some(production) = production else { continue };
            let unbuilt =
                Way { symbol, production, children: spans.clone(), score: f32::NEG_INFINITY, count: Count::ZERO };
            let way = ways.entry((production, spans)).or_insert(unbuilt);
            way.score = scores.into_values().fold(way.score, f32::max);
            way.count.add_product(&count, &Count::ONE);
        }
        let mut all: Vec<Way> = ways.into_values().collect();
        all.sort_by(|a, b| b.score.total_cmp(&a.score));
        Ok(Ways { all, is_cut: std::mem::take(&mut self.is_cut) })
    }
}

/// Fills a sentence's chart, and calls `each` with the ways of each `wanted` symbol over its span in turn.
pub fn for_each_ways(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentence: &Sentence,
    wanted: &[(SymbolId, Span)],
    monitor: &Monitor,
    mut each: impl FnMut(Ways),
) -> Result<()> {
    with_chart(grammar, scorer, sentence, |chart, batch, is_thinned| {
        monitor.check()?;
        let counter = Counter::new(grammar);
        // A thinned chart lacks some trees, so it cannot count them.
        let unknown = || vec![Count::Unknown; chart.recognition.spot_count()];
        let counts = if is_thinned { unknown() } else { counter.at_each_spot(&chart.recognition) };
        let mut finder = WayFinder { chart, batch, counter, counts, is_cut: false };
        for &(symbol, span) in wanted {
            monitor.check()?;
            let ways = finder.ways(symbol, span)?;
            each(Ways { is_cut: ways.is_cut || is_thinned, ..ways });
        }
        Ok(())
    })
}
