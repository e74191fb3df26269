//! The names of keys.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// A key as commands spell it.
pub fn name(key: KeyEvent) -> String {
    let plain = match key.code {
        KeyCode::Char(letter) if key.modifiers == KeyModifiers::CONTROL => {
            return format!("Ctrl-{}", letter.to_ascii_uppercase());
        }
        KeyCode::Char(letter) if key.modifiers - KeyModifiers::SHIFT == KeyModifiers::ALT => {
            return format!("Alt-{letter}");
        }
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

/// The keys that have a name, each with another way to write it.
const NAMED: [(&str, &str); 16] = [
    ("←", "Left"),
    ("→", "Right"),
    ("↑", "Up"),
    ("↓", "Down"),
    ("PgUp", "PageUp"),
    ("PgDn", "PageDown"),
    ("Shift-Tab", "BackTab"),
    ("Space", " "),
    ("Enter", "Return"),
    ("Esc", "Escape"),
    ("Delete", "Del"),
    ("Insert", "Ins"),
    ("Backspace", "Backspace"),
    ("Tab", "Tab"),
    ("Home", "Home"),
    ("End", "End"),
];

fn only_character(text: &str) -> Option<char> {
    let mut characters = text.chars();
    characters.next().filter(|only| characters.next().is_none() && !only.is_control())
}

/// The name that [`name`] gives the key which a user has written, if a terminal has such a key.
pub fn standard_name(written: &str) -> Option<String> {
    let is_written = |name: &str| name.eq_ignore_ascii_case(written);
    if let Some((name, _)) = NAMED.iter().find(|(name, other)| is_written(name) || is_written(other)) {
        return Some((*name).to_owned());
    }
    if only_character(written).is_some() {
        return Some(written.to_owned());
    }
    if let Some(function_key) = (1..=12).map(|number| format!("F{number}")).find(|name| is_written(name)) {
        return Some(function_key);
    }
    let (modifier, rest) = written.split_once(['-', '+'])?;
    let character = only_character(rest)?;
    let capital = character.to_ascii_uppercase();
    match modifier.to_ascii_lowercase().as_str() {
        // A terminal sends Ctrl-I as Tab, and Ctrl-M as Enter.
        "ctrl" if capital.is_ascii_uppercase() && !matches!(capital, 'I' | 'M') => Some(format!("Ctrl-{capital}")),
        "alt" => Some(format!("Alt-{character}")),
        _ => None,
    }
}

/// Whether the key of this name types a character.
pub fn is_typed(name: &str) -> bool {
    name == "Space" || only_character(name).is_some_and(|character| !"←→↑↓".contains(character))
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
