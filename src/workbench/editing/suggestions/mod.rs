//! Suggested rules and preferences, and what each would do.

mod preferences;
mod rules;

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::eval::{Figures, Gains, Status};
use crate::grammar::{Grammar, edit};
use crate::suggest::Ranking;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;
use crate::workbench::{Row, SentenceId, Workbench};

/// What is suggested: rules, which mend underivable sentences, or preferences, which mend mis-parsed ones.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum SuggestionKind {
    #[default]
    Rules,
    Preferences,
}

/// What the user wants suggested.
#[derive(Default)]
pub struct SuggestionChoice {
    pub is_wanted: bool,
    /// Whether the selected rule's tree is to be shown in place of the sentence's own.
    pub is_previewing: bool,
    pub kind: SuggestionKind,
    pub ranking: Ranking,
    /// The one sentence that the suggestions are to mend, if they are not for the whole corpus.
    pub only: Option<SentenceId>,
    /// The selected suggestion, by the grammar that has it. In a new list the first is selected.
    selected: Option<ByAddress<Grammar>>,
}

/// Measures each suggestion on the check corpus.
#[derive(Clone, PartialEq)]
struct CheckSuggestions {
    basis: Basis,
    grammars: Vec<ByAddress<Grammar>>,
}

impl Job for CheckSuggestions {
    type Output = Vec<Gains>;

    fn run(&self, context: &JobContext<Vec<Gains>>) -> Result<Vec<Gains>> {
        let run = self.basis.run_predictions(context.monitor)?;
        let before = Figures::of(&run);
        let mut gains = Vec::new();
        for grammar in &self.grammars {
            let after = run.with_grammar(Arc::clone(grammar), &*self.basis.load_scorer()?, context.monitor)?;
            gains.push(Figures::of(&after).since(before));
            context.report(gains.clone());
        }
        Ok(gains)
    }
}

impl Workbench {
    pub fn suggesting(&self) -> &SuggestionChoice {
        &self.suggesting
    }

    pub fn suggesting_mut(&mut self) -> &mut SuggestionChoice {
        &mut self.suggesting
    }

    fn status_of(&self, row: Row) -> Option<Status> {
        self.run_of(row).map(|run| run.status(row.index))
    }

    /// Asks for what would mend the selected sentence. If it has no fault, asks for what the corpus needs first.
    pub fn suggest(&mut self) {
        let evaluation = self.evaluation().shown();
        let is_all_derivable =
            evaluation.is_some_and(|found| found.run.grammar.has_roles() && found.run.underivable().next().is_none());
        let status = self.selected().and_then(|row| self.status_of(row));
        let kind_to_mend_it = match status {
            Some(Status::Underivable | Status::Unannotated) => Some(SuggestionKind::Rules),
            Some(Status::MisParsed) => Some(SuggestionKind::Preferences),
            _ => None,
        };
        if let Some(kind) = kind_to_mend_it {
            self.suggesting.kind = kind;
            self.suggesting.only = self.selected_id();
        } else {
            self.suggesting.kind = if is_all_derivable { SuggestionKind::Preferences } else { SuggestionKind::Rules };
            self.suggesting.only = None;
        }
        self.suggesting.is_wanted = true;
    }

    /// The one sentence that the suggestions are to mend, for as long as it is there and needs that.
    pub fn to_mend(&self) -> Option<Row<'_>> {
        let row = self.row(self.suggesting.only?)?;
        (self.status_of(row) != Some(Status::Correct)).then_some(row)
    }

    /// The inputs of a search for one kind of suggestion, if that is wanted. While an edit is being compiled there are
    /// none, so that a second key press cannot take the same suggestion again.
    fn basis_to_suggest(&self, kind: SuggestionKind) -> Option<Basis> {
        let is_wanted = self.suggesting.is_wanted && self.suggesting.kind == kind && !self.draft.is_compiling();
        if is_wanted { self.basis() } else { None }
    }

    /// For each suggestion, the grammar that taking it would give.
    fn suggested_grammars(&self) -> Vec<ByAddress<Grammar>> {
        let mut grammars = Vec::new();
        if let Some(rules) = self.suggested_rules() {
            grammars.extend(rules.found.suggestions.ranked.iter().map(|suggestion| ByAddress::of(&suggestion.grammar)));
        }
        if let Some(preferences) = self.suggested_preferences() {
            grammars.extend(preferences.found.iter().map(|suggestion| ByAddress::of(&suggestion.grammar)));
        }
        grammars
    }

    pub fn suggestion_count(&self) -> usize {
        self.suggested_grammars().len()
    }

    /// The rank of the selected suggestion.
    pub fn suggestion_cursor(&self) -> usize {
        self.suggested_grammars()
            .iter()
            .position(|grammar| Some(grammar) == self.suggesting.selected.as_ref())
            .unwrap_or(0)
    }

    pub fn select_suggestion(&mut self, rank: usize) {
        self.suggesting.selected = self.suggested_grammars().get(rank).cloned();
    }

    /// What each suggestion does to the check corpus, for as many as have been measured.
    pub fn suggestion_checks(&self) -> Arc<Vec<Gains>> {
        let Some(basis) = self.check_basis() else { return Arc::default() };
        let job = CheckSuggestions { basis, grammars: self.suggested_grammars() };
        self.results.ask_when(self.check_figures().current().is_some(), job).current().unwrap_or_default()
    }

    /// The corpus's sentences that the selected suggestion gains or mends, once they are known.
    pub fn sentences_gained(&self) -> Option<Vec<usize>> {
        let rank = self.suggestion_cursor();
        match self.suggested_rules() {
            Some(rules) => {
                let is_of_corpus = rules.found.run.treebank.has_sentences_of(self.treebank()?);
                is_of_corpus.then_some(rules.get(rank)?.gained.clone())
            }
            None => Some(self.suggested_preferences()?.trials.get(rank)?.mended.clone()),
        }
    }

    /// The rightly parsed sentences that the selected suggestion breaks, once they are known.
    pub fn sentences_broken(&self) -> Option<Vec<usize>> {
        let rank = self.suggestion_cursor();
        match self.suggested_rules() {
            Some(rules) => Some(rules.effects.get(rank)?.broken.clone()),
            None => Some(self.suggested_preferences()?.trials.get(rank)?.broken.clone()),
        }
    }

    /// Puts the selected suggestion into the grammar's text, and returns its line.
    pub fn take_suggestion(&mut self) -> Result<String> {
        const NONE: &str = "there is no suggestion to take";
        ensure!(!self.draft.is_invalid(), "mend the grammar's errors first");
        let rank = self.suggestion_cursor();
        let (text, line) = if let Some(rules) = self.suggested_rules() {
            let rule = &rules.get(rank).context(NONE)?.rule;
            (edit::insert_rule(self.draft.text(), rule, None)?, rule.to_string())
        } else {
            let preferences = self.suggested_preferences().context(NONE)?;
            let proposal = preferences.found.get(rank).context(NONE)?;
            (proposal.written_into(self.draft.text(), None)?, proposal.preference.to_string())
        };
        self.edit_grammar(&text);
        self.suggesting.only = None;
        Ok(line)
    }
}
