//! The list's search: fuzzy, or by a pattern.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::chart::Monitor;
use crate::corpus::{Sentence, Span};
use crate::eval::{Run, SentenceQuery, Treebank};
use crate::export::UserNote;
use crate::text;
use crate::workbench::jobs::{ByAddress, Job, JobContext};
use crate::workbench::sentences::RowNumber;

/// The notes whose sentences are in the present reading or typed.
pub type NotesByRow = BTreeMap<RowNumber, UserNote>;

/// What the user has typed to search for.
pub struct ListSearch {
    pub text: String,
    /// The text as a query, or what is wrong with it, unless it is only words to look for.
    pub query: Option<Result<SentenceQuery, String>>,
}

impl ListSearch {
    pub fn new(text: &str) -> Arc<Self> {
        let query =
            SentenceQuery::is_meant(text).then(|| SentenceQuery::parse(text).map_err(|error| error.to_string()));
        Arc::new(Self { text: text.to_owned(), query })
    }

    /// What is wrong with the query, if the text is meant as one.
    pub fn fault(&self) -> Option<&str> {
        self.query.as_ref()?.as_ref().err().map(String::as_str)
    }
}

/// How one sentence matches the search.
pub struct SearchMatch {
    /// How good a fuzzy match is. The list is ordered by it.
    pub score: i64,
    /// What a pattern matched.
    pub spans: Vec<Span>,
}

/// The matches by their sentence's position in the corpus.
pub type Matches = FxHashMap<usize, SearchMatch>;

/// How well a sentence matches a fuzzy search. Each word of the query must be found in the sentence's id, words or
/// note, and those that are found letter for letter count most.
fn fuzzy_score(query: &str, sentence: &Sentence, note: &str, matcher: &SkimMatcherV2) -> Option<i64> {
    const EXACT_MATCH: i64 = 1000;
    let searched = format!("{} {} {note}", sentence.id, sentence.text());
    let searched = text::fold(&searched);
    let mut score = 0;
    for word in query.split_whitespace() {
        score += if searched.contains(word) {
            EXACT_MATCH
        } else {
            // In a long sentence nearly any letters occur in order, so a loose match keeps to one word.
            searched.split(' ').filter_map(|token| matcher.fuzzy_match(token, word)).max()?
        };
    }
    if searched.contains(query) {
        score += EXACT_MATCH;
    }
    if text::fold(&sentence.id) == query {
        score += EXACT_MATCH;
    }
    Some(score)
}

/// Searches the corpus. It has only the inputs that its kind of search reads, so that no other starts it again.
#[derive(Clone, PartialEq)]
pub struct FindMatches {
    pub search: ByAddress<ListSearch>,
    pub treebank: ByAddress<Treebank>,
    /// The predictions, if the search is a query about them.
    pub run: Option<ByAddress<Run>>,
    /// The notes, if the search is fuzzy.
    pub notes: Option<ByAddress<NotesByRow>>,
}

impl FindMatches {
    fn match_query(&self, query: &SentenceQuery, monitor: &Monitor) -> Result<Matches> {
        if query.uses_tags() {
            self.treebank.provide_tags(0..self.treebank.len(), monitor)?;
        }
        let match_at = |index: usize| {
            monitor.check().ok()?;
            let predicted = self.run.as_ref().and_then(|run| run.predicted(index));
            let spans = query.matches(&self.treebank, index, predicted)?;
            Some((index, SearchMatch { score: 0, spans }))
        };
        Ok((0..self.treebank.len()).into_par_iter().filter_map(match_at).collect())
    }

    fn match_fuzzily(&self, monitor: &Monitor) -> Matches {
        /// The matcher falls back on a simpler method where its table would have more cells than this.
        const LARGEST_TABLE: usize = 1 << 16;
        let words = text::fold(self.search.text.trim());
        let matcher = SkimMatcherV2::default().respect_case().element_limit(LARGEST_TABLE);
        let match_at = |index: usize| {
            monitor.check().ok()?;
            let note = self.notes.as_ref().and_then(|notes| notes.get(&RowNumber::Corpus(index)));
            let note = note.map(|note| format!("{} #{}", note.note, note.tags.join(" #"))).unwrap_or_default();
            let score = fuzzy_score(&words, self.treebank.sentence(index), &note, &matcher)?;
            Some((index, SearchMatch { score, spans: Vec::new() }))
        };
        (0..self.treebank.len()).into_par_iter().filter_map(match_at).collect()
    }
}

impl Job for FindMatches {
    type Output = Matches;

    fn run(&self, context: &JobContext<Matches>) -> Result<Matches> {
        let matches = match &self.search.query {
            Some(Ok(query)) => self.match_query(query, context.monitor)?,
            _ => self.match_fuzzily(context.monitor),
        };
        // A cancelled search has skipped sentences, and must not pass for a whole one.
        context.monitor.check()?;
        Ok(matches)
    }

    fn activity(&self) -> &'static str {
        if self.search.query.is_some() { "searching" } else { "" }
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.treebank.has_sentences_of(&newer.treebank)
    }
}
