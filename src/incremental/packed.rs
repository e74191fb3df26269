//! All terms over a prefix, packed.
//!
//! A term is a spine of unfinished phrases from the start symbol down to the last word, with
//! finished phrases to the left of it. The chart has the finished ones; this adds the spines.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::term::PrefixTerm;
use crate::chart::{Lease, Recognition, RecognitionFilter};
use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, ProductionId, SymbolId};

/// Bounds the search for terms at one word to some tens of milliseconds.
const MOST_STEPS: usize = 150_000;

/// So many descents take some 64 MB. Past that, no terms are listed.
const MOST_DESCENTS: usize = 2_000_000;

/// A phrase of which only the symbol and the start are known.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct OpenPhrase {
    symbol: SymbolId,
    start: usize,
}

/// How a phrase on a spine goes on downwards: by the child at `dot` of a production.
#[derive(Clone, Copy)]
struct Descent {
    production: ProductionId,
    dot: usize,
    child: OpenPhrase,
}

/// A part of a term that is still to be derived: a finished phrase, or a spine down to the last word.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Finished(SymbolId, Span),
    Spine(OpenPhrase),
}

impl Goal {
    fn symbol(self) -> SymbolId {
        match self {
            Self::Finished(symbol, _) => symbol,
            Self::Spine(phrase) => phrase.symbol,
        }
    }

    /// Where it starts, and where it ends if it is finished.
    fn extent(self) -> (usize, Option<usize>) {
        match self {
            Self::Finished(_, span) => (span.start(), Some(span.end())),
            Self::Spine(phrase) => (phrase.start, None),
        }
    }
}

/// A production, and its children as far as they are decided.
struct Expansion {
    production: ProductionId,
    children: Vec<Goal>,
}

/// The terms that were listed at one word.
#[derive(Default)]
pub struct TermListing {
    pub terms: Vec<PrefixTerm>,
    /// Whether `terms` is only a sample.
    pub truncated: bool,
}

/// One production of the derivation that is being listed.
struct Frame {
    /// The goal that the production meets, followed by those that are still open.
    goals: Rc<GoalList>,
    options: Rc<Vec<Expansion>>,
    /// How many of the options have been taken. The last of those is the current one.
    tried: usize,
}

/// All terms over one prefix, in a form that stays small even if they are endless.
pub struct PackedTerms<'a> {
    grammar: &'a Grammar,
    /// For each production, whether it derives any string.
    useful: &'a [bool],
    recognition: Recognition<'a>,
    descents: FxHashMap<OpenPhrase, Vec<Descent>>,
    /// For the phrases on some spine, the fewest descents to the last word.
    depths: FxHashMap<OpenPhrase, usize>,
    /// The symbols that may start right after the prefix.
    expected: FxHashSet<SymbolId>,
    /// Whether the chart or the descents lack something, for want of room.
    is_cut: bool,
    lease: Lease,
}

/// The goals that are still open, leftmost first. Lists share their tails, so that backtracking copies nothing.
struct GoalList {
    goal: Goal,
    /// The goals above this one that have its span, among which a repeat means a cycle.
    above: Option<Rc<GoalList>>,
    rest: Option<Rc<GoalList>>,
}

impl Drop for GoalList {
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

impl<'a> PackedTerms<'a> {
    pub fn new(grammar: &'a Grammar, useful: &'a [bool], prefix: &Sentence) -> Self {
        let recognition = Recognition::new(grammar, prefix, RecognitionFilter::default());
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
        packed.measure_depths(prefix, &parents);
        packed
    }

    /// The start symbol from the first word.
    fn root(&self) -> OpenPhrase {
        OpenPhrase { symbol: self.grammar.start(), start: 0 }
    }

