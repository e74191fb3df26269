//! What all subsystems share: the message to the user, and the list of running jobs.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use crate::chart::Watch;

#[derive(Clone, PartialEq, Debug)]
pub struct Message {
    pub text: String,
    pub is_error: bool,
}

/// A job whose end has not been taken in yet.
pub struct Running {
    /// What the header calls it; empty for one that is too quick to mention.
    pub name: &'static str,
    pub watch: Arc<Watch>,
}

/// Tells the front end, from any thread, that the workbench is due a refresh.
pub type Bell = Arc<dyn Fn() + Send + Sync>;

pub struct Desk {
    pub(super) bell: Bell,
    message: RefCell<Option<Message>>,
    running: RefCell<Vec<Weak<Running>>>,
}

impl Desk {
    pub(super) fn new(bell: Bell) -> Self {
        Self { bell, message: RefCell::default(), running: RefCell::default() }
    }

    pub fn say(&self, text: impl Into<String>) {
        self.tell(text.into(), false);
    }

    pub fn complain(&self, error: impl std::fmt::Display) {
        self.tell(format!("{error:#}"), true);
    }

    /// Adds to a message that the user has not yet dismissed.
    fn tell(&self, text: String, is_error: bool) {
        match &mut *self.message.borrow_mut() {
            Some(shown) if shown.text.contains(&text) => {}
            Some(shown) if shown.text.len() < 400 => {
                (shown.text, shown.is_error) = (format!("{} · {text}", shown.text), shown.is_error || is_error)
            }
            message => *message = Some(Message { text, is_error }),
        }
    }

    pub fn message(&self) -> Option<Message> {
        self.message.borrow().clone()
    }

    pub fn dismiss(&self) {
        self.message.take();
    }

    /// The job is listed for as long as the result is held.
    pub(super) fn register(&self, name: &'static str) -> Rc<Running> {
        let (job, mut running) = (Rc::new(Running { name, watch: Arc::default() }), self.running.borrow_mut());
        running.retain(|job| job.strong_count() > 0);
        running.push(Rc::downgrade(&job));
        job
    }

    pub fn is_busy(&self) -> bool {
        self.running.borrow().iter().any(|job| job.strong_count() > 0)
    }

    /// The latest job that has a name.
    pub fn activity(&self) -> Option<Rc<Running>> {
        self.running.borrow().iter().rev().filter_map(Weak::upgrade).find(|job| !job.name.is_empty())
    }
}
