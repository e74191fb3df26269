//! From keys, pastes and the mouse to commands.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};

use super::app::{App, Overlay};
use super::canvas::ClickTarget;
use super::keys;
use super::layout::PaneId;

impl App {
    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(keys::without_alt_gr(key)),
            Event::Mouse(mouse) => self.mouse(mouse),
            Event::Paste(text) if self.overlay.is_some() => {
                let line = text.split(['\r', '\n']).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
                self.in_overlay(|overlay, app| {
                    overlay.paste(app, &line);
                    true
                });
            }
            Event::Paste(text) => self.slots[self.focus.pane().0].pane.paste(&text),
            _ => return,
        }
        self.settle();
    }

    /// `input` says whether the overlay stays. It may open another.
    fn in_overlay(&mut self, input: impl FnOnce(&mut dyn Overlay, &mut Self) -> bool) {
        if let Some(mut overlay) = self.overlay.take()
            && input(&mut *overlay, self)
        {
            self.overlay.get_or_insert(overlay);
        }
    }

    fn dismiss(&mut self) {
        self.workbench.messages().dismiss();
        self.is_welcoming = false;
    }

    /// False if no command has the key.
    fn press(&mut self, name: &str) -> bool {
        let command = self.commands().find(|(_, command)| command.keys.contains(&name));
        command.map(|(_, command)| command.perform(self)).is_some()
    }

    fn key(&mut self, key: KeyEvent) {
        self.dismiss();
        if self.overlay.is_some() {
            self.in_overlay(|overlay, app| overlay.key(app, key));
        } else if !self.press(&keys::name(key)) && self.focused().pane.is_typing() {
            let page = self.page();
            self.slots[self.focus.pane().0].pane.type_key(key, page);
            if !self.focused().pane.is_typing() {
                self.interrupt();
                self.go_home();
            }
        }
    }

    fn sideways(&mut self, key: &str) {
        if self.overlay.is_none() {
            self.press(key);
        }
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let position = Position::new(mouse.column, mouse.row);
        let under =
            |targets: &[(Rect, ClickTarget)]| targets.iter().rfind(|(area, _)| area.contains(position)).copied();
        let pane = self.slots.iter().position(|slot| slot.area.is_some_and(|area| area.contains(position))).map(PaneId);
        let by = match mouse.kind {
            MouseEventKind::ScrollDown => 1,
            MouseEventKind::ScrollUp => -1,
            MouseEventKind::Down(MouseButton::Left) => 0,
            MouseEventKind::Up(MouseButton::Left) if self.overlay.is_none() => {
                let slot = &mut self.slots[self.focus.pane().0];
                return under(&slot.targets)
                    .into_iter()
                    .for_each(|(_, target)| slot.pane.release(&mut self.workbench, target));
            }
            MouseEventKind::ScrollLeft => return self.sideways("←"),
            MouseEventKind::ScrollRight => return self.sideways("→"),
            _ => return,
        };
        match (&self.overlay, under(&self.targets), pane) {
            // A stray click must not throw away what is being typed.
            (Some(overlay), ..) if overlay.is_prompt() => {}
            (Some(_), ..) if by != 0 => self.key(if by > 0 { KeyCode::Down } else { KeyCode::Up }.into()),
            (Some(_), hit, _) => self.in_overlay(|overlay, app| overlay.click(app, hit.map(|(_, target)| target))),
            (None, _, Some(id)) if by != 0 => self.move_in(id, by),
            (None, Some((_, ClickTarget::Key(name))), _) if by == 0 => {
                self.dismiss();
                // A tab of the header is no key of the editor.
                if !self.press(name) {
                    self.focus_on(PaneId::HOME);
                    self.press(name);
                }
            }
            (None, _, Some(id)) => {
                self.dismiss();
                self.focus_on(id);
                let slot = &mut self.slots[id.0];
                if let Some((area, target)) = under(&slot.targets) {
                    slot.pane.click(&mut self.workbench, target, usize::from(mouse.column - area.x));
                }
            }
            (None, _, None) => {}
        }
    }
}
