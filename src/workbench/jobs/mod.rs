//! Background work: results that follow from their inputs, writes, and the watching of files.

mod job;
mod results;
#[cfg(test)]
mod tests;
mod watcher;
mod workers;
mod writes;

pub use job::{Answer, BlockingRunner, ByAddress, Hint, Job, JobContext, JobRunner, UniqueId};
pub use results::Results;
pub use watcher::Watchers;
pub use workers::{Activity, Waker};
pub use writes::Writes;
