//! Precision, recall and complete matches, by the criteria of Teranishi's paper.

use std::collections::BTreeMap;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::corpus::Coordination;
use crate::stats::percent;

/// What a predicted coordination must share with the gold one to be correct.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Criterion {
    /// The start of the first conjunct and the end of the last.
    Whole,
    /// The first conjunct and the last.
    Outer,
    /// The two conjuncts beside the key.
    Inner,
    /// Every conjunct.
    Exact,
}

impl Criterion {
    pub const ALL: [Self; 4] = [Self::Whole, Self::Outer, Self::Inner, Self::Exact];

    pub fn name(self) -> &'static str {
        ["whole", "outer", "inner", "exact"][self as usize]
    }

    pub fn holds(self, gold: &Coordination, predicted: &Coordination) -> bool {
        let a = &gold.conjuncts;
        let b = &predicted.conjuncts;
        match self {
            Self::Whole => gold.extent() == predicted.extent(),
            Self::Outer => (a.first(), a.last()) == (b.first(), b.last()),
            Self::Inner => gold.conjuncts_around_key() == predicted.conjuncts_around_key(),
            Self::Exact => a == b,
        }
    }
}

/// A prediction is compared with the gold coordination whose key overlaps its own. In a list without a key,
/// the place where the last two conjuncts meet stands for it.
pub fn share_a_key(a: &Coordination, b: &Coordination) -> bool {
    let last_gap = |list: &Coordination| list.conjuncts_around_key().0.gap_to(list.conjuncts_around_key().1);
    match (a.key, b.key) {
        (Some(a), Some(b)) => a.overlaps(b),
        (None, None) => last_gap(a) == last_gap(b) || last_gap(a).overlaps(last_gap(b)),
        _ => false,
    }
}

/// Whether one of `others` has this coordination's key and exactly its conjuncts.
pub fn is_among(coordination: &Coordination, others: &[Coordination]) -> bool {
    others.iter().any(|other| share_a_key(coordination, other) && other.conjuncts == coordination.conjuncts)
}

pub fn is_complete_match(gold: &[Coordination], predicted: &[Coordination]) -> bool {
    gold.len() == predicted.len() && gold.iter().all(|gold| is_among(gold, predicted))
}

/// Counts of coordinations.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub struct Tally {
    pub gold: usize,
    pub predicted: usize,
    /// The number of correct predictions under each [`Criterion`].
    correct: [usize; 4],
}

/// Precision, recall and F1 under one criterion, in percent.
#[derive(Clone, Copy, PartialEq, Debug, Serialize)]
pub struct CriterionScores {
    pub precision: f64,
    pub recall: f64,
    pub f1: f64,
    pub correct: usize,
}

impl Tally {
    pub fn of(gold: &[Coordination], predicted: &[Coordination]) -> Self {
        let found = |criterion: Criterion| {
            gold.iter()
                .filter(|gold| predicted.iter().any(|guess| share_a_key(gold, guess) && criterion.holds(gold, guess)))
                .count()
        };
        Self { gold: gold.len(), predicted: predicted.len(), correct: Criterion::ALL.map(found) }
    }

    pub fn scores(self, criterion: Criterion) -> CriterionScores {
        let correct = self.correct[criterion as usize];
        CriterionScores {
            precision: percent(correct, self.predicted),
            recall: percent(correct, self.gold),
            f1: percent(2 * correct, self.gold + self.predicted),
            correct,
        }
    }

    pub fn exact_f1(self) -> f64 {
        self.scores(Criterion::Exact).f1
    }
}

impl std::ops::Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let correct = std::array::from_fn(|criterion| self.correct[criterion] + other.correct[criterion]);
        Self { gold: self.gold + other.gold, predicted: self.predicted + other.predicted, correct }
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), std::ops::Add::add)
    }
}

impl Serialize for Tally {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("gold", &self.gold)?;
        map.serialize_entry("predicted", &self.predicted)?;
        for criterion in Criterion::ALL {
            map.serialize_entry(criterion.name(), &self.scores(criterion))?;
        }
        map.end()
    }
}

/// A count out of a total, with its percentage.
#[derive(Clone, Copy, PartialEq, Debug, Default, Serialize)]
pub struct Share {
    pub count: usize,
    pub total: usize,
    pub percent: f64,
}

impl Share {
    pub fn new(count: usize, total: usize) -> Self {
        Self { count, total, percent: percent(count, total) }
    }

