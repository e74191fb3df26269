//! Choosing preferences for a whole corpus, without fitting its noise.
//!
//! A tree's probability among those of its list is log-linear in its score and its templates. The
//! weights make the lists' rightest trees likely, under a Gaussian prior. A template is judged by what
//! a weight that is fitted on some stretches of the corpus gains on the others.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::lists::{Column, MatchCounts, TREES, TreeList, TreeLists, tells_apart};
use super::templates::{ItemVocabulary, Template, TokenItems, templates};
use super::trial::Proposal;
use crate::chart::Monitor;
use crate::grammar::{Preference, Weight};

/// The prior's precision.
const PENALTY: f64 = 1.0;
/// The stretches that the corpus is cut into. They are not interleaved, so that a document's quirks stay in one.
const FOLDS: usize = 5;
/// The least held-out gain in log-likelihood that counts as reliable. The best of some thousand
/// templates that say nothing reaches about this.
const RELIABLE: f64 = 4.0;
/// A template must tell trees apart in this many sentences.
const LEAST_SUPPORT: usize = 5;

/// A list's trees under the present weights.
#[derive(Clone)]
struct Belief {
    /// What the chosen templates add to each.
    bonus: [f64; TREES],
    /// The probability of each, and the same among the rightest trees alone.
    of_all: [f32; TREES],
    of_rightest: [f32; TREES],
}

impl Belief {
    /// Returns the log-probability of the rightest trees.
    fn update(&mut self, list: &TreeList, sharpness: f64) -> f64 {
        let most = list.trees.iter().map(|tree| tree.merit()).max();
        let logits = || {
            list.trees
                .iter()
                .zip(&self.bonus)
                .map(|(tree, bonus)| (sharpness * f64::from(tree.score) + bonus, Some(tree.merit()) == most))
        };
        let normalise = |shares: &mut [f32; TREES], only_rightest: bool| {
            let counted = || {
                logits()
                    .map(|(logit, is_rightest)| if is_rightest || !only_rightest { logit } else { f64::NEG_INFINITY })
            };
            let top = counted().fold(f64::NEG_INFINITY, f64::max);
            shares.iter_mut().zip(counted()).for_each(|(share, logit)| *share = ((logit - top) as f32).exp());
            let sum: f32 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= sum);
            top + f64::from(sum).ln()
        };
        normalise(&mut self.of_rightest, true) - normalise(&mut self.of_all, false)
    }

    /// The slope of the log-likelihood in a template's weight, and its curvature.
    fn derivatives(&self, counts: &MatchCounts) -> (f64, f64) {
        let (mut wanted, mut expected, mut squares) = (0.0, 0.0, 0.0);
        for ((&count, of_all), of_rightest) in counts.iter().zip(&self.of_all).zip(&self.of_rightest) {
            let count = f32::from(count);
            (wanted, expected, squares) =
                (wanted + of_rightest * count, expected + of_all * count, squares + of_all * count * count);
        }
        (f64::from(wanted - expected), f64::from(squares - expected * expected).max(0.0))
    }

    /// How the log-likelihood would change with that weight.
    fn gain(&self, counts: &MatchCounts, weight: f64) -> f64 {
        let factor = weight.exp();
        let mean = |shares: &[f32]| {
            shares.iter().zip(counts).map(|(&share, &count)| f64::from(share) * factor.powi(count.into())).sum::<f64>()
        };
        (mean(&self.of_rightest) / mean(&self.of_all)).ln()
    }
}

pub(super) struct Fit<'a> {
    lists: &'a TreeLists,
    /// How far the scores are to be trusted. A preference's weight is a template's divided by this.
    sharpness: f64,
    beliefs: Vec<Belief>,
}

impl<'a> Fit<'a> {
    pub fn new(lists: &'a TreeLists) -> Self {
        let blank = Belief { bonus: [0.0; TREES], of_all: [0.0; TREES], of_rightest: [0.0; TREES] };
        let mut fit = Self { lists, sharpness: 1.0, beliefs: vec![blank; lists.lists.len()] };
        fit.calibrate();
        fit
    }

    fn likelihood(&mut self, sharpness: f64) -> f64 {
        let each: Vec<f64> = self
            .beliefs
            .par_iter_mut()
            .zip(&self.lists.lists)
            .map(|(belief, list)| belief.update(list, sharpness))
            .collect();
        // In order, so that the sum does not depend on the threads.
        each.into_iter().sum()
    }

