//! The views of the screen.

use serde::{Deserialize, Serialize};

/// What the screen beside the sentence list is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Default, Serialize, Deserialize)]
pub enum View {
    #[default]
    Chart,
    History,
    Rules,
    /// Word-by-word parsing.
    Words,
    /// Dependency parsing.
    Arcs,
    Annotate,
    /// A test suite, and what the grammar generates.
    Suite,
}
