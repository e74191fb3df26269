//! What each cell of the chart shows, and the legend of that.

use std::collections::BTreeSet;

use ratatui::style::Style;
use ratatui::text::Span as Text;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::chart::CellItem;
use crate::corpus::Span;
use crate::explain::Nearness;
use crate::grammar::SymbolId;
use crate::tui::text::span;
use crate::tui::theme;
use crate::workbench::{SentenceDetail, ShownSentence};

/// What a cell of the chart shows. The most telling mark comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum CellMark {
    /// A gold span over which the chart has no gold node.
    Unbuilt,
    Gold,
    Best,
    GoldAndBest,
    /// A cell whose best tree is this near to the best of all.
    Rival(Nearness),
    /// Some other node of the tree that is shown.
    InTree,
    Hopeless,
    Empty,
}

impl CellMark {
    pub fn glyph(self) -> (&'static str, Style) {
        match self {
            Self::Unbuilt => ("◇", theme::BAD.patch(theme::BOLD)),
            Self::Gold => theme::node(true, false, Nearness::HOPELESS),
            Self::Best => theme::node(false, true, Nearness::HOPELESS),
            Self::GoldAndBest => theme::node(true, true, Nearness::HOPELESS),
            Self::Rival(nearness) => theme::node(false, false, nearness),
            Self::InTree => ("•", theme::FAINT),
            Self::Hopeless => theme::node(false, false, Nearness::HOPELESS),
            Self::Empty => (" ", theme::PLAIN),
        }
    }
}

/// What is needed to give each cell of one sentence's chart its mark.
pub struct CellMarks<'a> {
    detail: &'a SentenceDetail,
    /// The mark of each span with a node that is gold, in the shown tree, or both.
    nodes: FxHashMap<Span, CellMark>,
    gold: FxHashSet<Span>,
    shown: FxHashSet<Span>,
    /// The symbols of the tree on show, each with its span.
    shown_items: FxHashSet<(SymbolId, Span)>,
    /// Whether the tree on show is the best one.
    shows_best: bool,
}

impl<'a> CellMarks<'a> {
    pub fn new(reading: &'a ShownSentence) -> Self {
        let detail = &*reading.detail;
        let treebank = &detail.treebank;
        let index = detail.index;
        let gold: FxHashSet<Span> = match detail.grammar.has_roles() {
            true => treebank.gold(index).into_iter().flatten().map(|list| list.extent()).collect(),
            false => treebank.sentence(index).constituents.iter().map(|phrase| phrase.span).collect(),
        };
        let tree = reading.parse().into_iter().flat_map(|parse| &parse.derivation.nodes);
        let shown: FxHashSet<Span> = tree.clone().map(|node| node.span).collect();
        let shown_items = tree.clone().map(|node| (node.symbol, node.span)).collect();
        // Only the levels of the two trees' own nodes can have marked ones.
        let gold_tree = detail.explanation.gold.iter().flat_map(|derivation| &derivation.nodes);
        let is_listed = |symbol| {
            !detail.grammar.has_roles() || detail.grammar.role(symbol) == Some(crate::grammar::Role::Coordination)
        };
        let levels: FxHashSet<usize> = tree
            .chain(gold_tree)
            .filter(|node| is_listed(node.symbol))
            .map(|node| node.span)
            .chain(gold.iter().copied())
            .map(Span::len)
            .collect();
        let mut nodes = FxHashMap::default();
        for node in levels.into_iter().flat_map(|level| reading.nodes_at(level)) {
            let mark = match (node.is_gold, node.is_best) {
                (true, true) => CellMark::GoldAndBest,
                (true, false) => CellMark::Gold,
                (false, true) => CellMark::Best,
                (false, false) => continue,
            };
            // Where the shown tree has a wrong node over a gold span, that is the one to see.
            let known = nodes.entry(node.span).or_insert(mark);
            if *known == CellMark::Gold {
                *known = mark;
            }
        }
        Self { detail, nodes, gold, shown, shown_items, shows_best: reading.shows_best() }
    }

