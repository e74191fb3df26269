//! Draws a frame. Each pane has a file, and none changes the state.

mod arcs;
mod chart;
mod footer;
mod grammar;
mod header;
mod history;
mod nodes;
mod overlay;
mod pair;
mod sentence;
mod sentences;
mod suggestions;
mod text;
mod trees;
mod why;
mod words;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Position, Rect};
use ratatui::style::Color;
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Widget};

pub use self::grammar::editor_width;
use self::text::span;
use super::keymap::Action;
use super::layout::{self, Pane};
use super::{App, theme};

/// What a click means.
#[derive(Clone, PartialEq, Debug)]
pub enum Hit {
    Pane(Pane),
    Line(Pane, usize),
    Cell(crate::corpus::Span),
    /// A line of the editor, scrolled sideways by `skipped` columns.
    Text {
        row: usize,
        skipped: usize,
    },
    Choice(usize),
    Action(Action),
}

pub struct Canvas<'a> {
    app: &'a App,
    buffer: &'a mut Buffer,
    hits: Vec<(Rect, Hit)>,
    cursor: Option<Position>,
}

/// One line of an area; empty if the area has no such line.
fn line_of(area: Rect, line: usize) -> Rect {
    let y = area.y.saturating_add(u16::try_from(line).unwrap_or(u16::MAX));
    Rect { y, height: 1, ..area }.intersection(area)
}

/// An area without its last `lines` lines, and those lines.
fn split_bottom(area: Rect, lines: usize) -> [Rect; 2] {
    let height = area.height.saturating_sub(u16::try_from(lines).unwrap_or(u16::MAX));
    [Rect { height, ..area }, Rect { y: area.y + height, height: area.height - height, ..area }]
}

/// An area's first `lines` lines, and the rest.
fn split_top(area: Rect, lines: usize) -> [Rect; 2] {
    split_bottom(area, usize::from(area.height).saturating_sub(lines))
}

impl Canvas<'_> {
    fn put(&mut self, area: Rect, line: Line) {
        if !area.is_empty() {
            text::clipped(line, area.width.into()).render(area, self.buffer);
        }
    }

    fn put_all<'l>(&mut self, area: Rect, lines: impl IntoIterator<Item = Line<'l>>) {
        lines
            .into_iter()
            .take(area.height.into())
            .enumerate()
            .for_each(|(index, line)| self.put(line_of(area, index), line));
    }

    /// Draws a pane's border, heavy if it has the focus, and returns the inside. `about` follows the
    /// pane's name, and `foot` stands in the lower border.
    fn pane(&mut self, pane: Pane, area: Rect, about: &str, foot: Line) -> Rect {
        let (kind, style) = if self.app.focused() == pane {
            (BorderType::Thick, theme::ACCENT)
        } else {
            (BorderType::Rounded, theme::FAINT)
        };
        let about = if about.is_empty() { String::new() } else { format!("· {about} ") };
        let title = Line::from(vec![span(format!(" {pane:?} "), theme::BOLD), span(about, theme::PLAIN)]);
        let block = Block::bordered().border_type(kind).border_style(style);
        let inside = block.inner(area);
        block.render(area, self.buffer);
        let edge = Rect { x: inside.x, width: inside.width, ..area };
        for (line, y) in [(title, 0), (foot, usize::from(area.height).saturating_sub(1))] {
            let line = text::clipped(line, inside.width.into());
            let place = Rect { width: (line.width() as u16).min(inside.width), ..line_of(edge, y) };
            self.buffer.set_style(place, theme::PLAIN.fg(Color::Reset));
            self.put(place, line);
        }
        inside
    }

    /// Scrolls through `total` lines, making only those in sight. The selected one is marked.
    fn list(
        &mut self,
        pane: Pane,
        area: Rect,
        (total, selected): (usize, Option<usize>),
        mut line: impl FnMut(usize) -> Line<'static>,
    ) {
        let room = usize::from(area.height);
        let first = self.app.scrolls.settle(Some(pane), false, (room, total), selected);
        for (y, index) in (first..total).take(room).enumerate() {
            let (place, is_selected) = (line_of(area, y), Some(index) == selected);
            let mut line = line(index);
            line.spans.insert(0, span(if is_selected { "▶" } else { " " }, theme::ACCENT));
            self.put(place, line);
            if is_selected {
                self.buffer.set_style(
                    place,
                    if self.app.focused() == pane { theme::SELECTED.fg(Color::Reset) } else { theme::BOLD },
                );
            }
            self.hits.push((place, Hit::Line(pane, index)));
        }
        self.scroll_bar(area, first, total);
    }

    /// Lines without a selection, which the arrow keys scroll.
    fn page(&mut self, pane: Option<Pane>, area: Rect, lines: Vec<Line>) {
        let total = lines.len();
        let first = self.app.scrolls.settle(pane, false, (area.height.into(), total), None);
        self.put_all(area, lines.into_iter().skip(first));
        self.scroll_bar(area, first, total);
    }

    /// On the border to the right of `area`, if there is more than it shows.
    fn scroll_bar(&mut self, area: Rect, first: usize, total: usize) {
        let room = usize::from(area.height);
        if total > room && room > 0 {
            let length = (room * room / total).max(1);
            let top = (first * (room - length)).div_ceil(total - room);
            for y in (top..top + length).map(|y| area.y + y as u16) {
                self.buffer.cell_mut((area.right(), y)).map(|cell| cell.set_symbol("▐"));
            }
        }
    }

    /// A remark in an otherwise empty pane.
    fn remark(&mut self, area: Rect, remark: &str) {
        self.put_all(area, text::paragraph(" ", remark, theme::FAINT, area.width.into()));
    }
}

