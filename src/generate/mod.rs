//! What a grammar allows, so that its writer can see what it should not.
//!
//! A [`BoundedLanguage`] knows the lengths that each symbol derives, so no search here meets a dead end or
//! is caught in a cycle. It yields *shapes*: strings of terminals, whose tags and `*` get words last.

mod bracketings;
mod enumerate;
mod language;
mod lengths;
mod sample;
#[cfg(test)]
mod tests;
mod words;

use anyhow::Result;
use fastrand::Rng;
use rustc_hash::FxHashSet;

pub use self::bracketings::newly_allowed;
use self::enumerate::Enumerator;
use self::language::{BoundedLanguage, Shape};
use self::sample::Sampler;
use self::words::WordSupply;
use crate::chart::Monitor;
use crate::corpus::{MAX_TOKENS, Sentence};
use crate::eval::{Treebank, suite};
use crate::grammar::Grammar;

/// The draws in a row that may bring nothing new before a search moves on.
const PATIENCE: usize = 32;

/// How much parsing may go to sentences that preferences forbid, before the search gives up. A sentence counts as the
/// square of its length.
const MOST_WASTED: usize = 400_000;

/// How often a shape whose words can vary is tried, with rarer words each time.
const WORDINGS: usize = 4;
/// When old shapes are filled with other words, those grow rarer after every so many misses.
const MISSES_PER_RARITY: usize = 8;

/// What [`sentences`] has found.
pub struct GeneratedSentences {
    pub sentences: Vec<Sentence>,
    /// Whether preferences forbade so many that the search gave up, so that the grammar may allow more.
    pub is_cut: bool,
}

/// How many sentences to make, how long they may be, and the seed of the random draws.
#[derive(Clone, Copy, Debug)]
pub struct GenerationRequest {
    pub count: usize,
    /// The most tokens of a sentence.
    pub max_length: usize,
    pub seed: u64,
}

/// Turns shapes into sentences, and keeps the new ones that have a tree until there are `count`.
struct SentenceCollector<'a> {
    grammar: &'a Grammar,
    words: WordSupply<'a>,
    monitor: &'a Monitor,
    count: usize,
    random: Rng,
    tried: FxHashSet<Shape>,
    seen: FxHashSet<Vec<String>>,
    /// The shapes that gave a sentence, and can give others in other words.
    open: Vec<Shape>,
    sentences: Vec<Sentence>,
    /// What counts toward [`MOST_WASTED`].
    wasted: usize,
    /// Whether a shape was given up that other words might have made a sentence of.
    has_passed_over: bool,
}

