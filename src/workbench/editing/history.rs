//! Every grammar that the session has had.

use std::fmt::Display;

use anyhow::Result;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::eval::Figures;
use crate::files::Encoding;
use crate::grammar::{Grammar, GrammarFile, Rule};

/// The label of a grammar that the user has not made.
pub const START: &str = "start";

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Revision {
    /// What changed.
    pub label: String,
    pub coverage: Option<f64>,
    pub exact_f1: Option<f64>,
    /// The same two on the corpus that is only checked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<(f64, Option<f64>)>,
    pub text: String,
}

#[derive(Default)]
pub struct History {
    pub revisions: Vec<Revision>,
    /// The revision of the grammar in use.
    pub current: usize,
    /// Whether its text may be all that is left of some work, so that no other may take its place.
    is_current_kept: bool,
    /// The new side of the comparison, if not the current revision.
    pub cursor: Option<usize>,
    /// Its old side, if not the revision before the new one.
    pub mark: Option<Against>,
}

#[derive(Clone, PartialEq)]
pub enum Against {
    Revision(usize),
    Grammar(GrammarFile),
}

fn describe(old: &Grammar, new: &Grammar) -> String {
    fn only<'a>(these: &'a Grammar, those: &Grammar) -> Vec<&'a dyn Display> {
        let known: FxHashSet<&Rule> = those.rules().iter().collect();
        let rules = these.rules().iter().filter(|rule| !known.contains(rule)).map(|rule| rule as &dyn Display);
        let preferences = these.preferences().iter().filter(|preference| !those.preferences().contains(preference));
        rules.chain(preferences.map(|preference| preference as &dyn Display)).collect()
    }
    let mut both = old.preferences().iter().zip(new.preferences());
    let reweighed = both.find(|(was, is)| was.pattern == is.pattern && was.weight != is.weight);
    match (&only(new, old)[..], &only(old, new)[..]) {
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

impl History {
    pub(in crate::workbench) fn new(revisions: Vec<Revision>) -> Self {
        Self { current: revisions.len().saturating_sub(1), revisions, is_current_kept: true, ..Self::default() }
    }

    /// Notes the grammar now in use.
    pub(in crate::workbench) fn record(&mut self, old: Option<&Grammar>, new: &Grammar, text: String) {
        let current = self.revisions.get_mut(self.current);
        // A session that was just opened has no grammar yet, only its history.
        let stored = current
            .as_ref()
            .filter(|current| old.is_none() && current.text != text)
            .and_then(|current| Grammar::parse(&current.text).0);
        let (old, is_kept) = (old.or(stored.as_ref()), std::mem::take(&mut self.is_current_kept));
        let has_same_rules = old.is_some_and(|old| old.identity() == new.identity());
        let label = match (current, old) {
            (Some(current), _) if current.text == text || has_same_rules && !is_kept => {
                current.text = text;
                return;
            }
            (Some(_), _) if has_same_rules => "comments or layout".into(),
            (_, Some(old)) => describe(old, new),
            (_, None) => START.into(),
        };
        self.revisions.push(Revision { label, text, ..Revision::default() });
        (self.current, self.cursor) = (self.revisions.len() - 1, None);
    }

    /// Makes sure that a text which is about to be replaced stays in the history, valid or not, and
    /// returns its number there.
    pub(in crate::workbench) fn keep(&mut self, text: &str, label: &str) -> usize {
        let index = self.revisions.iter().rposition(|revision| revision.text == text).unwrap_or_else(|| {
            self.revisions.push(Revision { label: label.into(), text: text.into(), ..Revision::default() });
            self.revisions.len() - 1
        });
        if self.revisions[index].label == START {
            self.revisions[index].label = label.into();
        }
        self.is_current_kept |= index == self.current;
        index + 1
    }

    pub(in crate::workbench) fn measure(&mut self, figures: Figures) {
        if let Some(current) = self.revisions.get_mut(self.current) {
            current.coverage = Some(figures.coverage.percent);
            current.exact_f1 = figures.exact_f1.or(current.exact_f1);
        }
    }

    /// Its figures were those of another corpus.
    pub(in crate::workbench) fn forget_check(&mut self) {
        self.revisions.iter_mut().for_each(|revision| revision.check = None);
    }

    pub(in crate::workbench) fn measure_check(&mut self, figures: Figures) {
        self.revisions
            .get_mut(self.current)
            .into_iter()
            .for_each(|now| now.check = Some((figures.coverage.percent, figures.exact_f1)));
    }

    pub fn selected(&self) -> usize {
        self.cursor.unwrap_or(self.current)
    }

    /// Makes the selected revision the old side of the comparison, or takes that mark away.
    pub fn toggle_mark(&mut self) {
        self.mark = Some(Against::Revision(self.selected())).filter(|mark| self.mark.as_ref() != Some(mark));
    }

    /// Makes another file the old side of the comparison.
    pub(super) fn compare_with(&mut self, name: &str, encoding: Option<Encoding>) -> Result<()> {
        let file = GrammarFile::open_expecting(name, encoding, None)?;
        file.compile()?;
        self.mark = Some(Against::Grammar(file));
        Ok(())
    }

    pub fn marked(&self) -> Option<usize> {
        if let Some(Against::Revision(marked)) = self.mark { Some(marked) } else { None }
    }

    /// The name and text of the comparison's old side.
    pub fn old_side(&self) -> Option<(String, &str)> {
        let index = match &self.mark {
            Some(Against::Grammar(file)) => return Some((crate::workbench::short_name(&file.name), &file.text)),
            _ => self.marked().or(self.selected().checked_sub(1))?,
        };
        Some((format!("#{}", index + 1), &self.revisions.get(index)?.text))
    }
}
