//! Sentences in, trees out.

mod parser;
mod predict;
mod settings;

pub use parser::{Analysis, Parser, Tree};
pub use predict::{Decoder, Predictor};
pub use settings::{LoadedScorer, Settings};
