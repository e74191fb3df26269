//! Parses a corpus of any size as it is read, a window of sentences at a time.

use anyhow::Result;

use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::{self, InputPath};
use super::tagging::StreamTagger;
use crate::chart::Monitor;
use crate::corpus::{self, CorpusEntry, Sentence, Skipped};
use crate::eval::CutSearches;
use crate::grammar::Grammar;
use crate::parse::{Analysis, Decoder, Parser, parsable};

/// How many sentences are held at once: enough to batch by length, and the same for a corpus of any size.
const WINDOW: usize = 1024;
/// With an `--nbest` above this, the window shrinks, so that the trees held at once stay bounded.
const FULL_WINDOW_TREES: usize = 100;
/// How many sentences of the first window choose the scorer.
const SCORER_SAMPLE: usize = 200;

/// Every `count`th sentence, from the one at `first`.
#[derive(Clone, Copy)]
pub struct Shard {
    first: usize,
    count: usize,
}

impl Shard {
    /// Whether the shard has the sentence at `position`, which counts from 1.
    fn has(self, position: usize) -> bool {
        position % self.count == self.first % self.count
    }
}

pub fn parse_shard(text: &str) -> Result<Shard, &'static str> {
    const EXPECTED: &str = "expected I/N with I from 1 to N, such as 3/8";
    let (first, count) = text.split_once('/').ok_or(EXPECTED)?;
    match (first.parse(), count.parse()) {
        (Ok(first), Ok(count)) if first <= count && count > 0 => Ok(Shard { first, count }),
        _ => Err(EXPECTED),
    }
}

/// Which sentences of a stream to parse, and how.
#[derive(Clone, Copy)]
pub struct StreamOptions {
    pub trees: usize,
    pub decoder: Decoder,
    pub shard: Option<Shard>,
}

/// What a stream yields, in the order of its input.
pub enum Streamed<'a> {
    Analysis(&'a Analysis),
    /// Lines of CoNLL-U that gave no sentence.
    UnreadLines(&'a str),
}

/// A skipped sentence keeps its line of output, so that output and input stay in step.
pub fn skipped_analysis(skipped: Skipped) -> Analysis {
    let mut analysis = Analysis::pending(Sentence::from_tokens(skipped.id.unwrap_or_default(), skipped.tokens));
    analysis.skipped = Some(skipped.cause);
    analysis
}

struct StreamParser<'a> {
    options: StreamOptions,
    common: &'a CommonOptions,
    /// The grammar that the user named, until the parser takes it over.
    named_grammar: Option<Grammar>,
    /// The parser is made for the first window, whose language chooses what the user has left open.
    parser: Option<Parser>,
    window: Vec<Analysis>,
    /// The unread lines in the window, placed among its sentences.
    unread: Vec<corpus::UnreadLines>,
    approximate: CutSearches,
    tagging: StreamTagger,
    each: &'a mut dyn FnMut(Streamed, &mut Printer) -> Result<()>,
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
        let mut window = std::mem::take(&mut self.window);
        let parser = match self.parser.take() {
            Some(parser) => parser,
            None => self.parser_for(&parsable(&window))?,
        };
        self.tagging.provide_for(parser.grammar(), &parsable(&window))?;
        parser.fill(&mut window, self.options.decoder, self.options.trees, &Monitor::default())?;
        let mut unread = self.unread.drain(..).peekable();
        for position in 0..=window.len() {
            while let Some(lines) = unread.next_if(|lines| lines.position == position) {
                (self.each)(Streamed::UnreadLines(&lines.text), out)?;
            }
            if let Some(analysis @ Analysis { sentence, is_approximate, costly_rule, .. }) = window.get(position) {
                self.approximate.add(parser.grammar(), sentence, *is_approximate, costly_rule.as_ref());
                (self.each)(Streamed::Analysis(analysis), out)?;
            }
        }
        self.parser = Some(parser);
        Ok(out.flush()?)
    }
}

/// Parses the corpora, has `each` print the results, and reports on standard error what was skipped or approximate.
pub fn parse_all(
    corpora: &[InputPath],
    options: StreamOptions,
    common: &CommonOptions,
    out: &mut Printer,
    each: &mut dyn FnMut(Streamed, &mut Printer) -> Result<()>,
) -> Result<()> {
    let mut stream = StreamParser {
        options,
        common,
        named_grammar: common.named_grammar()?,
        parser: None,
        window: Vec::new(),
        unread: Vec::new(),
        approximate: CutSearches::default(),
        tagging: StreamTagger::new(common),
        each,
    };
    let mut skips = output::SkipReporter::default();
    let mut position = 0;
    let is_wanted = |position: usize| options.shard.is_none_or(|shard| shard.has(position));
    let window_size = WINDOW / options.trees.div_ceil(FULL_WINDOW_TREES);
    corpus::stream(&paths::names(corpora), common.settings.read.clone(), &mut |entry| {
        skips.record(&entry);
        let pending = match entry {
            CorpusEntry::Sentence(sentence, _) => Analysis::pending(sentence),
            // Only a sentence whose one fault is its length has tokens to print.
            CorpusEntry::Skipped(skipped) if !skipped.tokens.is_empty() => skipped_analysis(skipped),
            CorpusEntry::UnreadLines(text) if is_wanted(position) => {
                stream.unread.push(corpus::UnreadLines { position: stream.window.len(), text });
                return Ok(());
            }
            _ => return Ok(()),
        };
        position += 1;
        if is_wanted(position) {
            stream.window.push(pending);
        }
        if stream.window.len() == window_size { stream.flush(out) } else { Ok(()) }
    })?;
    stream.flush(out)?;
    skips.finish();
    output::note_approximate(&stream.approximate, options.decoder);
    Ok(())
}
