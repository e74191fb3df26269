//! All parses of all sentences that start with a prefix, packed.
//!
//! The chart has the phrases that end within the prefix. This adds the *open* ones, which take at least one word that
//! is still to come. Where they end makes no difference yet, so all of them end at one position past the prefix, and
//! the forest is finite even if the parses are endless.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::chart::{Lease, Recognition};
use crate::corpus::Span;
use crate::grammar::{Binarised, BinaryStep, Grammar, NodeId, SymbolId};

/// A nonterminal over at least one word, whatever is inside it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Constituent {
    pub symbol: SymbolId,
    pub span: Span,
}

/// A node of the binarised grammar over at least one word. It is open if its span ends past the prefix.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Item {
    node: NodeId,
    span: Span,
}

/// The children by which an item is built, without those that have no word of the prefix.
#[derive(Clone, Copy)]
struct Children {
    first: Item,
    second: Option<Item>,
}

/// For each node, whether it derives a string of at least one word.
pub fn nodes_with_words(grammar: &Grammar) -> Vec<bool> {
    let binarised = grammar.binarised();
    let mut steps_by_right: Vec<Vec<&BinaryStep>> = vec![Vec::new(); binarised.len()];
    for step in binarised.ids().flat_map(|node| binarised.binary_from(node)) {
        steps_by_right[step.right.index()].push(step);
    }
    let mut has_words = vec![false; binarised.len()];
    let mut agenda: Vec<NodeId> =
        grammar.symbols().filter(|&symbol| grammar.is_terminal(symbol)).map(NodeId::from).collect();
    while let Some(node) = agenda.pop() {
        if has_words[node.index()] {
            continue;
        }
        has_words[node.index()] = true;
        for step in binarised.binary_from(node).iter().chain(steps_by_right[node.index()].iter().copied()) {
            if has_words[step.left.index()] && has_words[step.right.index()] {
                agenda.push(step.result);
            }
        }
        agenda.extend(binarised.unary_from(node).iter().map(|step| step.result));
    }
    has_words
}

/// The parses that are still possible after some words.
pub struct Forest<'a> {
    grammar: &'a Grammar,
    recognition: &'a Recognition<'a>,
    /// For each start up to the end of the prefix, and for each node, whether the node can be open from there.
    open: Vec<Vec<bool>>,
    _lease: Lease,
}

impl<'a> Forest<'a> {
    /// The parses of every sentence that starts with the words of `recognition`, which include those of the words
    /// alone. `has_words` comes from [`nodes_with_words`]. Returns `None` if the budget has no room for all of them.
    pub fn of_prefix(grammar: &'a Grammar, recognition: &'a Recognition<'a>, has_words: &[bool]) -> Option<Self> {
        let mut forest = Self::of_sentence(grammar, recognition)?;
        forest.open[recognition.length()].copy_from_slice(has_words);
        forest.find_open_items();
        Some(forest)
    }

    /// The parses of the words of `recognition` if none follows. Returns `None` as [`Self::of_prefix`] does.
    pub fn of_sentence(grammar: &'a Grammar, recognition: &'a Recognition<'a>) -> Option<Self> {
        // A chart that was cut lacks parses, so what all of its parses share need not be certain.
        if recognition.is_cut() {
            return None;
        }
        let nodes = grammar.binarised().len();
        let starts = recognition.length() + 1;
        let lease = Lease::of(starts * nodes)?;
        Some(Self { grammar, recognition, open: vec![vec![false; nodes]; starts], _lease: lease })
    }

