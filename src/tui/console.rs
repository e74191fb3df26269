//! Makes the input of a Windows console look like that of other terminals.
//!
//! A console delivers pasted text as single keys, which would run as commands. It delivers a character that is typed
//! by its Alt code as the release of a key that was never pressed.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

/// So many characters that arrive at once were not typed, unless one key is being held.
const SHORTEST_PASTE: usize = 3;

/// Translates a Windows console's events, for which it remembers the keys that are down.
#[derive(Default)]
pub struct Console {
    /// The characters whose keys are down, the oldest first.
    held: Vec<char>,
}

fn character(key: &KeyEvent) -> Option<char> {
    let modifiers = super::keys::without_alt_gr(*key).modifiers;
    if modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT) {
        return None;
    }
    match key.code {
        KeyCode::Char(c) => Some(c),
        KeyCode::Enter => Some('\n'),
        KeyCode::Tab => Some('\t'),
        _ => None,
    }
}

impl Console {
    /// The event as a press, or `None` for the release of a key that was pressed.
    fn press(&mut self, event: Event) -> Option<Event> {
        let Event::Key(KeyEvent { code, kind, .. }) = event else { return Some(event) };
        let is_release = kind == KeyEventKind::Release;
        let KeyCode::Char(c) = code else { return if is_release { None } else { Some(event) } };
        if !is_release {
            if !self.held.contains(&c) {
                self.held.push(c);
            }
            return Some(event);
        }
        if self.held.is_empty() {
            return Some(Event::Key(KeyEvent::new(code, KeyModifiers::NONE)));
        }
        // A key is released as another character if Shift was let go first.
        self.held.remove(self.held.iter().position(|&held| held == c).unwrap_or(0));
        None
    }

    /// Translates events that arrived together.
    pub fn translate(&mut self, events: Vec<Event>) -> Vec<Event> {
        let presses: Vec<Event> = events.into_iter().filter_map(|event| self.press(event)).collect();
        let typed = |event: &Event| if let Event::Key(key) = event { character(key) } else { None };
        let mut translated = Vec::new();
        for run in presses.chunk_by(|a, b| typed(a).is_some() && typed(b).is_some()) {
            let text: Vec<char> = run.iter().filter_map(typed).collect();
            if text.len() >= SHORTEST_PASTE && text.iter().any(|&c| c != text[0]) {
                translated.push(Event::Paste(text.into_iter().collect()));
            } else {
                translated.extend_from_slice(run);
            }
        }
        translated
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(c: char, kind: KeyEventKind) -> Event {
        Event::Key(KeyEvent::new_with_kind(KeyCode::Char(c), KeyModifiers::NONE, kind))
    }

    #[test]
    fn a_burst_of_keys_is_a_paste_and_a_lone_release_is_a_character() {
        let (press, release) = (|c| key(c, KeyEventKind::Press), |c| key(c, KeyEventKind::Release));
        let strokes = |text: &str| text.chars().flat_map(|c| [press(c), release(c)]).collect();
        let mut console = Console::default();
        assert_eq!(console.translate(strokes("quit")), [Event::Paste("quit".into())]);
        assert_eq!(console.translate(strokes("jjj")), [press('j'), press('j'), press('j')]);
        assert_eq!(console.translate(vec![press('?')]), [press('?')]);
        assert_eq!(console.translate(vec![release('/'), release('é')]), [press('é')]);
    }
}
