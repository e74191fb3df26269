//! The grammar editor's buffer. Undo is the workbench's, so that it also covers suggestions and reloads.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui_textarea::{CursorMove, DataCursor, TextArea};

use crate::workbench::Workbench;

/// The pause in typing after which the corpus is evaluated again.
const PAUSE: Duration = Duration::from_millis(180);
/// Typing without a pause reaches the workbench, and so the recovery copy, this often.
const LONGEST_BURST: Duration = Duration::from_secs(3);

/// A copy of the grammar's text to type in. What is typed reaches the workbench's draft after a pause.
pub struct Editor {
    area: TextArea<'static>,
    /// The draft's text that the buffer was last equal to.
    known: Arc<str>,
    /// Whether the draft still has the text that the workbench opened with.
    pub is_untouched: bool,
    /// When the first and the last change that the workbench has not seen were made.
    typed: Option<(Instant, Instant)>,
}

fn buffer(text: &str) -> TextArea<'static> {
    let mut area = TextArea::new(text.split('\n').map(str::to_owned).collect());
    area.set_max_histories(0);
    area
}

impl Editor {
    pub fn new(workbench: &Workbench) -> Self {
        let known = Arc::clone(workbench.draft().text());
        let mut editor = Self { area: buffer(&known), known, is_untouched: true, typed: None };
        let first_rule =
            editor.lines().iter().position(|line| line.contains("->") && !line.trim_start().starts_with(['/', '#']));
        editor.go_to_rule_end(first_rule.unwrap_or(0));
        editor
    }

    pub fn lines(&self) -> &[String] {
        self.area.lines()
    }

    /// The line, and the characters before the cursor in it.
    pub fn cursor(&self) -> (usize, usize) {
        let DataCursor(row, column) = self.area.cursor();
        (row, column)
    }

    pub fn selection(&self) -> Option<((usize, usize), (usize, usize))> {
        self.area.selection_range()
    }

    pub fn go_to(&mut self, row: usize, column: usize) {
        let narrow = |number: usize| u16::try_from(number).unwrap_or(u16::MAX);
        self.area.cancel_selection();
        self.area.move_cursor(CursorMove::Jump(narrow(row), narrow(column)));
        // A jump reaches line 65,535 at most.
        for _ in usize::from(u16::MAX)..row.min(self.lines().len()) {
            self.area.move_cursor(CursorMove::Down);
        }
    }

    /// Goes to the end of a row or, for a quoted rule, inside its closing quote, where an alternative would be added.
    pub fn go_to_rule_end(&mut self, row: usize) {
        let row = row.min(self.lines().len() - 1);
        let line = &self.lines()[row];
        let is_quoted = line.trim_start().starts_with('"');
        let end = if is_quoted { line.rfind("\",").unwrap_or(line.len()) } else { line.len() };
        self.go_to(row, line[..end].chars().count());
    }

    fn note_change(&mut self) {
        let now = Instant::now();
        let first = self.typed.map_or(now, |(first, _)| first);
        self.typed = Some((first, now));
    }

    pub fn paste(&mut self, text: &str) {
        let is_changed = self.area.insert_str(text.replace("\r\n", "\n").replace('\r', "\n"));
        if is_changed {
            self.note_change();
        }
    }

    pub fn key(&mut self, key: KeyEvent, page: isize) {
        let (row, column) = self.cursor();
        let is_changed = match (key.code, key.modifiers == KeyModifiers::CONTROL) {
            (KeyCode::Enter, _) => {
                let indent: String = self.lines()[row].chars().take(column).take_while(|c| c.is_whitespace()).collect();
                self.area.insert_str(format!("\n{indent}"))
            }
            (KeyCode::Char('v'), true) => self.area.paste(),
            (KeyCode::Char('u'), true) => self.area.delete_line_by_head(),
            (KeyCode::PageUp | KeyCode::PageDown, _) => {
                self.go_to(row.saturating_add_signed(if key.code == KeyCode::PageUp { -page } else { page }), column);
                false
            }
            _ => self.area.input(key),
        };
        if is_changed {
            self.note_change();
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.typed.map(|(first, last)| (last + PAUSE).min(first + LONGEST_BURST))
    }

    fn note_draft(&mut self, workbench: &Workbench) {
        self.known = Arc::clone(workbench.draft().text());
        self.is_untouched = false;
    }

    /// Hands what was typed to the workbench.
    pub fn commit(&mut self, workbench: &mut Workbench) {
        if self.typed.take().is_some() {
            workbench.edit_grammar(&self.lines().join("\n"));
            self.note_draft(workbench);
        }
    }

    /// Takes the draft if something else has changed it, and goes to the first difference.
    pub fn follow(&mut self, workbench: &mut Workbench) {
        if Arc::ptr_eq(&self.known, workbench.draft().text()) {
            return;
        }
        if self.typed.take().is_some() {
            workbench.keep_overtaken(&self.lines().join("\n"));
        }
        let old = std::mem::replace(&mut self.area, buffer(workbench.draft().text()));
        self.area.set_yank_text(old.yank_text());
        let same = old.lines().iter().zip(self.lines()).take_while(|(old, new)| old == new).count();
        self.go_to_rule_end(same);
        self.note_draft(workbench);
    }
}
