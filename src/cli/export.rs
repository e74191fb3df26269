//! `conjunct export`

use std::sync::Arc;

use anyhow::Result;

use super::UsageError;
use super::options::{self, CommonOptions};
use super::output::{self, Printer};
use super::paths::{InputPath, OutputPath};
use crate::chart::Monitor;
use crate::eval::{Run, Status};
use crate::export::{ErrorReport, Record, ReportFormat, UserNote};
use crate::workbench::{self, Sentences};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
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
  conjunct export sample --filter mis-parsed --output trees.tex")]
pub struct Args {
    #[arg(required_unless_present = "session", value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The kind of file [default: from the output's extension, else jsonl]
    #[arg(long)]
    format: Option<ReportFormat>,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<OutputPath>,
    /// Take notes, tags and corrections from this session, and its corpus, grammar and scorer unless others are named
    #[arg(long, value_name = "FILE")]
    session: Option<InputPath>,
    /// Which sentences to list
    #[arg(long, default_value = "errors")]
    filter: ExportFilter,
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
    let session = args.session.as_deref().map(options::open_session).transpose()?;
    let session_grammar = match &session {
        Some(session) if common.settings.grammar.is_none() => Some(session.current_grammar()?),
        _ => None,
    };
    let common = common.in_session(&args.corpora, session.as_ref());
    let (treebank, mut sentences) = common.read_corrected(&session.unwrap_or_default())?;
    let file = match session_grammar {
        Some(file) => file,
        None => common.grammar_file_for(treebank.sentences())?,
    };
    let grammar = Arc::new(options::compile_grammar(&file)?);
    sentences.set_grammar(&grammar);

    let run = options::derive_gold(treebank, grammar)?;
    let scorer = common.scorer_for(&run)?;
    let run = options::score_run(run, &*scorer)?;
    // The sentences that were typed into the session have a run of their own, and come first in the report.
    let typed_run = Run::new(Arc::clone(sentences.typed()), Arc::clone(&run.grammar), None, &Monitor::default())?;
    let typed_run = options::score_run(typed_run, &*scorer)?;

    let title =
        format!("{} under {}", workbench::corpus_name(&common.settings.corpora), workbench::short_name(&file.name));
    let mut report = ErrorReport::new(title, &run, select(args.filter, &run, &sentences));
    let typed = select(args.filter, &typed_run, &sentences);
    report.records.splice(..0, typed.into_iter().map(|(index, annotation)| Record::new(&typed_run, index, annotation)));
    out.document(args.output.as_deref(), &report.render(format)?)?;
    if let Some(path) = args.output {
        let written = crate::text::plural(report.records.len(), "sentence");
        output::report(&format!("Wrote {written} to {}", path.display()));
    }
    Ok(())
}
