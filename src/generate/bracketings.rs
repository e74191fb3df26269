//! The trees of a corpus that a grammar has with one rule, and not without it.

use anyhow::Result;
use rayon::prelude::*;

use crate::chart::{self, Monitor, Search};
use crate::corpus::Coordination;
use crate::eval::Treebank;
use crate::grammar::{Grammar, ProductionId};
use crate::score::Scorer;

/// How many of each sentence's best trees are tried at first.
const FIRST_TREES: usize = 32;
/// If that finds too few: so many trees, of so many of the shortest sentences that have more.
const DEEPER: (usize, usize) = (1024, 32);
/// The sentences between two looks at whether there are enough.
const WINDOW: usize = 32;

#[derive(Clone, PartialEq, Debug)]
pub struct Bracketing {
    /// Its place in the treebank.
    pub sentence: usize,
    pub coordinations: Vec<Coordination>,
    pub is_gold: bool,
}

#[derive(Clone, PartialEq, Debug)]
pub struct Bracketings {
    /// By the length of their sentence, and within one the gold tree and then the best.
    pub found: Vec<Bracketing>,
    /// Whether there are fewer than were asked for, and trees that were not tried.
    pub is_cut: bool,
}

struct Searcher<'a> {
    grammar: &'a Grammar,
    without: Grammar,
    productions: Vec<ProductionId>,
    treebank: &'a Treebank,
    scorer: &'a dyn Scorer,
    monitor: &'a Monitor,
}

impl Searcher<'_> {
    /// The new ones among a sentence's gold and its best `trees`, and whether it has more trees.
    fn among_best(&self, index: usize, trees: usize) -> Result<Bracketings> {
        self.monitor.check()?;
        let (sentence, gold) = (self.treebank.sentence(index), self.treebank.gold(index));
        let usable = chart::usable_productions(self.grammar, sentence, None, None);
        // A rule that derives nothing leaves no trace in the chart.
        let may_hide = self.grammar.productions().iter().any(|production| production.rhs.is_empty());
        if !may_hide && !self.productions.iter().any(|production| usable.contains(production)) {
            return Ok(Bracketings { found: Vec::new(), is_cut: false });
        }
        let best = chart::decode_monitored(self.grammar, self.scorer, &[sentence], Search::best(trees), self.monitor)?
            .remove(0);
        let is_cut = best.approximate || best.parses.len() == trees;
        let derivable = gold.filter(|gold| chart::derive_gold(self.grammar, sentence, gold).is_some());
        let mut found: Vec<Bracketing> = Vec::new();
        for lists in
            derivable.map(<[_]>::to_vec).into_iter().chain(best.parses.into_iter().map(|one| one.coordinations))
        {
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
    (rule, treebank): (usize, &Treebank),
    scorer: &dyn Scorer,
    (count, max_length): (usize, usize),
    monitor: &Monitor,
) -> Result<Bracketings> {
    let (without, productions) = (grammar.without_rule(rule), grammar.expansions_of(rule));
    let searcher = Searcher { grammar, without, productions, treebank, scorer, monitor };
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
        results.extend(
            window.par_iter().map(|&index| searcher.among_best(index, FIRST_TREES)).collect::<Result<Vec<_>>>()?,
        );
        monitor.advance(window.len());
    }
    let total = |results: &[Bracketings]| results.iter().map(|result| result.found.len()).sum::<usize>();
    let cut: Vec<usize> = (0..results.len()).filter(|&place| results[place].is_cut).take(DEEPER.1).collect();
    for place in cut {
        if total(&results) < count {
            results[place] = searcher.among_best(order[place], DEEPER.0)?;
        }
    }
    let is_cut = total(&results) < count && results.iter().any(|result| result.is_cut);
    // Each sentence gives its first before any gives its second.
    let ranked = results.into_iter().enumerate().flat_map(|(place, result)| {
        result.found.into_iter().enumerate().map(move |(rank, bracketing)| (rank, place, bracketing))
    });
    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_by_key(|&(rank, place, _)| (rank, place));
    ranked.truncate(count);
    ranked.sort_by_key(|&(rank, place, _)| (place, rank));
    Ok(Bracketings { found: ranked.into_iter().map(|(.., bracketing)| bracketing).collect(), is_cut })
}
