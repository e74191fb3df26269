//! The scored chart: the best analysis of each node, span and seam.
//!
//! A level is filled in two halves, [`Chart::build_until_pairs`] and [`Chart::finish_level`], so that the pairs
//! of many sentences can be scored in one call between them (Teranishi's Algorithms 2 and 3).

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::budget::{ChartBudget, Lease, MemoryShare};
use super::cost::costliest_rule;
use super::item::{BackPointer, BinaryEdge, ChartItem, ItemId};
use super::recognition::{Recognition, Spot, SpottedNode};
use super::seam::Seam;
use crate::corpus::{Pair, Span};
use crate::grammar::{Grammar, NodeId, Rule};
use crate::score::{Batch, PairQuery};

/// How pairs reach the scorer. The results are the same; the number of calls is not.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
#[cfg_attr(not(any(test, feature = "bench")), expect(dead_code, reason = "the benchmark compares them"))]
pub enum Batching {
    /// Each pair is scored in a call of its own, as in Teranishi's Algorithm 1.
    ByNode,
    /// The pairs of one level of one sentence are scored together, as in Algorithm 2.
    ByLevel,
    /// The pairs of one level of many sentences are scored together, as in Algorithm 3.
    #[default]
    AcrossSentences,
}

/// The edges and items between two looks at the budget.
const WORK_AT_A_TIME: usize = 4096;

/// An analysis that may improve `item` once the rest of its score is known.
#[derive(Clone, Copy)]
struct PendingAnalysis {
    item: ItemId,
    back: BackPointer,
    known_score: f32,
}

/// The scored items of one sentence. A *level* is all spans of one length, and levels are filled from short to long.
pub struct Chart<'g> {
    pub recognition: Recognition<'g>,
    items: Vec<ChartItem>,
    /// The newest item of each spot.
    newest: Vec<ItemId>,
    /// The spots to build, from short spans to long.
    order: Vec<SpottedNode>,
    /// How much of `order` has been built.
    built: usize,
    /// The list items of the span that is being built.
    lists: FxHashMap<(Spot, Seam), ItemId>,
    /// Scratch room for the edges into one spot.
    edges: Vec<BinaryEdge>,
    /// For each of `pairs`, the analysis that lacks only that pair's score.
    awaiting_pairs: Vec<PendingAnalysis>,
    /// The unary steps of this level, each of which lacks only its child's score.
    unary: Vec<PendingAnalysis>,
    /// The pairs of this level. The scorer writes their `scores`.
    pairs: Vec<Pair>,
    scores: Vec<f32>,
    budget: ChartBudget,
    over_budget: bool,
    /// 0 if the weights of rules are not to count, and else 1.
    weight_factor: f32,
    /// The edges and items since the last look at the budget.
    work: usize,
    /// The bytes that the search for further trees holds.
    kbest_bytes: usize,
    lease: Lease,
}

impl<'g> Chart<'g> {
    pub fn new(recognition: Recognition<'g>, budget: ChartBudget) -> Self {
        let least_bytes = recognition.spot_count() * size_of::<(ChartItem, ItemId, Spot, NodeId, Span)>();
        let over_budget = least_bytes > budget.bytes || recognition.is_cut();
        let spots = if over_budget { 0 } else { recognition.spot_count() };
        let mut lease = Lease::default();
        lease.set(if over_budget { 0 } else { least_bytes });
        Self {
            items: Vec::with_capacity(spots + spots / 2),
            newest: vec![ItemId::NONE; spots],
            order: if over_budget { Vec::new() } else { recognition.by_level() },
            recognition,
            built: 0,
            lists: FxHashMap::default(),
            edges: Vec::new(),
            awaiting_pairs: Vec::new(),
            unary: Vec::new(),
            pairs: Vec::new(),
            scores: Vec::new(),
            budget,
            over_budget,
            weight_factor: 1.0,
            work: 0,
            kbest_bytes: 0,
            lease,
        }
    }

    pub fn without_weights(self) -> Self {
        Self { weight_factor: 0.0, ..self }
    }

    /// What a rule's weight adds to a score in this chart.
    #[inline]
    pub fn weigh(&self, weight: f32) -> f32 {
        weight * self.weight_factor
    }

