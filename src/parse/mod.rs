//! Sentences in, trees out.

mod parser;
mod predict;
mod settings;

pub use parser::{ParsedTree as Tree, Parser, SentenceAnalysis as Analysis};
pub use predict::{Decoder, Predictor};
pub use settings::{LoadedScorer, Settings};
