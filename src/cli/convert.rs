//! `conjunct convert`

use anyhow::{Result, anyhow};

use super::options::Common;
use super::output::{self, Out};
use super::tagging::Tagging;
use crate::corpus::{self, Entry, Keys, Sentence, native::Line};
use crate::eval::NO_TAGGER;
use crate::text::plural;

/// The sentences that are tagged together.
const WINDOW: usize = 1024;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct convert treebank/ > treebank.jsonl
  conjunct convert notes.txt --tag > tagged.jsonl")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<String>,
    /// Keep the treebank's phrases too, which training and plain grammars use
    #[arg(long)]
    constituents: bool,
    /// Give predicted tags to the sentences that have none
    #[arg(long)]
    tag: bool,
}

/// Returns how many of the sentences got predicted tags.
fn write(window: Vec<Sentence>, args: &Args, tagging: &mut Tagging, out: &mut Out) -> Result<usize> {
    if args.tag {
        tagging.provide(&window.iter().collect::<Vec<_>>())?;
    }
    let mut tagged = 0;
    for mut sentence in window {
        if args.tag && sentence.tags.is_none() {
            let cannot = || anyhow!("cannot tag the sentence {}: {NO_TAGGER}", sentence.id);
            sentence.tags = Some(sentence.predicted_tags.take().ok_or_else(cannot)?);
            tagged += 1;
        }
        let line = Line::gold(&sentence);
        out.json(&if args.constituents { line.with_constituents(&sentence) } else { line })?;
    }
    Ok(tagged)
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let (mut tally, mut tagging) = (output::Streamed::default(), Tagging::new(common));
    let (mut window, mut tagged) = (Vec::new(), 0);
    corpus::stream(&args.corpora, common.read_options(), &mut |entry| {
        tally.record(&entry);
        let Entry::Sentence(mut sentence, _) = entry else { return Ok(()) };
        // A conversion loses nothing, lists without a key included, unless it is asked to.
        if common.keys == Some(Keys::Standard) {
            sentence.coordinations = Keys::Standard.gold(&sentence);
        }
        window.push(sentence);
        if !args.tag || window.len() == WINDOW {
            tagged += write(std::mem::take(&mut window), &args, &mut tagging, out)?;
        }
        Ok(())
    })?;
    tagged += write(window, &args, &mut tagging, out)?;
    tally.finish();
    if tagged > 0 {
        output::note(&format!("the tags of {} are predicted", plural(tagged, "sentence")));
    }
    Ok(())
}
