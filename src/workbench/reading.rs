//! The selected sentence in full: its trees, its chart, why it fails, and where the user is in all that.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::corpora::Row;
use super::scene::{Scene, View};
use super::slot::Slot;
use super::through::{Part, Through};
use crate::chart::{self, Decision, Parse, Trace};
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::eval::{Treebank, is_among};
use crate::explain::{Explanation, LevelNode, Nearness, level_nodes};
use crate::grammar::Grammar;
use crate::score::Inspection;

/// The trees that can be paged through at first; more are found when the last is reached.
const TREES: usize = 10;

pub struct Detail {
    pub treebank: Arc<Treebank>,
    pub index: usize,
    /// The one that the rest was computed with.
    pub grammar: Arc<Grammar>,
    pub explanation: Explanation,
    pub trace: Trace,
    /// Whether there may be more trees than `explanation` has.
    pub has_more: bool,
}

impl Detail {
    pub fn sentence(&self) -> &Sentence {
        self.treebank.sentence(self.index)
    }

    pub fn gold(&self) -> Option<&[Coordination]> {
        self.treebank.gold(self.index)
    }

    /// The chart cell to look at first: what cannot be built, else what is parsed wrongly, else
    /// the widest coordination.
    pub fn telling_cell(&self) -> Span {
        let (Explanation { predicted, why_not, why_lost, .. }, gold) =
            (&self.explanation, self.gold().unwrap_or_default());
        let missed = gold.iter().filter(|list| !is_among(list, predicted));
        let mut wrong = missed.chain(predicted.iter().filter(|list| !is_among(list, gold)));
        let wrong = wrong.next().filter(|_| why_lost.is_some()).map(Coordination::extent);
        let widest = predicted.iter().map(Coordination::extent).max_by_key(|span| span.len());
        why_not.as_ref().map(|why| why.span).or(wrong).or(widest).unwrap_or(self.sentence().span())
    }
}

#[derive(Default)]
pub struct Reading {
    /// With the hash of its words, since typed sentences move up when one is removed.
    sentence: Option<(Row, u64)>,
    detail: Option<Detail>,
    /// The chart's level, the words read, or the transitions taken. `None` until the sentence's
    /// results choose where to begin.
    pub(super) step: Option<usize>,
    /// The least and the greatest step of the view.
    pub steps: (usize, usize),
    /// Where the chart's selected cell starts.
    pub(super) cell: usize,
    /// The node that the user picked among those of one cell.
    node: Option<(Span, usize)>,
    /// Which of the best trees is shown.
    pub rank: usize,
    /// A tree that is shown in its place.
    pub through: Through,
    /// The pair whose score is wanted in parts.
    pub inspected: Option<Pair>,
    pub inspection: Option<(Pair, Inspection)>,
    parsing: Slot<Detail>,
    inspecting: Slot<(Pair, Inspection)>,
}

impl Reading {
    /// `None` while it is being computed for another sentence than before.
    pub fn detail(&self) -> Option<&Detail> {
        self.detail.as_ref()
    }

    /// Whether the trees are those of the present grammar and decisions.
    pub fn is_current(&self) -> bool {
        self.detail.is_some() && !self.parsing.is_running()
    }

    pub fn is_awaited(&self) -> bool {
        self.detail.is_none() && self.parsing.is_running()
    }

    pub fn shows_best(&self) -> bool {
        self.rank == 0 && self.through.tree().is_none()
    }

    /// The tree that is shown.
    pub fn parse(&self) -> Option<&Parse> {
        self.through.tree().map(|(tree, _)| tree).or(self.detail()?.explanation.parses.get(self.rank))
    }

    /// Shows the best tree that contains the selected node, or else the selected cell. Asked again, it goes back.
    pub fn show_best_through(&mut self) -> Result<()> {
        let ((nodes, selected), cell) = (self.nodes(), self.cell());
        let node = selected.map(|index| &nodes[index]);
        if self.through.tree().is_some_and(|(_, span)| span == cell) && node.is_none_or(|node| node.is_best) {
            self.through.clear();
            return Ok(());
        }
        let detail = self.detail().filter(|_| self.is_current()).context("the sentence is still being parsed")?;
        let closest = detail.trace.cell(cell).iter().min_by(|a, b| a.behind.total_cmp(&b.behind));
        let part = match node.map_or(closest, |node| node.item.as_ref()) {
            Some(item) => {
                ensure!(item.behind.is_finite(), "no tree of the whole sentence contains it");
                Part::Item(item.clone())
            }
            None => {
                Part::Pairs(Some(self.pairs()).filter(|pairs| !pairs.is_empty()).context("nothing spans these tokens")?)
            }
        };
        self.through.ask(cell, part);
        Ok(())
    }

    pub fn page_trees(&mut self, by: isize) {
        self.through.clear();
        let last = self.detail().map_or(0, |detail| detail.explanation.parses.len().saturating_sub(1));
        self.rank = self.rank.saturating_add_signed(by).min(last);
    }

    pub fn step(&self) -> usize {
        self.step.unwrap_or(usize::MAX).min(self.steps.1).max(self.steps.0)
    }

