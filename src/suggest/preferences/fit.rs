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
/// The gain of this many templates is worked out exactly, after a quadratic estimate has ranked them all.
const FINALISTS: usize = 16;
/// The bound on the size of a held-out weight, which comes from a single Newton step.
const MOST_HELD_OUT_WEIGHT: f64 = 2.5;

/// The slope of the log-likelihood in a template's weight, and its curvature, with the sign that makes it positive.
#[derive(Clone, Copy, Default)]
struct Derivatives {
    slope: f64,
    curvature: f64,
}

impl Derivatives {
    fn plus(self, other: Self) -> Self {
        Self { slope: self.slope + other.slope, curvature: self.curvature + other.curvature }
    }
}

/// One stretch of the corpus, with a weight that was fitted without it.
struct HeldOut {
    weight: f64,
    own: Derivatives,
}

impl HeldOut {
    /// A quadratic estimate of what the weight gains on this stretch.
    fn rough_gain(&self) -> f64 {
        self.weight * self.own.slope - self.weight * self.weight * self.own.curvature / 2.0
    }
}

/// A list's trees under the present weights.
#[derive(Clone)]
struct Belief {
    /// What the chosen templates add to each tree.
    bonus: [f64; TREES],
    /// The probability of each tree among all of the list.
    of_all: [f32; TREES],
    /// The probability of each tree among the *rightest*, which are those of the highest merit.
    of_rightest: [f32; TREES],
}

impl Belief {
    /// Works out the probabilities again, and returns the log-probability of the rightest trees.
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
            for (share, logit) in shares.iter_mut().zip(counted()) {
                *share = ((logit - top) as f32).exp();
            }
            let sum: f32 = shares.iter().sum();
            for share in shares {
                *share /= sum;
            }
            top + f64::from(sum).ln()
        };
        normalise(&mut self.of_rightest, true) - normalise(&mut self.of_all, false)
    }

    /// The derivatives in the weight of a template that the trees have so many times each.
    fn derivatives(&self, counts: &MatchCounts) -> Derivatives {
        let mut wanted: f32 = 0.0;
        let mut expected: f32 = 0.0;
        let mut squares: f32 = 0.0;
        for ((&count, of_all), of_rightest) in counts.iter().zip(&self.of_all).zip(&self.of_rightest) {
            let count = f32::from(count);
            wanted += of_rightest * count;
            expected += of_all * count;
            squares += of_all * count * count;
        }
        Derivatives {
            slope: f64::from(wanted - expected),
            curvature: f64::from(squares - expected * expected).max(0.0),
        }
    }

    /// How the log-likelihood would change if a template with these counts got this weight.
    fn gain(&self, counts: &MatchCounts, weight: f64) -> f64 {
        let factor = weight.exp();
        let mean = |shares: &[f32]| {
            shares.iter().zip(counts).map(|(&share, &count)| f64::from(share) * factor.powi(count.into())).sum::<f64>()
        };
        (mean(&self.of_rightest) / mean(&self.of_all)).ln()
    }
}

