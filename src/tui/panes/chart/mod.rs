//! The CKY triangle: a row for each first token and a column for each length. Under it, the
//! items of the selected cell.

mod cell;
mod marks;
mod overview;

use std::time::{Duration, Instant};

use anyhow::Result;
use ratatui::layout::Rect;
use ratatui::text::Line;

use self::marks::{CellMark, CellMarks};
use self::overview::Overview;
use super::nodes::NodesPane;
use super::trees::TreesPane;
use super::ways::WaysPane;
use crate::corpus::Span;
use crate::explain::LevelNode;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, attempt, command};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{CellWays, SentenceDetail, View, Workbench};

/// The lines under the grid that the selected cell's ways get before the legend gets any.
const LINES_FOR_WAYS: usize = 4;
/// A pane this high has enough cells in sight, however long the sentence is.
const AMPLE_HEIGHT: usize = 26;

/// How the inside of the pane is shared out, from the bottom up.
struct ChartLayout {
    /// The lines of the legend, of which the last stands in the border. The most telling marks come first.
    legend: Vec<Line<'static>>,
    items_height: usize,
    grid_height: usize,
}

impl ChartLayout {
    fn new(marks: &CellMarks, has_overview: bool, length: usize, width: usize, height: usize) -> Self {
        let mut legend = text::wrap(span(" ", theme::PLAIN), marks.legend(has_overview), width);
        // Beyond its line in the border, the legend gets only what the cells leave. The help has all of it.
        let spare = height.saturating_sub((length + 1 + LINES_FOR_WAYS).min(AMPLE_HEIGHT));
        legend.truncate(1 + spare);
        let left = height.saturating_sub(legend.len() - 1);
        let items_height = if left < 7 { 0 } else { left.saturating_sub(length + 1).max(left / 4).clamp(2, 12) };
        Self { legend, items_height, grid_height: left.saturating_sub(items_height) }
    }
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 2] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        command("ways", &["Enter"], "List every way in which the cell is built", "ways", App::focus::<WaysPane>),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Chart), commands: &[
        command("right", &["→", "l"], "Step a level forward", "step", |app| step(app, 1)),
        command("left", &["←", "h"], "Step a level back", "", |app| step(app, -1)),
        command("play", &["p"], "Play the levels, or stop", "", play),
        command("next-telling-level", &["}"], "Next level with a gold, best or close node", "", |app| step_to_node(app, 1)),
        command("previous-telling-level", &["{"], "Previous level with such a node", "", |app| step_to_node(app, -1)),
        attempt("best-through", &["b"], "Show the best tree with this cell or node", "", best_through),
    ] },
];

/// From this many columns on, a cell has room for the names of its categories. It never takes more than the second.
const NAMED_PITCH: usize = 4;
const WIDEST_PITCH: usize = 9;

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

/// Brings the chart into sight, unless the user sees the steps elsewhere: in a view that steps through words or
/// transitions, or in the zoomed nodes of the level.
fn reveal_steps(app: &mut App) {
    let has_own_steps = matches!(app.workbench.view(), View::Words | View::Arcs);
    let shows_only_nodes = app.focus.is_zoomed && app.focus.pane() == app.id::<NodesPane>();
    if !has_own_steps && !shows_only_nodes {
        app.reveal::<ChartPane>();
        // A change of view has let the cursor go, and a step starts from its new place.
        app.workbench.refresh();
    }
}

fn step(app: &mut App, by: isize) {
    reveal_steps(app);
    let is_focused = app.focus.pane() == app.id::<ChartPane>();
    advance(&mut app.workbench, by, !is_focused);
}

