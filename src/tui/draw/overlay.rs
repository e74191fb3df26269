//! Pickers, the help, and pages of text.

use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Clear, Widget};

use super::text::{self, line, span};
use super::{Canvas, Hit, line_of, split_top};
use crate::tui::keymap::{Group, KEYMAP, Scope};
use crate::tui::overlay::{Overlay, Picker};
use crate::tui::theme;

const HELP_COLUMN: usize = 66;

const LEGEND: [(&str, &str); 8] = [
    ("✓ ≠ ✗ ○", "correct, mis-parsed, underivable, unannotated"),
    ("✎", "has a note or a tag"),
    ("★ ◆", "gold node: in the shown tree, not in it"),
    ("▲ ●", "other node: in the shown tree, not in it"),
    ("◇", "gold span with no gold node"),
    ("• ·", "other items: in the shown tree, not in it"),
    ("(+3 −1)", "sentences gained and lost by the last edit"),
    ("≈", "approximate: a budget cut the search"),
];

fn window(canvas: &mut Canvas, screen: Rect, title: &str, (width, height): (usize, usize)) -> Rect {
    let size = |wanted: usize, room: u16| (wanted + 2).min(room.into()) as u16;
    let (width, height) = (size(width, screen.width), size(height, screen.height));
    let area =
        Rect { x: screen.x + (screen.width - width) / 2, y: screen.y + (screen.height - height) / 3, width, height };
    let block = Block::bordered()
        .border_type(BorderType::Thick)
        .border_style(theme::ACCENT)
        .title(span(format!(" {title} "), theme::BOLD));
    let inside = block.inner(area);
    // A wide character that starts just outside would reach into the border.
    for y in area.top()..area.bottom() {
        let left = area.x.checked_sub(1).and_then(|x| canvas.buffer.cell_mut((x, y)));
        left.filter(|cell| text::width(cell.symbol()) > 1).map(|cell| cell.set_symbol(" "));
    }
    Clear.render(area, canvas.buffer);
    block.render(area, canvas.buffer);
    canvas.cursor = None;
    inside
}

fn picker(canvas: &mut Canvas, screen: Rect, picker: &Picker) {
    let choices = picker.matching();
    let [query, list] = split_top(window(canvas, screen, picker.title, (66, 15)), 1);
    canvas.put(
        query,
        Line::from(vec![
            span(" > ", theme::ACCENT),
            span(&picker.query, theme::BOLD),
            span(if picker.query.is_empty() { " type to narrow down" } else { "" }, theme::FAINT),
        ]),
    );
    canvas.cursor =
        Some(Position::new(query.x.saturating_add(3 + text::width(&picker.query).min(200) as u16), query.y));
    let first = canvas.app.scrolls.settle(None, false, (list.height.into(), choices.len()), Some(picker.cursor));
    for (y, (index, choice)) in choices.iter().enumerate().skip(first).take(list.height.into()).enumerate() {
        let (is_selected, room) =
            (index == picker.cursor, usize::from(list.width).saturating_sub(text::width(&choice.aside) + 4));
        let label = format!("{} {} ", if is_selected { "▶" } else { " " }, text::pad(&choice.label, room));
        let styles = if is_selected { [theme::SELECTED; 2] } else { [theme::PLAIN, theme::ACCENT] };
        canvas.put(
            line_of(list, y),
            Line::from(vec![span(label, styles[0]), span(format!("{} ", choice.aside), styles[1])]),
        );
        canvas.hits.push((line_of(list, y), Hit::Choice(index)));
    }
    canvas.scroll_bar(list, first, choices.len());
}

fn help(canvas: &mut Canvas, screen: Rect) {
    let entry = |keys: &str, title: &str| {
        Line::from(vec![
            span(format!("  {} ", text::pad(keys, 11)), theme::ACCENT),
            span(text::pad(title, HELP_COLUMN - 14), theme::PLAIN),
        ])
    };
    let heading = |title: &str| line(text::pad(&format!(" {title}"), HELP_COLUMN), theme::BOLD);
    let section = |group: &Group| {
        let keys = |keys: &[&str]| keys.iter().map(|key| key.replace("Ctrl-", "^")).collect::<Vec<_>>().join(" ");
        let entries = group.commands.iter().map(|command| {
            entry(&if command.keys.is_empty() { "by name (:)".into() } else { keys(command.keys) }, command.title)
        });
        [heading(group.title)].into_iter().chain(entries).collect::<Vec<_>>()
    };
    let (general, specific): (Vec<&Group>, Vec<&Group>) =
        KEYMAP.iter().partition(|group| group.scope == Scope::Anywhere);
    let legend = [heading("Marks")].into_iter().chain(LEGEND.iter().map(|(marks, meaning)| entry(marks, meaning)));
    let lines: Vec<Line> =
        general.into_iter().flat_map(section).chain(legend).chain(specific.into_iter().flat_map(section)).collect();
    let columns = (usize::from(screen.width).saturating_sub(2) / HELP_COLUMN).clamp(1, 3);
    let height = lines.len().div_ceil(columns);
    let rows = (0..height)
        .map(|row| Line::from_iter(lines.iter().skip(row).step_by(height).flat_map(|line| line.spans.clone())))
        .collect();
    let inside = window(canvas, screen, "Help · ↑↓ scroll, any other key closes", (columns * HELP_COLUMN, height));
    canvas.page(None, inside, rows);
}

pub fn draw(canvas: &mut Canvas, screen: Rect) {
    match &canvas.app.overlay {
        Some(Overlay::Picker(open)) => picker(canvas, screen, open),
        Some(Overlay::Help) => help(canvas, screen),
        Some(Overlay::Text(title, paragraphs)) => {
            let room = usize::from(screen.width).saturating_sub(4).min(120);
            let lines: Vec<Line> = paragraphs
                .iter()
                .take(2000)
                .flat_map(|paragraph| text::paragraph(" • ", paragraph, theme::PLAIN, room))
                .collect();
            let inside = window(canvas, screen, title, (room, lines.len()));
            canvas.page(None, inside, lines);
        }
        Some(Overlay::Prompt(_)) | None => {}
    }
}
