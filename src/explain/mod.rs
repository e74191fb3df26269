//! Why a sentence is underivable or mis-parsed, and what its chart holds.

mod explanation;
mod nearest;
mod nodes;
#[cfg(test)]
mod tests;
mod why_lost;
mod why_not;

pub use explanation::Explanation;
pub use nodes::{LevelNode, level_nodes};
pub use why_lost::{WhyLost, mistakes};
pub use why_not::{Cause, WhyNot, causes, group_by_cause};
