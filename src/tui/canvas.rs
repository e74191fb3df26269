//! What a pane draws on. Drawing changes no state but how far a pane is scrolled.

use std::cell::Cell;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Color;
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Clear, Widget};

use super::keymap::Keymap;
use super::text::{self, span};
use super::theme;
use crate::annotate::Handle;
use crate::corpus::Span;
use crate::workbench::Workbench;

/// What a click means to the pane or overlay that it lands in.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum ClickTarget {
    Line(usize),
    /// A line of the pane's second list, such as the causes under the sentences.
    Aside(usize),
    Cell(Span),
    Token(usize),
    /// A bracket that can be moved.
    Edge(Handle),
    /// A line of text, scrolled sideways by `skipped` columns.
    Text {
        row: usize,
        skipped: usize,
    },
    /// A click here runs the command of this name.
    Command(&'static str),
    /// Marks a pane that has more than it shows.
    Overflow,
}

/// The first line or column in sight. Only drawing knows how far one can scroll.
#[derive(Default)]
pub struct Offset(Cell<usize>);

impl Offset {
    pub fn nudge(&self, by: isize) {
        self.0.update(|offset| offset.saturating_add_signed(by));
    }

    /// Scrolls as little as shows `cursor` with some context, where `room` of `total` lines fit. Returns the new
    /// offset.
    pub fn scroll_to(&self, room: usize, total: usize, cursor: Option<usize>) -> usize {
        let mut offset = self.0.get();
        if let Some(cursor) = cursor {
            let context = (room.saturating_sub(1) / 3).min(3);
            offset = offset.min(cursor.saturating_sub(context)).max((cursor + context + 1).saturating_sub(room));
        }
        self.0.set(offset.min(total.saturating_sub(room)));
        self.0.get()
    }
}

/// How far a pane or an overlay is scrolled in each direction.
#[derive(Default)]
pub struct Scroll {
    pub down: Offset,
    pub across: Offset,
}

/// A frame in the making. It is lent to each pane in turn, with that pane's name, focus and scroll offsets.
pub struct Canvas<'a> {
    pub workbench: &'a Workbench,
    pub keymap: &'a Keymap,
    pub buffer: &'a mut Buffer,
    /// The name of the pane that is being drawn.
    pub name: &'static str,
    pub is_focused: bool,
    /// Whether the focused pane takes letters as text, so that no other pane's keys work.
    pub is_typing: bool,
    pub scroll: &'a Scroll,
    /// What a click means in each area. Later ones lie on top.
    pub targets: Vec<(Rect, ClickTarget)>,
    /// Where the terminal's cursor is to stand, if it shows.
    pub cursor: Option<Position>,
}

/// One line of a list whose entries may have several.
struct EntryLine {
    entry: usize,
    is_first: bool,
    line: Line<'static>,
}

/// One line of an area; empty if the area has no such line.
pub fn line_of(area: Rect, line: usize) -> Rect {
    let y = area.y.saturating_add(u16::try_from(line).unwrap_or(u16::MAX));
    Rect { y, height: 1, ..area }.intersection(area)
}

/// An area without its last `lines` lines, and those lines.
pub fn split_bottom(area: Rect, lines: usize) -> [Rect; 2] {
    let height = area.height.saturating_sub(u16::try_from(lines).unwrap_or(u16::MAX));
    [Rect { height, ..area }, Rect { y: area.y + height, height: area.height - height, ..area }]
}

/// An area's first `lines` lines, and the rest.
pub fn split_top(area: Rect, lines: usize) -> [Rect; 2] {
    split_bottom(area, usize::from(area.height).saturating_sub(lines))
}

