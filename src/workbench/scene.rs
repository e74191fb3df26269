//! What the subsystems compute their results from.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::corpora::Corpora;
use super::desk::Desk;
use super::draft::Draft;
use super::scorers::{LazyScorer, Scorers};
use crate::grammar::Grammar;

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

/// The versions of corpus, grammar and scorer. A change of any makes all results stale.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Epoch {
    pub corpus: u64,
    /// Of the corrections.
    pub gold: u64,
    pub grammar: u64,
    pub scorer: u64,
}

#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub desk: &'a Desk,
    pub corpora: &'a Corpora,
    pub draft: &'a Draft,
    pub scorers: &'a Scorers,
    pub view: View,
}

impl Scene<'_> {
    pub fn epoch(&self) -> Epoch {
        Epoch {
            corpus: self.corpora.version,
            gold: self.corpora.gold_version,
            grammar: self.draft.grammar_version,
            scorer: self.scorers.version,
        }
    }

    pub fn grammar(&self) -> Option<Arc<Grammar>> {
        self.draft.grammar.clone()
    }

    pub fn scorer(&self) -> Arc<LazyScorer> {
        Arc::clone(&self.scorers.current)
    }
}
