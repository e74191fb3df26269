//! `conjunct export`

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use super::Usage;
use super::options::{self, Common};
use super::output::{self, Out};
use crate::eval::{Status, Treebank};
use crate::export::{Format, Report};
use crate::workbench::{self, Notes, Row, Session};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Selection {
    /// Underivable and mis-parsed sentences
    Errors,
    Underivable,
    #[value(alias = "misparsed")]
    MisParsed,
    /// Those with a note or a tag
    Annotated,
    All,
}

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct export genia:dev --grammar mine.ron --format html --output errors.html
  conjunct export --session sessions/genia.ron --filter annotated --output notes.csv")]
pub struct Args {
    #[arg(required_unless_present = "session", value_name = "CORPUS")]
    corpora: Vec<String>,
    /// [default: from the output's extension, else jsonl]
    #[arg(long)]
    format: Option<Format>,
    /// [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Take notes and tags from this session, and its corpus, grammar and scorer unless others are named
    #[arg(long, value_name = "FILE")]
    session: Option<String>,
    #[arg(long, default_value = "errors")]
    filter: Selection,
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let format = match (args.format, args.output.as_deref().filter(|path| path.as_os_str() != "-")) {
        (Some(format), _) => format,
        (None, Some(path)) => Format::of_path(path)
            .ok_or_else(|| Usage(format!("{} has no known extension; give --format", path.display())))?,
        (None, None) => Format::Jsonl,
    };
    let session = args.session.as_deref().map(Session::open).transpose()?;
    let (mut common, mut corpora) = (common.clone(), args.corpora);
    let mut file = common.grammar_file("english")?;
    if let Some(session) = &session {
        common.keys = common.keys.or(Some(session.keys));
        common.scorer = common.scorer.or_else(|| session.scorer.clone());
        if corpora.is_empty() {
            corpora.clone_from(&session.corpora);
            (common.input_format, common.encoding) =
                (common.input_format.or(session.input_format), common.encoding.or(session.encoding()));
        }
        if common.grammar.is_none() {
            file = session.current_grammar()?;
        }
    }
    let treebank = Arc::new(Treebank::new(common.corpus(&corpora)?, common.keys()));
    let notes =
        Notes::attach(session.map(|session| session.notes).unwrap_or_default(), &treebank, &Treebank::default());
    if let Some(warning) = notes.warning() {
        output::warn(&warning);
    }
    let run = common.scored(options::covered(treebank, options::compile(&file)?)?)?;
    let annotated =
        (0..run.treebank.len()).map(|index| (index, notes.of(Row::Corpus(index)).cloned().unwrap_or_default()));
    let chosen = annotated.filter(|(index, annotation)| match args.filter {
        Selection::Errors => run.status(*index).is_error(),
        Selection::Underivable => run.status(*index) == Status::Underivable,
        Selection::MisParsed => run.status(*index) == Status::MisParsed,
        Selection::Annotated => !annotation.is_empty(),
        Selection::All => true,
    });
    let report = Report::new(
        format!("{} under {}", workbench::corpus_name(&corpora), workbench::short_name(&file.name)),
        &run,
        chosen.collect(),
    );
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
