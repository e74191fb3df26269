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

/// The number of best trees that are kept of each sentence.
pub const TREES: usize = 32;

/// For each tree of a list, how many of its pairs have some property.
pub type MatchCounts = [u8; TREES];

/// What fitting needs to know of one of a sentence's best trees.
#[derive(Clone)]
pub struct ListedTree {
    pub score: f32,
    /// Positions in the list's `pairs`.
    pub pairs: Vec<usize>,
    /// The number of its coordinations that are exactly right, and of all that count.
    pub correct: usize,
    pub predicted: usize,
}

impl ListedTree {
    /// A figure that rises with the F1 that the tree brings. A tree that is all right has twice the number of gold lists.
    pub fn merit(&self) -> isize {
        3 * self.correct as isize - self.predicted as isize
    }
}

/// The trees of one sentence.
#[derive(Clone)]
pub struct TreeList {
    /// The sentence's index in its treebank.
    pub index: usize,
    /// The number of its gold coordinations.
    pub gold: usize,
    /// Each pair of neighbouring conjuncts that any of the trees has, once.
    pub pairs: Vec<(Span, Span)>,
    pub trees: Vec<ListedTree>,
}

impl TreeList {
    pub fn new(treebank: &Treebank, index: usize, parses: &[Parse]) -> Self {
        let gold = treebank.gold(index).map_or(0, <[_]>::len);
        let mut list = Self { index, gold, pairs: Vec::new(), trees: Vec::new() };
        for parse in parses {
            list.push(treebank, parse);
        }
        list
    }

    pub fn push(&mut self, treebank: &Treebank, parse: &Parse) {
        let predicted = treebank.keys.filter(treebank.sentence(self.index), &parse.coordinations);
        let tally = Tally::of(treebank.gold(self.index).unwrap_or_default(), &predicted);
        let pairs = parse.derivation.pairs.iter().map(|(pair, _)| self.position_of(pair.left, pair.right)).collect();
        let correct = tally.scores(Criterion::Exact).correct;
        self.trees.push(ListedTree { score: parse.score, pairs, correct, predicted: tally.predicted });
    }

    /// The position of a pair in `pairs`, to which it is added if it is new.
    fn position_of(&mut self, left: Span, right: Span) -> usize {
        if let Some(position) = self.pairs.iter().position(|&known| known == (left, right)) {
            return position;
        }
        self.pairs.push((left, right));
        self.pairs.len() - 1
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

/// How often one pattern matches in each tree, for the lists whose trees it tells apart. Each list is named by its
/// position in [`TreeLists`].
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

/// The best trees of a run's sentences. A preference can be judged on these without parsing again.
pub struct TreeLists {
    pub(super) run: Run,
    /// A list for each annotated sentence that has more than one tree.
    pub(super) lists: Vec<TreeList>,
    total: Tally,
}

impl TreeLists {
    /// `run` must be scored, by `scorer`.
    pub fn new(run: &Run, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Self> {
        let treebank = &run.treebank;
        let all = 0..treebank.len();
        let annotated: Vec<usize> = all.clone().filter(|&index| treebank.gold(index).is_some()).collect();
        let lists = best_trees(treebank, &annotated, &run.grammar, scorer, monitor)?;
        let lists: Vec<TreeList> = lists.into_iter().filter(|list| list.trees.len() > 1).collect();
        treebank.provide_tags(lists.iter().map(|list| list.index), monitor)?;
        Ok(Self { run: run.clone(), lists, total: all.map(|index| run.tally_of(index)).sum() })
    }

    pub(super) fn column(&self, pattern: &Pattern) -> Column {
        let entry = |(place, list): (usize, &TreeList)| {
            let mut counts = [0; TREES];
            let sentence = self.run.treebank.sentence(list.index);
            for (own, count) in counts.iter_mut().zip(list.matches(pattern, sentence)) {
                *own = count;
            }
            tells_apart(&counts, list).then_some((place, counts))
        };
        self.lists.par_iter().enumerate().filter_map(entry).collect()
    }

    pub(super) fn estimate(&self, column: &Column, weight: f32) -> Estimate {
        let mut correct = self.total.scores(Criterion::Exact).correct;
        let mut predicted = self.total.predicted;
        let mut mended = 0;
        for (place, counts) in column {
            let list = &self.lists[*place];
            let old = &list.trees[0];
            let new = list.winner(counts, weight);
            correct = (correct + new.correct).saturating_sub(old.correct);
            predicted = (predicted + new.predicted).saturating_sub(old.predicted);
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
