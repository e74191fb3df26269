//! The list's search.

use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::notes::Notes;
use super::scene::Scene;
use super::slot::Slot;
use crate::corpus::Sentence;
use crate::text;

#[derive(Default)]
pub struct Search {
    pub query: String,
    /// The score of each sentence that the query matches.
    pub(super) matches: Option<FxHashMap<usize, i64>>,
    slot: Slot<FxHashMap<usize, i64>>,
}

/// Each word of the query must be found in the sentence's id, words or note; those found whole count most.
fn score(query: &str, sentence: &Sentence, note: &str, matcher: &SkimMatcherV2) -> Option<i64> {
    const WHOLE: i64 = 1000;
    let all = format!("{} {} {note}", sentence.id, sentence.text());
    let all = text::fold(&all);
    // In a long sentence nearly any letters occur in order, so a loose match keeps to one word.
    let loosely = |word: &str| all.split(' ').filter_map(|token| matcher.fuzzy_match(token, word)).max();
    let word = |word: &str| if all.contains(word) { Some(WHOLE) } else { loosely(word) };
    let words: i64 = query.split_whitespace().map(word).sum::<Option<i64>>()?;
    Some(words + WHOLE * (i64::from(all.contains(query)) + i64::from(text::fold(&sentence.id) == query)))
}

impl Search {
    pub(super) fn new(query: String) -> Self {
        Self { query, ..Self::default() }
    }

    /// Says whether the matches have changed.
    pub(super) fn refresh(&mut self, scene: Scene, notes: &Notes) -> bool {
        if let Some(treebank) = scene.corpora.treebank.clone().filter(|_| self.slot.is_stale(&self.query)) {
            let (query, notes) = (text::fold(self.query.trim()).into_owned(), notes.texts());
            if query.is_empty() {
                return self.matches.take().is_some();
            }
            self.slot.compute(scene.desk, "", move |watch| {
                let matcher = SkimMatcherV2::default().respect_case().element_limit(1 << 16);
                let score = |(index, sentence): (usize, &Sentence)| {
                    watch.check().ok()?;
                    Some((index, score(&query, sentence, notes.get(&index).map_or("", String::as_str), &matcher)?))
                };
                Ok(treebank.sentences().par_iter().enumerate().filter_map(score).collect())
            });
        }
        self.slot.deliver(scene.desk, &mut self.matches)
    }
}
