//! Random shapes of an exact length, which seek out the rules that none has used yet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::language::{Language, Production, Shape, Symbol};
use super::lengths::Lengths;
use crate::chart::{Cancelled, Monitor};

/// The steps in a row that may leave all tokens to one child, before a way out of any cycle is taken.
const FREE_STEPS: usize = 12;
/// How many tokens a sentence may gain so that it covers more rules.
const STRETCHES: [usize; 4] = [2, 4, 8, 16];
/// How many the last sentence gains, if no stretch covers them all.
const GROWTH: usize = 8;

pub struct Sampler<'a> {
    language: &'a Language,
    random: Rng,
    /// For each rule.
    is_used: Vec<bool>,
    /// For each symbol, how many of its productions are of rules not used yet.
    unused: Vec<usize>,
    by_rule: Vec<Vec<Symbol>>,
}

impl<'a> Sampler<'a> {
    pub fn new(language: &'a Language, seed: u64) -> Self {
        let mut by_rule = vec![Vec::new(); language.rule_count];
        language.productions.iter().for_each(|production| by_rule[production.rule].push(production.lhs));
        let unused = language.by_lhs.iter().map(Vec::len).collect();
        Self { language, random: Rng::with_seed(seed), is_used: vec![false; language.rule_count], unused, by_rule }
    }

    /// `length` must be one that the language has.
    pub fn of_length(&mut self, length: usize) -> Shape {
        self.expand(&[self.language.start], length)
    }

    fn mark(&mut self, production: &Production) {
        if !std::mem::replace(&mut self.is_used[production.rule], true) {
            self.by_rule[production.rule].iter().for_each(|&lhs| self.unused[lhs] -= 1);
        }
    }

    /// The number of tokens for each of some children, given the lengths that each may have.
    fn split(&mut self, children: &[Lengths], mut length: usize) -> Option<Vec<usize>> {
        let rests = self.language.rests(children);
        let shares = children.iter().zip(&rests[1..]).map(|(child, rest)| {
            let fitting: Vec<usize> = child.iter().filter(|&own| own <= length && rest.has(length - own)).collect();
            self.random.choice(fitting).inspect(|own| length -= own)
        });
        shares.collect()
    }

    /// A production of `symbol` for `length` tokens, and its children's shares of them.
    fn choose(&mut self, symbol: Symbol, length: usize, must_advance: bool) -> (&'a Production, Vec<usize>) {
        let language = self.language;
        let fitting = language.by_lhs[symbol].iter().filter(|&&index| language.yields[index].has(length));
        let mut ranked: Vec<_> = fitting
            .map(|&index| {
                let production = &language.productions[index];
                let leads_on = production.rhs.iter().any(|&child| self.unused[child] > 0);
                ((!self.is_used[production.rule], leads_on && self.random.bool(), self.random.u32(..)), production)
            })
            .collect();
        let allowed = |&child: &Symbol| {
            let is_later = must_advance && language.found_at(child, length) >= language.found_at(symbol, length);
            language.lengths[child].without(if is_later { Lengths::only(length) } else { Lengths::default() })
        };
        loop {
            let best = (0..ranked.len()).max_by_key(|&index| ranked[index].0);
            let (_, production) = ranked.swap_remove(best.expect("the production that first gave this length fits"));
            if let Some(shares) = self.split(&production.rhs.iter().map(allowed).collect::<Vec<_>>(), length) {
                return (production, shares);
            }
        }
    }

    fn expand(&mut self, symbols: &[Symbol], length: usize) -> Shape {
        let lengths: Vec<Lengths> = symbols.iter().map(|&symbol| self.language.lengths[symbol]).collect();
        let shares = self.split(&lengths, length).expect("the symbols derive this length");
        let mut stack: Vec<_> = symbols.iter().zip(shares).rev().map(|(&symbol, share)| (symbol, share, 0)).collect();
        // Trees of nothing can be endless or huge, and one look at each of their symbols is enough.
        let (mut shape, mut emptied) = (Shape::new(), FxHashSet::default());
        while let Some((symbol, length, steps)) = stack.pop() {
            if let Some(terminal) = self.language.terminal(symbol) {
                shape.push(terminal);
            } else if length > 0 || emptied.insert(symbol) {
                let (production, shares) = self.choose(symbol, length, length > 0 && steps >= FREE_STEPS);
                self.mark(production);
                let children = production.rhs.iter().zip(shares).rev();
                stack.extend(
                    children.map(|(&child, share)| (child, share, if share == length { steps + 1 } else { 0 })),
                );
            }
        }
        shape
    }
}

