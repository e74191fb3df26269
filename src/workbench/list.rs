//! The sentence list: filters, search, order and selection, and the user's own sentences.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::jobs::Slot;
use super::{View, Workbench};
use crate::corpus::{self, Corpus, Keys, Sentence, bracket};
use crate::eval::{Status, Treebank};
use crate::explain::Cause;
use crate::grammar::Grammar;
use crate::score::Tagger;
use crate::text;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Row {
    /// One that the user typed.
    Own(usize),
    Corpus(usize),
}

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
pub enum Filter {
    #[default]
    All,
    /// Underivable or mis-parsed.
    Errors,
    Underivable,
    MisParsed,
    Correct,
    /// By the last edit.
    Changed,
    /// With a note or a tag.
    Annotated,
    /// Between the scorer and its rival.
    Disagreeing,
    Cause(Cause),
    /// Those that a suggestion, a rule or a comparison points to. A session does not keep it.
    #[serde(skip)]
    Chosen(String, Vec<usize>),
}

impl Filter {
    pub const CYCLE: [Self; 7] =
        [Self::All, Self::Underivable, Self::MisParsed, Self::Errors, Self::Correct, Self::Changed, Self::Annotated];

    pub fn name(&self) -> &str {
        match self {
            Self::All => "all",
            Self::Errors => "errors",
            Self::Underivable => "underivable",
            Self::MisParsed => "mis-parsed",
            Self::Correct => "correct",
            Self::Changed => "changed",
            Self::Annotated => "annotated",
            Self::Disagreeing => "scorers disagree",
            Self::Cause(cause) => cause.name(),
            Self::Chosen(name, _) => name,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, Serialize, Deserialize)]
pub enum Sort {
    #[default]
    Corpus,
    Shortest,
    Longest,
    /// The narrowest lead of the best tree over the next first.
    Margin,
}

impl Sort {
    pub fn name(self) -> &'static str {
        ["corpus order", "shortest first", "longest first", "narrowest margin first"][self as usize]
    }

    pub fn next(self) -> Self {
        [Self::Shortest, Self::Longest, Self::Margin, Self::Corpus][self as usize]
    }
}

#[derive(Default)]
pub struct List {
    pub rows: Vec<Row>,
    /// How many of them pass the filter; the selected one may not.
    pub count: usize,
    pub selected: Option<Row>,
    pub filter: Filter,
    pub sort: Sort,
    pub query: String,
    /// The score of each sentence that the query matches.
    matches: Option<FxHashMap<usize, i64>>,
    /// Whether the selection stays listed when it no longer passes, as after the edit that mends it.
    pub(super) keeps_selection: bool,
    pub(super) is_stale: bool,
}

impl List {
    pub(super) fn new(filter: Filter, sort: Sort, query: String) -> Self {
        Self { filter, sort, query, ..Self::default() }
    }

    pub fn position(&self) -> Option<usize> {
        self.rows.iter().position(|&row| Some(row) == self.selected)
    }
}

/// A typed line: in the bracket format if it has braces or tags, and else raw text.
fn read_own(line: &str, grammar: Option<&Grammar>) -> Result<Sentence> {
    let is_annotated = line.contains('{');
    let mut sentence = match grammar.filter(|grammar| !grammar.has_roles()) {
        _ if is_annotated || line.contains('|') => bracket::parse(line).map_err(|cause| anyhow!(cause))?,
        Some(grammar) => crate::incremental::sentence(line, grammar),
        None => Sentence::from_tokens("", corpus::tokenize(line)),
    };
    sentence.coordinations = sentence.coordinations.filter(|_| is_annotated);
    sentence.check().map_err(|cause| anyhow!(cause))?;
    sentence.coordinations.iter_mut().for_each(|all| corpus::Coordination::sort(all));
    Ok(sentence)
}

/// The sentences that the user typed. One that no longer reads, as under another grammar, keeps its row.
pub fn own_treebank(lines: &[String], grammar: Option<&Grammar>, keys: Keys, tagger: &Arc<Tagger>) -> Arc<Treebank> {
    let sentence = |(line, number): (&String, usize)| {
        let words = || line.split_whitespace().take(corpus::MAX_TOKENS).chain(line.trim().is_empty().then_some("…"));
        let read = read_own(line, grammar).unwrap_or_else(|_| Sentence::from_tokens("", words()));
        Sentence { id: format!("own-{number}"), ..read }
    };
    Arc::new(
        Treebank::new(Corpus { sentences: lines.iter().zip(1..).map(sentence).collect(), ..Corpus::default() }, keys)
            .with_tagger(Arc::clone(tagger)),
    )
}

