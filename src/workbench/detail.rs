//! The selected sentence in full: its trees, its chart, and why it fails.

use std::sync::Arc;

use super::jobs::Slot;
use super::{Row, View, Workbench};
use crate::chart::{Parse, Trace};
use crate::corpus::{Pair, Span};
use crate::eval::is_among;
use crate::explain::{Explanation, LevelNode, level_nodes};
use crate::grammar::Grammar;

/// The trees that can be paged through at first; more are found when the last is reached.
const TREES: usize = 10;

pub struct Detail {
    pub row: Row,
    /// The one that the rest was computed with.
    pub grammar: Arc<Grammar>,
    pub explanation: Explanation,
    pub trace: Trace,
    /// Whether there may be more trees than `explanation` has.
    pub has_more: bool,
}

impl Workbench {
    /// `None` while it is being computed for another sentence than before.
    pub fn detail(&self) -> Option<&Detail> {
        self.detail.as_deref().filter(|detail| Some(detail.row) == self.list.selected)
    }

    /// The tree that is shown.
    pub fn parse(&self) -> Option<&Parse> {
        self.detail()?.explanation.parses.get(self.rank)
    }

    pub fn page_trees(&mut self, by: isize) {
        let last = self.detail().map_or(0, |detail| detail.explanation.parses.len().saturating_sub(1));
        self.rank = self.rank.saturating_add_signed(by).min(last);
    }

    pub fn nodes(&self, level: usize) -> Vec<LevelNode> {
        let Some(Detail { row, grammar, explanation, trace, .. }) = self.detail() else { return Vec::new() };
        let (treebank, index) = self.locate(*row);
        level_nodes((treebank, index), grammar, trace, (explanation, self.rank), level)
    }

    /// The chart cell to look at first: what cannot be built, else what is parsed wrongly, else
    /// the widest coordination.
    pub fn telling_cell(&self) -> Option<Span> {
        let Detail { row, explanation, .. } = self.detail()?;
        let (treebank, index) = self.locate(*row);
        let (gold, predicted) = (treebank.gold(index).unwrap_or_default(), &explanation.predicted);
        let wrong = gold
            .iter()
            .filter(|list| !is_among(list, predicted))
            .chain(predicted.iter().filter(|list| !is_among(list, gold)));
        let widest = || predicted.iter().map(|list| list.extent()).max_by_key(|span| span.len());
        let wrong = || wrong.map(|list| list.extent()).next().filter(|_| explanation.why_lost.is_some());
        Some(
            explanation
                .why_not
                .as_ref()
                .map(|why| why.span)
                .or_else(wrong)
                .or_else(widest)
                .unwrap_or(treebank.sentence(index).span()),
        )
    }

    /// Whether the chart is still where the sentence opened it.
    pub fn is_at_start_cell(&self) -> bool {
        self.view == View::Chart && self.telling_cell() == Some(self.cell())
    }

    /// Asks the scorer what makes up the score of a pair of the selected sentence.
    pub fn inspect(&mut self, pair: Option<Pair>) {
        let Some((row, pair)) = self.list.selected.zip(pair) else { return };
        if self.jobs.is_stale(Slot::Inspect, (self.epoch, row, pair)) {
            let (sentence, scorer) = (self.sentence(row).clone(), Arc::clone(&self.scorers.current));
            self.inspection = None;
            self.jobs.start(Slot::Inspect, move |post| {
                let inspection = scorer.load()?.inspect(&sentence, pair)?;
                post.send(move |workbench| workbench.inspection = Some((pair, inspection)));
                Ok(())
            });
        }
    }

    pub(super) fn refresh_detail(&mut self) {
        let (Some(row), Some(grammar)) = (self.list.selected, self.grammar.clone()) else { return };
        let trees = TREES * ((self.rank + 1) / TREES + 1).next_power_of_two();
        if self.jobs.is_stale(Slot::Detail, (self.epoch, row, trees, self.sentence(row).content_hash())) {
            let (treebank, index) = self.locate(row);
            let (treebank, scorer) = (Arc::clone(treebank), Arc::clone(&self.scorers.current));
            self.jobs.start(Slot::Detail, move |post| {
                let scorer = scorer.for_grammar(&grammar)?;
                let explanation = Explanation::of(&treebank, index, &grammar, &*scorer, (trees, &post.watch))?;
                post.watch.check()?;
                let trace = Trace::new(&grammar, &*scorer, treebank.sentence(index))?;
                let detail = Detail { row, grammar, has_more: explanation.parses.len() == trees, explanation, trace };
                post.send(move |workbench| {
                    workbench.detail = Some(Arc::new(detail));
                    workbench.page_trees(0);
                });
                Ok(())
            });
        }
        if let Some(span) =
            self.telling_cell().filter(|_| self.step.is_none() && !matches!(self.view, View::Words | View::Arcs))
        {
            self.set_cell(span);
        }
    }
}
