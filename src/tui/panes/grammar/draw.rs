//! The editor: highlighted lines, with each diagnostic under its place.

use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use unicode_width::UnicodeWidthChar;

use super::editor::Editor;
use crate::grammar::highlight::{self, SyntaxClass};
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

/// The columns that the first `characters` of a line take.
fn columns(line: &str, characters: usize) -> usize {
    line.chars().take(characters).map(editor_width).sum()
}

fn colour(diagnostic: &Diagnostic) -> Style {
    if diagnostic.severity == Severity::Error { theme::BAD } else { theme::DOUBT }
}

/// The `room` columns of a line from column `skipped` on. `extra` styles each character by its number.
fn highlighted(
    source: &str,
    syntax: Syntax,
    skipped: usize,
    room: usize,
    extra: impl Fn(usize) -> Style,
) -> Vec<ratatui::text::Span<'static>> {
    let classes = highlight::line(source, syntax);
    let mut spans = Vec::new();
    let mut x = 0;
    for (number, (at, c)) in source.char_indices().enumerate() {
        let class =
            classes.get(classes.partition_point(|(range, _)| range.end <= at)).filter(|(range, _)| range.contains(&at));
        let style = match class.map(|(_, class)| class) {
            Some(SyntaxClass::Symbol) => theme::PLAIN,
            Some(SyntaxClass::Word) => theme::WORD,
            Some(SyntaxClass::Tag) => theme::KEY,
            Some(SyntaxClass::Weight) => theme::DOUBT,
            Some(SyntaxClass::Operator | SyntaxClass::Field) => theme::ACCENT,
            Some(SyntaxClass::Comment) | None => theme::FAINT,
        };
        let start = x;
        x += editor_width(c);
        if start > skipped + room {
            break;
        }
        if x > skipped {
            let shown = if start < skipped || c == '\t' { " ".repeat(x - start.max(skipped)) } else { c.to_string() };
            spans.push(span(shown, style.patch(extra(number))));
        }
    }
    spans
}

/// The text in the lower border: the first diagnostic, or else the cursor's position or how to start editing.
fn foot(diagnostics: &[Diagnostic], editor: &Editor, is_editing: bool) -> Line<'static> {
    let (row, column) = editor.cursor();
    match diagnostics {
        [] if is_editing => line(format!(" {}:{} ", row + 1, column + 1), theme::FAINT),
        [] => line(" ⟨edit⟩ edits ", theme::FAINT),
        [only] => line(format!(" {only} "), colour(only)),
        [first, ..] => line(format!(" 1 of {} · {first} ", diagnostics.len()), colour(first)),
    }
}

