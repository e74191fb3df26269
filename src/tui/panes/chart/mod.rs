//! The CKY triangle: a row for each first token and a column for each length. Under it, the
//! items of the selected cell.

mod marks;
mod overview;

use std::time::{Duration, Instant};

use anyhow::Result;
use ratatui::layout::Rect;
use ratatui::text::Line;

use self::marks::CellMarks;
use self::overview::Overview;
use super::trees::TreesPane;
use crate::chart::CellItem;
use crate::corpus::Span;
use crate::explain::LevelNode;
use crate::grammar::Grammar;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, Scope, attempt, command};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{SentenceDetail, View, Workbench};

/// An item's symbol, score and children. The children's spans and how far the item is behind follow if they fit.
fn item_line(item: &CellItem, grammar: &Grammar, room: usize) -> Line<'static> {
    let score = if grammar.has_roles() { format!(" {:.1}", item.score) } else { String::new() };
    let mut parts = vec![
        span(format!(" {}", grammar.term(item.symbol)), theme::BOLD),
        span(score, theme::ACCENT),
        span(" →", theme::FAINT),
    ];
    let names: usize =
        item.children.iter().map(|(symbol, _)| text::width(&grammar.term(*symbol).to_string()) + 1).sum();
    let spans: usize = item.children.iter().map(|(_, child)| text::width(&child.to_string()) + 1).sum();
    let shows_spans = item.children.len() > 1 && text::width_of(&parts) + names + spans <= room;
    for (symbol, child) in &item.children {
        parts.push(span(format!(" {}", grammar.term(*symbol)), theme::PLAIN));
        if shows_spans {
            parts.push(span(format!(" {child}"), theme::FAINT));
        }
    }
    if grammar.has_roles() && item.behind.is_finite() && item.behind >= 0.05 {
        let behind = span(format!("  {:.1} behind", item.behind), theme::FAINT);
        if text::width_of(&parts) + text::width(&behind.content) <= room {
            parts.push(behind);
        }
    }
    Line::from(parts)
}

/// The items of a cell, under a rule with its words.
fn cell_lines(detail: &SentenceDetail, cell: Span, room: usize) -> Vec<Line<'static>> {
    let words = text::fit_ends(&detail.sentence().words(cell), room.saturating_sub(cell.to_string().len() + 5));
    let title = format!("─ {cell} {words} ");
    let mut lines =
        vec![line(format!("{title}{}", "─".repeat(room.saturating_sub(text::width(&title)))), theme::FAINT)];
    let items = detail.trace.cell(cell);
    lines.extend(items.iter().map(|item| item_line(item, &detail.grammar, room)));
    if items.is_empty() {
        let nothing =
            if detail.trace.is_thinned { " nothing in the part listed" } else { " nothing spans these tokens" };
        lines.push(line(nothing, theme::FAINT));
    }
    lines
}

/// How the inside of the pane is shared out, from the bottom up.
struct ChartLayout {
    /// The lines of the legend, of which the last stands in the border.
    legend: Vec<Line<'static>>,
    items_height: usize,
    grid_height: usize,
}

impl ChartLayout {
    fn new(marks: &CellMarks, has_overview: bool, length: usize, width: usize, height: usize) -> Self {
        let mut legend = text::wrap(span(" ", theme::PLAIN), marks.legend(has_overview), width);
        // In a low pane the cells come first.
        legend.truncate(if height < 7 { 1 } else { 1 + height / 3 });
        let left = height.saturating_sub(legend.len() - 1);
        let items_height = if left < 7 { 0 } else { left.saturating_sub(length + 1).max(left / 4).clamp(2, 12) };
        Self { legend, items_height, grid_height: left.saturating_sub(items_height) }
    }
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Chart, commands: &[
        command(&["→", "l"], "Step a level forward", "step", |app| step(app, 1)),
        command(&["←", "h"], "Step a level back", "", |app| step(app, -1)),
        command(&["Space"], "Play the levels, or stop", "", play),
        command(&["}"], "Next level with a gold, best or close node", "", |app| step_to_node(app, 1)),
        command(&["{"], "Previous level with such a node", "", |app| step_to_node(app, -1)),
        attempt(&["b"], "Show the best tree with this cell or node", "", best_through),
    ] },
];

