//! The outside pass: how far the best whole tree through each item lies behind the best of all.
//!
//! An edge loses what its item's best analysis has over it. Those losses add up from the goal down, and
//! none is negative, so the longest spans come first and no cycle gains.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::recognition::Spot;
use super::viterbi::{Back, Chart, Edge, ItemId};
use crate::corpus::{Pair, Span};
use crate::grammar::NodeId;
use crate::score::Batch;

/// An item's place in the best tree that has it.
#[derive(Clone, Copy)]
struct Above {
    behind: f32,
    /// Its parent, and how that is built there.
    parent: Option<(ItemId, Back)>,
}

pub struct Behind(Vec<Above>);

type Place = (Spot, NodeId, Span);

impl Behind {
    /// `chart` is filled, for the first sentence of `batch`.
    pub fn new(chart: &Chart, batch: &mut dyn Batch) -> Result<Self> {
        let mut all = Self(vec![Above { behind: f32::INFINITY, parent: None }; chart.item_count()]);
        let Some((goal, best)) = chart.recognition.goal().zip(chart.goal()).filter(|_| !chart.is_over_budget()) else {
            return Ok(all);
        };
        for item in chart.items_at(goal) {
            all.0[item.index()].behind = chart.item(best).score - chart.item(item).score;
        }
        for places in chart.recognition.by_level().chunk_by(|a, b| a.2 == b.2).rev() {
            while all.down_unary_steps(chart, places) {}
            all.down_binary_edges(chart, places, batch)?;
        }
        Ok(all)
    }

    /// Infinite if no whole tree has the item.
    pub fn of(&self, item: ItemId) -> f32 {
        self.0[item.index()].behind
    }

    /// Offers the children of `back` a place under `parent`, which scores `score` when it is built so.
    fn offer(&mut self, chart: &Chart, parent: ItemId, back: Back, score: f32) -> bool {
        let (behind, mut is_closer) = (self.of(parent) + (chart.item(parent).score - score).max(0.0), false);
        for child in back.children() {
            if behind < self.of(child) {
                (self.0[child.index()], is_closer) = (Above { behind, parent: Some((parent, back)) }, true);
            }
        }
        is_closer
    }

    fn down_unary_steps(&mut self, chart: &Chart, places: &[Place]) -> bool {
        let (binarised, mut has_changed) = (chart.recognition.binarised(), false);
        for &(spot, node, span) in places {
            let steps = binarised.unary_into(node);
            let parents = if steps.is_empty() { FxHashMap::default() } else { self.in_a_tree(chart, spot) };
            for step in steps.iter().filter(|_| !parents.is_empty()) {
                for child in chart.recognition.spot(step.child, span).into_iter().flat_map(|spot| chart.items_at(spot))
                {
                    if let Some(&parent) = parents.get(&chart.as_child(child).seen_as(binarised, node)) {
                        let score = chart.item(child).score + chart.weigh(step.weight);
                        has_changed |= self.offer(chart, parent, Back::unary(step, child), score);
                    }
                }
            }
        }
        has_changed
    }

    fn down_binary_edges(&mut self, chart: &Chart, places: &[Place], batch: &mut dyn Batch) -> Result<()> {
        let mut edges: Vec<Edge> = Vec::new();
        for &(spot, node, span) in places {
            let parents = self.in_a_tree(chart, spot);
            if parents.is_empty() {
                continue;
            }
            chart.collect_edges(node, span, &mut edges);
            edges.retain(|edge| parents.contains_key(&edge.seam));
            let pairs: Vec<Pair> = edges.iter().filter_map(|edge| edge.pair).collect();
            let mut scores = if pairs.is_empty() { Vec::new() } else { batch.score_pairs(0, &pairs)? }.into_iter();
            for edge in edges.drain(..) {
                let of_pair = edge.pair.and_then(|_| scores.next()).unwrap_or(0.0);
                self.offer(chart, parents[&edge.seam], edge.back, edge.score + of_pair);
            }
        }
        Ok(())
    }

    fn in_a_tree(&self, chart: &Chart, spot: Spot) -> FxHashMap<super::seam::Seam, ItemId> {
        chart
            .items_at(spot)
            .filter(|&item| self.of(item).is_finite())
            .map(|item| (chart.item(item).seam, item))
            .collect()
    }

    /// Adds the best tree that has `item` to the chart, and returns its root.
    pub fn best_through(&self, chart: &mut Chart, item: ItemId) -> Option<ItemId> {
        let behind = Some(self.of(item)).filter(|behind| behind.is_finite())?;
        let (mut below, mut built) = (item, item);
        while let Some((parent, back)) = self.0[below.index()].parent {
            let score = chart.item(parent).score - (behind - self.of(parent));
            (below, built) = (parent, chart.add_variant(parent, score, back.replacing(below, built)));
        }
        Some(built)
    }
}
