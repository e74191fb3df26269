//! Saying something of a sentence: its gold, a note, or an answer to a question.

mod gold;
mod notes;
mod questions;
mod second_annotation;
mod tuning;

pub use second_annotation::{OtherLists, differing};
pub use tuning::Tune;