/// How long each level shows while the levels play.
const PLAY_STEP: Duration = Duration::from_millis(300);

/// Moves `by` levels. With `to_best`, the cursor goes to the new level's best node. Without, it keeps its row.
fn advance(workbench: &mut Workbench, by: isize, to_best: bool) {
    workbench.set_step(workbench.step().saturating_add_signed(by));
    if workbench.view() == View::Chart && to_best {
        let nodes = workbench.shown_sentence().map(|reading| reading.nodes().0).unwrap_or_default();
        if let Some(node) = nodes.iter().find(|node| node.is_best).or(nodes.first()) {
            workbench.set_cell(node.span);
        }
    }
}

fn step(app: &mut App, by: isize) {
    let is_focused = app.focus.pane() == app.id::<ChartPane>();
    advance(&mut app.workbench, by, !is_focused);
}

fn step_to_node(app: &mut App, by: isize) {
    let workbench = &mut app.workbench;
    let Some(reading) = workbench.shown_sentence() else { return };
    let last = workbench.last_step();
    let next = |level: &usize| level.checked_add_signed(by).filter(|next| (1..=last).contains(next));
    let mut levels = std::iter::successors(next(&workbench.step()), next);
    let is_telling = |node: &LevelNode| node.is_gold || node.is_best || node.nearness().is_close();
    let most_telling = |level| {
        reading
            .nodes_at(level)
            .into_iter()
            .filter(is_telling)
            .min_by_key(|node| (!node.is_best, !node.is_gold, node.nearness()))
    };
    if let Some(node) = levels.find_map(most_telling) {
        workbench.set_cell(node.span);
    }
}

fn best_through(app: &mut App) -> Result<()> {
    app.workbench.show_best_through()?;
    app.reveal::<TreesPane>();
    Ok(())
}

fn play(app: &mut App) {
    let (chart, workbench) = app.pane::<ChartPane>();
    let is_unmoved = workbench.view() == View::Chart
        && workbench.shown_sentence().is_some_and(|reading| reading.detail.telling_cell() == reading.cell);
    if !chart.was_playing && (workbench.step() == workbench.last_step() || is_unmoved) {
        workbench.set_step(0);
    }
    chart.next_level_due = if chart.was_playing { None } else { Some(Instant::now()) };
}

#[derive(Default)]
pub struct ChartPane {
    /// When the next level is due, while the levels play.
    next_level_due: Option<Instant>,
    /// Whether the levels played until the present command interrupted them.
    was_playing: bool,
}

impl Pane for ChartPane {
    fn placement(&self) -> Placement {
        Placement::new("Chart", &[View::Chart], PaneBand::Upper, 28)
    }

