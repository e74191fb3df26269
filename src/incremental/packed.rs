//! All terms over a prefix, packed.
//!
//! A term is a spine of unfinished phrases from the start symbol down to the last word, with
//! finished phrases to the left of it. The chart has the finished ones; this adds the spines.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::term::Term;
use crate::chart::{Filter, Lease, Recognition};
use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, ProductionId, SymbolId};

/// Bounds the search for terms at one word to some tens of milliseconds.
const MOST_STEPS: usize = 150_000;

/// Some 64 MB. Past that, no terms are listed.
const MOST_DESCENTS: usize = 2_000_000;

/// A symbol and where it starts.
type Place = (SymbolId, usize);

/// How a phrase on a spine goes on downwards: by the child at `dot` of a production.
#[derive(Clone, Copy)]
struct Descent {
    production: ProductionId,
    dot: usize,
    child: Place,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Finished(SymbolId, Span),
    Spine(Place),
}

/// A production, and its children as far as they are decided.
struct Choice {
    production: ProductionId,
    children: Vec<Goal>,
}

pub struct Packed<'a> {
    grammar: &'a Grammar,
    useful: &'a [bool],
    recognition: Recognition<'a>,
    descents: FxHashMap<Place, Vec<Descent>>,
    /// For the places on some spine, the fewest descents to the last word.
    depths: FxHashMap<Place, usize>,
    expected: FxHashSet<SymbolId>,
    /// Whether the chart or the descents lack something, for want of room.
    is_cut: bool,
    lease: Lease,
}

/// A list that shares its tail, so that backtracking copies nothing.
struct Agenda {
    goal: Goal,
    /// The goals above this one that have its span, among which a repeat means a cycle.
    above: Option<Rc<Agenda>>,
    rest: Option<Rc<Agenda>>,
}

impl Drop for Agenda {
    /// In a loop, since a long list would overflow the stack.
    fn drop(&mut self) {
        let mut links: Vec<Rc<Self>> = self.above.take().into_iter().chain(self.rest.take()).collect();
        while let Some(link) = links.pop() {
            if let Some(mut own) = Rc::into_inner(link) {
                links.extend(own.above.take().into_iter().chain(own.rest.take()));
            }
        }
    }
}

impl<'a> Packed<'a> {
    pub fn new(grammar: &'a Grammar, useful: &'a [bool], prefix: &Sentence) -> Self {
        let recognition = Recognition::new(grammar, prefix, Filter::default());
        let mut packed = Self {
            grammar,
            useful,
            is_cut: recognition.is_cut(),
            lease: Lease::default(),
            recognition,
            descents: FxHashMap::default(),
            depths: FxHashMap::default(),
            expected: FxHashSet::default(),
        };
        let parents = packed.explore(prefix.len());
        let last = prefix
            .len()
            .checked_sub(1)
            .map(|last| grammar.terminals(prefix, last).map(move |terminal| ((terminal, last), 0)));
        let mut queue: VecDeque<(Place, usize)> = last.into_iter().flatten().collect();
        packed.depths.extend(queue.iter().copied());
        while let Some((place, depth)) = queue.pop_front() {
            for &parent in parents.get(&place).into_iter().flatten() {
                packed.depths.entry(parent).or_insert_with(|| {
                    queue.push_back((parent, depth + 1));
                    depth + 1
                });
            }
        }
        packed
    }

    fn productions(&self, symbol: SymbolId) -> impl Iterator<Item = (ProductionId, &'a [SymbolId])> + use<'a> {
        let useful = self.useful;
        self.grammar.productions_of(symbol).filter(move |(production, _)| useful[production.index()])
    }

    /// Where `symbol` can end from `start`, there itself if it can derive nothing.
    fn ends(&self, symbol: SymbolId, start: usize) -> impl Iterator<Item = usize> + '_ {
        let empty = self.grammar.binarised().node(symbol.into()).nullable.then_some(start);
        empty.into_iter().chain(self.recognition.ends(symbol.into(), start))
    }

