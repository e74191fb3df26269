//! Making gold: by deciding among a sentence's trees, or by moving edges directly.

mod discriminants;
mod sketch;

#[cfg(feature = "bench")]
pub use discriminants::decisions_needed;
pub use discriminants::{Question, questions};
pub use sketch::{Handle, Sketch};
