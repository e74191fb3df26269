//! Writing files: exports, the corrected corpus, and the guard that keeps both off the inputs.

mod exporting;
mod guard;

pub use guard::{WriteGuard, WriteTarget, inputs};
