//! The corpus under the present grammar and scorer, and against the baseline.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::basis::Basis;
use super::scorers::Baseline;
use crate::chart::{Monitor, TooCostly};
use crate::eval::{Changes, Figures, Run, Status, tag_warning};
use crate::explain::{Cause, causes, group_by_cause};
use crate::grammar::Rule;
use crate::parse::Predictor;
use crate::workbench::jobs::{Answer, Job, JobContext, JobRunner};
use crate::workbench::{Row, Workbench};

/// The most sentences that are scored between two updates of the screen.
const LARGEST_CHUNK: usize = 2048;
/// The most sentences that the chunks of a slow scorer grow to.
const LARGEST_SLOW_CHUNK: usize = LARGEST_CHUNK / 4;
/// A slow scorer's first and smallest chunk has this many sentences for each thread.
const SLOW_SENTENCES_PER_THREAD: usize = 24;
/// A slow scorer's chunks are sized to take about this long, so that other jobs wait no longer for the cores.
const CHUNK_TIME: Duration = Duration::from_millis(400);
/// A sentence with more tokens than this may take seconds. Those come last, so that no other's result waits for one.
const LONG_SENTENCE: usize = 100;
/// A chunk of long sentences has this many for each thread.
const LONG_SENTENCES_PER_THREAD: usize = 8;

/// A rule that takes charts over their budget.
#[derive(Clone)]
pub struct CostlyRule {
    pub rule: Rule,
    /// Whether there are no results at all, and not only approximate ones.
    pub is_refused: bool,
}

/// The baseline's figures, and the sentences that have changed since.
pub struct BaselineComparison {
    pub figures: Figures,
    pub changes: Changes,
    is_scored: bool,
}

/// How the grammar and the scorer do on the corpus. While its job runs, some predictions are still missing.
pub struct Evaluation {
    pub run: Arc<Run>,
    pub figures: Figures,
    /// Each sentence's status. A filter reads all of these within a frame, which is too short to work them out.
    pub statuses: Vec<Status>,
    /// Whether every prediction has been made.
    pub is_scored: bool,
    pub before: Option<BaselineComparison>,
    costly_rule: Option<Rule>,
    elapsed: Duration,
}

impl Evaluation {
    fn new(run: &Arc<Run>, baseline: Option<&Run>, elapsed: Duration) -> Self {
        let before = |old: &Run| BaselineComparison {
            figures: Figures::of(old),
            changes: Changes::between(old, run),
            is_scored: old.is_scored(),
        };
        Self {
            run: Arc::clone(run),
            figures: Figures::of(run),
            statuses: (0..run.verdicts.len()).map(|index| run.status(index)).collect(),
            is_scored: run.is_scored(),
            before: baseline.map(before),
            costly_rule: run.approximate().costly().map(|(_, rule)| rule.clone()),
            elapsed,
        }
    }

    pub(super) fn has_scored_baseline(&self) -> bool {
        self.before.as_ref().is_some_and(|before| before.is_scored)
    }
}

/// Evaluates a basis, and compares it with the baseline if there is one.
#[derive(Clone, PartialEq)]
pub struct Evaluate {
    pub basis: Basis,
    baseline: Option<Baseline>,
}

/// Passes over the error of a grammar that is too costly.
fn unless_costly(run: Result<Run>) -> Result<Option<Run>> {
    match run {
        Err(error) if error.is::<TooCostly>() => Ok(None),
        other => other.map(Some),
    }
}

