//! `conjunct export`

use std::sync::Arc;

use anyhow::Result;

use super::UsageError;
use super::options::{self, CommonOptions};
use super::output::{self, Printer};
use super::paths::{InputPath, OutputPath};
use crate::chart::Monitor;
use crate::eval::{Run, Status};
use crate::export::{Annotation, Format, Record, Report};
use crate::workbench::{self, Session};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Selection {
    /// Underivable and mis-parsed sentences
    Errors,
    /// Those whose gold the grammar cannot derive
    Underivable,
    /// Those for which the scorer prefers another tree
    #[value(alias = "misparsed")]
    MisParsed,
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
    format: Option<Format>,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<OutputPath>,
    /// Take notes, tags and corrections from this session, and its corpus, grammar and scorer unless others are named
    #[arg(long, value_name = "FILE")]
    session: Option<InputPath>,
    /// Which sentences to list
    #[arg(long, default_value = "errors")]
    filter: Selection,
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let format = match (args.format, args.output.as_deref().filter(|path| path.as_os_str() != "-")) {
        (Some(format), _) => format,
        (None, Some(path)) => Format::of_path(path)
            .ok_or_else(|| UsageError(format!("{} has no known extension; give --format", path.display())))?,
        (None, None) => Format::Jsonl,
    };
    let session = args.session.as_deref().map(options::open_session).transpose()?;
    let stored =
        session.as_ref().filter(|_| common.settings.grammar.is_none()).map(Session::current_grammar).transpose()?;
    let common = common.in_session(&args.corpora, session.as_ref());
    let (treebank, mut sentences) = common.read_corrected(&session.unwrap_or_default())?;
    let file = match stored {
        Some(file) => file,
        None => common.settings.grammar_file(common.settings.defaults(treebank.sentences()).grammar)?,
    };
    let grammar = Arc::new(options::compile_grammar(&file)?);
    sentences.set_grammar(&grammar);
    let own = Arc::clone(sentences.typed());
    let run = options::derive_gold(treebank, grammar)?;
    let scorer = common.scorer_for(&run)?;
    let run = options::score_run(run, &*scorer)?;
    let own = options::score_run(Run::new(own, Arc::clone(&run.grammar), None, &Monitor::default())?, &*scorer)?;
    let chosen = |run: &Run| {
        let row = |index: usize| sentences.row_in(&run.treebank, index);
        let annotated = (0..run.treebank.len())
            .map(|index| (index, row(index).and_then(|row| sentences.note(row)).cloned().unwrap_or_default()));
        let passes = |(index, annotation): &(usize, Annotation)| match args.filter {
            Selection::All => true,
            Selection::Annotated => !annotation.is_empty(),
            Selection::Corrected => run.treebank.corrections().contains_key(index),
            // A typed sentence is no error of the corpus, and is listed for its note's sake.
            _ if row(*index).is_some_and(|row| row.is_typed) && annotation.is_empty() => false,
            Selection::Errors => run.status(*index).is_error(),
            Selection::Underivable => run.status(*index) == Status::Underivable,
            Selection::MisParsed => run.status(*index) == Status::MisParsed,
        };
        annotated.filter(passes).collect::<Vec<_>>()
    };
    let title =
        format!("{} under {}", workbench::corpus_name(&common.settings.corpora), workbench::short_name(&file.name));
    let mut report = Report::new(title, &run, chosen(&run));
    let typed = chosen(&own).into_iter().map(|(index, annotation)| Record::new(&own, index, annotation));
    report.records.splice(..0, typed);
    out.document(args.output.as_deref(), &report.render(format)?)?;
    if let Some(path) = args.output {
        output::report(&format!(
            "Wrote {} to {}",
            crate::text::plural(report.records.len(), "sentence"),
            path.display()
        ));
    }
    Ok(())
}
