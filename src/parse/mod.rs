//! Sentences in, trees out.

mod parser;
mod predict;
mod settings;

pub use parser::{ParsedTree, Parser, SentenceAnalysis};
pub use predict::{Decoder, Predictor};
pub use settings::{LoadedScorer, Settings};
