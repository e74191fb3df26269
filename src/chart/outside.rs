//! Which symbol over which span would complete a parse, if only it could be built.

use rustc_hash::FxHashSet;

use super::recognition::Recognition;
use super::span_set::SpanSet;
use crate::corpus::Span;
use crate::grammar::{NodeId, SymbolId};

/// The holes of a sentence: `A` over a span is one if the start symbol derives the tokens before
/// the span, then `A`, then the tokens after it.
pub struct Outside {
    pub holes: Vec<(SymbolId, Span)>,
    /// Whether the search stopped at its limit.
    pub is_cut: bool,
}

impl Outside {
    /// `recognition` must be untrimmed. With `allowed`, symbols stand over those spans only.
    pub fn new(recognition: &Recognition, allowed: Option<&SpanSet>, limit: usize) -> Self {
        let network = recognition.network();
        let root = (network.goal(), Span::new(0, recognition.length()));
        let mut seen = FxHashSet::from_iter([root]);
        let mut queue: Vec<(NodeId, Span)> = vec![root];
        let mut next = 0;
        while let Some(&(node, span)) = queue.get(next).filter(|_| queue.len() < limit) {
            next += 1;
            let mut want = |child: NodeId, span: Span| {
                let fits = network.node(child).symbol.is_none() || allowed.is_none_or(|allowed| allowed.contains(span));
                if fits && seen.insert((child, span)) {
                    queue.push((child, span));
                }
            };
            network.unary_into(node).iter().for_each(|step| want(step.child, span));
            for step in network.binary_into(node) {
                for middle in recognition.ends(step.left, span.start()).take_while(|&middle| middle < span.end()) {
                    want(step.right, Span::new(middle, span.end()));
                }
                for middle in recognition.starts(step.right).filter(|&middle| span.start() < middle && middle < span.end()) {
                    if recognition.spot(step.right, Span::new(middle, span.end())).is_some() {
                        want(step.left, Span::new(span.start(), middle));
                    }
                }
            }
        }
        let holes = queue.iter().filter_map(|&(node, span)| Some((network.node(node).symbol?, span))).collect();
        Self { holes, is_cut: next < queue.len() }
    }
}
