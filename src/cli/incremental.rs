//! `conjunct incremental`

use std::io::{BufRead, IsTerminal};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde::Serialize;

use super::options::CommonOptions;
use super::output::{self, Printer, row};
use super::paths::InputPath;
use super::tagging::StreamTagger;
use crate::corpus::{MAX_TOKENS, Sentence, Span};
use crate::grammar::Grammar;
use crate::incremental::{self, CertainConstituent, IncrementalParser, Theorem, WordStep};
use crate::stats::percent;
use crate::text::plural;

/// The most characters of the list of next categories that are printed at a word.
const NEXT_WIDTH: usize = 200;
const MAX_WORD_BYTES: usize = 1 << 16;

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
    /// The most terms to list at a word; with more, only constituents are declared certain there
    #[arg(long, default_value_t = incremental::DEFAULT_LIMIT, value_name = "N")]
    max_terms: usize,
    /// Report instead how soon terms and constituents become certain in this corpus
    #[arg(long, value_name = "CORPUS", conflicts_with = "sentence", num_args = 1..)]
    corpus: Vec<InputPath>,
}

fn print_step(step: &WordStep, position: usize, out: &mut Printer) -> Result<()> {
    if !step.alive {
        return Ok(out.line(format!("{position:>3} {}: no terms", step.word))?);
    }
    let terms = if step.truncated { "too many terms to list".to_owned() } else { plural(step.terms.len(), "term") };
    let mut next: Vec<&str> = step.next.iter().map(String::as_str).collect();
    if step.complete {
        next.push("(the end)");
    }
    let next = next.join(" ");
    let next = crate::text::excerpt(&next, NEXT_WIDTH);
    out.line(format!("{position:>3} {}: {terms}, delay {}; next: {next}", step.word, step.delay))?;
    for term in &step.determined {
        out.line(format!("      certain {term}"))?;
    }
    Ok(())
}

/// Gives words to the incremental parser, and prints what it knows after each.
struct WordFeeder<'a> {
    grammar: &'a Grammar,
    parser: IncrementalParser<'a>,
    /// The result of the latest word, or `None` at the start of a sentence.
    last_step: Option<WordStep>,
    json: bool,
    tagging: StreamTagger,
    /// The words of the sentence so far, which are the context in which a new word is tagged.
    words_so_far: Vec<String>,
}

impl WordFeeder<'_> {
    /// Feeds the words of `text`, and returns how many there were.
    fn feed_text(&mut self, text: &str, out: &mut Printer) -> Result<usize> {
        let words = incremental::tokenize_for_grammar(text, self.grammar);
        let already_fed = self.parser.len();
        self.words_so_far.truncate(already_fed);
        self.words_so_far.extend_from_slice(&words.tokens);
        let so_far = Sentence::from_tokens("", self.words_so_far.iter().take(MAX_TOKENS));
        if words.len() > 0 && !words.has_tags() {
            self.tagging.provide_for(self.grammar, &[&so_far])?;
        }
        for (token, word) in words.tokens.iter().enumerate() {
            ensure!(self.parser.len() < MAX_TOKENS, "the sentence is over the limit of {MAX_TOKENS} tokens");
            let step = self.parser.push(word, words.tag(token).or(so_far.any_tag(already_fed + token)));
            if self.json {
                out.json(&step)?;
            } else {
                print_step(&step, self.parser.len(), out)?;
            }
            out.flush()?;
            if !step.alive && self.last_step.as_ref().is_none_or(|last| last.alive) {
                output::note(&format!("the sentence becomes impossible at word {}, '{word}'", self.parser.len()));
            }
            self.last_step = Some(step);
        }
        Ok(words.len())
    }

    /// Feeds each word as soon as the space after it arrives, which is why it reads a byte at a time.
    fn feed_standard_input(&mut self, out: &mut Printer) -> Result<()> {
        if std::io::stdin().is_terminal() {
            output::note("type words and press Enter; Ctrl-D ends");
        }
        let mut word = Vec::new();
        let mut words_on_line = 0;
        let mut input = std::io::stdin().lock();
        loop {
            let byte = input.fill_buf()?.first().copied();
            if let Some(byte) = byte {
                input.consume(1);
                if !byte.is_ascii_whitespace() {
                    ensure!(word.len() < MAX_WORD_BYTES, "a word on standard input is longer than 64 KB");
                    word.push(byte);
                    continue;
                }
            }
            words_on_line += self.feed_text(&crate::files::decode(&word[..], None)?, out)?;
            word.clear();
            match byte {
                None => return Ok(()),
                Some(b'\n') => {
                    if self.line_ends_sentence(words_on_line) {
                        self.parser.reset();
                        self.last_step = None;
                    }
                    words_on_line = 0;
                }
                Some(_) => {}
            }
        }
    }

    /// Whether the sentence ends with the line that has just been fed.
    fn line_ends_sentence(&self, words_on_line: usize) -> bool {
        let Some(last) = &self.last_step else { return false };
        let is_blank = words_on_line == 0;
        let is_settled = last.complete || !last.alive;
        let cannot_go_on = last.complete && last.next.is_empty();
        is_blank || (words_on_line > 1 && is_settled) || cannot_go_on
    }
}