    /// The weight of the step that built an item, whether or not it counts.
    pub fn step_weight(&self, item: &ChartItem) -> f32 {
        let binarised = self.recognition.binarised();
        let BackPointer { left, right, production } = item.back;
        if left == ItemId::NONE || !binarised.weighing.is_weighted {
            return 0.0;
        }
        if right != ItemId::NONE {
            let step = binarised.binary_into(item.node).iter().find(|step| step.production == production);
            return step.map_or(0.0, |step| step.weight);
        }
        let child = self.item(left).node;
        let steps =
            binarised.unary_into(item.node).iter().filter(|step| step.child == child && step.production == production);
        steps.map(|step| step.weight).fold(f32::MIN, f32::max)
    }

    /// Whether `item` is in the chain of unary steps that `child` stands on.
    fn stands_on(&self, child: ItemId, item: ItemId) -> bool {
        let below = |&id: &ItemId| self.item(id).back.unary_child();
        std::iter::successors(Some(child), below).any(|link| link == item)
    }

    fn own_bytes(&self) -> usize {
        fn room<T>(scratch: &Vec<T>) -> usize {
            scratch.capacity() * size_of::<T>()
        }
        let lasting = size_of_val(&self.items[..]) + room(&self.newest) + room(&self.order);
        let pairs = room(&self.awaiting_pairs) + room(&self.pairs) + self.pairs.capacity() * size_of::<f32>();
        let lists = self.lists.capacity() * size_of::<((Spot, Seam), ItemId)>();
        lasting + pairs + lists + room(&self.edges) + room(&self.unary) + self.kbest_bytes
    }

    /// The memory that the chart held at the last look at the budget.
    pub fn bytes(&self) -> usize {
        self.lease.bytes() + self.recognition.bytes()
    }

    /// Counts `work` edges or items, and says whether the chart may go on.
    #[inline]
    fn charge_work(&mut self, work: usize) -> bool {
        self.work += work;
        self.work < WORK_AT_A_TIME || self.check_budget(self.budget.bytes)
    }

    /// Books the work and memory so far, and says whether the chart is within its edges and within `bytes`.
    #[cold]
    fn check_budget(&mut self, bytes: usize) -> bool {
        self.budget.edges = self.budget.edges.saturating_sub(self.work);
        self.work = 0;
        self.lease.set(self.own_bytes());
        self.over_budget |= self.budget.edges == 0 || self.lease.bytes() > bytes;
        !self.over_budget
    }

    /// Counts memory that the search for further trees takes, and says whether that may go on.
    pub fn charge_kbest(&mut self, bytes: usize) -> bool {
        self.kbest_bytes += bytes;
        self.check_budget(self.budget.bytes + MemoryShare::Trees.bytes())
    }

