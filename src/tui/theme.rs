//! Colours of middle brightness, which read on dark and light backgrounds. None carries a meaning alone.

use ratatui::style::{Color, Modifier, Style};

use crate::eval::Status;
use crate::explain::Nearness;

const fn ink(index: u8) -> Style {
    Style::new().fg(Color::Indexed(index))
}

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = PLAIN.add_modifier(Modifier::BOLD);
pub const FAINT: Style = ink(244);
pub const ACCENT: Style = ink(32);
pub const GOOD: Style = ink(35);
pub const BAD: Style = ink(167);
pub const DOUBT: Style = ink(172);
pub const KEY: Style = ink(134);
pub const WORD: Style = ink(37);
pub const SELECTED: Style = PLAIN.add_modifier(Modifier::REVERSED);
pub const UNDERLINED: Style = PLAIN.add_modifier(Modifier::UNDERLINED);

/// The mark of a sentence's status, with its colour.
pub fn status(status: Option<Status>) -> (&'static str, Style) {
    match status {
        Some(Status::Correct) => ("✓", GOOD),
        Some(Status::MisParsed) => ("≠", DOUBT),
        Some(Status::Underivable) => ("✗", BAD),
        Some(Status::Unannotated) => ("○", FAINT),
        Some(Status::Pending) | None => ("·", FAINT),
    }
}

/// The mark of a node that is gold, in the tree that is shown, or both. Any other fades as it falls behind.
pub fn node(is_gold: bool, is_best: bool, nearness: Nearness) -> (&'static str, Style) {
    const SHADES: [(&str, Style); 5] = [("█", ink(33)), ("▓", ACCENT), ("▒", ink(67)), ("░", ink(66)), ("·", ink(242))];
    match (is_gold, is_best) {
        (true, true) => ("★", GOOD),
        (true, false) => ("◆", GOOD),
        (false, true) => ("▲", DOUBT),
        (false, false) => SHADES[nearness.0],
    }
}
