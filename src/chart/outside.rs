//! Which symbol over which span would complete a parse, if only it could be built.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::recognition::{Recognition, Spot};
use super::span_set::SpanSet;
use crate::corpus::Span;
use crate::grammar::{NodeId, ProductionId, SymbolId};

/// The holes of a sentence: `A` over a span is one if the start symbol derives the tokens before
/// the span, then `A`, then the tokens after it.
pub struct Outside {
    pub holes: Vec<(SymbolId, Span)>,
    /// For each hole, the weight of the best tree around it. The heaviest holes come first.
    pub weights: Vec<f32>,
    /// Whether the search stopped at its limit.
    pub is_cut: bool,
}

impl Outside {
    /// `recognition` must be untrimmed. With `allowed`, symbols stand over those spans only.
    pub fn new(recognition: &Recognition, allowed: Option<&SpanSet>, limit: usize) -> Self {
        Self::weighted(recognition, allowed, limit, |_, _, _| 0.0)
    }

    /// Best first, so that a cut loses the least plausible holes. `weigh` gives a step's weight,
    /// at most 0, from the production that it completes, its span and the operand that is built.
    pub fn weighted(
        recognition: &Recognition,
        allowed: Option<&SpanSet>,
        limit: usize,
        weigh: impl Fn(Option<ProductionId>, Span, Option<Spot>) -> f32,
    ) -> Self {
        let binarised = recognition.binarised();
        let root = (binarised.goal(), Span::new(0, recognition.length()));
        // Costs are not negative, so their bits are in the order of their values.
        let mut costs = FxHashMap::from_iter([(root, 0.0_f32)]);
        let mut heap = BinaryHeap::from([Reverse((0, root))]);
        let mut outside = Self { holes: Vec::new(), weights: Vec::new(), is_cut: false };
        while let Some(Reverse((bits, (node, span)))) = heap.pop() {
            let cost = f32::from_bits(bits);
            if cost > costs[&(node, span)] {
                continue;
            }
            if let Some(symbol) = binarised.node(node).symbol {
                outside.holes.push((symbol, span));
                outside.weights.push(-cost);
            }
            outside.is_cut |= costs.len() > limit;
            if outside.is_cut {
                continue;
            }
            let mut want = |child: NodeId, part: Span, production, sibling| {
                if binarised.node(child).symbol.is_none() || allowed.is_none_or(|allowed| allowed.contains(part)) {
                    let total = cost + weigh(production, span, sibling).abs();
                    let known = costs.entry((child, part)).or_insert(f32::INFINITY);
                    if total < *known {
                        *known = total;
                        heap.push(Reverse((total.to_bits(), (child, part))));
                    }
                }
            };
            for step in binarised.unary_into(node) {
                want(step.child, span, step.production, None);
            }
            for step in binarised.binary_into(node) {
                let halves = |middle: usize| (Span::new(span.start(), middle), Span::new(middle, span.end()));
                let left_ends = recognition.ends(step.left, span.start()).take_while(|&middle| middle < span.end());
                for (left, right) in left_ends.map(halves) {
                    want(step.right, right, step.production, recognition.spot(step.left, left));
                }
                let right_starts =
                    recognition.starts(step.right).filter(|&middle| span.start() < middle && middle < span.end());
                for (left, right) in right_starts.map(halves) {
                    if let Some(sibling) = recognition.spot(step.right, right) {
                        want(step.left, left, step.production, Some(sibling));
                    }
                }
            }
        }
        outside
    }
}
