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

/// Windows reports AltGr as Ctrl and Alt together, with the character that it types. No command
/// has both, and with an ASCII letter or digit they type nothing.
pub fn without_alt_gr(mut key: KeyEvent) -> KeyEvent {
    const ALT_GR: KeyModifiers = KeyModifiers::CONTROL.union(KeyModifiers::ALT);
    if key.modifiers.contains(ALT_GR) && matches!(key.code, KeyCode::Char(typed) if !typed.is_ascii_alphanumeric()) {
        key.modifiers.remove(ALT_GR);
    }
    key
}
