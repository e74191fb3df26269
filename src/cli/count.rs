//! `conjunct count`

use anyhow::Result;
use rayon::prelude::*;

use super::options::Common;
use super::output::{self, Out};
use crate::chart::{Count, Counter};

#[derive(clap::Args)]
#[command(after_help = "\
Prints the count, a tab and the sentence. The count is `infinite` if a cycle of unary or empty rules lies on a parse.

Example:
  conjunct count sentences.txt --grammar atis.cfg --input-format tokens")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<String>,
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let grammar = common.load_grammar()?;
    let (corpus, counter) = (common.corpus(&args.corpora)?, Counter::new(&grammar));
    for sentences in corpus.sentences.chunks(256) {
        let counts: Vec<Count> = sentences.par_iter().map(|sentence| counter.count(sentence)).collect();
        for (sentence, count) in sentences.iter().zip(counts) {
            let unknown: Vec<&str> =
                grammar.unknown_tokens(sentence).map(|token| sentence.tokens[token].as_str()).collect();
            if !unknown.is_empty() {
                output::warn(&format!("{}: not in the grammar: '{}'", sentence.id, unknown.join("', '")));
            }
            match common.json {
                // As a string, since few JSON readers keep 30 digits.
                true => out.json(&serde_json::json!({
                    "id": sentence.id,
                    "count": count.to_string(),
                    "tokens": sentence.tokens,
                    "unknown": unknown,
                }))?,
                false => out.fields(&[&count.to_string(), &sentence.text()])?,
            }
        }
    }
    Ok(())
}
