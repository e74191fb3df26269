//! The sentence list: the rows that pass its filter and search, their order, and the selection.

use rustc_hash::FxHashSet;

use super::arcs::Arcs;
use super::corpora::{Corpora, Row};
use super::evaluation::Evaluation;
use super::filter::{Filter, Sort};
use super::measures::Measures;
use super::notes::Notes;
use super::scene::{Scene, View};
use super::search::Search;
use crate::eval::{Figures, Status};
use crate::explain::mistakes_of;

/// What is known of each sentence.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub scene: Scene<'a>,
    pub evaluation: &'a Evaluation,
    pub notes: &'a Notes,
    pub arcs: &'a Arcs,
}

type Versions = (View, [u64; 6]);

impl Facts<'_> {
    /// `None` until the sentence has been looked at.
    pub fn status(&self, row: Row) -> Option<Status> {
        match row {
            Row::Corpus(index) if self.scene.view == View::Arcs => {
                self.arcs.status(self.scene.corpora.sentence(row), index)
            }
            _ => self.evaluation.status(row),
        }
    }

    fn versions(&self) -> Versions {
        let Self { scene: Scene { corpora, view, .. }, evaluation, notes, arcs } = *self;
        (
            view,
            [
                corpora.version,
                corpora.own_version,
                corpora.gold_version,
                evaluation.version,
                notes.version,
                arcs.trees.len() as u64,
            ],
        )
    }
}

/// What becomes of the selection when the rows are next worked out.
#[derive(Clone, Copy, PartialEq, Default)]
enum Selection {
    /// It stays listed when it no longer passes, as after the edit that mends it.
    #[default]
    Stays,
    MustPass,
    GoesToTop,
}

#[derive(Default)]
pub struct List {
    pub rows: Vec<Row>,
    /// How many of them pass the filter; the selected one may not.
    pub count: usize,
    /// Of those, unless they are all.
    pub figures: Option<Figures>,
    pub selected: Option<Row>,
    pub filter: Filter,
    pub sort: Sort,
    pub search: Search,
    pub measures: Measures,
    selection: Selection,
    /// Whether the user has just chosen the sort, and is to be taken to its top.
    awaits_order: bool,
    /// Of the facts that the rows follow from; `None` if the list itself has changed.
    versions: Option<Versions>,
}

impl List {
    pub(super) fn new(filter: Filter, sort: Sort, query: String) -> Self {
        Self { filter, sort, search: Search::new(query), ..Self::default() }
    }

    pub fn position(&self) -> Option<usize> {
        self.rows.iter().position(|&row| Some(row) == self.selected)
    }

    pub fn select(&mut self, row: Row) {
        (self.selected, self.selection) = (Some(row), Selection::Stays);
        if self.rows.len() != self.count || self.position().is_none() {
            self.versions = None;
        }
    }

    /// Selects the next row that is open, going round the end, or failing that simply the next. Says which.
    pub fn select_next_open(&mut self, corpora: &Corpora) -> bool {
        let (before, after) = self.rows.split_at(self.position().map_or(0, |position| position + 1));
        let is_open = |row: &&Row| matches!(**row, Row::Corpus(index) if corpora.locate(**row).0.is_open(index));
        let open = after.iter().chain(before).find(is_open).copied();
        open.or(after.first().copied()).into_iter().for_each(|row| self.select(row));
        open.is_some()
    }

    /// The same filter, order and search, for other sentences.
    pub(super) fn renewed(&self) -> Self {
        let filter = if matches!(self.filter, Filter::Chosen(..)) { Filter::All } else { self.filter.clone() };
        Self::new(filter, self.sort, self.search.query.clone())
    }

    pub fn move_selection(&mut self, by: isize) {
        let position = self.position().unwrap_or(0).saturating_add_signed(by);
        if let Some(&row) = self.rows.get(position).or(self.rows.last()) {
            self.select(row);
        }
    }

    pub fn set_filter(&mut self, filter: Filter) {
        (self.filter, self.selection, self.versions) = (filter, Selection::MustPass, None);
    }

    pub fn set_sort(&mut self, sort: Sort) {
        (self.sort, self.selection, self.versions) = (sort, Selection::GoesToTop, None);
        self.awaits_order = true;
    }

