//! Measuring the grammar on the corpus, under a scorer.

mod basis;
mod check_corpus;
mod evaluation;
mod scorers;

pub use basis::Basis;
pub use evaluation::{Diagnose, Diagnosis, Evaluate, Evaluation};
pub use scorers::{Baseline, LazyScorer, Scorers};
