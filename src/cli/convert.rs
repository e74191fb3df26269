//! `conjunct convert`

use anyhow::Result;

use super::options::Common;
use super::output::{self, Out};
use crate::corpus::{self, Entry, Keys, native::Line};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conjunct convert treebank/ > treebank.jsonl")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<String>,
    /// Keep the treebank's phrases too, which training and plain grammars use
    #[arg(long)]
    constituents: bool,
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let mut tally = output::Streamed::default();
    corpus::stream(&args.corpora, common.read_options(), &mut |entry| {
        tally.record(&entry);
        let Entry::Sentence(mut sentence, _) = entry else { return Ok(()) };
        // A conversion loses nothing, lists without a key included, unless it is asked to.
        if common.keys == Some(Keys::Standard) {
            sentence.coordinations = Keys::Standard.gold(&sentence);
        }
        let line = Line::gold(&sentence);
        out.json(&if args.constituents { line.with_constituents(&sentence) } else { line })
    })?;
    tally.finish();
    Ok(())
}
