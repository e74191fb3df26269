//! What a job is, and what its result can be read as.

use std::cell::RefCell;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use anyhow::Result;

use crate::chart::Monitor;

/// Work whose result follows from the fields of the type that implements this. Those fields are all that it can
/// read, and two jobs that are equal have the same result.
pub trait Job: Clone + PartialEq + Send + 'static {
    type Output: Send + Sync + 'static;

    fn run(&self, context: &JobContext<Self::Output>) -> Result<Self::Output>;

    /// What the header calls the work. Work that is too quick to mention has no name.
    fn activity(&self) -> &'static str {
        ""
    }

    /// Whether this job's result may stay on the screen until the newer job has one, so that nothing flickers.
    /// A result with row numbers must not stand in for one about another reading of the corpus.
    fn stands_in_for(&self, _newer: &Self) -> bool {
        false
    }
}

/// What a running job is given.
pub struct JobContext<'a, T> {
    pub monitor: &'a Monitor,
    /// The result that stands in for this job's. The job may use it to save work.
    pub earlier: Option<Arc<T>>,
    pub(super) on_partial: &'a dyn Fn(T),
}

impl<T> JobContext<'_, T> {
    /// Hands over a result that is right as far as it goes, while the job carries on.
    pub fn report(&self, partial: T) {
        (self.on_partial)(partial);
    }
}

/// A shared value that is compared by its address. It equals only its own copies, so comparing it takes no time,
/// however large an input of a job it is.
pub struct ByAddress<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> ByAddress<T> {
    pub fn of(shared: &Arc<T>) -> Self {
        Self(Arc::clone(shared))
    }
}

impl<T: ?Sized> Clone for ByAddress<T> {
    fn clone(&self) -> Self {
        Self::of(&self.0)
    }
}

impl<T: ?Sized> PartialEq for ByAddress<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Deref for ByAddress<T> {
    type Target = Arc<T>;

    fn deref(&self) -> &Arc<T> {
        &self.0
    }
}

impl<T: ?Sized> fmt::Debug for ByAddress<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:p}", self.0)
    }
}

/// A field of a job that is not an input: a change of it alone does not start the job again.
#[derive(Clone)]
pub struct Hint<T>(pub T);

impl<T> PartialEq for Hint<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A value that equals only its own copies. It tells one request from another that asks for the same.
#[derive(Clone, PartialEq)]
pub struct UniqueId(ByAddress<()>);

impl UniqueId {
    pub fn new() -> Self {
        Self(ByAddress(Arc::new(())))
    }
}

/// What is known so far of one job's result.
pub struct Answer<T> {
    pub(super) value: Option<Arc<T>>,
    pub(super) is_finished: bool,
    pub(super) stand_in: Option<Arc<T>>,
    /// Why the job failed, if it did. The user has been told.
    pub error: Option<Arc<anyhow::Error>>,
    /// The job's progress, while it runs.
    pub monitor: Option<Arc<Monitor>>,
}

impl<T> Default for Answer<T> {
    fn default() -> Self {
        Self { value: None, is_finished: false, stand_in: None, error: None, monitor: None }
    }
}

impl<T> Answer<T> {
    /// The result for the present inputs, which may still be partial.
    pub fn current(&self) -> Option<Arc<T>> {
        self.value.clone()
    }

    /// The whole result for the present inputs.
    pub fn finished(&self) -> Option<Arc<T>> {
        if self.is_finished { self.current() } else { None }
    }

    /// The current result, or else an older one that is fit to be drawn meanwhile. Nothing may be decided by it.
    pub fn shown(&self) -> Option<Arc<T>> {
        self.current().or_else(|| self.stand_in.clone())
    }
}

/// A way of getting the results of jobs: in the background for the screen, or at once for an export.
pub trait JobRunner {
    /// Returns what is known of the job's result, and starts the job only if it `is_ready`. A job that builds on
    /// another is not ready before that one has a result, since it would only repeat its work.
    fn ask_when<J: Job>(&self, is_ready: bool, job: J) -> Answer<J::Output>;

    fn ask<J: Job>(&self, job: J) -> Answer<J::Output> {
        self.ask_when(true, job)
    }
}

/// Runs each job to its end on the calling thread, for work that must have every result that it asks for.
pub struct BlockingRunner<'a> {
    monitor: &'a Monitor,
    first_error: RefCell<Option<anyhow::Error>>,
}

impl<'a> BlockingRunner<'a> {
    pub fn new(monitor: &'a Monitor) -> Self {
        Self { monitor, first_error: RefCell::default() }
    }

    /// Fails if any of the jobs did.
    pub fn check(self) -> Result<()> {
        self.first_error.into_inner().map_or(Ok(()), Err)
    }
}

impl JobRunner for BlockingRunner<'_> {
    fn ask_when<J: Job>(&self, is_ready: bool, job: J) -> Answer<J::Output> {
        if !is_ready {
            return Answer::default();
        }
        match job.run(&JobContext { monitor: self.monitor, earlier: None, on_partial: &drop }) {
            Ok(value) => Answer { value: Some(Arc::new(value)), is_finished: true, ..Answer::default() },
            Err(error) => {
                self.first_error.borrow_mut().get_or_insert(error);
                Answer::default()
            }
        }
    }
}