impl Canvas<'_> {
    pub fn add_target(&mut self, area: Rect, target: ClickTarget) {
        self.targets.push((area, target));
    }

    /// Draws a line at the top of `area`, cut to its width.
    pub fn put(&mut self, area: Rect, line: Line) {
        let area = line_of(area, 0).intersection(self.buffer.area);
        if area.is_empty() {
            return;
        }
        let line = text::clipped(line, area.width.into());
        let is_aligned = line.alignment.is_some();
        if is_aligned || line.spans.iter().all(|part| part.content.is_ascii()) {
            return line.render(area, self.buffer);
        }
        // ratatui would measure each span as a whole, and so draw the next one over its last letter.
        self.buffer.set_style(area, line.style);
        let mut x = area.x;
        for part in &line.spans {
            for (symbol, width) in text::cells(&part.content).filter(|&(_, width)| width > 0) {
                let end = x.saturating_add(width as u16);
                if end > area.right() {
                    return;
                }
                self.buffer[(x, area.y)].set_symbol(symbol).set_style(part.style);
                for hidden in x + 1..end {
                    self.buffer[(hidden, area.y)].reset();
                }
                x = end;
            }
        }
    }

    pub fn put_all<'l>(&mut self, area: Rect, lines: impl IntoIterator<Item = Line<'l>>) {
        for (index, line) in lines.into_iter().take(area.height.into()).enumerate() {
            self.put(line_of(area, index), line);
        }
    }

    /// Draws a pane's border, heavy if it has the focus, and returns the inside. `about` follows the
    /// pane's name, and `foot` stands in the lower border, with its commands spelt as keys.
    pub fn border(&mut self, area: Rect, about: &str, mut foot: Line) -> Rect {
        if self.is_typing && !self.is_focused {
            foot.spans.retain(|part| !part.content.contains('⟨'));
        }
        for part in &mut foot.spans {
            part.content = self.keymap.spell(&part.content).into();
        }
        let (kind, style) =
            if self.is_focused { (BorderType::Thick, theme::ACCENT) } else { (BorderType::Rounded, theme::FAINT) };
        let (name, about) = if self.name.is_empty() { (about, "") } else { (self.name, about) };
        let about = if about.is_empty() { String::new() } else { format!("· {about} ") };
        let title = Line::from(vec![span(format!(" {name} "), theme::BOLD), span(about, theme::PLAIN)]);
        let block = Block::bordered().border_type(kind).border_style(style);
        let inside = block.inner(area);
        block.render(area, self.buffer);
        let edge = Rect { x: inside.x, width: inside.width, ..area };
        for (line, y) in [(title, 0), (foot, usize::from(area.height).saturating_sub(1))] {
            let line = text::clipped(line, inside.width.into());
            let place = Rect { width: (text::width_of(&line.spans) as u16).min(inside.width), ..line_of(edge, y) };
            self.buffer.set_style(place, theme::PLAIN.fg(Color::Reset));
            self.put(place, line);
        }
        inside
    }

    /// Scrolls through `total` lines, making only those in sight. The selected one is marked.
    pub fn list(
        &mut self,
        area: Rect,
        total: usize,
        selected: Option<usize>,
        mut line: impl FnMut(usize) -> Line<'static>,
    ) {
        let room = usize::from(area.height);
        let first = self.scroll.down.scroll_to(room, total, selected);
        for (y, index) in (first..total).take(room).enumerate() {
            self.put_listed(line_of(area, y), line(index), index, Some(index) == selected, true);
        }
        self.scroll_bar(area, first, total);
    }

    /// Scrolls through entries of several lines each. The selected one is marked.
    pub fn entries(&mut self, area: Rect, entries: Vec<Vec<Line<'static>>>, selected: Option<usize>) {
        let mut lines = Vec::new();
        for (entry, own) in entries.into_iter().enumerate() {
            lines.extend(own.into_iter().enumerate().map(|(number, line)| EntryLine {
                entry,
                is_first: number == 0,
                line,
            }));
        }
        let room = usize::from(area.height);
        let total = lines.len();
        let is_selected = |line: &EntryLine| Some(line.entry) == selected;
        // Scrolling to the entry's end and then to its start shows as much of it as fits.
        self.scroll.down.scroll_to(room, total, lines.iter().rposition(is_selected));
        let first = self.scroll.down.scroll_to(room, total, lines.iter().position(is_selected));
        for (y, EntryLine { entry, is_first, line }) in lines.into_iter().skip(first).take(room).enumerate() {
            self.put_listed(line_of(area, y), line, entry, Some(entry) == selected, is_first);
        }
        self.scroll_bar(area, first, total);
    }

    /// Draws one line of a list's entry, after a column for the pointer. Only an entry's first line gets the pointer.
    fn put_listed(&mut self, area: Rect, mut line: Line, entry: usize, is_selected: bool, is_first: bool) {
        let has_pointer = is_selected && is_first;
        line.spans.insert(0, span(if has_pointer { "▶" } else { " " }, theme::ACCENT));
        self.put(area, line);
        if is_selected {
            let style = if self.is_focused && has_pointer { theme::SELECTED.fg(Color::Reset) } else { theme::BOLD };
            self.buffer.set_style(area, style);
        }
        self.add_target(area, ClickTarget::Line(entry));
    }

    /// Draws lines without a selection, which the arrow keys scroll.
    pub fn page(&mut self, area: Rect, lines: Vec<Line>) {
        let total = lines.len();
        let first = self.scroll.down.scroll_to(area.height.into(), total, None);
        self.put_all(area, lines.into_iter().skip(first));
        self.scroll_bar(area, first, total);
    }

    /// Draws a scroll bar on the border to the right of `area`, if there is more than it shows.
    pub fn scroll_bar(&mut self, area: Rect, first: usize, total: usize) {
        let room = usize::from(area.height);
        if total > room && room > 0 {
            let length = (room * room / total).max(1);
            let top = (first * (room - length)).div_ceil(total - room);
            for y in (top..top + length).map(|y| area.y + y as u16) {
                if let Some(cell) = self.buffer.cell_mut((area.right(), y)) {
                    cell.set_symbol("▐");
                }
            }
        }
    }

    /// Draws a box in the middle of the screen, and returns its inside, which has the given size if that fits.
    pub fn window(&mut self, screen: Rect, title: &str, width: usize, height: usize) -> Rect {
        let size = |wanted: usize, room: u16| (wanted + 2).min(room.into()) as u16;
        let width = size(width, screen.width);
        let height = size(height, screen.height);
        let area = Rect {
            x: screen.x + (screen.width - width) / 2,
            y: screen.y + (screen.height - height) / 3,
            width,
            height,
        };
        let block = Block::bordered()
            .border_type(BorderType::Thick)
            .border_style(theme::ACCENT)
            .title(span(format!(" {title} "), theme::BOLD));
        let inside = block.inner(area);
        // A wide character that starts just outside would reach into the border.
        for y in area.top()..area.bottom() {
            if let Some(x) = area.x.checked_sub(1)
                && let Some(cell) = self.buffer.cell_mut((x, y))
                && text::width(cell.symbol()) > 1
            {
                cell.set_symbol(" ");
            }
        }
        Clear.render(area, self.buffer);
        block.render(area, self.buffer);
        self.cursor = None;
        inside
    }

    /// A remark in an otherwise empty pane, with its commands spelt as keys.
    pub fn remark(&mut self, area: Rect, remark: &str) {
        self.put_all(area, text::paragraph(" ", &self.keymap.spell(remark), theme::FAINT, area.width.into()));
    }
}