/// How soon the constituents of one sentence became certain.
struct ConstituentTiming {
    /// Those that all parses of the sentence share. No other can ever be certain.
    shared: Vec<CertainConstituent>,
    /// Those that were certain before the last word, each with the number of words that were read after it until then.
    early: Vec<(Span, usize)>,
}

impl ConstituentTiming {
    /// `parser` has just made `steps`. Returns `None` if the sentence's chart was cut.
    fn measure(parser: &IncrementalParser, steps: &[WordStep]) -> Option<Self> {
        // The last word is mostly a full stop, which gives the end away, so what it settles is not early.
        let (_, earlier_steps) = steps.split_last()?;
        let mut early = Vec::new();
        for (step, read) in earlier_steps.iter().zip(1..) {
            early.extend(step.constituents.iter().map(|certain| (certain.span, read - certain.span.end())));
        }
        Some(Self { shared: parser.constituents_at_end()?, early })
    }
}

/// The timing of the constituents of one size over a corpus.
#[derive(Serialize)]
struct ConstituentFigures {
    in_every_parse: usize,
    certain_early: usize,
    /// The mean over those that were certain early, if there are any.
    mean_delay: Option<f64>,
}

impl ConstituentFigures {
    fn of(timings: &[&ConstituentTiming], has_size: fn(Span) -> bool) -> Self {
        let mut in_every_parse = 0;
        let mut certain_early = 0;
        let mut total_delay = 0;
        for timing in timings {
            in_every_parse += timing.shared.iter().filter(|constituent| has_size(constituent.span)).count();
            for (_, delay) in timing.early.iter().filter(|(span, _)| has_size(*span)) {
                certain_early += 1;
                total_delay += delay;
            }
        }
        let mean_delay = (certain_early > 0).then(|| total_delay as f64 / certain_early as f64);
        Self { in_every_parse, certain_early, mean_delay }
    }
}

/// How many constituents of a corpus were certain before their sentence's last word, and how soon.
#[derive(Serialize)]
struct ConstituentReport {
    /// The sentences that count, which are the derived ones whose charts were not cut.
    sentences: usize,
    one_word: ConstituentFigures,
    longer: ConstituentFigures,
}

impl ConstituentReport {
    fn of(parsed: &[SentenceDelays]) -> Self {
        let timings: Vec<&ConstituentTiming> =
            parsed.iter().filter_map(|sentence| sentence.constituents.as_ref()).collect();
        Self {
            sentences: timings.len(),
            one_word: ConstituentFigures::of(&timings, |span| span.len() == 1),
            longer: ConstituentFigures::of(&timings, |span| span.len() > 1),
        }
    }

    fn print(&self, out: &mut Printer) -> Result<()> {
        let mut rows =
            vec![row!["constituents", "in every parse", "certain before the last word", "share", "mean delay"]];
        for (size, figures) in [("one word", &self.one_word), ("longer", &self.longer)] {
            rows.push(row![
                size,
                figures.in_every_parse,
                figures.certain_early,
                format!("{:.1}%", percent(figures.certain_early, figures.in_every_parse)),
                figures.mean_delay.map_or("-".to_owned(), |mean| format!("{mean:.2}"))
            ]);
        }
        Ok(out.table("l", &rows)?)
    }
}

/// What parsing one sentence word by word has shown.
struct SentenceDelays {
    /// For each word, how many more were read before a certain term covered it.
    delays: Vec<usize>,
    /// At how many words there were too many terms to list.
    truncated_words: usize,
    slowest_word: Duration,
    /// `None` if the chart was cut.
    constituents: Option<ConstituentTiming>,
}

