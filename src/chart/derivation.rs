//! A derivation in the grammar's own symbols, and the coordinations that it yields.

use super::item::ItemId;
use super::recognition::Recognition;
use super::viterbi::Chart;
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::grammar::{BinaryStep, Grammar, NodeId, ProductionId, Role, SymbolId};

/// One symbol over one span of a derivation. Its parent and children are indices of [`Derivation::nodes`].
#[derive(Clone, PartialEq, Debug)]
pub struct DerivationNode {
    pub symbol: SymbolId,
    pub span: Span,
    /// `None` for a terminal.
    pub production: Option<ProductionId>,
    /// The weight of its rule, plus the weights of the rules under those children that derive nothing.
    pub weight: f32,
    /// The sum of all pair scores and weights at and below this node.
    pub score: f32,
    pub parent: Option<usize>,
    /// Children that derive nothing are left out.
    pub children: Vec<usize>,
}

/// A tree stored flat, parents before children and left before right, so depth costs no stack.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Derivation {
    pub nodes: Vec<DerivationNode>,
    /// Every pair of conjuncts with its score.
    pub pairs: Vec<(Pair, f32)>,
}

impl Derivation {
    pub(super) fn extract(chart: &Chart, root: ItemId) -> Self {
        let binarised = chart.recognition.binarised();
        let mut derivation = Self::default();
        let mut stack = vec![(root, None::<usize>)];
        while let Some((id, mut parent)) = stack.pop() {
            let item = chart.item(id);
            let node = binarised.node(item.node);
            if let Some(symbol) = node.symbol {
                parent = Some(derivation.push(symbol, item.span, item.back.production, item.score, parent));
            }
            let weight = chart.step_weight(item);
            if let Some(owner) = parent {
                derivation.nodes[owner].weight += weight;
            }
            let mut children = item.back.children();
            if node.is_list()
                && let Some(left) = children.next()
                && let Some(right) = children.next()
                && let (_, Some(pair)) = chart.seam_as_child(left).join(chart.seam_as_child(right))
            {
                let pair_score = item.score - chart.item(left).score - chart.item(right).score - chart.weigh(weight);
                derivation.pairs.push((pair, pair_score));
            }
            stack.extend(item.back.children().rev().map(|child| (child, parent)));
        }
        derivation.pairs.sort_by_key(|(pair, _)| (pair.link, *pair));
        derivation
    }

    /// Whether it is the same tree. Scores would not tell, since their sums round in the order of adding.
    pub(super) fn has_shape_of(&self, other: &Self) -> bool {
        let shape = |node: &DerivationNode| (node.symbol, node.span, node.production, node.parent);
        self.nodes.iter().map(shape).eq(other.nodes.iter().map(shape))
    }

    fn push(
        &mut self,
        symbol: SymbolId,
        span: Span,
        production: Option<ProductionId>,
        score: f32,
        parent: Option<usize>,
    ) -> usize {
        let index = self.nodes.len();
        if let Some(parent) = parent {
            self.nodes[parent].children.push(index);
        }
        self.nodes.push(DerivationNode { symbol, span, production, weight: 0.0, score, parent, children: Vec::new() });
        index
    }

    /// Some derivation of the whole sentence, read off from the top. Without scores, that costs
    /// next to nothing.
    pub(super) fn any(recognition: &Recognition) -> Option<Self> {
        if !recognition.is_complete() {
            return None;
        }
        let mut derivation = Self::default();
        let push = |symbol, span, production, parent| Some(derivation.push(symbol, span, production, 0.0, parent));
        walk_any(recognition, recognition.binarised().goal(), &[], None, push)?;
        Some(derivation)
    }

    pub fn score(&self) -> f32 {
        self.nodes.first().map_or(0.0, |root| root.score)
    }

    /// The part of its score that the rules' weights make.
    pub fn weight(&self) -> f32 {
        self.nodes.iter().fold(0.0, |sum, node| sum + node.weight)
    }

    /// The key and conjuncts of a coordination node, with those of the lists that it continues.
    pub fn list(&self, node: usize, grammar: &Grammar, sentence: &Sentence) -> Coordination {
        let mut list = Coordination::new(None, Vec::new());
        let mut stack = vec![node];
        while let Some(index) = stack.pop() {
            let node = &self.nodes[index];
            match grammar.role(node.symbol) {
                Some(Role::Coordination) => stack.extend(node.children.iter().rev()),
                Some(Role::Conjunct) => list.conjuncts.push(node.span),
                Some(Role::Key) => list.key = Some(sentence.without_leading_commas(node.span)),
                _ => {}
            }
        }
        list
    }

    /// The nodes with the coordination role, whole lists and their tails alike.
    pub fn list_nodes<'a>(&'a self, grammar: &'a Grammar) -> impl Iterator<Item = usize> + 'a {
        (0..self.nodes.len()).filter(|&index| grammar.role(self.nodes[index].symbol) == Some(Role::Coordination))
    }

    /// Each list that is not the tail of a longer one and has two conjuncts or more.
    pub fn coordinations(&self, grammar: &Grammar, sentence: &Sentence) -> Vec<Coordination> {
        let continues = |index: usize| {
            self.nodes[index]
                .parent
                .is_some_and(|parent| grammar.role(self.nodes[parent].symbol) == Some(Role::Coordination))
        };
        let lists = self
            .list_nodes(grammar)
            .filter(|&index| !continues(index))
            .map(|index| self.list(index, grammar, sentence));
        let mut all: Vec<Coordination> = lists.filter(|list| list.conjuncts.len() >= 2).collect();
        Coordination::sort(&mut all);
        all
    }

