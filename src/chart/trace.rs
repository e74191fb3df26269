//! One sentence's whole chart, kept to be stepped through.

use anyhow::Result;

use super::behind::Behind;
use super::budget::Budget;
use super::decode::{spans_within, usable_bound};
use super::derivation::Derivation;
use super::links::links;
use super::preferring;
use super::recognition::{Filter, Recognition, Spot};
use super::trees::Parse;
use super::viterbi::{self, Chart, Item, ItemId};
use crate::corpus::{Coordination, Sentence, Span};
use crate::grammar::{Grammar, ProductionId, Role, SymbolId};
use crate::score::{Request, Scorer};

/// About a fifth of a second, so that the screen follows the selection.
const EDGES: usize = 8_000_000;
/// Some 100 MB.
const MOST_ITEMS: usize = 800_000;
/// Tried in turn where the whole chart is over the budget.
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

#[derive(Clone, Debug, Default)]
pub struct Trace {
    length: usize,
    cells: Vec<Vec<CellItem>>,
    /// See [`Trace::closest`]. It lies apart from the cells, since each frame reads all of it.
    closest: Vec<Option<f32>>,
    /// Whether unlikely conjuncts were left out to keep a huge chart quick.
    pub is_thinned: bool,
}

/// Fills the whole chart, or as much as is quick, and the outside pass over it. `read` is told whether it is thinned.
fn with_chart<T>(
    (grammar, scorer): (&Grammar, &dyn Scorer),
    sentence: &Sentence,
    read: impl FnOnce(&mut Chart, &Behind, bool) -> T,
) -> Result<T> {
    let requests = [Request { sentence, links: links(grammar, sentence) }];
    let mut batch = preferring::prepare(grammar, scorer, &requests)?;
    // Where the bound is not sound, it still tells what to leave out of a chart that cannot be whole.
    let (can_thin, is_sound) = (batch.bound(0).is_some(), usable_bound(grammar, &*batch, 0).is_some());
    let mut attempt = 0;
    loop {
        let is_thinned = attempt > 0;
        let allowed =
            batch.bound(0).filter(|_| is_thinned).map(|bound| spans_within(&bound, sentence.len(), REGRETS[attempt]));
        let recognition =
            Recognition::new(grammar, sentence, Filter { conjuncts: allowed.as_ref(), ..Filter::default() });
        let quick = Budget { edges: EDGES, ..Budget::full().divided(3) };
        let budget = if is_sound || is_thinned { quick } else { Budget::full() };
        let mut chart = viterbi::fill(Chart::new(recognition, budget), &mut *batch, 0)?;
        attempt += 1;
        if !chart.is_over_budget() || !can_thin || attempt == REGRETS.len() {
            let (behind, is_thinned) = (Behind::new(&chart, &mut *batch)?, is_thinned || chart.is_over_budget());
            return Ok(read(&mut chart, &behind, is_thinned));
        }
    }
}

impl CellItem {
    fn of(chart: &Chart, id: ItemId, behind: f32, (grammar, sentence): (&Grammar, &Sentence)) -> Option<Self> {
        let (binarised, item) = (chart.recognition.binarised(), chart.item(id));
        let (symbol, production) = binarised.node(item.node).symbol.zip(item.back.production)?;
        let list = binarised.node(item.node).is_list().then(|| {
            let mut list = Coordination::new(None, Vec::new());
            for (symbol, span) in below(chart, id, |item| binarised.node(item.node).is_list()) {
                match grammar.role(symbol) {
                    Some(Role::Conjunct) => list.conjuncts.push(span),
                    Some(Role::Key) => list.key = Some(sentence.without_leading_commas(span)),
                    _ => {}
                }
            }
            list
        });
        Some(Self { symbol, score: item.score, production, children: below(chart, id, |_| false), list, behind, id })
    }

    /// The best whole tree that has it. The chart is filled again, so the arguments must be those of its trace.
    pub fn best_tree(&self, grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence) -> Result<Option<Parse>> {
        with_chart((grammar, scorer), sentence, |chart, behind, _| {
            let root = Some(self.id).filter(|id| id.index() < chart.item_count());
            let root = behind.best_through(chart, root?)?;
            Some(Parse::of(Derivation::extract(chart, root), grammar, sentence))
        })
    }
}

impl Trace {
    pub fn new(grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence) -> Result<Self> {
        with_chart((grammar, scorer), sentence, |chart, behind, is_thinned| {
            let length = sentence.len();
            let mut trace = Self { length, cells: vec![Vec::new(); length * length], closest: Vec::new(), is_thinned };
            trace.record(chart, behind, grammar, sentence);
            trace
        })
    }

    fn record(&mut self, chart: &Chart, behind: &Behind, grammar: &Grammar, sentence: &Sentence) {
        let mut count = 0;
        for ((node, span), spot) in chart.recognition.all().zip((0..).map(Spot)) {
            let is_named = chart.recognition.binarised().node(node).symbol.is_some();
            let Some(best) = chart.best_at(spot).filter(|_| is_named) else { continue };
            if count >= MOST_ITEMS {
                self.is_thinned = true;
                break;
            }
            let closest = chart.items_at(spot).min_by(|&a, &b| behind.of(a).total_cmp(&behind.of(b)));
            for id in [best].into_iter().chain(closest.filter(|&id| behind.of(id) < behind.of(best))) {
                let item = CellItem::of(chart, id, behind.of(id), (grammar, sentence));
                count += item.iter().count();
                self.cells[span.start() * self.length + span.len() - 1].extend(item);
            }
        }
        // Coordinations first, then the other roles, since they are what one looks for.
        let order = |item: &CellItem| (grammar.role(item.symbol).is_none(), grammar.role(item.symbol), item.symbol);
        self.cells.iter_mut().for_each(|cell| cell.sort_by_key(order));
        // Filler spans almost anything at no cost, so only coordinations tell rivals apart.
        let closest = |cell: &Vec<CellItem>| {
            let nodes = cell.iter().filter(|item| item.list.is_some() || !grammar.has_roles());
            (!cell.is_empty()).then(|| nodes.fold(f32::INFINITY, |least, item| least.min(item.behind)))
        };
        self.closest = self.cells.iter().map(closest).collect();
    }

    /// How far the closest coordination over a span, or any node of a plain grammar, is behind. `None` if the cell is empty.
    pub fn closest(&self, span: Span) -> Option<f32> {
        self.place(span).and_then(|place| self.closest[place])
    }

    fn place(&self, span: Span) -> Option<usize> {
        (!span.is_empty() && span.end() <= self.length).then(|| span.start() * self.length + span.len() - 1)
    }

    pub fn cell(&self, span: Span) -> &[CellItem] {
        self.place(span).map_or(&[], |place| &self.cells[place])
    }

    /// The spans of `level` tokens, from left to right.
    pub fn spans(&self, level: usize) -> impl Iterator<Item = Span> + use<> {
        (level.max(1)..=self.length).map(move |end| Span::new(end - level, end))
    }
}

/// The symbols under an item, looking through helper nodes and through those that `opens` accepts.
fn below(chart: &Chart, top: ItemId, opens: impl Fn(&Item) -> bool) -> Vec<(SymbolId, Span)> {
    let mut found = Vec::new();
    let mut stack: Vec<ItemId> = chart.item(top).back.children().rev().collect();
    while let Some(id) = stack.pop() {
        let item = chart.item(id);
        match chart.recognition.binarised().node(item.node).symbol.filter(|_| !opens(item)) {
            Some(symbol) => found.push((symbol, item.span)),
            None => stack.extend(item.back.children().rev()),
        }
    }
    found
}