    /// The corpus's sentences that pass a filter, in their own order.
    pub fn filtered(&self, filter: &Filter, facts: Facts) -> Vec<usize> {
        let all = 0..facts.scene.corpora.len();
        let with_status = |test: fn(Status) -> bool| {
            all.clone().filter(|&index| facts.status(Row::Corpus(index)).is_some_and(test)).collect()
        };
        let treebank = facts.scene.corpora.locate(Row::Corpus(0)).0;
        let Evaluation { changes, causes, run, .. } = facts.evaluation;
        match filter {
            Filter::All => all.collect(),
            Filter::Errors => with_status(Status::is_error),
            Filter::Underivable => with_status(|status| status == Status::Underivable),
            Filter::MisParsed => with_status(|status| status == Status::MisParsed),
            Filter::Correct => with_status(|status| status == Status::Correct),
            Filter::Changed => {
                let lists = [&changes.newly_derivable, &changes.newly_lost, &changes.newly_right, &changes.newly_wrong];
                let changed: FxHashSet<&usize> = lists.into_iter().flatten().collect();
                all.filter(|index| changed.contains(index)).collect()
            }
            Filter::Annotated => all.filter(|&index| facts.notes.of(Row::Corpus(index)).is_some()).collect(),
            Filter::Open => all.filter(|&index| treebank.is_open(index)).collect(),
            Filter::Corrected => treebank.corrections().keys().copied().collect(),
            Filter::Disagreeing => self.measures.disagreements().to_vec(),
            Filter::Cause(wanted) => {
                causes.iter().find(|(cause, _)| cause == wanted).map(|(_, all)| all.clone()).unwrap_or_default()
            }
            Filter::Mistake(kind) => all
                .filter(|&index| run.as_ref().is_some_and(|run| mistakes_of(run, index).contains(&kind.as_str())))
                .collect(),
            Filter::Tag(tag) => all
                .filter(|&index| facts.notes.of(Row::Corpus(index)).is_some_and(|note| note.tags.contains(tag)))
                .collect(),
            Filter::Chosen(_, all) => all.clone(),
        }
    }

    /// The rows that pass the filter and the search, and `also`, in the list's order; and how many pass.
    pub(super) fn passing(&self, also: Option<Row>, facts: Facts) -> (Vec<Row>, usize) {
        let (Self { filter, sort, search: Search { matches, .. }, .. }, corpora) = (self, facts.scene.corpora);
        let mut indices = self.filtered(filter, facts);
        if let Some(matches) = matches {
            indices.retain(|index| matches.contains_key(index));
        }
        // The far end of this order is to be the gold that is furthest behind.
        if *sort == Sort::Behind && self.measures.has_order(*sort) {
            indices.retain(|&index| self.measures.margin(*sort, index).is_some());
        }
        let shows_own = |&row: &Row| {
            matches.is_none()
                && (*filter == Filter::All || *filter == Filter::Annotated && facts.notes.of(row).is_some())
        };
        let own = (0..corpora.own.len()).map(Row::Own).filter(shows_own);
        let mut rows: Vec<Row> = own.chain(indices.into_iter().map(Row::Corpus)).collect();
        let count = rows.len();
        if let Some(row) = also.filter(|row| !rows.contains(row)) {
            rows.insert(rows.partition_point(|other| *other < row), row);
        }
        let key = |&row: &Row| match (row, sort) {
            (Row::Own(_), _) => i64::MIN,
            (Row::Corpus(index), Sort::Corpus) => {
                matches.as_ref().and_then(|matches| matches.get(&index)).map_or(0, |found| -found.score)
            }
            (_, Sort::Shortest) => corpora.sentence(row).len() as i64,
            (_, Sort::Longest) => -(corpora.sentence(row).len() as i64),
            (Row::Corpus(index), Sort::Margin | Sort::Behind) => {
                self.measures.margin(*sort, index).map_or(i64::MAX, |margin| (margin * 1e4) as i64)
            }
        };
        if matches.is_some() || *sort != Sort::Corpus {
            rows.sort_by_cached_key(key);
        }
        (rows, count)
    }

    pub(super) fn refresh(&mut self, facts: Facts) {
        if let Some(is_new) = self.search.refresh(facts.scene, facts.evaluation, facts.notes) {
            self.selection = if is_new { Selection::GoesToTop } else { self.selection };
            self.versions = None;
        }
        let had_order = self.measures.has_order(self.sort) || !self.awaits_order;
        let has_measures = self.measures.refresh(facts.scene, facts.evaluation, (&self.filter, self.sort));
        // The order was not known when the sort was chosen.
        if has_measures && !had_order && self.measures.has_order(self.sort) {
            (self.selection, self.awaits_order) = (Selection::GoesToTop, false);
        }
        if self.versions.replace(facts.versions()) != self.versions || has_measures {
            let selection = std::mem::take(&mut self.selection);
            (self.rows, self.count) = self.passing(self.selected.filter(|_| selection == Selection::Stays), facts);
            let is_part = self.filter != Filter::All || self.search.matches.is_some();
            let listed = self.rows.iter().filter(|&&row| self.rows.len() == self.count || Some(row) != self.selected);
            let listed = listed.filter_map(|row| if let Row::Corpus(index) = row { Some(*index) } else { None });
            let run = facts.evaluation.run.as_ref().filter(|_| is_part && facts.scene.view != View::Arcs);
            self.figures = run.map(|run| Figures::of_some(run, listed));
            if selection == Selection::GoesToTop || self.position().is_none() {
                self.selected = self.rows.first().copied();
            }
        }
    }
}
