//! Coverage, accuracy, and the comparison of two runs.

pub mod agreement;
mod compare;
mod edit;
mod figures;
mod metrics;
mod query;
mod run;
mod spelling;
pub mod suite;
mod tags;
#[cfg(test)]
pub mod tests;
mod treebank;
mod usage;

pub use compare::{Ambiguity, ChangeKind, Changes, Comparison};
pub use figures::{Figures, Gains};
pub use metrics::{AccuracyTables, Criterion, Share, Tally, is_among, is_complete_match, share_a_key};
pub use query::{SearchedLists, SentenceQuery, key_name};
pub use run::{CutSearches, Run, Status, Verdict, tally};
pub use spelling::absent_tokens;
pub use tags::{NO_TAGGER, tag_warning};
pub use treebank::{Correction, Treebank};
pub use usage::{RuleUsage, rule_usage};