    /// The rule that most of the chart has gone to.
    pub fn costliest_rule<'a>(&self, grammar: &'a Grammar) -> &'a Rule {
        if self.items.is_empty() {
            return self.recognition.costliest_rule(grammar);
        }
        costliest_rule(grammar, self.items.iter().map(|item| item.node))
    }

    #[inline]
    pub fn item(&self, id: ItemId) -> &ChartItem {
        &self.items[id.0 as usize]
    }

    pub fn item_count(&self) -> usize {
        self.items.len()
    }

    /// Adds another analysis of an item, outside its spot, for the k best.
    pub fn add_variant(&mut self, of: ItemId, score: f32, back: BackPointer) -> ItemId {
        self.items.push(ChartItem { score, back, next: ItemId::NONE, ..*self.item(of) });
        ItemId(self.items.len() as u32 - 1)
    }

    /// The items of a spot that have an analysis.
    #[inline]
    pub fn items_at(&self, spot: Spot) -> impl Iterator<Item = ItemId> + Clone + '_ {
        std::iter::successors(self.newest.get(spot.0 as usize).and_then(|head| head.get()), |&id| {
            self.item(id).next.get()
        })
        .filter(|&id| self.item(id).score > f32::NEG_INFINITY)
    }

    pub fn best_at(&self, spot: Spot) -> Option<ItemId> {
        self.items_at(spot).max_by(|&a, &b| self.item(a).score.total_cmp(&self.item(b).score))
    }

    /// The best analysis of the whole sentence.
    pub fn goal(&self) -> Option<ItemId> {
        self.best_at(self.recognition.goal()?)
    }

    pub fn edges_left(&self) -> usize {
        self.budget.edges
    }

    pub fn is_over_budget(&self) -> bool {
        self.over_budget
    }

    /// What an item brings to a list of which it is a child.
    #[inline]
    pub fn seam_as_child(&self, id: ItemId) -> Seam {
        let item = self.item(id);
        Seam::of(self.recognition.binarised(), item.node, item.span, item.seam)
    }

    /// Appends every binary edge into `node` over `span`. False if there is no room for all of them.
    pub fn collect_edges(&self, node: NodeId, span: Span, edges: &mut Vec<BinaryEdge>) -> bool {
        // The edges into one spot may take an eighth of the budget.
        let most = self.budget.bytes / (8 * size_of::<BinaryEdge>());
        let binarised = self.recognition.binarised();
        let is_list = binarised.node(node).is_list();
        self.recognition.each_split(node, span, |step, _, lefts, rights| {
            for right in self.items_at(rights) {
                if edges.len() > most {
                    return;
                }
                for left in self.items_at(lefts) {
                    let (seam, pair) = if is_list {
                        self.seam_as_child(left).join(self.seam_as_child(right))
                    } else {
                        Default::default()
                    };
                    edges.push(BinaryEdge {
                        back: BackPointer::binary(step, left, right),
                        seam: seam.seen_as(binarised, node),
                        pair,
                        weight: self.weigh(step.weight),
                        score: self.item(left).score + self.item(right).score + self.weigh(step.weight),
                    });
                }
            }
        });
        edges.len() <= most
    }

    /// The item of `spot` that has `seam`. One without an analysis is added if there is none yet.
    #[inline]
    fn intern(&mut self, spot: Spot, node: NodeId, span: Span, seam: Seam) -> ItemId {
        let head = self.newest[spot.0 as usize];
        let fresh = ItemId(self.items.len() as u32);
        if head != ItemId::NONE {
            let newest = self.item(head);
            if newest.seam == seam {
                return head;
            }
            // Most spots have one item, and never reach the map.
            if newest.next == ItemId::NONE {
                self.lists.insert((spot, newest.seam), head);
            }
            let known = *self.lists.entry((spot, seam)).or_insert(fresh);
            if known != fresh {
                return known;
            }
        }
        self.items.push(ChartItem {
            node,
            span,
            seam,
            score: f32::NEG_INFINITY,
            back: BackPointer::TERMINAL,
            next: head,
        });
        self.newest[spot.0 as usize] = fresh;
        fresh
    }

    /// Gives an item this analysis if it beats the one that it has, and says whether it did.
    #[inline]
    fn improve(&mut self, id: ItemId, score: f32, back: BackPointer) -> bool {
        let item = &mut self.items[id.0 as usize];
        let better = score > item.score;
        if better {
            item.score = score;
            item.back = back;
        }
        better
    }

    /// Builds the items of the next span. Their scores may still wait for pairs.
    fn build_span(&mut self) {
        let (_, _, span) = self.order[self.built];
        let first_item = self.items.len();
        self.build_terminals_and_binary_edges(span);
        if self.over_budget {
            return;
        }
        self.build_unary_steps(span, first_item);
        if !self.lists.is_empty() {
            self.lists.clear();
        }
    }

    fn build_terminals_and_binary_edges(&mut self, span: Span) {
        let binarised = self.recognition.binarised();
        let mut edges = std::mem::take(&mut self.edges);
        while let Some(&(spot, node, next_span)) = self.order.get(self.built)
            && next_span == span
        {
            self.built += 1;
            if span.len() == 1 && binarised.unary_into(node).is_empty() {
                let terminal = self.intern(spot, node, span, Seam::default());
                self.improve(terminal, 0.0, BackPointer::TERMINAL);
            }
            self.over_budget |= !self.collect_edges(node, span, &mut edges);
            if self.over_budget || !self.charge_work(edges.len()) {
                return;
            }
            for edge in edges.drain(..) {
                let item = self.intern(spot, node, span, edge.seam);
                if let Some(pair) = edge.pair {
                    self.pairs.push(pair);
                    self.awaiting_pairs.push(PendingAnalysis { item, back: edge.back, known_score: edge.score });
                } else {
                    self.improve(item, edge.score, edge.back);
                }
            }
        }
        self.edges = edges;
    }

    /// Adds what unary steps build from the items from `first_item` on, and from what they build in turn.
    fn build_unary_steps(&mut self, span: Span, first_item: usize) {
        let binarised = self.recognition.binarised();
        let mut next = first_item;
        while next < self.items.len() {
            let child = ItemId(next as u32);
            let steps = binarised.unary_from(self.item(child).node);
            if !self.charge_work(steps.len()) {
                return;
            }
            for step in steps {
                if let Some(spot) = self.recognition.spot(step.result, span) {
                    let seam = self.seam_as_child(child).seen_as(binarised, step.result);
                    let item = self.intern(spot, step.result, span, seam);
                    let back = BackPointer::unary(step, child);
                    self.unary.push(PendingAnalysis { item, back, known_score: self.weigh(step.weight) });
                }
            }
            next += 1;
        }
    }

    /// Fills levels until one has pairs to score. False when the chart is done.
    fn build_until_pairs(&mut self) -> bool {
        while let Some(&(.., first)) = self.order.get(self.built) {
            while self.order.get(self.built).is_some_and(|(_, _, span)| span.len() == first.len()) {
                self.build_span();
                if self.over_budget {
                    self.order.clear();
                    self.pairs.clear();
                    return false;
                }
            }
            if !self.pairs.is_empty() {
                return true;
            }
            self.finish_level();
        }
        false
    }

    /// Finishes the level with the scores of its pairs.
    fn finish_level(&mut self) {
        for index in 0..self.awaiting_pairs.len() {
            let PendingAnalysis { item, back, known_score } = self.awaiting_pairs[index];
            self.improve(item, known_score + self.scores[index], back);
        }
        self.apply_unary_steps();
        self.awaiting_pairs.clear();
        self.unary.clear();
        self.pairs.clear();
        self.scores.clear();
    }

    /// Passes scores up the unary steps of the level until none improves an item.
    fn apply_unary_steps(&mut self) {
        let has_gains = self.recognition.binarised().weighing.has_gains;
        let mut needs_pass = true;
        while needs_pass {
            needs_pass = false;
            for index in 0..self.unary.len() {
                let PendingAnalysis { item, back, known_score: weight } = self.unary[index];
                // Only a strict gain moves a back pointer, so unary cycles never become cycles of pointers.
                // But weights that cancel can seem to gain by rounding.
                if has_gains && self.stands_on(back.left, item) {
                    continue;
                }
                let has_improved = self.improve(item, self.item(back.left).score + weight, back);
                // Steps are in the order of their children, so only a gain further back needs another pass.
                needs_pass |= has_improved && item < back.left;
            }
        }
    }
}

