//! Random shapes of an exact length, which seek out the rules that none has used yet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::language::{BoundedLanguage, FlatProduction, Shape, SymbolIndex};
use super::lengths::Lengths;
use crate::chart::{Cancelled, Monitor};

/// The steps in a row that may leave all tokens to one child, before a way out of any cycle is taken.
const FREE_STEPS: usize = 12;
/// How many tokens a sentence may gain so that it covers more rules.
const STRETCHES: [usize; 4] = [2, 4, 8, 16];
/// How many tokens the last sentence gains, if no stretch covers all rules.
const GROWTH: usize = 8;

/// Draws shapes at random, and remembers which rules its draws have used.
pub struct Sampler<'a> {
    language: &'a BoundedLanguage,
    random: Rng,
    /// For each rule, whether a draw has used it.
    is_used: Vec<bool>,
    /// For each symbol, how many of its productions are of rules not used yet.
    unused: Vec<usize>,
    /// For each rule, the left side of each of its productions.
    by_rule: Vec<Vec<SymbolIndex>>,
}

impl<'a> Sampler<'a> {
    pub fn new(language: &'a BoundedLanguage, seed: u64) -> Self {
        let mut by_rule = vec![Vec::new(); language.rule_count];
        for production in &language.productions {
            by_rule[production.rule].push(production.lhs);
        }
        let unused = language.by_lhs.iter().map(Vec::len).collect();
        Self { language, random: Rng::with_seed(seed), is_used: vec![false; language.rule_count], unused, by_rule }
    }

    /// Draws a sentence of `length` tokens, which must be a length that the language has.
    pub fn of_length(&mut self, length: usize) -> Shape {
        self.expand(&[self.language.start], length)
    }

    fn mark_used(&mut self, production: &FlatProduction) {
        if self.is_used[production.rule] {
            return;
        }
        self.is_used[production.rule] = true;
        for &lhs in &self.by_rule[production.rule] {
            self.unused[lhs] -= 1;
        }
    }

    /// The number of tokens for each of some children, given the lengths that each may have.
    fn split(&mut self, children: &[Lengths], mut length: usize) -> Option<Vec<usize>> {
        let rests = self.language.rests(children);
        let mut shares = Vec::new();
        for (child, rest) in children.iter().zip(&rests[1..]) {
            let fitting: Vec<usize> = child.iter().filter(|&own| own <= length && rest.has(length - own)).collect();
            let share = self.random.choice(fitting)?;
            length -= share;
            shares.push(share);
        }
        Some(shares)
    }

    /// A production of `symbol` for `length` tokens, and its children's shares of them.
    ///
    /// With `must_advance`, a child may take all the tokens only if it was found to derive so many before `symbol`
    /// was. That leads out of any cycle.
    fn choose(&mut self, symbol: SymbolIndex, length: usize, must_advance: bool) -> (&'a FlatProduction, Vec<usize>) {
        let language = self.language;
        let fitting = language.by_lhs[symbol].iter().filter(|&&index| language.yields[index].has(length));
        let mut ranked: Vec<_> = fitting
            .map(|&index| {
                let production = &language.productions[index];
                let leads_on = production.rhs.iter().any(|&child| self.unused[child] > 0);
                // Unused rules come first, then half of the time those that lead to one, and chance settles the rest.
                let priority = (!self.is_used[production.rule], leads_on && self.random.bool(), self.random.u32(..));
                (priority, production)
            })
            .collect();
        let allowed = |&child: &SymbolIndex| {
            let is_later = must_advance && language.found_at(child, length) >= language.found_at(symbol, length);
            let lengths = language.lengths[child];
            if is_later { lengths.without(Lengths::only(length)) } else { lengths }
        };
        loop {
            let best = (0..ranked.len()).max_by_key(|&index| ranked[index].0);
            let (_, production) = ranked.swap_remove(best.expect("the production that first gave this length fits"));
            if let Some(shares) = self.split(&production.rhs.iter().map(allowed).collect::<Vec<_>>(), length) {
                return (production, shares);
            }
        }
    }

    /// Draws a shape of `length` tokens for a row of symbols.
    fn expand(&mut self, symbols: &[SymbolIndex], length: usize) -> Shape {
        let lengths: Vec<Lengths> = symbols.iter().map(|&symbol| self.language.lengths[symbol]).collect();
        let shares = self.split(&lengths, length).expect("the symbols derive this length");
        // Each symbol has its share of tokens, and the number of steps in a row that have passed on that whole share.
        let mut stack: Vec<_> = symbols.iter().zip(shares).rev().map(|(&symbol, share)| (symbol, share, 0)).collect();
        let mut shape = Shape::new();
        // Trees of nothing can be endless or huge, and one look at each of their symbols is enough.
        let mut emptied = FxHashSet::default();
        while let Some((symbol, length, steps)) = stack.pop() {
            if let Some(terminal) = self.language.terminal(symbol) {
                shape.push(terminal);
            } else if length > 0 || emptied.insert(symbol) {
                let (production, shares) = self.choose(symbol, length, length > 0 && steps >= FREE_STEPS);
                self.mark_used(production);
                let children = production.rhs.iter().zip(shares).rev();
                stack.extend(
                    children.map(|(&child, share)| (child, share, if share == length { steps + 1 } else { 0 })),
                );
            }
        }
        shape
    }
}

