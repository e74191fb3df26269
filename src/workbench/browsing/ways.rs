//! The ways in which the symbols of the selected cell are built, and walking down through them.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::selected_sentence::{SentenceDetail, ShownSentence};
use crate::chart::{Way, Ways, for_each_ways};
use crate::corpus::Span;
use crate::grammar::SymbolId;
use crate::workbench::Workbench;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};
use crate::workbench::scoring::LazyScorer;

/// Finds the ways of all symbols of one cell, symbol by symbol.
#[derive(Clone, PartialEq)]
struct FindWays {
    detail: ByAddress<SentenceDetail>,
    scorer: ByAddress<LazyScorer>,
    cell: Span,
}

impl Job for FindWays {
    type Output = Ways;

    fn run(&self, context: &JobContext<Ways>) -> Result<Ways> {
        let SentenceDetail { grammar, trace, .. } = &**self.detail;
        let mut wanted: Vec<_> = trace.cell(self.cell).iter().map(|item| (item.symbol, self.cell)).collect();
        wanted.dedup();
        let mut found = Ways::default();
        if !wanted.is_empty() {
            let scorer = self.scorer.for_grammar(grammar)?;
            for_each_ways(grammar, &*scorer, self.detail.sentence(), &wanted, context.monitor, |ways| {
                found.all.extend(ways.all);
                found.is_cut |= ways.is_cut;
            })?;
        }
        Ok(found)
    }
}

/// What the user has selected among the ways of one cell. What they have left open follows from the tree on show.
#[derive(Clone, Copy)]
pub struct WayChoice {
    cell: Span,
    symbol: Option<SymbolId>,
    way: Option<usize>,
    child: usize,
}

/// The ways of the selected cell, with the selected one and its selected child.
pub struct CellWays {
    pub ways: Arc<Ways>,
    pub selected: usize,
    pub child: usize,
}

impl CellWays {
    pub fn way(&self) -> Option<&Way> {
        self.ways.all.get(self.selected)
    }
}

/// The position of the way that the tree on show has, or else of the best, among those of `symbol` if it is given.
fn likeliest(ways: &[Way], symbol: Option<SymbolId>, shown: &ShownSentence) -> usize {
    let is_of_symbol = |way: &Way| symbol.is_none_or(|symbol| way.symbol == symbol);
    let is_shown = |way: &Way| is_of_symbol(way) && shown.parse().is_some_and(|parse| way.is_in(&parse.derivation));
    ways.iter().position(is_shown).or_else(|| ways.iter().position(is_of_symbol)).unwrap_or(0)
}

impl Workbench {
    /// The choice that the user has made in the selected cell, if they have made any.
    fn way_choice(&self) -> Option<WayChoice> {
        self.cursor.in_sentence.way_path.last().copied().filter(|choice| choice.cell == self.cell())
    }

    /// There are none until they have been found.
    pub fn cell_ways(&self, shown: &ShownSentence) -> Option<CellWays> {
        let scorer = ByAddress::of(self.scorers.current());
        let job = FindWays { detail: ByAddress::of(&shown.detail), scorer, cell: shown.cell };
        let ways = self.results.ask_when(shown.is_current, job).current()?;
        let choice = self.way_choice();
        let symbol = choice.and_then(|choice| choice.symbol).or_else(|| {
            let (nodes, selected) = shown.nodes();
            Some(shown.detail.grammar.production(nodes[selected?].production).lhs)
        });
        let chosen = choice.and_then(|choice| choice.way).filter(|&way| way < ways.all.len());
        let selected = chosen.unwrap_or_else(|| likeliest(&ways.all, symbol, shown));
        let children = ways.all.get(selected).map_or(1, |way| way.children.len());
        let child = choice.map_or(0, |choice| choice.child.min(children.saturating_sub(1)));
        Some(CellWays { ways, selected, child })
    }

    /// Says whether the user can see the selected way, whose children the chart is then to light.
    pub fn light_children(&mut self, is_lit: bool) {
        self.cursor.in_sentence.lights_children = is_lit;
    }

    pub fn lights_children(&self) -> bool {
        self.cursor.in_sentence.lights_children
    }

    /// Selects a way of the selected cell and one of its children.
    pub fn select_way(&mut self, way: usize, child: usize) {
        let is_on_path = self.way_choice().is_some();
        let choice = WayChoice { cell: self.cell(), symbol: None, way: Some(way), child };
        let path = &mut self.cursor.in_sentence.way_path;
        // A path that the user has left by another key leads back nowhere.
        path.truncate(if is_on_path { path.len() - 1 } else { 0 });
        path.push(choice);
    }

    /// Goes to the cell of the selected child.
    pub fn walk_down(&mut self) -> Result<()> {
        let shown = self.shown_sentence().context("the sentence is still being parsed")?;
        let ways = self.cell_ways(&shown).context("the sentence is still being parsed")?;
        let &(symbol, cell) = ways.way().and_then(|way| way.children.get(ways.child)).context("the cell is empty")?;
        let is_built = shown.detail.trace.cell(cell).iter().any(|item| item.symbol == symbol);
        ensure!(is_built, "{} is a word, and has no parts", shown.detail.grammar.term(symbol));
        self.select_way(ways.selected, ways.child);
        self.cursor.in_sentence.way_path.push(WayChoice { cell, symbol: Some(symbol), way: None, child: 0 });
        self.set_cell(cell);
        Ok(())
    }

    /// Goes back to the way from which the user walked down.
    pub fn walk_up(&mut self) -> Result<()> {
        ensure!(
            self.way_choice().is_some() && self.cursor.in_sentence.way_path.len() > 1,
            "this is where the walk began"
        );
        let path = &mut self.cursor.in_sentence.way_path;
        path.pop();
        let cell = path[path.len() - 1].cell;
        self.set_cell(cell);
        Ok(())
    }
}