impl SentenceDelays {
    /// Returns `None` if the grammar does not derive the sentence.
    fn measure(parser: &mut IncrementalParser, sentence: &Sentence) -> Option<Self> {
        parser.reset();
        let mut steps = Vec::with_capacity(sentence.len());
        let mut slowest_word = Duration::ZERO;
        for token in 0..sentence.len() {
            let started = Instant::now();
            let step = parser.push_token(sentence.token(token));
            slowest_word = slowest_word.max(started.elapsed());
            steps.push(step);
        }
        let delays = incremental::delays(&steps)?;
        let truncated_words = steps.iter().filter(|step| step.truncated).count();
        Some(Self { delays, truncated_words, slowest_word, constituents: ConstituentTiming::measure(parser, &steps) })
    }
}

/// Measures each of the sentences that the grammar derives.
fn measure_delays(
    sentences: &[Sentence],
    grammar: &Grammar,
    theorem: Theorem,
    max_terms: usize,
) -> Vec<SentenceDelays> {
    output::with_progress(&format!("theorem {}", theorem.name()), |monitor| {
        monitor.start(sentences.len());
        let measure = |parser: &mut IncrementalParser, sentence: &Sentence| {
            let measured = SentenceDelays::measure(parser, sentence);
            monitor.advance(1);
            measured
        };
        sentences
            .par_iter()
            .map_init(|| IncrementalParser::new(grammar, theorem, max_terms), measure)
            .flatten()
            .collect()
    })
}

fn report_delays(args: &Args, grammar: &Grammar, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let corpus = common.read_corpus(&args.corpus)?;
    StreamTagger::new(common).provide_for(grammar, &corpus.sentences.iter().collect::<Vec<_>>())?;
    let mut rows =
        vec![row!["theorem", "sentences", "words", "mean delay", "without delay", "truncated", "slowest word"]];
    let mut json = serde_json::json!({"sentences": corpus.sentences.len()});
    let measured = Theorem::ALL.map(|theorem| measure_delays(&corpus.sentences, grammar, theorem, args.max_terms));
    for (theorem, parsed) in Theorem::ALL.iter().zip(&measured) {
        let delays: Vec<usize> = parsed.iter().flat_map(|sentence| sentence.delays.iter().copied()).collect();
        ensure!(!delays.is_empty(), "the grammar derives no sentence of the corpus");
        let mean = delays.iter().sum::<usize>() as f64 / delays.len() as f64;
        let without_delay = percent(delays.iter().filter(|&&delay| delay == 0).count(), delays.len());
        let truncated = percent(parsed.iter().map(|sentence| sentence.truncated_words).sum(), delays.len());
        let slowest = parsed.iter().map(|sentence| sentence.slowest_word).max().unwrap_or_default();
        rows.push(row![
            theorem.name(),
            parsed.len(),
            delays.len(),
            format!("{mean:.2}"),
            format!("{without_delay:.1}%"),
            format!("{truncated:.1}%"),
            format!("{slowest:.1?}")
        ]);
        json["parsed"] = parsed.len().into();
        json["words"] = delays.len().into();
        json["truncated"] = truncated.into();
        json["mean_delay"][theorem.name()] = mean.into();
    }
    // The theorems are tests for terms, and make no difference to constituents.
    let [parsed, _] = &measured;
    let constituents = ConstituentReport::of(parsed);
    if constituents.sentences < parsed.len() {
        let cut = plural(parsed.len() - constituents.sentences, "sentence");
        output::note(&format!("the constituents leave out {cut} whose chart needs more than --chart-mb"));
    }
    if common.json {
        json["constituents"] = serde_json::to_value(&constituents)?;
        return out.json(&json);
    }
    out.table("l", &rows)?;
    out.line("")?;
    constituents.print(out)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let grammar = common.grammar_for([])?;
    if !args.corpus.is_empty() {
        return report_delays(&args, &grammar, common, out);
    }
    let mut feeder = WordFeeder {
        grammar: &grammar,
        parser: IncrementalParser::new(&grammar, args.theorem, args.max_terms),
        last_step: None,
        json: common.json,
        tagging: StreamTagger::new(common),
        words_so_far: Vec::new(),
    };
    match &args.sentence[..] {
        [] => feeder.feed_standard_input(out),
        [only] if only == "-" => feeder.feed_standard_input(out),
        words => feeder.feed_text(&words.join(" "), out).map(drop),
    }
}