/// Makes the predictions that the run lacks, a chunk of sentences at a time, and reports the run after each chunk.
fn predict_in_chunks(run: &mut Arc<Run>, basis: &Basis, monitor: &Monitor, report: impl Fn(&Arc<Run>)) -> Result<()> {
    let scorer = basis.load_scorer()?;
    let predictor = Predictor::new(&basis.grammar, &*scorer);
    let missing = run.unpredicted();
    monitor.start(missing.len());
    let (long, usual): (Vec<usize>, Vec<usize>) =
        missing.into_iter().partition(|&index| basis.treebank.sentence(index).len() > LONG_SENTENCE);
    let threads = rayon::current_num_threads();
    let smallest = if scorer.is_slow() { SLOW_SENTENCES_PER_THREAD * threads } else { LARGEST_CHUNK };
    let mut size = smallest;
    let mut rest = &usual[..];
    while !rest.is_empty() {
        let (chunk, later) = rest.split_at(size.min(rest.len()));
        rest = later;
        let started = Instant::now();
        Arc::make_mut(run).predict_some(chunk, predictor, monitor)?;
        report(run);
        // Sentences whose scores are cached go quickly, so the chunks grow for as long as those last.
        let growth = CHUNK_TIME.div_duration_f64(started.elapsed()).min(2.0);
        size = ((size as f64 * growth) as usize).min(LARGEST_SLOW_CHUNK).max(smallest);
    }
    for chunk in long.chunks(LONG_SENTENCES_PER_THREAD * threads) {
        Arc::make_mut(run).predict_some(chunk, predictor, monitor)?;
        report(run);
    }
    Ok(())
}

impl Job for Evaluate {
    type Output = Evaluation;

    /// Coverage comes first, since it needs no scorer, and then the predictions as they are made.
    fn run(&self, context: &JobContext<Evaluation>) -> Result<Evaluation> {
        let Self { basis, baseline } = self;
        let monitor = context.monitor;
        let started = Instant::now();
        let old_basis = baseline.as_ref().map(|baseline| basis.before(baseline));
        let mut run = Arc::new(basis.run_coverage(monitor)?);
        // A baseline that has to be worked out anew waits until the end.
        let mut old_run = match &old_basis {
            Some(old) if old.has_remembered_run() => unless_costly(old.run_coverage(monitor))?,
            _ => None,
        };
        let report = |run: &Arc<Run>| {
            basis.scorer.remember(run);
            context.report(Evaluation::new(run, old_run.as_ref(), started.elapsed()));
        };
        report(&run);
        predict_in_chunks(&mut run, basis, monitor, report)?;
        let elapsed = started.elapsed();

        if let Some(old) = old_basis
            && !old_run.as_ref().is_some_and(Run::is_scored)
        {
            // A costly rule that was just taken out must not hold up the work any longer.
            if run.approximate().costly().is_none() {
                monitor.refuse_costly();
            }
            if let Some(scored) = unless_costly(old.run_predictions(monitor))? {
                old.scorer.remember(&Arc::new(scored.clone()));
                basis.scorer.remember(&run);
                old_run = Some(scored);
            }
        }
        Ok(Evaluation::new(&run, old_run.as_ref(), elapsed))
    }

    fn activity(&self) -> &'static str {
        "scoring"
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.basis.has_sentences_of(&newer.basis)
    }
}

/// Why sentences are underivable.
pub struct Diagnosis {
    /// The sentences of each cause, the commonest cause first.
    pub causes: Vec<(Cause, Vec<usize>)>,
    /// Why rules with tags cannot match, if they cannot.
    pub tag_warning: Option<String>,
    /// Whether the result before this one had that warning for the same grammar.
    is_warning_known: bool,
    /// The identity of the grammar that was diagnosed.
    grammar: u64,
}

/// Finds the cause of each underivable sentence.
#[derive(Clone, PartialEq)]
pub struct Diagnose(pub Basis);

impl Job for Diagnose {
    type Output = Diagnosis;

    fn run(&self, context: &JobContext<Diagnosis>) -> Result<Diagnosis> {
        let Self(basis) = self;
        let causes = group_by_cause(&causes(&basis.run_coverage(context.monitor)?, context.monitor)?);
        let tag_warning = tag_warning(&basis.grammar, basis.treebank.sentences().iter());
        let grammar = basis.grammar.identity();
        let is_warning_known =
            context.earlier.as_ref().is_some_and(|old| old.tag_warning == tag_warning && old.grammar == grammar);
        Ok(Diagnosis { causes, tag_warning, is_warning_known, grammar })
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.0.has_sentences_of(&newer.0)
    }
}

