//! From keys, pastes and the mouse to actions.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::draw::Hit;
use super::layout::Pane;
use super::overlay::Overlay;
use super::{App, keymap};

impl App {
    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(key),
            Event::Mouse(mouse) => self.mouse(mouse),
            Event::Paste(text) if self.overlay.is_some() => self.overlay_paste(&text),
            Event::Paste(text) if self.is_editing => self.editor.paste(&text),
            _ => return,
        }
        self.settle();
    }

    fn key(&mut self, key: KeyEvent) {
        (self.workbench.message, self.is_welcoming) = (None, false);
        if let Some(overlay) = self.overlay.take() {
            return self.overlay_key(overlay, key);
        }
        let name = keymap::name(key);
        let action =
            self.commands().find(|command| command.keys.contains(&name.as_str())).map(|command| command.action.clone());
        match action {
            Some(action) => self.perform(action),
            None if self.is_editing && name == "Ctrl-C" && self.editor.selection().is_none() => {
                self.perform(keymap::Action::StopEditing)
            }
            None if self.is_editing => self.editor.key(key, self.page()),
            None => {}
        }
    }

    /// The lines of the focused pane.
    pub(super) fn page(&self) -> isize {
        let area = self.hits.iter().find(|(_, hit)| *hit == Hit::Pane(self.focused()));
        area.map_or(10, |(area, _)| area.height.saturating_sub(3).max(1) as isize)
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let under: Vec<_> = self
            .hits
            .iter()
            .rev()
            .filter(|(area, _)| area.contains(Position::new(mouse.column, mouse.row)))
            .cloned()
            .collect();
        let pane = under.iter().find_map(|(_, hit)| if let Hit::Pane(pane) = hit { Some(*pane) } else { None });
        let (by, code) = match mouse.kind {
            MouseEventKind::ScrollDown => (1, KeyCode::Down),
            MouseEventKind::ScrollUp => (-1, KeyCode::Up),
            MouseEventKind::Down(MouseButton::Left) => (0, KeyCode::Esc),
            MouseEventKind::ScrollLeft => return self.step(-1),
            MouseEventKind::ScrollRight => return self.step(1),
            _ => return,
        };
        match (&mut self.overlay, under.into_iter().next()) {
            // A stray click must not throw away what is being typed.
            (Some(Overlay::Prompt(_)), _) => {}
            (Some(Overlay::Picker(picker)), Some((_, Hit::Choice(index)))) if by == 0 => {
                picker.cursor = index;
                self.key(KeyCode::Enter.into());
            }
            (Some(_), _) => self.key(code.into()),
            (None, _) if by != 0 => pane.into_iter().for_each(|pane| self.move_in(pane, by)),
            (None, Some((area, hit))) => {
                (self.workbench.message, self.is_welcoming) = (None, false);
                pane.into_iter().for_each(|pane| self.focus(pane));
                self.click(hit, usize::from(mouse.column - area.x));
            }
            (None, None) => {}
        }
    }

    fn click(&mut self, hit: Hit, column: usize) {
        match hit {
            Hit::Pane(_) | Hit::Choice(_) => {}
            Hit::Action(action) => self.perform(action),
            Hit::Line(pane, index) => self.select_in(pane, index),
            Hit::Cell(span) => self.workbench.set_cell(span),
            Hit::Text { row, skipped } => {
                let line = self.editor.lines().get(row).map_or("", String::as_str);
                let mut x = 0;
                let before = line.chars().take_while(|&c| {
                    x += super::draw::editor_width(c);
                    x <= skipped + column
                });
                self.editor.go_to(row, before.count());
                self.focus(Pane::Grammar);
                self.is_editing = true;
            }
        }
    }
}
