//! The list's search: fuzzy, or by a pattern.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::corpus::{Sentence, Span};
use crate::eval::{Query, Run, Treebank};
use crate::export::Annotation;
use crate::text;
use crate::workbench::jobs::{Context, Job, Same};
use crate::workbench::sentences::RowNumber;

pub type NotesByRow = BTreeMap<RowNumber, Annotation>;

/// What the user has typed to search for.
pub struct Search {
    pub text: String,
    /// The text as a query, or what is wrong with it, unless it is only words to look for.
    pub query: Option<Result<Query, String>>,
}

impl Search {
    pub fn new(text: &str) -> Arc<Self> {
        let query = Query::is_meant(text).then(|| Query::parse(text).map_err(|error| error.to_string()));
        Arc::new(Self { text: text.to_owned(), query })
    }

    pub fn fault(&self) -> Option<&str> {
        self.query.as_ref()?.as_ref().err().map(String::as_str)
    }
}

pub struct Match {
    /// How good a fuzzy match is. The list is ordered by it.
    pub score: i64,
    /// What a pattern matched.
    pub spans: Vec<Span>,
}

/// The matches by their sentence's position in the corpus.
pub type Matches = FxHashMap<usize, Match>;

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

#[derive(Clone, PartialEq)]
pub struct FindMatches {
    pub search: Same<Search>,
    pub treebank: Same<Treebank>,
    /// Only a query about predictions has this.
    pub run: Option<Same<Run>>,
    /// Only a fuzzy search has these.
    pub notes: Option<Same<NotesByRow>>,
}

impl Job for FindMatches {
    type Output = Matches;

    fn run(&self, context: &Context<Matches>) -> Result<Matches> {
        let Self { search, treebank, run, notes } = self;
        let monitor = context.monitor;
        let all = (0..treebank.len()).into_par_iter();
        let matches = if let Some(Ok(query)) = &search.query {
            if query.uses_tags() {
                treebank.provide_tags(0..treebank.len(), monitor)?;
            }
            let found = |index: usize| {
                monitor.check().ok()?;
                let spans = query.matches(treebank, index, run.as_ref().and_then(|run| run.predicted(index)))?;
                Some((index, Match { score: 0, spans }))
            };
            all.filter_map(found).collect()
        } else {
            let words = text::fold(search.text.trim());
            let matcher = SkimMatcherV2::default().respect_case().element_limit(1 << 16);
            let found = |index: usize| {
                monitor.check().ok()?;
                let note = notes.as_ref().and_then(|notes| notes.get(&RowNumber::Corpus(index)));
                let note = note.map(|note| format!("{} #{}", note.note, note.tags.join(" #"))).unwrap_or_default();
                let score = score(&words, treebank.sentence(index), &note, &matcher)?;
                Some((index, Match { score, spans: Vec::new() }))
            };
            all.filter_map(found).collect()
        };
        monitor.check()?;
        Ok(matches)
    }

    fn activity(&self) -> &'static str {
        if self.search.query.is_some() { "searching" } else { "" }
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.treebank.has_sentences_of(&newer.treebank)
    }
}
