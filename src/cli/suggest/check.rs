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

pub struct Check {
    name: String,
    run: Run,
    scorer: Arc<dyn Scorer>,
}

pub fn as_json(figures: Figures) -> Value {
    json!({"coverage": figures.coverage.percent, "exact_f1": figures.exact_f1})
}

impl Check {
    /// `None` without names.
    pub fn open(names: &[InputPath], grammar: &Arc<Grammar>, common: &CommonOptions) -> Result<Option<Self>> {
        if names.is_empty() {
            return Ok(None);
        }
        let run = options::derive_gold(common.read_treebank(names)?, Arc::clone(grammar))?;
        let scorer = common.scorer_for(&run)?;
        Ok(Some(Self { name: corpus_name(names), run: options::score_run(run, &*scorer)?, scorer }))
    }

    pub fn before(&self) -> Figures {
        Figures::of(&self.run)
    }

    pub fn under(&self, grammar: &Arc<Grammar>) -> Result<Figures> {
        output::with_progress("checking", |monitor| {
            Ok(Figures::of(&self.run.under(Arc::clone(grammar), &*self.scorer, monitor)?))
        })
    }

    /// The cells and the JSON that say what a suggestion does to it.
    pub fn effect(&self, grammar: &Arc<Grammar>) -> Result<(Vec<String>, Value)> {
        let Gains { coverage, exact_f1 } = self.under(grammar)?.since(self.before());
        let cells = vec![format!("{coverage:+.2}"), exact_f1.map(|change| format!("{change:+.2}")).unwrap_or_default()];
        Ok((cells, json!({"coverage_change": coverage, "f1_change": exact_f1})))
    }

    /// What a new grammar, which gains `here` on the working corpus, does to it: a line, and the JSON.
    pub fn outcome(&self, grammar: &Arc<Grammar>, here: Gains) -> Result<(String, Value)> {
        let (before, after) = (self.before(), self.under(grammar)?);
        let warning = here.fails_to_carry_over(after.since(before), &self.name);
        warning.iter().for_each(|warning| output::warn(&format!("the new grammar {warning}")));
        let f1 = before
            .exact_f1
            .zip(after.exact_f1)
            .map(|(old, new)| format!(", exact F1 {old:.2} to {new:.2} ({:+.2})", new - old));
        let line = format!(
            "On {}: coverage {:.2} to {:.2}{}",
            self.name,
            before.coverage.percent,
            after.coverage.percent,
            f1.unwrap_or_default()
        );
        Ok((line, json!({"before": as_json(before), "after": as_json(after), "warning": warning})))
    }
}
