//! The k best analyses of a filled chart, found lazily (Huang and Chiang's third algorithm).
//!
//! Many derivations can yield one coordination tree, endlessly many with unary cycles. So unary
//! chains are collapsed, and each item keeps only analyses that differ in their signature.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use super::viterbi::{Back, Chart, Edge, Item, ItemId};
use crate::corpus::{Pair, Span};
use crate::grammar::Unary;
use crate::score::Batch;
use crate::text::StableHash;

/// With unary cycles, the chains into an item must be cut off somewhere.
const MAX_CHAINS: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Distinct {
    CoordinationTrees,
    /// For a grammar without roles, which has one coordination tree only.
    Derivations,
}

/// An item of the same span from which a chain of unary steps leads up to the one in question.
struct Rung {
    item: ItemId,
    up: Option<(usize, Unary)>,
    /// Of all steps from here up.
    weight: f32,
}

/// A terminal or a binary edge at the foot of a chain.
#[derive(Clone, Copy)]
struct Base {
    rung: usize,
    back: Back,
    /// What the edge and the chain add to the edge's children.
    own: f32,
    signature: u64,
}

struct Candidate {
    score: f32,
    base: usize,
    ranks: [usize; 2],
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then_with(|| (other.base, other.ranks).cmp(&(self.base, self.ranks)))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

#[derive(Default)]
struct Stream {
    rungs: Vec<Rung>,
    bases: Vec<Base>,
    heap: BinaryHeap<Candidate>,
    /// The last candidate taken, whose successors are queued only when another is wanted.
    taken: Option<Candidate>,
    found: Vec<(ItemId, u64)>,
    signatures: FxHashSet<u64>,
}

type ScoredEdges = Rc<Vec<(Edge, f32)>>;

pub struct KBest<'a, 'g> {
    pub chart: &'a mut Chart<'g>,
    batch: &'a mut dyn Batch,
    sentence: usize,
    distinct: Distinct,
    streams: FxHashMap<ItemId, Stream>,
    /// The scored edges of a node over a span, which its items share.
    edges: FxHashMap<(usize, Span), ScoredEdges>,
}

fn mix(numbers: &[u64]) -> u64 {
    numbers.iter().fold(StableHash::new(), |hash, &number| hash.number(number)).finish()
}

impl<'a, 'g> KBest<'a, 'g> {
    pub fn new(chart: &'a mut Chart<'g>, batch: &'a mut dyn Batch, sentence: usize, distinct: Distinct) -> Self {
        Self { chart, batch, sentence, distinct, streams: FxHashMap::default(), edges: FxHashMap::default() }
    }

    /// The analysis of `item` at `rank`, counted from 0, as a new item of the chart. Once the chart
    /// is over its budget, the answer means nothing.
    pub fn nth(&mut self, item: ItemId, rank: usize) -> Result<Option<(ItemId, u64)>> {
        if let Some(stream) =
            self.streams.get(&item).filter(|s| rank < s.found.len() || s.heap.is_empty() && s.taken.is_none())
        {
            return Ok(stream.found.get(rank).copied());
        }
        // Children have shorter spans, so nothing asks for this stream while it is out of the map.
        let mut stream = match self.streams.remove(&item) {
            Some(stream) => stream,
            None => self.open(item)?,
        };
        while stream.found.len() <= rank && self.chart.spend(2 * size_of::<Candidate>()) {
            self.queue_successors(&mut stream)?;
            let Some(candidate) = stream.heap.pop() else { break };
            self.realise(&mut stream, &candidate)?;
            stream.taken = Some(candidate);
        }
        let found = stream.found.get(rank).copied();
        self.streams.insert(item, stream);
        Ok(found)
    }

    fn queue_successors(&mut self, stream: &mut Stream) -> Result<()> {
        let Some(Candidate { base, ranks: [a, b], .. }) = stream.taken.take() else { return Ok(()) };
        // Moving left only along the first row reaches each pair of ranks once.
        for ranks in [Some([a, b + 1]), (b == 0).then_some([a + 1, 0])].into_iter().flatten() {
            if let Some([left, right]) = self.children(stream.bases[base].back, ranks)? {
                let score = self.chart.item(left.0).score + self.chart.item(right.0).score + stream.bases[base].own;
                stream.heap.push(Candidate { score, base, ranks });
            }
        }
        Ok(())
    }

    fn children(&mut self, back: Back, ranks: [usize; 2]) -> Result<Option<[(ItemId, u64); 2]>> {
        let mut children = back.children();
        let (Some(left), Some(right)) = (children.next(), children.next()) else { return Ok(None) };
        Ok(self.nth(left, ranks[0])?.zip(self.nth(right, ranks[1])?).map(Into::into))
    }

    fn realise(&mut self, stream: &mut Stream, candidate: &Candidate) -> Result<()> {
        let Base { mut rung, mut back, mut signature, .. } = stream.bases[candidate.base];
        if let Some([left, right]) = self.children(back, candidate.ranks)? {
            back = back.with_children(left.0, right.0);
            signature = match self.distinct {
                Distinct::CoordinationTrees => signature.wrapping_add(left.1).wrapping_add(right.1),
                Distinct::Derivations => mix(&[signature, left.1, right.1]),
            };
        }
        if !stream.signatures.insert(signature) {
            return Ok(());
        }
        let score = |rung: usize| candidate.score - stream.rungs[rung].weight;
        let mut item = self.chart.add_variant(stream.rungs[rung].item, score(rung), back);
        while let Some((above, step)) = stream.rungs[rung].up {
            rung = above;
            item = self.chart.add_variant(stream.rungs[rung].item, score(rung), Back::unary(&step, item));
        }
        stream.found.push((item, signature));
        Ok(())
    }

