//! The nodes of one level of a chart, each marked as gold or not and as in the best tree or not.

use super::Explanation;
use crate::chart::{CellItem, Derivation, Parse, Trace};
use crate::corpus::{Coordination, Sentence, Span};
use crate::eval::{Treebank, share_a_key};
use crate::grammar::{Grammar, ProductionId, Role};

/// How far something lies behind the best tree, in steps: from 0 for a close rival to 4 for the hopeless.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Nearness(pub usize);

impl Nearness {
    /// Scores are log-odds, so a tree so far behind is a million times less likely than the best.
    pub const HORIZON: f32 = 14.0;
    pub const LIMITS: [f32; 4] = [2.0, 5.0, 9.0, Self::HORIZON];
    pub const HOPELESS: Self = Self(Self::LIMITS.len());

    pub fn of(behind: f32) -> Self {
        Self(Self::LIMITS.partition_point(|&limit| limit <= behind))
    }

    pub fn is_close(self) -> bool {
        self.0 < 2
    }
}

/// One way to build a span of the chart. The *level* of a span is its length.
#[derive(Clone, PartialEq, Debug)]
pub struct LevelNode {
    pub span: Span,
    pub production: ProductionId,
    /// Its key and conjuncts; `None` under a plain grammar.
    pub list: Option<Coordination>,
    /// The sum of the scores inside the span.
    pub score: f32,
    pub is_gold: bool,
    pub is_best: bool,
    /// The chart's record of it. A node of the gold tree, or of a lesser one, may be no cell's best.
    pub item: Option<CellItem>,
}

impl LevelNode {
    /// How far the best tree with it lies behind the best of all, if the chart knows.
    pub fn behind(&self) -> Option<f32> {
        self.item.as_ref().map(|item| item.behind)
    }

    pub fn nearness(&self) -> Nearness {
        Nearness::of(self.behind().unwrap_or(f32::INFINITY))
    }

    /// Its words, with brackets around the conjuncts.
    pub fn describe(&self, sentence: &Sentence) -> String {
        sentence.with_brackets(self.span, self.list.as_ref().map_or(&[], |list| &list.conjuncts))
    }
}

/// The coordination nodes of a level, or all nodes under a plain grammar, the best first: each
/// cell's own best analysis, and those of the gold tree and of the `shown` one.
pub fn level_nodes(
    treebank: &Treebank,
    index: usize,
    grammar: &Grammar,
    trace: &Trace,
    explanation: &Explanation,
    shown: Option<&Parse>,
    level: usize,
) -> Vec<LevelNode> {
    let sentence = treebank.sentence(index);
    let is_listed = |symbol| !grammar.has_roles() || grammar.role(symbol) == Some(Role::Coordination);
    let gold_lists = treebank.gold(index).unwrap_or_default();
    let is_gold = |list: &Option<Coordination>, span: Span| match list {
        Some(list) => gold_lists.iter().any(|gold| leads_to(list, gold, explanation.gold.is_some())),
        None => sentence.constituents.iter().any(|phrase| phrase.span == span),
    };
    let new_node = |span, production, list: Option<Coordination>, score| LevelNode {
        is_gold: is_gold(&list, span),
        span,
        production,
        list,
        score,
        is_best: false,
        item: None,
    };

    let mut nodes = Vec::new();
    let mut add_tree = |derivation: &Derivation, is_best: bool| {
        for (position, node) in derivation.nodes.iter().enumerate() {
            let Some(production) = node.production else { continue };
            if node.span.len() == level && is_listed(node.symbol) {
                let list = grammar.has_roles().then(|| derivation.list(position, grammar, sentence));
                let found = LevelNode { is_best, ..new_node(node.span, production, list, node.score) };
                add_or_merge(&mut nodes, found, grammar);
            }
        }
    };
    if let Some(parse) = shown {
        add_tree(&parse.derivation, true);
    }
    if let Some(gold) = &explanation.gold
        && grammar.has_roles()
    {
        add_tree(gold, false);
    }
    for span in trace.spans(level) {
        for item in trace.cell(span).iter().filter(|item| is_listed(item.symbol)) {
            let found = new_node(span, item.production, item.list.clone(), item.score);
            add_or_merge(&mut nodes, LevelNode { item: Some(item.clone()), ..found }, grammar);
        }
    }
    nodes.sort_by(|a, b| b.score.total_cmp(&a.score).then(a.span.cmp(&b.span)));
    nodes
}

/// Whether a list is the gold one, or a run of its conjuncts that is on the way to it, such as its tail.
fn leads_to(list: &Coordination, gold: &Coordination, is_derivable: bool) -> bool {
    let is_part = gold.conjuncts.windows(list.conjuncts.len().max(1)).any(|part| part == list.conjuncts);
    let is_shorter = list.conjuncts.len() < gold.conjuncts.len();
    is_part && (share_a_key(gold, list) || list.key.is_none() || is_derivable && is_shorter)
}

/// Adds a node, unless one with its span, symbol and list is there. That one then keeps whichever of the two
/// chart items lies less far behind.
fn add_or_merge(nodes: &mut Vec<LevelNode>, found: LevelNode, grammar: &Grammar) {
    let lhs = |node: &LevelNode| grammar.production(node.production).lhs;
    let is_twin = |known: &LevelNode| known.span == found.span && lhs(known) == lhs(&found) && known.list == found.list;
    let Some(known) = nodes.iter_mut().find(|known| is_twin(known)) else {
        nodes.push(found);
        return;
    };
    if known.behind().is_none_or(|behind| found.behind().is_some_and(|own| own < behind)) {
        known.item = found.item;
    }
}
