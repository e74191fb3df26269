//! One frame: header, panes, footer and overlay.

use ratatui::Frame;
use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::{Constraint, Layout};
use ratatui::style::Color;

use super::app::App;
use super::canvas::Canvas;
use super::{footer, header};

/// A terminal that knows right-to-left scripts would swap such words across a whole line, and so across panes.
/// An invisible left-to-right mark after each word confines that to the word's own columns.
fn keep_words_in_place(buffer: &mut Buffer) {
    let is_right_to_left =
        |cell: &Cell| !cell.symbol().is_ascii() && cell.symbol().starts_with(crate::text::is_right_to_left);
    for row in buffer.content.chunks_mut(buffer.area.width.max(1).into()) {
        for column in 0..row.len() {
            if is_right_to_left(&row[column]) && !row.get(column + 1).is_some_and(is_right_to_left) {
                let marked = format!("{}\u{200e}", row[column].symbol());
                row[column].set_symbol(&marked);
            }
        }
    }
}

impl App {
    pub fn draw(&mut self, frame: &mut Frame) {
        let screen = frame.area();
        let workbench = &self.workbench;
        let banner = footer::banner(self, screen.width.into());
        let alerts = header::alerts(workbench, &self.keymap, screen.width.into());
        let heights = [
            Constraint::Length(1),
            Constraint::Length((alerts.len() as u16).min(screen.height / 5)),
            Constraint::Fill(1),
            Constraint::Length((banner.len() as u16).min(screen.height / 5)),
            Constraint::Length(1),
        ];
        let [top, alert_area, body, banner_area, bottom] = Layout::vertical(heights).areas(screen);
        let in_view = self.in_view();
        let middle = in_view.iter().map(|(id, _)| self.slots[id.0].pane.height(workbench, body.width.into())).sum();
        let scroll = &self.overlay_scroll;
        let buffer = frame.buffer_mut();
        let mut canvas = Canvas {
            workbench,
            keymap: &self.keymap,
            buffer,
            name: "",
            is_focused: false,
            is_typing: self.focused().pane.is_typing(),
            scroll,
            targets: Vec::new(),
            cursor: None,
        };
        let mut drawn = vec![(None, Vec::new()); self.slots.len()];
        for (id, area) in self.focus.arrange(&in_view, |id| self.slots[id.0].pane.share(workbench), middle, body) {
            let slot = &self.slots[id.0];
            canvas.name = slot.placement.name;
            canvas.is_focused = id == self.focus.pane();
            canvas.scroll = &slot.scroll;
            slot.pane.draw(&mut canvas, area);
            drawn[id.0] = (Some(area), std::mem::take(&mut canvas.targets));
        }
        header::draw(&mut canvas, top);
        canvas.put_all(alert_area, alerts);
        canvas.put_all(banner_area, banner);
        footer::draw(&mut canvas, self, screen, bottom);
        if let Some(overlay) = &self.overlay {
            canvas.scroll = scroll;
            canvas.targets.clear();
            overlay.draw(&mut canvas, screen);
        }
        let Canvas { targets, cursor, buffer, .. } = canvas;
        keep_words_in_place(buffer);
        if !self.has_colour {
            for cell in &mut buffer.content {
                cell.fg = Color::Reset;
                cell.bg = Color::Reset;
            }
        }
        if let Some(cursor) = cursor.filter(|&cursor| screen.contains(cursor)) {
            frame.set_cursor_position(cursor);
        }
        self.targets = targets;
        for (slot, (area, targets)) in self.slots.iter_mut().zip(drawn) {
            slot.area = area;
            slot.targets = targets;
        }
        self.workbench.end_frame();
    }
}
