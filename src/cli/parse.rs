//! `conjunct parse`

use anyhow::Result;
use serde::Serialize;

use super::UsageError;
use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::InputPath;
use super::stream::{self, Shard, StreamOptions, Streamed, parse_shard};
use crate::corpus::{Coordination, conllu_lines, native, printed};
use crate::parse::{Analysis, Decoder, MOST_TREES, Tree};
use crate::text::plural;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  echo 'We sell tea, milk and juice.' | conjunct parse -
  conjunct parse big.txt.gz --json --shard 3/8 > part3.jsonl
  conjunct parse treebank.conllu --format conllu > parsed.conllu")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// Print the N best distinct trees
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_TREES)))]
    nbest: Option<u16>,
    /// Parse only every Nth sentence, from the Ith; I runs from 1 to N, and 0 stands for N
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<Shard>,
    /// How to choose among the trees
    #[arg(long, default_value = "cky", conflicts_with = "nbest")]
    decoder: Decoder,
    /// What to print [default: text, or jsonl with --json]
    #[arg(long)]
    format: Option<ParseFormat>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum ParseFormat {
    /// The id, the score, and the sentence with brackets
    Text,
    /// The native format, with scores
    Jsonl,
    /// CoNLL-U with the coordinations in a comment; a source in CoNLL-U keeps all its lines
    Conllu,
}

#[derive(Serialize)]
struct TreeJson<'a> {
    score: f32,
    coordinations: &'a [Coordination],
    #[serde(skip_serializing_if = "Option::is_none")]
    tree: Option<&'a str>,
}

impl<'a> TreeJson<'a> {
    fn of(tree: &'a Tree) -> Self {
        Self { score: tree.score, coordinations: &tree.coordinations, tree: tree.brackets.as_deref() }
    }
}

#[derive(Serialize)]
struct SentenceJson<'a> {
    #[serde(flatten)]
    sentence: native::NativeLine<'a>,
    score: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tree: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nbest: Option<Vec<TreeJson<'a>>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    approximate: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    skipped: Option<&'a str>,
}

fn print_json(analysis: &Analysis, lists_trees: bool, out: &mut Printer) -> Result<()> {
    let best = analysis.trees.first();
    out.json(&SentenceJson {
        sentence: native::NativeLine::new(&analysis.sentence, Some(analysis.coordinations())),
        score: best.map(|best| best.score),
        tree: best.and_then(|best| best.brackets.as_deref()),
        nbest: lists_trees.then(|| analysis.trees.iter().map(TreeJson::of).collect()),
        approximate: analysis.is_approximate,
        skipped: analysis.skipped.as_deref(),
    })
}

fn print_text(analysis: &Analysis, out: &mut Printer) -> Result<()> {
    let Analysis { sentence, trees, skipped, .. } = analysis;
    if trees.is_empty() {
        out.fields(&[&sentence.id, if skipped.is_some() { "skipped" } else { "no parse" }, &sentence.text()])?;
    }
    for tree in trees {
        let score = format!("{}{:.2}", if analysis.is_approximate { "≈" } else { "" }, tree.score);
        let brackets = tree.brackets.clone().unwrap_or_else(|| printed::write(sentence, &tree.coordinations));
        out.fields(&[&sentence.id, &score, &brackets])?;
    }
    Ok(())
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let format = args.format.unwrap_or(if common.json { ParseFormat::Jsonl } else { ParseFormat::Text });
    if format == ParseFormat::Conllu && args.nbest.is_some() {
        return Err(
            UsageError("CoNLL-U holds one tree of each sentence, so --nbest needs another format".into()).into()
        );
    }
    let options = StreamOptions { trees: args.nbest.map_or(1, usize::from), decoder: args.decoder, shard: args.shard };
    let mut unparsed = 0;
    stream::parse_all(&args.corpora, options, common, out, &mut |streamed, out| match (streamed, format) {
        (Streamed::Analysis(analysis), ParseFormat::Text) => print_text(analysis, out),
        (Streamed::Analysis(analysis), ParseFormat::Jsonl) => print_json(analysis, args.nbest.is_some(), out),
        (Streamed::Analysis(analysis), ParseFormat::Conllu) if analysis.skipped.is_none() => {
            unparsed += usize::from(analysis.trees.is_empty());
            out.document(None, conllu_lines::write(&analysis.sentence, Some(analysis.coordinations()))?.as_bytes())
        }
        (Streamed::UnreadLines(lines), ParseFormat::Conllu) => out.document(None, lines.as_bytes()),
        _ => Ok(()),
    })?;
    if unparsed > 0 {
        output::note(&format!("no parse was found for {}, whose comment lists nothing", plural(unparsed, "sentence")));
    }
    Ok(())
}
