//! Sentences in, trees out.

mod parser;
mod predict;

pub use parser::Parser;
pub use predict::{Decoder, Predictor};
