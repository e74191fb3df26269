//! What a pair's score is made of.

use crate::corpus::{Pair, Sentence};
use crate::grammar::{Grammar, Preference};

/// A pair's score, split into what the scorer gave and the preferences that matched the pair.
pub struct ScoreParts<'a> {
    /// The scorer's part; `None` for a forbidden pair, whose sum does not tell.
    pub scorer: Option<f32>,
    pub fired: Vec<&'a Preference>,
}

impl<'a> ScoreParts<'a> {
    /// `total` is the pair's score in the chart.
    pub fn of(grammar: &'a Grammar, sentence: &'a Sentence, pair: Pair, total: f32) -> Self {
        let fired: Vec<&Preference> = grammar.matching_preferences(sentence, pair.left, pair.right).collect();
        let scorer = fired.iter().fold(total, |rest, preference| rest - preference.weight.value());
        Self { scorer: total.is_finite().then_some(scorer), fired }
    }

    /// The scorer's part and each preference with its weight, or nothing if none fired.
    pub fn named(&self) -> Vec<(String, f32)> {
        let mut parts = Vec::new();
        if let Some(score) = self.scorer
            && !self.fired.is_empty()
        {
            parts.push(("scorer".to_owned(), score));
        }
        for preference in &self.fired {
            parts.push((preference.pattern.to_string(), preference.weight.value()));
        }
        parts
    }
}
