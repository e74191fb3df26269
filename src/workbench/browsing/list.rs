//! The sentence list: the rows that pass its filter and search, in its order, and the selected one.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::cursor::SelectionMove;
use super::filter::{ChosenSentences, Filter, Sort};
use super::list_facts::{ListChoice, ListFacts, ListRequest};
use super::search::ListSearch;
use crate::corpus::Span;
use crate::eval::{Figures, Status};
use crate::workbench::jobs::ByAddress;
use crate::workbench::sentences::RowNumber;
use crate::workbench::{Row, View, Workbench};

/// The rows that pass the filter and the search, in order.
pub struct ListedRows {
    pub facts: ListFacts,
    pub rows: Vec<RowNumber>,
    /// The figures of those rows, unless they are the whole corpus.
    figures: Option<Figures>,
}

impl ListedRows {
    pub fn new(facts: ListFacts) -> Self {
        let filter = &facts.choice.filter;
        let mut indices = facts.filtered(filter);
        if let Some(matches) = &facts.matches {
            indices.retain(|index| matches.contains_key(index));
        }
        // Sentences without a margin are left out, so that the list ends with the gold that is furthest behind.
        if facts.choice.sort == Sort::Behind && facts.margins.is_some() {
            indices.retain(|&index| facts.margin(index).is_some());
        }
        let is_subset = *filter != Filter::All || facts.matches.is_some();
        let figures = match &facts.evaluation {
            Some(evaluation) if is_subset && !facts.is_of_dependencies => {
                Some(Figures::of_some(&evaluation.run, indices.iter().copied()))
            }
            _ => None,
        };
        let shows_typed = |row: &RowNumber| {
            facts.matches.is_none()
                && (*filter == Filter::All || (*filter == Filter::Annotated && facts.notes.contains_key(row)))
        };
        let typed = (0..facts.typed.len()).map(RowNumber::Typed).filter(shows_typed);
        let mut rows: Vec<RowNumber> = typed.chain(indices.into_iter().map(RowNumber::Corpus)).collect();
        rows.sort_by_cached_key(|&row| facts.sort_key(row));
        Self { facts, rows, figures }
    }

    /// The row's position, or else where it would stand.
    fn find(&self, row: RowNumber) -> Result<usize, usize> {
        self.rows.binary_search_by_key(&self.facts.sort_key(row), |&other| self.facts.sort_key(other))
    }
}

/// The list as it is drawn. The selected row stays in it when it no longer passes, as after the edit that mends it.
pub struct SentenceList<'a> {
    workbench: &'a Workbench,
    listing: Option<Arc<ListedRows>>,
    /// The selected row's position.
    position: Option<usize>,
    /// Whether the selected row is drawn although it does not pass.
    is_selection_extra: bool,
}

impl<'a> SentenceList<'a> {
    fn facts(&self) -> Option<&ListFacts> {
        self.listing.as_ref().map(|listing| &listing.facts)
    }

    /// How many rows pass.
    pub fn count(&self) -> usize {
        self.listing.as_ref().map_or(0, |listing| listing.rows.len())
    }

    /// How many rows are drawn.
    pub fn len(&self) -> usize {
        self.count() + usize::from(self.is_selection_extra)
    }

    pub fn position(&self) -> Option<usize> {
        self.position
    }

    pub fn row(&self, position: usize) -> Option<Row<'a>> {
        if Some(position) == self.position {
            return self.workbench.selected();
        }
        let follows_extra_row = self.is_selection_extra && self.position.is_some_and(|selected| position > selected);
        let index = if follows_extra_row { position - 1 } else { position };
        let number = self.listing.as_ref()?.rows.get(index)?;
        self.workbench.sentences.row_numbered(*number)
    }

    /// The figures of the rows that pass, unless they are the whole corpus.
    pub fn figures(&self) -> Option<Figures> {
        self.listing.as_ref()?.figures
    }

    /// The status of the row's sentence. It has none until it has been evaluated.
    pub fn status(&self, row: Row) -> Option<Status> {
        if !row.is_typed {
            return self.facts()?.status(row.index);
        }
        let run = self.workbench.run_of(row)?;
        match run.status(row.index) {
            // A sentence is typed under a plain grammar to see whether it parses, and no gold can be asked of it.
            Status::Unannotated if !run.grammar.has_roles() => Some(Status::Correct),
            status => Some(status),
        }
    }

    /// What the sort goes by, if that is a margin.
    pub fn margin(&self, row: Row) -> Option<f32> {
        let facts = self.facts()?;
        facts.margin(row.index_in(&facts.treebank)?)
    }

    /// What the search's pattern has matched.
    pub fn matched(&self, row: Row) -> &[Span] {
        let found = self.facts().and_then(|facts| facts.matches.as_ref()?.get(&row.index_in(&facts.treebank)?));
        found.map_or(&[], |found| &found.spans)
    }

    /// The positions of the corpus's sentences that pass a filter.
    pub fn filtered(&self, filter: &Filter) -> Vec<usize> {
        self.facts().map(|facts| facts.filtered(filter)).unwrap_or_default()
    }
}

