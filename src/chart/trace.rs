//! One sentence's whole chart, kept to be stepped through.

use anyhow::Result;

use super::behind::Behind;
use super::budget::ChartBudget;
use super::decode::{spans_within, usable_bound};
use super::derivation::Derivation;
use super::item::{ChartItem, ItemId};
use super::links::links;
use super::preferring;
use super::recognition::{Recognition, RecognitionFilter, Spot};
use super::trees::Parse;
use super::viterbi::{self, Chart};
use crate::corpus::{Coordination, Sentence, Span};
use crate::grammar::{Grammar, ProductionId, Role, SymbolId};
use crate::score::{Batch, Scorer, ScoringRequest};

/// So many edges take about a fifth of a second, which lets the screen follow the selection.
const QUICK_EDGES: usize = 8_000_000;
/// The most items that a trace keeps. They take some 100 MB.
const MOST_ITEMS: usize = 800_000;
/// The regret up to which conjuncts are kept, at each attempt to fit the chart in its budget.
const REGRETS: [f32; 5] = [f32::INFINITY, 24.0, 14.0, 8.0, 3.0];

/// An analysis of a symbol over a span: its best, or the one that the best whole tree with the symbol there has.
#[derive(Clone, PartialEq, Debug)]
pub struct CellItem {
    pub symbol: SymbolId,
    pub score: f32,
    pub production: ProductionId,
    pub children: Vec<(SymbolId, Span)>,
    /// The key and conjuncts, if the symbol has the coordination role.
    pub list: Option<Coordination>,
    /// How far the best whole tree with this analysis lies behind the best of all; infinite if there is none.
    pub behind: f32,
    id: ItemId,
}

/// What a filled chart holds in each *cell*, which is one span of the sentence, in the grammar's own symbols.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    length: usize,
    cells: Vec<Vec<CellItem>>,
    /// See [`Trace::closest`]. It lies apart from the cells, since each frame reads all of it.
    closest: Vec<Option<f32>>,
    /// Whether unlikely conjuncts were left out to keep a huge chart quick.
    pub is_thinned: bool,
}

/// Fills the whole chart, or as much as is quick. `read` also gets its scorer, and is told whether it is thinned.
pub(super) fn with_chart<T>(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentence: &Sentence,
    read: impl FnOnce(&mut Chart, &mut dyn Batch, bool) -> Result<T>,
) -> Result<T> {
    let requests = [ScoringRequest { sentence, links: links(grammar, sentence) }];
    let mut batch = preferring::prepare(grammar, scorer, &requests)?;
    // Where the bound is not sound, it still tells what to leave out of a chart that cannot be whole.
    let can_thin = batch.bound(0).is_some();
    let is_sound = usable_bound(grammar, &*batch, 0).is_some();
    let mut attempt = 0;
    loop {
        let is_thinned = attempt > 0;
        let bound = if is_thinned { batch.bound(0) } else { None };
        let allowed = bound.map(|bound| spans_within(&bound, sentence.len(), REGRETS[attempt]));
        let recognition = Recognition::new(
            grammar,
            sentence,
            RecognitionFilter { conjuncts: allowed.as_ref(), ..RecognitionFilter::default() },
        );
        let quick = ChartBudget { edges: QUICK_EDGES, ..ChartBudget::full().divided(3) };
        let budget = if is_sound || is_thinned { quick } else { ChartBudget::full() };
        let mut chart = viterbi::fill(Chart::new(recognition, budget), &mut *batch, 0)?;
        attempt += 1;
        if !chart.is_over_budget() || !can_thin || attempt == REGRETS.len() {
            let is_thinned = is_thinned || chart.is_over_budget();
            return read(&mut chart, &mut *batch, is_thinned);
        }
    }
}

impl CellItem {
    /// `None` for a terminal or a helper node.
    fn of(chart: &Chart, id: ItemId, behind: f32, grammar: &Grammar, sentence: &Sentence) -> Option<Self> {
        let item = chart.item(id);
        let node = chart.recognition.binarised().node(item.node);
        let symbol = node.symbol?;
        let production = item.back.production?;
        let list = node.is_list().then(|| list_of(chart, id, grammar, sentence));
        let children = symbols_below(chart, id, |_| false);
        Some(Self { symbol, score: item.score, production, children, list, behind, id })
    }

