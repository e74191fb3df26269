//! `conjunct count`

use anyhow::Result;
use rayon::prelude::*;
use serde_json::json;

use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::{self, InputPath};
use super::stream::skipped_analysis;
use super::tagging::StreamTagger;
use crate::chart::Counter;
use crate::corpus::{self, CorpusEntry};
use crate::grammar::Grammar;
use crate::parse::{Analysis, parsable};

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

/// How many sentences are counted in parallel.
const WINDOW: usize = 256;

fn count_and_print(window: &[Analysis], grammar: &Grammar, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let counter = Counter::new(grammar);
    let count = |pending: &Analysis| match pending.skipped {
        None => counter.count(&pending.sentence).to_string(),
        Some(_) => "skipped".to_owned(),
    };
    let counts: Vec<String> = window.par_iter().map(count).collect();
    for (Analysis { sentence, skipped, .. }, count) in window.iter().zip(counts) {
        let unknown: Vec<&str> = match skipped {
            None => grammar.unknown_tokens(sentence).map(|token| sentence.tokens[token].as_str()).collect(),
            Some(_) => Vec::new(),
        };
        if !unknown.is_empty() {
            output::warn(&format!("{}: not in the grammar: '{}'", sentence.id, unknown.join("', '")));
        }
        if !common.json {
            out.fields(&[&count, &sentence.text()])?;
            continue;
        }
        // The count is a string, since few JSON readers keep 30 digits.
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
    let mut tagging = StreamTagger::new(common);
    let mut flush = |window: &[Analysis]| {
        let readable = parsable(window);
        // If no grammar is named, the first window chooses it.
        let grammar = match &mut grammar {
            Some(grammar) => grammar,
            unnamed => unnamed.insert(common.grammar_for(readable.iter().copied())?),
        };
        tagging.provide_for(grammar, &readable)?;
        count_and_print(window, grammar, common, out)
    };
    let mut skips = output::SkipReporter::default();
    let mut window = Vec::new();
    corpus::stream(&paths::names(&args.corpora), common.settings.read.clone(), &mut |entry| {
        skips.record(&entry);
        match entry {
            CorpusEntry::Sentence(sentence, _) => window.push(Analysis::pending(sentence)),
            // Line 0 stands for a whole file, which has no line of output to keep.
            CorpusEntry::Skipped(skipped) if skipped.line > 0 => window.push(skipped_analysis(skipped)),
            _ => {}
        }
        if window.len() == WINDOW { flush(&std::mem::take(&mut window)) } else { Ok(()) }
    })?;
    flush(&window)?;
    skips.finish();
    Ok(())
}
