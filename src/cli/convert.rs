//! `conjunct convert`

use anyhow::{Result, anyhow};

use super::options::{self, CommonOptions};
use super::output::{self, Printer};
use super::paths::{self, InputPath, OutputPath};
use super::tagging::StreamTagger;
use crate::corpus::{self, Entry, Keys, Sentence};
use crate::eval::NO_TAGGER;
use crate::export::{CorpusFormat, Losses};
use crate::text::plural;

/// The sentences that are tagged together.
const WINDOW: usize = 1024;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct convert treebank/ > treebank.jsonl
  conjunct convert notes.txt --tag > tagged.jsonl
  conjunct convert --session mine.ron --output corrected.txt")]
pub struct Args {
    #[arg(required_unless_present = "session", value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// Keep the treebank's phrases too, which training and plain grammars use; --session always does
    #[arg(long)]
    constituents: bool,
    /// Give predicted tags to the sentences that have none
    #[arg(long)]
    tag: bool,
    /// Apply this session's annotations and corrections, to its corpus unless another is named
    #[arg(long, value_name = "FILE")]
    session: Option<InputPath>,
    /// What to write [default: jsonl, or bracket for an output whose name does not end in .jsonl]
    #[arg(long)]
    format: Option<CorpusFormat>,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<OutputPath>,
}

struct Writer<'a> {
    args: &'a Args,
    common: &'a CommonOptions,
    format: CorpusFormat,
    out: &'a mut Printer,
    tagging: StreamTagger,
    window: Vec<Sentence>,
    tagged: usize,
    losses: Losses,
    /// What is to be written yet: a file appears whole or not at all.
    text: String,
}

impl Writer<'_> {
    fn push(&mut self, mut sentence: Sentence) -> Result<()> {
        // A conversion loses nothing, lists without a key included, unless it is asked to.
        if self.common.settings.keys == Some(Keys::Standard) {
            sentence.coordinations = Keys::Standard.gold(&sentence);
        }
        self.window.push(sentence);
        if !self.args.tag || self.window.len() == WINDOW { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        if self.args.tag {
            self.tagging.provide(&self.window.iter().collect::<Vec<_>>())?;
        }
        for mut sentence in self.window.drain(..) {
            if self.args.tag && !sentence.has_tags() {
                let cannot = || anyhow!("cannot tag the sentence {}: {NO_TAGGER}", sentence.id);
                sentence.tags = Some(sentence.predicted_tags.take().ok_or_else(cannot)?);
                self.tagged += 1;
            }
            self.losses.add(self.format, &sentence, self.args.constituents);
            self.text += &self.format.line(&sentence, self.args.constituents)?;
        }
        if self.args.output.is_none() {
            self.out.document(None, self.text.as_bytes())?;
            self.text.clear();
        }
        Ok(())
    }
}

pub fn run(mut args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    args.output.take_if(|path| path.as_os_str() == "-");
    let format = args.format.or(args.output.as_deref().map(CorpusFormat::of_path)).unwrap_or_default();
    // A corrected corpus takes the place of its source, so it keeps all that it can.
    args.constituents |= args.session.is_some();
    let session = args.session.as_deref().map(options::open_session).transpose()?;
    let reading = common.in_session(&args.corpora, session.as_ref());
    let (tagging, window, text) = (StreamTagger::new(&reading), Vec::new(), format.heading());
    let mut writer =
        Writer { args: &args, common, format, out, tagging, window, tagged: 0, losses: Losses::default(), text };
    let mut tally = output::SkipReporter::default();
    match &session {
        Some(session) => {
            let (treebank, _) = reading.read_corrected(session)?;
            (0..treebank.len()).try_for_each(|index| writer.push(treebank.corrected(index).into_owned()))?;
        }
        None => corpus::stream(&paths::names(&args.corpora), common.settings.read.clone(), &mut |entry| {
            tally.record(&entry);
            if let Entry::Sentence(sentence, _) = entry { writer.push(sentence) } else { Ok(()) }
        })?,
    }
    writer.flush()?;
    tally.finish();
    if let Some(losses) = writer.losses.describe() {
        let remedy =
            if losses == "phrase trees" && format == CorpusFormat::Jsonl { "; --constituents keeps them" } else { "" };
        output::note(&format!("the output lacks the source's {losses}{remedy}"));
    }
    if let Some(path) = &args.output
        && let Some(folder) = crate::workbench::inputs(&reading.settings.corpora).folder_that_would_read(path)
    {
        output::warn(&format!(
            "{} lies in {}, which will then hold these sentences twice",
            path.display(),
            folder.display()
        ));
    }
    args.output.as_deref().map(|path| writer.out.document(Some(path), writer.text.as_bytes())).transpose()?;
    if writer.tagged > 0 {
        output::note(&format!("the tags of {} are predicted", plural(writer.tagged, "sentence")));
    }
    Ok(())
}
