//! The trees of a corpus that a grammar has with one rule, and not without it.

use anyhow::Result;
use rayon::prelude::*;

use crate::chart::{self, Monitor, SearchOptions};
use crate::corpus::Coordination;
use crate::eval::Treebank;
use crate::grammar::{Grammar, ProductionId};
use crate::score::Scorer;

/// How many of each sentence's best trees are tried at first.
const FIRST_TREES: usize = 32;
/// How many trees of a sentence are tried in a second round, if the first finds too few.
const DEEPER_TREES: usize = 1024;
/// The second round takes so many of the shortest sentences that have untried trees.
const DEEPER_SENTENCES: usize = 32;
/// The sentences between two looks at whether there are enough.
const WINDOW: usize = 32;

/// One way to find coordinations in a sentence of the treebank.
#[derive(Clone, PartialEq, Debug)]
pub struct Bracketing {
    /// The sentence's index in the treebank.
    pub sentence: usize,
    pub coordinations: Vec<Coordination>,
    pub is_gold: bool,
}

/// The bracketings that a search has found.
#[derive(Clone, PartialEq, Debug)]
pub struct Bracketings {
    /// By the length of their sentence, and within one the gold tree and then the best.
    pub found: Vec<Bracketing>,
    /// Whether there are fewer than were asked for, and trees that were not tried.
    pub is_cut: bool,
}

/// Looks for the trees that need one rule.
struct BracketingSearch<'a> {
    grammar: &'a Grammar,
    /// The grammar without that rule.
    without: Grammar,
    /// The productions of that rule.
    productions: Vec<ProductionId>,
    treebank: &'a Treebank,
    scorer: &'a dyn Scorer,
    monitor: &'a Monitor,
}

impl BracketingSearch<'_> {
    /// The trees that need the rule, among a sentence's gold and its best `trees`. It is cut if the sentence may have
    /// more.
    fn among_best(&self, index: usize, trees: usize) -> Result<Bracketings> {
        self.monitor.check()?;
        let sentence = self.treebank.sentence(index);
        let gold = self.treebank.gold(index);
        let usable = chart::usable_productions(self.grammar, sentence, None, None);
        // A rule that derives nothing leaves no trace in the chart.
        let may_hide = self.grammar.productions().iter().any(|production| production.rhs.is_empty());
        if !may_hide && !self.productions.iter().any(|production| usable.contains(production)) {
            return Ok(Bracketings { found: Vec::new(), is_cut: false });
        }
        let best =
            chart::decode_monitored(self.grammar, self.scorer, &[sentence], SearchOptions::best(trees), self.monitor)?
                .remove(0);
        let is_cut = best.approximate || best.parses.len() == trees;
        let derivable = gold.filter(|gold| chart::derive_gold(self.grammar, sentence, gold).is_some());
        let mut found: Vec<Bracketing> = Vec::new();
        let predicted = best.parses.into_iter().map(|parse| parse.coordinations);
        for lists in derivable.map(<[_]>::to_vec).into_iter().chain(predicted) {
            // Like a suite, this tells trees apart by their conjuncts and not by their keys.
            let is_same = |other: &[Coordination]| {
                lists.len() == other.len() && lists.iter().all(|a| other.iter().any(|b| a.conjuncts == b.conjuncts))
            };
            if !found.iter().any(|known| is_same(&known.coordinations))
                && chart::try_derive_gold(&self.without, sentence, &lists)?.is_none()
            {
                found.push(Bracketing { sentence: index, is_gold: gold.is_some_and(is_same), coordinations: lists });
            }
        }
        Ok(Bracketings { found, is_cut })
    }
}

/// The bracketings that only `rule` allows, from the shortest sentences, and from as many as can be.
///
/// The grammar must have roles. The scorer says which trees to try first.
pub fn newly_allowed(
    grammar: &Grammar,
    rule: usize,
    treebank: &Treebank,
    scorer: &dyn Scorer,
    count: usize,
    max_length: usize,
    monitor: &Monitor,
) -> Result<Bracketings> {
    let without = grammar.without_rule(rule);
    let productions = grammar.expansions_of(rule);
    let search = BracketingSearch { grammar, without, productions, treebank, scorer, monitor };
    let mut order: Vec<usize> =
        (0..treebank.len()).filter(|&index| treebank.sentence(index).len() <= max_length).collect();
    order.sort_by_key(|&index| treebank.sentence(index).len());
    let mut results: Vec<Bracketings> = Vec::new();
    monitor.start(order.len());
    for window in order.chunks(WINDOW) {
        if results.iter().filter(|result| !result.found.is_empty()).count() >= count {
            break;
        }
        if grammar.uses_tags() {
            treebank.provide_tags(window.iter().copied(), &Monitor::default())?;
        }
        results
            .extend(window.par_iter().map(|&index| search.among_best(index, FIRST_TREES)).collect::<Result<Vec<_>>>()?);
        monitor.advance(window.len());
    }
    let total = |results: &[Bracketings]| results.iter().map(|result| result.found.len()).sum::<usize>();
    let cut: Vec<usize> = (0..results.len()).filter(|&place| results[place].is_cut).take(DEEPER_SENTENCES).collect();
    for place in cut {
        if total(&results) < count {
            results[place] = search.among_best(order[place], DEEPER_TREES)?;
        }
    }
    let is_cut = total(&results) < count && results.iter().any(|result| result.is_cut);
    Ok(Bracketings { found: take_evenly(results, count), is_cut })
}

/// Up to `count` of the bracketings of some sentences, in their order. Each sentence gives its first before any gives
/// its second.
fn take_evenly(results: Vec<Bracketings>, count: usize) -> Vec<Bracketing> {
    let ranked = results.into_iter().enumerate().flat_map(|(place, result)| {
        result.found.into_iter().enumerate().map(move |(rank, bracketing)| (rank, place, bracketing))
    });
    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_by_key(|&(rank, place, _)| (rank, place));
    ranked.truncate(count);
    ranked.sort_by_key(|&(rank, place, _)| (place, rank));
    ranked.into_iter().map(|(.., bracketing)| bracketing).collect()
}
