//! Saying something of a sentence: its gold, a note, or an answer to a question.

mod gold;
mod notes;
mod questions;
mod tuning;

pub use tuning::Tune;