/// The fewest tokens around a symbol in a sentence, and the production and place that it has there.
type Context = (usize, Option<(usize, usize)>);

fn contexts(language: &Language, random: &mut Rng) -> Vec<Option<Context>> {
    let mut contexts = vec![None; language.lengths.len()];
    let mut heap = BinaryHeap::from([Reverse((0, 0, language.start, None))]);
    while let Some(Reverse((around, _, symbol, parent))) = heap.pop() {
        if contexts[symbol].is_some() {
            continue;
        }
        contexts[symbol] = Some((around, parent));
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
struct Cover {
    shapes: Vec<Shape>,
    rules: usize,
    is_complete: bool,
}

impl Cover {
    fn new(shapes: Vec<Shape>, sampler: &Sampler, is_complete: bool) -> Self {
        Self { shapes, rules: sampler.is_used.iter().filter(|is_used| **is_used).count(), is_complete }
    }
}

/// Gives each unused rule a sentence, longer than the shortest by the `stretch` for the number made so far.
fn cover(
    language: &Language,
    (count, seed): (usize, u64),
    stretch: impl Fn(usize) -> usize,
    monitor: &Monitor,
) -> Result<Cover, Cancelled> {
    let mut sampler = Sampler::new(language, seed);
    let contexts = contexts(language, &mut sampler.random);
    let shortest = |index: usize| {
        let length = contexts[language.productions[index].lhs]?.0 + language.yields[index].least()?;
        (length <= language.max_length).then_some(length)
    };
    let mut targets: Vec<_> = (0..language.productions.len())
        .filter_map(|index| Some((shortest(index)?, sampler.random.u32(..), index)))
        .collect();
    targets.sort_unstable();
    let (mut shapes, mut seen) = (Vec::new(), FxHashSet::default());
    for (_, _, index) in targets {
        monitor.check()?;
        let mut spine = vec![&language.productions[index]];
        if sampler.is_used[spine[0].rule] {
            continue;
        }
        if shapes.len() == count {
            return Ok(Cover::new(shapes, &sampler, false));
        }
        let mut symbols = spine[0].rhs.clone();
        while let Some((_, Some((parent, place)))) = contexts[spine[spine.len() - 1].lhs] {
            let parent = &language.productions[parent];
            symbols = [&parent.rhs[..place], &symbols, &parent.rhs[place + 1..]].concat();
            spine.push(parent);
        }
        let lengths = language.lengths_of(&symbols).without(Lengths::only(0));
        let Some(least) = lengths.least() else { continue };
        let length = lengths.iter().take_while(|&length| length <= least + stretch(shapes.len())).last();
        spine.into_iter().for_each(|production| sampler.mark(production));
        let shape = sampler.expand(&symbols, length.unwrap_or(least));
        shapes.extend(seen.insert(shape.clone()).then_some(shape));
    }
    Ok(Cover::new(shapes, &sampler, true))
}

/// At most `count` shapes that use every rule, each as short as that allows. If so few cannot, they
/// grow from the shortest to longer ones, which use more.
pub fn covering(language: &Language, count: usize, seed: u64, monitor: &Monitor) -> Result<Vec<Shape>, Cancelled> {
    for stretch in [0].into_iter().chain(STRETCHES) {
        let Cover { shapes, is_complete, .. } = cover(language, (count, seed), |_| stretch, monitor)?;
        if is_complete {
            return Ok(shapes);
        }
    }
    let growth = |made: usize| (made + 1) * GROWTH / count;
    let aimed = cover(language, (count, seed), growth, monitor)?;
    // Where rules far outnumber sentences, a free draw meets more of them than one aimed at a short rule.
    let (mut sampler, least) = (Sampler::new(language, seed), language.sentence_lengths().next().unwrap_or_default());
    let lengths =
        (0..count).filter_map(|made| language.sentence_lengths().take_while(|&one| one <= least + growth(made)).last());
    let drawn = lengths.map(|length| monitor.check().map(|()| sampler.of_length(length))).collect::<Result<_, _>>()?;
    let drawn = Cover::new(drawn, &sampler, false);
    Ok(if drawn.rules > aimed.rules { drawn.shapes } else { aimed.shapes })
}