    fn record(&mut self, hit: bool) {
        *self = Self::new(self.count + usize::from(hit), self.total + 1);
    }
}

/// Sentences whose coordinations are all right, by kind of sentence.
#[derive(Clone, Copy, PartialEq, Debug, Default, Serialize)]
pub struct CompleteMatch {
    pub all: Share,
    /// One coordination of two conjuncts.
    pub simple: Share,
    pub not_simple: Share,
    /// A coordination of three conjuncts or more.
    pub consecutive: Share,
    /// Several coordinations.
    pub multiple: Share,
}

/// The accuracy on a corpus: over all coordinations, for each label, and by whole sentences.
#[derive(Clone, PartialEq, Debug, Default, Serialize)]
pub struct AccuracyTables {
    #[serde(flatten)]
    pub overall: Tally,
    /// A prediction counts under the label of the gold coordination at its key, if there is one.
    pub by_label: BTreeMap<String, Tally>,
    pub complete_match: CompleteMatch,
}

impl AccuracyTables {
    pub fn add(&mut self, gold: &[Coordination], predicted: &[Coordination]) {
        self.overall = self.overall + Tally::of(gold, predicted);
        for coordination in gold {
            let Some(label) = &coordination.label else { continue };
            let guesses: Vec<Coordination> =
                predicted.iter().filter(|guess| share_a_key(coordination, guess)).cloned().collect();
            let tally = self.by_label.entry(label.clone()).or_default();
            *tally = *tally + Tally::of(std::slice::from_ref(coordination), &guesses);
        }
        if gold.is_empty() {
            return;
        }
        let is_consecutive = gold.iter().any(|list| list.conjuncts.len() > 2);
        let is_multiple = gold.len() > 1;
        let hit = is_complete_match(gold, predicted);
        let matches = &mut self.complete_match;
        matches.all.record(hit);
        if is_consecutive || is_multiple {
            matches.not_simple.record(hit);
        } else {
            matches.simple.record(hit);
        }
        if is_consecutive {
            matches.consecutive.record(hit);
        }
        if is_multiple {
            matches.multiple.record(hit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::bracket;

    fn lists(line: &str) -> Vec<Coordination> {
        bracket::parse(line).unwrap().coordinations.unwrap()
    }

    #[test]
    fn each_criterion_looks_at_its_own_boundaries() {
        let gold = lists("x {[a] , [b] , [c d] and [e]} y");
        let correct = |line| Tally::of(&gold, &lists(line)).correct;
        assert_eq!(correct("x {[a] , [b] , [c d] and [e]} y"), [1, 1, 1, 1]);
        assert_eq!(correct("x {[a] , [b , c d] and [e]} y"), [1, 1, 0, 0]);
        assert_eq!(correct("x {[a , b] , [c d] and [e]} y"), [1, 0, 1, 0]);
        assert_eq!(correct("x a , b , {[c d] and [e]} y"), [0, 0, 1, 0]);
        assert_eq!(correct("x {[a] , [b] , [c d] and [e y]}"), [0, 0, 0, 0]);
    }

    #[test]
    fn a_false_key_lowers_precision_but_under_no_label() {
        let mut tables = AccuracyTables::default();
        tables.add(&lists("{[a] and [b]}:NP all but one"), &lists("{[a] and [b]} {[all] but [one]}"));
        let scores = tables.overall.scores(Criterion::Exact);
        assert_eq!((scores.precision, scores.recall), (50.0, 100.0));
        assert!((scores.f1 - 200.0 / 3.0).abs() < 1e-9);
        assert_eq!(tables.by_label["NP"].exact_f1(), 100.0);
        assert_eq!(tables.complete_match.simple, Share::new(0, 1));
        assert_eq!(tables.complete_match.not_simple.total, 0);
    }

    #[test]
    fn lists_without_a_key_are_compared_where_their_last_conjuncts_meet() {
        let gold = lists("{[a] , [b] , [c]} d");
        assert!(is_complete_match(&gold, &gold));
        assert_eq!(Tally::of(&gold, &lists("a , {[b] , [c]} d")).correct, [0, 0, 1, 0]);
        assert_eq!(Tally::of(&gold, &lists("{[a] , [b , c]} d")).correct, [0; 4]);
    }

    #[test]
    fn keys_need_only_overlap() {
        assert!(is_complete_match(&lists("{[a] <but not> [b]}"), &lists("{[a] but not [b]}")));
        assert!(!is_complete_match(&lists("{[a] <and> or [b]}"), &lists("{[a] and <or> [b]}")));
    }
}
