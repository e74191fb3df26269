//! The selected sentence in full: its trees, its chart, and why it fails.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::chart::{self, CellItem, Decision, Discriminant, Parse, Trace};
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::eval::{Treebank, is_among};
use crate::explain::{Explanation, LevelNode, Nearness, level_nodes};
use crate::grammar::Grammar;
use crate::score::Inspection;
use crate::workbench::Workbench;
use crate::workbench::jobs::{Answer, Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;

/// The trees that can be paged through at first. More are found when the last is reached.
const FIRST_TREES: usize = 10;
/// A gold node counts as at most this far behind, so that it comes before all nodes beyond the horizon.
const FURTHEST_GOLD: f32 = Nearness::HORIZON - 0.01;

/// All that parsing one sentence finds: its best trees, why it fails, and its chart.
pub struct SentenceDetail {
    pub treebank: Arc<Treebank>,
    pub index: usize,
    /// The grammar that the rest was computed with.
    pub grammar: Arc<Grammar>,
    pub explanation: Explanation,
    pub trace: Trace,
    /// Whether there may be more trees than `explanation` has.
    pub has_more: bool,
}

impl SentenceDetail {
    pub fn sentence(&self) -> &Sentence {
        self.treebank.sentence(self.index)
    }

    pub fn gold(&self) -> Option<&[Coordination]> {
        self.treebank.gold(self.index)
    }

    /// The first gold coordination that was missed, or else the first predicted one that is not gold.
    fn first_mistake(&self) -> Option<&Coordination> {
        let predicted = &self.explanation.predicted;
        let gold = self.gold().unwrap_or_default();
        let missed = gold.iter().find(|list| !is_among(list, predicted));
        missed.or_else(|| predicted.iter().find(|list| !is_among(list, gold)))
    }

    /// The chart cell to look at first: what cannot be built, else what is parsed wrongly, else
    /// the widest coordination.
    pub fn telling_cell(&self) -> Span {
        if let Some(why_not) = &self.explanation.why_not {
            return why_not.span;
        }
        if self.explanation.why_lost.is_some()
            && let Some(mistake) = self.first_mistake()
        {
            return mistake.extent();
        }
        let widest = self.explanation.predicted.iter().map(Coordination::extent).max_by_key(|span| span.len());
        widest.unwrap_or(self.sentence().span())
    }
}

/// Parses one sentence for its best `trees` that agree with the user's `decisions`.
#[derive(Clone, PartialEq)]
struct AnalyseSentence {
    basis: Basis,
    index: usize,
    trees: usize,
    decisions: Vec<Decision>,
}

impl Job for AnalyseSentence {
    type Output = SentenceDetail;

    fn run(&self, context: &JobContext<SentenceDetail>) -> Result<SentenceDetail> {
        let Basis { treebank, grammar, .. } = &self.basis;
        let scorer = self.basis.load_scorer()?;
        let sentence = treebank.sentence(self.index);
        let mut explanation = Explanation::of(treebank, self.index, grammar, &*scorer, self.trees, context.monitor)?;
        if !self.decisions.is_empty() {
            explanation.parses =
                chart::decode_decided(grammar, &*scorer, sentence, &self.decisions, self.trees, context.monitor)?
                    .parses;
        }
        context.monitor.check()?;
        Ok(SentenceDetail {
            treebank: Arc::clone(treebank),
            index: self.index,
            grammar: Arc::clone(grammar),
            has_more: explanation.parses.len() == self.trees,
            explanation,
            trace: Trace::new(grammar, &*scorer, sentence)?,
        })
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.basis.has_sentences_of(&newer.basis) && self.index == newer.index
    }
}

/// What a tree is to contain.
#[derive(Clone, PartialEq)]
enum RequiredPart {
    Item(CellItem),
    /// The pairs of conjuncts of a node that the chart keeps no record of.
    Pairs(Vec<Pair>),
}

/// Finds the best tree that contains a cell or a node.
#[derive(Clone, PartialEq)]
pub struct FindTreeThrough {
    /// The job that made the chart. An item means something only in the chart that it is from.
    chart: AnalyseSentence,
    span: Span,
    part: RequiredPart,
}

impl Job for FindTreeThrough {
    type Output = Parse;

    fn run(&self, context: &JobContext<Parse>) -> Result<Parse> {
        let basis = &self.chart.basis;
        let scorer = basis.load_scorer()?;
        let sentence = basis.treebank.sentence(self.chart.index);
        let tree = match &self.part {
            RequiredPart::Item(item) => item.best_tree(&basis.grammar, &*scorer, sentence)?,
            RequiredPart::Pairs(pairs) => {
                let facts = pairs.iter().flat_map(|&pair| Discriminant::of(pair, sentence));
                let decisions: Vec<Decision> = facts.map(|fact| (fact, true)).collect();
                let mut decoded =
                    chart::decode_decided(&basis.grammar, &*scorer, sentence, &decisions, 1, context.monitor)?;
                decoded.parses.pop()
            }
        };
        tree.context("no tree of the whole sentence contains it")
    }
}

/// Finds the parts of a pair's score.
#[derive(Clone, PartialEq)]
struct InspectPair {
    basis: Basis,
    index: usize,
    pair: Pair,
}

impl Job for InspectPair {
    type Output = Inspection;

    fn run(&self, _: &JobContext<Inspection>) -> Result<Inspection> {
        self.basis.scorer.load()?.inspect(self.basis.treebank.sentence(self.index), self.pair)
    }
}

/// A node that the user has picked, by its span and its position among the nodes of its level.
#[derive(Clone, Copy)]
pub struct PickedNode {
    span: Span,
    index: usize,
}

/// The selected sentence's results, with the user's place in them.
pub struct ShownSentence {
    pub detail: Arc<SentenceDetail>,
    /// Whether the trees are those of the present grammar, gold and decisions.
    pub is_current: bool,
    /// Which of the best trees is shown.
    pub rank: usize,
    /// A tree that is shown in place of the one at `rank`, and the span that it was asked to have.
    pub through: Option<(Arc<Parse>, Span)>,
    pub cell: Span,
    picked_node: Option<PickedNode>,
}

impl ShownSentence {
    pub fn shows_best(&self) -> bool {
        self.rank == 0 && self.through.is_none()
    }

    /// The tree that is shown.
    pub fn parse(&self) -> Option<&Parse> {
        self.through.as_ref().map(|(tree, _)| &**tree).or(self.detail.explanation.parses.get(self.rank))
    }

    pub fn nodes_at(&self, level: usize) -> Vec<LevelNode> {
        let SentenceDetail { treebank, index, grammar, explanation, trace, .. } = &*self.detail;
        level_nodes(treebank, *index, grammar, trace, explanation, self.parse(), level)
    }

    /// The nodes of the current level, the closest to the best tree first, and which of them is selected:
    /// one of the selected cell.
    pub fn nodes(&self) -> (Vec<LevelNode>, Option<usize>) {
        let mut nodes = self.nodes_at(self.cell.len());
        let distance = |node: &LevelNode| match node.behind() {
            Some(behind) if !node.is_gold => behind,
            behind => behind.unwrap_or(Nearness::HORIZON).min(FURTHEST_GOLD),
        };
        nodes.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let is_in_cell = |node: &LevelNode| node.span == self.cell;
        let selected = match self.picked_node {
            Some(PickedNode { span, index }) if span == self.cell && nodes.get(index).is_some_and(is_in_cell) => {
                Some(index)
            }
            _ => nodes.iter().position(is_in_cell),
        };
        (nodes, selected)
    }

    /// The pairs of the selected node.
    pub fn pairs(&self) -> Vec<Pair> {
        let (nodes, selected) = self.nodes();
        let list = selected.and_then(|index| nodes[index].list.as_ref());
        list.map(|list| list.pairs(self.detail.sentence()).collect()).unwrap_or_default()
    }
}

impl Workbench {
    fn explain(&self) -> Option<AnalyseSentence> {
        let row = self.selected()?;
        // The number of trees doubles whenever the user reaches the last of them.
        let batches = (self.cursor.in_sentence.rank + 1) / FIRST_TREES + 1;
        Some(AnalyseSentence {
            basis: self.basis_for(row.treebank)?,
            index: row.index,
            trees: FIRST_TREES * batches.next_power_of_two(),
            decisions: self.decisions(row),
        })
    }

    fn detail(&self) -> Answer<SentenceDetail> {
        self.explain().map(|job| self.results.ask(job)).unwrap_or_default()
    }

    /// Whether there is nothing to draw of the selected sentence yet, but soon will be.
    pub fn awaits_shown_sentence(&self) -> bool {
        let detail = self.detail();
        detail.shown().is_none() && detail.monitor.is_some()
    }

    /// What there is to draw of the selected sentence. There is nothing until a newly selected one has been parsed.
    pub fn shown_sentence(&self) -> Option<ShownSentence> {
        let answer = self.detail();
        let detail = answer.shown()?;
        let in_sentence = &self.cursor.in_sentence;
        let mut through = None;
        if let Some(request) = &in_sentence.through
            && Some(&request.chart) == self.explain().as_ref()
            && let Some(tree) = self.results.ask(request.clone()).current()
        {
            through = Some((tree, request.span));
        }
        Some(ShownSentence {
            is_current: answer.current().is_some(),
            rank: in_sentence.rank.min(detail.explanation.parses.len().saturating_sub(1)),
            through,
            cell: self.cell(),
            picked_node: in_sentence.node,
            detail,
        })
    }

    /// Shows the best tree that contains the selected node, or else the selected cell. Asked again, it goes back.
    pub fn show_best_through(&mut self) -> Result<()> {
        const BUSY: &str = "the sentence is still being parsed";
        let reading = self.shown_sentence().filter(|reading| reading.is_current).context(BUSY)?;
        let chart = self.explain().context(BUSY)?;
        let (nodes, selected) = reading.nodes();
        let node = selected.map(|index| &nodes[index]);
        if reading.through.as_ref().is_some_and(|(_, span)| *span == reading.cell)
            && node.is_none_or(|node| node.is_best)
        {
            self.cursor.in_sentence.through = None;
            return Ok(());
        }
        let closest = reading.detail.trace.cell(reading.cell).iter().min_by(|a, b| a.behind.total_cmp(&b.behind));
        let part = if let Some(item) = node.map_or(closest, |node| node.item.as_ref()) {
            ensure!(item.behind.is_finite(), "no tree of the whole sentence contains it");
            RequiredPart::Item(item.clone())
        } else {
            let pairs = reading.pairs();
            ensure!(!pairs.is_empty(), "nothing spans these tokens");
            RequiredPart::Pairs(pairs)
        };
        self.cursor.in_sentence.through = Some(FindTreeThrough { chart, span: reading.cell, part });
        Ok(())
    }

    /// Shows the tree that is `by` ranks further down among the best, as far as there are any.
    pub fn page_trees(&mut self, by: isize) {
        let rank = self.shown_sentence().map_or(0, |reading| {
            let last = reading.detail.explanation.parses.len().saturating_sub(1);
            reading.rank.saturating_add_signed(by).min(last)
        });
        self.cursor.in_sentence.through = None;
        self.cursor.in_sentence.rank = rank;
    }

    pub fn select_node(&mut self, index: usize) {
        let Some(reading) = self.shown_sentence() else { return };
        let (nodes, _) = reading.nodes();
        let Some(node) = nodes.get(index) else { return };
        self.cursor.in_sentence.node = Some(PickedNode { span: node.span, index });
        self.set_cell(node.span);
    }

    /// What makes up the score of a pair of the selected sentence.
    pub fn inspection(&self, pair: Pair) -> Option<Arc<Inspection>> {
        let row = self.selected()?;
        self.results.ask(InspectPair { basis: self.basis_for(row.treebank)?, index: row.index, pair }).current()
    }
}
