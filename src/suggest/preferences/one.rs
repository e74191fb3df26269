//! The preferences that *turn* one sentence: that make a righter tree its best one.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::fit::Fit;
use super::lists::{Column, ListedTree, TreeList, TreeLists, best_trees};
use super::templates::{ItemVocabulary, Template, templates};
use super::trial::Proposal;
use crate::chart::{self, Monitor, Parse, SearchOptions};
use crate::eval::Treebank;
use crate::grammar::{Grammar, Preference, Weight};
use crate::pattern::Pattern;
use crate::score::Scorer;

/// The templates that are tried on the whole chart, the most general first.
const TRIED: usize = 48;
/// How often a tree from outside the list may spoil a weight before the pattern is given up.
const SURPRISES: usize = 6;
/// By this much the right tree must lead.
const LEAD: f32 = 0.02;
/// What a pattern loses if it matters to no other sentence, and so only says what this one is like. The
/// loss is divided among the sentences that it matters to.
const UNSUPPORTED: f64 = 8.0;

/// The weight nearest to 0, in tenths, at which a tree of at least this merit leads the list.
fn least_weight(list: &TreeList, counts: &[u8], merit: isize) -> Option<Weight> {
    let trees = || list.trees.iter().zip(counts);
    let for_tree = |(tree, &count): (&ListedTree, &u8)| {
        let mut least = -Weight::LIMIT;
        let mut most = Weight::LIMIT;
        for (rival, &rival_count) in trees().filter(|(rival, _)| rival.merit() < merit) {
            let behind = rival.score + LEAD - tree.score;
            let more_matches = f32::from(count) - f32::from(rival_count);
            if count > rival_count {
                least = least.max(behind / more_matches);
            } else if count < rival_count {
                most = most.min(behind / more_matches);
            } else if behind > LEAD {
                return None;
            }
        }
        let tenths = if least > 0.0 { (10.0 * least).ceil() } else { (10.0 * most).floor().min(0.0) };
        let weight = tenths / 10.0;
        (least <= weight && weight <= most && weight != 0.0).then_some(weight)
    };
    let weights = trees().filter(|(tree, _)| tree.merit() >= merit).filter_map(for_tree);
    weights.min_by(|a, b| a.abs().total_cmp(&b.abs())).map(|weight| Weight::rounded(weight.into(), 1))
}

/// The search for the preferences that turn one sentence of `treebank`.
struct PreferenceSearch<'a> {
    lists: &'a TreeLists,
    scorer: &'a dyn Scorer,
    treebank: &'a Treebank,
    /// The sentence's best trees, and its gold one.
    list: TreeList,
}

