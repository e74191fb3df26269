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

#[derive(Clone, PartialEq, Debug)]
pub struct LevelNode {
    pub span: Span,
    pub production: ProductionId,
    /// Its key and conjuncts; `None` under a plain grammar.
    pub list: Option<Coordination>,
    /// Of all pairs inside the span.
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
    (treebank, index): (&Treebank, usize),
    grammar: &Grammar,
    trace: &Trace,
    (explanation, shown): (&Explanation, Option<&Parse>),
    level: usize,
) -> Vec<LevelNode> {
    let sentence = treebank.sentence(index);
    let is_listed = |symbol| !grammar.has_roles() || grammar.role(symbol) == Some(Role::Coordination);
    let is_gold = |list: &Option<Coordination>, span: Span| match list {
        // The tail or the head of a gold list is on the way to it.
        Some(list) => treebank.gold(index).into_iter().flatten().any(|gold| {
            let is_part = gold.conjuncts.windows(list.conjuncts.len().max(1)).any(|part| part == list.conjuncts);
            is_part
                && (share_a_key(gold, list)
                    || list.key.is_none()
                    || explanation.gold.is_some() && gold.conjuncts.len() > list.conjuncts.len())
        }),
        None => sentence.constituents.iter().any(|phrase| phrase.span == span),
    };
    let node = |span, production, list: Option<Coordination>, score, is_best| LevelNode {
        is_gold: is_gold(&list, span),
        span,
        production,
        list,
        score,
        is_best,
        item: None,
    };
    let of_tree = |derivation: &Derivation, is_best: bool| -> Vec<LevelNode> {
        let own =
            derivation.nodes.iter().enumerate().filter(|(_, own)| own.span.len() == level && is_listed(own.symbol));
        let list = |position: usize| grammar.has_roles().then(|| derivation.list(position, grammar, sentence));
        own.filter_map(|(position, own)| Some(node(own.span, own.production?, list(position), own.score, is_best)))
            .collect()
    };
    let best = shown.into_iter().flat_map(|parse| of_tree(&parse.derivation, true));
    let gold =
        explanation.gold.iter().filter(|_| grammar.has_roles()).flat_map(|derivation| of_tree(derivation, false));
    let cells = trace
        .spans(level)
        .flat_map(|span| trace.cell(span).iter().map(move |item| (span, item)))
        .filter(|(_, item)| is_listed(item.symbol));
    let mut nodes: Vec<LevelNode> = Vec::new();
    for found in best.chain(gold).chain(cells.map(|(span, item)| LevelNode {
        item: Some(item.clone()),
        ..node(span, item.production, item.list.clone(), item.score, false)
    })) {
        let lhs = |node: &LevelNode| grammar.production(node.production).lhs;
        match nodes
            .iter_mut()
            .find(|known| (known.span, lhs(known), &known.list) == (found.span, lhs(&found), &found.list))
        {
            Some(known) if known.behind().is_none_or(|behind| found.behind().is_some_and(|own| own < behind)) => {
                known.item = found.item
            }
            Some(_) => {}
            None => nodes.push(found),
        }
    }
    nodes.sort_by(|a, b| b.score.total_cmp(&a.score).then(a.span.cmp(&b.span)));
    nodes
}
