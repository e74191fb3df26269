//! The steps of a guided session.

use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TourStep {
    pub text: String,
    /// The id of the sentence to go to.
    pub sentence: Option<String>,
}

pub struct Tour {
    pub steps: Vec<TourStep>,
    /// `None` once it is over.
    pub at: Option<usize>,
}

impl Tour {
    /// Goes `by` steps on, or ends after the last. Returns the id of the sentence to go to.
    pub fn advance(&mut self, by: isize) -> Option<&str> {
        self.at = self.at.map(|step| step.saturating_add_signed(by)).filter(|&step| step < self.steps.len());
        self.steps[self.at?].sentence.as_deref()
    }
}
