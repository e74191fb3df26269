//! What an edit gained and broke.

use anyhow::Result;
use rayon::prelude::*;

use super::{Run, Share, Status, Tally, Treebank};
use crate::chart::{Count, Counter, Monitor};
use crate::grammar::Grammar;
use crate::stats;

/// A way in which a sentence's result differs between two runs.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ChangeKind {
    NewlyDerivable,
    NewlyLost,
    NewlyRight,
    NewlyWrong,
    MoreAmbiguous,
    LessAmbiguous,
    /// Two scorers disagree on the sentence. A comparison of grammars has no such group.
    Disagreeing,
}

impl ChangeKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::NewlyDerivable => "newly derivable",
            Self::NewlyLost => "newly lost",
            Self::NewlyRight => "newly right",
            Self::NewlyWrong => "newly wrong",
            Self::MoreAmbiguous => "more ambiguous",
            Self::LessAmbiguous => "less ambiguous",
            Self::Disagreeing => "disagreeing",
        }
    }

    pub fn is_about_ambiguity(self) -> bool {
        matches!(self, Self::MoreAmbiguous | Self::LessAmbiguous)
    }
}

/// Sentences by how their result changed. Those that are not scored in both runs are in neither
/// of the last two lists.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Changes {
    pub newly_derivable: Vec<usize>,
    pub newly_lost: Vec<usize>,
    pub newly_right: Vec<usize>,
    pub newly_wrong: Vec<usize>,
}

impl Changes {
    pub fn between(old: &Run, new: &Run) -> Self {
        let mut changes = Self::default();
        for index in 0..new.verdicts.len() {
            if old.verdicts[index].is_underivable() && new.verdicts[index].is_derivable() {
                changes.newly_derivable.push(index);
            }
            if old.verdicts[index].is_derivable() && new.verdicts[index].is_underivable() {
                changes.newly_lost.push(index);
            }
            if old.grammar.has_roles() && new.grammar.has_roles() {
                match (old.status(index), new.status(index)) {
                    (before, Status::Correct) if before.is_error() => changes.newly_right.push(index),
                    (Status::Correct, after) if after.is_error() => changes.newly_wrong.push(index),
                    _ => {}
                }
            }
        }
        changes
    }

    pub fn is_regression(&self) -> bool {
        !self.newly_lost.is_empty() || !self.newly_wrong.is_empty()
    }
}

/// How the number of derivations changed.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Ambiguity {
    pub more: Vec<usize>,
    pub less: Vec<usize>,
    /// The geometric mean of new over old, among the sentences with a finite count under both.
    /// Infinite if any count became so.
    pub growth: f64,
}

impl Ambiguity {
    /// The number of derivations of each of these sentences.
    pub fn counts(treebank: &Treebank, grammar: &Grammar, indices: &[usize], monitor: &Monitor) -> Result<Vec<Count>> {
        let counter = Counter::new(grammar);
        let count = |&index: &usize| -> Result<Count> {
            monitor.check()?;
            Ok(counter.count(treebank.sentence(index)))
        };
        indices.par_iter().map(count).collect()
    }

    /// A sentence that had no parse, or has none, is neither more nor less ambiguous.
    pub fn between(indices: &[usize], old: &[Count], new: &[Count]) -> Self {
        let mut ambiguity = Self::default();
        let mut log_growth = 0.0;
        let mut finite = 0;
        let is_parsed = |count: &Count| ![Count::ZERO, Count::Unknown].contains(count);
        for ((&index, old), new) in indices.iter().zip(old).zip(new) {
            if !is_parsed(old) || !is_parsed(new) {
                continue;
            }
            if new > old {
                ambiguity.more.push(index);
            } else if new < old {
                ambiguity.less.push(index);
            }
            if let Some(old) = old.log10() {
                log_growth += new.log10().unwrap_or(f64::INFINITY) - old;
                finite += 1;
            }
        }
        ambiguity.growth = 10_f64.powf(log_growth / f64::from(finite.max(1)));
        ambiguity
    }

