//! `conjunct convert`

use anyhow::{Result, anyhow};

use super::options::{self, CommonOptions};
use super::output::{self, Printer};
use super::paths::{self, InputPath, OutputPath};
use super::tagging::StreamTagger;
use crate::corpus::{self, CorpusEntry, Keys, Sentence};
use crate::eval::NO_TAGGER;
use crate::export::{CorpusFormat, Losses};
use crate::text::plural;

/// How many sentences are tagged together.
const WINDOW: usize = 1024;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct convert treebank/ > treebank.jsonl
  conjunct convert notes.txt --tag > tagged.jsonl
  conjunct convert --session mine.ron --output corrected.conllu")]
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
    /// What to write [default: jsonl; for an output, what its name ends in, or else bracket]
    #[arg(long)]
    format: Option<CorpusFormat>,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<OutputPath>,
}

/// Turns sentences into the text of the output. With `--tag`, it holds them back to tag a window at a time.
struct Converter<'a> {
    args: &'a Args,
    common: &'a CommonOptions,
    format: CorpusFormat,
    out: &'a mut Printer,
    tagging: StreamTagger,
    window: Vec<Sentence>,
    /// How many sentences have been given predicted tags.
    tagged: usize,
    losses: Losses,
    /// The text that is not yet written. A file is written only at the end, so that it appears whole or not at all.
    text: String,
}

impl Converter<'_> {
    fn push(&mut self, mut sentence: Sentence) -> Result<()> {
        // A conversion loses nothing, lists without a key included, unless it is asked to.
        if self.common.settings.keys == Some(Keys::Standard) {
            sentence.coordinations = Keys::Standard.gold(&sentence);
        }
        self.window.push(sentence);
        if !self.args.tag || self.window.len() == WINDOW { self.flush() } else { Ok(()) }
    }

    fn push_unread(&mut self, lines: &str) -> Result<()> {
        self.flush()?;
        self.text += self.format.kept_of(lines);
        Ok(())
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
            self.text += &self.format.lines(&sentence, self.args.constituents)?;
        }
        if self.args.output.is_none() {
            self.out.document(None, self.text.as_bytes())?;
            self.text.clear();
        }
        Ok(())
    }
}

pub fn run(mut args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    if args.output.as_ref().is_some_and(|path| path.as_os_str() == "-") {
        args.output = None;
    }
    let format = args.format.or(args.output.as_deref().map(CorpusFormat::of_path)).unwrap_or_default();
    // A corrected corpus takes the place of its source, so it keeps all that it can.
    args.constituents |= args.session.is_some();
    let session = args.session.as_deref().map(options::open_session).transpose()?;
    let in_session = common.in_session(&args.corpora, session.as_ref());
    let mut converter = Converter {
        args: &args,
        common,
        format,
        out,
        tagging: StreamTagger::new(&in_session),
        window: Vec::new(),
        tagged: 0,
        losses: Losses::default(),
        text: format.heading(),
    };
    let mut skips = output::SkipReporter::default();
    match &session {
        Some(session) => {
            let (treebank, _) = in_session.read_corrected(session)?;
            for index in 0..treebank.len() {
                treebank.corpus.unread_before(index).try_for_each(|lines| converter.push_unread(lines))?;
                converter.push(treebank.corrected(index).into_owned())?;
            }
            treebank.corpus.unread_before(treebank.len()).try_for_each(|lines| converter.push_unread(lines))?;
        }
        None => corpus::stream(&paths::names(&args.corpora), common.settings.read.clone(), &mut |entry| {
            skips.record(&entry);
            match entry {
                CorpusEntry::Sentence(sentence, _) => converter.push(sentence),
                CorpusEntry::UnreadLines(lines) => converter.push_unread(&lines),
                _ => Ok(()),
            }
        })?,
    }
    converter.flush()?;
    skips.finish();
    if let Some(losses) = converter.losses.describe() {
        let has_remedy = converter.losses.is_only_phrase_trees() && format == CorpusFormat::Jsonl;
        let remedy = if has_remedy { "; --constituents keeps them" } else { "" };
        output::note(&format!("the output lacks the source's {losses}{remedy}"));
    }
    if let Some(path) = args.output.as_deref() {
        if let Some(folder) = crate::workbench::inputs(&in_session.settings.corpora).folder_that_would_read(path) {
            output::warn(&format!(
                "{} lies in {}, which will then hold these sentences twice",
                path.display(),
                folder.display()
            ));
        }
        converter.out.document(Some(path), converter.text.as_bytes())?;
    }
    if converter.tagged > 0 {
        output::note(&format!("the tags of {} are predicted", plural(converter.tagged, "sentence")));
    }
    Ok(())
}
