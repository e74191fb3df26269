//! Suggested rules and preferences, and what each would do, kept up to date while they are on the screen.

mod preferences;
mod rules;

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::checking::Checking;
use super::corpora::Row;
use super::draft::Draft;
use super::evaluation::Evaluation;
use super::scene::Scene;
use super::slot::Slot;
use crate::eval::{Figures, Gains, Status};
use crate::grammar::{Grammar, edit};

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Kind {
    #[default]
    Rules,
    Preferences,
}

#[derive(Default)]
pub struct Suggesting {
    pub is_wanted: bool,
    /// Whether the selected rule's tree is to be shown in place of the sentence's own.
    pub is_previewing: bool,
    pub kind: Kind,
    /// The one sentence that they are to mend.
    pub only: Option<Row>,
    pub cursor: usize,
    pub rules: rules::Rules,
    pub preferences: preferences::Preferences,
    /// What the first so many do to the corpus that is only checked.
    pub checks: Vec<Gains>,
    checking: Slot<Gains>,
}

impl Suggesting {
    /// Asks for what would mend the sentence. If it has no fault, asks for what the corpus needs first.
    pub fn ask(&mut self, row: Option<Row>, evaluation: &Evaluation) {
        let is_covered =
            evaluation.run.as_ref().is_some_and(|run| run.grammar.has_roles() && run.underivable().next().is_none());
        (self.kind, self.only) = match row.and_then(|row| evaluation.status(row)) {
            Some(Status::Underivable | Status::Unannotated) => (Kind::Rules, row),
            Some(Status::MisParsed) => (Kind::Preferences, row),
            _ => (if is_covered { Kind::Preferences } else { Kind::Rules }, None),
        };
        self.is_wanted = true;
    }

    pub fn switch_kind(&mut self) {
        (self.kind, self.only) = (if self.kind == Kind::Rules { Kind::Preferences } else { Kind::Rules }, None);
    }

    /// The grammar with each.
    pub fn grammars(&self) -> Vec<&Arc<Grammar>> {
        match self.kind {
            Kind::Rules => self.rules.found.iter().flat_map(|found| &found.ranked).map(|one| &one.grammar).collect(),
            Kind::Preferences => {
                self.preferences.found.iter().flat_map(|found| found.iter()).map(|one| &one.grammar).collect()
            }
        }
    }

    /// The sentences that the selected one gains or mends, and those that it breaks, once they are known.
    pub fn sentences(&self) -> [Option<&[usize]>; 2] {
        let trial = self.preferences.trials.get(self.cursor);
        match self.kind {
            Kind::Rules if self.only.is_some_and(|row| matches!(row, Row::Own(_))) => [None; 2],
            Kind::Rules => [
                self.rules.get(self.cursor).map(|rule| &rule.gained[..]),
                self.rules.effects.get(self.cursor).map(|effect| &effect.broken[..]),
            ],
            Kind::Preferences => [trial.map(|trial| &trial.mended[..]), trial.map(|trial| &trial.broken[..])],
        }
    }

    /// Puts the selected one into the grammar's text, and returns its line.
    pub fn take(&mut self, draft: &mut Draft) -> Result<String> {
        ensure!(!draft.is_invalid(), "mend the grammar's errors first");
        let none = "there is no suggestion to take";
        let (text, line) = match self.kind {
            Kind::Rules => {
                let rule = &self.rules.get(self.cursor).context(none)?.rule;
                (edit::insert_rule(draft.text(), rule, None)?, rule.to_string())
            }
            Kind::Preferences => {
                let proposal =
                    self.preferences.found.as_ref().and_then(|found| found.get(self.cursor)).context(none)?;
                (proposal.written_into(draft.text(), None)?, proposal.preference.to_string())
            }
        };
        draft.edit(text);
        // At once, so that a second key press cannot take the same one again.
        (self.rules.found, self.preferences.found, self.only) = (None, None, None);
        Ok(line)
    }

    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation, checking: &Checking) {
        let is_wanted = |kind| self.is_wanted && self.kind == kind && !scene.draft.is_compiling();
        let (for_rules, for_preferences) = (is_wanted(Kind::Rules), is_wanted(Kind::Preferences));
        self.only = self.only.filter(|&row| evaluation.status(row).is_some_and(|status| status != Status::Correct));
        let rules = self.rules.refresh(scene, evaluation, for_rules.then_some(self.only));
        if self.preferences.refresh(scene, evaluation, for_preferences.then_some(self.only)) || rules {
            self.cursor = 0;
        }
        let grammars: Vec<Arc<Grammar>> = self.grammars().into_iter().cloned().collect();
        let checked = checking.current().map(|checked| Arc::clone(&checked.run)).filter(|_| self.is_wanted);
        if self.checking.is_stale((grammars.first().map(Arc::as_ptr), checked.as_ref().map(Arc::as_ptr), scene.epoch()))
        {
            self.checks.clear();
            let (Some(run), scorer) = (checked, scene.scorer()) else { return };
            self.checking.start(scene.desk, "", move |post| {
                let (scorer, before) = (scorer.for_grammar(&run.grammar)?, Figures::of(&run));
                grammars.into_iter().try_for_each(|grammar| {
                    run.under(grammar, &*scorer, &post.watch).map(|after| post.send(Figures::of(&after).since(before)))
                })
            });
        }
        self.checks.extend(self.checking.receive(scene.desk));
    }
}
