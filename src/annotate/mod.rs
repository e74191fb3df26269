//! Making gold: by deciding among a sentence's trees, or by moving edges directly.

mod category;
mod discriminants;
mod sketch;

pub use category::{CATEGORIES, likely_category};
#[cfg(feature = "bench")]
pub use discriminants::decisions_needed;
pub use discriminants::{Question, questions};
pub use sketch::{Handle, Sketch};
