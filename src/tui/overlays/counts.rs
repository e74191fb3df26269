//! The counts of the listed sentences' errors, as their export would have them.

use crossterm::event::KeyEvent;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::page::scroll_by_key;
use crate::export::CountTable;
use crate::tui::app::{App, Overlay};
use crate::tui::canvas::Canvas;
use crate::tui::text::{self, line, span};
use crate::tui::theme;

/// A longer head of a column is cut.
const WIDEST_COLUMN: usize = 20;

/// A table in lines of `room` columns. Where its columns do not fit side by side, it goes on below.
fn table_lines(table: &CountTable, room: usize) -> Vec<Line<'static>> {
    let causes = table.rows.iter().map(|row| text::width(&row.cause)).max().unwrap_or(0).min(room / 2) + 1;
    let width = |column: usize| text::width(&table.columns[column]).clamp(4, WIDEST_COLUMN) + 2;
    let mut lines = vec![Line::default(), line(format!(" {}", table.title), theme::BOLD)];
    let mut used = room;
    for (column, head) in table.columns.iter().enumerate() {
        if used + width(column) > room {
            lines.push(line(" ".repeat(causes + 1), theme::PLAIN));
            lines
                .extend(table.rows.iter().map(|row| line(format!(" {}", text::pad(&row.cause, causes)), theme::PLAIN)));
            used = causes + 1;
        }
        let to_right = |words: String| " ".repeat(width(column).saturating_sub(text::width(&words))) + &words;
        let top = lines.len() - table.rows.len() - 1;
        lines[top].push_span(span(to_right(text::fit(head, WIDEST_COLUMN)), theme::ACCENT));
        for (line, row) in lines[top + 1..].iter_mut().zip(&table.rows) {
            let count = row.counts[column];
            line.push_span(span(to_right(count.to_string()), if count == 0 { theme::FAINT } else { theme::PLAIN }));
        }
        used += width(column);
    }
    lines
}

pub struct CountsPage;

impl Overlay for CountsPage {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let room = usize::from(screen.width).saturating_sub(4).min(120);
        let mut lines = text::paragraph(" ", &canvas.workbench.provenance().to_string(), theme::FAINT, room);
        match canvas.workbench.error_counts() {
            Ok(Some(counts)) => {
                lines.extend(text::paragraph(" ", &counts.explanation, theme::PLAIN, room));
                lines.extend(counts.tables.iter().flat_map(|table| table_lines(table, room)));
            }
            Ok(None) => lines.push(line(" Counting…", theme::FAINT)),
            Err(error) => lines.extend(text::paragraph(" ", &error.to_string(), theme::DOUBT, room)),
        }
        let inside = canvas.window(screen, "Errors of the listed sentences", room, lines.len());
        canvas.page(inside, lines);
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        scroll_by_key(app, key)
    }
}
