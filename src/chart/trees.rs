//! The best trees of a filled chart.

use anyhow::Result;

use super::Monitor;
use super::derivation::{Derivation, DerivationNode};
use super::kbest::{Distinct, KBest};
use super::viterbi::Chart;
use crate::corpus::{Coordination, Sentence};
use crate::grammar::Grammar;
use crate::score::{Batch, ScoringRequest};

/// One tree of a sentence: its derivation, the coordinations that this yields, and its score.
#[derive(Clone, PartialEq, Debug)]
pub struct Parse {
    pub score: f32,
    pub coordinations: Vec<Coordination>,
    pub derivation: Derivation,
}

impl Parse {
    pub(super) fn of(derivation: Derivation, grammar: &Grammar, sentence: &Sentence) -> Self {
        Self { score: derivation.score(), coordinations: derivation.coordinations(grammar, sentence), derivation }
    }
}

/// The search for one sentence's trees.
pub struct SentenceSearch<'a> {
    pub grammar: &'a Grammar,
    pub request: &'a ScoringRequest<'a>,
    /// The sentence's number in its batch.
    pub index: usize,
    /// How many distinct trees to find.
    pub trees: usize,
    pub monitor: &'a Monitor,
}

impl SentenceSearch<'_> {
    /// The best distinct trees of a filled chart, or those found before it goes over its budget.
    pub fn best_trees(&self, chart: &mut Chart, batch: &mut dyn Batch) -> Result<Vec<Parse>> {
        let Self { grammar, request, index, trees, .. } = *self;
        let parse = |chart: &Chart, root| Parse::of(Derivation::extract(chart, root), grammar, request.sentence);
        let Some(goal) = chart.goal() else { return Ok(Vec::new()) };
        // The chart's own best comes first, so that ties do not depend on how many trees are asked for.
        let mut parses = vec![parse(chart, goal)];
        let distinct = if grammar.has_roles() { Distinct::CoordinationTrees } else { Distinct::Derivations };
        let mut kbest = KBest::new(chart, batch, index, distinct);
        let mut rank = 0;
        while parses.len() < trees {
            let Some(root) = kbest.nth(goal, rank)? else { break };
            if kbest.chart.is_over_budget() {
                break;
            }
            let next = parse(kbest.chart, root.item);
            let is_same = |known: &Parse| match distinct {
                Distinct::CoordinationTrees => known.coordinations == next.coordinations,
                Distinct::Derivations => known.derivation.has_shape_of(&next.derivation),
            };
            if !parses.iter().any(is_same) {
                kbest.chart.charge_kbest(2 * next.derivation.nodes.len() * size_of::<DerivationNode>());
                parses.push(next);
            }
            rank += 1;
        }
        Ok(parses)
    }
}
