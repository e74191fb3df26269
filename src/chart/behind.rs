//! The outside pass: how far the best whole tree through each item lies behind the best of all.
//!
//! An edge loses what its item's best analysis has over it. Those losses add up from the goal down, and
//! none is negative, so the longest spans come first and no cycle gains.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::item::{BackPointer, BinaryEdge, ItemId};
use super::recognition::{Spot, SpottedNode};
use super::seam::Seam;
use super::viterbi::Chart;
use crate::corpus::Pair;
use crate::score::Batch;

/// An item's place in the best tree that has it.
#[derive(Clone, Copy)]
struct BestContext {
    behind: f32,
    /// Its parent, and how that is built there.
    parent: Option<(ItemId, BackPointer)>,
}

/// For each item of a chart, how far the best whole tree with that item lies behind the best tree of all.
pub struct Behind {
    contexts: Vec<BestContext>,
}

impl Behind {
    /// Runs the pass over a filled chart, which is that of the first sentence of `batch`.
    pub fn new(chart: &Chart, batch: &mut dyn Batch) -> Result<Self> {
        let unreached = BestContext { behind: f32::INFINITY, parent: None };
        let mut all = Self { contexts: vec![unreached; chart.item_count()] };
        if chart.is_over_budget() {
            return Ok(all);
        }
        let Some((goal, best)) = chart.recognition.goal().zip(chart.goal()) else { return Ok(all) };
        for item in chart.items_at(goal) {
            all.contexts[item.index()].behind = chart.item(best).score - chart.item(item).score;
        }
        for cell in chart.recognition.by_level().chunk_by(|(.., a), (.., b)| a == b).rev() {
            while all.descend_unary_steps(chart, cell) {}
            all.descend_binary_edges(chart, cell, batch)?;
        }
        Ok(all)
    }

    /// How far the best tree with `item` lies behind. It is infinite if no whole tree has the item.
    pub fn of(&self, item: ItemId) -> f32 {
        self.contexts[item.index()].behind
    }

    /// Offers the children of `back` a place under `parent`, which scores `score` when it is built so.
    fn offer(&mut self, chart: &Chart, parent: ItemId, back: BackPointer, score: f32) -> bool {
        let behind = self.of(parent) + (chart.item(parent).score - score).max(0.0);
        let mut is_closer = false;
        for child in back.children() {
            if behind < self.of(child) {
                self.contexts[child.index()] = BestContext { behind, parent: Some((parent, back)) };
                is_closer = true;
            }
        }
        is_closer
    }

    /// Makes one pass down the unary steps over one span, and says whether any item came closer.
    fn descend_unary_steps(&mut self, chart: &Chart, cell: &[SpottedNode]) -> bool {
        let binarised = chart.recognition.binarised();
        let mut has_changed = false;
        for &(spot, node, span) in cell {
            let steps = binarised.unary_into(node);
            if steps.is_empty() {
                continue;
            }
            let parents = self.items_in_trees(chart, spot);
            if parents.is_empty() {
                continue;
            }
            for step in steps {
                let Some(child_spot) = chart.recognition.spot(step.child, span) else { continue };
                for child in chart.items_at(child_spot) {
                    if let Some(&parent) = parents.get(&chart.seam_as_child(child).seen_as(binarised, node)) {
                        let score = chart.item(child).score + chart.weigh(step.weight);
                        has_changed |= self.offer(chart, parent, BackPointer::unary(step, child), score);
                    }
                }
            }
        }
        has_changed
    }

    fn descend_binary_edges(&mut self, chart: &Chart, cell: &[SpottedNode], batch: &mut dyn Batch) -> Result<()> {
        let mut edges: Vec<BinaryEdge> = Vec::new();
        for &(spot, node, span) in cell {
            let parents = self.items_in_trees(chart, spot);
            if parents.is_empty() {
                continue;
            }
            chart.collect_edges(node, span, &mut edges);
            edges.retain(|edge| parents.contains_key(&edge.seam));
            let pairs: Vec<Pair> = edges.iter().filter_map(|edge| edge.pair).collect();
            let mut scores = if pairs.is_empty() { Vec::new() } else { batch.score_pairs(0, &pairs)? }.into_iter();
            for edge in edges.drain(..) {
                let pair_score = if edge.pair.is_some() { scores.next().unwrap_or(0.0) } else { 0.0 };
                self.offer(chart, parents[&edge.seam], edge.back, edge.score + pair_score);
            }
        }
        Ok(())
    }

    /// The items of a spot that some whole tree has, by their seams.
    fn items_in_trees(&self, chart: &Chart, spot: Spot) -> FxHashMap<Seam, ItemId> {
        chart
            .items_at(spot)
            .filter(|&item| self.of(item).is_finite())
            .map(|item| (chart.item(item).seam, item))
            .collect()
    }

    /// Adds the best tree that has `item` to the chart, and returns its root.
    pub fn best_through(&self, chart: &mut Chart, item: ItemId) -> Option<ItemId> {
        let behind = self.of(item);
        if !behind.is_finite() {
            return None;
        }
        // `built` is the variant of the chart's item `below` that has `item` in it.
        let mut below = item;
        let mut built = item;
        while let Some((parent, back)) = self.contexts[below.index()].parent {
            let score = chart.item(parent).score - (behind - self.of(parent));
            built = chart.add_variant(parent, score, back.replacing(below, built));
            below = parent;
        }
        Some(built)
    }
}