    fn binarised(&self) -> &'a Binarised {
        self.grammar.binarised()
    }

    /// The position at which open items end.
    fn open_end(&self) -> usize {
        self.recognition.length() + 1
    }

    /// Fills `open` from right to left, which is also the order in which the chart lists its phrases.
    fn find_open_items(&mut self) {
        let binarised = self.binarised();
        let length = self.recognition.length();
        let mut finished = self.recognition.all().peekable();
        let mut agenda: Vec<NodeId> = Vec::new();
        for start in (0..length).rev() {
            while let Some((left, span)) = finished.next_if(|(_, span)| span.start() == start) {
                for step in binarised.binary_from(left) {
                    if self.open[span.end()][step.right.index()] {
                        agenda.push(step.result);
                    }
                }
            }
            while let Some(node) = agenda.pop() {
                if self.open[start][node.index()] {
                    continue;
                }
                self.open[start][node.index()] = true;
                for step in binarised.binary_from(node) {
                    if self.open[length][step.right.index()] {
                        agenda.push(step.result);
                    }
                }
                agenda.extend(binarised.unary_from(node).iter().map(|step| step.result));
            }
        }
    }

    /// The item of a node over a span, if the node derives that span.
    fn item(&self, node: NodeId, span: Span) -> Option<Item> {
        let exists = if span.end() == self.open_end() {
            self.open[span.start()][node.index()]
        } else {
            self.recognition.spot(node, span).is_some()
        };
        exists.then_some(Item { node, span })
    }

    /// The tops of the parses: of the sentences that go on, and of the one that ends here.
    fn roots(&self) -> impl Iterator<Item = Item> + '_ {
        let ends = [self.open_end(), self.recognition.length()];
        ends.into_iter().filter_map(|end| self.item(self.binarised().goal(), Span::new(0, end)))
    }

    fn is_word(&self, item: Item) -> bool {
        self.binarised().node(item.node).symbol.is_some_and(|symbol| self.grammar.is_terminal(symbol))
    }

    /// The constituent that an item stands for, unless it is open, a word, or a helper of binarisation.
    fn finished_constituent(&self, item: Item) -> Option<Constituent> {
        let symbol = self.binarised().node(item.node).symbol?;
        let is_open = item.span.end() == self.open_end();
        (!is_open && !self.is_word(item)).then_some(Constituent { symbol, span: item.span })
    }

    /// Visits each way to build an item, until `visit` breaks off.
    fn each_way<T>(&self, item: Item, mut visit: impl FnMut(Children) -> ControlFlow<T>) -> ControlFlow<T> {
        let Item { node, span } = item;
        let length = self.recognition.length();
        for step in self.binarised().unary_into(node) {
            if let Some(first) = self.item(step.child, span) {
                visit(Children { first, second: None })?;
            }
        }
        for step in self.binarised().binary_into(node) {
            for middle in self.recognition.ends(step.left, span.start()).take_while(|&middle| middle < span.end()) {
                if let Some(right) = self.item(step.right, Span::new(middle, span.end())) {
                    let first = Item { node: step.left, span: Span::new(span.start(), middle) };
                    visit(Children { first, second: (middle < length).then_some(right) })?;
                }
            }
            // In an open item the left child can be open already, and then all of the right one is still to come.
            if span.end() == self.open_end()
                && self.open[length][step.right.index()]
                && let Some(first) = self.item(step.left, span)
            {
                visit(Children { first, second: None })?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The finished constituents of one parse, each before those inside it and those to its right. Whatever all
    /// parses share is among them.
    pub fn one_parse(&self) -> Vec<Constituent> {
        let mut constituents = Vec::new();
        let mut stack: Vec<Item> = self.roots().take(1).collect();
        while let Some(top) = stack.pop() {
            let (chain, children) = self.shortest_chain(top);
            constituents.extend(chain.into_iter().filter_map(|item| self.finished_constituent(item)));
            if let Some(Children { first, second }) = children {
                stack.extend(second);
                stack.push(first);
            }
        }
        constituents
    }

    /// The fewest items of one span that lead from `top` down to a word or to shorter children, and those children.
    /// Being the fewest, they go round no unary cycle and no left recursion.
    fn shortest_chain(&self, top: Item) -> (Vec<Item>, Option<Children>) {
        let mut parents: FxHashMap<Item, Option<Item>> = FxHashMap::from_iter([(top, None)]);
        let mut queue = VecDeque::from([top]);
        while let Some(item) = queue.pop_front() {
            let shorter = self.each_way(item, |children| {
                if children.first.span != item.span {
                    return ControlFlow::Break(children);
                }
                if let Entry::Vacant(unseen) = parents.entry(children.first) {
                    unseen.insert(Some(item));
                    queue.push_back(children.first);
                }
                ControlFlow::Continue(())
            });
            if shorter.is_break() || self.is_word(item) {
                let mut chain: Vec<Item> = std::iter::successors(Some(item), |below| parents[below]).collect();
                chain.reverse();
                return (chain, shorter.break_value());
            }
        }
        unreachable!("an item is in the forest only if it has a derivation")
    }

    /// Whether no parse does without the constituent.
    ///
    /// In one parse, the items that cover its span form a path from the root, and it can stand nowhere else. What
    /// hangs beside that path can always be derived. So a parse does without it exactly if some such path gets round
    /// it, and down to a word or to a split inside its span. That is a search of a graph, in which cycles do no harm.
    pub fn is_in_every_parse(&self, constituent: Constituent) -> bool {
        let span = constituent.span;
        // The constituent counts as seen, so that no path leads through it.
        let mut seen = FxHashSet::from_iter([Item { node: constituent.symbol.into(), span }]);
        let mut stack: Vec<Item> = self.roots().filter(|&root| seen.insert(root)).collect();
        while let Some(item) = stack.pop() {
            let split_inside = self.each_way(item, |Children { first, second }| {
                let covering = if first.span.contains(span) { Some(first) } else { second };
                let Some(child) = covering.filter(|child| child.span.contains(span)) else {
                    return ControlFlow::Break(());
                };
                if seen.insert(child) {
                    stack.push(child);
                }
                ControlFlow::Continue(())
            });
            if split_inside.is_break() || self.is_word(item) {
                return false;
            }
        }
        true
    }
}
