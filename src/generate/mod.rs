//! What a grammar allows, so that its writer can see what it should not.
//!
//! A [`Language`] knows the lengths that each symbol derives, so no search here meets a dead end or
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
use self::language::{Language, Shape};
use self::sample::Sampler;
use self::words::Words;
use crate::chart::Monitor;
use crate::corpus::{MAX_TOKENS, Sentence};
use crate::eval::{Treebank, suite};
use crate::grammar::Grammar;

/// The draws in a row that may bring nothing new before a search moves on.
const PATIENCE: usize = 32;

/// How much parsing may go to sentences that preferences forbid, before the search gives up. A sentence counts as the
/// square of its length.
const MOST_WASTED: usize = 400_000;

pub struct Generated {
    pub sentences: Vec<Sentence>,
    /// Whether preferences forbade so many that the search gave up, so that the grammar may allow more.
    pub is_cut: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub count: usize,
    /// In tokens.
    pub max_length: usize,
    pub seed: u64,
}

/// The sentences so far.
struct Harvest<'a> {
    grammar: &'a Grammar,
    words: Words<'a>,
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

impl Harvest<'_> {
    fn is_done(&self) -> bool {
        self.sentences.len() >= self.count || self.wasted > MOST_WASTED
    }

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
        for rarity in 0..if is_open { 4 } else { 1 } {
            if self.add(&shape, rarity * rarity * self.sentences.len())? {
                self.open.extend(is_open.then_some(shape));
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
}

/// Distinct sentences, short ones first: those that cover the rules, and then the shortest others.
///
/// There are fewer than asked for only if the grammar has no more, or if the result says that it is cut.
/// Each uses `rule`, if one is given.
/// Tags and `*` take the words of `treebank`, as far as it has any for them.
pub fn sentences(
    grammar: &Grammar,
    (rule, treebank): (Option<usize>, Option<&Treebank>),
    Request { count, max_length, seed }: Request,
    monitor: &Monitor,
) -> Result<Generated> {
    let language = Language::new(grammar, rule, max_length.min(MAX_TOKENS), monitor)?;
    let mut harvest = Harvest {
        grammar,
        words: Words::new(grammar, treebank, monitor)?,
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
    for shape in sample::covering(&language, count, harvest.random.u64(..), monitor)? {
        harvest.offer(shape)?;
    }
    let mut sampler = Sampler::new(&language, harvest.random.u64(..));
    let mut cap = count.saturating_add(PATIENCE);
    let mut enumerator = Enumerator::new(&language, cap, monitor);
    for length in language.sentence_lengths() {
        // Draws vary more than the start of a list does, but only a list finds the last few.
        harvest.exhaust(|harvest, _| harvest.offer(sampler.of_length(length)))?;
        while !harvest.is_done() {
            let shapes = enumerator.shapes(language.start, length)?;
            for shape in shapes.iter() {
                harvest.offer(shape.clone())?;
            }
            if shapes.len() < cap {
                break;
            }
            // The list was not whole, and preferences may have forbidden all of its start.
            cap = cap.saturating_mul(4);
            enumerator = Enumerator::new(&language, cap, monitor);
        }
        if harvest.is_done() {
            break;
        }
    }
    let open = harvest.open.clone();
    if !open.is_empty() {
        let mut turn = 0;
        harvest.exhaust(|harvest, misses| {
            turn += 1;
            harvest.add(&open[turn % open.len()], (misses / 8) * turn)
        })?;
    }
    let has_given_up = harvest.wasted > MOST_WASTED || harvest.wasted > 0 && harvest.has_passed_over;
    let is_cut = has_given_up && harvest.sentences.len() < count;
    let mut sentences = harvest.sentences;
    sentences.sort_by_key(Sentence::len);
    sentences.iter_mut().zip(1..).for_each(|(sentence, number)| sentence.id = format!("generated-{number}"));
    Ok(Generated { sentences, is_cut })
}
