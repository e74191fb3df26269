//! `conjunct parse`

use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;

use super::options::Common;
use super::output::{self, Out};
use super::paths::{self, InputPath};
use super::tagging::Tagging;
use crate::chart::{Decoded, Monitor, Parse};
use crate::corpus::{self, Coordination, Entry, Keys, Sentence, native, printed};
use crate::eval::Approximate;
use crate::grammar::Grammar;
use crate::parse::{Decoder, Predictor};
use crate::score::{Scorer, ScorerOptions};

/// The sentences held at once: enough to batch by length, and the same for a corpus of any size.
const WINDOW: usize = 1024;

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
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    /// How to choose among the trees
    #[arg(long, default_value = "cky", conflicts_with = "nbest")]
    decoder: Decoder,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    numbers.filter(|&(index, count)| index <= count && count > 0).ok_or("expected I/N with I from 1 to N, such as 3/8")
}

#[derive(Serialize)]
struct Tree {
    score: f32,
    coordinations: Vec<Coordination>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tree: Option<String>,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    sentence: native::Line<'a>,
    score: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tree: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nbest: Option<&'a [Tree]>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    approximate: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    skipped: Option<&'a str>,
}

struct Job<'a> {
    args: &'a Args,
    common: &'a Common,
    /// Unless it is named, the first sentences choose it.
    grammar: Option<Grammar>,
    /// Loaded with the first sentences, whose language it is checked against.
    scorer: Option<Arc<dyn Scorer>>,
    /// Each with the reason for which it cannot be parsed, if there is one.
    window: Vec<(Sentence, Option<String>)>,
    approximate: Approximate,
    tagging: Tagging,
}

impl Job<'_> {
    fn flush(&mut self, out: &mut Out) -> Result<()> {
        let window = std::mem::take(&mut self.window);
        let sentences: Vec<&Sentence> =
            window.iter().filter(|(_, skipped)| skipped.is_none()).map(|(sentence, _)| sentence).collect();
        let grammar = match self.grammar.take() {
            Some(grammar) => grammar,
            None => self.common.grammar_for(sentences.iter().copied())?,
        };
        self.tagging.provide_for(&grammar, &sentences)?;
        let scorer = match self.scorer.take() {
            Some(scorer) => scorer,
            None => {
                let sample: Vec<Sentence> = sentences.iter().take(200).map(|&sentence| sentence.clone()).collect();
                // Each sentence is seen once, so nothing is worth caching.
                self.common.load_scorer(
                    &grammar,
                    &sample,
                    &ScorerOptions { cache_bytes: 0, ..self.common.scorer_options() },
                )?
            }
        };
        let predictor = Predictor {
            decoder: self.args.decoder,
            trees: self.args.nbest.map_or(1, usize::from),
            ..Predictor::new(&grammar, &*scorer)
        };
        let trees = |index: usize, Decoded { parses, approximate, costly_rule }: Decoded| {
            let tree = |Parse { score, coordinations, derivation }: Parse| Tree {
                score,
                coordinations: if self.common.keys() != Keys::Standard {
                    coordinations
                } else {
                    self.common.keys().filter(sentences[index], &coordinations)
                },
                tree: (!grammar.has_roles()).then(|| derivation.bracketed(&grammar, sentences[index])),
            };
            (parses.into_iter().map(tree).collect::<Vec<Tree>>(), approximate, costly_rule)
        };
        let mut results = predictor.run(&sentences, &Monitor::default(), trees)?.into_iter();
        for (sentence, skipped) in &window {
            let (trees, approximate, costly_rule) =
                if skipped.is_none() { results.next().unwrap_or_default() } else { Default::default() };
            self.approximate.add(&grammar, sentence, approximate, costly_rule.as_ref());
            self.print(sentence, &trees, (approximate, skipped.as_deref()), out)?;
        }
        self.scorer = Some(scorer);
        self.grammar = Some(grammar);
        Ok(out.flush()?)
    }

    fn print(
        &self,
        sentence: &Sentence,
        trees: &[Tree],
        (approximate, skipped): (bool, Option<&str>),
        out: &mut Out,
    ) -> Result<()> {
        let best = trees.first();
        if self.common.json {
            return out.json(&Line {
                sentence: native::Line::new(sentence, Some(best.map_or(&[], |best| &best.coordinations))),
                score: best.map(|best| best.score),
                tree: best.and_then(|best| best.tree.as_deref()),
                nbest: self.args.nbest.map(|_| trees),
                approximate,
                skipped,
            });
        }
        if trees.is_empty() {
            out.fields(&[&sentence.id, if skipped.is_some() { "skipped" } else { "no parse" }, &sentence.text()])?;
        }
        for Tree { score, coordinations, tree } in trees {
            let score = format!("{}{score:.2}", if approximate { "≈" } else { "" });
            out.fields(&[
                &sentence.id,
                &score,
                &tree.clone().unwrap_or_else(|| printed::write(sentence, coordinations)),
            ])?;
        }
        Ok(())
    }
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let mut job = Job {
        args: &args,
        common,
        grammar: common.named_grammar()?,
        scorer: None,
        window: Vec::new(),
        approximate: Approximate::default(),
        tagging: Tagging::new(common),
    };
    let (mut tally, mut position) = (output::Streamed::default(), 0);
    let (index, shards) = args.shard.unwrap_or((1, 1));
    let window = WINDOW / usize::from(args.nbest.unwrap_or(1)).div_ceil(100);
    corpus::stream(&paths::names(&args.corpora), common.read_options(), &mut |entry| {
        tally.record(&entry);
        let next = match entry {
            Entry::Sentence(sentence, _) => (sentence, None),
            // A sentence that is only too long keeps its line, so that output and input stay in step.
            Entry::Skipped(skipped) if !skipped.tokens.is_empty() => {
                (Sentence::from_tokens(skipped.id.unwrap_or_default(), skipped.tokens), Some(skipped.cause))
            }
            _ => return Ok(()),
        };
        position += 1;
        job.window.extend((position % shards == index % shards).then_some(next));
        if job.window.len() == window { job.flush(out) } else { Ok(()) }
    })?;
    job.flush(out)?;
    tally.finish();
    output::note_approximate(&job.approximate, args.decoder);
    Ok(())
}
