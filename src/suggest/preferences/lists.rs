//! The best trees of each annotated sentence, and how right each is.

use anyhow::Result;
use rayon::prelude::*;

use crate::chart::{Decoded, Monitor, Parse};
use crate::corpus::{Sentence, Span};
use crate::eval::{Criterion, Run, Tally, Treebank};
use crate::grammar::Grammar;
use crate::parse::Predictor;
use crate::pattern::{Matcher, Pattern};
use crate::score::Scorer;
use crate::stats::percent;

pub const TREES: usize = 32;

/// For each tree of a list, how many of its pairs have some property.
pub type MatchCounts = [u8; TREES];

#[derive(Clone)]
pub struct ListedTree {
    pub score: f32,
    /// Positions in the list's `pairs`.
    pub pairs: Vec<usize>,
    /// Coordinations.
    pub correct: usize,
    pub predicted: usize,
}

impl ListedTree {
    /// Rises with the F1 that the tree brings.
    pub fn merit(&self) -> isize {
        3 * self.correct as isize - self.predicted as isize
    }
}

/// The trees of one sentence.
#[derive(Clone)]
pub struct TreeList {
    pub index: usize,
    pub gold: usize,
    pub pairs: Vec<(Span, Span)>,
    pub trees: Vec<ListedTree>,
}

impl TreeList {
    pub fn new(treebank: &Treebank, index: usize, parses: &[Parse]) -> Self {
        let gold = treebank.gold(index).map_or(0, <[_]>::len);
        let mut list = Self { index, gold, pairs: Vec::new(), trees: Vec::new() };
        parses.iter().for_each(|parse| list.push(treebank, parse));
        list
    }

    pub fn push(&mut self, treebank: &Treebank, parse: &Parse) {
        let predicted = treebank.keys.filter(treebank.sentence(self.index), &parse.coordinations);
        let tally = Tally::of(treebank.gold(self.index).unwrap_or_default(), &predicted);
        let mut place = |pair| {
            self.pairs.iter().position(|&known| known == pair).unwrap_or_else(|| {
                self.pairs.push(pair);
                self.pairs.len() - 1
            })
        };
        let pairs = parse.derivation.pairs.iter().map(|(pair, _)| place((pair.left, pair.right))).collect();
        let correct = tally.scores(Criterion::Exact).correct;
        self.trees.push(ListedTree { score: parse.score, pairs, correct, predicted: tally.predicted });
    }

    pub fn is_right(&self, tree: &ListedTree) -> bool {
        tree.correct == self.gold && tree.predicted == self.gold
    }

    /// How often a pattern matches in each tree.
    pub fn matches(&self, pattern: &Pattern, sentence: &Sentence) -> impl Iterator<Item = u8> + '_ {
        let matcher = Matcher::new(pattern, sentence);
        let matching: Vec<bool> = self.pairs.iter().map(|&(left, right)| matcher.matches(left, right)).collect();
        self.trees.iter().map(move |tree| tree.pairs.iter().filter(|&&pair| matching[pair]).count() as u8)
    }

    /// The best tree once each has gained `weight` so many times.
    pub fn winner(&self, counts: &[u8], weight: f32) -> &ListedTree {
        let score = |&(tree, &count): &(&ListedTree, &u8)| tree.score + weight * f32::from(count);
        let best =
            self.trees.iter().zip(counts).reduce(|best, next| if score(&next) > score(&best) { next } else { best });
        best.expect("a list has a tree").0
    }
}

/// A property of pairs, on the lists whose trees it tells apart, each by its position.
pub type Column = Vec<(usize, MatchCounts)>;

pub fn tells_apart(counts: &MatchCounts, list: &TreeList) -> bool {
    counts[..list.trees.len()].iter().any(|&count| count != counts[0])
}

/// What the lists say that a weight would do.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub struct Estimate {
    pub f1_change: f64,
    pub mended: usize,
}

pub struct TreeLists {
    pub(super) run: Run,
    /// Of the sentences that have a choice.
    pub(super) lists: Vec<TreeList>,
    total: Tally,
}

impl TreeLists {
    /// `run` must be scored, by `scorer`.
    pub fn new(run: &Run, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Self> {
        let (treebank, all) = (&run.treebank, 0..run.treebank.len());
        let annotated: Vec<usize> = all.clone().filter(|&index| treebank.gold(index).is_some()).collect();
        let lists = best_trees(treebank, &annotated, &run.grammar, scorer, monitor)?;
        let lists: Vec<TreeList> = lists.into_iter().filter(|list| list.trees.len() > 1).collect();
        treebank.provide_tags(lists.iter().map(|list| list.index), monitor)?;
        Ok(Self { run: run.clone(), lists, total: all.map(|index| run.tally_of(index)).sum() })
    }

    pub(super) fn column(&self, pattern: &Pattern) -> Column {
        let entry = |(place, list): (usize, &TreeList)| {
            let mut counts = [0; TREES];
            counts
                .iter_mut()
                .zip(list.matches(pattern, self.run.treebank.sentence(list.index)))
                .for_each(|(own, count)| *own = count);
            tells_apart(&counts, list).then_some((place, counts))
        };
        self.lists.par_iter().enumerate().filter_map(entry).collect()
    }

    pub(super) fn estimate(&self, column: &Column, weight: f32) -> Estimate {
        let (mut correct, mut predicted, mut mended) =
            (self.total.scores(Criterion::Exact).correct, self.total.predicted, 0);
        for (place, counts) in column {
            let list = &self.lists[*place];
            let (old, new) = (&list.trees[0], list.winner(counts, weight));
            (correct, predicted) = (
                (correct + new.correct).saturating_sub(old.correct),
                (predicted + new.predicted).saturating_sub(old.predicted),
            );
            mended += usize::from(list.is_right(new) && !list.is_right(old));
        }
        Estimate { f1_change: percent(2 * correct, self.total.gold + predicted) - self.total.exact_f1(), mended }
    }
}

pub fn best_trees(
    treebank: &Treebank,
    indices: &[usize],
    grammar: &Grammar,
    scorer: &dyn Scorer,
    monitor: &Monitor,
) -> Result<Vec<TreeList>> {
    let sentences: Vec<&Sentence> = indices.iter().map(|&index| treebank.sentence(index)).collect();
    let keep = |position: usize, decoded: Decoded| TreeList::new(treebank, indices[position], &decoded.parses);
    monitor.start(indices.len());
    Predictor { trees: TREES, ..Predictor::new(grammar, scorer) }.run(&sentences, monitor, keep)
}
