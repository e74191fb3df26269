//! The CKY triangle: a row for each first token and a column for each length. Under it, the
//! items of the selected cell.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::corpus::{Sentence, Span};
use crate::tui::app::App;
use crate::tui::app::{Group, Pane, Scope, command};
use crate::tui::canvas::{Canvas, Target, line_of, split_bottom, split_top};
use crate::tui::layout::{Band, Place};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{Detail, View, Workbench};
use std::time::{Duration, Instant};

/// What the trees say about cells, beyond the chart's own items.
struct Marks {
    /// Whether a node over the span is gold, and whether one is in the shown tree.
    nodes: FxHashMap<Span, (bool, bool)>,
    gold: FxHashSet<Span>,
    shown: FxHashSet<Span>,
}

impl Marks {
    fn new(workbench: &Workbench, detail: &Detail) -> Self {
        let (treebank, index) = (&detail.treebank, detail.index);
        let gold: FxHashSet<Span> = match detail.grammar.has_roles() {
            true => treebank.gold(index).into_iter().flatten().map(|list| list.extent()).collect(),
            false => treebank.sentence(index).constituents.iter().map(|phrase| phrase.span).collect(),
        };
        let tree = workbench.reading.parse().into_iter().flat_map(|parse| &parse.derivation.nodes);
        let shown: FxHashSet<Span> = tree.clone().map(|node| node.span).collect();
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
        let mut nodes: FxHashMap<Span, (bool, bool)> = FxHashMap::default();
        for node in levels
            .into_iter()
            .flat_map(|level| workbench.reading.nodes_at(level))
            .filter(|node| node.is_gold || node.is_best)
        {
            // Where the shown tree has a wrong node over a gold span, that is the one to see.
            let own = (node.is_gold, node.is_best);
            nodes.entry(node.span).and_modify(|known| *known = if known.1 { *known } else { own }).or_insert(own);
        }
        Self { nodes, gold, shown }
    }

    fn of(&self, detail: &Detail, cell: Span, level: usize) -> (&'static str, Style) {
        let items = detail.trace.cell(cell);
        let has_node = items.iter().any(|item| item.list.is_some() || !detail.grammar.has_roles());
        match self.nodes.get(&cell) {
            _ if cell.len() > level => (if self.gold.contains(&cell) { "◇" } else { " " }, theme::FAINT),
            Some(&(is_gold, is_best)) => theme::node(is_gold, is_best),
            None if self.gold.contains(&cell) => ("◇", theme::BAD.patch(theme::BOLD)),
            None if has_node => theme::node(false, false),
            None if self.shown.contains(&cell) => ("•", theme::PLAIN),
            None if items.is_empty() => (" ", theme::PLAIN),
            None => ("·", theme::FAINT),
        }
    }
}

fn items(detail: &Detail, sentence: &Sentence, cell: Span, room: usize) -> Vec<Line<'static>> {
    let grammar = &detail.grammar;
    let title =
        format!("─ {cell} {} ", text::fit_ends(&sentence.words(cell), room.saturating_sub(cell.to_string().len() + 5)));
    let mut lines =
        vec![line(format!("{title}{}", "─".repeat(room.saturating_sub(text::width(&title)))), theme::FAINT)];
    for item in detail.trace.cell(cell) {
        let score = if grammar.has_roles() { format!(" {:.1}", item.score) } else { String::new() };
        let mut parts = vec![
            span(format!(" {}", grammar.term(item.symbol)), theme::BOLD),
            span(score, theme::ACCENT),
            span(" →", theme::FAINT),
        ];
        let names: usize =
            item.children.iter().map(|(symbol, _)| text::width(&grammar.term(*symbol).to_string()) + 1).sum();
        let places: usize = item.children.iter().map(|(_, child)| text::width(&child.to_string()) + 1).sum();
        let has_room =
            item.children.len() > 1 && parts.iter().map(|part| part.width()).sum::<usize>() + names + places <= room;
        for (symbol, child) in &item.children {
            parts.push(span(format!(" {}", grammar.term(*symbol)), theme::PLAIN));
            parts.extend(has_room.then(|| span(format!(" {child}"), theme::FAINT)));
        }
        lines.push(Line::from(parts));
    }
    let nothing = if detail.trace.is_thinned { " nothing in the part listed" } else { " nothing spans these tokens" };
    lines.extend((lines.len() == 1).then(|| line(nothing, theme::FAINT)));
    lines
}

