//! The scored chart: the best analysis of each node, span and seam.
//!
//! A level is filled in two halves, [`Chart::advance`] and [`Chart::absorb`], so that the pairs
//! of many sentences can be scored in one call between them (Teranishi's Algorithms 2 and 3).

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::budget::{Budget, Lease, Share};
use super::cost::costliest_rule;
use super::recognition::{Recognition, Spot};
use super::seam::Seam;
use crate::corpus::{Pair, Span};
use crate::grammar::{Binary, Grammar, NodeId, ProductionId, Rule, Unary};
use crate::score::{Batch, Query};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct ItemId(u32);

impl ItemId {
    const NONE: Self = Self(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }

    fn get(self) -> Option<Self> {
        (self != Self::NONE).then_some(self)
    }
}

/// How an item was built. A terminal has no children.
#[derive(Clone, Copy, Debug)]
pub struct Back {
    left: ItemId,
    right: ItemId,
    pub production: Option<ProductionId>,
}

impl Back {
    pub const TERMINAL: Self = Self { left: ItemId::NONE, right: ItemId::NONE, production: None };

    pub fn unary(step: &Unary, child: ItemId) -> Self {
        Self { left: child, right: ItemId::NONE, production: step.production }
    }

    pub fn binary(step: &Binary, left: ItemId, right: ItemId) -> Self {
        Self { left, right, production: step.production }
    }

    pub fn with_children(self, left: ItemId, right: ItemId) -> Self {
        Self { left, right, ..self }
    }

    pub fn replacing(self, child: ItemId, by: ItemId) -> Self {
        if self.left == child { Self { left: by, ..self } } else { Self { right: by, ..self } }
    }

    pub fn children(self) -> impl DoubleEndedIterator<Item = ItemId> {
        [self.left, self.right].into_iter().filter_map(ItemId::get)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub node: NodeId,
    pub span: Span,
    pub seam: Seam,
    pub score: f32,
    pub back: Back,
    /// The next item of the same spot.
    next: ItemId,
}

/// One way to build a node over a span from two items.
pub struct Edge {
    pub back: Back,
    pub seam: Seam,
    pub pair: Option<Pair>,
    pub weight: f32,
    /// That and the scores of the two children.
    pub score: f32,
}

/// How pairs reach the scorer. The results are the same; the number of calls is not.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
#[cfg_attr(not(any(test, feature = "bench")), expect(dead_code, reason = "the benchmark compares them"))]
pub enum Batching {
    /// Teranishi's Algorithm 1.
    ByNode,
    /// Algorithm 2.
    ByLevel,
    /// Algorithm 3.
    #[default]
    AcrossSentences,
}

/// The edges and items between two looks at the budget.
const WORK_AT_A_TIME: usize = 4096;

pub struct Chart<'g> {
    pub recognition: Recognition<'g>,
    items: Vec<Item>,
    /// The newest item of each spot.
    heads: Vec<ItemId>,
    order: Vec<(Spot, NodeId, Span)>,
    /// How much of `order` has been built.
    built: usize,
    /// The list items of the span that is being built.
    lists: FxHashMap<(Spot, Seam), ItemId>,
    edges: Vec<Edge>,
    /// For each of `pairs`, the item that it may improve.
    waiting: Vec<(ItemId, Back, f32)>,
    unary: Vec<(ItemId, Back, f32)>,
    pairs: Vec<Pair>,
    scores: Vec<f32>,
    budget: Budget,
    over_budget: bool,
    /// 0 if the weights of rules are not to count, and else 1.
    weight_factor: f32,
    /// Since the last look at the budget.
    work: usize,
    /// The bytes that the search for further trees holds.
    spent: usize,
    lease: Lease,
}

impl<'g> Chart<'g> {
    pub fn new(recognition: Recognition<'g>, budget: Budget) -> Self {
        let least = recognition.spot_count() * size_of::<(Item, ItemId, Spot, NodeId, Span)>();
        let over_budget = least > budget.bytes || recognition.is_cut();
        let spots = if over_budget { 0 } else { recognition.spot_count() };
        let mut lease = Lease::default();
        lease.set(if over_budget { 0 } else { least });
        Self {
            items: Vec::with_capacity(spots + spots / 2),
            heads: vec![ItemId::NONE; spots],
            order: if over_budget { Vec::new() } else { recognition.by_level() },
            recognition,
            built: 0,
            lists: FxHashMap::default(),
            edges: Vec::new(),
            waiting: Vec::new(),
            unary: Vec::new(),
            pairs: Vec::new(),
            scores: Vec::new(),
            budget,
            over_budget,
            weight_factor: 1.0,
            work: 0,
            spent: 0,
            lease,
        }
    }

    pub fn without_weights(self) -> Self {
        Self { weight_factor: 0.0, ..self }
    }

    #[inline]
    pub fn weigh(&self, weight: f32) -> f32 {
        weight * self.weight_factor
    }

