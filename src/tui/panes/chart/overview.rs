//! The whole triangle of a long sentence in half blocks, with all its levels at any step.
//! A block stands for a square of cells.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::marks::{CellMark, CellMarks};
use crate::corpus::Span;
use crate::explain::Nearness;
use crate::tui::canvas::{Canvas, ClickTarget, line_of};
use crate::tui::text::line;
use crate::tui::theme;

/// The scale at which the triangle of a sentence of `length` tokens is drawn. A line of the screen has two rows of
/// blocks.
pub struct Overview {
    length: usize,
    /// The tokens that one block stands for, down and across.
    scale: usize,
}

impl Overview {
    /// The largest overview that fits, or `None` if it would be too small to read.
    pub fn within(length: usize, width: usize, height: usize) -> Option<Self> {
        let blocks = width.saturating_sub(2).min(2 * height);
        (blocks >= 6).then(|| Self { length, scale: length.div_ceil(blocks) })
    }

    /// The columns that it takes, with its marks for keys and a gap to the close-up.
    pub fn width(&self) -> usize {
        self.length.div_ceil(self.scale) + 2
    }

    /// The most telling cell of a block, or `None` outside the triangle.
    fn block(&self, marks: &CellMarks, row: usize, column: usize) -> Option<(CellMark, Span)> {
        let starts = row * self.scale..(row + 1) * self.scale;
        let ends = |start: usize| {
            (start + column * self.scale + 1..=self.length).take(self.scale).map(move |end| Span::new(start, end))
        };
        starts.flat_map(ends).map(|cell| (marks.of(cell, self.length), cell)).min()
    }

    /// `keys` are the first tokens of the keys, whose lines are marked.
    pub fn draw(&self, canvas: &mut Canvas, area: Rect, marks: &CellMarks, cursor: Span, keys: &[usize]) {
        let here = (cursor.start() / self.scale / 2, (cursor.len() - 1) / self.scale);
        let ink = |block: Option<(CellMark, Span)>| {
            block.filter(|(mark, _)| *mark < CellMark::Rival(Nearness(3))).and_then(|(mark, _)| mark.glyph().1.fg)
        };
        for y in 0..self.length.div_ceil(2 * self.scale) {
            let place = |x: usize| Rect { x: area.x + x as u16, width: 1, ..line_of(area, y) }.intersection(area);
            let has_key = keys.iter().any(|key| key / self.scale / 2 == y);
            canvas.put(
                place(0),
                if has_key { line("&", theme::KEY.patch(theme::BOLD)) } else { line(" ", theme::PLAIN) },
            );
            for column in 0..self.length.div_ceil(self.scale) {
                let [upper, lower] = [2 * y, 2 * y + 1].map(|row| self.block(marks, row, column));
                let Some((mark, cell)) = upper.into_iter().chain(lower).min() else { break };
                let (glyph, style) = match (ink(upper), ink(lower)) {
                    _ if (y, column) == here => ("+", mark.glyph().1.patch(theme::SELECTED)),
                    (Some(upper), Some(lower)) if upper != lower => ("▀", Style::new().fg(upper).bg(lower)),
                    (Some(both), Some(_)) => ("█", Style::new().fg(both)),
                    (Some(upper), None) => ("▀", Style::new().fg(upper)),
                    (None, Some(lower)) => ("▄", Style::new().fg(lower)),
                    (None, None) => CellMark::Hopeless.glyph(),
                };
                canvas.put(place(1 + column), line(glyph, style));
                canvas.add_target(place(1 + column), ClickTarget::Cell(cell));
            }
        }
    }
}
