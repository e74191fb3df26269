//! CKY over a compiled grammar.
//!
//! [`Recognition`] finds which symbols span which tokens, a row of bits at a time. Counting reads
//! it directly. A [`Chart`] adds scores on top of it, level by level, and gives the best
//! derivation, the k best, and the trace. Gold-constrained parsing is the same chart under a
//! scorer that knows the gold pairs.

mod approximate;
mod behind;
mod budget;
mod cost;
mod count;
mod decision;
mod decode;
mod derivation;
mod deriver;
mod gold;
mod independent;
mod item;
mod kbest;
mod links;
mod monitor;
mod outside;
mod preferred_bound;
mod preferring;
mod recognition;
mod seam;
mod span_set;
#[cfg(test)]
pub mod tests;
mod trace;
mod trees;
mod viterbi;
mod ways;

pub use budget::{DEFAULT_MEGABYTES, Lease};
#[cfg(feature = "cli")]
pub use budget::{MemoryPolicy, set_memory_policy};
pub use cost::{TooCostly, costly_rule_advice};
pub use count::{Count, Counter};
pub use decision::{Decision, Discriminant, Edge, decode_decided};
pub use decode::{Decoded, SearchOptions, decode, decode_monitored};
pub use derivation::{Derivation, DerivationNode};
pub use deriver::Deriver;
pub use gold::{GoldChart, derive_gold, derive_within, score_gold, try_derive_gold, usable_productions};
pub use independent::decode_independently;
pub use links::links;
pub use monitor::{Cancelled, Monitor};
pub use outside::Outside;
pub use recognition::{Recognition, RecognitionFilter};
#[cfg(feature = "bench")]
pub use seam::Seam;
pub use span_set::SpanSet;
pub use trace::{CellItem, Trace};
pub use trees::Parse;
#[cfg(any(test, feature = "bench"))]
pub use viterbi::Batching;
pub use ways::{Way, Ways, for_each_ways};
