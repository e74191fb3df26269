//! The k best analyses of a filled chart, found lazily (Huang and Chiang's third algorithm).
//!
//! Many derivations can yield one coordination tree, endlessly many with unary cycles. So unary
//! chains are collapsed, and each item keeps only analyses that differ in their *signature*, a hash of
//! all that tells one tree from another.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use super::item::{BackPointer, BinaryEdge, ChartItem, ItemId};
use super::seam::Seam;
use super::viterbi::Chart;
use crate::corpus::{Pair, Span};
use crate::grammar::UnaryStep;
use crate::score::Batch;
use crate::text::StableHash;

/// With unary cycles, the chains into an item must be cut off somewhere.
const MAX_CHAINS: usize = 256;

/// What two analyses must differ in to count as two.
#[derive(Clone, Copy, PartialEq)]
pub enum Distinct {
    CoordinationTrees,
    /// For a grammar without roles, which has one coordination tree only.
    Derivations,
}

/// An item of the same span from which a chain of unary steps leads up to the one in question.
struct Rung {
    item: ItemId,
    /// The index of the rung above, and the step that leads there. The top rung has none.
    up: Option<(usize, UnaryStep)>,
    /// The sum of the weights of all steps from here up.
    weight: f32,
}

/// A terminal or a binary edge at the foot of a chain.
#[derive(Clone, Copy)]
struct ChainFoot {
    rung: usize,
    back: BackPointer,
    /// What the edge and the chain add to the edge's children.
    added_score: f32,
    signature: u64,
}

/// An analysis that may come next: a foot, and the ranks of the analyses of its two children.
struct QueuedAnalysis {
    score: f32,
    foot: usize,
    ranks: [usize; 2],
}

impl Ord for QueuedAnalysis {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then_with(|| (other.foot, other.ranks).cmp(&(self.foot, self.ranks)))
    }
}

impl PartialOrd for QueuedAnalysis {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for QueuedAnalysis {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for QueuedAnalysis {}

/// An analysis that has been added to the chart as `item`.
#[derive(Clone, Copy)]
pub struct FoundAnalysis {
    pub item: ItemId,
    signature: u64,
}

/// The analyses of one item: those found so far, best first, and all that is needed to find the next.
#[derive(Default)]
struct AnalysisStream {
    rungs: Vec<Rung>,
    feet: Vec<ChainFoot>,
    heap: BinaryHeap<QueuedAnalysis>,
    /// The last candidate taken, whose successors are queued only when another is wanted.
    taken: Option<QueuedAnalysis>,
    found: Vec<FoundAnalysis>,
    signatures: FxHashSet<u64>,
}

impl AnalysisStream {
    fn is_exhausted(&self) -> bool {
        self.heap.is_empty() && self.taken.is_none()
    }
}

/// Edges, each with the score of its pair, or 0 if it has none.
type ScoredEdges = Rc<Vec<(BinaryEdge, f32)>>;

/// Finds further analyses of the items of a filled chart, which is that of `sentence` in `batch`.
pub struct KBest<'a, 'g> {
    pub chart: &'a mut Chart<'g>,
    batch: &'a mut dyn Batch,
    sentence: usize,
    distinct: Distinct,
    streams: FxHashMap<ItemId, AnalysisStream>,
    /// The scored edges of a node over a span, which its items share.
    edges: FxHashMap<(usize, Span), ScoredEdges>,
}

fn mix(numbers: &[u64]) -> u64 {
    numbers.iter().fold(StableHash::new(), |hash, &number| hash.number(number)).finish()
}

/// A hash of the keys before or after all conjuncts of a list. Such a key can be the list's, though it links no pair.
fn outer_keys_signature(seam: Seam, span: Span) -> u64 {
    if !seam.is_paired() {
        return 0;
    }
    seam.outer_keys().fold(0, |sum, key| sum.wrapping_add(mix(&[key.bits(), span.bits()])))
}

impl<'a, 'g> KBest<'a, 'g> {
    pub fn new(chart: &'a mut Chart<'g>, batch: &'a mut dyn Batch, sentence: usize, distinct: Distinct) -> Self {
        Self { chart, batch, sentence, distinct, streams: FxHashMap::default(), edges: FxHashMap::default() }
    }

