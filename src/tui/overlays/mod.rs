//! What can lie over the panes: a question, a list to pick from, or a page of text.

mod counts;
mod help;
mod page;
mod picker;
mod prompt;

pub use counts::CountsPage;
pub use help::Help;
pub use page::TextPage;
pub use picker::{Choice, Picker};
pub use prompt::{Prompt, path_of};

use crossterm::event::KeyCode;

/// How many lines a key moves in a list or a page.
fn lines_for(code: KeyCode) -> isize {
    match code {
        KeyCode::Up | KeyCode::BackTab => -1,
        KeyCode::Down | KeyCode::Tab => 1,
        KeyCode::PageUp => -10,
        KeyCode::PageDown => 10,
        _ => 0,
    }
}
