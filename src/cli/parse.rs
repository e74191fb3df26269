//! `conjunct parse`

use anyhow::Result;
use serde::Serialize;

use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::{self, InputPath};
use super::pending::{self, PendingSentence};
use super::tagging::StreamTagger;
use crate::corpus::{self, Coordination, CorpusEntry, Sentence, native, printed};
use crate::eval::CutSearches;
use crate::grammar::Grammar;
use crate::parse::{Decoder, ParsedTree, Parser, SentenceAnalysis};

/// How many sentences are held at once: enough to batch by length, and the same for a corpus of any size.
const WINDOW: usize = 1024;
/// With an `--nbest` above this, the window shrinks, so that the trees held at once stay bounded.
const FULL_WINDOW_TREES: usize = 100;
/// How many sentences of the first window choose the scorer.
const SCORER_SAMPLE: usize = 200;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  echo 'We sell tea, milk and juice.' | conjunct parse -
  conjunct parse big.txt.gz --json --shard 3/8 > part3.jsonl")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// Print the N best distinct trees
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=10_000))]
    nbest: Option<u16>,
    /// Parse only every Nth sentence, from the Ith; I runs from 1 to N, and 0 stands for N
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<Shard>,
    /// How to choose among the trees
    #[arg(long, default_value = "cky", conflicts_with = "nbest")]
    decoder: Decoder,
}

/// Every `count`th sentence, from the one at `first`.
#[derive(Clone, Copy)]
struct Shard {
    first: usize,
    count: usize,
}

impl Shard {
    /// Whether the shard has the sentence at `position`, which counts from 1.
    fn has(self, position: usize) -> bool {
        position % self.count == self.first % self.count
    }
}

fn parse_shard(text: &str) -> Result<Shard, &'static str> {
    const EXPECTED: &str = "expected I/N with I from 1 to N, such as 3/8";
    let (first, count) = text.split_once('/').ok_or(EXPECTED)?;
    match (first.parse(), count.parse()) {
        (Ok(first), Ok(count)) if first <= count && count > 0 => Ok(Shard { first, count }),
        _ => Err(EXPECTED),
    }
}

#[derive(Serialize)]
struct TreeJson<'a> {
    score: f32,
    coordinations: &'a [Coordination],
    #[serde(skip_serializing_if = "Option::is_none")]
    tree: Option<&'a str>,
}

impl<'a> TreeJson<'a> {
    fn of(tree: &'a ParsedTree) -> Self {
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

/// Parses and prints a stream of sentences, a window at a time.
struct StreamParser<'a> {
    args: &'a Args,
    common: &'a CommonOptions,
    /// The grammar that the user named, until the parser takes it over.
    named_grammar: Option<Grammar>,
    /// The parser is made for the first window, whose language chooses what the user has left open.
    parser: Option<Parser>,
    window: Vec<PendingSentence>,
    approximate: CutSearches,
    tagging: StreamTagger,
}

impl StreamParser<'_> {
    fn parser_for(&mut self, sentences: &[&Sentence]) -> Result<Parser> {
        let grammar = match self.named_grammar.take() {
            Some(grammar) => grammar,
            None => self.common.grammar_for(sentences.iter().copied())?,
        };
        let mut common = self.common.clone();
        // Each sentence is seen once, so no scores are worth caching.
        common.settings.scoring.cache_bytes = 0;
        let sample: Vec<Sentence> = sentences.iter().take(SCORER_SAMPLE).map(|&sentence| sentence.clone()).collect();
        let scorer = common.load_scorer(&grammar, &sample)?;
        Ok(Parser::with_settings(grammar, scorer, &common.settings))
    }

    fn flush(&mut self, out: &mut Printer) -> Result<()> {
        let window = std::mem::take(&mut self.window);
        let sentences = pending::parsable(&window);
        let parser = match self.parser.take() {
            Some(parser) => parser,
            None => self.parser_for(&sentences)?,
        };
        self.tagging.provide_for(parser.grammar(), &sentences)?;
        let trees = self.args.nbest.map_or(1, usize::from);
        let mut analyses = parser.analyse(&sentences, self.args.decoder, trees)?.into_iter();
        for pending in &window {
            let analysis = match pending.skipped {
                None => analyses.next().unwrap_or_default(),
                Some(_) => SentenceAnalysis::default(),
            };
            let costly_rule = analysis.costly_rule.as_ref();
            self.approximate.add(parser.grammar(), &pending.sentence, analysis.is_approximate, costly_rule);
            self.print(pending, &analysis, out)?;
        }
        self.parser = Some(parser);
        Ok(out.flush()?)
    }

    fn print(&self, pending: &PendingSentence, analysis: &SentenceAnalysis, out: &mut Printer) -> Result<()> {
        let PendingSentence { sentence, skipped } = pending;
        let best = analysis.trees.first();
        if self.common.json {
            return out.json(&SentenceJson {
                sentence: native::NativeLine::new(sentence, Some(best.map_or(&[], |best| &best.coordinations))),
                score: best.map(|best| best.score),
                tree: best.and_then(|best| best.brackets.as_deref()),
                nbest: self.args.nbest.map(|_| analysis.trees.iter().map(TreeJson::of).collect()),
                approximate: analysis.is_approximate,
                skipped: skipped.as_deref(),
            });
        }
        if best.is_none() {
            out.fields(&[&sentence.id, if skipped.is_some() { "skipped" } else { "no parse" }, &sentence.text()])?;
        }
        for tree in &analysis.trees {
            let score = format!("{}{:.2}", if analysis.is_approximate { "≈" } else { "" }, tree.score);
            let brackets = tree.brackets.clone().unwrap_or_else(|| printed::write(sentence, &tree.coordinations));
            out.fields(&[&sentence.id, &score, &brackets])?;
        }
        Ok(())
    }
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let mut stream = StreamParser {
        args: &args,
        common,
        named_grammar: common.named_grammar()?,
        parser: None,
        window: Vec::new(),
        approximate: CutSearches::default(),
        tagging: StreamTagger::new(common),
    };
    let mut skips = output::SkipReporter::default();
    let mut position = 0;
    let window_size = WINDOW / usize::from(args.nbest.unwrap_or(1)).div_ceil(FULL_WINDOW_TREES);
    corpus::stream(&paths::names(&args.corpora), common.settings.read.clone(), &mut |entry| {
        skips.record(&entry);
        let pending = match entry {
            CorpusEntry::Sentence(sentence, _) => PendingSentence::read(sentence),
            // Only a sentence whose one fault is its length has tokens to print.
            CorpusEntry::Skipped(skipped) if !skipped.tokens.is_empty() => PendingSentence::skipped(skipped),
            _ => return Ok(()),
        };
        position += 1;
        if args.shard.is_none_or(|shard| shard.has(position)) {
            stream.window.push(pending);
        }
        if stream.window.len() == window_size { stream.flush(out) } else { Ok(()) }
    })?;
    stream.flush(out)?;
    skips.finish();
    output::note_approximate(&stream.approximate, args.decoder);
    Ok(())
}
