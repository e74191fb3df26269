//! The bottom of the screen: the tour or the welcome, the key bar, messages and prompts.

use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Clear, Widget};

use super::text::{self, span};
use super::{Canvas, Hit, split_bottom};
use crate::tui::keymap::{Action, Command};
use crate::tui::overlay::{Overlay, Prompt};
use crate::tui::{App, theme};

const WELCOME: &str = "This is a small model-labelled sample. For a real treebank, run `conjunct fetch genia` and \
    then `conjunct genia:dev`. `conjunct --session tour` shows you around.";

/// Text in which what stands between backticks is to be typed.
fn with_commands(label: String, text: &str, room: usize) -> Vec<Line<'static>> {
    let mut is_command = false;
    let word = |word: &str| {
        let parts = word.split('`').enumerate().map(|(index, part)| {
            is_command ^= index > 0;
            span(part, if is_command { theme::ACCENT.patch(theme::BOLD) } else { theme::PLAIN })
        });
        parts.collect::<Vec<_>>()
    };
    text::wrap(span(label, theme::ACCENT.patch(theme::BOLD)), text.split_whitespace().map(word), room.saturating_sub(1))
}

pub fn banner(app: &App, room: usize) -> Vec<Line<'static>> {
    let workbench = &app.workbench;
    match workbench.tour_step {
        Some(step) => {
            let next = if step + 1 < workbench.tour.len() { "goes on" } else { "ends the tour" };
            with_commands(
                format!(" Tour {}/{} ", step + 1, workbench.tour.len()),
                &format!("{} (`.`\u{a0}{next})", workbench.tour[step].text),
                room,
            )
        }
        None if app.is_welcoming => with_commands(" Welcome ".into(), WELCOME, room),
        None => Vec::new(),
    }
}

fn key_bar(canvas: &mut Canvas, area: Rect) {
    let app = canvas.app;
    let mut shown: Vec<&Command> = Vec::new();
    for command in app.commands().filter(|command| !command.hint.is_empty()) {
        shown.extend((!shown.iter().any(|earlier| earlier.keys[0] == command.keys[0])).then_some(command));
    }
    let key = |command: &Command| if command.action == Action::Step(1) { "←→" } else { command.keys[0] };
    let width = |command: &Command| text::width(key(command)) + text::width(command.hint) + 3;
    // Help and quit stay, whatever else has to go.
    while shown.iter().map(|command| width(command)).sum::<usize>() > usize::from(area.width) + 1 {
        let Some(last) = shown.iter().rposition(|command| !matches!(command.action, Action::Help | Action::Quit))
        else {
            break;
        };
        shown.remove(last);
    }
    let mut x = area.x;
    for command in shown {
        let place = Rect { x, width: width(command) as u16, ..area }.intersection(area);
        canvas.put(
            place,
            Line::from(vec![
                span(format!(" {}", key(command)), theme::ACCENT.patch(theme::BOLD)),
                span(format!(" {}", command.hint), theme::PLAIN),
            ]),
        );
        canvas.hits.push((place, Hit::Action(command.action.clone())));
        x = x.saturating_add(place.width);
    }
}

fn prompt(canvas: &mut Canvas, prompt: &Prompt, area: Rect) {
    let (question, advice) = prompt.wording();
    let label = span(
        format!(" {question}: "),
        if prompt.is_confirming { theme::DOUBT } else { theme::ACCENT }.patch(theme::BOLD),
    );
    let room = usize::from(area.width).saturating_sub(label.width() + 1);
    let chars: Vec<char> = prompt.text().chars().collect();
    let (cursor, part) =
        (prompt.input.cursor().1, |range: std::ops::Range<usize>| chars[range].iter().collect::<String>());
    let first =
        (0..cursor).rev().take_while(|&first| text::width(&part(first..cursor)) <= room).last().unwrap_or(cursor);
    canvas.cursor = Some(Position::new(area.x + (label.width() + text::width(&part(first..cursor))) as u16, area.y));
    let typed =
        span(part(first..chars.len()), if prompt.input.is_selecting() { theme::SELECTED } else { theme::PLAIN });
    let advice = (label.width() + typed.width() + text::width(advice) + 3 <= area.width.into())
        .then(|| span(format!("   {advice}"), theme::FAINT));
    canvas.put(area, Line::from_iter([label, typed].into_iter().chain(advice)));
}

pub fn draw(canvas: &mut Canvas, screen: Rect, bottom: Rect) {
    let app = canvas.app;
    let asking = if let Some(Overlay::Prompt(asking)) = &app.overlay { Some(asking) } else { None };
    match (asking, &app.workbench.message) {
        (Some(asking), _) => prompt(canvas, asking, bottom),
        (None, None) => key_bar(canvas, bottom),
        (None, Some(_)) => {}
    }
    if let Some(message) = &app.workbench.message {
        let (mark, style) = if message.is_error { (" ✗ ", theme::BAD) } else { (" ✓ ", theme::GOOD) };
        let lines =
            text::wrap(span(mark, style), text::words(&message.text, style.patch(theme::BOLD)), screen.width.into());
        let [above, _] = split_bottom(screen, usize::from(asking.is_some()));
        let [_, area] = split_bottom(above, lines.len().min(5));
        Clear.render(area, canvas.buffer);
        canvas.put_all(area, lines);
    }
}
