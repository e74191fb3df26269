//! One sentence's whole chart, kept to be stepped through.

use anyhow::Result;

use super::budget::Budget;
use super::decode::{spans_within, usable_bound};
use super::links::links;
use super::preferring;
use super::recognition::{Filter, Recognition, Spot};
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

/// The best analysis of a symbol over a span.
#[derive(Clone, PartialEq, Debug)]
pub struct CellItem {
    pub symbol: SymbolId,
    pub score: f32,
    pub production: ProductionId,
    pub children: Vec<(SymbolId, Span)>,
    /// The key and conjuncts, if the symbol has the coordination role.
    pub list: Option<Coordination>,
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    length: usize,
    cells: Vec<Vec<CellItem>>,
    /// Whether unlikely conjuncts were left out to keep a huge chart quick.
    pub is_thinned: bool,
}

impl Trace {
    pub fn new(grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence) -> Result<Self> {
        let length = sentence.len();
        let requests = [Request { sentence, links: links(grammar, sentence) }];
        let mut batch = preferring::prepare(grammar, scorer, &requests)?;
        let mut trace = Self { length, cells: vec![Vec::new(); length * length], is_thinned: false };
        // Where the bound is not sound, it still tells what to leave out of a chart that cannot be whole.
        let (can_thin, is_sound) = (batch.bound(0).is_some(), usable_bound(grammar, &*batch, 0).is_some());
        for regret in REGRETS {
            let allowed = batch.bound(0).filter(|_| trace.is_thinned).map(|bound| spans_within(&bound, length, regret));
            let recognition =
                Recognition::new(grammar, sentence, Filter { conjuncts: allowed.as_ref(), ..Filter::default() });
            let quick = Budget { edges: EDGES, ..Budget::full().divided(3) };
            let budget = if is_sound || trace.is_thinned { quick } else { Budget::full() };
            let chart = viterbi::fill(Chart::new(recognition, budget), &mut *batch, 0)?;
            trace.is_thinned |= chart.is_over_budget();
            if !chart.is_over_budget() || !can_thin || regret == REGRETS[REGRETS.len() - 1] {
                trace.record(&chart, grammar, sentence);
                break;
            }
        }
        Ok(trace)
    }

    fn record(&mut self, chart: &Chart, grammar: &Grammar, sentence: &Sentence) {
        let binarised = chart.recognition.binarised();
        let mut room = MOST_ITEMS;
        for ((node, span), spot) in chart.recognition.all().zip((0..).map(Spot)) {
            let (Some(symbol), Some(best)) = (binarised.node(node).symbol, chart.best_at(spot)) else { continue };
            let Some(production) = chart.item(best).back.production else { continue };
            if room == 0 {
                self.is_thinned = true;
                break;
            }
            room -= 1;
            let list = binarised.node(node).is_list().then(|| {
                let mut list = Coordination::new(None, Vec::new());
                for (symbol, span) in below(chart, best, |item| binarised.node(item.node).is_list()) {
                    match grammar.role(symbol) {
                        Some(Role::Conjunct) => list.conjuncts.push(span),
                        Some(Role::Key) => list.key = Some(sentence.without_leading_commas(span)),
                        _ => {}
                    }
                }
                list
            });
            let children = below(chart, best, |_| false);
            let item = CellItem { symbol, score: chart.item(best).score, production, children, list };
            self.cells[span.start() * self.length + span.len() - 1].push(item);
        }
        // Coordinations first, then the other roles, since they are what one looks for.
        let order = |item: &CellItem| (grammar.role(item.symbol).is_none(), grammar.role(item.symbol), item.symbol);
        self.cells.iter_mut().for_each(|cell| cell.sort_by_key(order));
    }

    pub fn cell(&self, span: Span) -> &[CellItem] {
        if span.is_empty() || span.end() > self.length {
            &[]
        } else {
            &self.cells[span.start() * self.length + span.len() - 1]
        }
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
