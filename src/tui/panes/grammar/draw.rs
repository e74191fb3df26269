//! The editor: highlighted lines, with each diagnostic under its place.

use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use unicode_width::UnicodeWidthChar;

use super::editor::Editor;
use crate::grammar::highlight::{self, Class};
use crate::grammar::{Diagnostic, Severity, Syntax};
use crate::text::plural;
use crate::tui::canvas::{Canvas, ClickTarget, line_of};
use crate::tui::text::{self, line, span};
use crate::tui::theme;

const TAB: &str = "    ";

/// The columns that a character takes in the editor.
pub fn editor_width(c: char) -> usize {
    if c == '\t' { TAB.len() } else { c.width().unwrap_or(1) }
}

fn columns(line: &str, characters: usize) -> usize {
    line.chars().take(characters).map(editor_width).sum()
}

fn colour(diagnostic: &Diagnostic) -> Style {
    if diagnostic.severity == Severity::Error { theme::BAD } else { theme::DOUBT }
}

/// The part of a line from column `skipped` on. `extra` styles each character by its number.
fn highlighted(
    source: &str,
    syntax: Syntax,
    (skipped, room): (usize, usize),
    extra: impl Fn(usize) -> Style,
) -> Vec<ratatui::text::Span<'static>> {
    let classes = highlight::line(source, syntax);
    let (mut spans, mut x) = (Vec::new(), 0);
    for (number, (at, c)) in source.char_indices().enumerate() {
        let class =
            classes.get(classes.partition_point(|(range, _)| range.end <= at)).filter(|(range, _)| range.contains(&at));
        let style = match class.map(|(_, class)| class) {
            Some(Class::Symbol) => theme::PLAIN,
            Some(Class::Word) => theme::WORD,
            Some(Class::Tag) => theme::KEY,
            Some(Class::Weight) => theme::DOUBT,
            Some(Class::Operator | Class::Field) => theme::ACCENT,
            Some(Class::Comment) | None => theme::FAINT,
        };
        let start = x;
        x += editor_width(c);
        if start > skipped + room {
            break;
        } else if x > skipped {
            let shown = if start < skipped || c == '\t' { " ".repeat(x - start.max(skipped)) } else { c.to_string() };
            spans.push(span(shown, style.patch(extra(number))));
        }
    }
    spans
}

pub fn draw(canvas: &mut Canvas, area: Rect, editor: &Editor, is_editing: bool) {
    let workbench = canvas.workbench;
    let ((row, column), lines, diagnostics) = (editor.cursor(), editor.lines(), workbench.draft().diagnostics());
    let rules = workbench.grammar().map(|grammar| plural(grammar.rules().len(), "rule")).unwrap_or_default();
    let foot = match diagnostics.first() {
        Some(first) => line(
            format!(
                " {}{first} ",
                if diagnostics.len() > 1 { format!("1 of {} · ", diagnostics.len()) } else { String::new() }
            ),
            colour(first),
        ),
        None => {
            line(if is_editing { format!(" {}:{} ", row + 1, column + 1) } else { " e edits ".into() }, theme::FAINT)
        }
    };
    let inside = canvas.border(area, &if is_editing { "editing".into() } else { rules }, foot);
    let gutter = lines.len().to_string().len() + 2;
    let (room, height) = (usize::from(inside.width).saturating_sub(gutter), usize::from(inside.height));
    let own = |row: usize| diagnostics.iter().filter(move |diagnostic| diagnostic.line == row + 1);

    // A diagnostic takes a line of its own, so rows are counted as they are shown.
    let mut flagged: Vec<usize> =
        diagnostics.iter().map(|diagnostic| diagnostic.line - 1).filter(|&row| row < lines.len()).collect();
    flagged.sort_unstable();
    flagged.dedup();
    let shown_at = |row: usize| row + flagged.partition_point(|&other| other < row);
    let total = shown_at(lines.len());
    if !is_editing && !canvas.is_focused && editor.is_untouched {
        // At first the rules are shown, and not the file's heading.
        canvas.scroll.down.nudge(isize::MAX);
    }
    let first = canvas.scroll.down.scroll_to(height, total, Some(shown_at(row)));
    let cursor_x = columns(&lines[row], column);
    // Indentation that every visible line has is not worth its columns.
    let visible = (first.saturating_sub(flagged.len())..lines.len())
        .filter(|&row| shown_at(row + 1) > first)
        .take_while(|&row| shown_at(row) < first + height);
    let is_too_wide = visible.clone().any(|row| columns(&lines[row], room + 1) > room);
    let indent = lines
        .iter()
        .take(200)
        .filter(|line| line.contains("->"))
        .map(|line| line.len() - line.trim_start_matches(' ').len())
        .min()
        .unwrap_or(0);
    let least = if is_too_wide {
        visible
            .clone()
            .filter(|&row| !lines[row].is_empty())
            .map(|row| lines[row].len() - lines[row].trim_start_matches(' ').len())
            .fold(indent, usize::min)
    } else {
        0
    };
    let skipped = if is_editing {
        least.min(cursor_x).max((cursor_x + 4).saturating_sub(room).next_multiple_of(8).min(cursor_x))
    } else {
        least
    };

    let syntax = Syntax::of(workbench.draft().text());
    for number in visible {
        let y = shown_at(number).checked_sub(first);
        let extra = |at: usize| {
            let is_selected = editor.selection().is_some_and(|(from, to)| (from..to).contains(&(number, at)));
            let fault = own(number).find(|fault| (fault.column - 1..fault.column - 1 + fault.length).contains(&at));
            fault.map_or(theme::PLAIN, |fault| colour(fault).patch(theme::UNDERLINED)).patch(if is_selected {
                theme::SELECTED
            } else {
                theme::PLAIN
            })
        };
        if let Some(place) = y.map(|y| line_of(inside, y)) {
            let is_current = number == row && (canvas.is_focused || !editor.is_untouched);
            let label = span(
                format!("{}{:>2$} ", if is_current { "▶" } else { " " }, number + 1, gutter - 2),
                if is_current { theme::ACCENT } else { theme::FAINT },
            );
            canvas.put(
                place,
                Line::from_iter([label].into_iter().chain(highlighted(&lines[number], syntax, (skipped, room), extra))),
            );
            let text_area = Rect { x: place.x + gutter as u16, ..place }.intersection(place);
            canvas.add_target(text_area, ClickTarget::Text { row: number, skipped });
            if is_editing && number == row && !text_area.is_empty() {
                canvas.cursor = Some(Position::new(text_area.x + (cursor_x - skipped).min(room) as u16, place.y));
            }
        }
        if let Some(fault) = own(number).next() {
            let x = columns(&lines[number], fault.column - 1).saturating_sub(skipped).min(room.saturating_sub(1));
            let remark =
                match (x + 2 + text::width(&fault.message) <= room, x.checked_sub(text::width(&fault.message) + 1)) {
                    (true, _) => format!("{}└ {}", " ".repeat(x), fault.message),
                    (false, Some(left)) => format!("{}{} ┘", " ".repeat(left), fault.message),
                    (false, None) => format!("└ {}", fault.message),
                };
            canvas.put(
                line_of(inside, shown_at(number) + 1 - first),
                line(format!("{}{remark}", " ".repeat(gutter)), colour(fault)),
            );
        }
    }
    canvas.scroll_bar(inside, first, total);
}
