//! Working on the grammar: its text and its past, what each rule is worth, suggestions, and test suites.

mod comparing;
mod draft;
mod generating;
mod history;
mod suggestions;
mod suite;
mod usage;

pub use draft::{Draft, DraftStamp, DraftState, OVERTAKEN};
pub use generating::GeneratedSentence;
pub use history::{Against, History, Revision, START};
pub use suggestions::{Kind, Suggesting};
pub use suite::SuiteResults;
pub use usage::FindBestWeight;
