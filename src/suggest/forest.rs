//! How plausible the rest of a tree is, below a hypothesis and above it.
//!
//! A tree's weight is the log-probability that none of its phrases crosses a bracket, plus part of
//! the log-probability of its rules. Inside and outside weights are those of the best such tree.

use rustc_hash::FxHashMap;

use super::context::{Edges, Reference, label};
use crate::chart::{Outside, Recognition};
use crate::corpus::Span;
use crate::grammar::{Grammar, NodeId, ProductionId};

/// Rule probabilities shrink with every phrase, so they count for less than the brackets do.
pub const RULE_WEIGHT: f32 = 0.4;

pub struct Forest<'a> {
    recognition: &'a Recognition<'a>,
    grammar: &'a Grammar,
    reference: &'a Reference,
    spans: Vec<f32>,
    rules: std::cell::RefCell<FxHashMap<ProductionId, f32>>,
    /// By spot.
    inside: Vec<f32>,
}

impl<'a> Forest<'a> {
    pub fn new(
        recognition: &'a Recognition<'a>,
        grammar: &'a Grammar,
        reference: &'a Reference,
        edges: &Edges,
    ) -> Self {
        let (binarised, length) = (grammar.binarised(), recognition.length());
        let span = |at: usize| Some(Span::new(at / length, at % length + 1)).filter(|span| !span.is_empty());
        let spans = (0..length * length).map(|at| span(at).map_or(0.0, |span| reference.span(edges, span))).collect();
        let mut forest = Self { recognition, grammar, reference, spans, rules: Default::default(), inside: Vec::new() };
        let mut inside = vec![f32::NEG_INFINITY; recognition.spot_count()];
        for cell in recognition.by_level().chunk_by(|a, b| a.2 == b.2) {
            for &(spot, node, span) in cell {
                let mut best =
                    if span.len() == 1 && binarised.unary_into(node).is_empty() { 0.0 } else { f32::NEG_INFINITY };
                recognition.each_split(node, span, |step, _, left, right| {
                    best = best.max(
                        inside[left.0 as usize] + inside[right.0 as usize] + forest.step(step.production, Some(span)),
                    );
                });
                inside[spot.0 as usize] = best;
            }
            // Weights only fall along a unary step, so cycles end.
            let mut agenda = cell.to_vec();
            while let Some((spot, node, span)) = agenda.pop() {
                for step in binarised.unary_from(node) {
                    let weight = inside[spot.0 as usize]
                        + forest.step(step.production, binarised.node(node).symbol.is_none().then_some(span));
                    if let Some(parent) =
                        recognition.spot(step.result, span).filter(|parent| weight > inside[parent.0 as usize])
                    {
                        inside[parent.0 as usize] = weight;
                        agenda.push((parent, step.result, span));
                    }
                }
            }
        }
        forest.inside = inside;
        forest
    }

    pub fn span(&self, span: Span) -> f32 {
        self.spans[span.start() * self.recognition.length() + span.end() - 1]
    }

    /// The weight of completing a production, over a span that is not yet paid for.
    fn step(&self, production: Option<ProductionId>, span: Option<Span>) -> f32 {
        let Some(production) = production else { return 0.0 };
        let rule = *self.rules.borrow_mut().entry(production).or_insert_with(|| {
            let rule = self.grammar.production(production);
            let name = |&symbol| label(self.grammar.term(symbol));
            // Which word a preterminal has says nothing about the tree.
            let is_lexical =
                matches!(rule.rhs[..], [only] if matches!(self.grammar.term(only), crate::grammar::Term::Word(_)));
            if is_lexical { 0.0 } else { RULE_WEIGHT * self.reference.rule(name(&rule.lhs), rule.rhs.iter().map(name)) }
        });
        rule + span.map_or(0.0, |span| self.span(span))
    }

    pub fn inside(&self, node: NodeId, span: Span) -> Option<f32> {
        self.recognition.spot(node, span).map(|spot| self.inside[spot.0 as usize])
    }

    /// The holes with their outside weights, the most plausible first.
    pub fn outside(&self, allowed: Option<&crate::chart::SpanSet>, limit: usize) -> Outside {
        Outside::weighted(self.recognition, allowed, limit, |production, span, sibling| {
            self.step(production, sibling.is_some().then_some(span))
                + sibling.map_or(0.0, |spot| self.inside[spot.0 as usize])
        })
    }
}
