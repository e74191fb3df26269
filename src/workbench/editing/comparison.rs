//! Two points of the history, compared on the whole corpus.

use std::sync::Arc;

use anyhow::Result;

use crate::eval::Comparison;
use crate::grammar::GrammarFile;
use crate::workbench::Workbench;
use crate::workbench::jobs::{Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;

#[derive(Clone, PartialEq)]
struct Compare {
    basis: Basis,
    old: GrammarFile,
    new: GrammarFile,
}

impl Job for Compare {
    type Output = Comparison;

    fn run(&self, context: &JobContext<Comparison>) -> Result<Comparison> {
        let evaluate =
            |file: &GrammarFile| self.basis.with_grammar(&Arc::new(file.compile()?)).run_predictions(context.monitor);
        Comparison::new(&evaluate(&self.old)?, &evaluate(&self.new)?, context.monitor)
    }
}

impl Workbench {
    /// How the selected revision does against the old side of the history's comparison, once that is known.
    pub fn comparison(&self) -> Option<Arc<Comparison>> {
        let history = self.draft.history();
        let (old_name, old_text) = history.old_side()?;
        let new_text = &history.revisions.get(history.selected())?.text;
        let job = Compare {
            basis: self.basis()?,
            old: GrammarFile::unsaved(&old_name, old_text),
            new: GrammarFile::unsaved(&format!("#{}", history.selected() + 1), new_text),
        };
        self.results.ask_when(self.is_scored(), job).current()
    }

    /// Makes the selected revision the old side of the comparison, or takes that mark away.
    pub fn toggle_comparison_mark(&mut self) {
        self.draft.history_mut().toggle_mark();
    }

    /// Makes another file the old side of the comparison.
    pub fn compare_with(&mut self, name: &str) -> Result<()> {
        let encoding = self.encoding();
        self.draft.history_mut().compare_with(name, encoding)
    }
}