impl PreferenceSearch<'_> {
    /// The least weight with which the pattern makes the whole chart's best tree one of this merit.
    fn turning(&self, pattern: Pattern, merit: isize) -> Result<Option<Preference>> {
        let sentence = self.treebank.sentence(self.list.index);
        let grammar = &self.lists.run.grammar;
        let mut list = self.list.clone();
        for _ in 0..SURPRISES {
            let counts: Vec<u8> = list.matches(&pattern, sentence).collect();
            let Some(weight) = least_weight(&list, &counts, merit) else { break };
            let preference = Preference { pattern: pattern.clone(), weight };
            let with = Proposal::new(grammar, preference.clone(), 0.0).grammar;
            let Some(best) =
                chart::decode(&with, self.scorer, &[sentence], SearchOptions::best(1))?.remove(0).parses.pop()
            else {
                break;
            };
            list.push(self.treebank, &best);
            let last = list.trees.len() - 1;
            if list.trees[last].merit() >= merit {
                return Ok(Some(preference));
            }
            // A tree from outside the list has won. It stays as a rival, with its score before the preference.
            let count = list.matches(&pattern, sentence).last().unwrap_or(0);
            list.trees[last].score -= f32::from(count) * weight.value();
        }
        Ok(None)
    }

    /// The preferences that bring the sentence to this merit, each with its narrowness, the most general first.
    fn all_turning(&self, merit: isize, monitor: &Monitor) -> Result<Vec<(usize, Preference)>> {
        let list = &self.list;
        let sentence = self.treebank.sentence(list.index);
        let mut vocabulary = ItemVocabulary::new(self.lists.run.grammar.is_case_sensitive());
        let tokens = vocabulary.tokens(sentence);
        // A template that the best tree and the wanted ones all lack cannot tell them apart.
        let telling = list.trees.iter().filter(|tree| tree.merit() >= merit).chain(&list.trees[..1]);
        let pairs = telling.flat_map(|tree| &tree.pairs).map(|&pair| list.pairs[pair]);
        let found: FxHashSet<Template> = pairs.flat_map(|(left, right)| templates(&tokens, left, right)).collect();
        let mut found: Vec<(usize, Template)> =
            found.into_iter().map(|template| (vocabulary.narrowness(template), template)).collect();
        found.sort_unstable();
        let separates = |(_, pattern): &(usize, Pattern)| {
            least_weight(list, &list.matches(pattern, sentence).collect::<Vec<_>>(), merit).is_some()
        };
        let patterns =
            found.into_iter().filter_map(|(narrowness, template)| Some((narrowness, vocabulary.pattern(template)?)));
        let tried: Vec<_> = patterns.filter(separates).take(TRIED).collect();
        let turning = |(narrowness, pattern)| {
            monitor.check()?;
            Ok(self.turning(pattern, merit)?.map(|preference| (narrowness, preference)))
        };
        Ok(tried.into_par_iter().map(turning).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

/// A sentence's best trees and, if none of those is right, its gold tree.
fn trees_with_gold(
    treebank: &Treebank,
    index: usize,
    grammar: &Grammar,
    scorer: &dyn Scorer,
    monitor: &Monitor,
) -> Result<TreeList> {
    let mut list = best_trees(treebank, &[index], grammar, scorer, monitor)?.remove(0);
    if let Some(derivation) = treebank.derive(index, grammar)
        && !list.trees.iter().any(|tree| list.is_right(tree))
    {
        let sentence = treebank.sentence(index);
        let gold = treebank.gold(index).unwrap_or_default();
        let derivation = chart::score_gold(grammar, scorer, sentence, gold, derivation)?;
        let parse =
            Parse { score: derivation.score(), coordinations: derivation.coordinations(grammar, sentence), derivation };
        list.push(treebank, &parse);
    }
    Ok(list)
}

/// A preference with what it does to the other sentences.
struct JudgedPreference {
    preference: Preference,
    score: f64,
    column: Column,
}

impl JudgedPreference {
    /// Whether the two do the same to the other sentences, as `<RB>` and `<RB*>` may.
    fn acts_like(&self, other: &Self) -> bool {
        !self.column.is_empty() && self.preference.weight == other.preference.weight && self.column == other.column
    }
}

/// Up to `limit` preferences that make a mis-parsed sentence right or, failing that, righter. The sentence
/// need not be one of the lists'. They are ranked by what they do to the other sentences.
pub fn for_sentence(
    lists: &TreeLists,
    scorer: &dyn Scorer,
    treebank: &Treebank,
    index: usize,
    limit: usize,
    monitor: &Monitor,
) -> Result<Vec<Proposal>> {
    let grammar = &lists.run.grammar;
    treebank.provide_tags([index], monitor)?;
    let list = trees_with_gold(treebank, index, grammar, scorer, monitor)?;
    let Some(present_merit) = list.trees.first().map(ListedTree::merit) else { return Ok(Vec::new()) };
    let full_merit = 2 * list.gold as isize;
    let search = PreferenceSearch { lists, scorer, treebank, list };
    let mut found = if present_merit < full_merit { search.all_turning(full_merit, monitor)? } else { Vec::new() };
    let is_partial = found.is_empty();
    if is_partial && present_merit + 1 < full_merit {
        found = search.all_turning(present_merit + 1, monitor)?;
    }

    let fit = Fit::new(lists);
    let is_in_corpus = std::ptr::eq(treebank.sentences(), lists.run.treebank.sentences());
    let mut judged = Vec::new();
    for (narrowness, preference) in found {
        let mut column = lists.column(&preference.pattern);
        column.retain(|(place, _)| !is_in_corpus || lists.lists[*place].index != index);
        let doubt = narrowness as f64 + UNSUPPORTED / (1 + column.len()) as f64;
        let score = fit.gain_of(&column, preference.weight.value()) - doubt;
        judged.push(JudgedPreference { preference, score, column });
    }
    judged.sort_by(|a, b| b.score.total_cmp(&a.score));

    let mut proposals = Vec::new();
    for (place, one) in judged.iter().enumerate() {
        if proposals.len() == limit {
            break;
        }
        if !judged[..place].iter().any(|better| better.acts_like(one)) {
            proposals.push(Proposal { is_partial, ..Proposal::new(grammar, one.preference.clone(), one.score) });
        }
    }
    Ok(proposals)
}
