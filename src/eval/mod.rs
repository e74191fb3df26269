//! Coverage, accuracy, the causes of failures, and the comparison of two runs.

mod metrics;
mod predict;
mod watch;

pub use metrics::{Criterion, Share, Tables, Tally, is_among, is_complete_match, percent, share_a_key};
pub use predict::{Decoder, Predictor};
pub use watch::{Cancelled, Watch};