#[rustfmt::skip]
static COMMANDS: [Group; 1] = [
    Group { scope: Scope::Chart, commands: &[
        command(&["→", "l"], "Step a level forward", "step", |app| step(app, 1)),
        command(&["←", "h"], "Step a level back", "", |app| step(app, -1)),
        command(&["Space"], "Play the levels, or stop", "", play),
        command(&["}"], "Next level with a node", "", |app| step_to_node(app, 1)),
        command(&["{"], "Previous level with a node", "", |app| step_to_node(app, -1)),
    ] },
];

const PLAY_STEP: Duration = Duration::from_millis(300);

/// With `to_best`, the cursor goes to the new level's best node. Without, it keeps its row.
fn advance(workbench: &mut Workbench, by: isize, to_best: bool) {
    let reading = &mut workbench.reading;
    reading.set_step(reading.step().saturating_add_signed(by));
    if workbench.view == View::Chart && to_best {
        let nodes = reading.nodes_at(reading.step());
        nodes
            .iter()
            .find(|node| node.is_best)
            .or(nodes.first())
            .into_iter()
            .for_each(|node| reading.set_cell(node.span));
    }
}

fn step(app: &mut App, by: isize) {
    let is_focused = app.focus.pane() == app.id::<Chart>();
    advance(&mut app.workbench, by, !is_focused);
}

fn step_to_node(app: &mut App, by: isize) {
    let reading = &mut app.workbench.reading;
    let next = |level: &usize| level.checked_add_signed(by).filter(|next| (1..=reading.steps.1).contains(next));
    let mut levels = std::iter::successors(next(&reading.step()), next);
    let span = levels.find_map(|level| Some(reading.nodes_at(level).first()?.span));
    span.into_iter().for_each(|span| reading.set_cell(span));
}

fn play(app: &mut App) {
    let (chart, Workbench { reading, view, .. }) = app.pane::<Chart>();
    let is_unmoved =
        *view == View::Chart && reading.detail().is_some_and(|detail| detail.telling_cell() == reading.cell());
    if !chart.was_playing && (reading.step() == reading.steps.1 || is_unmoved) {
        reading.set_step(0);
    }
    chart.playing = (!chart.was_playing).then(Instant::now);
}

#[derive(Default)]
pub struct Chart {
    /// When the next level is due, while they play.
    playing: Option<Instant>,
    /// Until the command that is running stopped that.
    was_playing: bool,
}

