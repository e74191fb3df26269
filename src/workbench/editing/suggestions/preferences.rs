//! Preferences for mis-parsed sentences.

use std::sync::Arc;

use anyhow::Result;

use super::SuggestionKind;
use crate::eval::Treebank;
use crate::suggest::preferences::{self, Proposal, TreeLists, Trial};
use crate::workbench::Workbench;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;

const MAX_SUGGESTIONS: usize = 12;

/// Collects the corpus's best trees. This is a job of its own, since they serve for one sentence after another.
#[derive(Clone, PartialEq)]
struct CollectLists(Basis);

impl Job for CollectLists {
    type Output = TreeLists;

    fn run(&self, context: &JobContext<TreeLists>) -> Result<TreeLists> {
        TreeLists::new(&self.0.run_predictions(context.monitor)?, &*self.0.load_scorer()?, context.monitor)
    }

    fn activity(&self) -> &'static str {
        "suggesting"
    }
}

#[derive(Clone, PartialEq)]
struct FindPreferences {
    basis: Basis,
    lists: ByAddress<TreeLists>,
    /// The one sentence to be mended, which may be a typed one.
    only: Option<(ByAddress<Treebank>, usize)>,
}

impl Job for FindPreferences {
    type Output = Vec<Proposal>;

    fn run(&self, context: &JobContext<Vec<Proposal>>) -> Result<Vec<Proposal>> {
        match &self.only {
            Some((treebank, index)) => preferences::for_sentence(
                &self.lists,
                &*self.basis.load_scorer()?,
                treebank,
                *index,
                MAX_SUGGESTIONS,
                context.monitor,
            ),
            None => preferences::for_corpus(&self.lists, MAX_SUGGESTIONS, context.monitor),
        }
    }

    fn activity(&self) -> &'static str {
        "suggesting"
    }
}

/// Measures what each proposed preference does to the corpus, and reports after each.
#[derive(Clone, PartialEq)]
struct TryPreferences {
    basis: Basis,
    found: ByAddress<Vec<Proposal>>,
}

impl Job for TryPreferences {
    type Output = Vec<Trial>;

    fn run(&self, context: &JobContext<Vec<Trial>>) -> Result<Vec<Trial>> {
        let run = self.basis.run_predictions(context.monitor)?;
        let mut trials = Vec::new();
        for proposal in self.found.iter() {
            trials.push(Trial::of(&run, &proposal.grammar, &*self.basis.load_scorer()?, context.monitor)?);
            context.report(trials.clone());
        }
        Ok(trials)
    }

    fn activity(&self) -> &'static str {
        "suggesting"
    }
}

/// The suggested preferences, the best first.
#[derive(Default)]
pub struct SuggestedPreferences {
    pub found: Arc<Vec<Proposal>>,
    /// What each does to the corpus, for as many as have been tried.
    pub trials: Arc<Vec<Trial>>,
}

impl Workbench {
    pub fn suggested_preferences(&self) -> Option<SuggestedPreferences> {
        let basis = self.basis_to_suggest(SuggestionKind::Preferences)?;
        if !basis.grammar.has_roles() {
            return Some(SuggestedPreferences::default());
        }
        let lists = ByAddress(self.results.ask_when(self.is_scored(), CollectLists(basis.clone())).current()?);
        let only = self.to_mend().map(|row| (ByAddress::of(row.treebank), row.index));
        let found = self.results.ask(FindPreferences { basis: basis.clone(), lists, only }).current()?;
        let trials = self.results.ask(TryPreferences { basis, found: ByAddress::of(&found) }).current();
        Some(SuggestedPreferences { found, trials: trials.unwrap_or_default() })
    }
}
