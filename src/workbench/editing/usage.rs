//! What each rule and each preference is worth to the corpus, and the tuning of a preference's weight.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::eval::{RuleUsage, rule_usage};
use crate::grammar::{Grammar, Weight, edit};
use crate::pattern::Pattern;
use crate::suggest::preferences::{self, Worth};
use crate::workbench::Workbench;
use crate::workbench::jobs::{Answer, ByAddress, Hint, Job, JobContext, JobRunner, UniqueId};
use crate::workbench::scoring::Basis;

/// How much each of a grammar's rules is used.
pub struct RulesUsage {
    pub grammar: Arc<Grammar>,
    pub rules: Vec<RuleUsage>,
}

#[derive(Clone, PartialEq)]
struct TryEachRule(Basis);

impl Job for TryEachRule {
    type Output = RulesUsage;

    fn run(&self, context: &JobContext<RulesUsage>) -> Result<RulesUsage> {
        let rules = rule_usage(&self.0.run_coverage(context.monitor)?, context.monitor)?;
        Ok(RulesUsage { grammar: Arc::clone(&self.0.grammar), rules })
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.0.has_sentences_of(&newer.0)
    }
}

/// What was last measured of a preference.
#[derive(Clone)]
pub struct MeasuredPreference {
    pattern: Pattern,
    pub worth: Arc<Worth>,
    /// Whether it was measured under the present grammar, gold and scorer.
    pub is_current: bool,
}

/// Measures what each preference is worth. Its earlier measurement stays in the result until the new one is made.
#[derive(Clone, PartialEq)]
struct WeighPreferences {
    basis: Basis,
    /// The position of the preference to measure first.
    first: Hint<usize>,
}

impl Job for WeighPreferences {
    type Output = Vec<MeasuredPreference>;

    fn run(&self, context: &JobContext<Vec<MeasuredPreference>>) -> Result<Vec<MeasuredPreference>> {
        let grammar_preferences = self.basis.grammar.preferences();
        let earlier = context.earlier.iter().flat_map(|earlier| earlier.iter());
        let kept = earlier.filter(|old| grammar_preferences.iter().any(|preference| preference.pattern == old.pattern));
        let mut weighed: Vec<MeasuredPreference> =
            kept.map(|old| MeasuredPreference { is_current: false, ..old.clone() }).collect();
        let run = self.basis.run_predictions(context.monitor)?;
        for offset in 0..grammar_preferences.len() {
            context.report(weighed.clone());
            let index = (self.first.0 + offset) % grammar_preferences.len();
            let worth = Arc::new(preferences::worth(&run, index, &*self.basis.load_scorer()?, context.monitor)?);
            weighed.retain(|old| old.pattern != grammar_preferences[index].pattern);
            weighed.push(MeasuredPreference {
                pattern: grammar_preferences[index].pattern.clone(),
                worth,
                is_current: true,
            });
        }
        Ok(weighed)
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.basis.has_sentences_of(&newer.basis)
    }
}

/// Finds the weight with which one preference does best on the corpus.
#[derive(Clone, PartialEq)]
pub struct FindBestWeight {
    basis: Basis,
    preference: usize,
    /// The text that the weight is to be written into.
    text: ByAddress<str>,
    request: UniqueId,
}

impl Job for FindBestWeight {
    type Output = Weight;

    fn run(&self, context: &JobContext<Weight>) -> Result<Weight> {
        let run = self.basis.run_predictions(context.monitor)?;
        preferences::best_weight(&run, self.preference, &*self.basis.load_scorer()?, context.monitor)
    }

    fn activity(&self) -> &'static str {
        "weighing"
    }
}

impl Workbench {
    pub fn rules_usage(&self) -> Answer<RulesUsage> {
        self.basis().map(|basis| self.results.ask_when(self.is_covered(), TryEachRule(basis))).unwrap_or_default()
    }

    /// What a preference does to the corpus. The one at the position `first` is measured before the others.
    pub fn preference_worth(&self, pattern: &Pattern, first: usize) -> Option<MeasuredPreference> {
        let basis = self.basis().filter(|basis| basis.grammar.has_roles())?;
        let answer = self.results.ask_when(self.is_scored(), WeighPreferences { basis, first: Hint(first) });
        let mut weighed = answer.shown()?.iter().find(|weighed| weighed.pattern == *pattern)?.clone();
        weighed.is_current &= answer.current().is_some();
        Some(weighed)
    }

    pub fn reweigh(&mut self, preference: usize, change: impl FnOnce(Weight) -> Weight) -> Result<()> {
        ensure!(!self.draft.is_invalid(), "mend the grammar's errors first");
        let (text, _) = edit::reweigh(self.draft.text(), preference, change)?;
        self.edit_grammar(&text);
        Ok(())
    }

    /// Looks for a preference's best weight, and then writes it.
    pub fn find_best_weight(&mut self, preference: usize) -> Result<()> {
        const BUSY: &str = "the corpus is still being scored";
        ensure!(self.is_scored() && !self.draft.is_compiling(), BUSY);
        let has_gold = self.evaluation().current().is_some_and(|evaluation| evaluation.figures.exact_f1.is_some());
        ensure!(has_gold, "the corpus has no gold to tune a weight on");
        let basis = self.basis().context(BUSY)?;
        self.weighing = Some(FindBestWeight {
            basis,
            preference,
            text: ByAddress::of(self.draft.text()),
            request: UniqueId::new(),
        });
        Ok(())
    }

    /// Writes the best weight once it is found. The search is given up if the grammar is edited meanwhile.
    pub(in crate::workbench) fn take_in_best_weight(&mut self) -> bool {
        let Some(job) = self.weighing.clone() else { return false };
        if job.text != ByAddress::of(self.draft.text()) {
            self.weighing = None;
            return false;
        }
        let Some(best) = self.results.take_if_new(job.clone()) else { return false };
        match self.reweigh(job.preference, |_| *best) {
            Ok(()) if job.text == ByAddress::of(self.draft.text()) => {
                self.messages.say(format!("No weight does better than {best}"))
            }
            Ok(()) => self.messages.say(format!("The best weight on this corpus is {best}; ⟨undo⟩ undoes that")),
            Err(error) => self.messages.complain(error),
        }
        true
    }
}
