//! What a training run reports as it goes.

use serde::{Deserialize, Serialize};

/// The result of one pass over the training data. Its F1 scores are those on the dev corpus.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Epoch {
    /// The epoch's number, from 1. Epoch 0 is the model that fine-tuning starts from.
    pub epoch: usize,
    pub stage: String,
    pub loss: f64,
    pub exact_f1: f64,
    pub whole_f1: f64,
    /// The exact F1 of the baseline decoder, for the scorer whose paper compares with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub independent_f1: Option<f64>,
    pub seconds: f64,
    /// Whether this is the best model so far, and was written.
    pub kept: bool,
}

/// Whatever shows a run's progress to the user.
pub trait Observer {
    fn notice(&mut self, message: &str);
    /// Reports, before the first epoch, the share of its sentences that a teacher has read.
    #[cfg(feature = "torch")]
    fn preparing(&mut self, _done: f64) {}
    /// `done` is how many epochs are finished, in fractions.
    fn progress(&mut self, done: f64, epochs: usize);
    fn epoch(&mut self, epoch: &Epoch, epochs: usize);
}
