//! Looking through the sentences: the list, and the selected sentence in each view.

mod cursor;
mod dependencies;
mod filter;
mod list;
mod list_facts;
mod list_measures;
mod search;
mod selected_sentence;
mod tags;
mod ways;
mod word_by_word;

pub use cursor::Cursor;
pub use filter::{Filter, Sort};
pub use list::ListedRows;
pub use list_facts::{ListChoice, ListRequest};
pub use selected_sentence::{SentenceDetail, ShownSentence};
pub use ways::CellWays;