    /// Predicts from the top, and returns the places that descend to each place.
    fn explore(&mut self, length: usize) -> FxHashMap<Place, Vec<Place>> {
        let root = (self.grammar.start(), 0);
        let mut parents: FxHashMap<Place, Vec<Place>> = FxHashMap::from_iter([(root, Vec::new())]);
        let (mut queue, mut positions, mut next) = (vec![root], Vec::new(), Vec::new());
        let mut stored = 0;
        while let Some(place) = queue.pop() {
            let mut descents = Vec::new();
            for (production, rhs) in self.productions(place.0) {
                positions.clear();
                positions.push(place.1);
                for (dot, &symbol) in rhs.iter().enumerate() {
                    for &position in &positions {
                        let child = (symbol, position);
                        next.extend(self.ends(symbol, position));
                        let known = parents.entry(child).or_insert_with(|| {
                            queue.push(child);
                            Vec::new()
                        });
                        if position < length {
                            known.extend((known.last() != Some(&place)).then_some(place));
                            descents.extend((stored + descents.len() < MOST_DESCENTS).then_some(Descent {
                                production,
                                dot,
                                child,
                            }));
                        }
                    }
                    next.sort_unstable();
                    next.dedup();
                    positions.clear();
                    std::mem::swap(&mut positions, &mut next);
                    if positions.is_empty() {
                        break;
                    }
                }
            }
            self.expected.extend((place.1 == length).then_some(place.0));
            stored += descents.len();
            self.is_cut |= stored >= MOST_DESCENTS;
            self.lease.set(stored * size_of::<Descent>());
            self.descents.insert(place, descents);
        }
        parents
    }

    pub fn is_alive(&self) -> bool {
        self.depths.contains_key(&(self.grammar.start(), 0)) || self.recognition.is_cut()
    }

    pub fn is_complete(&self) -> bool {
        self.recognition.is_complete()
    }

    /// The lexical categories that may come next, and the terminals that rules name beside other things.
    pub fn next(&self) -> Vec<SymbolId> {
        let is_lexical = |rhs: &[SymbolId]| matches!(rhs, [only] if self.grammar.is_terminal(*only));
        let categories: Vec<SymbolId> = self
            .expected
            .iter()
            .copied()
            .filter(|&symbol| self.productions(symbol).any(|(_, rhs)| is_lexical(rhs)))
            .collect();
        let named: FxHashSet<SymbolId> = categories
            .iter()
            .flat_map(|&symbol| self.productions(symbol))
            .filter(|(_, rhs)| is_lexical(rhs))
            .map(|(_, rhs)| rhs[0])
            .collect();
        let others = self
            .expected
            .iter()
            .copied()
            .filter(|&symbol| self.grammar.is_terminal(symbol) && !named.contains(&symbol));
        let mut next: Vec<SymbolId> = others.chain(categories.iter().copied()).collect();
        next.sort_unstable();
        next
    }

    /// Up to `most` ways for `symbols` to derive `span`.
    fn splits(&self, symbols: &[SymbolId], span: Span, most: usize) -> Vec<Vec<Goal>> {
        // Which positions lead to the end is known first, so that no path below is a dead end.
        let mut layers = vec![vec![span.start()]];
        for &symbol in symbols {
            let mut next: Vec<usize> = layers[layers.len() - 1]
                .iter()
                .flat_map(|&at| self.ends(symbol, at))
                .filter(|&end| end <= span.end())
                .collect();
            next.sort_unstable();
            next.dedup();
            if next.is_empty() {
                return Vec::new();
            }
            layers.push(next);
        }
        let mut tails: Vec<(usize, Vec<Goal>)> =
            layers.pop().into_iter().flatten().filter(|&end| end == span.end()).map(|end| (end, Vec::new())).collect();
        for (&symbol, starts) in symbols.iter().zip(&layers).rev() {
            let longer = tails.iter().flat_map(|(end, tail)| {
                let fitting = starts.iter().filter(move |&&start| self.ends(symbol, start).any(|found| found == *end));
                fitting
                    .map(move |&start| (start, [&[Goal::Finished(symbol, Span::new(start, *end))], &tail[..]].concat()))
            });
            tails = longer.take(most).collect();
        }
        tails.into_iter().map(|(_, goals)| goals).collect()
    }