impl Workbench {
    /// `None` until the sentence has been looked at.
    pub fn status(&self, row: Row) -> Option<Status> {
        match row {
            Row::Corpus(index) if self.view == View::Arcs => self.arcs.status(self.sentence(row), index),
            Row::Corpus(index) => self.evaluation.run.as_ref().map(|run| run.status(index)),
            Row::Own(index) => {
                self.evaluation.own.as_ref().filter(|run| index < run.verdicts.len()).map(|run| run.status(index))
            }
        }
    }

    /// The corpus's sentences that pass a filter, in their own order.
    pub fn filtered(&self, filter: &Filter) -> Vec<usize> {
        let all = 0..self.treebank.as_ref().map_or(0, |treebank| treebank.len());
        let with_status = |test: fn(Status) -> bool| {
            all.clone().filter(|&index| self.status(Row::Corpus(index)).is_some_and(test)).collect()
        };
        let changes = &self.evaluation.changes;
        match filter {
            Filter::All => all.collect(),
            Filter::Errors => with_status(Status::is_error),
            Filter::Underivable => with_status(|status| status == Status::Underivable),
            Filter::MisParsed => with_status(|status| status == Status::MisParsed),
            Filter::Correct => with_status(|status| status == Status::Correct),
            Filter::Changed => {
                let changed: FxHashSet<&usize> =
                    [&changes.newly_derivable, &changes.newly_lost, &changes.newly_right, &changes.newly_wrong]
                        .into_iter()
                        .flatten()
                        .collect();
                all.filter(|index| changed.contains(index)).collect()
            }
            Filter::Annotated => all.filter(|&index| self.notes.of(Row::Corpus(index)).is_some()).collect(),
            Filter::Disagreeing => self.evaluation.disagreements.clone().unwrap_or_default(),
            Filter::Cause(wanted) => self
                .evaluation
                .causes
                .iter()
                .find(|(cause, _)| cause == wanted)
                .map(|(_, all)| all.clone())
                .unwrap_or_default(),
            Filter::Chosen(_, all) => all.clone(),
        }
    }

    /// The rows that pass the filter and the search, in the list's order.
    pub(super) fn passing(&self, also: Option<Row>) -> (Vec<Row>, usize) {
        let List { filter, sort, matches, .. } = &self.list;
        let mut indices = self.filtered(filter);
        if let Some(matches) = matches {
            indices.retain(|index| matches.contains_key(index));
        }
        let shows_own = |&row: &Row| {
            matches.is_none()
                && (*filter == Filter::All || *filter == Filter::Annotated && self.notes.of(row).is_some())
        };
        let mut rows: Vec<Row> =
            (0..self.own.len()).map(Row::Own).filter(shows_own).chain(indices.into_iter().map(Row::Corpus)).collect();
        let count = rows.len();
        if let Some(row) = also.filter(|row| !rows.contains(row)) {
            rows.insert(rows.partition_point(|other| *other < row), row);
        }
        let key = |row: &Row| match (*row, sort) {
            (Row::Own(_), _) => i64::MIN,
            (Row::Corpus(index), Sort::Corpus) => {
                matches.as_ref().and_then(|matches| matches.get(&index)).map_or(0, |score| -score)
            }
            (_, Sort::Shortest) => self.sentence(*row).len() as i64,
            (_, Sort::Longest) => -(self.sentence(*row).len() as i64),
            (Row::Corpus(index), Sort::Margin) => {
                self.evaluation.margins.get(&index).map_or(i64::MAX, |margin| (margin * 1e4) as i64)
            }
        };
        rows.sort_by_cached_key(key);
        (rows, count)
    }

    pub(super) fn refresh_list(&mut self) {
        if std::mem::take(&mut self.list.is_stale) {
            (self.list.rows, self.list.count) = self.passing(self.list.selected.filter(|_| self.list.keeps_selection));
            if self.list.position().is_none() {
                self.change_selection(self.list.rows.first().copied());
            }
        }
    }

    fn change_selection(&mut self, row: Option<Row>) {
        if std::mem::replace(&mut self.list.selected, row) != row {
            (self.step, self.rank, self.inspection) = (None, 0, None);
            self.arcs.forced.clear();
        }
        self.list.keeps_selection = true;
    }

