//! Why a sentence is underivable or mis-parsed, and what its chart holds.

mod dispute;
mod explanation;
mod nearest;
mod nodes;
pub mod outline;
mod parts;
pub mod source;
#[cfg(test)]
mod tests;
mod why_lost;
mod why_not;

pub use dispute::{ContestedGuesses, disputed_words, rests_on_guess};
pub use explanation::Explanation;
pub use nodes::{LevelNode, Nearness, level_nodes};
pub use parts::ScoreParts;
pub use why_lost::{WhyLost, each_mistake, gold_behind, group_by_mistake, mistakes, mistakes_of};
pub use why_not::{Cause, WhyNot, causes, fails_only_on_final_stop, final_stop, group_by_cause};
