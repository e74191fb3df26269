//! The help: first the keys of the main loop, and then every command.

use crossterm::event::KeyEvent;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::page::scroll_by_key;
use crate::tui::app::{App, Overlay};
use crate::tui::canvas::Canvas;
use crate::tui::scope::Scope;
use crate::tui::text::{self, line, span};
use crate::tui::{keys, theme};

/// The width of the first page, which fits a terminal of 80 columns with its border.
const FIRST_PAGE_WIDTH: usize = 76;
/// The width of one column of the list of all commands.
const COLUMN_WIDTH: usize = 78;
const KEYS_WIDTH: usize = 9;
const NAME_WIDTH: usize = 14;

/// The steps of the main loop in their order, each with its keys.
const MAIN_LOOP: [(&str, &str); 12] = [
    ("⟨up⟩ ⟨down⟩", "Choose a sentence. The pane Why says what is wrong with it"),
    ("⟨next-filter⟩", "Filter the list: underivable, mis-parsed, and so on"),
    ("⟨left⟩ ⟨right⟩", "Step through the chart"),
    ("⟨suggest⟩", "Suggest a rule or a preference; ⟨take-suggestion⟩ takes it"),
    ("⟨edit⟩", "Edit the grammar; ⟨editor-save⟩ saves, and ⟨editor-leave⟩ leaves"),
    ("⟨edit-gold⟩", "Correct the gold; ⟨view-chart⟩ comes back to the chart"),
    ("⟨undo⟩", "Undo; ⟨list-changes⟩ lists what the last edit gained and broke"),
    ("⟨note⟩", "Write a note"),
    ("⟨export⟩", "Export the listed sentences"),
    ("⟨next-pane⟩", "Go to the next pane; ⟨back⟩ comes back to the list"),
    ("⟨menu⟩", "Show a menu of all that applies to the selected thing"),
    ("⟨quit⟩", "Quit; all work is kept"),
];

const LEGEND: [(&str, &str); 10] = [
    ("✓ ≠ ✗ ○", "right, mis-parsed, underivable, unannotated"),
    ("✎ * –", "has a note or a tag; your gold; set aside"),
    ("?[ ]?", "a gold edge that the treebank does not state"),
    ("★ ◆ ▲", "node: gold and shown, only gold, only shown"),
    ("█ ▓ ▒ ░", "a rival, which fades as its best tree falls behind"),
    ("◇", "gold span with no gold node"),
    ("• ·", "other items: in the shown tree, not in it"),
    ("▀ ▄ & +", "in a long chart's overview: rivals, a key, the cursor"),
    ("(+3 −1)", "sentences gained and lost by the last edit"),
    ("≈", "approximate: a budget cut the search"),
];

/// The entries of [`LEGEND`] that the first page has room for.
const FIRST_MARKS: [usize; 3] = [0, 3, 4];

fn entry(keys: &str, words: &str) -> Line<'static> {
    Line::from(vec![span(format!("  {} ", text::pad(keys, KEYS_WIDTH)), theme::ACCENT), span(words, theme::PLAIN)])
}

fn heading(title: &str) -> Line<'static> {
    line(format!(" {title}"), theme::BOLD)
}

/// The first page of the help, which fits 80 columns and 24 lines.
pub struct Help;

impl Overlay for Help {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let keymap = canvas.keymap;
        let mut lines = vec![heading("The main loop")];
        lines.extend(MAIN_LOOP.map(|(keys, words)| entry(&keymap.spell(keys), &keymap.spell(words))));
        lines.push(heading("Marks"));
        lines.extend(FIRST_MARKS.map(|index| entry(LEGEND[index].0, LEGEND[index].1)));
        let more = "⟨help⟩ lists all keys and marks · ⟨search⟩ searches · ⟨palette⟩ finds a command by name";
        lines.extend([Line::default(), line(format!(" {}", keymap.spell(more)), theme::FAINT)]);
        let inside = canvas.window(screen, "Help", FIRST_PAGE_WIDTH, lines.len());
        canvas.page(inside, lines);
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        if app.keymap.is_bound("help", &keys::name(key)) {
            app.open(AllCommands::new(app));
            return false;
        }
        scroll_by_key(app, key)
    }
}

/// Every command with its keys and its name, and the legend of the marks, as lines that are set in columns.
struct AllCommands {
    lines: Vec<Line<'static>>,
}

impl AllCommands {
    fn new(app: &App) -> Self {
        let mut general = Vec::new();
        let mut specific = Vec::new();
        let mut last_title = String::new();
        for (id, group) in &app.groups {
            let title = match group.scope {
                Scope::Typing => "In the editor".into(),
                Scope::Focus => format!("In {}", app.slots[id.0].placement.name),
                Scope::View(view, _) if !app.workbench.suits(view) => continue,
                Scope::View(_, title) => title.into(),
                Scope::Tour => "The tour".into(),
                Scope::Anywhere(topic) => topic.heading().into(),
            };
            let lines = if matches!(group.scope, Scope::Anywhere(_)) { &mut general } else { &mut specific };
            if title != last_title {
                lines.push(heading(&title));
                last_title = title;
            }
            for command in group.commands {
                let keys = app.keymap.keys(command.name).join(" ").replace("Ctrl-", "^");
                let title_width = COLUMN_WIDTH - KEYS_WIDTH - 4 - command.name.len().max(NAME_WIDTH);
                let mut line = entry(&keys, &text::pad(command.title, title_width));
                line.push_span(span(format!(" {:>NAME_WIDTH$}", command.name), theme::FAINT));
                lines.push(line);
            }
        }
        general.push(heading("Marks"));
        general.extend(LEGEND.map(|(marks, meaning)| entry(marks, meaning)));
        let mut lines = [general, specific].concat();
        for line in &mut lines {
            let missing = COLUMN_WIDTH.saturating_sub(text::width_of(&line.spans));
            line.push_span(span(" ".repeat(missing), theme::PLAIN));
        }
        Self { lines }
    }
}

impl Overlay for AllCommands {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let columns = (usize::from(screen.width).saturating_sub(2) / COLUMN_WIDTH).clamp(1, 3);
        let height = self.lines.len().div_ceil(columns);
        let row =
            |row| Line::from_iter(self.lines.iter().skip(row).step_by(height).flat_map(|line| line.spans.clone()));
        let inside = canvas.window(screen, "Help · ↑↓ scroll, any other key closes", columns * COLUMN_WIDTH, height);
        canvas.page(inside, (0..height).map(row).collect());
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        scroll_by_key(app, key)
    }
}