    pub fn select(&mut self, row: Row) {
        self.change_selection(Some(row));
        self.list.is_stale |= self.list.rows.len() != self.list.count || self.list.position().is_none();
    }

    pub fn move_selection(&mut self, by: isize) {
        let position = self.list.position().unwrap_or(0).saturating_add_signed(by);
        if let Some(&row) = self.list.rows.get(position).or(self.list.rows.last()) {
            self.select(row);
        }
    }

    pub fn set_filter(&mut self, filter: Filter) {
        (self.list.filter, self.list.keeps_selection, self.list.is_stale) = (filter, false, true);
        self.refresh_list();
        self.list.keeps_selection = true;
    }

    pub fn set_sort(&mut self, sort: Sort) {
        (self.list.sort, self.list.is_stale) = (sort, true);
        self.refresh_list();
        self.move_selection(isize::MIN);
    }

    /// Each word of the query must be found in a sentence's id, words or annotation; those found
    /// whole come first.
    pub(super) fn refresh_search(&mut self) {
        let Some(treebank) = self.treebank.clone().filter(|_| self.jobs.is_stale(Slot::Search, &self.list.query))
        else {
            return;
        };
        let query = text::fold(self.list.query.trim()).into_owned();
        if query.is_empty() {
            self.list.is_stale |= self.list.matches.take().is_some();
            return self.refresh_list();
        }
        let notes = self.notes.texts();
        self.jobs.start(Slot::Search, move |post| {
            let matcher = SkimMatcherV2::default().respect_case().element_limit(1 << 16);
            let score = |(index, sentence): (usize, &Sentence)| {
                post.watch.check().ok()?;
                let all =
                    format!("{} {} {}", sentence.id, sentence.text(), notes.get(&index).map_or("", String::as_str));
                let all = text::fold(&all);
                // In a long sentence nearly any letters occur in order, so a loose match keeps to one word.
                let word = |word: &str| {
                    if all.contains(word) {
                        Some(1000)
                    } else {
                        all.split(' ').filter_map(|token| matcher.fuzzy_match(token, word)).max()
                    }
                };
                let words: i64 = query.split_whitespace().map(word).sum::<Option<i64>>()?;
                Some((
                    index,
                    words
                        + if all.contains(&query) { 1000 } else { 0 }
                        + if text::fold(&sentence.id) == query { 1000 } else { 0 },
                ))
            };
            let matches = treebank.sentences().par_iter().enumerate().filter_map(score).collect();
            post.send(move |workbench| {
                (workbench.list.matches, workbench.list.keeps_selection) = (Some(matches), false);
                let best = workbench.passing(None).0.first().copied();
                // A search restored with a session leaves its selection alone.
                if !std::mem::take(&mut workbench.store.is_restoring) {
                    workbench.change_selection(best);
                }
                (workbench.list.keeps_selection, workbench.list.is_stale) = (true, true);
            });
            Ok(())
        });
    }

    pub(super) fn set_own(&mut self, lines: Vec<String>) {
        self.own = own_treebank(&lines, self.grammar.as_deref(), self.keys, &self.scorers.tagger);
        (self.own_lines, self.list.is_stale, self.store.has_news) = (lines, true, true);
    }

    /// Adds a sentence that the user typed, and selects it.
    pub fn add_own(&mut self, line: &str) -> Result<()> {
        read_own(line, self.grammar.as_deref())?;
        anyhow::ensure!(self.treebank.is_some(), "the corpus is still being read");
        self.set_own([&self.own_lines[..], &[line.trim().to_owned()]].concat());
        self.select(Row::Own(self.own.len() - 1));
        Ok(())
    }

    /// Removes the selected sentence, if the user typed it.
    pub fn remove_own(&mut self) -> Result<()> {
        let Some(Row::Own(index)) = self.list.selected else {
            return Err(anyhow!("only a sentence that you typed can be removed"));
        };
        anyhow::ensure!(self.notes.of(Row::Own(index)).is_none(), "this sentence has a note or tags; clear them first");
        let mut lines = self.own_lines.clone();
        lines.remove(index);
        self.notes.close_gap(index);
        (self.detail, self.evaluation.own) = (None, None);
        self.change_selection(None);
        self.set_own(lines);
        Ok(())
    }
}
