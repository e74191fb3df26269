//! The best trees of a filled chart.

use anyhow::Result;

use super::derivation::{Derivation, DerivationNode};
use super::kbest::{Distinct, KBest};
use super::viterbi::Chart;
use crate::corpus::{Coordination, Sentence};
use crate::grammar::Grammar;
use crate::score::Batch;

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

/// The first `trees` distinct trees of a filled chart, or those found before it goes over its budget.
pub(super) fn best_trees(
    chart: &mut Chart,
    (grammar, sentence): (&Grammar, &Sentence),
    (batch, index): (&mut dyn Batch, usize),
    trees: usize,
) -> Result<Vec<Parse>> {
    let parse = |chart: &Chart, root| Parse::of(Derivation::extract(chart, root), grammar, sentence);
    let Some(goal) = chart.goal() else { return Ok(Vec::new()) };
    // The chart's own best comes first, so that ties do not depend on how many trees are asked for.
    let mut parses = vec![parse(chart, goal)];
    let distinct = if grammar.has_roles() { Distinct::CoordinationTrees } else { Distinct::Derivations };
    let mut kbest = KBest::new(chart, batch, index, distinct);
    let mut rank = 0;
    while parses.len() < trees {
        let Some((root, _)) = kbest.nth(goal, rank)?.filter(|_| !kbest.chart.is_over_budget()) else { break };
        let next = parse(kbest.chart, root);
        let is_same = |known: &Parse| match distinct {
            Distinct::CoordinationTrees => known.coordinations == next.coordinations,
            Distinct::Derivations => known.derivation.has_shape_of(&next.derivation),
        };
        if !parses.iter().any(is_same) {
            kbest.chart.spend(2 * next.derivation.nodes.len() * size_of::<DerivationNode>());
            parses.push(next);
        }
        rank += 1;
    }
    Ok(parses)
}