/// Parses the sentences that the user typed.
#[derive(Clone, PartialEq)]
struct EvaluateTyped(Basis);

impl Job for EvaluateTyped {
    type Output = Run;

    fn run(&self, context: &JobContext<Run>) -> Result<Run> {
        self.0.run_predictions(context.monitor)
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.0.has_sentences_of(&newer.0)
    }
}

impl Workbench {
    pub(in crate::workbench) fn evaluate(&self) -> Option<Evaluate> {
        Some(Evaluate { basis: self.basis()?, baseline: self.baseline.clone() })
    }

    pub fn evaluation(&self) -> Answer<Evaluation> {
        self.evaluate().map(|job| self.results.ask(job)).unwrap_or_default()
    }

    /// Whether the corpus's coverage is known, so that a job which builds on it need not work it out again.
    pub(in crate::workbench) fn is_covered(&self) -> bool {
        self.evaluation().current().is_some()
    }

    /// Whether all of the corpus's predictions are known, so that a job which builds on them need not make them again.
    pub(in crate::workbench) fn is_scored(&self) -> bool {
        self.evaluation().current().is_some_and(|evaluation| evaluation.is_scored)
    }

    pub fn diagnosis(&self) -> Option<Arc<Diagnosis>> {
        self.results.ask_when(self.is_covered(), Diagnose(self.basis()?)).shown()
    }

    /// The run that includes the row's sentence, as far as it has come.
    pub fn run_of(&self, row: Row) -> Option<Arc<Run>> {
        if row.is_typed {
            self.results.ask(EvaluateTyped(self.basis_for(row.treebank)?)).shown()
        } else {
            self.evaluation().shown().map(|evaluation| Arc::clone(&evaluation.run))
        }
    }

    /// The time that the last edit took to evaluate. A test's picture of the screen must not depend on that.
    pub fn elapsed(&self) -> Option<Duration> {
        if cfg!(test) { None } else { self.evaluation().finished().map(|evaluation| evaluation.elapsed) }
    }

    /// The rule that takes charts over their budget. It is known as soon as the first sentence has met it.
    pub fn costly_rule(&self) -> Option<CostlyRule> {
        let answer = self.evaluation();
        if let Some(refusal) = answer.error.as_ref().and_then(|error| error.downcast_ref::<TooCostly>()) {
            return Some(CostlyRule { rule: refusal.rule.clone(), is_refused: true });
        }
        let counted = answer.current().and_then(|evaluation| evaluation.costly_rule.clone());
        let rule = counted.or_else(|| answer.monitor?.costly_rule().cloned())?;
        Some(CostlyRule { rule, is_refused: false })
    }

    /// Tells the user if the sentence that they typed has no tags for the grammar to match, even after the tagger.
    fn warn_of_untagged_typing(&self) {
        if let Some(row) = self.selected().filter(|row| row.is_typed)
            && let Some(basis) = self.basis_for(row.treebank).filter(|basis| basis.grammar.uses_tags())
            && self.results.take_if_new(EvaluateTyped(basis)).is_some()
            && !row.sentence().has_any_tags()
        {
            self.messages
                .complain("no tagger fits this sentence; type tags, as in und|CCONJ, or use the scorer multilingual");
        }
    }

    pub(in crate::workbench) fn take_in_evaluation(&mut self) -> bool {
        self.warn_of_untagged_typing();
        let Some((basis, evaluation)) = self.basis().zip(self.evaluation().current()) else { return false };
        self.draft.history_mut().record_figures(evaluation.figures);
        if let Some(diagnosis) = self.results.take_if_new(Diagnose(basis))
            && let Some(warning) = &diagnosis.tag_warning
            && !diagnosis.is_warning_known
        {
            self.messages.complain(warning);
        }
        false
    }
}
