//! What is asked for, and what comes back.

use std::sync::Arc;

use super::ranking::Ranking;
use crate::chart::Derivation;
use crate::eval::Run;
use crate::grammar::{Grammar, Rule};

/// A rule to add, which has been tried on the corpus.
#[derive(Clone, Debug)]
pub struct Suggestion {
    pub rule: Rule,
    /// The ranking's own figure; higher is better.
    pub score: f64,
    /// The grammar with the rule.
    pub grammar: Arc<Grammar>,
    /// The sentences that it makes derivable or, for one without gold, gives a new tree.
    pub gained: Vec<usize>,
}

impl Suggestion {
    /// The tree that the rule gives to a sentence that it gains: `preferred`, or else the shortest.
    /// A sentence that did not fail has none, since only a scorer can choose among its trees.
    pub fn example(&self, run: &Run, preferred: Option<usize>) -> Option<(usize, Derivation)> {
        let shortest = || self.gained.iter().copied().min_by_key(|&index| run.treebank.sentence(index).len());
        let index = preferred.filter(|index| self.gained.contains(index)).or_else(shortest)?;
        if !run.verdicts[index].is_underivable() {
            return None;
        }
        Some((index, run.treebank.derive(index, &self.grammar)?))
    }
}

/// The rules that a search has found, and how complete that search was.
#[derive(Clone, Debug, Default)]
pub struct Suggestions {
    /// Best first.
    pub ranked: Vec<Suggestion>,
    /// How many sentences fail, and how many of them were searched.
    pub failed: usize,
    pub searched: usize,
    /// The number of searched sentences in which a bound cut the search short.
    pub cut: usize,
    /// The number of sentences that fail only on their final stop, for which the first rules are.
    pub on_final_stop: usize,
}

impl Suggestions {
    /// What the user should know about the search's bounds.
    pub fn caveat(&self) -> Option<String> {
        let mut caveats = Vec::new();
        if self.on_final_stop > 0 {
            caveats
                .push(format!("only the final stop fails in {}", crate::text::plural(self.on_final_stop, "sentence")));
        }
        if self.searched < self.failed {
            caveats.push(format!("hypotheses come from {} of the {} failed sentences", self.searched, self.failed));
        }
        if self.cut > 0 {
            caveats.push(format!("the search was cut short in {}", crate::text::plural(self.cut, "sentence")));
        }
        if caveats.is_empty() { None } else { Some(caveats.join("; ")) }
    }
}

/// Which rules are asked for: the best `limit` under a ranking.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub ranking: Ranking,
    pub limit: usize,
    /// Only the rules that mend this sentence.
    pub only: Option<usize>,
}