    /// The analysis of `item` at `rank`, counted from 0, as a new item of the chart. Once the chart
    /// is over its budget, the answer means nothing.
    pub fn nth(&mut self, item: ItemId, rank: usize) -> Result<Option<FoundAnalysis>> {
        if let Some(stream) = self.streams.get(&item)
            && (rank < stream.found.len() || stream.is_exhausted())
        {
            return Ok(stream.found.get(rank).copied());
        }
        // Children have shorter spans, so nothing asks for this stream while it is out of the map.
        let mut stream = match self.streams.remove(&item) {
            Some(stream) => stream,
            None => self.open(item)?,
        };
        while stream.found.len() <= rank && self.chart.charge_kbest(2 * size_of::<QueuedAnalysis>()) {
            self.queue_successors(&mut stream)?;
            let Some(candidate) = stream.heap.pop() else { break };
            self.add_to_chart(&mut stream, &candidate)?;
            stream.taken = Some(candidate);
        }
        let found = stream.found.get(rank).copied();
        self.streams.insert(item, stream);
        Ok(found)
    }

    fn queue_successors(&mut self, stream: &mut AnalysisStream) -> Result<()> {
        let Some(QueuedAnalysis { foot, ranks: [a, b], .. }) = stream.taken.take() else { return Ok(()) };
        // Moving left only along the first row reaches each pair of ranks once.
        for ranks in [Some([a, b + 1]), (b == 0).then_some([a + 1, 0])].into_iter().flatten() {
            if let Some([left, right]) = self.children(stream.feet[foot].back, ranks)? {
                let score = self.chart.item(left.item).score
                    + self.chart.item(right.item).score
                    + stream.feet[foot].added_score;
                stream.heap.push(QueuedAnalysis { score, foot, ranks });
            }
        }
        Ok(())
    }

    /// The analyses of the two children of `back` at `ranks`, if it has two and they have so many.
    fn children(&mut self, back: BackPointer, ranks: [usize; 2]) -> Result<Option<[FoundAnalysis; 2]>> {
        let mut children = back.children();
        let (Some(left), Some(right)) = (children.next(), children.next()) else { return Ok(None) };
        Ok(self.nth(left, ranks[0])?.zip(self.nth(right, ranks[1])?).map(Into::into))
    }

    /// Builds a queued analysis with its whole unary chain, unless one with its signature has been found.
    fn add_to_chart(&mut self, stream: &mut AnalysisStream, candidate: &QueuedAnalysis) -> Result<()> {
        let ChainFoot { mut rung, mut back, mut signature, .. } = stream.feet[candidate.foot];
        if let Some([left, right]) = self.children(back, candidate.ranks)? {
            back = back.with_children(left.item, right.item);
            signature = match self.distinct {
                Distinct::CoordinationTrees => signature.wrapping_add(left.signature).wrapping_add(right.signature),
                Distinct::Derivations => mix(&[signature, left.signature, right.signature]),
            };
        }
        if !stream.signatures.insert(signature) {
            return Ok(());
        }
        let score = |rung: usize| candidate.score - stream.rungs[rung].weight;
        let mut item = self.chart.add_variant(stream.rungs[rung].item, score(rung), back);
        while let Some((above, step)) = stream.rungs[rung].up {
            rung = above;
            item = self.chart.add_variant(stream.rungs[rung].item, score(rung), BackPointer::unary(&step, item));
        }
        stream.found.push(FoundAnalysis { item, signature });
        Ok(())
    }

