//! `conjunct incremental`

use std::io::{BufRead, IsTerminal};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::options::CommonOptions;
use super::output::{self, Printer, row};
use super::paths::InputPath;
use super::tagging::StreamTagger;
use crate::corpus::{MAX_TOKENS, Sentence};
use crate::grammar::Grammar;
use crate::incremental::{self, Parser, Step, Theorem};
use crate::stats::percent;
use crate::text::plural;

#[derive(clap::Args)]
#[command(after_help = "\
Without a sentence, words are read from standard input as they arrive. A blank line starts a new
sentence, and so does the end of a line of several words that are a sentence or can never be one.

Examples:
  conjunct incremental --grammar phrases 'we fed her ducks in the park .'
  conjunct incremental --grammar phrases --corpus sample-phrases")]
pub struct Args {
    /// The words; word_TAG gives a tag
    sentence: Vec<String>,
    /// The test for a certain term
    #[arg(long, default_value = "3.2")]
    theorem: Theorem,
    /// The most terms to list at a word; with more, nothing is declared certain there
    #[arg(long, default_value_t = incremental::DEFAULT_LIMIT, value_name = "N")]
    max_terms: usize,
    /// Report the mean delay under each theorem over this corpus instead
    #[arg(long, value_name = "CORPUS", conflicts_with = "sentence", num_args = 1..)]
    corpus: Vec<InputPath>,
}

fn print(step: &Step, position: usize, json: bool, out: &mut Printer) -> Result<()> {
    if json {
        out.json(step)?;
    } else if step.alive {
        let terms = if step.truncated { "too many terms to list".to_owned() } else { plural(step.terms.len(), "term") };
        let next = step
            .next
            .iter()
            .map(String::as_str)
            .chain(step.complete.then_some("(the end)"))
            .collect::<Vec<_>>()
            .join(" ");
        out.line(format!(
            "{position:>3} {}: {terms}, delay {}; next: {}",
            step.word,
            step.delay,
            crate::text::excerpt(&next, 200)
        ))?;
        step.determined.iter().try_for_each(|term| out.line(format!("      certain {term}")))?;
    } else {
        out.line(format!("{position:>3} {}: no terms", step.word))?;
    }
    Ok(out.flush()?)
}

struct Feed<'a> {
    grammar: &'a Grammar,
    parser: Parser<'a>,
    last: Option<Step>,
    json: bool,
    tagging: StreamTagger,
    /// The words of the sentence so far, which a new word is tagged after.
    read: Vec<String>,
}

impl Feed<'_> {
    fn words(&mut self, text: &str, out: &mut Printer) -> Result<usize> {
        let words = incremental::sentence(text, self.grammar);
        self.read.truncate(self.parser.len());
        self.read.extend_from_slice(&words.tokens);
        let (before, so_far) = (self.parser.len(), Sentence::from_tokens("", self.read.iter().take(MAX_TOKENS)));
        if words.len() > 0 && !words.has_tags() {
            self.tagging.provide_for(self.grammar, &[&so_far])?;
        }
        for (token, word) in words.tokens.iter().enumerate() {
            ensure!(self.parser.len() < MAX_TOKENS, "the sentence is over the limit of {MAX_TOKENS} tokens");
            let step = self.parser.push(word, words.tag(token).or(so_far.any_tag(before + token)));
            print(&step, self.parser.len(), self.json, out)?;
            if !step.alive && self.last.as_ref().is_none_or(|last| last.alive) {
                output::note(&format!("the sentence becomes impossible at word {}, '{word}'", self.parser.len()));
            }
            self.last = Some(step);
        }
        Ok(words.len())
    }

    fn stream(&mut self, out: &mut Printer) -> Result<()> {
        if std::io::stdin().is_terminal() {
            output::note("type words and press Enter; Ctrl-D ends");
        }
        let (mut word, mut on_line) = (Vec::new(), 0);
        let mut input = std::io::stdin().lock();
        loop {
            let byte = input.fill_buf()?.first().copied();
            input.consume(usize::from(byte.is_some()));
            if let Some(letter) = byte.filter(|byte| !byte.is_ascii_whitespace()) {
                ensure!(word.len() < 1 << 16, "a word on standard input is longer than 64 KB");
                word.push(letter);
                continue;
            }
            on_line += self.words(&crate::files::decode(&std::mem::take(&mut word)[..], None)?, out)?;
            match (byte, &self.last) {
                (None, _) => return Ok(()),
                (Some(b'\n'), Some(last))
                    if on_line == 0
                        || on_line > 1 && (last.complete || !last.alive)
                        || last.complete && last.next.is_empty() =>
                {
                    self.parser.reset();
                    (self.last, on_line) = (None, 0);
                }
                (Some(b'\n'), _) => on_line = 0,
                _ => {}
            }
        }
    }
}

