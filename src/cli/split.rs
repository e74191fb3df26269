//! `conjunct split`

use anyhow::Result;
use serde::Serialize;

use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::{self, InputPath};
use super::stream::{self, StreamOptions, Streamed};
use crate::corpus::{self, Coordination, CorpusEntry, Keys, Sentence};
use crate::parse::Decoder;
use crate::split::{self, MOST_SENTENCES};
use crate::text::plural;

#[derive(clap::Args)]
#[command(after_help = "\
Shared words are copied, and none is inflected. What does not distribute, such as `between A and B`, stays whole.
One sentence gives at most 100; coordinations that would give more stay whole too.

Examples:
  echo 'We study breast and ovarian cancer.' | conjunct split -
  conjunct split treebank.conllu --gold --json")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// Split at the corpus's own coordinations, and not at predicted ones
    #[arg(long)]
    gold: bool,
}

#[derive(Serialize)]
struct SplitJson<'a> {
    id: &'a str,
    sentences: &'a [String],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    limited: bool,
}

/// Prints simple sentences, and counts the sentences that it could not split to the end.
struct SplitPrinter {
    as_json: bool,
    /// The sentences that have no gold, or no parse.
    unanalysed: usize,
    limited: usize,
}

impl SplitPrinter {
    fn print(&mut self, sentence: &Sentence, coordinations: Option<&[Coordination]>, out: &mut Printer) -> Result<()> {
        let simple = split::simple_sentences(sentence, coordinations.unwrap_or_default());
        self.unanalysed += usize::from(coordinations.is_none());
        self.limited += usize::from(simple.is_limited);
        if self.as_json {
            return out.json(&SplitJson { id: &sentence.id, sentences: &simple.texts, limited: simple.is_limited });
        }
        for text in &simple.texts {
            out.line(text)?;
        }
        Ok(())
    }
}

fn split_gold(args: &Args, common: &CommonOptions, printer: &mut SplitPrinter, out: &mut Printer) -> Result<()> {
    // A list without a key stands for simple sentences as any other does.
    let keys = common.settings.keys.unwrap_or(Keys::Any);
    let mut skips = output::SkipReporter::default();
    corpus::stream(&paths::names(&args.corpora), common.settings.read.clone(), &mut |entry| {
        skips.record(&entry);
        match entry {
            CorpusEntry::Sentence(sentence, _) => printer.print(&sentence, keys.gold(&sentence).as_deref(), out),
            _ => Ok(()),
        }
    })?;
    skips.finish();
    Ok(())
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let mut printer = SplitPrinter { as_json: common.json, unanalysed: 0, limited: 0 };
    if args.gold {
        split_gold(&args, common, &mut printer, out)?;
    } else {
        let options = StreamOptions { trees: 1, decoder: Decoder::Cky, shard: None };
        stream::parse_all(&args.corpora, options, common, out, &mut |streamed, out| match streamed {
            Streamed::Analysis(analysis) => {
                printer.print(&analysis.sentence, analysis.trees.first().map(|best| &*best.coordinations), out)
            }
            Streamed::UnreadLines(_) => Ok(()),
        })?;
    }
    if printer.unanalysed > 0 {
        let lack = if args.gold { "gold" } else { "a parse" };
        output::note(&format!("left whole for lack of {lack}: {}", plural(printer.unanalysed, "sentence")));
    }
    if printer.limited > 0 {
        let sentences = plural(printer.limited, "sentence");
        output::note(&format!(
            "in {sentences}, some coordinations stay whole, since more than {MOST_SENTENCES} would result"
        ));
    }
    Ok(())
}