/// Where a symbol stands in the shortest sentence that has it.
#[derive(Clone, Copy)]
struct ShortestContext {
    tokens_around: usize,
    /// The production that it is a child of, and its place on the right side. The start symbol has none.
    parent: Option<(usize, usize)>,
}

/// The context of each symbol that some sentence has. Chance decides between equally short ones.
fn shortest_contexts(language: &BoundedLanguage, random: &mut Rng) -> Vec<Option<ShortestContext>> {
    let mut contexts = vec![None; language.lengths.len()];
    let mut heap = BinaryHeap::from([Reverse((0, 0, language.start, None))]);
    while let Some(Reverse((around, _, symbol, parent))) = heap.pop() {
        if contexts[symbol].is_some() {
            continue;
        }
        contexts[symbol] = Some(ShortestContext { tokens_around: around, parent });
        for &index in &language.by_lhs[symbol] {
            let least = |lengths: Lengths| lengths.least().unwrap_or_default();
            for (place, &child) in language.productions[index].rhs.iter().enumerate() {
                let around = around + least(language.yields[index]) - least(language.lengths[child]);
                heap.push(Reverse((around, random.u32(..), child, Some((index, place)))));
            }
        }
    }
    contexts
}

/// The shapes of one attempt to use every rule.
struct CoverAttempt {
    shapes: Vec<Shape>,
    rules_used: usize,
    is_complete: bool,
}

impl CoverAttempt {
    fn new(shapes: Vec<Shape>, sampler: &Sampler, is_complete: bool) -> Self {
        Self { shapes, rules_used: sampler.is_used.iter().filter(|is_used| **is_used).count(), is_complete }
    }
}

/// Gives each unused rule a sentence, longer than the shortest by the `stretch` for the number made so far.
fn cover(
    language: &BoundedLanguage,
    count: usize,
    seed: u64,
    stretch: impl Fn(usize) -> usize,
    monitor: &Monitor,
) -> Result<CoverAttempt, Cancelled> {
    let mut sampler = Sampler::new(language, seed);
    let contexts = shortest_contexts(language, &mut sampler.random);
    let shortest = |index: usize| {
        let length = contexts[language.productions[index].lhs]?.tokens_around + language.yields[index].least()?;
        (length <= language.max_length).then_some(length)
    };
    let mut targets: Vec<_> = (0..language.productions.len())
        .filter_map(|index| Some((shortest(index)?, sampler.random.u32(..), index)))
        .collect();
    targets.sort_unstable();
    let mut shapes = Vec::new();
    let mut seen = FxHashSet::default();
    for (_, _, index) in targets {
        monitor.check()?;
        let mut spine = vec![&language.productions[index]];
        if sampler.is_used[spine[0].rule] {
            continue;
        }
        if shapes.len() == count {
            return Ok(CoverAttempt::new(shapes, &sampler, false));
        }
        let mut symbols = spine[0].rhs.clone();
        while let Some(ShortestContext { parent: Some((parent, place)), .. }) = contexts[spine[spine.len() - 1].lhs] {
            let parent = &language.productions[parent];
            symbols = [&parent.rhs[..place], &symbols, &parent.rhs[place + 1..]].concat();
            spine.push(parent);
        }
        let lengths = language.lengths_of(&symbols).without(Lengths::only(0));
        let Some(least) = lengths.least() else { continue };
        let length = lengths.iter().take_while(|&length| length <= least + stretch(shapes.len())).last();
        for production in spine {
            sampler.mark_used(production);
        }
        let shape = sampler.expand(&symbols, length.unwrap_or(least));
        if seen.insert(shape.clone()) {
            shapes.push(shape);
        }
    }
    Ok(CoverAttempt::new(shapes, &sampler, true))
}

/// At most `count` shapes that use every rule, each as short as that allows. If so few cannot, they
/// grow from the shortest to longer ones, which use more.
pub fn covering(
    language: &BoundedLanguage,
    count: usize,
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Shape>, Cancelled> {
    for stretch in [0].into_iter().chain(STRETCHES) {
        let CoverAttempt { shapes, is_complete, .. } = cover(language, count, seed, |_| stretch, monitor)?;
        if is_complete {
            return Ok(shapes);
        }
    }
    let growth = |made: usize| (made + 1) * GROWTH / count;
    let aimed = cover(language, count, seed, growth, monitor)?;
    // Where rules far outnumber sentences, a free draw meets more of them than one aimed at a short rule.
    let mut sampler = Sampler::new(language, seed);
    let least = language.sentence_lengths().next().unwrap_or_default();
    let lengths =
        (0..count).filter_map(|made| language.sentence_lengths().take_while(|&one| one <= least + growth(made)).last());
    let mut drawn = Vec::new();
    for length in lengths {
        monitor.check()?;
        drawn.push(sampler.of_length(length));
    }
    let drawn = CoverAttempt::new(drawn, &sampler, false);
    Ok(if drawn.rules_used > aimed.rules_used { drawn.shapes } else { aimed.shapes })
}