fn delays(args: &Args, grammar: &Grammar, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let corpus = common.read_corpus(&args.corpus)?;
    StreamTagger::new(common).provide_for(grammar, &corpus.sentences.iter().collect::<Vec<_>>())?;
    let mut rows =
        vec![row!["theorem", "sentences", "words", "mean delay", "without delay", "truncated", "slowest word"]];
    let mut json = serde_json::json!({"sentences": corpus.sentences.len()});
    for theorem in Theorem::ALL {
        let results: Vec<(Vec<usize>, usize, Duration)> =
            output::with_progress(&format!("theorem {}", theorem.name()), |monitor| {
                monitor.start(corpus.sentences.len());
                let parse = |parser: &mut Parser, sentence: &Sentence| {
                    parser.reset();
                    let timed = |token: usize| (Instant::now(), parser.push_token(sentence.token(token)));
                    let (times, steps): (Vec<Duration>, Vec<Step>) =
                        (0..sentence.len()).map(timed).map(|(started, step)| (started.elapsed(), step)).unzip();
                    monitor.advance(1);
                    Some((
                        incremental::delays(&steps)?,
                        steps.iter().filter(|step| step.truncated).count(),
                        times.into_iter().max()?,
                    ))
                };
                corpus
                    .sentences
                    .par_iter()
                    .map_init(|| Parser::new(grammar, theorem, args.max_terms), parse)
                    .flatten()
                    .collect()
            });
        let delays: Vec<usize> = results.iter().flat_map(|(delays, ..)| delays.iter().copied()).collect();
        ensure!(!delays.is_empty(), "the grammar derives no sentence of the corpus");
        let mean = delays.iter().sum::<usize>() as f64 / delays.len() as f64;
        let prompt = percent(delays.iter().filter(|&&delay| delay == 0).count(), delays.len());
        let truncated = percent(results.iter().map(|result| result.1).sum(), delays.len());
        let slowest = results.iter().map(|result| result.2).max().unwrap_or_default();
        rows.push(row![
            theorem.name(),
            results.len(),
            delays.len(),
            format!("{mean:.2}"),
            format!("{prompt:.1}%"),
            format!("{truncated:.1}%"),
            format!("{slowest:.1?}")
        ]);
        (json["parsed"], json["words"], json["truncated"]) =
            (results.len().into(), delays.len().into(), truncated.into());
        json["mean_delay"][theorem.name()] = mean.into();
    }
    if common.json { out.json(&json) } else { Ok(out.table("l", &rows)?) }
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let grammar = common.grammar_for([])?;
    if !args.corpus.is_empty() {
        return delays(&args, &grammar, common, out);
    }
    let mut feed = Feed {
        grammar: &grammar,
        parser: Parser::new(&grammar, args.theorem, args.max_terms),
        last: None,
        json: common.json,
        tagging: StreamTagger::new(common),
        read: Vec::new(),
    };
    match &args.sentence[..] {
        [] => feed.stream(out),
        [only] if only == "-" => feed.stream(out),
        words => feed.words(&words.join(" "), out).map(drop),
    }
}
