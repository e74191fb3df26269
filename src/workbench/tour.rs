//! The steps of a guided session.

use serde::{Deserialize, Serialize};

use super::Workbench;

/// One stop of a tour: a text to read, and perhaps a sentence to look at.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TourStep {
    pub text: String,
    /// The id of the sentence to go to.
    pub sentence: Option<String>,
}

/// The steps through which a session guides the user. Most sessions have none.
pub struct Tour {
    pub steps: Vec<TourStep>,
    /// The index of the present step, or `None` once the tour is over.
    pub at: Option<usize>,
}

impl Workbench {
    pub fn tour(&self) -> &Tour {
        &self.tour
    }

    /// Goes `by` steps on, and to that step's sentence. After the last step the tour ends.
    pub fn advance_tour(&mut self, by: isize) {
        let Tour { steps, at } = &mut self.tour;
        *at = at.map(|step| step.saturating_add_signed(by)).filter(|&step| step < steps.len());
        if let Some(step) = self.tour.at
            && let Some(name) = &self.tour.steps[step].sentence
            && let Some(treebank) = self.treebank()
            && let Some(row) = treebank.find(name).and_then(|index| self.row_in(treebank, index))
        {
            self.select(self.identify(row));
        }
    }
}
