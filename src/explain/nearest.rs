//! The rule that gets furthest into a span that cannot be built.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use crate::chart::GoldChart;
use crate::corpus::Span;
use crate::grammar::{Grammar, ProductionId, SymbolId};

/// A production that matches a part of the span, and then gets stuck.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct RuleAttempt {
    pub production: ProductionId,
    /// Where the production starts, and the token at which it stops.
    pub start: usize,
    pub position: usize,
    /// The symbol that it needs next, or `None` if the production is complete, but too short.
    pub expected: Option<SymbolId>,
}

/// How near an attempt comes. The fields are compared in order: the attempt that gets furthest is best,
/// and then a rule that is under way, with the least left to match.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    position: usize,
    is_under_way: bool,
    is_incomplete: bool,
    unmatched: Reverse<usize>,
    start: Reverse<usize>,
    production: Reverse<ProductionId>,
}

/// A search for the rule that comes nearest to building `span` from what the chart has.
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
    /// Adds each position at which a child that starts at `start` may end.
    fn push_ends(&self, child: SymbolId, start: usize, ends: &mut Vec<usize>) {
        let built = self.chart.ends(child, start).take_while(|&end| end <= self.span.end());
        ends.extend(built.filter(|&end| (self.admits)(child, Span::new(start, end))));
        if self.grammar.binarised().node(child.into()).nullable {
            ends.push(start);
        }
    }

    /// Matches the rules of `symbols` from the left, child by child, as an Earley parser would.
    pub fn nearest(&self, symbols: impl Iterator<Item = SymbolId>) -> Option<RuleAttempt> {
        let mut queue: Vec<(SymbolId, usize)> = symbols.map(|symbol| (symbol, self.span.start())).collect();
        let mut seen: FxHashSet<(SymbolId, usize)> = queue.iter().copied().collect();
        let mut best: Option<(Merit, RuleAttempt)> = None;
        while let Some((symbol, start)) = queue.pop() {
            for (production, rhs) in self.grammar.productions_of(symbol) {
                let mut positions = vec![start];
                for dot in 0..=rhs.len() {
                    let expected = rhs.get(dot).copied();
                    let mut next = Vec::new();
                    for &position in &positions {
                        let before = next.len();
                        if let Some(child) = expected {
                            self.push_ends(child, position, &mut next);
                            if (self.enters)(child) && seen.insert((child, position)) {
                                queue.push((child, position));
                            }
                        }
                        let has_advanced = next.len() > before;
                        let is_stuck = !has_advanced && (expected.is_some() || position < self.span.end());
                        if is_stuck {
                            let merit = Merit {
                                position,
                                is_under_way: dot > 0,
                                is_incomplete: expected.is_some(),
                                unmatched: Reverse(rhs.len() - dot),
                                start: Reverse(start),
                                production: Reverse(production),
                            };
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