/// The rows of the text that have a diagnostic, in order.
fn flagged_rows(diagnostics: &[Diagnostic], row_count: usize) -> Vec<usize> {
    let mut rows: Vec<usize> =
        diagnostics.iter().map(|diagnostic| diagnostic.line - 1).filter(|&row| row < row_count).collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// The indentation that the rules and all visible lines share. It is left out if a visible line would not fit with it.
fn indent_to_skip(lines: &[String], visible: &[usize], room: usize) -> usize {
    if visible.iter().all(|&row| columns(&lines[row], room + 1) <= room) {
        return 0;
    }
    let indent = |line: &String| line.len() - line.trim_start_matches(' ').len();
    let of_rules = lines.iter().take(200).filter(|line| line.contains("->")).map(indent).min().unwrap_or(0);
    visible.iter().map(|&row| &lines[row]).filter(|line| !line.is_empty()).map(indent).fold(of_rules, usize::min)
}

/// A diagnostic's message with a hook that points at column `x`, from the side on which the message fits.
fn pointing_at(x: usize, message: &str, room: usize) -> String {
    let width = text::width(message);
    if x + 2 + width <= room {
        format!("{}└ {message}", " ".repeat(x))
    } else if let Some(left) = x.checked_sub(width + 1) {
        format!("{}{message} ┘", " ".repeat(left))
    } else {
        format!("└ {message}")
    }
}

pub fn draw(canvas: &mut Canvas, area: Rect, editor: &Editor, is_editing: bool) {
    let workbench = canvas.workbench;
    let (cursor_row, cursor_column) = editor.cursor();
    let lines = editor.lines();
    let diagnostics = workbench.draft().diagnostics();
    let rules = workbench.grammar().map(|grammar| plural(grammar.rules().len(), "rule")).unwrap_or_default();
    let about = if is_editing { "editing" } else { &rules };
    let inside = canvas.border(area, about, foot(diagnostics, editor, is_editing));
    let gutter = lines.len().to_string().len() + 2;
    let room = usize::from(inside.width).saturating_sub(gutter);
    let height = usize::from(inside.height);

    // A diagnostic takes a line of its own, so rows are counted as they are shown.
    let flagged = flagged_rows(diagnostics, lines.len());
    let shown_at = |row: usize| row + flagged.partition_point(|&other| other < row);
    let total = shown_at(lines.len());
    if !is_editing && !canvas.is_focused && editor.is_untouched {
        // At first the rules are shown, and not the file's heading.
        canvas.scroll.down.nudge(isize::MAX);
    }
    let first = canvas.scroll.down.scroll_to(height, total, Some(shown_at(cursor_row)));
    let visible: Vec<usize> = (first.saturating_sub(flagged.len())..lines.len())
        .filter(|&row| shown_at(row + 1) > first)
        .take_while(|&row| shown_at(row) < first + height)
        .collect();
    let cursor_x = columns(&lines[cursor_row], cursor_column);
    let mut skipped = indent_to_skip(lines, &visible, room);
    if is_editing {
        // The text moves sideways eight columns at a time, and keeps four in sight after the cursor.
        let for_cursor = (cursor_x + 4).saturating_sub(room).next_multiple_of(8);
        skipped = skipped.max(for_cursor).min(cursor_x);
    }

    let syntax = Syntax::of(workbench.draft().text());
    for row in visible {
        let faults = || diagnostics.iter().filter(|diagnostic| diagnostic.line == row + 1);
        let extra = |at: usize| {
            let is_selected = editor.selection().is_some_and(|(from, to)| (from..to).contains(&(row, at)));
            let fault = faults().find(|fault| (fault.column - 1..fault.column - 1 + fault.length).contains(&at));
            let style = fault.map_or(theme::PLAIN, |fault| colour(fault).patch(theme::UNDERLINED));
            if is_selected { style.patch(theme::SELECTED) } else { style }
        };
        // The top line may be the diagnostic of a row that is itself out of sight.
        if let Some(y) = shown_at(row).checked_sub(first) {
            let place = line_of(inside, y);
            let is_current = row == cursor_row && (canvas.is_focused || !editor.is_untouched);
            let (pointer, style) = if is_current { ("▶", theme::ACCENT) } else { (" ", theme::FAINT) };
            let mut spans = vec![span(format!("{pointer}{:>1$} ", row + 1, gutter - 2), style)];
            spans.extend(highlighted(&lines[row], syntax, skipped, room, extra));
            canvas.put(place, Line::from(spans));
            let text_area = Rect { x: place.x + gutter as u16, ..place }.intersection(place);
            canvas.add_target(text_area, ClickTarget::Text { row, skipped });
            if is_editing && row == cursor_row && !text_area.is_empty() {
                canvas.cursor = Some(Position::new(text_area.x + (cursor_x - skipped).min(room) as u16, place.y));
            }
        }
        if let Some(fault) = faults().next() {
            let x = columns(&lines[row], fault.column - 1).saturating_sub(skipped).min(room.saturating_sub(1));
            let remark = format!("{}{}", " ".repeat(gutter), pointing_at(x, &fault.message, room));
            canvas.put(line_of(inside, shown_at(row) + 1 - first), line(remark, colour(fault)));
        }
    }
    canvas.scroll_bar(inside, first, total);
}