impl Pane for Chart {
    fn place(&self) -> Place {
        Place::new("Chart", &[View::Chart], Band::Upper, 27)
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn lines(&self, workbench: &Workbench) -> Option<(Option<usize>, usize)> {
        Some((Some(workbench.reading.cell().start()), workbench.reading.steps.1 + 1 - workbench.reading.step()))
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.reading.set_cell(Span::new(line, line + workbench.reading.step()));
    }

    fn click(&mut self, workbench: &mut Workbench, target: Target, _: usize) {
        if let Target::Cell(span) = target {
            workbench.reading.set_cell(span);
        }
    }

    fn interrupt(&mut self, _: &mut Workbench) {
        self.was_playing = self.playing.take().is_some();
    }

    fn deadline(&self) -> Option<Instant> {
        self.playing
    }

    fn tick(&mut self, workbench: &mut Workbench, now: Instant) {
        advance(workbench, 1, true);
        let (step, last) = (workbench.reading.step(), workbench.reading.steps.1);
        // A long sentence plays faster, so that none takes much over ten seconds.
        self.playing = (step < last).then(|| now + PLAY_STEP.min(Duration::from_secs(10) / last.max(1) as u32));
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some((detail, sentence)) = workbench.reading.detail().zip(workbench.selected()) else {
            let inside = canvas.pane(area, "", Line::default());
            return canvas.remark(inside, if workbench.desk.is_busy() { "Parsing…" } else { "" });
        };
        let (level, length, cursor) = (workbench.reading.step(), sentence.len(), workbench.reading.cell());
        let about = format!("level {level}/{length}{}", if self.playing.is_some() { " ▶" } else { "" });
        let foot = if detail.trace.is_thinned {
            " ≈ too large to list whole "
        } else {
            " ★ gold+best ◆ gold ▲ best ◇ unbuilt "
        };
        let inside = canvas.pane(
            area,
            &about,
            line(
                if text::width(foot) + 2 <= area.width.into() || detail.trace.is_thinned {
                    foot
                } else {
                    " ★◆◇ gold ★▲ best "
                },
                theme::FAINT,
            ),
        );
        let lines = items(detail, sentence, cursor, inside.width.into());
        let spare = usize::from(inside.height).saturating_sub(length + 1);
        let [grid, below] = split_bottom(inside, spare.max(usize::from(inside.height) / 4).clamp(2, 12));
        canvas.put_all(below, lines);

        let [ruler, rows] = split_top(grid, usize::from(grid.height > 4));
        let digits = length.to_string().len();
        let longest = sentence.tokens.iter().map(|word| text::width(word)).max().unwrap_or(0);
        let label_width = digits + 2 + longest.min((usize::from(grid.width) / 5).clamp(5, 16));
        let room = usize::from(grid.width).saturating_sub(label_width);
        let pitch = if 2 * length <= room || room >= 36 { 2 } else { 1 };
        let first_row = canvas.scroll.down.settle((rows.height.into(), length), Some(cursor.start()));
        let first_level = 1 + canvas.scroll.across.settle((room / pitch, length), Some(level - 1));
        let levels = (first_level..=length).take(room / pitch);
        let x = |column: usize| grid.x + (label_width + (column - first_level) * pitch) as u16;

        canvas.put(ruler, line(format!("{:>1$}", "length ", label_width), theme::FAINT));
        let is_ticked = |&column: &usize| {
            column == level || (column == 1 || column % 5 == 0) && column.abs_diff(level) * pitch > digits
        };
        for column in levels.clone().filter(is_ticked) {
            let place = Rect { x: x(column), width: column.to_string().len() as u16, ..ruler };
            if place.right() <= ruler.right() {
                canvas.put(
                    place,
                    line(
                        column.to_string(),
                        if column == level { theme::ACCENT.patch(theme::BOLD) } else { theme::FAINT },
                    ),
                );
            }
        }
        let marks = Marks::new(workbench, detail);
        let failing = detail.explanation.why_not.as_ref().map(|why| why.token);
        for (y, start) in (first_row..length).take(rows.height.into()).enumerate() {
            let place = line_of(rows, y);
            let style = if cursor.has(start) { theme::BOLD } else { theme::PLAIN }.patch(if failing == Some(start) {
                theme::BAD
            } else {
                theme::PLAIN
            });
            let number = format!("{:>digits$}{}", start + 1, if failing == Some(start) { "✗" } else { " " });
            canvas.put(
                place,
                Line::from(vec![
                    span(number, theme::FAINT),
                    span(text::fit(&sentence.tokens[start], label_width - digits - 2), style),
                ]),
            );
            for cell in
                levels.clone().map(|column| Span::new(start, start + column)).filter(|cell| cell.end() <= length)
            {
                let (mark, style) = marks.of(detail, cell, level);
                let place = Rect { x: x(cell.len()), width: pitch as u16, ..place };
                canvas.put(place, line(mark, if cell == cursor { style.patch(theme::SELECTED) } else { style }));
                canvas.mark(place, Target::Cell(cell));
            }
        }
        canvas.scroll_bar(rows, first_row, length);
    }
}
