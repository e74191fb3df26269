//! The lines under the chart, which say how the selected cell is built.

use ratatui::text::{Line, Span as Text};

use crate::chart::Way;
use crate::corpus::Span;
use crate::grammar::{Grammar, SymbolId};
use crate::tui::panes::ways::way_mark;
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{CellWays, ShownSentence};

/// A symbol over the cell, as one line shows it.
struct BuiltSymbol<'a> {
    mark: Text<'static>,
    symbol: SymbolId,
    score: f32,
    children: &'a [(SymbolId, Span)],
}

impl BuiltSymbol<'_> {
    /// The symbol, its score and its children. The children's spans follow if they fit.
    fn line(self, grammar: &Grammar, room: usize) -> Line<'static> {
        let score = if grammar.has_roles() { format!(" {:.1}", self.score) } else { String::new() };
        let mut parts = vec![
            self.mark,
            span(grammar.term(self.symbol).to_string(), theme::BOLD),
            span(score, theme::ACCENT),
            span(" →", theme::FAINT),
        ];
        let width = |(symbol, child): &(SymbolId, Span)| text::width(&format!(" {} {child}", grammar.term(*symbol)));
        let whole = text::width_of(&parts) + self.children.iter().map(width).sum::<usize>();
        for (symbol, child) in self.children {
            parts.push(span(format!(" {}", grammar.term(*symbol)), theme::PLAIN));
            if self.children.len() > 1 && whole <= room {
                parts.push(span(format!(" {child}"), theme::FAINT));
            }
        }
        Line::from(parts)
    }
}

/// The `most` ways that tell the most, in their own order: those of the tree on show, then the best of each other
/// symbol, then the second best of each, and so on.
fn most_telling<'a>(ways: &'a [Way], shown: &ShownSentence, most: usize) -> Vec<&'a Way> {
    let is_shown = |way: &Way| shown.parse().is_some_and(|parse| way.is_in(&parse.derivation));
    let mut ranked = Vec::new();
    for of_symbol in ways.chunk_by(|a, b| a.symbol == b.symbol) {
        let shown_way = of_symbol.iter().position(is_shown);
        for (place, way) in of_symbol.iter().enumerate() {
            let rank = if shown_way == Some(place) { 0 } else { 1 + place + usize::from(shown_way > Some(place)) };
            ranked.push((rank, ranked.len(), way));
        }
    }
    ranked.sort_by_key(|&(rank, ..)| rank);
    ranked.truncate(most);
    ranked.sort_by_key(|&(_, position, _)| position);
    ranked.into_iter().map(|(.., way)| way).collect()
}

/// The ways of the selected cell in `height` lines, under a rule with its words. Until they are known, each symbol's
/// best stands in for them.
pub fn cell_lines(shown: &ShownSentence, ways: Option<&CellWays>, room: usize, height: usize) -> Vec<Line<'static>> {
    let detail = &*shown.detail;
    let cell = shown.cell;
    let all = ways.map_or(&[][..], |found| &found.ways.all);
    let count = if all.len() >= height.max(2) { format!(" {} ways ", all.len()) } else { String::new() };
    let for_words = room.saturating_sub(cell.to_string().len() + count.len() + 5);
    let title = format!("─ {cell} {} ", text::fit_ends(&detail.sentence().words(cell), for_words));
    let rule = "─".repeat(room.saturating_sub(text::width(&title) + count.len()));
    let mut lines = vec![line(format!("{title}{rule}{count}"), theme::FAINT)];
    for way in most_telling(all, shown, height.saturating_sub(1)) {
        let built =
            BuiltSymbol { mark: way_mark(way, shown), symbol: way.symbol, score: way.score, children: &way.children };
        lines.push(built.line(&detail.grammar, room));
    }
    if all.is_empty() {
        for item in detail.trace.cell(cell) {
            let built = BuiltSymbol {
                mark: span(" ", theme::PLAIN),
                symbol: item.symbol,
                score: item.score,
                children: &item.children,
            };
            lines.push(built.line(&detail.grammar, room));
        }
    }
    if detail.trace.cell(cell).is_empty() {
        let nothing =
            if detail.trace.is_thinned { " nothing in the part listed" } else { " nothing spans these tokens" };
        lines.push(line(nothing, theme::FAINT));
    }
    lines
}
