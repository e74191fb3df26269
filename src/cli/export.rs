//! `conjunct export`

use std::sync::Arc;

use anyhow::Result;
use clap::ValueEnum;

use super::UsageError;
use super::options::{self, CommonOptions};
use super::output::{self, Printer};
use super::paths::OutputPath;
use super::work::{Work, WorkArgs};
use crate::chart::Monitor;
use crate::eval::{Run, Status};
use crate::export::{ErrorReport, Record, ReportFormat, UserNote};
use crate::workbench::Sentences;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ExportFilter {
    /// Underivable and mis-parsed sentences
    Errors,
    /// Those whose gold the grammar cannot derive
    Underivable,
    /// Those for which the scorer prefers another tree
    #[value(alias = "misparsed")]
    MisParsed,
    /// The mis-parses that differ from gold only at edges that the treebank does not state
    Guessed,
    /// Those with a note or a tag
    Annotated,
    /// Those whose gold the session has made, corrected or set aside
    Corrected,
    /// Every sentence
    All,
}

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct export genia:dev --grammar mine.ron --format html --output errors.html
  conjunct export --session sessions/genia.ron --filter annotated --output notes.csv
  conjunct export sample --id s001 --id s002 --output trees.tex")]
pub struct Args {
    #[command(flatten)]
    work: WorkArgs,
    /// The kind of file [default: from the output's extension, else jsonl]
    #[arg(long)]
    format: Option<ReportFormat>,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<OutputPath>,
    /// Which sentences to list [default: errors, or all with --id]
    #[arg(long)]
    filter: Option<ExportFilter>,
    /// List only the sentence with this id; it may be repeated
    #[arg(long, value_name = "ID")]
    id: Vec<String>,
}

fn choose_format(args: &Args) -> Result<ReportFormat, UsageError> {
    if let Some(format) = args.format {
        return Ok(format);
    }
    match args.output.as_deref() {
        Some(path) if path.as_os_str() != "-" => ReportFormat::of_path(path)
            .ok_or_else(|| UsageError(format!("{} has no known extension; give --format", path.display()))),
        _ => Ok(ReportFormat::Jsonl),
    }
}

/// The position and the note of each sentence of `run` that passes the filter.
fn select(filter: ExportFilter, run: &Run, sentences: &Sentences) -> Vec<(usize, UserNote)> {
    let mut selected = Vec::new();
    for index in 0..run.treebank.len() {
        let row = sentences.row_in(&run.treebank, index);
        let annotation = row.and_then(|row| sentences.note(row)).cloned().unwrap_or_default();
        let passes = match filter {
            ExportFilter::All => true,
            ExportFilter::Annotated => !annotation.is_empty(),
            ExportFilter::Corrected => run.treebank.corrections().contains_key(&index),
            // A typed sentence is no error of the corpus, and is listed only for its note's sake.
            _ if row.is_some_and(|row| row.is_typed) && annotation.is_empty() => false,
            ExportFilter::Errors => run.status(index).is_error(),
            ExportFilter::Underivable => run.status(index) == Status::Underivable,
            ExportFilter::Guessed => crate::explain::rests_on_guess(run, index),
            ExportFilter::MisParsed => run.status(index) == Status::MisParsed,
        };
        if passes {
            selected.push((index, annotation));
        }
    }
    selected
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let format = choose_format(&args)?;
    let mut work = args.work.open(common)?;
    let run = work.derive()?;
    work.sentences.set_grammar(&run.grammar);
    let Work { common, sentences, .. } = &work;
    let scorer = common.scorer_for(&run)?;
    let run = options::score_run(run, &*scorer)?;
    // The sentences that were typed into the session have a run of their own, and come first in the report.
    let typed_run = Run::new(Arc::clone(sentences.typed()), Arc::clone(&run.grammar), None, &Monitor::default())?;
    let typed_run = options::score_run(typed_run, &*scorer)?;

    let filter = args.filter.unwrap_or(if args.id.is_empty() { ExportFilter::Errors } else { ExportFilter::All });
    let mut provenance = work.provenance(run.grammar.has_roles());
    provenance.filter = filter.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
    let mut listed = select(filter, &run, sentences);
    let mut typed = select(filter, &typed_run, sentences);
    if !args.id.is_empty() {
        for id in args.id.iter().filter(|id| typed_run.treebank.find(id).is_none()) {
            options::find_sentence(&run.treebank, id)?;
        }
        listed.retain(|&(index, _)| args.id.contains(&run.treebank.sentence(index).id));
        typed.retain(|&(index, _)| args.id.contains(&typed_run.treebank.sentence(index).id));
        provenance.search = args.id.join(", ");
    }
    let has_uncounted =
        |index| run.treebank.gold(index).map(<[_]>::len) < run.treebank.annotation(index).map(<[_]>::len);
    if format == ReportFormat::Csv && listed.iter().any(|&(index, _)| has_uncounted(index)) {
        output::note("the table has only the gold that counts under these keys; JSON Lines keeps all of it");
    }
    let mut report = ErrorReport::new(provenance, &run, listed);
    report.records.splice(..0, typed.into_iter().map(|(index, annotation)| Record::new(&typed_run, index, annotation)));
    out.document(args.output.as_deref(), &report.render(format)?)?;
    if let Some(path) = args.output {
        let written = crate::text::plural(report.records.len(), "sentence");
        output::report(&format!("Wrote {written} to {}", path.display()));
    }
    Ok(())
}