    pub fn set_step(&mut self, step: usize) {
        self.step = Some(step.min(self.steps.1).max(self.steps.0));
    }

    /// Lets the view choose its first step again.
    pub fn rewind(&mut self) {
        self.step = None;
    }

    /// The selected cell of the chart, which is always on the current level.
    pub fn cell(&self) -> Span {
        let start = self.cell.min(self.steps.1.saturating_sub(self.step()));
        Span::new(start, start + self.step())
    }

    pub fn set_cell(&mut self, span: Span) {
        self.set_step(span.len());
        self.cell = span.start();
    }

    pub fn nodes_at(&self, level: usize) -> Vec<LevelNode> {
        let Some(Detail { treebank, index, grammar, explanation, trace, .. }) = self.detail() else {
            return Vec::new();
        };
        level_nodes((treebank, *index), grammar, trace, (explanation, self.parse()), level)
    }

    /// The nodes of the current level, the closest to the best tree first, and which of them is selected:
    /// one of the selected cell.
    pub fn nodes(&self) -> (Vec<LevelNode>, Option<usize>) {
        let (mut nodes, cell) = (self.nodes_at(self.step()), self.cell());
        let distance = |node: &LevelNode| match node.behind() {
            Some(behind) if !node.is_gold => behind,
            behind => behind.unwrap_or(Nearness::HORIZON).min(Nearness::HORIZON - 0.01),
        };
        nodes.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let picked =
            self.node.filter(|&(span, index)| span == cell && nodes.get(index).is_some_and(|node| node.span == cell));
        let selected = picked.map(|(_, index)| index).or_else(|| nodes.iter().position(|node| node.span == cell));
        (nodes, selected)
    }

    pub fn select_node(&mut self, index: usize) {
        self.node = self.nodes().0.get(index).map(|node| (node.span, index));
        self.node.into_iter().for_each(|(span, _)| self.set_cell(span));
    }

    /// Those of the selected node.
    pub fn pairs(&self) -> Vec<Pair> {
        let (nodes, selected) = self.nodes();
        let list = selected.and_then(|index| nodes[index].list.as_ref()).zip(self.detail());
        list.map(|(list, detail)| list.pairs(detail.sentence()).collect()).unwrap_or_default()
    }

    /// Turns to a sentence, and says whether it is another one.
    pub(super) fn follow(&mut self, scene: Scene, row: Option<Row>) -> bool {
        let sentence = row.map(|row| (row, scene.corpora.sentence(row).content_hash()));
        let is_other = std::mem::replace(&mut self.sentence, sentence) != sentence;
        if is_other {
            (self.step, self.rank, self.inspected, self.inspection) = (None, 0, None, None);
            self.through.clear();
            // Freeing a long sentence's chart takes longer than a frame.
            self.parsing.discard(self.detail.take());
        }
        is_other
    }

    pub(super) fn refresh(&mut self, scene: Scene, decisions: Vec<Decision>) {
        let (Some((row, _)), Some(grammar)) = (self.sentence, scene.grammar()) else {
            self.inspecting.cancel();
            return self.parsing.cancel();
        };
        let (treebank, index) = scene.corpora.locate(row);
        let own_grammar = Arc::clone(&grammar);
        let trees = TREES * ((self.rank + 1) / TREES + 1).next_power_of_two();
        if self.parsing.is_stale((scene.epoch(), self.sentence, trees, &decisions)) {
            let (treebank, scorer) = (Arc::clone(treebank), scene.scorer());
            self.parsing.compute(scene.desk, "", move |watch| {
                let scorer = scorer.for_grammar(&grammar)?;
                let mut explanation = Explanation::of(&treebank, index, &grammar, &*scorer, (trees, watch))?;
                if !decisions.is_empty() {
                    explanation.parses = chart::decode_decided(
                        (&grammar, &*scorer),
                        treebank.sentence(index),
                        &decisions,
                        (trees, watch),
                    )?
                    .parses;
                }
                watch.check()?;
                let trace = Trace::new(&grammar, &*scorer, treebank.sentence(index))?;
                Ok(Detail { treebank, index, grammar, has_more: explanation.parses.len() == trees, explanation, trace })
            });
        }
        if self.parsing.deliver(scene.desk, &mut self.detail) {
            self.page_trees(0);
        }
        self.through.refresh(scene, (treebank, index), &own_grammar);
        if let Some(detail) =
            self.detail().filter(|_| self.step.is_none() && !matches!(scene.view, View::Words | View::Arcs))
        {
            self.set_cell(detail.telling_cell());
        }
        if self.inspecting.is_stale((scene.epoch(), self.sentence, self.inspected)) {
            self.inspection = None;
            if let Some(pair) = self.inspected {
                let (treebank, scorer) = (Arc::clone(treebank), scene.scorer());
                let inspect = move |_: &_| Ok((pair, scorer.load()?.inspect(treebank.sentence(index), pair)?));
                self.inspecting.compute(scene.desk, "", inspect);
            }
        }
        self.inspecting.deliver(scene.desk, &mut self.inspection);
    }
}