    /// Up to `most` ways to meet a goal; for a spine, the shortest first.
    fn choices(&self, goal: Goal, most: usize) -> Vec<Choice> {
        match goal {
            Goal::Finished(symbol, span) => {
                let ways = self.productions(symbol).flat_map(|(production, rhs)| {
                    self.splits(rhs, span, most).into_iter().map(move |children| Choice { production, children })
                });
                ways.take(most).collect()
            }
            Goal::Spine(place) => {
                let mut descents: Vec<&Descent> =
                    self.descents[&place].iter().filter(|descent| self.depths.contains_key(&descent.child)).collect();
                descents.sort_by_key(|descent| self.depths[&descent.child]);
                let ways = descents.into_iter().flat_map(|&Descent { production, dot, child }| {
                    let before =
                        self.splits(&self.grammar.production(production).rhs[..dot], Span::new(place.1, child.1), most);
                    before
                        .into_iter()
                        .map(move |before| Choice { production, children: [before, vec![Goal::Spine(child)]].concat() })
                });
                ways.take(most).collect()
            }
        }
    }

    /// All terms, or else `sample` of them and true. Terms that repeat a left recursion or a unary
    /// cycle are never listed; meeting one is proof that there are endlessly many.
    pub fn terms(&self, limit: usize, sample: usize) -> (Vec<Term>, bool) {
        if self.is_cut {
            return (Vec::new(), true);
        }
        let symbol = |goal: Goal| match goal {
            Goal::Finished(symbol, _) | Goal::Spine((symbol, _)) => symbol,
        };
        let extent = |goal: Goal| match goal {
            Goal::Finished(_, span) => (span.start(), Some(span.end())),
            Goal::Spine((_, start)) => (start, None),
        };
        let mut known: FxHashMap<Goal, Rc<Vec<Choice>>> = FxHashMap::default();
        let mut choices =
            |goal: Goal| Rc::clone(known.entry(goal).or_insert_with(|| Rc::new(self.choices(goal, limit + 1))));
        let root = Rc::new(Agenda { goal: Goal::Spine((self.grammar.start(), 0)), above: None, rest: None });
        // A frame for each production of the derivation so far, with the next choice to try there.
        let mut frames = vec![(choices(root.goal), root, 0)];
        let (mut terms, mut truncated, mut steps) = (Vec::new(), false, 0);
        while let Some((options, current, tried)) = frames.last_mut() {
            steps += 1;
            truncated |= steps > MOST_STEPS || terms.len() > limit || options.len() > limit;
            if truncated && (steps > MOST_STEPS || terms.len() >= sample) {
                break;
            }
            let Some(choice) = options.get(*tried) else {
                frames.pop();
                continue;
            };
            *tried += 1;
            let mut agenda = current.rest.clone();
            let mut is_cycle = false;
            for &goal in choice.children.iter().rev().filter(|&&goal| !self.grammar.is_terminal(symbol(goal))) {
                let above = (extent(goal) == extent(current.goal)).then(|| Rc::clone(current));
                is_cycle |=
                    std::iter::successors(above.as_ref(), |link| link.above.as_ref()).any(|link| link.goal == goal);
                agenda = Some(Rc::new(Agenda { goal, above, rest: agenda }));
            }
            truncated |= is_cycle;
            match agenda {
                _ if is_cycle => {}
                Some(next) => frames.push((choices(next.goal), next, 0)),
                None => {
                    let productions = frames.iter().map(|(options, _, tried)| options[tried - 1].production).collect();
                    terms.push(Term::new(productions, self.recognition.length(), self.grammar));
                }
            }
        }
        if truncated {
            terms.truncate(sample);
        }
        (terms, truncated)
    }
}
