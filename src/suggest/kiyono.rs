//! Kiyono's selection (§2.3.1 of Kawaguchi's thesis): local and global plausibilities, recomputed in turn
//! over each sentence's AND-OR graph of hypotheses.

/// A child this much less plausible than its best rival is removed.
const PRUNING: f64 = 0.1;
/// The rounds without a removal after which the values count as settled.
const QUIET_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 30;

/// The factor by which a removed leaf's score shrinks in each later round.
const REMOVED_DECAY: f64 = 1e-6;

/// A node of one sentence's graph. A *local* plausibility belongs to an instance of a rule, and a *global*
/// one to the rule over all sentences.
pub enum AndOrNode {
    /// An instance of the rule with this number.
    Leaf { id: usize, rule: usize, local: f64 },
    /// Hypotheses that are needed together.
    And(Vec<AndOrNode>),
    /// Rivals.
    Or(Vec<AndOrNode>),
}

impl AndOrNode {
    fn leaves(&self, visit: &mut impl FnMut(usize, usize, f64)) {
        match self {
            Self::Leaf { id, rule, local } => visit(*id, *rule, *local),
            Self::And(children) | Self::Or(children) => {
                for child in children {
                    child.leaves(visit);
                }
            }
        }
    }

    fn global(&self, rules: &[f64]) -> f64 {
        match self {
            Self::Leaf { rule, .. } => rules[*rule],
            Self::And(children) => children.iter().map(|child| child.global(rules)).product(),
            Self::Or(children) => 1.0 - children.iter().map(|child| 1.0 - child.global(rules)).product::<f64>(),
        }
    }

    /// Hands `share` down, and returns how many children were removed on the way.
    fn distribute(&mut self, share: f64, rules: &[f64]) -> usize {
        match self {
            Self::Leaf { local, .. } => {
                *local = share;
                0
            }
            Self::And(children) => children.iter_mut().map(|child| child.distribute(share, rules)).sum(),
            Self::Or(children) => {
                let before = children.len();
                let best = children.iter().map(|child| child.global(rules)).fold(0.0, f64::max);
                children.retain(|child| child.global(rules) >= PRUNING * best);
                let total = children.iter().map(|child| child.global(rules)).sum::<f64>().max(f64::MIN_POSITIVE);
                let mut removed = before - children.len();
                for child in children {
                    removed += child.distribute(share * child.global(rules) / total, rules);
                }
                removed
            }
        }
    }
}

/// The probability that at least one instance of each rule is right.
fn global_plausibilities(graphs: &[AndOrNode], rules: usize) -> Vec<f64> {
    let mut all_wrong = vec![1.0; rules];
    for graph in graphs {
        graph.leaves(&mut |_, rule, local| all_wrong[rule] *= 1.0 - local);
    }
    all_wrong.into_iter().map(|wrong| 1.0 - wrong).collect()
}

/// A score for each leaf id of each graph: its rule's final global plausibility times its own local
/// one. That of a removed leaf is scaled down by how early it went, to below all that stayed.
pub fn select(mut graphs: Vec<AndOrNode>, rules: usize) -> Vec<Vec<f64>> {
    let mut scores: Vec<Vec<f64>> = vec![Vec::new(); graphs.len()];
    let mut quiet = 0;
    for _ in 0..MOST_ROUNDS {
        let global = global_plausibilities(&graphs, rules);
        let mut removed = 0;
        for (graph, scores) in graphs.iter_mut().zip(&mut scores) {
            for score in scores.iter_mut() {
                *score *= REMOVED_DECAY;
            }
            graph.leaves(&mut |id, rule, local| {
                scores.resize(scores.len().max(id + 1), 0.0);
                scores[id] = global[rule] * local;
            });
            removed += graph.distribute(1.0, &global);
        }
        quiet = if removed == 0 { quiet + 1 } else { 0 };
        if quiet == QUIET_ROUNDS {
            break;
        }
    }
    scores
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaf(id: usize, rule: usize) -> AndOrNode {
        AndOrNode::Leaf { id, rule, local: 0.5 }
    }

    #[test]
    fn and_multiplies_and_or_shares_by_the_sum() {
        let rules = [0.5, 0.4, 0.6];
        let mut graph = AndOrNode::Or(vec![AndOrNode::And(vec![leaf(0, 0), leaf(1, 1)]), leaf(2, 2)]);
        assert!((graph.global(&rules) - (1.0 - 0.8 * 0.4)).abs() < 1e-12);
        graph.distribute(1.0, &rules);
        let mut locals = Vec::new();
        graph.leaves(&mut |_, _, local| locals.push((local * 100.0).round()));
        assert_eq!(locals, [25.0, 25.0, 75.0]);
    }

    #[test]
    fn the_rule_that_sentences_share_beats_its_rivals() {
        let graphs = (1..=4).map(|own| AndOrNode::Or(vec![leaf(0, own), leaf(1, 0)])).collect();
        assert!(select(graphs, 5).iter().all(|scores| scores[1] > 5.0 * scores[0]));
    }
}
