//! Coverage, accuracy, the causes of failures, and the comparison of two runs.

mod compare;
mod explanation;
mod metrics;
mod nearest;
mod nodes;
mod predict;
mod run;
pub mod significance;
mod tags;
#[cfg(test)]
pub mod tests;
mod treebank;
mod usage;
mod why_lost;
mod why_not;

pub use compare::{Ambiguity, Changes, Comparison};
pub use explanation::Explanation;
pub use metrics::{Criterion, Share, Tables, Tally, is_among, is_complete_match, percent, share_a_key};
pub use nodes::{LevelNode, level_nodes};
pub use predict::{Decoder, Predictor};
pub use run::{Approximate, Run, Status, Verdict};
pub use tags::{NO_TAGGER, tag_warning};
pub use treebank::Treebank;
pub use usage::{RuleUsage, rule_usage};
pub use why_lost::{WhyLost, mistakes};
pub use why_not::{Cause, WhyNot, group_by_cause};

pub use crate::chart::{Cancelled, Watch};