impl Workbench {
    pub(in crate::workbench) fn list_request(&self) -> Option<ListRequest> {
        Some(ListRequest {
            choice: self.list_choice.clone(),
            treebank: ByAddress::of(self.treebank()?),
            typed: ByAddress::of(self.sentences.typed()),
            notes: ByAddress(self.results.remember(self.sentences.stamp(), |_| self.sentences.notes_by_row())),
            evaluate: self.evaluate(),
            rival: ByAddress::of(self.scorers.rival()),
            other_lists: self.other_lists().map(ByAddress),
            dependencies: if self.view == View::Arcs { self.parse_dependencies() } else { None },
        })
    }

    fn listing(&self) -> Option<Arc<ListedRows>> {
        let facts = self.list_request()?.gather(&self.results);
        Some(self.results.remember(facts, |facts| ListedRows::new(facts.clone())))
    }

    pub fn list(&self) -> SentenceList<'_> {
        let listing = self.listing();
        let place = listing.as_ref().zip(self.selected()).map(|(listing, row)| listing.find(row.number()));
        let position = place.map(|(Ok(position) | Err(position))| position);
        SentenceList { workbench: self, listing, position, is_selection_extra: matches!(place, Some(Err(_))) }
    }

    /// The rows that pass. It fails while a result that they depend on is still partial or stale.
    pub(in crate::workbench) fn settled_rows(&self) -> Result<Vec<Row<'_>>> {
        let listing = self.listing().filter(|listing| listing.facts.is_whole);
        let listing = listing.context("the list is not complete yet; try again when the header shows no work")?;
        Ok(listing.rows.iter().filter_map(|&number| self.sentences.row_numbered(number)).collect())
    }

    pub fn list_choice(&self) -> &ListChoice {
        &self.list_choice
    }

    pub fn filter(&self) -> &Filter {
        &self.list_choice.filter
    }

    pub fn set_filter(&mut self, filter: Filter) {
        self.list_choice.filter = filter;
        self.cursor.pending_move = self.cursor.pending_move.max(SelectionMove::MustPass);
    }

    /// Lists only these sentences of the present reading.
    pub fn list_only(&mut self, name: &str, indices: &[usize]) {
        if let Some(treebank) = self.treebank() {
            let chosen = ChosenSentences {
                name: name.to_owned(),
                corpus: ByAddress::of(&treebank.corpus),
                indices: indices.to_vec(),
            };
            self.set_filter(Filter::Chosen(ByAddress(Arc::new(chosen))));
        }
    }

    pub fn sort(&self) -> Sort {
        self.list_choice.sort
    }

    pub fn set_sort(&mut self, sort: Sort) {
        self.list_choice.sort = sort;
        self.cursor.pending_move = SelectionMove::GoesToTop;
    }

    pub fn search(&self) -> &ListSearch {
        &self.list_choice.search
    }

    pub fn set_search(&mut self, text: &str) {
        if text != self.list_choice.search.text {
            self.list_choice.search = ByAddress(ListSearch::new(text));
            self.cursor.pending_move =
                if text.trim().is_empty() { SelectionMove::Stays } else { SelectionMove::GoesToTop };
        }
    }

    pub fn select_position(&mut self, position: usize) {
        let list = self.list();
        if let Some(row) = list.row(position.min(list.len().saturating_sub(1))) {
            self.select(self.identify(row));
        }
    }

    pub fn move_selection(&mut self, by: isize) {
        self.select_position(self.list().position().unwrap_or(0).saturating_add_signed(by));
    }

    /// Selects the next row that is open, going round the end, or else simply the next. Returns whether one was open.
    pub fn select_next_open(&mut self) -> bool {
        let list = self.list();
        let next = list.position().map_or(0, |position| position + 1);
        let is_open =
            |&position: &usize| list.row(position).is_some_and(|row| !row.is_typed && row.treebank.is_open(row.index));
        let open = (next..list.len()).chain(0..next).find(is_open);
        self.select_position(open.unwrap_or(next));
        open.is_some()
    }

    /// Moves the selection to the top where it is gone, or where a new filter, search or sort takes it there.
    pub(in crate::workbench) fn keep_selection_listed(&mut self) -> bool {
        if let Filter::Chosen(chosen) = &self.list_choice.filter
            && self.treebank().is_some_and(|treebank| !Arc::ptr_eq(&treebank.corpus, &chosen.corpus))
        {
            self.list_choice.filter = Filter::All;
        }
        let Some(listing) = self.listing() else { return false };
        let stays = match (self.selected(), self.cursor.pending_move) {
            (None, _) | (_, SelectionMove::GoesToTop) => false,
            (Some(row), SelectionMove::MustPass) => listing.find(row.number()).is_ok(),
            (Some(_), SelectionMove::Stays) => true,
        };
        // The top is not known until the matches and the order are.
        if listing.facts.is_in_order || self.cursor.pending_move == SelectionMove::MustPass {
            self.cursor.pending_move = SelectionMove::Stays;
        }
        if stays {
            return false;
        }
        let top =
            listing.rows.first().and_then(|&number| self.sentences.row_numbered(number)).map(|row| self.identify(row));
        let has_moved = self.cursor.selected != top;
        self.cursor.selected = top;
        has_moved
    }
}