    /// A growth as it is shown, such as `×1.25`.
    pub fn factor(growth: f64) -> String {
        match growth {
            f64::INFINITY => "×∞".into(),
            1000.0.. => format!("×{growth:.0e}"),
            10.0.. => format!("×{growth:.0}"),
            _ => format!("×{growth:.2}"),
        }
    }
}

/// How two runs on one treebank differ, and whether that may be chance. Each array has the old figure first.
#[derive(Clone, PartialEq, Debug)]
pub struct Comparison {
    pub coverage: [Share; 2],
    pub exact_f1: Option<[f64; 2]>,
    pub changes: Changes,
    pub ambiguity: Ambiguity,
    /// McNemar's test on derivable sentences.
    pub coverage_p: f64,
    /// McNemar's test on correct sentences.
    pub correct_p: f64,
    /// The paired randomisation test on exact F1.
    pub f1_p: f64,
}

impl Comparison {
    /// Both runs must be scored, and on one treebank.
    pub fn new(old: &Run, new: &Run, monitor: &Monitor) -> Result<Self> {
        let all: Vec<usize> = (0..new.treebank.len()).collect();
        let counts = |run: &Run| Ambiguity::counts(&run.treebank, &run.grammar, &all, monitor);
        let changes = Changes::between(old, new);
        Ok(Self {
            coverage: [old.coverage(), new.coverage()],
            exact_f1: old.exact_f1().zip(new.exact_f1()).map(Into::into),
            ambiguity: Ambiguity::between(&all, &counts(old)?, &counts(new)?),
            coverage_p: stats::mcnemar(changes.newly_derivable.len(), changes.newly_lost.len()),
            correct_p: stats::mcnemar(changes.newly_right.len(), changes.newly_wrong.len()),
            f1_p: randomised_f1(all.iter().map(|&index| (old.tally_of(index), new.tally_of(index)))),
            changes,
        })
    }

    /// Each kind of change, with its sentences.
    pub fn groups(&self) -> [(ChangeKind, &[usize]); 6] {
        let Changes { newly_derivable, newly_lost, newly_right, newly_wrong } = &self.changes;
        [
            (ChangeKind::NewlyDerivable, newly_derivable),
            (ChangeKind::NewlyLost, newly_lost),
            (ChangeKind::NewlyRight, newly_right),
            (ChangeKind::NewlyWrong, newly_wrong),
            (ChangeKind::MoreAmbiguous, &self.ambiguity.more),
            (ChangeKind::LessAmbiguous, &self.ambiguity.less),
        ]
    }
}

/// The two-sided p of a difference in exact F1, by swapping each sentence's two results at random.
fn randomised_f1(pairs: impl Iterator<Item = (Tally, Tally)>) -> f64 {
    const ROUNDS: usize = 10_000;
    let (same, differing): (Vec<_>, Vec<_>) = pairs.partition(|(a, b)| a == b);
    let shared: Tally = same.into_iter().map(|(a, _)| a).sum();
    let difference = |swap: &mut dyn FnMut() -> bool| {
        let mut first = shared;
        let mut second = shared;
        for &(old, new) in &differing {
            let (to_first, to_second) = if swap() { (new, old) } else { (old, new) };
            first = first + to_first;
            second = second + to_second;
        }
        (first.exact_f1() - second.exact_f1()).abs()
    };
    let observed = difference(&mut || false);
    let mut random = fastrand::Rng::with_seed(1);
    let mut as_large = 0;
    for _ in 0..ROUNDS {
        if difference(&mut || random.bool()) >= observed - 1e-9 {
            as_large += 1;
        }
    }
    (as_large + 1) as f64 / (ROUNDS + 1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::bracket;

    #[test]
    fn six_wins_out_of_six_have_the_exact_p_of_one_in_32() {
        let lists = |line| bracket::parse(line).unwrap().coordinations.unwrap();
        let gold = lists("x {[a] and [b]}");
        let (right, wrong) = (Tally::of(&gold, &gold), Tally::of(&gold, &lists("{[x a] and [b]}")));
        assert!((randomised_f1([(wrong, right); 6].into_iter()) - 1.0 / 32.0).abs() < 0.006);
        assert_eq!(randomised_f1([(right, right); 6].into_iter()), 1.0);
    }
}