    /// The weight of the step that built an item, whether or not it counts.
    pub fn step_weight(&self, item: &Item) -> f32 {
        let (binarised, Back { left, right, production }) = (self.recognition.binarised(), item.back);
        let Some(child) = left.get().filter(|_| binarised.weighing.is_weighted).map(|left| self.item(left).node) else {
            return 0.0;
        };
        let unary =
            binarised.unary_into(item.node).iter().filter(|step| (step.child, step.production) == (child, production));
        let binary = binarised.binary_into(item.node).iter().filter(|step| step.production == production);
        match right.get() {
            Some(_) => binary.map(|step| step.weight).next().unwrap_or(0.0),
            None => unary.map(|step| step.weight).fold(f32::MIN, f32::max),
        }
    }

    /// Whether `item` is in the chain of unary steps that `child` stands on.
    fn stands_on(&self, child: ItemId, item: ItemId) -> bool {
        let below = |&id: &ItemId| Some(self.item(id).back).filter(|back| back.right == ItemId::NONE)?.left.get();
        std::iter::successors(Some(child), below).any(|link| link == item)
    }

    fn own_bytes(&self) -> usize {
        fn room<T>(scratch: &Vec<T>) -> usize {
            scratch.capacity() * size_of::<T>()
        }
        let lasting = size_of_val(&self.items[..]) + room(&self.heads) + room(&self.order);
        let pairs = room(&self.waiting) + room(&self.pairs) + self.pairs.capacity() * size_of::<f32>();
        let lists = self.lists.capacity() * size_of::<((Spot, Seam), ItemId)>();
        lasting + pairs + lists + room(&self.edges) + room(&self.unary) + self.spent
    }

    /// As of the last look at the budget.
    pub fn bytes(&self) -> usize {
        self.lease.bytes() + self.recognition.bytes()
    }

    /// Counts `work` edges or items, and says whether the chart may go on.
    #[inline]
    fn affords(&mut self, work: usize) -> bool {
        self.work += work;
        self.work < WORK_AT_A_TIME || self.is_within(self.budget.bytes)
    }

    #[cold]
    fn is_within(&mut self, bytes: usize) -> bool {
        self.budget.edges = self.budget.edges.saturating_sub(std::mem::take(&mut self.work));
        self.lease.set(self.own_bytes());
        self.over_budget |= self.budget.edges == 0 || self.lease.bytes() > bytes;
        !self.over_budget
    }

    /// Counts memory that the search for further trees takes, and says whether that may go on.
    pub fn spend(&mut self, bytes: usize) -> bool {
        self.spent += bytes;
        self.is_within(self.budget.bytes + Share::Trees.bytes())
    }

