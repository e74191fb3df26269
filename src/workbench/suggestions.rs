//! Suggested rules and what each would do, kept up to date while they are on the screen.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::jobs::Slot;
use super::{Row, Workbench};
use crate::chart::Derivation;
use crate::eval::Status;
use crate::grammar::edit;
use crate::suggest::{self, Effect, Options, Ranking, Suggestion, Suggestions, WhatIf};

const LIMIT: usize = 15;

#[derive(Default)]
pub struct Suggesting {
    pub is_wanted: bool,
    pub ranking: Ranking,
    /// The one sentence that the rules are to mend.
    pub only: Option<usize>,
    pub found: Option<Arc<Suggestions>>,
    /// For the first so many of them.
    pub effects: Vec<Effect>,
    pub cursor: usize,
}

impl Suggesting {
    pub fn selected(&self) -> Option<&Suggestion> {
        self.found.as_ref()?.ranked.get(self.cursor)
    }
}

impl Workbench {
    /// Asks for rules: for the selected sentence if it is underivable, else for the whole corpus.
    pub fn suggest(&mut self) {
        self.suggesting.is_wanted = true;
        self.suggesting.only = match self.list.selected {
            Some(row @ Row::Corpus(index)) if self.status(row) == Some(Status::Underivable) => Some(index),
            _ => None,
        };
    }

    /// A sentence that the selected suggestion gains, the selected one if it can be, and its tree.
    pub fn suggested_tree(&self) -> Option<(usize, Derivation)> {
        let preferred = if let Some(Row::Corpus(index)) = self.list.selected { Some(index) } else { None };
        self.suggesting.selected()?.example(self.evaluation.run.as_ref()?, preferred)
    }

    /// Puts the selected suggestion into the grammar's text.
    pub fn take_suggestion(&mut self) -> Result<()> {
        ensure!(!self.is_invalid(), "mend the grammar's errors first");
        let rule = self.suggesting.selected().context("there is no suggestion to take")?.rule.clone();
        self.edit(edit::insert_rule(self.draft.text(), &rule, None)?);
        // At once, so that a second key press cannot take the same rule again.
        (self.suggesting.found, self.suggesting.only) = (None, None);
        self.say(format!("Added {rule}; u undoes that"));
        Ok(())
    }

    pub(super) fn refresh_suggestions(&mut self) {
        let Some(run) =
            self.current_run().filter(|_| self.suggesting.is_wanted && self.progress(Slot::Compile).is_none()).cloned()
        else {
            if self.current_run().is_none() {
                self.suggesting.found = None;
            }
            return [Slot::Suggest, Slot::WhatIf].into_iter().for_each(|slot| self.jobs.cancel(slot));
        };
        let only = self.suggesting.only.filter(|&only| run.verdicts[only].is_underivable());
        let (options, key) = (
            Options { ranking: self.suggesting.ranking, limit: LIMIT, only },
            (self.epoch, self.suggesting.ranking.name(), only),
        );
        if self.jobs.is_stale(Slot::Suggest, key) {
            self.jobs.cancel(Slot::WhatIf);
            self.suggesting = Suggesting { is_wanted: true, ranking: options.ranking, only, ..Suggesting::default() };
            self.jobs.start(Slot::Suggest, move |post| {
                let found = suggest::suggest(&run, options, &post.watch)?;
                post.send(move |workbench| workbench.suggesting.found = Some(Arc::new(found)));
                Ok(())
            });
        }
        if let Some((run, found)) = self.scored_run().cloned().zip(self.suggesting.found.clone())
            && self.jobs.is_stale(Slot::WhatIf, (key, Arc::as_ptr(&found) as usize))
        {
            let (scorer, known) = (Arc::clone(&self.scorers.current), self.suggesting.effects.len());
            self.jobs.start(Slot::WhatIf, move |post| {
                let scorer = scorer.for_grammar(&run.grammar)?;
                let what_if = WhatIf::new(&run, &*scorer, &post.watch)?;
                for suggestion in found.ranked.iter().skip(known) {
                    let effect = what_if.effect(suggestion, &post.watch)?;
                    post.send(move |workbench| workbench.suggesting.effects.push(effect));
                }
                Ok(())
            });
        }
    }
}
