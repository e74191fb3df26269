//! How many gold sentences need each rule.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Run, Verdict};
use crate::chart;
use crate::chart::Monitor;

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
    let Run { treebank, grammar, .. } = run;
    let rule_of: FxHashMap<u64, usize> =
        grammar.productions().iter().map(|production| (production.identity, production.rule)).collect();
    // A rule that the known derivation does without is not needed, so only the others are tried.
    let mut users: Vec<Vec<usize>> = vec![Vec::new(); grammar.rules().len()];
    let mut derivable = Vec::new();
    for (index, verdict) in run.verdicts.iter().enumerate() {
        let Verdict::Derivable(witness) = verdict else { continue };
        derivable.push(index);
        witness.iter().for_each(|production| users[rule_of[production]].push(index));
    }
    // A derivation does not list what derives nothing, so such rules are tried everywhere.
    let binarised = grammar.binarised();
    for production in grammar
        .productions()
        .iter()
        .filter(|production| production.rhs.iter().all(|&symbol| binarised.node(symbol.into()).nullable))
    {
        users[production.rule].clone_from(&derivable);
    }
    monitor.start(derivable.len() + users.iter().map(Vec::len).sum::<usize>());

    let usable = |&index: &usize| -> Result<Vec<usize>> {
        monitor.check()?;
        monitor.advance(1);
        let gold = treebank.gold(index).filter(|_| grammar.has_roles());
        let brackets = if gold.is_some() { None } else { treebank.brackets(index) };
        let productions = chart::usable_productions(grammar, treebank.sentence(index), gold, brackets.as_ref());
        let mut rules: Vec<usize> =
            productions.into_iter().map(|production| grammar.production(production).rule).collect();
        rules.sort_unstable();
        rules.dedup();
        Ok(rules)
    };
    let usable: Vec<Vec<usize>> = derivable.par_iter().map(usable).collect::<Result<_>>()?;
    let needed = |(rule, mut users): (usize, Vec<usize>)| -> Result<RuleUsage> {
        monitor.check()?;
        monitor.advance(users.len());
        users.dedup();
        let without = (!users.is_empty()).then(|| grammar.without_rule(rule));
        let is_lost = |&index: &usize| {
            monitor.check().is_ok() && without.as_ref().is_some_and(|without| treebank.derive(index, without).is_none())
        };
        Ok(RuleUsage { needed_by: users.into_par_iter().filter(is_lost).collect(), usable_in: 0 })
    };
    let mut usage: Vec<RuleUsage> = users.into_par_iter().enumerate().map(needed).collect::<Result<_>>()?;
    monitor.check()?;
    usable.into_iter().flatten().for_each(|rule| usage[rule].usable_in += 1);
    usage.iter_mut().for_each(|rule| rule.usable_in = rule.usable_in.max(rule.needed_by.len()));
    Ok(usage)
}
