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
use crate::corpus::{Sentence, Span};
use crate::explain::LevelNode;
use crate::tui::app::{App, CommandGroup, Pane, Scope, Selection, attempt, command};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{Detail, View, Workbench};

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
        let has_room = item.children.len() > 1
            && parts.iter().map(|part| text::width(&part.content)).sum::<usize>() + names + places <= room;
        for (symbol, child) in &item.children {
            parts.push(span(format!(" {}", grammar.term(*symbol)), theme::PLAIN));
            parts.extend(has_room.then(|| span(format!(" {child}"), theme::FAINT)));
        }
        if grammar.has_roles() && item.behind.is_finite() && item.behind >= 0.05 {
            let behind = span(format!("  {:.1} behind", item.behind), theme::FAINT);
            let width = parts.iter().chain([&behind]).map(|part| text::width(&part.content)).sum::<usize>();
            parts.extend((width <= room).then_some(behind));
        }
        lines.push(Line::from(parts));
    }
    let nothing = if detail.trace.is_thinned { " nothing in the part listed" } else { " nothing spans these tokens" };
    lines.extend((lines.len() == 1).then(|| line(nothing, theme::FAINT)));
    lines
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

const PLAY_STEP: Duration = Duration::from_millis(300);

/// With `to_best`, the cursor goes to the new level's best node. Without, it keeps its row.
fn advance(workbench: &mut Workbench, by: isize, to_best: bool) {
    workbench.set_step(workbench.step().saturating_add_signed(by));
    if workbench.view() == View::Chart && to_best {
        let nodes = workbench.reading().map(|reading| reading.nodes().0).unwrap_or_default();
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
    let Some(reading) = workbench.reading() else { return };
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
        && workbench.reading().is_some_and(|reading| reading.detail.telling_cell() == reading.cell);
    if !chart.was_playing && (workbench.step() == workbench.last_step() || is_unmoved) {
        workbench.set_step(0);
    }
    chart.playing = (!chart.was_playing).then(Instant::now);
}

#[derive(Default)]
pub struct ChartPane {
    /// When the next level is due, while they play.
    playing: Option<Instant>,
    /// Until the command that is running stopped that.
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

    fn selection(&self, workbench: &Workbench) -> Option<Selection> {
        Some(Selection { line: Some(workbench.cell().start()), count: workbench.last_step() + 1 - workbench.step() })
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
        self.was_playing = self.playing.take().is_some();
    }

    fn deadline(&self) -> Option<Instant> {
        self.playing
    }

    fn tick(&mut self, workbench: &mut Workbench, now: Instant) {
        advance(workbench, 1, true);
        let (step, last) = (workbench.step(), workbench.last_step());
        // A long sentence plays faster, so that none takes much over ten seconds.
        self.playing = (step < last).then(|| now + PLAY_STEP.min(Duration::from_secs(10) / last.max(1) as u32));
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some(reading) = workbench.reading() else {
            let inside = canvas.border(area, "", Line::default());
            return canvas.remark(inside, if workbench.is_busy() { "Parsing…" } else { "" });
        };
        let (detail, sentence) = (&*reading.detail, reading.detail.sentence());
        let (level, length, cursor) = (workbench.step(), sentence.len(), workbench.cell());
        let about = format!("level {level}/{length}{}", if self.playing.is_some() { " ▶" } else { "" });
        let (width, height) = (usize::from(area.width).saturating_sub(2), usize::from(area.height).saturating_sub(2));
        let marks = CellMarks::new(&reading);
        let lay_out = |has_overview: bool| {
            let mut legend = text::wrap(span(" ", theme::PLAIN), marks.legend(has_overview), width);
            // In a low pane the cells come first.
            legend.truncate(if height < 7 { 1 } else { 1 + height / 3 });
            // Its last line stands in the border.
            let left = height.saturating_sub(legend.len() - 1);
            let for_items = if left < 7 { 0 } else { left.saturating_sub(length + 1).max(left / 4).clamp(2, 12) };
            (legend, for_items, left.saturating_sub(for_items))
        };
        let is_long = length > 15 && (length >= lay_out(false).2 || length + 12 > width);
        let overview = Overview::within(length, (width * 9 / 20, lay_out(true).2)).filter(|_| is_long);
        let (mut legend, for_items, _) = lay_out(overview.is_some());
        let foot = legend.pop().unwrap_or_default();
        let inside = canvas.border(area, &about, foot);
        let [inside, last] = split_bottom(inside, legend.len());
        canvas.put_all(last, legend);
        let [mut grid, below] = split_bottom(inside, for_items);
        canvas.put_all(below, items(detail, sentence, cursor, width));
        if let Some(overview) = overview {
            let own = (overview.width() as u16).min(grid.width);
            let lists = detail.gold().into_iter().flatten().chain(&detail.explanation.predicted);
            let keys: Vec<usize> = lists.filter_map(|list| Some(list.key?.start())).collect();
            overview.draw(canvas, Rect { width: own, ..grid }, &marks, (cursor, &keys));
            grid = Rect { x: grid.x + own, width: grid.width - own, ..grid };
        }
        close_up(canvas, grid, detail, &marks, cursor);
    }
}

/// The cells around the cursor, each with its own glyph.
fn close_up(canvas: &mut Canvas, grid: Rect, detail: &Detail, marks: &CellMarks, cursor: Span) {
    let (sentence, level) = (detail.sentence(), cursor.len());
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
        for cell in levels.clone().map(|column| Span::new(start, start + column)).filter(|cell| cell.end() <= length) {
            let (mark, style) = marks.of(cell, level).glyph();
            let place = Rect { x: x(cell.len()), width: pitch as u16, ..place };
            canvas.put(place, line(mark, if cell == cursor { style.patch(theme::SELECTED) } else { style }));
            canvas.add_target(place, ClickTarget::Cell(cell));
        }
    }
    canvas.scroll_bar(rows, first_row, length);
}