    /// A scorer is too sure of itself on text of another kind than it learned from.
    fn calibrate(&mut self) {
        let tried = [1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2].map(|sharpness| (self.likelihood(sharpness), sharpness));
        self.sharpness =
            tried.into_iter().reduce(|best, next| if next.0 > best.0 { next } else { best }).map_or(1.0, |best| best.1);
        self.likelihood(self.sharpness);
    }

    /// The change in log-likelihood if a preference of this weight were added.
    pub fn gain_of(&self, column: &Column, weight: f32) -> f64 {
        column.iter().map(|(list, counts)| self.beliefs[*list].gain(counts, f64::from(weight) * self.sharpness)).sum()
    }

    fn fold_of(&self, list: usize) -> usize {
        list * FOLDS / self.beliefs.len()
    }

    fn derivatives(&self, column: &Column) -> [(f64, f64); FOLDS] {
        let mut folds = [(0.0, 0.0); FOLDS];
        for (list, counts) in column {
            let ((slope, curvature), fold) = (self.beliefs[*list].derivatives(counts), &mut folds[self.fold_of(*list)]);
            *fold = (fold.0 + slope, fold.1 + curvature);
        }
        folds
    }

    /// For each stretch, the weight that one Newton step on the others gives, with its own slope and curvature.
    fn held_out(&self, column: &Column) -> [(f64, f64, f64); FOLDS] {
        let folds = self.derivatives(column);
        let (slope, curvature) = folds.iter().fold((0.0, PENALTY), |sum, fold| (sum.0 + fold.0, sum.1 + fold.1));
        folds.map(|own| (((slope - own.0) / (curvature - own.1)).clamp(-2.5, 2.5), own.0, own.1))
    }