    /// The rule that most of the chart has gone to.
    pub fn costliest_rule<'a>(&self, grammar: &'a Grammar) -> &'a Rule {
        match self.items.is_empty() {
            true => self.recognition.costliest_rule(grammar),
            false => costliest_rule(grammar, self.items.iter().map(|item| item.node)),
        }
    }

    #[inline]
    pub fn item(&self, id: ItemId) -> &Item {
        &self.items[id.0 as usize]
    }

    pub fn item_count(&self) -> usize {
        self.items.len()
    }

    /// Adds another analysis of an item, outside its spot, for the k best.
    pub fn add_variant(&mut self, of: ItemId, score: f32, back: Back) -> ItemId {
        self.items.push(Item { score, back, next: ItemId::NONE, ..*self.item(of) });
        ItemId(self.items.len() as u32 - 1)
    }

    /// The items of a spot that have an analysis.
    #[inline]
    pub fn items_at(&self, spot: Spot) -> impl Iterator<Item = ItemId> + Clone + '_ {
        std::iter::successors(self.heads.get(spot.0 as usize).and_then(|head| head.get()), |&id| {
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
    pub fn as_child(&self, id: ItemId) -> Seam {
        let item = self.item(id);
        Seam::of(self.recognition.binarised(), item.node, item.span, item.seam)
    }

    /// Appends every binary edge into `node` over `span`. False if there is no room for all of them.
    pub fn collect_edges(&self, node: NodeId, span: Span, edges: &mut Vec<Edge>) -> bool {
        let most = self.budget.bytes / (8 * size_of::<Edge>());
        let binarised = self.recognition.binarised();
        let is_list = binarised.node(node).is_list();
        self.recognition.each_split(node, span, |step, _, lefts, rights| {
            for right in self.items_at(rights) {
                if edges.len() > most {
                    return;
                }
                for left in self.items_at(lefts) {
                    let (seam, pair) =
                        if is_list { self.as_child(left).join(self.as_child(right)) } else { Default::default() };
                    edges.push(Edge {
                        back: Back::binary(step, left, right),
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

    #[inline]
    fn intern(&mut self, spot: Spot, node: NodeId, span: Span, seam: Seam) -> ItemId {
        let head = self.heads[spot.0 as usize];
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
        self.items.push(Item { node, span, seam, score: f32::NEG_INFINITY, back: Back::TERMINAL, next: head });
        self.heads[spot.0 as usize] = fresh;
        fresh
    }

    #[inline]
    fn improve(&mut self, id: ItemId, score: f32, back: Back) -> bool {
        let item = &mut self.items[id.0 as usize];
        let better = score > item.score;
        if better {
            (item.score, item.back) = (score, back);
        }
        better
    }

    /// Builds the items of the next span. Their scores may still wait for pairs.
    fn build_span(&mut self) {
        let binarised = self.recognition.binarised();
        let span = self.order[self.built].2;
        let first = self.items.len();
        let mut edges = std::mem::take(&mut self.edges);
        while let Some(&(spot, node, _)) = self.order.get(self.built).filter(|next| next.2 == span) {
            self.built += 1;
            if span.len() == 1 && binarised.unary_into(node).is_empty() {
                let terminal = self.intern(spot, node, span, Seam::default());
                self.improve(terminal, 0.0, Back::TERMINAL);
            }
            self.over_budget |= !self.collect_edges(node, span, &mut edges);
            if self.over_budget || !self.affords(edges.len()) {
                return;
            }
            for edge in edges.drain(..) {
                let item = self.intern(spot, node, span, edge.seam);
                match edge.pair {
                    Some(pair) => {
                        self.pairs.push(pair);
                        self.waiting.push((item, edge.back, edge.score));
                    }
                    None => drop(self.improve(item, edge.score, edge.back)),
                }
            }
        }
        self.edges = edges;
        let mut next = first;
        while next < self.items.len() {
            let child = ItemId(next as u32);
            let steps = binarised.unary_from(self.item(child).node);
            if !self.affords(steps.len()) {
                return;
            }
            for step in steps {
                if let Some(spot) = self.recognition.spot(step.result, span) {
                    let seam = self.as_child(child).seen_as(binarised, step.result);
                    let item = self.intern(spot, step.result, span, seam);
                    self.unary.push((item, Back::unary(step, child), self.weigh(step.weight)));
                }
            }
            next += 1;
        }
        if !self.lists.is_empty() {
            self.lists.clear();
        }
    }

    /// Fills levels until one has pairs to score. False when the chart is done.
    fn advance(&mut self) -> bool {
        while let Some(&(.., first)) = self.order.get(self.built) {
            while self.order.get(self.built).is_some_and(|next| next.2.len() == first.len()) {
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
            self.absorb();
        }
        false
    }

    /// Finishes the level with the scores of its pairs.
    fn absorb(&mut self) {
        for index in 0..self.waiting.len() {
            let (item, back, children) = self.waiting[index];
            self.improve(item, children + self.scores[index], back);
        }
        // Only a strict gain moves a back pointer, so unary cycles never become cycles of pointers.
        // Weights that cancel can seem to gain by rounding.
        let (mut changed, has_gains) = (true, self.recognition.binarised().weighing.has_gains);
        while std::mem::take(&mut changed) {
            for index in 0..self.unary.len() {
                let (item, back, weight) = self.unary[index];
                let is_cycle = has_gains && self.stands_on(back.left, item);
                // Steps are in the order of their children, so only a gain further back needs another pass.
                changed |=
                    !is_cycle && self.improve(item, self.item(back.left).score + weight, back) && item < back.left;
            }
        }
        self.waiting.clear();
        self.unary.clear();
        self.pairs.clear();
        self.scores.clear();
    }
}

/// Fills one more level of some charts, each with the number that its sentence has in `batch`, and
/// takes out those that are done. While they are too large together, only the largest goes on.
pub fn step<'g>(
    charts: &mut Vec<(usize, Chart<'g>)>,
    batch: &mut dyn Batch,
    batching: Batching,
) -> Result<Vec<(usize, Chart<'g>)>> {
    let (mut total, most) = (charts.iter().map(|(_, chart)| chart.bytes()).sum::<usize>(), Share::Batch.bytes());
    let first = if total > most { (0..charts.len()).max_by_key(|&index| charts[index].1.bytes()) } else { None };
    for (_, chart) in &mut charts[first.unwrap_or(0)..] {
        let before = chart.bytes();
        chart.advance();
        total = total + chart.bytes() - before;
        if first.is_some() || total > most {
            break;
        }
    }
    let mut queries: Vec<Query> = charts
        .iter_mut()
        .filter(|(_, chart)| !chart.pairs.is_empty())
        .map(|(sentence, chart)| Query { sentence: *sentence, pairs: &chart.pairs, scores: &mut chart.scores })
        .collect();
    match (batching, &mut queries[..]) {
        (_, []) => {}
        (Batching::ByNode, [Query { sentence, pairs, scores }]) => {
            for pair in pairs.chunks(1) {
                scores.extend(batch.score_pairs(*sentence, pair)?);
            }
        }
        (_, queries) => batch.score(queries)?,
    }
    charts.iter_mut().filter(|(_, chart)| !chart.pairs.is_empty()).for_each(|(_, chart)| chart.absorb());
    Ok(charts.extract_if(.., |(_, chart)| chart.built >= chart.order.len()).collect())
}

/// Fills the chart of one sentence of `batch`.
pub fn fill<'g>(mut chart: Chart<'g>, batch: &mut dyn Batch, sentence: usize) -> Result<Chart<'g>> {
    while chart.advance() {
        batch.score(&mut [Query { sentence, pairs: &chart.pairs, scores: &mut chart.scores }])?;
        chart.absorb();
    }
    Ok(chart)
}