/// The log-linear model as far as it is fitted: a [`Belief`] for each list.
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

    /// Updates every belief for this sharpness, and returns the log-likelihood.
    fn update_beliefs(&mut self, sharpness: f64) -> f64 {
        let each: Vec<f64> = self
            .beliefs
            .par_iter_mut()
            .zip(&self.lists.lists)
            .map(|(belief, list)| belief.update(list, sharpness))
            .collect();
        // In order, so that the sum does not depend on the threads.
        each.into_iter().sum()
    }

    /// Chooses the likeliest sharpness. A scorer is too sure of itself on text of another kind than it learned from.
    fn calibrate(&mut self) {
        let mut best = self.update_beliefs(1.0);
        self.sharpness = 1.0;
        for sharpness in [0.85, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2] {
            let likelihood = self.update_beliefs(sharpness);
            if likelihood > best {
                best = likelihood;
                self.sharpness = sharpness;
            }
        }
        self.update_beliefs(self.sharpness);
    }

    /// The change in log-likelihood if a preference of this weight were added.
    pub fn gain_of(&self, column: &Column, weight: f32) -> f64 {
        column.iter().map(|(list, counts)| self.beliefs[*list].gain(counts, f64::from(weight) * self.sharpness)).sum()
    }

    fn fold_of(&self, list: usize) -> usize {
        list * FOLDS / self.beliefs.len()
    }

    fn derivatives(&self, column: &Column) -> [Derivatives; FOLDS] {
        let mut folds = [Derivatives::default(); FOLDS];
        for (list, counts) in column {
            let fold = &mut folds[self.fold_of(*list)];
            *fold = fold.plus(self.beliefs[*list].derivatives(counts));
        }
        folds
    }

    /// For each stretch, the weight that one Newton step on the others gives.
    fn held_out(&self, column: &Column) -> [HeldOut; FOLDS] {
        let folds = self.derivatives(column);
        let prior = Derivatives { slope: 0.0, curvature: PENALTY };
        let all = folds.into_iter().fold(prior, Derivatives::plus);
        folds.map(|own| {
            let weight = (all.slope - own.slope) / (all.curvature - own.curvature);
            HeldOut { weight: weight.clamp(-MOST_HELD_OUT_WEIGHT, MOST_HELD_OUT_WEIGHT), own }
        })
    }

    /// What a template gains over all stretches, each with the weight that was fitted without it.
    fn held_out_gain(&self, column: &Column) -> f64 {
        let folds = self.held_out(column);
        column.iter().map(|(list, counts)| self.beliefs[*list].gain(counts, folds[self.fold_of(*list)].weight)).sum()
    }

    /// The template that gains most on held-out stretches, with that gain.
    fn most_reliable(
        &self,
        columns: &[(Template, Column)],
        is_open: impl Fn(usize) -> bool + Sync,
    ) -> Option<(usize, f64)> {
        let roughly = |place: usize| {
            let (_, column) = &columns[place];
            (place, self.held_out(column).iter().map(HeldOut::rough_gain).sum::<f64>())
        };
        let mut rough: Vec<(usize, f64)> =
            (0..columns.len()).into_par_iter().filter(|&place| is_open(place)).map(roughly).collect();
        rough.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut best: Option<(usize, f64)> = None;
        for &(place, _) in rough.iter().take(FINALISTS) {
            let gain = self.held_out_gain(&columns[place].1);
            // Among equal gains the first wins, as it is the most general template.
            if best.is_none_or(|(_, best_gain)| gain > best_gain) {
                best = Some((place, gain));
            }
        }
        best
    }

    /// Moves a template's weight towards its best, given all others.
    fn adjust(&mut self, column: &Column, weight: &mut f64, steps: usize) {
        for _ in 0..steps {
            let prior = Derivatives { slope: -PENALTY * *weight, curvature: PENALTY };
            let Derivatives { slope, curvature } = self.derivatives(column).into_iter().fold(prior, Derivatives::plus);
            let step = (slope / curvature).clamp(-1.0, 1.0);
            *weight += step;
            for (list, counts) in column {
                let belief = &mut self.beliefs[*list];
                for (bonus, &count) in belief.bonus.iter_mut().zip(counts) {
                    *bonus += step * f64::from(count);
                }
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
    let of_lists: Vec<_> = lists.lists.par_iter().zip(&tokens).map(of_list).collect();
    let mut columns: FxHashMap<Template, Column> = FxHashMap::default();
    for (place, entries) in of_lists.into_iter().enumerate() {
        for (template, counts) in entries {
            columns.entry(template).or_default().push((place, counts));
        }
    }
    let mut columns: Vec<_> = columns.into_iter().filter(|(_, column)| column.len() >= LEAST_SUPPORT).collect();
    columns.sort_by_cached_key(|(template, _)| (vocabulary.narrowness(*template), *template));
    columns
}

/// A template that is in the model, by the position of its column.
struct ChosenTemplate {
    column: usize,
    weight: f64,
    /// Its held-out gain when it was chosen.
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
        for one in &mut chosen {
            fit.adjust(&columns[one.column].1, &mut one.weight, 1);
        }
    }
    Ok(chosen)
}

/// Up to `count` preferences whose weights are fitted together, to be taken all at once.
pub fn jointly(lists: &TreeLists, count: usize, monitor: &Monitor) -> Result<Vec<Preference>> {
    let mut vocabulary = ItemVocabulary::new(lists.run.grammar.is_case_sensitive());
    let columns = columns(lists, &mut vocabulary);
    let mut fit = Fit::new(lists);
    let mut chosen = choose(&mut fit, &columns, count, monitor)?;
    for _ in 0..3 {
        fit.calibrate();
        for one in &mut chosen {
            fit.adjust(&columns[one.column].1, &mut one.weight, 2);
        }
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
    let columns = columns(lists, &mut vocabulary);
    let alone = Fit::new(lists);
    let copy = || Fit { beliefs: alone.beliefs.clone(), ..alone };
    let proposal = |one: ChosenTemplate| {
        let (template, column) = &columns[one.column];
        let mut weight = 0.0;
        copy().adjust(column, &mut weight, 5);
        let preference =
            Preference { pattern: vocabulary.pattern(*template)?, weight: alone.preference_weight(weight) };
        let helps = lists.estimate(column, preference.weight.value()).f1_change > 0.0;
        helps.then(|| Proposal::new(&lists.run.grammar, preference, one.reliability))
    };
    // Some will not help alone, so more are chosen than are wanted.
    let chosen = choose(&mut copy(), &columns, limit + limit / 2, monitor)?;
    Ok(chosen.into_iter().filter_map(proposal).take(limit).collect())
}
