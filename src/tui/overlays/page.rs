//! The help, and other pages of text.

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::tui::app::{App, Overlay};
use crate::tui::canvas::Canvas;
use crate::tui::scope::Scope;
use crate::tui::text::{self, line, span};
use crate::tui::theme;

/// The width of one column of the help.
const HELP_COLUMN: usize = 66;

const LEGEND: [(&str, &str); 9] = [
    ("✓ ≠ ✗ ○", "correct, mis-parsed, underivable, unannotated"),
    ("✎ * –", "has a note or a tag; your gold; set aside"),
    ("?[ ]?", "a gold edge that the treebank does not state"),
    ("★ ◆", "gold node: in the shown tree, not in it"),
    ("▲ ●", "other node: in the shown tree, not in it"),
    ("◇", "gold span with no gold node"),
    ("• ·", "other items: in the shown tree, not in it"),
    ("(+3 −1)", "sentences gained and lost by the last edit"),
    ("≈", "approximate: a budget cut the search"),
];

/// Scrolls the page if the key is one for that, and says whether it was. Any other key closes a page.
pub(super) fn scroll_by_key(app: &App, key: KeyEvent) -> bool {
    let by = match key.code {
        KeyCode::Char('j') => 1,
        KeyCode::Char('k') => -1,
        KeyCode::Char(' ') => 10,
        code => super::lines_for(code),
    };
    app.overlay_scroll.down.nudge(by);
    by != 0
}

/// Every command with its keys, and the legend of the marks, as lines that are set in columns.
pub struct Help {
    lines: Vec<Line<'static>>,
}

impl Help {
    pub fn new(app: &App) -> Self {
        let entry = |keys: &str, title: &str| {
            Line::from(vec![
                span(format!("  {} ", text::pad(keys, 11)), theme::ACCENT),
                span(text::pad(title, HELP_COLUMN - 14), theme::PLAIN),
            ])
        };
        let heading = |title: &str| line(text::pad(&format!(" {title}"), HELP_COLUMN), theme::BOLD);
        let mut general = Vec::new();
        let mut specific = Vec::new();
        let mut last_title = String::new();
        for (id, group) in &app.groups {
            let title = match group.scope {
                Scope::Typing => "In the editor".into(),
                Scope::Focus => format!("In {}", app.slots[id.0].placement.name),
                Scope::View(_, title) => title.into(),
                Scope::Tour => "The tour".into(),
                Scope::Anywhere(topic) => topic.heading().into(),
            };
            let lines = if group.scope > Scope::Tour { &mut general } else { &mut specific };
            if title != last_title {
                lines.push(heading(&title));
                last_title = title;
            }
            lines.extend(group.commands.iter().map(|command| match app.keymap.keys(command.name) {
                [] => entry("by name (:)", command.title),
                keys => entry(&keys.join(" ").replace("Ctrl-", "^"), command.title),
            }));
        }
        general.push(heading("Marks"));
        general.extend(LEGEND.map(|(marks, meaning)| entry(marks, meaning)));
        Self { lines: [general, specific].concat() }
    }
}

impl Overlay for Help {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let columns = (usize::from(screen.width).saturating_sub(2) / HELP_COLUMN).clamp(1, 3);
        let height = self.lines.len().div_ceil(columns);
        let row =
            |row| Line::from_iter(self.lines.iter().skip(row).step_by(height).flat_map(|line| line.spans.clone()));
        let inside = canvas.window(screen, "Help · ↑↓ scroll, any other key closes", columns * HELP_COLUMN, height);
        canvas.page(inside, (0..height).map(row).collect());
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        scroll_by_key(app, key)
    }
}

/// A window of paragraphs, each after a bullet.
pub struct TextPage {
    pub title: &'static str,
    pub paragraphs: Vec<String>,
}

impl Overlay for TextPage {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let room = usize::from(screen.width).saturating_sub(4).min(120);
        let paragraphs = self.paragraphs.iter().take(2000);
        let lines: Vec<Line> = paragraphs.flat_map(|words| text::paragraph(" • ", words, theme::PLAIN, room)).collect();
        let inside = canvas.window(screen, self.title, room, lines.len());
        canvas.page(inside, lines);
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        scroll_by_key(app, key)
    }
}