impl SentenceCollector<'_> {
    fn is_done(&self) -> bool {
        self.sentences.len() >= self.count || self.wasted > MOST_WASTED
    }

    /// Fills a shape with words, and says whether that gave a new sentence. [`WordSupply::sentence`] explains
    /// `rarity`.
    fn add(&mut self, shape: &Shape, rarity: usize) -> Result<bool> {
        self.monitor.check()?;
        let sentence = self.words.sentence(shape, rarity, &mut self.random)?;
        if !self.seen.insert(sentence.tokens.clone()) {
            return Ok(false);
        }
        // A sentence of the rules may still have no tree but those with a forbidden pair.
        if self.grammar.has_roles() && suite::any_parse(self.grammar, &sentence, self.monitor)?.is_none() {
            self.wasted += sentence.len().pow(2);
            return Ok(false);
        }
        self.monitor.advance(1);
        self.sentences.push(sentence);
        Ok(true)
    }

    /// Whether the shape is new, and gave a sentence.
    fn offer(&mut self, shape: Shape) -> Result<bool> {
        if self.is_done() || !self.tried.insert(shape.clone()) {
            return Ok(false);
        }
        let is_open = self.words.is_open(&shape);
        let attempts = if is_open { WORDINGS } else { 1 };
        for attempt in 0..attempts {
            if self.add(&shape, attempt * attempt * self.sentences.len())? {
                if is_open {
                    self.open.push(shape);
                }
                return Ok(true);
            }
        }
        self.has_passed_over |= is_open;
        Ok(false)
    }

    /// Calls `draw`, with the number of misses in a row, until that brings nothing more.
    fn exhaust(&mut self, mut draw: impl FnMut(&mut Self, usize) -> Result<bool>) -> Result<()> {
        let mut misses = 0;
        while misses < PATIENCE && !self.is_done() {
            misses = if draw(self, misses)? { 0 } else { misses + 1 };
        }
        Ok(())
    }

    /// Offers the shapes of each length in turn, until there are enough sentences or no more shapes.
    fn offer_shortest_first(&mut self, language: &BoundedLanguage) -> Result<()> {
        let mut sampler = Sampler::new(language, self.random.u64(..));
        let mut cap = self.count.saturating_add(PATIENCE);
        let mut enumerator = Enumerator::new(language, cap, self.monitor);
        for length in language.sentence_lengths() {
            // Draws vary more than the start of a list does, but only a list finds the last few.
            self.exhaust(|collector, _| collector.offer(sampler.of_length(length)))?;
            while !self.is_done() {
                let shapes = enumerator.shapes(language.start, length)?;
                for shape in shapes.iter() {
                    self.offer(shape.clone())?;
                }
                if shapes.len() < cap {
                    break;
                }
                // The list was not whole, and preferences may have forbidden all of its start.
                cap = cap.saturating_mul(4);
                enumerator = Enumerator::new(language, cap, self.monitor);
            }
            if self.is_done() {
                break;
            }
        }
        Ok(())
    }

    /// Makes up for too few shapes by filling the open ones with other words.
    fn vary_words(&mut self) -> Result<()> {
        if self.open.is_empty() {
            return Ok(());
        }
        let open = self.open.clone();
        let mut turn = 0;
        self.exhaust(|collector, misses| {
            turn += 1;
            collector.add(&open[turn % open.len()], (misses / MISSES_PER_RARITY) * turn)
        })
    }

    fn finish(self) -> GeneratedSentences {
        let has_given_up = self.wasted > MOST_WASTED || (self.wasted > 0 && self.has_passed_over);
        let is_cut = has_given_up && self.sentences.len() < self.count;
        let mut sentences = self.sentences;
        sentences.sort_by_key(Sentence::len);
        for (sentence, number) in sentences.iter_mut().zip(1..) {
            sentence.id = format!("generated-{number}");
        }
        GeneratedSentences { sentences, is_cut }
    }
}

/// Distinct sentences, short ones first: those that cover the rules, and then the shortest others.
///
/// There are fewer than asked for only if the grammar has no more, or if the result says that it is cut.
/// Each uses `rule`, if one is given.
/// Tags and `*` take the words of `treebank`, as far as it has any for them.
pub fn sentences(
    grammar: &Grammar,
    rule: Option<usize>,
    treebank: Option<&Treebank>,
    GenerationRequest { count, max_length, seed }: GenerationRequest,
    monitor: &Monitor,
) -> Result<GeneratedSentences> {
    let language = BoundedLanguage::new(grammar, rule, max_length.min(MAX_TOKENS), monitor)?;
    let mut collector = SentenceCollector {
        grammar,
        words: WordSupply::new(grammar, treebank, monitor)?,
        monitor,
        count,
        random: Rng::with_seed(seed),
        tried: FxHashSet::default(),
        seen: FxHashSet::default(),
        open: Vec::new(),
        sentences: Vec::new(),
        wasted: 0,
        has_passed_over: false,
    };
    monitor.start(count);
    for shape in sample::covering(&language, count, collector.random.u64(..), monitor)? {
        collector.offer(shape)?;
    }
    collector.offer_shortest_first(&language)?;
    collector.vary_words()?;
    Ok(collector.finish())
}
