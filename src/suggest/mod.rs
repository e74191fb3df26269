//! Rules whose addition alone makes a failed sentence parse, and what taking one would do.

mod apply;
mod candidates;
mod context;
mod covers;
pub mod experiment;
mod forest;
mod hypotheses;
mod kiyono;
mod labels;
pub mod preferences;
mod ranking;
mod spans;
#[cfg(test)]
mod tests;
mod what_if;

use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub use self::apply::{Step, apply};
use self::context::Reference;
use self::hypotheses::{Breadth, Failure};
pub use self::ranking::Ranking;
pub use self::what_if::{Effect, WhatIf};
use crate::chart::{Derivation, Watch};
use crate::eval::Run;
use crate::grammar::{Grammar, Rule};

/// The failed sentences that hypotheses are drawn from; a larger corpus is sampled evenly.
const MOST_SENTENCES: usize = 1200;
const MOST_SENTENCES_OF_PLAIN_GRAMMAR: usize = 300;

#[derive(Clone, Debug)]
pub struct Suggestion {
    pub rule: Rule,
    /// The ranking's own figure; higher is better.
    pub score: f64,
    /// The grammar with the rule.
    pub grammar: Arc<Grammar>,
    /// The sentences that it makes derivable.
    pub gained: Vec<usize>,
}

impl Suggestion {
    /// The tree that the rule gives to a sentence that it gains: `preferred`, or else the shortest.
    pub fn example(&self, run: &Run, preferred: Option<usize>) -> Option<(usize, Derivation)> {
        let shortest = || self.gained.iter().copied().min_by_key(|&index| run.treebank.sentence(index).len());
        let index = preferred.filter(|index| self.gained.contains(index)).or_else(shortest)?;
        Some((index, run.treebank.derive(index, &self.grammar)?))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Suggestions {
    /// Best first.
    pub ranked: Vec<Suggestion>,
    /// How many sentences fail, and how many of them were searched.
    pub failed: usize,
    pub searched: usize,
    /// In how many of those a bound cut the search short.
    pub cut: usize,
}

impl Suggestions {
    /// What the user should know about the search's bounds.
    pub fn caveat(&self) -> Option<String> {
        let sampled = (self.searched < self.failed)
            .then(|| format!("hypotheses come from {} of the {} failed sentences", self.searched, self.failed));
        let cut = (self.cut > 0)
            .then(|| format!("the search was cut short in {}", crate::text::plural(self.cut, "sentence")));
        [sampled, cut].into_iter().flatten().reduce(|a, b| format!("{a}; {b}"))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub ranking: Ranking,
    pub limit: usize,
    /// Only the rules that mend this sentence.
    pub only: Option<usize>,
}

/// The best rules to add to a run's grammar.
pub fn suggest(run: &Run, options: Options, watch: &Watch) -> Result<Suggestions> {
    let Run { treebank, grammar, .. } = run;
    let failed: Vec<usize> = run.underivable().collect();
    if grammar.has_roles() {
        treebank.provide_tags(failed.iter().copied(), watch)?;
    }
    let most = if grammar.has_roles() { MOST_SENTENCES } else { MOST_SENTENCES_OF_PLAIN_GRAMMAR };
    let mut searched: Vec<usize> = failed.iter().copied().step_by(failed.len().div_ceil(most).max(1)).collect();
    searched.extend(options.only.filter(|only| failed.contains(only) && !searched.contains(only)));
    watch.start(searched.len());

    // The default ranking of a coordination grammar goes by gain, and needs no statistics.
    let needs_reference = !grammar.has_roles() || matches!(options.ranking, Ranking::Lc | Ranking::LcNt);
    let reference =
        if needs_reference && !searched.is_empty() { Reference::of_run(run, watch)? } else { Reference::default() };
    let failures: Vec<Failure> = match grammar.has_roles() {
        true => candidates::verified(treebank, &searched, grammar, watch)?,
        false => {
            let mut breadth = Breadth::QUICK;
            breadth.has_shortest = options.ranking != Ranking::Pooled;
            let failure = |&index: &usize| -> Result<Failure> {
                watch.check()?;
                watch.advance(1);
                Ok(Failure::search(
                    grammar,
                    treebank.sentence(index),
                    index,
                    treebank.brackets(index).as_ref(),
                    (&reference, breadth),
                ))
            };
            searched.par_iter().map(failure).collect::<Result<_>>()?
        }
    };

    let scores =
        options.ranking.score(&failures, &ranking::Setting { treebank, grammar, reference: &reference }, watch)?;
    let mut pooled: FxHashMap<&Rule, (f64, bool)> = FxHashMap::default();
    for (failure, scores) in failures.iter().zip(&scores) {
        // A rule counts once a sentence, by its best instance there.
        let mut best: FxHashMap<&Rule, f64> = FxHashMap::default();
        for (instance, &score) in failure.instances.iter().zip(scores).filter(|(_, score)| score.is_finite()) {
            best.entry(&instance.rule).and_modify(|known| *known = known.max(score)).or_insert(score);
        }
        for (rule, score) in best {
            let entry = pooled.entry(rule).or_default();
            *entry = (entry.0 + score, entry.1 || options.only.is_none_or(|only| only == failure.sentence));
        }
    }
    let mut rules: Vec<(&Rule, f64)> =
        pooled.into_iter().filter(|(_, (_, wanted))| *wanted).map(|(rule, (score, _))| (rule, score)).collect();
    rules.sort_by(|a, b| b.1.total_cmp(&a.1).then_with(|| (a.0.rhs.len(), a.0).cmp(&(b.0.rhs.len(), b.0))));
    rules.truncate(options.limit);

    watch.start(rules.len());
    let measure = |(rule, score): (&Rule, f64)| -> Result<Suggestion> {
        let grammar = Arc::new(grammar.with_rules(std::slice::from_ref(rule)));
        let is_gained = |&index: &usize| watch.check().is_ok() && treebank.derive(index, &grammar).is_some();
        let gained = failed.par_iter().copied().filter(is_gained).collect();
        watch.check()?;
        watch.advance(1);
        Ok(Suggestion { rule: rule.clone(), score, grammar, gained })
    };
    Ok(Suggestions {
        ranked: rules.into_par_iter().map(measure).collect::<Result<_>>()?,
        failed: failed.len(),
        searched: searched.len(),
        cut: failures.iter().filter(|failure| failure.is_cut).count(),
    })
}