fn step_to_node(app: &mut App, by: isize) {
    reveal_steps(app);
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
    reveal_steps(app);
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
        Placement::new("Chart", &[View::Chart], PaneBand::Upper, 28).about(&[Topic::Chart])
    }

    fn share(&self, workbench: &Workbench) -> u16 {
        // The cells of a plain grammar say little without their names, so they ask for the room.
        let pitch = if workbench.has_roles() { 1 } else { NAMED_PITCH };
        let most = if workbench.has_roles() { 34 } else { 56 };
        workbench.selected_sentence().map_or(28, |sentence| (14 + pitch * sentence.len()).clamp(28, most) as u16)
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
        let ways = workbench.cell_ways(&reading);
        canvas.put_all(below, cell::cell_lines(&reading, ways.as_ref(), width, items_height));
        let mut lit = Vec::new();
        if workbench.lights_children() {
            lit.extend(ways.iter().filter_map(CellWays::way).flat_map(|way| &way.children).map(|&(_, child)| child));
        }
        if let Some(overview) = overview {
            let own = (overview.width() as u16).min(grid.width);
            let lists = detail.gold().into_iter().flatten().chain(&detail.explanation.predicted);
            let keys: Vec<usize> = lists.filter_map(|list| Some(list.key?.start())).collect();
            overview.draw(canvas, Rect { width: own, ..grid }, &marks, cursor, &keys);
            grid = Rect { x: grid.x + own, width: grid.width - own, ..grid };
        }
        draw_close_up(canvas, grid, detail, &marks, cursor, &lit);
    }
}

/// Draws the cells around the cursor, each with its own glyph, and with its categories if all cells have room for some.
/// The `lit` cells stand out.
fn draw_close_up(
    canvas: &mut Canvas,
    grid: Rect,
    detail: &SentenceDetail,
    marks: &CellMarks,
    cursor: Span,
    lit: &[Span],
) {
    let sentence = detail.sentence();
    let level = cursor.len();
    let length = sentence.len();
    let [ruler, rows] = split_top(grid, usize::from(grid.height > 4));
    let digits = length.to_string().len();
    let longest = sentence.tokens.iter().map(|word| text::width(word)).max().unwrap_or(0);
    let label_width = digits + 2 + longest.min((usize::from(grid.width) / 5).clamp(5, 16));
    let room = usize::from(grid.width).saturating_sub(label_width);
    let pitch = match room / length {
        share @ NAMED_PITCH.. => share.min(WIDEST_PITCH),
        share if share >= 2 || room >= 60 => 2,
        _ => 1,
    };
    let first_row = canvas.scroll.down.scroll_to(rows.height.into(), length, Some(cursor.start()));
    let first_level = 1 + canvas.scroll.across.scroll_to(room / pitch, length.min(level + 3), Some(level - 1));
    let levels = (first_level..=length).take(room / pitch);
    let x = |column: usize| grid.x + (label_width + (column - first_level) * pitch) as u16;

    canvas.put(ruler, line(format!("{:>1$}", "length ", label_width), theme::FAINT));
    let is_ticked = |&column: &usize| {
        column == level
            || pitch >= NAMED_PITCH
            || (column == 1 || column % 5 == 0) && column.abs_diff(level) * pitch > digits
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
            let names = if pitch >= NAMED_PITCH && cell.len() <= level { marks.names(cell) } else { String::new() };
            let style = match cell {
                _ if cell == cursor => style.patch(theme::SELECTED),
                _ if lit.contains(&cell) => theme::KEY.patch(theme::SELECTED).patch(theme::UNDERLINED),
                _ => style,
            };
            // A shade says less than a name, whose colour says the same.
            let is_shade = matches!(marks.of(cell, level), CellMark::Rival(_) | CellMark::InTree | CellMark::Hopeless);
            let mark = if is_shade && !names.is_empty() && pitch < NAMED_PITCH + 2 { "" } else { mark };
            canvas.put(place, line(text::fit(&format!("{mark}{names}"), (pitch - 1).max(1)), style));
            canvas.add_target(place, ClickTarget::Cell(cell));
        }
    }
    canvas.scroll_bar(rows, first_row, length);
}
