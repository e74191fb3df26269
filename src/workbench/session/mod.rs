//! Keeping the user's work: the session's file, and the recovery copy.

mod autosave;
mod file;
mod offers;
mod paths;
mod recovery;
mod saving;
mod store;

pub use file::{Position, Session, StoredGrammar};
pub use offers::{News, second_file_offers, work_outside};
pub use recovery::key_of;
pub use store::Store;
