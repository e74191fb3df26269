//! Progress and cancellation for long work.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::TooCostly;
use crate::corpus::Sentence;
use crate::grammar::Rule;

/// The error of work that a newer job has replaced.
#[derive(Debug)]
pub struct Cancelled;

impl fmt::Display for Cancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cancelled")
    }
}

impl std::error::Error for Cancelled {}

/// Lets long work report its progress, and lets whoever waits for that work cancel it.
#[derive(Default, Debug)]
pub struct Monitor {
    cancelled: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
    costly_rule: OnceLock<Rule>,
    refuses_costly: AtomicBool,
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Fails once the work has been cancelled.
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// The rule that first took a chart over its budget.
    pub fn costly_rule(&self) -> Option<&Rule> {
        self.costly_rule.get()
    }

    /// From now on, a chart over its budget ends the work.
    pub fn refuse_costly(&self) {
        self.refuses_costly.store(true, Ordering::Relaxed);
    }

    /// Records that `rule` took a chart over its budget, or fails if such charts are refused.
    pub(super) fn note_costly(&self, sentence: &Sentence, rule: &Rule) -> Result<(), TooCostly> {
        if self.refuses_costly.load(Ordering::Relaxed) {
            return Err(TooCostly::new(sentence, rule));
        }
        self.costly_rule.get_or_init(|| rule.clone());
        Ok(())
    }

    /// Starts a stage of `total` steps.
    pub fn start(&self, total: usize) {
        self.done.store(0, Ordering::Relaxed);
        self.total.store(total, Ordering::Relaxed);
    }

    pub fn advance(&self, steps: usize) {
        self.done.fetch_add(steps, Ordering::Relaxed);
    }

    /// The steps done, and all steps, of the current stage.
    pub fn progress(&self) -> (usize, usize) {
        let total = self.total.load(Ordering::Relaxed);
        (self.done.load(Ordering::Relaxed).min(total), total)
    }
}
