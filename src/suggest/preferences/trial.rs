//! What a preference does to a corpus, measured on the whole chart.

use std::sync::Arc;

use anyhow::Result;

use super::lists::TreeLists;
use crate::chart::Monitor;
use crate::eval::{Changes, Run};
use crate::grammar::{Grammar, Preference, Weight, edit};
use crate::score::Scorer;

/// [`best_weight`] tries every tenth up to this many on either side of 0.
const MOST_TENTHS: i32 = 200;
/// The weights with the best estimates that [`best_weight`] then measures on the whole chart.
const MEASURED_WEIGHTS: usize = 6;

/// A preference to add to a grammar.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub preference: Preference,
    /// What it is ranked by; higher is better.
    pub score: f64,
    /// Whether it mends only some of the coordinations of the sentence that it is for.
    pub is_partial: bool,
    /// The grammar with the preference.
    pub grammar: Arc<Grammar>,
    /// The position of the grammar's own preference with this pattern, if the proposal adds to its weight.
    pub(super) known: Option<usize>,
}

impl Proposal {
    pub fn new(grammar: &Grammar, preference: Preference, score: f64) -> Self {
        let mut all = grammar.preferences().to_vec();
        let known = all.iter().position(|own| own.pattern.is_same(&preference.pattern) && !own.weight.forbids());
        match known {
            Some(known) => all[known].weight = all[known].weight.plus(preference.weight.value()),
            None => all.push(preference.clone()),
        }
        Self { preference, score, is_partial: false, grammar: Arc::new(grammar.with_preferences(all)), known }
    }

    /// Writes the preference into the text of the grammar that it was made for.
    pub fn written_into(&self, text: &str, remark: Option<&str>) -> Result<String> {
        match self.known {
            Some(known) => Ok(edit::reweigh(text, known, |weight| weight.plus(self.preference.weight.value()))?.0),
            None => edit::insert_preference(text, &self.preference, remark),
        }
    }
}

/// How the accuracy changes from one scored run to another, and in which sentences.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Trial {
    /// In points of exact F1.
    pub f1_change: f64,
    pub mended: Vec<usize>,
    pub broken: Vec<usize>,
}

impl Trial {
    pub fn between(old: &Run, new: &Run) -> Self {
        let Changes { newly_right: mended, newly_wrong: broken, .. } = Changes::between(old, new);
        Self { f1_change: new.exact_f1().zip(old.exact_f1()).map_or(0.0, |(new, old)| new - old), mended, broken }
    }

    /// Compares a scored run with the run of its treebank under `grammar`.
    pub fn of(run: &Run, grammar: &Arc<Grammar>, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Self> {
        Ok(Self::between(run, &run.with_grammar(Arc::clone(grammar), scorer, monitor)?))
    }
}

/// What one of a grammar's own preferences does.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Worth {
    /// The pairs that it matches, and the sentences with one in gold or prediction.
    pub in_gold: usize,
    pub in_predictions: usize,
    pub matched: Vec<usize>,
    /// What is gained over the grammar without the preference.
    pub trial: Trial,
}

fn reweighed(run: &Run, preference: usize, weight: Weight, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Run> {
    let mut all = run.grammar.preferences().to_vec();
    all[preference].weight = weight;
    run.with_grammar(Arc::new(run.grammar.with_preferences(all)), scorer, monitor)
}

/// `run` must be scored, by `scorer`.
pub fn worth(run: &Run, preference: usize, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Worth> {
    let mut worth = Worth {
        trial: Trial::between(&reweighed(run, preference, Weight::default(), scorer, monitor)?, run),
        ..Worth::default()
    };
    for (index, sentence) in run.treebank.sentences().iter().enumerate() {
        let sides = [run.treebank.gold(index), run.predicted(index)].map(Option::unwrap_or_default);
        if sides.iter().any(|lists| !lists.is_empty()) {
            let matcher = run.grammar.preferences()[preference].matcher(sentence);
            let [gold, predicted] = sides.map(|lists| matcher.matching_pairs(lists).count());
            worth.in_gold += gold;
            worth.in_predictions += predicted;
            if gold + predicted > 0 {
                worth.matched.push(index);
            }
        }
    }
    Ok(worth)
}

/// The weight from -20 to 20 that gives the highest F1, and of several the one nearest to 0. The present
/// one stays unless another is better.
pub fn best_weight(run: &Run, preference: usize, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Weight> {
    let Preference { pattern, weight: present } = &run.grammar.preferences()[preference];
    let lists = TreeLists::new(&reweighed(run, preference, Weight::default(), scorer, monitor)?, scorer, monitor)?;
    let column = lists.column(pattern);
    let nearest_first = (0..=MOST_TENTHS).flat_map(|tenths| [tenths, -tenths]).skip(1);
    let weights = nearest_first.map(|tenths| Weight::rounded(f64::from(tenths) / 10.0, 1));
    let mut estimates: Vec<(Weight, f64)> =
        weights.map(|weight| (weight, lists.estimate(&column, weight.value()).f1_change)).collect();
    estimates.sort_by(|a, b| b.1.total_cmp(&a.1));
    estimates.dedup_by_key(|(_, change)| *change);
    // A list lacks the trees that a large weight brings up, so the whole chart decides among the best few.
    let mut best = *present;
    let mut best_f1 = run.exact_f1();
    for (weight, _) in estimates.into_iter().take(MEASURED_WEIGHTS) {
        let f1 = reweighed(run, preference, weight, scorer, monitor)?.exact_f1();
        if f1 > best_f1 {
            best = weight;
            best_f1 = f1;
        }
    }
    Ok(best)
}
