//! The corpus of `--check`, which is only measured.

use std::sync::Arc;

use anyhow::Result;
use serde_json::{Value, json};

use crate::cli::options::{self, CommonOptions};
use crate::cli::output;
use crate::cli::paths::{InputPath, corpus_name};
use crate::eval::{Figures, Gains, Run};
use crate::grammar::Grammar;
use crate::score::Scorer;

/// The heads of the table columns that [`CheckEffect::cells`] fills.
pub const CHECK_COLUMNS: [&str; 2] = ["check: coverage", "F1"];

/// The corpus of `--check`, scored under the grammar as it is before any suggestion.
pub struct CheckRun {
    name: String,
    run: Run,
    scorer: Arc<dyn Scorer>,
}

/// What one suggestion changes on the checked corpus, in both forms of output.
pub struct CheckEffect {
    pub cells: Vec<String>,
    pub json: Value,
}

/// The checked corpus before and after `--apply`, in both forms of output.
pub struct CheckOutcome {
    pub line: String,
    pub json: Value,
}

pub fn figures_json(figures: Figures) -> Value {
    json!({"coverage": figures.coverage.percent, "exact_f1": figures.exact_f1})
}

impl CheckRun {
    /// Reads and scores the corpora. Returns `None` if none is named.
    pub fn open(names: &[InputPath], grammar: &Arc<Grammar>, common: &CommonOptions) -> Result<Option<Self>> {
        if names.is_empty() {
            return Ok(None);
        }
        let run = options::derive_gold(common.read_treebank(names)?, Arc::clone(grammar))?;
        let scorer = common.scorer_for(&run)?;
        Ok(Some(Self { name: corpus_name(names), run: options::score_run(run, &*scorer)?, scorer }))
    }

    fn before(&self) -> Figures {
        Figures::of(&self.run)
    }

    fn under(&self, grammar: &Arc<Grammar>) -> Result<Figures> {
        output::with_progress("checking", |monitor| {
            Ok(Figures::of(&self.run.with_grammar(Arc::clone(grammar), &*self.scorer, monitor)?))
        })
    }

    /// Measures the grammar that has one suggestion added.
    pub fn effect(&self, grammar: &Arc<Grammar>) -> Result<CheckEffect> {
        let Gains { coverage, exact_f1 } = self.under(grammar)?.since(self.before());
        let cells = vec![format!("{coverage:+.2}"), exact_f1.map(|change| format!("{change:+.2}")).unwrap_or_default()];
        Ok(CheckEffect { cells, json: json!({"coverage_change": coverage, "f1_change": exact_f1}) })
    }

    /// Measures the grammar that `--apply` wrote, and warns if what it gains on the working corpus is lost here.
    pub fn outcome(&self, grammar: &Arc<Grammar>, working_gains: Gains) -> Result<CheckOutcome> {
        let before = self.before();
        let after = self.under(grammar)?;
        let warning = working_gains.fails_to_carry_over(after.since(before), &self.name);
        if let Some(warning) = &warning {
            output::warn(&format!("the new grammar {warning}"));
        }
        let f1 = match (before.exact_f1, after.exact_f1) {
            (Some(old), Some(new)) => format!(", exact F1 {old:.2} to {new:.2} ({:+.2})", new - old),
            _ => String::new(),
        };
        let line =
            format!("On {}: coverage {:.2} to {:.2}{f1}", self.name, before.coverage.percent, after.coverage.percent);
        let json = json!({"before": figures_json(before), "after": figures_json(after), "warning": warning});
        Ok(CheckOutcome { line, json })
    }
}