    /// The best whole tree that has it. The chart is filled again, so the arguments must be those of its trace.
    pub fn best_tree(&self, grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence) -> Result<Option<Parse>> {
        with_chart(grammar, scorer, sentence, |chart, batch, _| {
            if self.id.index() >= chart.item_count() {
                return Ok(None);
            }
            let root = Behind::new(chart, batch)?.best_through(chart, self.id);
            Ok(root.map(|root| Parse::of(Derivation::extract(chart, root), grammar, sentence)))
        })
    }
}

impl Trace {
    pub fn new(grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence) -> Result<Self> {
        with_chart(grammar, scorer, sentence, |chart, batch, is_thinned| {
            let length = sentence.len();
            let mut trace = Self { length, cells: vec![Vec::new(); length * length], closest: Vec::new(), is_thinned };
            trace.record(chart, &Behind::new(chart, batch)?, grammar, sentence);
            Ok(trace)
        })
    }

    fn record(&mut self, chart: &Chart, behind: &Behind, grammar: &Grammar, sentence: &Sentence) {
        let mut count = 0;
        for ((node, span), spot) in chart.recognition.all().zip((0..).map(Spot)) {
            if chart.recognition.binarised().node(node).symbol.is_none() {
                continue;
            }
            let Some(best) = chart.best_at(spot) else { continue };
            if count >= MOST_ITEMS {
                self.is_thinned = true;
                break;
            }
            let closest = chart.items_at(spot).min_by(|&a, &b| behind.of(a).total_cmp(&behind.of(b)));
            for id in [best].into_iter().chain(closest.filter(|&id| behind.of(id) < behind.of(best))) {
                if let Some(item) = CellItem::of(chart, id, behind.of(id), grammar, sentence) {
                    self.cells[span.start() * self.length + span.len() - 1].push(item);
                    count += 1;
                }
            }
        }
        // Coordinations first, then the other roles, since they are what one looks for.
        let order = |item: &CellItem| (grammar.role(item.symbol).is_none(), grammar.role(item.symbol), item.symbol);
        for cell in &mut self.cells {
            cell.sort_by_key(order);
        }
        // Filler spans almost anything at no cost, so only coordinations tell rivals apart.
        let closest = |cell: &Vec<CellItem>| {
            let nodes = cell.iter().filter(|item| item.list.is_some() || !grammar.has_roles());
            (!cell.is_empty()).then(|| nodes.fold(f32::INFINITY, |least, item| least.min(item.behind)))
        };
        self.closest = self.cells.iter().map(closest).collect();
    }

    /// How far the closest coordination over a span, or any node of a plain grammar, is behind. `None` if the cell is empty.
    pub fn closest(&self, span: Span) -> Option<f32> {
        self.cell_index(span).and_then(|index| self.closest[index])
    }

    fn cell_index(&self, span: Span) -> Option<usize> {
        (!span.is_empty() && span.end() <= self.length).then(|| span.start() * self.length + span.len() - 1)
    }

    pub fn cell(&self, span: Span) -> &[CellItem] {
        self.cell_index(span).map_or(&[], |index| &self.cells[index])
    }

    /// The spans of `level` tokens, from left to right.
    pub fn spans(&self, level: usize) -> impl Iterator<Item = Span> + use<> {
        (level.max(1)..=self.length).map(move |end| Span::new(end - level, end))
    }
}

/// The key and conjuncts of a list item, with those of the lists that it continues.
fn list_of(chart: &Chart, id: ItemId, grammar: &Grammar, sentence: &Sentence) -> Coordination {
    let binarised = chart.recognition.binarised();
    let mut list = Coordination::new(None, Vec::new());
    for (symbol, span) in symbols_below(chart, id, |item| binarised.node(item.node).is_list()) {
        match grammar.role(symbol) {
            Some(Role::Conjunct) => list.conjuncts.push(span),
            Some(Role::Key) => list.key = Some(sentence.without_leading_commas(span)),
            _ => {}
        }
    }
    list
}

/// The symbols under an item, looking through helper nodes and through those that `opens` accepts.
fn symbols_below(chart: &Chart, top: ItemId, opens: impl Fn(&ChartItem) -> bool) -> Vec<(SymbolId, Span)> {
    let mut found = Vec::new();
    let mut stack: Vec<ItemId> = chart.item(top).back.children().rev().collect();
    while let Some(id) = stack.pop() {
        let item = chart.item(id);
        match chart.recognition.binarised().node(item.node).symbol {
            Some(symbol) if !opens(item) => found.push((symbol, item.span)),
            _ => stack.extend(item.back.children().rev()),
        }
    }
    found
}
