//! The preferences that turn one sentence.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::fit::Fit;
use super::lists::{TreeList, TreeLists, best_trees};
use super::templates::{ItemVocabulary, Template, templates};
use super::trial::Proposal;
use crate::chart::{self, Monitor, Parse, Search};
use crate::eval::Treebank;
use crate::grammar::{Preference, Weight};
use crate::pattern::Pattern;
use crate::score::Scorer;

/// The templates that are tried on the whole chart, the most general first.
const TRIED: usize = 48;
/// How often a tree from outside the list may spoil a weight before the pattern is given up.
const SURPRISES: usize = 6;
/// By this much the right tree must lead.
const LEAD: f32 = 0.02;

/// The weight nearest to 0, in tenths, at which a tree of at least this merit leads the list.
fn least_weight(list: &TreeList, counts: &[u8], merit: isize) -> Option<Weight> {
    let trees = || list.trees.iter().zip(counts);
    let for_tree = |(tree, &count): (&super::lists::ListedTree, &u8)| {
        let (mut least, mut most) = (-Weight::LIMIT, Weight::LIMIT);
        for (rival, &its) in trees().filter(|(rival, _)| rival.merit() < merit) {
            match (rival.score + LEAD - tree.score, f32::from(count) - f32::from(its)) {
                (behind, 0.0) if behind > LEAD => return None,
                (_, 0.0) => {}
                (behind, more) if more > 0.0 => least = least.max(behind / more),
                (behind, more) => most = most.min(behind / more),
            }
        }
        let weight = if least > 0.0 { (10.0 * least).ceil() } else { (10.0 * most).floor().min(0.0) } / 10.0;
        (least <= weight && weight <= most && weight != 0.0).then_some(weight)
    };
    let weights = trees().filter(|(tree, _)| tree.merit() >= merit).filter_map(for_tree);
    weights.min_by(|a, b| a.abs().total_cmp(&b.abs())).map(|weight| Weight::rounded(weight.into(), 1))
}

struct SentenceSearch<'a> {
    lists: &'a TreeLists,
    scorer: &'a dyn Scorer,
    treebank: &'a Treebank,
    /// The sentence's best trees, and its gold one.
    list: TreeList,
}

impl SentenceSearch<'_> {
    /// The least weight with which the pattern makes the whole chart's best tree one of this merit.
    fn turning(&self, pattern: Pattern, merit: isize) -> Result<Option<Preference>> {
        let (sentence, grammar) = (self.treebank.sentence(self.list.index), &self.lists.run.grammar);
        let mut list = self.list.clone();
        for _ in 0..SURPRISES {
            let counts: Vec<u8> = list.matches(&pattern, sentence).collect();
            let Some(weight) = least_weight(&list, &counts, merit) else { break };
            let preference = Preference { pattern: pattern.clone(), weight };
            let with = Proposal::new(grammar, preference.clone(), 0.0).grammar;
            let Some(best) = chart::decode(&with, self.scorer, &[sentence], Search::best(1))?.remove(0).parses.pop()
            else {
                break;
            };
            list.push(self.treebank, &best);
            let (count, last) = (list.matches(&pattern, sentence).last().unwrap_or(0), list.trees.len() - 1);
            if list.trees[last].merit() >= merit {
                return Ok(Some(preference));
            }
            list.trees[last].score -= f32::from(count) * weight.value();
        }
        Ok(None)
    }

    /// The preferences that bring the sentence to this merit, the most general first.
    fn all_turning(&self, merit: isize, monitor: &Monitor) -> Result<Vec<(usize, Preference)>> {
        let (list, sentence) = (&self.list, self.treebank.sentence(self.list.index));
        let mut vocabulary = ItemVocabulary::new(self.lists.run.grammar.is_case_sensitive());
        let tokens = vocabulary.tokens(sentence);
        // One that the best tree and the wanted ones all lack cannot tell them apart.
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

/// Up to `limit` preferences that make a mis-parsed sentence right or, failing that, righter. The sentence
/// need not be one of the lists'. They are ranked by what they do to the other sentences.
pub fn for_sentence(
    lists: &TreeLists,
    scorer: &dyn Scorer,
    (treebank, index): (&Treebank, usize),
    limit: usize,
    monitor: &Monitor,
) -> Result<Vec<Proposal>> {
    let (grammar, sentence, gold) =
        (&lists.run.grammar, treebank.sentence(index), treebank.gold(index).unwrap_or_default());
    treebank.provide_tags([index], monitor)?;
    let mut list = best_trees(treebank, &[index], grammar, scorer, monitor)?.remove(0);
    if let Some(derivation) =
        treebank.derive(index, grammar).filter(|_| !list.trees.iter().any(|tree| list.is_right(tree)))
    {
        let derivation = chart::score_gold((grammar, scorer), sentence, gold, derivation)?;
        let parse =
            Parse { score: derivation.score(), coordinations: derivation.coordinations(grammar, sentence), derivation };
        list.push(treebank, &parse);
    }
    let Some(now) = list.trees.first().map(|best| best.merit()) else { return Ok(Vec::new()) };
    let (right, case) = (2 * list.gold as isize, SentenceSearch { lists, scorer, treebank, list });
    let mut found = if now < right { case.all_turning(right, monitor)? } else { Vec::new() };
    let is_partial = found.is_empty();
    if is_partial && now + 1 < right {
        found = case.all_turning(now + 1, monitor)?;
    }

    let (fit, is_in_corpus) = (Fit::new(lists), std::ptr::eq(treebank.sentences(), lists.run.treebank.sentences()));
    let ranked = |(narrowness, preference): (usize, Preference)| {
        let mut column = lists.column(&preference.pattern);
        column.retain(|(place, _)| !is_in_corpus || lists.lists[*place].index != index);
        // One that no other sentence speaks for only says what this one is like.
        let doubt = narrowness as f64 + 8.0 / (1 + column.len()) as f64;
        let merit = fit.gain_of(&column, preference.weight.value()) - doubt;
        (merit, preference, column)
    };
    let mut all: Vec<_> = found.into_iter().map(ranked).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    // Of two that do the same to the other sentences, as `<RB>` and `<RB*>` may, the first will do.
    let is_new = |&place: &usize| {
        let (_, preference, column) = &all[place];
        column.is_empty()
            || !all[..place].iter().any(|(_, known, its)| known.weight == preference.weight && its == column)
    };
    let proposal = |place: usize| Proposal { is_partial, ..Proposal::new(grammar, all[place].1.clone(), all[place].0) };
    Ok((0..all.len()).filter(is_new).take(limit).map(proposal).collect())
}
