//! The rule that gets furthest into a span that cannot be built.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use crate::chart::GoldChart;
use crate::corpus::Span;
use crate::grammar::{Grammar, ProductionId, SymbolId};

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct RuleAttempt {
    pub production: ProductionId,
    /// Where the production starts, and the token at which it stops.
    pub start: usize,
    pub position: usize,
    /// `None` if the production is complete, but too short.
    pub expected: Option<SymbolId>,
}

pub struct RuleSearch<'a> {
    pub grammar: &'a Grammar,
    pub chart: &'a GoldChart<'a>,
    pub span: Span,
    /// Whether a symbol that the chart has over a span may be a child here.
    pub admits: &'a dyn Fn(SymbolId, Span) -> bool,
    /// Whether to look into a child's own rules.
    pub enters: &'a dyn Fn(SymbolId) -> bool,
}

impl RuleSearch<'_> {
    /// Matches the rules of `symbols` from the left, child by child, as an Earley parser would.
    pub fn nearest(&self, symbols: impl Iterator<Item = SymbolId>) -> Option<RuleAttempt> {
        let mut queue: Vec<(SymbolId, usize)> = symbols.map(|symbol| (symbol, self.span.start())).collect();
        let mut seen: FxHashSet<(SymbolId, usize)> = queue.iter().copied().collect();
        let mut best = None;
        while let Some((symbol, start)) = queue.pop() {
            for (production, rhs) in self.grammar.productions_of(symbol) {
                let mut positions = vec![start];
                for dot in 0..=rhs.len() {
                    let expected = rhs.get(dot).copied();
                    let mut next = Vec::new();
                    for &position in &positions {
                        let before = next.len();
                        if let Some(child) = expected {
                            let ends = self.chart.ends(child, position).take_while(|&end| end <= self.span.end());
                            next.extend(ends.filter(|&end| (self.admits)(child, Span::new(position, end))));
                            next.extend(self.grammar.binarised().node(child.into()).nullable.then_some(position));
                            queue.extend(
                                ((self.enters)(child) && seen.insert((child, position))).then_some((child, position)),
                            );
                        }
                        if next.len() == before && (expected.is_some() || position < self.span.end()) {
                            // Furthest first; then a rule under way, with the least left to match.
                            let merit = (
                                position,
                                dot > 0,
                                expected.is_some(),
                                Reverse(rhs.len() - dot),
                                Reverse(start),
                                Reverse(production),
                            );
                            if best.as_ref().is_none_or(|(known, _)| merit > *known) {
                                best = Some((merit, RuleAttempt { production, start, position, expected }));
                            }
                        }
                    }
                    next.sort_unstable();
                    next.dedup();
                    positions = next;
                    if positions.is_empty() {
                        break;
                    }
                }
            }
        }
        best.map(|(_, attempt)| attempt)
    }
}
