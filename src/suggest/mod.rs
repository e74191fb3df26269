//! Rules whose addition alone makes a failed sentence parse, and what taking one would do.

mod apply;
mod candidates;
mod context;
mod covers;
pub mod experiment;
mod final_stop;
mod forest;
mod hypotheses;
mod kiyono;
mod labels;
mod lexicon;
pub mod preferences;
mod ranking;
mod shortlist;
mod spans;
mod suggestion;
#[cfg(test)]
mod tests;
mod unannotated;
mod unknown_words;
mod what_if;

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

pub use self::apply::{TriedRule, apply};
use self::context::TreeStatistics;
use self::hypotheses::{Breadth, FailedSentence, Hypothesiser};
pub use self::ranking::Ranking;
pub use self::suggestion::{Options, Suggestion, Suggestions};
pub use self::what_if::{Effect, WhatIf};
use crate::chart::Monitor;
use crate::eval::Run;

/// The failed sentences that hypotheses are drawn from; a larger corpus is sampled evenly.
const MOST_SENTENCES: usize = 1200;
const MOST_SENTENCES_OF_PLAIN_GRAMMAR: usize = 300;

/// The best rules to add to a run's grammar. The run need not be scored.
///
/// With `only`, the sentence may be one that was typed. If it has no gold coordination and the grammar
/// has roles, the rules are those that give it a tree, or that make a link of words which look like one.
pub fn suggest(run: &Run, options: Options, monitor: &Monitor) -> Result<Suggestions> {
    let Run { treebank, grammar, .. } = run;
    if let Some(index) = options.only
        && grammar.has_roles()
        && !treebank.has_gold(index)
        && !run.verdicts[index].is_underivable()
    {
        return unannotated::suggest(run, index, options.limit, monitor);
    }
    let failed: Vec<usize> = run.underivable().collect();
    if grammar.has_roles() {
        treebank.provide_tags(failed.iter().copied(), monitor)?;
        return search(run, &failed, options, monitor);
    }
    let mut ranked = final_stop::suggestions(run, &failed);
    let stopped: FxHashSet<usize> = ranked.iter().flat_map(|suggestion| suggestion.gained.iter().copied()).collect();
    if let Some(only) = options.only {
        ranked.retain(|suggestion| suggestion.gained.contains(&only));
        if !ranked.is_empty() {
            return Ok(Suggestions { ranked, failed: 1, searched: 1, cut: 0, on_final_stop: 1 });
        }
    }
    let others: Vec<usize> = failed.iter().copied().filter(|index| !stopped.contains(index)).collect();
    let found = search(run, &others, options, monitor)?;
    let on_final_stop = if ranked.is_empty() { 0 } else { stopped.len() };
    ranked.extend(found.ranked);
    ranked.truncate(options.limit);
    Ok(Suggestions { ranked, failed: failed.len(), searched: found.searched + stopped.len(), on_final_stop, ..found })
}

/// Draws hypotheses from the `failed` sentences, and ranks them.
fn search(run: &Run, failed: &[usize], options: Options, monitor: &Monitor) -> Result<Suggestions> {
    let Run { treebank, grammar, .. } = run;
    let most = if grammar.has_roles() { MOST_SENTENCES } else { MOST_SENTENCES_OF_PLAIN_GRAMMAR };
    let mut searched: Vec<usize> = failed.iter().copied().step_by(failed.len().div_ceil(most).max(1)).collect();
    if let Some(only) = options.only
        && failed.contains(&only)
        && !searched.contains(&only)
    {
        searched.push(only);
    }
    monitor.start(searched.len());

    // The default ranking of a coordination grammar goes by gain, and needs no statistics.
    let needs_statistics = !grammar.has_roles() || matches!(options.ranking, Ranking::Lc | Ranking::LcNt);
    let statistics = if needs_statistics && !searched.is_empty() {
        TreeStatistics::of_run(run, monitor)?
    } else {
        TreeStatistics::default()
    };
    let mut failures = if grammar.has_roles() {
        candidates::verified(treebank, &searched, grammar, monitor)?
    } else {
        search_plain_grammar(run, &searched, &statistics, options.ranking, monitor)?
    };

    let cut = failures.iter().filter(|failure| failure.is_cut).count();
    if !grammar.has_roles()
        && let Some(position) = searched.iter().position(|&index| Some(index) == options.only)
    {
        let whole = failures.swap_remove(position);
        failures.extend(unknown_words::split(whole, run, &statistics, monitor)?);
    }
    let inputs = ranking::RankingInputs { treebank, grammar, statistics: &statistics };
    let scores = options.ranking.score(&failures, &inputs, monitor)?;
    let ranked = shortlist::shortlist(run, &failures, &scores, options, monitor)?;
    Ok(Suggestions { ranked, failed: failed.len(), searched: searched.len(), cut, on_final_stop: 0 })
}

/// The hypotheses for each of these sentences, within its brackets.
fn search_plain_grammar(
    run: &Run,
    sentences: &[usize],
    statistics: &TreeStatistics,
    ranking: Ranking,
    monitor: &Monitor,
) -> Result<Vec<FailedSentence>> {
    let mut breadth = Breadth::quick(sentences.len());
    breadth.has_shortest = ranking != Ranking::Pooled;
    let hypothesiser = Hypothesiser { grammar: &run.grammar, statistics, breadth };
    let search = |&index: &usize| -> Result<FailedSentence> {
        monitor.check()?;
        monitor.advance(1);
        Ok(hypothesiser.search(run.treebank.sentence(index), index, run.treebank.brackets(index).as_ref()))
    };
    sentences.par_iter().map(search).collect()
}