    /// Gives the pairs new scores, one for each of `pairs`, and sums the scores of all nodes again.
    pub fn rescored(mut self, scores: &[f32]) -> Self {
        for ((_, old), &new) in self.pairs.iter_mut().zip(scores) {
            *old = new;
        }
        let mut weights = vec![0.0; self.nodes.len()];
        for (index, node) in self.nodes.iter_mut().enumerate().rev() {
            weights[index] = node.children.iter().fold(node.weight, |sum, &child| sum + weights[child]);
            let within = self.pairs.iter().filter(|(pair, _)| node.span.contains(pair.left.through(pair.right)));
            node.score = within.fold(weights[index], |sum, (_, score)| sum + score);
        }
        self
    }

    pub fn productions(&self) -> impl Iterator<Item = ProductionId> + '_ {
        self.nodes.iter().filter_map(|node| node.production)
    }

    /// The tree in labelled brackets: `(S (NP dogs) (VP bark))`.
    pub fn bracketed(&self, grammar: &Grammar, sentence: &Sentence) -> String {
        let mut out = String::new();
        // `None` stands for a closing bracket.
        let mut stack = vec![Some(0)];
        while let Some(next) = stack.pop() {
            let Some(node) = next.map(|index| &self.nodes[index]) else {
                out.push(')');
                continue;
            };
            if !out.is_empty() {
                out.push(' ');
            }
            if node.production.is_none() {
                // A bracket in a word would read as one of the tree's.
                out.push_str(&sentence.tokens[node.span.start()].replace('(', "-LRB-").replace(')', "-RRB-"));
            } else {
                out.push_str(&format!("({}", grammar.term(node.symbol)));
                stack.push(None);
                stack.extend(node.children.iter().rev().copied().map(Some));
            }
        }
        out
    }
}

/// A node that unary steps reach from the top of a chain.
struct ChainLink {
    node: NodeId,
    /// The index of the link above, and the production of the step up to it. The top has none.
    above: Option<(usize, Option<ProductionId>)>,
}

/// Where a chain of unary steps ends.
struct ChainEnd {
    /// The index of the lowest link.
    link: usize,
    /// The binary step under that link, and where it splits the span. A terminal or a supplied leaf has none.
    split: Option<(BinaryStep, usize)>,
}

/// A breadth-first search down the unary steps over one span, which no cycle can trap.
struct ChainSearch<'a> {
    recognition: &'a Recognition<'a>,
    /// For each node, whether the input supplies it, like a terminal.
    leaves: &'a [bool],
    links: Vec<ChainLink>,
    /// For each node, the last span at which it was put in a chain.
    seen: Vec<Option<Span>>,
}

impl ChainSearch<'_> {
    /// Finds the shortest chain from `top` down to a split or a leaf. Its links are left among `links`.
    fn shortest(&mut self, top: NodeId, span: Span) -> Option<ChainEnd> {
        let recognition = self.recognition;
        self.links.clear();
        self.links.push(ChainLink { node: top, above: None });
        self.seen[top.index()] = Some(span);
        let mut link = 0;
        loop {
            let node = self.links.get(link)?.node;
            let mut split = None;
            if span.len() > 1 {
                recognition.each_split(node, span, |step, middle, _, _| split = split.or(Some((*step, middle))));
            }
            let steps = recognition.binarised().unary_into(node);
            if split.is_some() || steps.is_empty() || self.leaves.get(node.index()) == Some(&true) {
                return Some(ChainEnd { link, split });
            }
            for step in steps {
                if recognition.spot(step.child, span).is_some() && self.seen[step.child.index()] != Some(span) {
                    self.seen[step.child.index()] = Some(span);
                    self.links.push(ChainLink { node: step.child, above: Some((link, step.production)) });
                }
            }
            link += 1;
        }
    }
}

/// Visits the symbols of some derivation of `root` over the whole input, parents first. Each visit is
/// given what that of its parent returned. `leaves` marks nodes that the input supplies, like terminals.
pub(super) fn walk_any<P: Copy>(
    recognition: &Recognition,
    root: NodeId,
    leaves: &[bool],
    above: P,
    mut visit: impl FnMut(SymbolId, Span, Option<ProductionId>, P) -> P,
) -> Option<()> {
    let binarised = recognition.binarised();
    let mut stack = vec![(root, Span::new(0, recognition.length()), above)];
    let mut chains = ChainSearch { recognition, leaves, links: Vec::new(), seen: vec![None; binarised.len()] };
    let mut upwards = Vec::new();
    while let Some((top, span, mut parent)) = stack.pop() {
        let ChainEnd { link, split } = chains.shortest(top, span)?;
        let lowest = (link, split.and_then(|(step, _)| step.production));
        upwards.extend(std::iter::successors(Some(lowest), |&(link, _)| chains.links[link].above));
        for (link, production) in upwards.drain(..).rev() {
            if let Some(symbol) = binarised.node(chains.links[link].node).symbol {
                parent = visit(symbol, span, production, parent);
            }
        }
        if let Some((step, middle)) = split {
            stack.extend([
                (step.right, Span::new(middle, span.end()), parent),
                (step.left, Span::new(span.start(), middle), parent),
            ]);
        }
    }
    Some(())
}
