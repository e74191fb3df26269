//! Sentences in, trees out.

mod analysis;
mod parser;
mod predict;
mod settings;

pub use analysis::{Analysis, Tree};
pub use parser::{Cancellation, MOST_TREES, Parser, parsable};
pub use predict::{Decoder, Predictor};
pub use settings::{LoadedScorer, Settings};
