//! Predicted tags for the selected sentence, where the user asks for tags and its file has none.

use anyhow::Result;

use crate::eval::Treebank;
use crate::workbench::Workbench;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};

/// Gives one sentence predicted tags, which it then keeps.
#[derive(Clone, PartialEq)]
struct TagSentence {
    treebank: ByAddress<Treebank>,
    index: usize,
}

impl Job for TagSentence {
    type Output = ();

    fn run(&self, context: &JobContext<()>) -> Result<()> {
        self.treebank.provide_tags([self.index], context.monitor)
    }
}

impl Workbench {
    /// Has tags predicted for the selected sentence, unless it has some.
    pub fn want_tags_of_selected(&self) {
        if let Some(row) = self.selected().filter(|row| !row.sentence().has_any_tags()) {
            self.results.ask(TagSentence { treebank: ByAddress::of(row.treebank), index: row.index });
        }
    }
}
