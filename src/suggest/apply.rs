//! Takes the best suggestion over and over.

use anyhow::Result;
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::what_if::with_rule;
use super::{Options, Ranking, suggest};
use crate::chart::Monitor;
use crate::eval::Run;
use crate::grammar::{Rule, edit};
use crate::score::Scorer;

/// How many new candidates a round tries before it gives up.
const CANDIDATES: usize = 16;

/// What became of one suggested rule.
#[derive(Clone, Debug, Serialize)]
pub struct TriedRule {
    pub rule: String,
    /// False if the rule was passed over because it costs accuracy.
    pub applied: bool,
    pub gained: usize,
    /// The coverage with the rule, in percent.
    pub coverage: f64,
    pub exact_f1: Option<f64>,
}

/// Adds up to `count` rules to the grammar of a scored run, whose text is `text`, and returns the
/// new text. `report` hears of each rule as it is taken or passed over.
pub fn apply(
    mut run: Run,
    mut text: String,
    scorer: &dyn Scorer,
    count: usize,
    ranking: Ranking,
    monitor: &Monitor,
    mut report: impl FnMut(TriedRule),
) -> Result<String> {
    let mut passed_over: FxHashSet<Rule> = FxHashSet::default();
    'rounds: for _ in 0..count {
        let options = Options { ranking, limit: CANDIDATES + passed_over.len(), only: None };
        for suggestion in suggest(&run, options, monitor)?.ranked {
            if suggestion.gained.is_empty() || passed_over.contains(&suggestion.rule) {
                continue;
            }
            let after = with_rule(&run, &suggestion, scorer, monitor)?;
            let applied = after.exact_f1() >= run.exact_f1();
            let gained = suggestion.gained.len();
            report(TriedRule {
                rule: suggestion.rule.to_string(),
                applied,
                gained,
                coverage: after.coverage().percent,
                exact_f1: after.exact_f1(),
            });
            if applied {
                let remark = format!("gained {}", crate::text::plural(gained, "sentence"));
                text = edit::insert_rule(&text, &suggestion.rule, Some(&remark))?;
                run = after;
                continue 'rounds;
            }
            passed_over.insert(suggestion.rule);
        }
        break;
    }
    Ok(text)
}
