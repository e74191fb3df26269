//! The names of keys.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// A key as commands spell it.
pub fn name(key: KeyEvent) -> String {
    let plain = match key.code {
        KeyCode::Char(letter) if key.modifiers == KeyModifiers::CONTROL => {
            return format!("Ctrl-{}", letter.to_ascii_uppercase());
        }
        KeyCode::Char(letter) if key.modifiers == KeyModifiers::ALT => return format!("Alt-{letter}"),
        KeyCode::Char(' ') => "Space",
        KeyCode::Char(letter) => return letter.to_string(),
        KeyCode::Left => "←",
        KeyCode::Right => "→",
        KeyCode::Up => "↑",
        KeyCode::Down => "↓",
        KeyCode::PageUp => "PgUp",
        KeyCode::PageDown => "PgDn",
        KeyCode::BackTab => "Shift-Tab",
        other => return format!("{other:?}").replace(['(', ')'], ""),
    };
    plain.to_owned()
}
