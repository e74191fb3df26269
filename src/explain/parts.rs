//! What a pair's score is made of.

use crate::corpus::{Pair, Sentence};
use crate::grammar::{Grammar, Preference};

pub struct ScoreParts<'a> {
    /// The scorer's part; `None` for a forbidden pair, whose sum does not tell.
    pub scorer: Option<f32>,
    pub fired: Vec<&'a Preference>,
}

impl<'a> ScoreParts<'a> {
    /// `total` is the pair's score in the chart.
    pub fn of(grammar: &'a Grammar, sentence: &'a Sentence, pair: Pair, total: f32) -> Self {
        let fired: Vec<&Preference> = grammar.fired(sentence, pair.left, pair.right).collect();
        let scorer = fired.iter().fold(total, |rest, preference| rest - preference.weight.value());
        Self { scorer: Some(scorer).filter(|_| total.is_finite()), fired }
    }

    /// The scorer's part and each preference with its weight, or nothing if none fired.
    pub fn named(&self) -> Vec<(String, f32)> {
        let scorer = self.scorer.filter(|_| !self.fired.is_empty()).map(|part| ("scorer".to_owned(), part));
        scorer.into_iter().chain(self.fired.iter().map(|one| (one.pattern.to_string(), one.weight.value()))).collect()
    }
}
