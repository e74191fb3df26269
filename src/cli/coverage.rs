//! `conjunct coverage`

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::work::{WorkArgs, with_provenance};
use crate::eval::{Run, Share, Verdict};
use crate::explain::{Cause, causes, group_by_cause};
use crate::stats::percent;

/// How many sentences the table names for each cause.
const EXAMPLES: usize = 3;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conjunct coverage genia:dev --grammar mine.ron --min 98")]
pub struct Args {
    #[command(flatten)]
    work: WorkArgs,
    /// Fail if coverage is below this percentage
    #[arg(long, value_name = "PCT", value_parser = parse_percentage)]
    min: Option<f64>,
}

fn parse_percentage(text: &str) -> Result<f64, &'static str> {
    match text.trim_end_matches('%').parse::<f64>() {
        Ok(value) if value >= 0.0 => Ok(value),
        _ => Err("expected a percentage, such as 97.5"),
    }
}

/// How many sentences a plain grammar parses at all, crossing brackets or not. It is `None` for a grammar with roles.
fn parsed_count(run: &Run) -> Option<usize> {
    if run.grammar.has_roles() {
        return None;
    }
    Some(run.verdicts.iter().filter(|verdict| **verdict != Verdict::Underivable).count())
}

/// The figures of coverage, which the JSON of `eval` has too.
pub fn summary_json(run: &Run) -> Value {
    let coverage = run.coverage();
    let mut summary = json!({"sentences": coverage.total, "derivable": coverage.count, "coverage": coverage.percent});
    if let Some(parsed) = parsed_count(run) {
        summary["parsed"] = parsed.into();
    }
    summary
}

pub fn print_summary(run: &Run, out: &mut Printer) -> Result<()> {
    let Share { count, total, percent } = run.coverage();
    let line = match parsed_count(run) {
        None => format!(
            "Coverage {percent:.1}%: {count} of {total} sentences with a gold coordination are \
            derivable ({} keys)",
            run.treebank.keys.name()
        ),
        Some(parsed) => format!(
            "Coverage {percent:.1}%: {count} of {total} sentences have a parse that \
            crosses no gold bracket; {parsed} have a parse"
        ),
    };
    Ok(out.line(line)?)
}

/// The whole result. `underivable` has the position and the cause of each sentence that counts and fails.
fn full_json(run: &Run, underivable: &[(usize, Cause)]) -> Result<Value> {
    let treebank = &run.treebank;
    let indices: Vec<usize> = underivable.iter().map(|(index, _)| *index).collect();
    let group_json = |(cause, sentences): &(Cause, Vec<usize>)| {
        let ids = options::sentence_ids(treebank, sentences);
        json!({"cause": cause.name(), "sentences": sentences.len(), "ids": ids})
    };
    let gold = (0..treebank.len()).filter_map(|index| treebank.gold(index));
    let mut json = summary_json(run);
    json["underivable"] = options::sentence_ids(treebank, &indices).into();
    json["causes"] = group_by_cause(underivable).iter().map(group_json).collect();
    json["coordinations"] = gold.clone().map(<[_]>::len).sum::<usize>().into();
    json["read"] = treebank.len().into();
    json["unannotated"] = (treebank.len() - gold.count()).into();
    json["skipped"] = treebank.corpus.skipped.len().into();
    json["skipped_sentences"] = serde_json::to_value(&treebank.corpus.skipped)?;
    Ok(json)
}

fn print_causes(run: &Run, underivable: &[(usize, Cause)], out: &mut Printer) -> Result<()> {
    if underivable.is_empty() {
        return Ok(());
    }
    let mut rows = vec![row!["cause", "sentences", "share", "for example"]];
    for (cause, sentences) in group_by_cause(underivable) {
        let share = format!("{:.0}%", percent(sentences.len(), underivable.len()));
        let examples = options::sentence_ids(&run.treebank, &sentences[..sentences.len().min(EXAMPLES)]);
        rows.push(row![cause.name(), sentences.len(), share, examples.join(" ")]);
    }
    out.line("")?;
    Ok(out.table("lrrl", &rows)?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let work = args.work.open(common)?;
    let run = work.derive()?;
    let failures = output::with_progress("explaining", |monitor| causes(&run, monitor))?;
    let (underivable, uncounted): (Vec<_>, Vec<_>) =
        failures.into_iter().partition(|(index, _)| run.is_counted(*index));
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
        out.json(&with_provenance(full_json(&run, &underivable)?, &work.provenance(false))?)?;
    } else {
        print_summary(&run, out)?;
        print_causes(&run, &underivable, out)?;
        out.line(work.provenance(false).to_string())?;
    }
    let coverage = run.coverage().percent;
    // The process is about to end, and freeing each word would take as long as deriving all.
    std::mem::forget((run, work));
    if let Some(min) = args.min {
        ensure!(coverage >= min, "coverage {coverage:.2}% is below the minimum of {min}%");
    }
    Ok(())
}
