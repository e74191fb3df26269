//! The list's search: fuzzy, or by a pattern.

use std::sync::Arc;

use anyhow::Result;
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::corpora::Row;
use super::evaluation::Evaluation;
use super::notes::Notes;
use super::scene::Scene;
use super::slot::Slot;
use crate::corpus::{Sentence, Span};
use crate::eval::{Query, Run, Side, Treebank};
use crate::text;

pub struct Match {
    /// Of a fuzzy match; the list is ordered by it.
    pub score: i64,
    /// What a pattern matched.
    pub spans: Vec<Span>,
}

#[derive(Default)]
pub struct Search {
    pub query: String,
    /// What is wrong with it, if it is meant as a pattern.
    pub fault: Option<String>,
    pub(super) matches: Option<FxHashMap<usize, Match>>,
    /// The query that the list has last jumped to the best match of.
    answered: String,
    slot: Slot<FxHashMap<usize, Match>>,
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
    /// A search that came with a session leaves its selection alone.
    pub(super) fn new(query: String) -> Self {
        Self { answered: query.clone(), query, ..Self::default() }
    }

    pub fn spans(&self, row: Row) -> &[Span] {
        let Row::Corpus(index) = row else { return &[] };
        self.matches.as_ref().and_then(|matches| matches.get(&index)).map_or(&[], |found| &found.spans)
    }

    /// The query, unless it is only words to look for.
    pub fn structured(&self) -> Option<Result<Query>> {
        Query::is_meant(&self.query).then(|| Query::parse(&self.query))
    }

    fn start(&mut self, treebank: Arc<Treebank>, run: Option<Arc<Run>>, scene: Scene, notes: &Notes) {
        self.fault = None;
        match self.structured() {
            Some(Err(error)) => self.fault = Some(error.to_string()),
            Some(Ok(query)) => self.slot.compute(scene.desk, "searching", move |watch| {
                treebank.provide_tags((0..treebank.len()).filter(|_| query.uses_tags()), watch)?;
                let found = |index: usize| {
                    watch.check().ok()?;
                    let spans = query.matches(&treebank, index, run.as_ref().and_then(|run| run.predicted(index)))?;
                    Some((index, Match { score: 0, spans }))
                };
                Ok((0..treebank.len()).into_par_iter().filter_map(found).collect())
            }),
            None => {
                let (query, notes) = (text::fold(self.query.trim()).into_owned(), notes.texts());
                self.slot.compute(scene.desk, "", move |watch| {
                    let matcher = SkimMatcherV2::default().respect_case().element_limit(1 << 16);
                    let found = |(index, sentence): (usize, &Sentence)| {
                        watch.check().ok()?;
                        let score = score(&query, sentence, notes.get(&index).map_or("", String::as_str), &matcher)?;
                        Some((index, Match { score, spans: Vec::new() }))
                    };
                    Ok(treebank.sentences().par_iter().enumerate().filter_map(found).collect())
                });
            }
        }
    }

    /// `None` unless the matches have changed, and else whether they answer a new query.
    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation, notes: &Notes) -> Option<bool> {
        let treebank = scene.corpora.treebank.clone()?;
        let (side, epoch) = (self.structured().and_then(Result::ok).map(|query| query.side), scene.epoch());
        let run = evaluation.run.clone().filter(|_| side.is_some_and(|side| side != Side::Gold));
        if self.slot.is_stale((&self.query, epoch.corpus, side.map(|_| epoch.gold), run.as_ref().map(Arc::as_ptr))) {
            if self.query.trim().is_empty() {
                (self.fault, self.answered) = (None, String::new());
                return self.matches.take().map(|_| false);
            }
            self.start(treebank, run, scene, notes);
        }
        self.slot
            .deliver(scene.desk, &mut self.matches)
            .then(|| std::mem::replace(&mut self.answered, self.query.clone()) != self.query)
    }
}
