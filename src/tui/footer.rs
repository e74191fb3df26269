//! The bottom of the screen: the tour or the welcome, the key bar, and messages.

use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::{Clear, Widget};

use super::app::App;
use super::canvas::{Canvas, ClickTarget, split_bottom};
use super::layout::{PaneId, Tenure};
use super::next_step::next_steps;
use super::scope::{Scope, Topic};
use super::text::{self, span};
use super::theme;
use crate::workbench::View;

const WELCOME: &str = "This is a small model-labelled sample. For a real treebank, run `conjunct fetch genia` and \
    then `conjunct genia:dev`. `conjunct --session tour` shows you around.";

/// Wraps text after a label, and highlights what stands between backticks, which the user is to type.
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

/// The lines above the key bar: the present step of the tour, or the welcome.
pub fn banner(app: &App, room: usize) -> Vec<Line<'static>> {
    let workbench = &app.workbench;
    match workbench.tour().at {
        Some(step) => {
            let next = if step + 1 < workbench.tour().steps.len() { "goes on" } else { "ends the tour" };
            with_commands(
                format!(" Tour {}/{} ", step + 1, workbench.tour().steps.len()),
                &app.keymap.spell(&format!("{} (`⟨tour-next⟩`\u{a0}{next})", workbench.tour().steps[step].text)),
                room,
            )
        }
        None if app.is_welcoming => with_commands(" Welcome ".into(), WELCOME, room),
        None => Vec::new(),
    }
}

/// One entry of the key bar.
struct Hint {
    command: &'static str,
    key: String,
    words: &'static str,
}

impl Hint {
    /// A command without a key has no hint.
    fn new(app: &App, command: &'static str, words: &'static str) -> Option<Self> {
        let mut key = app.keymap.keys(command).first()?.clone();
        if command == "right" {
            key.insert_str(0, app.keymap.keys("left").first().map_or("", String::as_str));
        }
        Some(Self { command, key, words })
    }

    fn width(&self) -> usize {
        text::width(&self.key) + text::width(self.words) + 3
    }
}

/// Whether the user is looking at a sentence, and not at work in a pane or a view that has steps of its own.
fn is_browsing(app: &App) -> bool {
    let view = app.workbench.view();
    let is_in_list = app.focus.pane() == PaneId::HOME;
    let is_at_chart = view == View::Chart && app.focused().placement.tenure == Tenure::ByUse;
    is_at_chart || is_in_list && (matches!(view, View::History | View::Rules) || app.workbench.selected().is_none())
}

/// The next steps for the selected sentence, and then the commands with a hint, the most specific first.
fn hints(app: &App) -> Vec<Hint> {
    let mut steps = if is_browsing(app) { next_steps(&app.workbench) } else { Vec::new() };
    let is_at_work = !is_browsing(app) && app.focus.pane() != PaneId::HOME;
    let has_steps = matches!(app.workbench.view(), View::Words | View::Arcs);
    for (scope, command) in app.commands() {
        let is_apt = match scope {
            Scope::Anywhere(Topic::List | Topic::Grammar) => !is_at_work,
            Scope::Anywhere(Topic::Chart) => has_steps || app.workbench.view() == View::Chart && !is_at_work,
            _ => command.name != "back" || is_at_work,
        };
        if is_apt && !command.hint.is_empty() && command.is_useful(&app.workbench) {
            steps.push((command.name, command.hint));
        }
    }
    let mut hints: Vec<Hint> = Vec::new();
    for (command, words) in steps {
        if let Some(hint) = Hint::new(app, command, words)
            && !hints.iter().any(|earlier| earlier.key == hint.key)
        {
            hints.push(hint);
        }
    }
    hints
}

fn key_bar(canvas: &mut Canvas, app: &App, area: Rect) {
    let mut hints = hints(app);
    // The ways to all other commands stay, whatever else has to go.
    while hints.iter().map(Hint::width).sum::<usize>() > usize::from(area.width) + 1 {
        let Some(last) = hints.iter().rposition(|hint| !matches!(hint.command, "menu" | "help" | "quit")) else {
            break;
        };
        hints.remove(last);
    }
    let mut x = area.x;
    for (index, hint) in hints.into_iter().enumerate() {
        let place = Rect { x, width: hint.width() as u16, ..area }.intersection(area);
        let key = span(format!(" {}", hint.key), theme::ACCENT.patch(theme::BOLD));
        let style = if index == 0 && is_browsing(app) { theme::BOLD } else { theme::PLAIN };
        canvas.put(place, Line::from(vec![key, span(format!(" {}", hint.words), style)]));
        canvas.add_target(place, ClickTarget::Command(hint.command));
        x = x.saturating_add(place.width);
    }
}

pub fn draw(canvas: &mut Canvas, app: &App, screen: Rect, bottom: Rect) {
    let is_asking = app.overlay.as_ref().is_some_and(|overlay| overlay.is_prompt());
    let message = app.workbench.messages().shown();
    if !is_asking && message.is_none() {
        key_bar(canvas, app, bottom);
    }
    if let Some(message) = message {
        let (mark, style) = if message.is_error { (" ✗ ", theme::BAD) } else { (" ✓ ", theme::GOOD) };
        let lines = text::wrap(
            span(mark, style),
            text::words(&app.keymap.spell(&message.text), style.patch(theme::BOLD)),
            screen.width.into(),
        );
        let [above, _] = split_bottom(screen, usize::from(is_asking));
        let [_, area] = split_bottom(above, lines.len().min(5));
        Clear.render(area, canvas.buffer);
        canvas.put_all(area, lines);
    }
}
