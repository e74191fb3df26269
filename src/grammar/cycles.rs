//! Weights where a derivation consumes no token: under what derives nothing, and along unary steps.

use super::production::{Production, ProductionId};
use super::step::{BinaryStep, UnaryStep};

/// A cycle that gains less is one whose weights were meant to cancel.
const ROUNDING: f64 = 1e-4;

/// For each node the weight of its best derivation of nothing; or a production that has no best.
pub fn empty_weights(
    nodes: usize,
    productions: &[Production],
    binary: &[BinaryStep],
    unary: &[UnaryStep],
) -> (Vec<f32>, Option<ProductionId>) {
    let mut best = vec![f64::NEG_INFINITY; nodes];
    productions
        .iter()
        .filter(|one| one.rhs.is_empty())
        .for_each(|one| best[one.lhs.index()] = one.weight.value().into());
    if productions.iter().all(|one| one.weight.value() == 0.0) {
        return (vec![0.0; nodes], None);
    }
    let binary = binary.iter().map(|step| (step.result, step.left, Some(step.right), step.weight, step.production));
    let steps = binary.chain(unary.iter().map(|step| (step.result, step.child, None, step.weight, step.production)));
    for round in 1.. {
        let mut gainer = None;
        for (result, left, right, weight, production) in steps.clone() {
            let total = best[left.index()] + right.map_or(0.0, |right| best[right.index()]) + f64::from(weight);
            if total > best[result.index()] + ROUNDING {
                (best[result.index()], gainer) = (total, Some(production.or(gainer.flatten())));
            }
        }
        // Without a gaining cycle, a best derivation has no node twice on a path.
        let is_endless = round > best.iter().filter(|best| **best > f64::NEG_INFINITY).count()
            || best.iter().any(|best| *best > 1e30);
        match gainer {
            None => break,
            Some(production @ Some(_)) if is_endless => return (vec![0.0; nodes], production),
            Some(_) => {}
        }
    }
    (best.into_iter().map(|best| best as f32).collect(), None)
}

/// The heaviest production of a cycle of unary steps whose weights add up to more than 0 (Bellman and Ford).
pub fn gaining_cycle(nodes: usize, unary: &[UnaryStep]) -> Option<ProductionId> {
    let (mut best, mut last) = (vec![0.0; nodes], vec![None::<&UnaryStep>; nodes]);
    loop {
        let mut has_gained = false;
        for step in unary {
            let total = best[step.child.index()] + f64::from(step.weight);
            if total > best[step.result.index()] + ROUNDING {
                (best[step.result.index()], last[step.result.index()], has_gained) = (total, Some(step), true);
            }
        }
        if !has_gained {
            return None;
        }
        // Any cycle among the latest steps is one that gains.
        let mut walk_of = vec![None; nodes];
        for start in 0..nodes {
            let below = |step: &&UnaryStep| last[step.child.index()];
            let mut path = std::iter::successors(last[start], below);
            let met = path.find(|step| {
                let walk = &mut walk_of[step.result.index()];
                walk.is_some() || walk.replace(start).is_some()
            });
            if let Some(first) = met.filter(|step| walk_of[step.result.index()] == Some(start)) {
                let rest = std::iter::successors(below(&first), below).take_while(|step| step.result != first.result);
                let named = rest.chain([first]).filter(|step| step.production.is_some());
                return named.max_by(|a, b| a.weight.total_cmp(&b.weight))?.production;
            }
        }
    }
}