    /// The template that gains most on held-out stretches, with that gain.
    fn most_reliable(
        &self,
        columns: &[(Template, Column)],
        is_open: impl Fn(usize) -> bool + Sync,
    ) -> Option<(usize, f64)> {
        let roughly = |place: usize| {
            let folds = self.held_out(&columns[place].1).into_iter();
            (
                place,
                folds.map(|(weight, slope, curvature)| weight * slope - weight * weight * curvature / 2.0).sum::<f64>(),
            )
        };
        let mut rough: Vec<(usize, f64)> =
            (0..columns.len()).into_par_iter().filter(|&place| is_open(place)).map(roughly).collect();
        rough.sort_by(|a, b| b.1.total_cmp(&a.1));
        let exactly = |&(place, _): &(usize, f64)| {
            let (column, weights) = (&columns[place].1, self.held_out(&columns[place].1));
            (
                place,
                column
                    .iter()
                    .map(|(list, counts)| self.beliefs[*list].gain(counts, weights[self.fold_of(*list)].0))
                    .sum::<f64>(),
            )
        };
        // Of equals the first is the most general.
        rough.iter().take(16).map(exactly).reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    /// Moves a template's weight towards its best, given all others.
    fn adjust(&mut self, column: &Column, weight: &mut f64, steps: usize) {
        for _ in 0..steps {
            let prior = (-PENALTY * *weight, PENALTY);
            let (slope, curvature) =
                self.derivatives(column).iter().fold(prior, |sum, fold| (sum.0 + fold.0, sum.1 + fold.1));
            let step = (slope / curvature).clamp(-1.0, 1.0);
            *weight += step;
            for (list, counts) in column {
                let belief = &mut self.beliefs[*list];
                belief.bonus.iter_mut().zip(counts).for_each(|(bonus, &count)| *bonus += step * f64::from(count));
                belief.update(&self.lists.lists[*list], self.sharpness);
            }
        }
    }

    fn preference_weight(&self, weight: f64) -> Weight {
        Weight::rounded(weight / self.sharpness, 1)
    }
}

/// Each template with enough support, the most general first.
fn columns(lists: &TreeLists, vocabulary: &mut ItemVocabulary) -> Vec<(Template, Column)> {
    let tokens: Vec<Vec<TokenItems>> =
        lists.lists.iter().map(|list| vocabulary.tokens(lists.run.treebank.sentence(list.index))).collect();
    let of_list = |(list, tokens): (&TreeList, &Vec<TokenItems>)| {
        let of_pairs: Vec<Vec<Template>> =
            list.pairs.iter().map(|&(left, right)| templates(tokens, left, right)).collect();
        let mut own: FxHashMap<Template, MatchCounts> = FxHashMap::default();
        for (rank, tree) in list.trees.iter().enumerate() {
            for &template in tree.pairs.iter().flat_map(|&pair| &of_pairs[pair]) {
                own.entry(template).or_insert([0; TREES])[rank] += 1;
            }
        }
        own.into_iter().filter(|(_, counts)| tells_apart(counts, list)).collect::<Vec<_>>()
    };
    let mut columns: FxHashMap<Template, Column> = FxHashMap::default();
    for (place, entries) in lists.lists.par_iter().zip(&tokens).map(of_list).collect::<Vec<_>>().into_iter().enumerate()
    {
        entries.into_iter().for_each(|(template, counts)| columns.entry(template).or_default().push((place, counts)));
    }
    let mut columns: Vec<_> = columns.into_iter().filter(|(_, column)| column.len() >= LEAST_SUPPORT).collect();
    columns.sort_by_cached_key(|(template, _)| (vocabulary.narrowness(*template), *template));
    columns
}

/// One of the chosen templates.
struct ChosenTemplate {
    column: usize,
    weight: f64,
    reliability: f64,
}

/// Up to `count` templates, each the most reliable given those before it.
fn choose(
    fit: &mut Fit,
    columns: &[(Template, Column)],
    count: usize,
    monitor: &Monitor,
) -> Result<Vec<ChosenTemplate>> {
    let mut chosen: Vec<ChosenTemplate> = Vec::new();
    while chosen.len() < count {
        monitor.check()?;
        let best = fit.most_reliable(columns, |place| chosen.iter().all(|one| one.column != place));
        let Some((column, reliability)) = best.filter(|(_, gain)| *gain >= RELIABLE) else { break };
        let mut weight = 0.0;
        fit.adjust(&columns[column].1, &mut weight, 4);
        chosen.push(ChosenTemplate { column, weight, reliability });
        chosen.iter_mut().for_each(|one| fit.adjust(&columns[one.column].1, &mut one.weight, 1));
    }
    Ok(chosen)
}

/// Up to `count` preferences whose weights are fitted together, to be taken all at once.
pub fn jointly(lists: &TreeLists, count: usize, monitor: &Monitor) -> Result<Vec<Preference>> {
    let mut vocabulary = ItemVocabulary::new(lists.run.grammar.is_case_sensitive());
    let (columns, mut fit) = (columns(lists, &mut vocabulary), Fit::new(lists));
    let mut chosen = choose(&mut fit, &columns, count, monitor)?;
    for _ in 0..3 {
        fit.calibrate();
        chosen.iter_mut().for_each(|one| fit.adjust(&columns[one.column].1, &mut one.weight, 2));
    }
    let preference = |one: &ChosenTemplate| {
        Some(Preference {
            pattern: vocabulary.pattern(columns[one.column].0)?,
            weight: fit.preference_weight(one.weight),
        })
    };
    Ok(chosen.iter().filter_map(preference).filter(|preference| preference.weight != Weight::default()).collect())
}

/// Up to `limit` reliable preferences, no two of which say the same. Each has the weight that it needs alone.
pub fn for_corpus(lists: &TreeLists, limit: usize, monitor: &Monitor) -> Result<Vec<Proposal>> {
    let mut vocabulary = ItemVocabulary::new(lists.run.grammar.is_case_sensitive());
    let (columns, alone) = (columns(lists, &mut vocabulary), Fit::new(lists));
    let copy = || Fit { beliefs: alone.beliefs.clone(), ..alone };
    let proposal = |one: ChosenTemplate| {
        let ((template, column), mut weight) = (&columns[one.column], 0.0);
        copy().adjust(column, &mut weight, 5);
        let preference =
            Preference { pattern: vocabulary.pattern(*template)?, weight: alone.preference_weight(weight) };
        let helps = lists.estimate(column, preference.weight.value()).f1_change > 0.0;
        helps.then(|| Proposal::new(&lists.run.grammar, preference, one.reliability))
    };
    Ok(choose(&mut copy(), &columns, limit + limit / 2, monitor)?
        .into_iter()
        .filter_map(proposal)
        .take(limit)
        .collect())
}
