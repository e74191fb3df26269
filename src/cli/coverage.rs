//! `conjunct coverage`

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::InputPath;
use crate::eval::{Run, Verdict};
use crate::explain::{causes, group_by_cause};
use crate::stats::percent;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conjunct coverage genia:dev --grammar mine.ron --min 98")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// Fail if coverage is below this percentage
    #[arg(long, value_name = "PCT", value_parser = percentage)]
    min: Option<f64>,
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|value: &f64| *value >= 0.0)
        .ok_or("expected a percentage, such as 97.5")
}

/// The sentences that a plain grammar parses at all, crossing brackets or not.
fn parsed(run: &Run) -> Option<usize> {
    (!run.grammar.has_roles()).then(|| run.verdicts.iter().filter(|verdict| **verdict != Verdict::Underivable).count())
}

/// The figures that `eval` shares.
pub fn summary(run: &Run) -> Value {
    let coverage = run.coverage();
    let mut summary = json!({"sentences": coverage.total, "derivable": coverage.count, "coverage": coverage.percent});
    if let Some(parsed) = parsed(run) {
        summary["parsed"] = parsed.into();
    }
    summary
}

pub fn describe(run: &Run, out: &mut Printer) -> Result<()> {
    let coverage = run.coverage();
    let (count, total, percent) = (coverage.count, coverage.total, coverage.percent);
    Ok(match parsed(run) {
        None => out.line(format!(
            "Coverage {percent:.1}%: {count} of {total} sentences with a gold coordination are \
            derivable ({} keys)",
            run.treebank.keys.name()
        )),
        Some(parsed) => out.line(format!(
            "Coverage {percent:.1}%: {count} of {total} sentences have a parse that \
            crosses no gold bracket; {parsed} have a parse"
        )),
    }?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let run = common.read_and_derive(&args.corpora)?;
    let treebank = &run.treebank;
    let (causes, uncounted): (Vec<_>, Vec<_>) = output::with_progress("explaining", |monitor| causes(&run, monitor))?
        .into_iter()
        .partition(|(index, _)| run.counts(*index));
    let groups = group_by_cause(&causes);
    if run.coverage().total == 0 {
        output::warn("no sentence has a gold coordination, so there is nothing to cover");
    }
    if !uncounted.is_empty() {
        output::note(&format!(
            "also underivable, but not counted for lack of a gold coordination: {}",
            crate::text::plural(uncounted.len(), "sentence")
        ));
    }
    if common.json {
        let gold = (0..treebank.len()).filter_map(|index| treebank.gold(index));
        let mut summary = summary(&run);
        summary["underivable"] =
            options::sentence_ids(treebank, &causes.iter().map(|(index, _)| *index).collect::<Vec<_>>()).into();
        summary["causes"] = groups
            .iter()
            .map(|(cause, all)| {
                json!({
                    "cause": cause.name(),
                    "sentences": all.len(),
                    "ids": options::sentence_ids(treebank, all),
                })
            })
            .collect();
        summary["coordinations"] = gold.clone().map(<[_]>::len).sum::<usize>().into();
        summary["read"] = treebank.len().into();
        summary["unannotated"] = (treebank.len() - gold.count()).into();
        summary["skipped"] = treebank.corpus.skipped.len().into();
        summary["skipped_sentences"] = serde_json::to_value(&treebank.corpus.skipped)?;
        summary["keys"] = treebank.keys.name().into();
        out.json(&summary)?;
    } else {
        describe(&run, out)?;
        let mut rows = vec![row!["cause", "sentences", "share", "for example"]];
        for (cause, all) in &groups {
            let share = format!("{:.0}%", percent(all.len(), causes.len()));
            rows.push(row![
                cause.name(),
                all.len(),
                share,
                options::sentence_ids(treebank, &all[..all.len().min(3)]).join(" ")
            ]);
        }
        if !groups.is_empty() {
            out.line("")?;
            out.table("lrrl", &rows)?;
        }
    }
    let coverage = run.coverage().percent;
    // The process is about to end, and freeing each word would take as long as deriving all.
    std::mem::forget(run);
    ensure!(
        args.min.is_none_or(|min| coverage >= min),
        "coverage {coverage:.2}% is below the minimum of {}%",
        args.min.unwrap_or_default()
    );
    Ok(())
}
