//! Looking through the sentences: the list, and the selected sentence in each view.

mod arcs;
mod cursor;
mod facts;
mod filter;
mod list;
mod orders;
mod reading;
mod search;
mod words;

pub use cursor::Cursor;
pub use facts::{ListChoice, ListRequest};
pub use filter::{Filter, Sort};
pub use list::Listing;
pub use reading::{Detail, Reading};