    /// Fills `depths`, breadth first from the terminals of the last word upwards.
    fn measure_depths(&mut self, prefix: &Sentence, parents: &FxHashMap<OpenPhrase, Vec<OpenPhrase>>) {
        let Some(last) = prefix.len().checked_sub(1) else { return };
        let terminals = self.grammar.terminals(prefix, last);
        let mut queue: VecDeque<(OpenPhrase, usize)> =
            terminals.map(|symbol| (OpenPhrase { symbol, start: last }, 0)).collect();
        self.depths.extend(queue.iter().copied());
        while let Some((phrase, depth)) = queue.pop_front() {
            for &parent in parents.get(&phrase).into_iter().flatten() {
                if let Entry::Vacant(unseen) = self.depths.entry(parent) {
                    unseen.insert(depth + 1);
                    queue.push_back((parent, depth + 1));
                }
            }
        }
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

    /// Predicts from the top, and returns the phrases that descend to each phrase.
    fn explore(&mut self, length: usize) -> FxHashMap<OpenPhrase, Vec<OpenPhrase>> {
        let root = self.root();
        let mut parents: FxHashMap<OpenPhrase, Vec<OpenPhrase>> = FxHashMap::from_iter([(root, Vec::new())]);
        let mut queue = vec![root];
        // Where the child at the dot can start, and where the one after it can.
        let mut positions = Vec::new();
        let mut next = Vec::new();
        let mut stored = 0;
        while let Some(phrase) = queue.pop() {
            let mut descents = Vec::new();
            for (production, rhs) in self.productions(phrase.symbol) {
                positions.clear();
                positions.push(phrase.start);
                for (dot, &symbol) in rhs.iter().enumerate() {
                    for &position in &positions {
                        let child = OpenPhrase { symbol, start: position };
                        next.extend(self.ends(symbol, position));
                        let known = parents.entry(child).or_insert_with(|| {
                            queue.push(child);
                            Vec::new()
                        });
                        if position >= length {
                            continue;
                        }
                        if known.last() != Some(&phrase) {
                            known.push(phrase);
                        }
                        if stored + descents.len() < MOST_DESCENTS {
                            descents.push(Descent { production, dot, child });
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
            if phrase.start == length {
                self.expected.insert(phrase.symbol);
            }
            stored += descents.len();
            self.is_cut |= stored >= MOST_DESCENTS;
            self.lease.set(stored * size_of::<Descent>());
            self.descents.insert(phrase, descents);
        }
        parents
    }

    /// Whether some sentence starts with the prefix. A chart that was cut cannot tell, and counts as alive.
    pub fn is_alive(&self) -> bool {
        self.depths.contains_key(&self.root()) || self.recognition.is_cut()
    }

    /// The chart of the finished phrases.
    pub fn recognition(&self) -> &Recognition<'a> {
        &self.recognition
    }

    pub fn is_complete(&self) -> bool {
        self.recognition.is_complete()
    }

    /// The lexical categories that may come next, and the terminals that rules name beside other things.
    pub fn next_symbols(&self) -> Vec<SymbolId> {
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
    fn expansions(&self, goal: Goal, most: usize) -> Vec<Expansion> {
        match goal {
            Goal::Finished(symbol, span) => {
                let ways = self.productions(symbol).flat_map(|(production, rhs)| {
                    self.splits(rhs, span, most).into_iter().map(move |children| Expansion { production, children })
                });
                ways.take(most).collect()
            }
            Goal::Spine(phrase) => {
                let mut descents: Vec<&Descent> =
                    self.descents[&phrase].iter().filter(|descent| self.depths.contains_key(&descent.child)).collect();
                descents.sort_by_key(|descent| self.depths[&descent.child]);
                let ways = descents.into_iter().flat_map(|&Descent { production, dot, child }| {
                    let before = self.splits(
                        &self.grammar.production(production).rhs[..dot],
                        Span::new(phrase.start, child.start),
                        most,
                    );
                    before.into_iter().map(move |before| Expansion {
                        production,
                        children: [before, vec![Goal::Spine(child)]].concat(),
                    })
                });
                ways.take(most).collect()
            }
        }
    }

    /// Lists all terms if there are at most `limit`, and else `sample` of them. Terms that repeat a left recursion or a
    /// unary cycle are never listed; meeting one is proof that there are endlessly many.
    pub fn list_terms(&self, limit: usize, sample: usize) -> TermListing {
        if self.is_cut {
            return TermListing { terms: Vec::new(), truncated: true };
        }
        let mut known: FxHashMap<Goal, Rc<Vec<Expansion>>> = FxHashMap::default();
        let mut frame_for = |goals: Rc<GoalList>| {
            let options = known.entry(goals.goal).or_insert_with(|| Rc::new(self.expansions(goals.goal, limit + 1)));
            Frame { options: Rc::clone(options), goals, tried: 0 }
        };
        let root = Rc::new(GoalList { goal: Goal::Spine(self.root()), above: None, rest: None });
        let mut frames = vec![frame_for(root)];
        let mut terms = Vec::new();
        let mut truncated = false;
        let mut steps = 0;
        while let Some(Frame { goals, options, tried }) = frames.last_mut() {
            steps += 1;
            truncated |= steps > MOST_STEPS || terms.len() > limit || options.len() > limit;
            if truncated && (steps > MOST_STEPS || terms.len() >= sample) {
                break;
            }
            let Some(expansion) = options.get(*tried) else {
                frames.pop();
                continue;
            };
            *tried += 1;
            let mut open = goals.rest.clone();
            let mut is_cycle = false;
            for &goal in expansion.children.iter().rev().filter(|goal| !self.grammar.is_terminal(goal.symbol())) {
                let above = (goal.extent() == goals.goal.extent()).then(|| Rc::clone(goals));
                is_cycle |=
                    std::iter::successors(above.as_ref(), |link| link.above.as_ref()).any(|link| link.goal == goal);
                open = Some(Rc::new(GoalList { goal, above, rest: open }));
            }
            if is_cycle {
                truncated = true;
            } else if let Some(open) = open {
                frames.push(frame_for(open));
            } else {
                let productions = frames.iter().map(|frame| frame.options[frame.tried - 1].production).collect();
                terms.push(PrefixTerm::new(productions, self.recognition.length(), self.grammar));
            }
        }
        if truncated {
            terms.truncate(sample);
        }
        TermListing { terms, truncated }
    }
}