    fn share(&self, workbench: &Workbench) -> u16 {
        workbench.selected_sentence().map_or(24, |sentence| (14 + sentence.len()).clamp(24, 44) as u16)
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection {
            line: Some(workbench.cell().start()),
            count: workbench.last_step() + 1 - workbench.step(),
        })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.set_cell(Span::new(line, line + workbench.step()));
    }

    fn click(&mut self, workbench: &mut Workbench, target: ClickTarget, _: usize) {
        if let ClickTarget::Cell(span) = target {
            workbench.set_cell(span);
        }
    }

    fn interrupt(&mut self, _: &mut Workbench) {
        self.was_playing = self.next_level_due.take().is_some();
    }

    fn deadline(&self) -> Option<Instant> {
        self.next_level_due
    }

    fn tick(&mut self, workbench: &mut Workbench, now: Instant) {
        advance(workbench, 1, true);
        let step = workbench.step();
        let last = workbench.last_step();
        // A long sentence plays faster, so that none takes much over ten seconds.
        self.next_level_due = (step < last).then(|| now + PLAY_STEP.min(Duration::from_secs(10) / last.max(1) as u32));
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some(reading) = workbench.shown_sentence() else {
            let inside = canvas.border(area, "", Line::default());
            return canvas.remark(inside, if workbench.is_busy() { "Parsing…" } else { "" });
        };
        let detail = &*reading.detail;
        let level = workbench.step();
        let length = detail.sentence().len();
        let cursor = workbench.cell();
        let about = format!("level {level}/{length}{}", if self.next_level_due.is_some() { " ▶" } else { "" });
        let width = usize::from(area.width).saturating_sub(2);
        let height = usize::from(area.height).saturating_sub(2);
        let marks = CellMarks::new(&reading);
        let lay_out = |has_overview| ChartLayout::new(&marks, has_overview, length, width, height);
        let is_long = length > 15 && (length >= lay_out(false).grid_height || length + 12 > width);
        let overview = if is_long { Overview::within(length, width * 9 / 20, lay_out(true).grid_height) } else { None };
        let ChartLayout { mut legend, items_height, .. } = lay_out(overview.is_some());
        let foot = legend.pop().unwrap_or_default();
        let inside = canvas.border(area, &about, foot);
        let [inside, last] = split_bottom(inside, legend.len());
        canvas.put_all(last, legend);
        let [mut grid, below] = split_bottom(inside, items_height);
        canvas.put_all(below, cell_lines(detail, cursor, width));
        if let Some(overview) = overview {
            let own = (overview.width() as u16).min(grid.width);
            let lists = detail.gold().into_iter().flatten().chain(&detail.explanation.predicted);
            let keys: Vec<usize> = lists.filter_map(|list| Some(list.key?.start())).collect();
            overview.draw(canvas, Rect { width: own, ..grid }, &marks, cursor, &keys);
            grid = Rect { x: grid.x + own, width: grid.width - own, ..grid };
        }
        draw_close_up(canvas, grid, detail, &marks, cursor);
    }
}

/// Draws the cells around the cursor, each with its own glyph.
fn draw_close_up(canvas: &mut Canvas, grid: Rect, detail: &SentenceDetail, marks: &CellMarks, cursor: Span) {
    let sentence = detail.sentence();
    let level = cursor.len();
    let length = sentence.len();
    let [ruler, rows] = split_top(grid, usize::from(grid.height > 4));
    let digits = length.to_string().len();
    let longest = sentence.tokens.iter().map(|word| text::width(word)).max().unwrap_or(0);
    let label_width = digits + 2 + longest.min((usize::from(grid.width) / 5).clamp(5, 16));
    let room = usize::from(grid.width).saturating_sub(label_width);
    let pitch = if 2 * length <= room || room >= 60 { 2 } else { 1 };
    let first_row = canvas.scroll.down.scroll_to(rows.height.into(), length, Some(cursor.start()));
    let first_level = 1 + canvas.scroll.across.scroll_to(room / pitch, length.min(level + 3), Some(level - 1));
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
                line(column.to_string(), if column == level { theme::ACCENT.patch(theme::BOLD) } else { theme::FAINT }),
            );
        }
    }
    let failing = detail.explanation.why_not.as_ref().map(|why| why.token);
    for (y, start) in (first_row..length).take(rows.height.into()).enumerate() {
        let place = line_of(rows, y);
        let fails = failing == Some(start);
        let weight = if cursor.contains_token(start) { theme::BOLD } else { theme::PLAIN };
        let style = if fails { weight.patch(theme::BAD) } else { weight };
        let number = format!("{:>digits$}{}", start + 1, if fails { "✗" } else { " " });
        canvas.put(
            place,
            Line::from(vec![
                span(number, theme::FAINT),
                span(text::fit(&sentence.tokens[start], label_width - digits - 2), style),
            ]),
        );
        for cell in levels.clone().map(|column| Span::new(start, start + column)).filter(|cell| cell.end() <= length) {
            let (mark, style) = marks.of(cell, level).glyph();
            let place = Rect { x: x(cell.len()), width: pitch as u16, ..place };
            canvas.put(place, line(mark, if cell == cursor { style.patch(theme::SELECTED) } else { style }));
            canvas.add_target(place, ClickTarget::Cell(cell));
        }
    }
    canvas.scroll_bar(rows, first_row, length);
}
