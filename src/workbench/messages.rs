//! The message to the user.

use std::cell::RefCell;

/// A message of this many bytes takes no more additions: the next one replaces it.
const FULL_LENGTH: usize = 400;

#[derive(Clone, PartialEq, Debug)]
pub struct Message {
    pub text: String,
    pub is_error: bool,
}

/// What the user has been told since they last pressed a key.
#[derive(Default)]
pub struct Messages(RefCell<Option<Message>>);

impl Messages {
    pub fn say(&self, text: impl Into<String>) {
        self.add(text.into(), false);
    }

    pub fn complain(&self, error: impl std::fmt::Display) {
        self.add(format!("{error:#}"), true);
    }

    /// Appends the text to the message that is shown, unless that says it already.
    fn add(&self, text: String, is_error: bool) {
        match &mut *self.0.borrow_mut() {
            Some(shown) if shown.text.contains(&text) => {}
            Some(shown) if shown.text.len() < FULL_LENGTH => {
                shown.text = format!("{} · {text}", shown.text);
                shown.is_error |= is_error;
            }
            message => *message = Some(Message { text, is_error }),
        }
    }

    pub fn shown(&self) -> Option<Message> {
        self.0.borrow().clone()
    }

    pub fn dismiss(&self) {
        self.0.take();
    }
}
