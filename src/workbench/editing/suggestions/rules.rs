//! Rules for underivable sentences.

use std::sync::Arc;

use anyhow::Result;

use super::SuggestionKind;
use crate::chart::Derivation;
use crate::eval::Run;
use crate::suggest::{self, Effect, Options, Ranking, Suggestion, Suggestions, WhatIf};
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;
use crate::workbench::{Row, Workbench};

const MAX_SUGGESTIONS: usize = 15;

/// The rules that a search has found, before they are tried on the corpus.
pub struct FoundRules {
    /// The run whose sentences they gain: that of the corpus, or of the typed sentences.
    pub run: Run,
    pub suggestions: Suggestions,
}

#[derive(Clone, PartialEq)]
struct FindRules {
    basis: Basis,
    ranking: Ranking,
    only: Option<usize>,
}

impl Job for FindRules {
    type Output = FoundRules;

    fn run(&self, context: &JobContext<FoundRules>) -> Result<FoundRules> {
        let run = self.basis.run_coverage(context.monitor)?;
        let suggestions = suggest::suggest(
            &run,
            Options { ranking: self.ranking, limit: MAX_SUGGESTIONS, only: self.only },
            context.monitor,
        )?;
        Ok(FoundRules { run, suggestions })
    }
}

/// Measures what each found rule does to the corpus, and reports after each.
#[derive(Clone, PartialEq)]
struct TryRules {
    basis: Basis,
    found: ByAddress<FoundRules>,
}

impl Job for TryRules {
    type Output = Vec<Effect>;

    fn run(&self, context: &JobContext<Vec<Effect>>) -> Result<Vec<Effect>> {
        let run = self.basis.run_predictions(context.monitor)?;
        let scorer = self.basis.load_scorer()?;
        let what_if = WhatIf::new(&run, &*scorer, context.monitor)?;
        let mut effects = Vec::new();
        for suggestion in &self.found.suggestions.ranked {
            effects.push(what_if.effect(suggestion, context.monitor)?);
            context.report(effects.clone());
        }
        Ok(effects)
    }
}

/// The suggested rules, the best first.
pub struct SuggestedRules {
    pub found: Arc<FoundRules>,
    /// What each does to the corpus, for as many as have been tried.
    pub effects: Arc<Vec<Effect>>,
}

impl SuggestedRules {
    pub fn get(&self, rank: usize) -> Option<&Suggestion> {
        self.found.suggestions.ranked.get(rank)
    }
}

impl Workbench {
    pub fn suggested_rules(&self) -> Option<SuggestedRules> {
        let basis = self.basis_to_suggest(SuggestionKind::Rules)?;
        let only = self.to_mend();
        let job = FindRules {
            basis: only.and_then(|row| self.basis_for(row.treebank)).unwrap_or_else(|| basis.clone()),
            ranking: self.suggesting.ranking,
            only: only.map(|row| row.index),
        };
        let found = self.results.ask_when(self.is_covered(), job).current()?;
        let effects =
            self.results.ask_when(self.is_scored(), TryRules { basis, found: ByAddress::of(&found) }).current();
        Some(SuggestedRules { found, effects: effects.unwrap_or_default() })
    }

    /// A sentence that a suggested rule gains, the selected one if it can be, and its tree.
    pub fn rule_example(&self, rules: &SuggestedRules, rank: usize) -> Option<(Row<'_>, Derivation)> {
        let suggestion = rules.get(rank)?;
        let run = &rules.found.run;
        let selected = self.selected().and_then(|row| row.index_in(&run.treebank));
        let (index, tree) = suggestion.example(run, selected.filter(|index| suggestion.gained.contains(index)))?;
        Some((self.row_in(&run.treebank, index)?, tree))
    }
}