/// Fills one more level of some charts, each with the number that its sentence has in `batch`, and
/// takes out those that are done. While they are too large together, only the largest goes on.
pub fn fill_next_level<'g>(
    charts: &mut Vec<(usize, Chart<'g>)>,
    batch: &mut dyn Batch,
    batching: Batching,
) -> Result<Vec<(usize, Chart<'g>)>> {
    let most = MemoryShare::Batch.bytes();
    let mut total: usize = charts.iter().map(|(_, chart)| chart.bytes()).sum();
    let only_largest = if total > most { (0..charts.len()).max_by_key(|&index| charts[index].1.bytes()) } else { None };
    for (_, chart) in &mut charts[only_largest.unwrap_or(0)..] {
        let before = chart.bytes();
        chart.build_until_pairs();
        total = total + chart.bytes() - before;
        if only_largest.is_some() || total > most {
            break;
        }
    }
    let mut queries: Vec<PairQuery> = charts
        .iter_mut()
        .filter(|(_, chart)| !chart.pairs.is_empty())
        .map(|(sentence, chart)| PairQuery { sentence: *sentence, pairs: &chart.pairs, scores: &mut chart.scores })
        .collect();
    match (batching, &mut queries[..]) {
        (_, []) => {}
        (Batching::ByNode, [PairQuery { sentence, pairs, scores }]) => {
            for pair in pairs.chunks(1) {
                scores.extend(batch.score_pairs(*sentence, pair)?);
            }
        }
        (_, queries) => batch.score(queries)?,
    }
    for (_, chart) in charts.iter_mut() {
        if !chart.pairs.is_empty() {
            chart.finish_level();
        }
    }
    Ok(charts.extract_if(.., |(_, chart)| chart.built >= chart.order.len()).collect())
}

/// Fills the chart of one sentence of `batch`.
pub fn fill<'g>(mut chart: Chart<'g>, batch: &mut dyn Batch, sentence: usize) -> Result<Chart<'g>> {
    while chart.build_until_pairs() {
        batch.score(&mut [PairQuery { sentence, pairs: &chart.pairs, scores: &mut chart.scores }])?;
        chart.finish_level();
    }
    Ok(chart)
}