    /// `top` and the items below it in unary chains, breadth first.
    fn rungs(&self, top: ItemId) -> Vec<Rung> {
        let chart = &*self.chart;
        let binarised = chart.recognition.binarised();
        let mut rungs = vec![Rung { item: top, up: None, weight: 0.0 }];
        let mut heaviest = FxHashMap::from_iter([(top, 0.0)]);
        let mut next = 0;
        while let Some(&Rung { item, weight: above, .. }) = rungs.get(next) {
            let parent = chart.item(item);
            for step in binarised.unary_into(parent.node) {
                let Some(spot) = chart.recognition.spot(step.child, parent.span) else { continue };
                for child in chart.items_at(spot) {
                    if chart.seam_as_child(child).seen_as(binarised, parent.node) != parent.seam {
                        continue;
                    }
                    let weight = above + chart.weigh(step.weight);
                    let known = heaviest.entry(child).or_insert(f32::MIN);
                    // A cycle whose weights cancel can seem to gain by rounding.
                    let mut chain = std::iter::successors(Some(next), |&rung| Some(rungs[rung].up?.0));
                    let is_heavier =
                        weight > *known && (*known == f32::MIN || chain.all(|rung| rungs[rung].item != child));
                    if is_heavier {
                        *known = weight;
                    }
                    if is_heavier || (self.distinct == Distinct::Derivations && rungs.len() < MAX_CHAINS) {
                        rungs.push(Rung { item: child, up: Some((next, *step)), weight });
                    }
                }
            }
            next += 1;
        }
        rungs
    }

    fn scored_edges(&mut self, item: ItemId) -> Result<ScoredEdges> {
        let &ChartItem { node, span, .. } = self.chart.item(item);
        if let Some(edges) = self.edges.get(&(node.index(), span)) {
            return Ok(Rc::clone(edges));
        }
        let mut edges = Vec::new();
        let is_whole = self.chart.collect_edges(node, span, &mut edges);
        debug_assert!(is_whole, "they had room when the chart was filled");
        if !self.chart.charge_kbest(edges.len() * size_of::<(BinaryEdge, f32)>()) {
            return Ok(ScoredEdges::default());
        }
        let pairs: Vec<Pair> = edges.iter().filter_map(|edge| edge.pair).collect();
        let mut scores = self.batch.score_pairs(self.sentence, &pairs)?.into_iter();
        let scored = edges.into_iter().map(|edge| {
            let score = if edge.pair.is_some() { scores.next().unwrap_or(0.0) } else { 0.0 };
            (edge, score)
        });
        let scored = Rc::new(scored.filter(|(_, score)| *score > f32::NEG_INFINITY).collect());
        self.edges.insert((node.index(), span), Rc::clone(&scored));
        Ok(scored)
    }

    /// A hash of an edge's two conjuncts and the key between them. Which separator links them is not in the tree.
    fn pair_signature(&self, edge: &BinaryEdge) -> u64 {
        let Some(pair) = edge.pair else { return 0 };
        let mut keys = edge.back.children().flat_map(|child| self.chart.seam_as_child(child).outer_keys());
        let key = keys.find(|&key| key == pair.link).unwrap_or_default();
        mix(&[pair.left.bits(), key.bits(), pair.right.bits()])
    }

    /// Starts the stream of `top` with the best analysis over each foot of each of its chains.
    fn open(&mut self, top: ItemId) -> Result<AnalysisStream> {
        let mut stream = AnalysisStream { rungs: self.rungs(top), ..AnalysisStream::default() };
        let mut candidates = Vec::new();
        for (rung, &Rung { item, weight, .. }) in stream.rungs.iter().enumerate() {
            let &ChartItem { seam, back, span, .. } = self.chart.item(item);
            let edges = self.scored_edges(item)?;
            let mut queue = |back, added_score: f32, score: f32, content: u64| {
                let foot = stream.feet.len();
                let signature = if self.distinct == Distinct::Derivations { foot as u64 } else { content };
                stream.feet.push(ChainFoot { rung, back, added_score: added_score + weight, signature });
                candidates.push(QueuedAnalysis { score: score + weight, foot, ranks: [0, 0] });
            };
            let keys = outer_keys_signature(seam, span);
            for (edge, pair_score) in edges.iter().filter(|(edge, _)| edge.seam == seam) {
                let content = keys.wrapping_add(self.pair_signature(edge));
                queue(edge.back, edge.weight + pair_score, edge.score + pair_score, content);
            }
            let is_terminal = back.children().next().is_none();
            if is_terminal {
                queue(BackPointer::TERMINAL, 0.0, 0.0, 0);
            }
        }
        let tables = stream.feet.capacity() * size_of::<(ChainFoot, QueuedAnalysis)>() + size_of_val(&stream.rungs[..]);
        self.chart.charge_kbest(2 * size_of::<AnalysisStream>() + tables);
        stream.heap = candidates.into();
        Ok(stream)
    }
}
