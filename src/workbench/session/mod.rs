//! Keeping the user's work: the session's file, and the recovery copy.

mod autosave;
mod file;
mod paths;
mod recovery;
mod saving;
mod store;
mod work_outside;

pub use file::{Session, StoredGrammar, StoredPosition};
pub use recovery::key_of;
pub use store::SessionStore;
pub use work_outside::{StartupMessages, second_file_offers, work_outside};
