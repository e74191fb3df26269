//! How plausible the rest of a tree is, below a hypothesis and above it.
//!
//! A tree's weight adds up the log-probabilities of its phrases' spans, of their categories there,
//! and of its rules, each in a fixed share. Inside and outside weights are those of the best such tree.

use rustc_hash::FxHashMap;

use super::context::TreeStatistics;
use super::labels::{Label, PaddedTokens, label};
use super::lexicon::Lexicon;
use super::spans::SpanOdds;
use crate::chart::{Outside, Recognition};
use crate::corpus::Span;
use crate::grammar::{Grammar, NodeId, ProductionId};

/// Rule probabilities shrink with every phrase, so they count for less than the brackets do.
pub const RULE_WEIGHT: f32 = 0.7;
/// A span's odds of being a phrase repeat much of its odds of crossing no bracket, so they count for less.
const PHRASE_WEIGHT: f32 = 0.5;
const CATEGORY_WEIGHT: f32 = 0.3;
/// The odds of a phrase and of its category count this much more for the hypothesis itself, which has no
/// known rule to vouch for it.
const HYPOTHESIS_WEIGHT: f32 = 1.2;

/// All that the grammar builds in a failed sentence, with the weight of the best subtree of each node.
pub struct Forest<'a> {
    recognition: &'a Recognition<'a>,
    grammar: &'a Grammar,
    statistics: &'a TreeStatistics,
    pub lexicon: Lexicon,
    /// The odds of each span, by its start and then its end.
    spans: Vec<SpanOdds>,
    /// Each production's category and weight.
    rules: std::cell::RefCell<FxHashMap<ProductionId, (Label, f32)>>,
    /// The inside weight of each spot of the recognition.
    inside: Vec<f32>,
}

impl<'a> Forest<'a> {
    pub fn new(
        recognition: &'a Recognition<'a>,
        grammar: &'a Grammar,
        statistics: &'a TreeStatistics,
        padded: &PaddedTokens,
    ) -> Self {
        let length = recognition.length();
        let mut spans = vec![SpanOdds::default(); length * length];
        for start in 0..length {
            for end in start + 1..=length {
                spans[start * length + end - 1] = statistics.spans.odds(padded, Span::new(start, end));
            }
        }
        let mut forest = Self {
            recognition,
            grammar,
            statistics,
            lexicon: Lexicon::of(grammar),
            spans,
            rules: Default::default(),
            inside: Vec::new(),
        };
        forest.inside = forest.inside_weights();
        forest
    }

    /// Works from short spans to long, and within one span takes the binary steps before the unary ones.
    fn inside_weights(&self) -> Vec<f32> {
        let recognition = self.recognition;
        let binarised = self.grammar.binarised();
        let mut inside = vec![f32::NEG_INFINITY; recognition.spot_count()];
        for cell in recognition.by_level().chunk_by(|a, b| a.2 == b.2) {
            for &(spot, node, span) in cell {
                let is_leaf = span.len() == 1 && binarised.unary_into(node).is_empty();
                let mut best = if is_leaf { 0.0 } else { f32::NEG_INFINITY };
                recognition.each_split(node, span, |step, _, left, right| {
                    let children = inside[left.0 as usize] + inside[right.0 as usize];
                    best = best.max(children + self.step(step.production, span, true));
                });
                inside[spot.0 as usize] = best;
            }
            // Weights only fall along a unary step, so cycles end.
            let mut agenda = cell.to_vec();
            while let Some((spot, node, span)) = agenda.pop() {
                for step in binarised.unary_from(node) {
                    let branches = binarised.node(node).symbol.is_none();
                    let weight = inside[spot.0 as usize] + self.step(step.production, span, branches);
                    if let Some(parent) = recognition.spot(step.result, span)
                        && weight > inside[parent.0 as usize]
                    {
                        inside[parent.0 as usize] = weight;
                        agenda.push((parent, step.result, span));
                    }
                }
            }
        }
        inside
    }

    fn odds(&self, span: Span) -> &SpanOdds {
        &self.spans[span.start() * self.recognition.length() + span.end() - 1]
    }

    /// The weight of a phrase, apart from its rule. Unless it `branches`, its child has already paid for the span.
    fn phrase(&self, category: Label, span: Span, branches: bool) -> f32 {
        let odds = self.odds(span);
        let place = if branches { odds.uncrossed + PHRASE_WEIGHT * odds.phrase } else { 0.0 };
        place + CATEGORY_WEIGHT * self.statistics.spans.category(odds, category)
    }

    /// The weight of a phrase that a new rule builds.
    pub fn hypothesis(
        &self,
        category: Label,
        span: Span,
        children: impl ExactSizeIterator<Item = Label> + Clone,
    ) -> f32 {
        let odds = self.odds(span);
        self.phrase(category, span, children.len() > 1)
            + HYPOTHESIS_WEIGHT * (odds.phrase + self.statistics.spans.category(odds, category))
            + RULE_WEIGHT * self.statistics.rule(category, children)
    }

    /// The weight of completing a production.
    fn step(&self, production: Option<ProductionId>, span: Span, branches: bool) -> f32 {
        let Some(production) = production else { return 0.0 };
        let (category, rule) = *self.rules.borrow_mut().entry(production).or_insert_with(|| {
            let rule = self.grammar.production(production);
            let name = |&symbol| label(self.grammar.term(symbol));
            // Which word a preterminal has says nothing about the tree.
            let is_lexical = self.lexicon.is_entry(&rule.rhs);
            let weight = || RULE_WEIGHT * self.statistics.rule(name(&rule.lhs), rule.rhs.iter().map(name));
            (name(&rule.lhs), if is_lexical { 0.0 } else { weight() })
        });
        rule + self.phrase(category, span, branches)
    }

    pub fn inside(&self, node: NodeId, span: Span) -> Option<f32> {
        self.recognition.spot(node, span).map(|spot| self.inside[spot.0 as usize])
    }

    /// The holes with their outside weights, the most plausible first.
    pub fn outside(&self, allowed: Option<&crate::chart::SpanSet>, limit: usize) -> Outside {
        Outside::weighted(self.recognition, allowed, limit, |production, span, sibling| {
            self.step(production, span, sibling.is_some()) + sibling.map_or(0.0, |spot| self.inside[spot.0 as usize])
        })
    }
}