pub fn frame(app: &App, frame: &mut Frame) -> Vec<(Rect, Hit)> {
    let area = frame.area();
    let mut canvas = Canvas { app, buffer: frame.buffer_mut(), hits: Vec::new(), cursor: None };
    let banner = footer::banner(app, area.width.into());
    let alerts = header::alerts(&app.workbench, area.width.into());
    let heights = [
        Constraint::Length(1),
        Constraint::Length((alerts.len() as u16).min(area.height / 5)),
        Constraint::Fill(1),
        Constraint::Length((banner.len() as u16).min(area.height / 5)),
        Constraint::Length(1),
    ];
    let [top, alert_area, body, banner_area, bottom] = Layout::vertical(heights).areas(area);
    header::draw(&mut canvas, top);
    canvas.put_all(alert_area, alerts);
    let whole = sentence::lines(app, body.width.into());
    for (pane, area) in layout::arrange(app.workbench.view, &app.recent, app.is_zoomed, whole.len(), body) {
        canvas.hits.push((area, Hit::Pane(pane)));
        match pane {
            Pane::Sentences => sentences::draw(&mut canvas, area),
            Pane::Chart => chart::draw(&mut canvas, area),
            Pane::Nodes => nodes::draw(&mut canvas, area),
            Pane::Trees => trees::draw(&mut canvas, area),
            Pane::Sentence => sentence::draw(&mut canvas, area, whole.clone()),
            Pane::Grammar => grammar::draw(&mut canvas, area),
            Pane::Why => why::draw(&mut canvas, area),
            Pane::Suggestions => suggestions::draw(&mut canvas, area),
            Pane::Pair => pair::draw(&mut canvas, area),
            Pane::History => history::revisions(&mut canvas, area),
            Pane::Changes => history::changes(&mut canvas, area),
            Pane::Rules => history::rules(&mut canvas, area),
            Pane::Words => words::words(&mut canvas, area),
            Pane::Terms => words::terms(&mut canvas, area),
            Pane::Arcs => arcs::arcs(&mut canvas, area),
            Pane::Transitions => arcs::transitions(&mut canvas, area),
        }
    }
    canvas.put_all(banner_area, banner);
    footer::draw(&mut canvas, area, bottom);
    overlay::draw(&mut canvas, area);
    let Canvas { hits, cursor, buffer, .. } = canvas;
    if !app.has_colour {
        buffer.content.iter_mut().for_each(|cell| (cell.fg, cell.bg) = (Color::Reset, Color::Reset));
    }
    if let Some(cursor) = cursor.filter(|&cursor| area.contains(cursor)) {
        frame.set_cursor_position(cursor);
    }
    hits
}
