//! The weights of derivations that consume no token: those of the empty string, and chains of unary steps.
//!
//! Either can go round a cycle. A cycle *gains* if its weights add up to more than 0, and then no tree is the best.

use super::production::{Production, ProductionId};
use super::step::{AnyStep, UnaryStep};

/// A cycle that gains less is one whose weights were meant to cancel.
const ROUNDING: f64 = 1e-4;

/// A weight above this is taken to come from a gaining cycle, before it overflows.
const RUNAWAY_WEIGHT: f64 = 1e30;

/// For each node, the weight of its best derivation of the empty string. If a gaining cycle leaves some node without
/// a best one, the error is a production that was still gaining.
pub fn empty_weights(
    nodes: usize,
    productions: &[Production],
    steps: impl Iterator<Item = AnyStep> + Clone,
) -> Result<Vec<f32>, ProductionId> {
    if productions.iter().all(|production| production.weight.value() == 0.0) {
        return Ok(vec![0.0; nodes]);
    }
    let mut best = vec![f64::NEG_INFINITY; nodes];
    for production in productions.iter().filter(|production| production.rhs.is_empty()) {
        best[production.lhs.index()] = production.weight.value().into();
    }
    for round in 1.. {
        let mut has_gained = false;
        let mut last_gainer = None;
        for AnyStep { left, right, result, production, weight } in steps.clone() {
            let total = best[left.index()] + right.map_or(0.0, |right| best[right.index()]) + f64::from(weight);
            if total > best[result.index()] + ROUNDING {
                best[result.index()] = total;
                has_gained = true;
                last_gainer = production.or(last_gainer);
            }
        }
        if !has_gained {
            break;
        }
        // Without a gaining cycle, a best derivation has no node twice on a path.
        let nullable = best.iter().filter(|best| **best > f64::NEG_INFINITY).count();
        let is_endless = round > nullable || best.iter().any(|best| *best > RUNAWAY_WEIGHT);
        if is_endless && let Some(production) = last_gainer {
            return Err(production);
        }
    }
    Ok(best.into_iter().map(|best| best as f32).collect())
}

/// The heaviest production of a gaining cycle of unary steps, found by the algorithm of Bellman and Ford.
pub fn gaining_cycle(nodes: usize, unary: &[UnaryStep]) -> Option<ProductionId> {
    let mut best = vec![0.0; nodes];
    // For each node, this holds the step that last raised its weight.
    let mut latest: Vec<Option<&UnaryStep>> = vec![None; nodes];
    loop {
        let mut has_gained = false;
        for step in unary {
            let total = best[step.child.index()] + f64::from(step.weight);
            if total > best[step.result.index()] + ROUNDING {
                best[step.result.index()] = total;
                latest[step.result.index()] = Some(step);
                has_gained = true;
            }
        }
        if !has_gained {
            return None;
        }
        // Any cycle among the latest steps is one that gains.
        if let Some(first) = step_on_cycle(&latest) {
            let below = |step: &&UnaryStep| latest[step.child.index()];
            let rest = std::iter::successors(below(&first), below).take_while(|step| step.result != first.result);
            let named = rest.chain([first]).filter(|step| step.production.is_some());
            return named.max_by(|a, b| a.weight.total_cmp(&b.weight))?.production;
        }
    }
}

/// A step that lies on a cycle, in a graph in which each node has at most the one step `step_into[node]`.
fn step_on_cycle<'a>(step_into: &[Option<&'a UnaryStep>]) -> Option<&'a UnaryStep> {
    // For each node, this holds the start of the walk that first reached it.
    let mut reached_from = vec![None; step_into.len()];
    for start in 0..step_into.len() {
        let mut node = start;
        while let Some(step) = step_into[node] {
            match reached_from[node] {
                Some(walk) if walk == start => return Some(step),
                Some(_) => break,
                None => reached_from[node] = Some(start),
            }
            node = step.child.index();
        }
    }
    None
}
