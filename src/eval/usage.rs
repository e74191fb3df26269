//! How many gold sentences need each rule.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Run, Verdict};
use crate::chart;
use crate::chart::Monitor;

/// What one rule does for a treebank. It is *dead* if no sentence can use it, and *redundant* if some can but
/// none needs it.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct RuleUsage {
    /// The derivable sentences that would be lost without the rule.
    pub needed_by: Vec<usize>,
    /// How many derivable sentences have a place for it between their gold conjuncts or brackets.
    pub usable_in: usize,
}

impl RuleUsage {
    pub fn remark(&self) -> &'static str {
        match (self.needed_by.len(), self.usable_in) {
            (0, 0) => "dead",
            (0, _) => "redundant",
            _ => "",
        }
    }
}

/// One entry for each rule, in the order of the file.
pub fn rule_usage(run: &Run, monitor: &Monitor) -> Result<Vec<RuleUsage>> {
    let derivable: Vec<usize> = (0..run.verdicts.len()).filter(|&index| run.verdicts[index].is_derivable()).collect();
    let users = possible_users(run, &derivable);
    monitor.start(derivable.len() + users.iter().map(Vec::len).sum::<usize>());

    let usable: Vec<Vec<usize>> =
        derivable.par_iter().map(|&index| usable_rules(run, index, monitor)).collect::<Result<_>>()?;
    let needed_by: Vec<Vec<usize>> = users
        .into_par_iter()
        .enumerate()
        .map(|(rule, users)| lost_without(run, rule, users, monitor))
        .collect::<Result<_>>()?;
    monitor.check()?;

    let mut usable_in = vec![0; needed_by.len()];
    for rule in usable.into_iter().flatten() {
        usable_in[rule] += 1;
    }
    let usage = needed_by.into_iter().zip(usable_in);
    Ok(usage.map(|(needed_by, count)| RuleUsage { usable_in: needed_by.len().max(count), needed_by }).collect())
}

/// For each rule, the sentences that may need it. A sentence does not need a rule that its known derivation
/// does without.
fn possible_users(run: &Run, derivable: &[usize]) -> Vec<Vec<usize>> {
    let grammar = &run.grammar;
    let rule_of: FxHashMap<u64, usize> =
        grammar.productions().iter().map(|production| (production.identity, production.rule)).collect();
    let mut users = vec![Vec::new(); grammar.rules().len()];
    for (index, verdict) in run.verdicts.iter().enumerate() {
        let Verdict::Derivable(witness) = verdict else { continue };
        for production in witness.iter() {
            users[rule_of[production]].push(index);
        }
    }
    // A derivation does not list what derives nothing, so such rules are tried everywhere.
    let binarised = grammar.binarised();
    for production in grammar.productions() {
        if production.rhs.iter().all(|&symbol| binarised.node(symbol.into()).nullable) {
            users[production.rule] = derivable.to_vec();
        }
    }
    users
}

/// The rules that have a place in a sentence, between its gold conjuncts or brackets.
fn usable_rules(run: &Run, index: usize, monitor: &Monitor) -> Result<Vec<usize>> {
    monitor.check()?;
    monitor.advance(1);
    let Run { treebank, grammar, .. } = run;
    let gold = treebank.gold_under(index, grammar);
    let brackets = if gold.is_some() { None } else { treebank.brackets(index) };
    let productions = chart::usable_productions(grammar, treebank.sentence(index), gold, brackets.as_ref());
    let mut rules: Vec<usize> = productions.into_iter().map(|production| grammar.production(production).rule).collect();
    rules.sort_unstable();
    rules.dedup();
    Ok(rules)
}

/// The sentences among `users` that the grammar cannot derive without a rule.
fn lost_without(run: &Run, rule: usize, mut users: Vec<usize>, monitor: &Monitor) -> Result<Vec<usize>> {
    monitor.check()?;
    monitor.advance(users.len());
    if users.is_empty() {
        return Ok(Vec::new());
    }
    users.dedup();
    let without = run.grammar.without_rule(rule);
    let is_lost = |&index: &usize| monitor.check().is_ok() && run.treebank.derive(index, &without).is_none();
    Ok(users.into_par_iter().filter(is_lost).collect())
}