    fn rungs(&self, top: ItemId) -> Vec<Rung> {
        let (chart, binarised) = (&*self.chart, self.chart.recognition.binarised());
        let mut rungs = vec![Rung { item: top, up: None, weight: 0.0 }];
        let mut heaviest = FxHashMap::from_iter([(top, 0.0)]);
        let mut next = 0;
        while let Some(&Rung { item, weight: above, .. }) = rungs.get(next) {
            let parent = chart.item(item);
            for step in binarised.unary_into(parent.node) {
                let children =
                    chart.recognition.spot(step.child, parent.span).into_iter().flat_map(|spot| chart.items_at(spot));
                for child in
                    children.filter(|&child| chart.as_child(child).seen_as(binarised, parent.node) == parent.seam)
                {
                    let (weight, known) = (above + chart.weigh(step.weight), heaviest.entry(child).or_insert(f32::MIN));
                    // A cycle whose weights cancel can seem to gain by rounding.
                    let mut chain = std::iter::successors(Some(next), |&rung| Some(rungs[rung].up?.0));
                    let is_heavier =
                        weight > *known && (*known == f32::MIN || chain.all(|rung| rungs[rung].item != child));
                    *known = if is_heavier { weight } else { *known };
                    if is_heavier || self.distinct == Distinct::Derivations && rungs.len() < MAX_CHAINS {
                        rungs.push(Rung { item: child, up: Some((next, *step)), weight });
                    }
                }
            }
            next += 1;
        }
        rungs
    }

    fn scored_edges(&mut self, item: ItemId) -> Result<ScoredEdges> {
        let &Item { node, span, .. } = self.chart.item(item);
        if let Some(edges) = self.edges.get(&(node.index(), span)) {
            return Ok(Rc::clone(edges));
        }
        let mut edges = Vec::new();
        let is_whole = self.chart.collect_edges(node, span, &mut edges);
        debug_assert!(is_whole, "they had room when the chart was filled");
        if !self.chart.spend(edges.len() * size_of::<(Edge, f32)>()) {
            return Ok(ScoredEdges::default());
        }
        let pairs: Vec<Pair> = edges.iter().filter_map(|edge| edge.pair).collect();
        let mut scores = self.batch.score_pairs(self.sentence, &pairs)?.into_iter();
        let scored = edges.into_iter().map(|edge| {
            let score = edge.pair.and_then(|_| scores.next()).unwrap_or(0.0);
            (edge, score)
        });
        let scored = Rc::new(scored.filter(|(_, score)| *score > f32::NEG_INFINITY).collect());
        self.edges.insert((node.index(), span), Rc::clone(&scored));
        Ok(scored)
    }

    /// Two conjuncts and the key between them. Which separator links them is not in the tree.
    fn pair_signature(&self, edge: &Edge) -> u64 {
        let Some(pair) = edge.pair else { return 0 };
        let mut keys = edge.back.children().flat_map(|child| self.chart.as_child(child).outer_keys());
        let key = keys.find(|&key| key == pair.link).unwrap_or_default();
        mix(&[pair.left.bits(), key.bits(), pair.right.bits()])
    }

    fn open(&mut self, top: ItemId) -> Result<Stream> {
        let mut stream = Stream { rungs: self.rungs(top), ..Stream::default() };
        let mut candidates = Vec::new();
        for (rung, &Rung { item, weight, .. }) in stream.rungs.iter().enumerate() {
            let &Item { seam, back, span, .. } = self.chart.item(item);
            let edges = self.scored_edges(item)?;
            // A key before or after all conjuncts can be the list's key, though it links no pair.
            let keys = seam.outer_keys().filter(|_| seam.is_paired());
            let keys = keys.fold(0, |sum: u64, key| sum.wrapping_add(mix(&[key.bits(), span.bits()])));
            let binary = edges.iter().filter(|(edge, _)| edge.seam == seam).map(|(edge, pair_score)| {
                (
                    edge.back,
                    edge.weight + pair_score,
                    edge.score + pair_score,
                    keys.wrapping_add(self.pair_signature(edge)),
                )
            });
            let terminal = back.children().next().is_none().then_some((Back::TERMINAL, 0.0, 0.0, 0));
            for (back, own, score, content) in binary.chain(terminal) {
                let base = stream.bases.len();
                let signature = if self.distinct == Distinct::Derivations { base as u64 } else { content };
                stream.bases.push(Base { rung, back, own: own + weight, signature });
                candidates.push(Candidate { score: score + weight, base, ranks: [0, 0] });
            }
        }
        let tables = stream.bases.capacity() * size_of::<(Base, Candidate)>() + size_of_val(&stream.rungs[..]);
        self.chart.spend(2 * size_of::<Stream>() + tables);
        stream.heap = candidates.into();
        Ok(stream)
    }
}
