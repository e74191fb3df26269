//! Every grammar that the session has had.

use std::fmt::Display;

use anyhow::Result;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::eval::Figures;
use crate::files::Encoding;
use crate::grammar::{Grammar, GrammarFile, Rule};

/// The label of a grammar that the user has not made.
pub const START_LABEL: &str = "start";

/// One text that the grammar has had, with its figures if they were measured.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Revision {
    /// What changed.
    pub label: String,
    pub coverage: Option<f64>,
    pub exact_f1: Option<f64>,
    /// The coverage and the exact F1 on the check corpus.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<(f64, Option<f64>)>,
    pub text: String,
}

/// The grammar's revisions, the oldest first, and the two sides that the user compares. The *new side* is the selected
/// revision, and the *old side* is the marked revision or file. The user sees revisions numbered from 1.
#[derive(Default)]
pub struct GrammarHistory {
    pub revisions: Vec<Revision>,
    /// The revision of the grammar in use.
    pub current: usize,
    /// Whether the current revision's text may be all that is left of some work, so that no other may take its place.
    is_current_kept: bool,
    /// The selected revision, if that is not the current one.
    pub cursor: Option<usize>,
    /// The old side of the comparison, if that is not the revision before the selected one.
    pub mark: Option<ComparisonMark>,
}

/// What the user has marked as the old side of a comparison.
#[derive(Clone, PartialEq)]
pub enum ComparisonMark {
    Revision(usize),
    Grammar(GrammarFile),
}

/// The rules and preferences that `grammar` has and `other` lacks.
fn only_in<'a>(grammar: &'a Grammar, other: &Grammar) -> Vec<&'a dyn Display> {
    let other_rules: FxHashSet<&Rule> = other.rules().iter().collect();
    let rules = grammar.rules().iter().filter(|rule| !other_rules.contains(rule)).map(|rule| rule as &dyn Display);
    let preferences = grammar.preferences().iter().filter(|preference| !other.preferences().contains(preference));
    rules.chain(preferences.map(|preference| preference as &dyn Display)).collect()
}

/// The label of the revision that turns `old` into `new`.
fn describe_edit(old: &Grammar, new: &Grammar) -> String {
    let mut both = old.preferences().iter().zip(new.preferences());
    let reweighed = both.find(|(was, is)| was.pattern == is.pattern && was.weight != is.weight);
    match (&only_in(new, old)[..], &only_in(old, new)[..]) {
        ([], []) => "start symbol or roles".into(),
        ([added], []) => format!("+ {added}"),
        ([], [removed]) => format!("− {removed}"),
        ([added], [_]) => {
            reweighed.map_or(format!("~ {added}"), |(_, is)| format!("~ {} for {}", is.weight, is.pattern))
        }
        (added, removed) if old.preferences() == new.preferences() => {
            format!("+{} −{} rules", added.len(), removed.len())
        }
        (added, removed) => format!("+{} −{} rules and preferences", added.len(), removed.len()),
    }
}

impl GrammarHistory {
    pub(in crate::workbench) fn new(revisions: Vec<Revision>) -> Self {
        Self { current: revisions.len().saturating_sub(1), revisions, is_current_kept: true, ..Self::default() }
    }

    /// Notes that `new`, compiled from `text`, is now in use in place of `old`. A change of only comments or layout
    /// replaces the current revision's text, unless that must be kept.
    pub(in crate::workbench) fn record(&mut self, old: Option<&Grammar>, new: &Grammar, text: String) {
        let is_kept = self.is_current_kept;
        self.is_current_kept = false;
        let current = self.revisions.get_mut(self.current);
        // A session that was just opened has no grammar yet, only its history.
        let stored = match &current {
            Some(current) if old.is_none() && current.text != text => Grammar::parse(&current.text).0,
            _ => None,
        };
        let old = old.or(stored.as_ref());
        let has_same_rules = old.is_some_and(|old| old.identity() == new.identity());
        let label = match (current, old) {
            (Some(current), _) if current.text == text || (has_same_rules && !is_kept) => {
                current.text = text;
                return;
            }
            (Some(_), _) if has_same_rules => "comments or layout".into(),
            (_, Some(old)) => describe_edit(old, new),
            (_, None) => START_LABEL.into(),
        };
        self.revisions.push(Revision { label, text, ..Revision::default() });
        self.current = self.revisions.len() - 1;
        self.cursor = None;
    }

    /// Makes sure that a text which is about to be replaced stays in the history, valid or not, and
    /// returns its number there.
    pub(in crate::workbench) fn keep(&mut self, text: &str, label: &str) -> usize {
        let index = match self.revisions.iter().rposition(|revision| revision.text == text) {
            Some(index) => index,
            None => {
                self.revisions.push(Revision { label: label.into(), text: text.into(), ..Revision::default() });
                self.revisions.len() - 1
            }
        };
        if self.revisions[index].label == START_LABEL {
            self.revisions[index].label = label.into();
        }
        self.is_current_kept |= index == self.current;
        index + 1
    }

    pub(in crate::workbench) fn record_figures(&mut self, figures: Figures) {
        if let Some(current) = self.revisions.get_mut(self.current) {
            current.coverage = (figures.coverage.total > 0).then_some(figures.coverage.percent);
            current.exact_f1 = figures.exact_f1.or(current.exact_f1);
        }
    }

    /// Forgets the figures of the check corpus, for when another corpus takes its place.
    pub(in crate::workbench) fn forget_check(&mut self) {
        for revision in &mut self.revisions {
            revision.check = None;
        }
    }

    pub(in crate::workbench) fn record_check_figures(&mut self, figures: Figures) {
        if let Some(current) = self.revisions.get_mut(self.current) {
            current.check = Some((figures.coverage.percent, figures.exact_f1));
        }
    }

    pub fn selected(&self) -> usize {
        self.cursor.unwrap_or(self.current)
    }

    /// Makes the selected revision the old side of the comparison, or takes that mark away.
    pub fn toggle_mark(&mut self) {
        let selected = self.selected();
        self.mark = if self.marked() == Some(selected) { None } else { Some(ComparisonMark::Revision(selected)) };
    }

    /// Makes another file the old side of the comparison.
    pub(super) fn compare_with(&mut self, name: &str, encoding: Option<Encoding>) -> Result<()> {
        let file = GrammarFile::open_expecting(name, encoding, None)?;
        file.compile()?;
        self.mark = Some(ComparisonMark::Grammar(file));
        Ok(())
    }

    pub fn marked(&self) -> Option<usize> {
        if let Some(ComparisonMark::Revision(marked)) = self.mark { Some(marked) } else { None }
    }

    /// The name and text of the comparison's old side.
    pub fn old_side(&self) -> Option<(String, &str)> {
        if let Some(ComparisonMark::Grammar(file)) = &self.mark {
            return Some((crate::workbench::short_name(&file.name), &file.text));
        }
        let index = self.marked().or(self.selected().checked_sub(1))?;
        Some((format!("#{}", index + 1), &self.revisions.get(index)?.text))
    }
}
