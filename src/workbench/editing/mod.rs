//! Working on the grammar: its text and its past, what each rule is worth, suggestions, and test suites.

mod comparison;
mod draft;
mod generation;
mod history;
mod suggestions;
mod suite;
mod usage;

pub use draft::{Draft, DraftStamp, DraftState, OVERTAKEN_LABEL};
pub use generation::GeneratedSentence;
pub use history::{ComparisonMark, GrammarHistory, Revision, START_LABEL};
pub use suggestions::{SuggestionChoice, SuggestionKind};
pub use suite::SuiteResults;
pub use usage::FindBestWeight;
