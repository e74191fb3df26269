//! `conjunct count`

use anyhow::Result;
use rayon::prelude::*;
use serde_json::json;

use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::{self, InputPath};
use super::tagging::StreamTagger;
use crate::chart::Counter;
use crate::corpus::{self, Entry, Sentence, Skipped};
use crate::grammar::Grammar;

#[derive(clap::Args)]
#[command(after_help = "\
Prints the count, a tab and the sentence. The count is `infinite` if a cycle of unary or empty rules lies on a parse,
`unknown` if the chart would need more than --chart-mb, and `skipped` for a sentence that cannot be read.

Example:
  conjunct count sentences.txt --grammar atis.cfg --input-format tokens")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
}

/// The sentences that are counted side by side.
const WINDOW: usize = 256;

/// A sentence, and why it was skipped if it was.
type Row = (Sentence, Option<String>);

fn print(rows: &[Row], grammar: &Grammar, counter: &Counter, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let count = |(sentence, skipped): &Row| match skipped {
        None => counter.count(sentence).to_string(),
        Some(_) => "skipped".to_owned(),
    };
    let counts: Vec<String> = rows.par_iter().map(count).collect();
    for ((sentence, skipped), count) in rows.iter().zip(counts) {
        let unknown = grammar.unknown_tokens(sentence).filter(|_| skipped.is_none());
        let unknown: Vec<&str> = unknown.map(|token| sentence.tokens[token].as_str()).collect();
        if !unknown.is_empty() {
            output::warn(&format!("{}: not in the grammar: '{}'", sentence.id, unknown.join("', '")));
        }
        if !common.json {
            out.fields(&[&count, &sentence.text()])?;
            continue;
        }
        // As a string, since few JSON readers keep 30 digits.
        let mut line = json!({"id": sentence.id, "count": count, "tokens": sentence.tokens, "unknown": unknown});
        if let Some(cause) = skipped {
            line["skipped"] = json!(cause);
        }
        out.json(&line)?;
    }
    Ok(())
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let mut grammar = common.named_grammar()?;
    let (mut tally, mut rows) = (output::SkipReporter::default(), Vec::new());
    let mut tagging = StreamTagger::new(common);
    let mut flush = |rows: &[Row]| {
        let readable = rows.iter().filter(|(_, skipped)| skipped.is_none()).map(|(sentence, _)| sentence);
        let grammar = match &mut grammar {
            Some(grammar) => grammar,
            unnamed => unnamed.insert(common.grammar_for(readable.clone())?),
        };
        tagging.provide_for(grammar, &readable.collect::<Vec<_>>())?;
        print(rows, grammar, &Counter::new(grammar), common, out)
    };
    corpus::stream(&paths::names(&args.corpora), common.settings.read.clone(), &mut |entry| {
        tally.record(&entry);
        match entry {
            Entry::Sentence(sentence, _) => rows.push((sentence, None)),
            // It keeps its row, so that output and input stay in step.
            Entry::Skipped(Skipped { line: 1.., id, cause, tokens, .. }) => {
                rows.push((Sentence::from_tokens(id.unwrap_or_default(), tokens), Some(cause)));
            }
            _ => {}
        }
        if rows.len() == WINDOW { flush(&std::mem::take(&mut rows)) } else { Ok(()) }
    })?;
    flush(&rows)?;
    tally.finish();
    Ok(())
}
