//! From keys, pastes and the mouse to commands.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};

use super::app::{App, Overlay};
use super::canvas::ClickTarget;
use super::layout::PaneId;
use super::scope::Scope;
use super::{header, keys};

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

    /// Passes input to the overlay. `input` says whether the overlay stays, and may open another in its place.
    fn in_overlay(&mut self, input: impl FnOnce(&mut dyn Overlay, &mut Self) -> bool) {
        if let Some(mut overlay) = self.overlay.take()
            && input(&mut *overlay, self)
        {
            self.overlay.get_or_insert(overlay);
        }
    }

    fn dismiss_messages(&mut self) {
        self.workbench.messages().dismiss();
        self.is_welcoming = false;
    }

    /// Runs the command that has this key. Returns false if none has.
    fn press(&mut self, key: &str) -> bool {
        let bound = self.commands().find(|(_, command)| self.keymap.is_bound(command.name, key));
        let Some((_, command)) = bound else { return false };
        command.perform(self);
        true
    }

    /// Runs the command that has this name. Returns false if none applies here.
    fn run_named(&mut self, name: &str) -> bool {
        let Some((_, command)) = self.commands().find(|(_, command)| command.name == name) else { return false };
        command.perform(self);
        true
    }

    /// Tells the user what a letter that does nothing here is for.
    fn say_where_it_applies(&self, key: &str) {
        if key.chars().count() > 1 || !key.chars().all(char::is_alphanumeric) {
            return;
        }
        for (id, group) in &self.groups {
            let place = match group.scope {
                Scope::Focus => format!("the pane {}", self.slots[id.0].placement.name),
                Scope::View(view, _) => format!("view ⟨{}⟩", header::command_of(view)),
                _ => continue,
            };
            if let Some(command) = group.commands.iter().find(|command| self.keymap.is_bound(command.name, key)) {
                return self.workbench.messages().complain(format!("{key} works in {place}: {}", command.title));
            }
        }
    }

    fn key(&mut self, key: KeyEvent) {
        self.dismiss_messages();
        if self.overlay.is_some() {
            return self.in_overlay(|overlay, app| overlay.key(app, key));
        }
        let name = keys::name(key);
        if self.press(&name) {
            return;
        }
        if !self.focused().pane.is_typing() {
            return self.say_where_it_applies(&name);
        }
        let page = self.page();
        self.slots[self.focus.pane().0].pane.type_key(key, page);
        if !self.focused().pane.is_typing() {
            self.interrupt();
            self.go_home();
        }
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let position = Position::new(mouse.column, mouse.row);
        let has_overlay = self.overlay.is_some();
        // A stray click must not throw away what is being typed.
        if self.overlay.as_ref().is_some_and(|overlay| overlay.is_prompt()) {
            return;
        }
        match mouse.kind {
            MouseEventKind::ScrollDown => self.turn_wheel(position, 1),
            MouseEventKind::ScrollUp => self.turn_wheel(position, -1),
            MouseEventKind::ScrollLeft if !has_overlay => _ = self.run_named("left"),
            MouseEventKind::ScrollRight if !has_overlay => _ = self.run_named("right"),
            MouseEventKind::Down(MouseButton::Left) => self.click(position),
            MouseEventKind::Up(MouseButton::Left) if !has_overlay => self.release(position),
            _ => {}
        }
    }

    fn pane_at(&self, position: Position) -> Option<PaneId> {
        self.slots.iter().position(|slot| slot.area.is_some_and(|area| area.contains(position))).map(PaneId)
    }

    fn turn_wheel(&mut self, position: Position, by: isize) {
        if self.overlay.is_some() {
            let arrow = if by > 0 { KeyCode::Down } else { KeyCode::Up };
            self.key(arrow.into());
        } else if let Some(id) = self.pane_at(position) {
            self.move_in(id, by);
        }
    }

    fn click(&mut self, position: Position) {
        let target = target_at(&self.targets, position).map(|(_, target)| target);
        if self.overlay.is_some() {
            self.in_overlay(|overlay, app| overlay.click(app, target));
        } else if let Some(ClickTarget::Command(name)) = target {
            self.dismiss_messages();
            // The editor has no command for a tab of the header, so the focus has to leave it first.
            if !self.run_named(name) {
                self.focus_on(PaneId::HOME);
                self.run_named(name);
            }
        } else if let Some(id) = self.pane_at(position) {
            self.dismiss_messages();
            self.focus_on(id);
            let slot = &mut self.slots[id.0];
            if let Some((area, target)) = target_at(&slot.targets, position) {
                slot.pane.click(&mut self.workbench, target, usize::from(position.x - area.x));
            }
        }
    }

    fn release(&mut self, position: Position) {
        let slot = &mut self.slots[self.focus.pane().0];
        if let Some((_, target)) = target_at(&slot.targets, position) {
            slot.pane.release(&mut self.workbench, target);
        }
    }
}

/// The topmost target at a position, with its area.
fn target_at(targets: &[(Rect, ClickTarget)], position: Position) -> Option<(Rect, ClickTarget)> {
    targets.iter().rfind(|(area, _)| area.contains(position)).copied()
}