    /// The mark of a cell while the levels up to `level` are filled. Gold spans show ahead of their level.
    pub fn of(&self, cell: Span, level: usize) -> CellMark {
        if cell.len() > level && !self.gold.contains(&cell) {
            return CellMark::Empty;
        }
        let closest = self.detail.trace.closest(cell);
        let nearness = Nearness::of(closest.unwrap_or(f32::INFINITY));
        match self.nodes.get(&cell) {
            Some(&mark) => mark,
            None if self.gold.contains(&cell) => CellMark::Unbuilt,
            None if nearness < Nearness::HOPELESS => CellMark::Rival(nearness),
            None if self.shown.contains(&cell) => CellMark::InTree,
            None if closest.is_none() => CellMark::Empty,
            None => CellMark::Hopeless,
        }
    }

    /// The categories of a cell. Under a grammar with roles, filler spans everything, so only coordinations and the
    /// roles of the tree on show are named.
    pub fn names(&self, cell: Span) -> String {
        let grammar = &self.detail.grammar;
        let is_named = |item: &&CellItem| {
            !grammar.has_roles()
                || item.list.is_some()
                || self.shown_items.contains(&(item.symbol, cell)) && grammar.role(item.symbol).is_some()
        };
        let mut items: Vec<&CellItem> = self.detail.trace.cell(cell).iter().filter(is_named).collect();
        items.dedup_by_key(|item| item.symbol);
        items.sort_by_key(|item| !self.shown_items.contains(&(item.symbol, cell)));
        items.iter().map(|item| grammar.term(item.symbol).to_string()).collect::<Vec<_>>().join(",")
    }

    /// An entry for each glyph that the chart has on any level, so that the legend stands still.
    pub fn legend(&self, has_overview: bool) -> Vec<Vec<Text<'static>>> {
        let length = self.detail.sentence().len();
        let grammar = &self.detail.grammar;
        let cells = (1..=length).flat_map(|level| self.detail.trace.spans(level));
        let used: BTreeSet<CellMark> =
            cells.chain(self.gold.iter().copied()).map(|cell| self.of(cell, length)).collect();
        let entry = |(glyph, style): (&str, Style), words: &str| {
            vec![span(glyph, style), span(format!(" {words} "), theme::FAINT)]
        };
        let named = |mark: CellMark, words: &str| used.contains(&mark).then(|| entry(mark.glyph(), words));
        let mut entries: Vec<_> = [
            (CellMark::GoldAndBest, if self.shows_best { "gold+best" } else { "gold+shown" }),
            (CellMark::Gold, "gold"),
            (CellMark::Best, if self.shows_best { "best" } else { "shown" }),
            (CellMark::Unbuilt, "unbuilt gold"),
        ]
        .into_iter()
        .filter_map(|(mark, words)| named(mark, words))
        .collect();
        if !grammar.has_roles() && !grammar.binarised().weighing.is_weighted {
            entries.extend(
                [named(CellMark::Rival(Nearness(0)), "in a parse"), named(CellMark::Hopeless, "in none")]
                    .into_iter()
                    .flatten(),
            );
        } else {
            let step = |(step, limit): (usize, &f32)| {
                let (glyph, style) = CellMark::Rival(Nearness(step)).glyph();
                [span(glyph, style), span(format!("<{limit} "), theme::FAINT)]
            };
            let ramp = Nearness::LIMITS
                .iter()
                .enumerate()
                .filter(|(step, _)| used.contains(&CellMark::Rival(Nearness(*step))));
            let ramp: Vec<_> = ramp.flat_map(step).collect();
            if !ramp.is_empty() {
                entries.push([ramp, vec![span("behind ", theme::FAINT)]].concat());
            }
            entries.extend(named(CellMark::Hopeless, "other"));
        }
        entries.extend(named(CellMark::InTree, "in tree"));
        if self.detail.explanation.why_not.is_some() {
            entries.push(entry(("✗", theme::BAD), "fails"));
        }
        if has_overview {
            entries.extend([
                entry(("▀▄█", theme::ACCENT), "rivals"),
                entry(("&", theme::KEY), "key"),
                entry(("+", theme::BOLD), "here"),
            ]);
        }
        if self.detail.trace.is_thinned {
            entries.push(entry(("≈", theme::DOUBT), "too large to list whole"));
        }
        entries
    }
}
