//! Preferences that mend mis-parses, and what taking one would do.
//!
//! They are found on each sentence's best trees, and then measured on the whole chart.

mod fit;
mod lists;
mod one;
mod templates;
#[cfg(test)]
mod tests;
mod trial;

pub use fit::{for_corpus, jointly};
pub use lists::TreeLists;
pub use one::for_sentence;
pub use trial::{Proposal, Trial, Worth, best_weight, worth};

/// What the proposals are ordered by, for one sentence or for a corpus.
pub fn order(is_for_one_sentence: bool) -> &'static str {
    if is_for_one_sentence { "how much likelier all gold becomes" } else { "how much likelier held-out gold becomes" }
}
