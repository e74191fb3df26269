//! Which nodes span which tokens, without scores.
//!
//! A row holds all the ends of one node from one start, so one machine word does the work of
//! up to 63 chart cells. Starts are taken from right to left: a right operand is always finished.

use super::budget::{Lease, MemoryShare};
use super::cost::{TooCostly, costliest_rule};
use super::span_set::{self, SpanSet, has, positions, positions_in};
use crate::corpus::{MAX_TOKENS, Sentence, Span};
use crate::grammar::{Binarised, BinaryStep, Grammar, NodeId, Role, Rule};

const MAX_WORDS: usize = MAX_TOKENS / 64 + 1;

/// The rows between two looks at the budget.
const ROWS_AT_A_TIME: usize = 512;

/// Room is reserved for at most this many rows from each start.
const EXPECTED_ROWS_PER_START: usize = 12;

/// A grammar with up to this many nodes uses most of them, and is quicker for having all their slots from the start.
const SMALL_GRAMMAR_NODES: usize = 256;

/// Limits what a recognition may build. The default allows everything.
#[derive(Default, Clone, Copy)]
pub struct RecognitionFilter<'a> {
    /// The spans to which symbols with the conjunct role are confined.
    pub conjuncts: Option<&'a SpanSet>,
    /// The spans to which every symbol of the grammar is confined.
    pub symbols: Option<&'a SpanSet>,
    /// For each node, whether no step is to build it.
    pub blocked: &'a [bool],
}

/// Appends the nodes that span the leaf at a position.
type LeafSource<'a> = &'a dyn Fn(usize, &mut Vec<NodeId>);

/// One node from one start. The positions at which it can end are bits in `Recognition::ends`.
#[derive(Clone, Copy)]
struct EndsRow {
    node: NodeId,
    start: u32,
    /// The number of this row's first spot.
    first_spot: u32,
}

/// One node over one span, numbered densely so that others can attach values.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Spot(pub u32);

/// A spot with the node and the span that it stands for.
pub type SpottedNode = (Spot, NodeId, Span);

/// All spans that each node of a binarised grammar derives in one sentence.
///
/// A *row* is one node from one start. It is found through `slots`, in which each node has a *column* with one slot
/// for each start.
pub struct Recognition<'g> {
    binarised: &'g Binarised,
    length: usize,
    /// The machine words in each row of bits. Generic functions know it as `W`.
    words: usize,
    /// For each node, where its column begins in `slots`. Nodes without one share the first, which stays empty.
    columns: Vec<u32>,
    /// For each start of a column, the row's index plus one, or 0 if there is no such row.
    slots: Vec<u32>,
    /// Sorted by falling start.
    rows: Vec<EndsRow>,
    /// For each row, the positions at which it ends.
    ends: Vec<u64>,
    /// For each node, the starts at which it has a row.
    starts: Vec<u64>,
    spots: usize,
    /// Whether rows are missing, because the budget had no room for them.
    is_cut: bool,
    lease: Lease,
}

/// Rows with ends that their users have not seen yet.
#[derive(Default)]
struct RowAgenda {
    /// For each row, the ends that it has gained since it was last popped.
    fresh: Vec<u64>,
    stack: Vec<u32>,
}

impl RowAgenda {
    /// Adds `bits` to a row of `all`, and marks the new ones as fresh. With `queue`, a row that gains its first fresh
    /// bits goes on the stack.
    #[inline(always)]
    fn merge<const W: usize>(&mut self, all: &mut [u64], row: usize, bits: [u64; W], queue: bool) {
        let known = &mut all[row * W..][..W];
        let fresh = &mut self.fresh[row * W..][..W];
        let mut waiting = 0;
        let mut gained = 0;
        for word in 0..W {
            let new = bits[word] & !known[word];
            waiting |= fresh[word];
            gained |= new;
            known[word] |= new;
            fresh[word] |= new;
        }
        if queue && waiting == 0 && gained != 0 {
            self.stack.push(row as u32);
        }
    }

    #[inline(always)]
    fn pop<const W: usize>(&mut self) -> Option<(usize, [u64; W])> {
        let row = self.stack.pop()? as usize;
        Some((row, std::array::from_fn(|word| std::mem::take(&mut self.fresh[row * W + word]))))
    }
}

#[inline(always)]
fn load<const W: usize>(bits: &[u64], row: usize) -> [u64; W] {
    let row = &bits[row * W..][..W];
    std::array::from_fn(|word| row[word])
}

impl<'g> Recognition<'g> {
    /// The sentence must be within the length limit.
    pub fn new(grammar: &'g Grammar, sentence: &Sentence, filter: RecognitionFilter) -> Self {
        let terminals =
            |token, leaves: &mut Vec<NodeId>| leaves.extend(grammar.terminals(sentence, token).map(NodeId::from));
        Self::from_leaves(grammar.binarised(), sentence.len(), &terminals, filter)
    }

    /// Recognises a string of `length` leaves, which need not be tokens.
    pub fn from_leaves(binarised: &'g Binarised, length: usize, leaves: LeafSource, filter: RecognitionFilter) -> Self {
        let words = match span_set::row_words(length) {
            words @ (1 | 2) => words,
            _ => MAX_WORDS,
        };
        let expected_rows = length * binarised.len().min(EXPECTED_ROWS_PER_START);
        let ready = if binarised.len() <= SMALL_GRAMMAR_NODES { binarised.len() } else { 0 };
        let mut columns = vec![0; binarised.len()];
        for (column, number) in columns[..ready].iter_mut().zip(1..) {
            *column = number * (length as u32 + 1);
        }
        let mut recognition = Self {
            binarised,
            length,
            words,
            columns,
            slots: vec![0; (ready + 1) * (length + 1)],
            rows: Vec::with_capacity(expected_rows),
            ends: Vec::with_capacity(expected_rows * words),
            starts: vec![0; binarised.len() * words],
            spots: 0,
            is_cut: false,
            lease: Lease::default(),
        };
        match words {
            1 => recognition.fill::<1>(leaves, filter),
            2 => recognition.fill::<2>(leaves, filter),
            _ => recognition.fill::<MAX_WORDS>(leaves, filter),
        }
        recognition.number_spots();
        recognition.lease.set(recognition.bytes());
        recognition
    }

    /// The memory that it holds, with the two more copies of the ends that trimming needs.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.columns[..])
            + size_of_val(&self.slots[..])
            + size_of_val(&self.rows[..])
            + size_of_val(&self.starts[..])
            + 3 * size_of_val(&self.ends[..])
    }

    /// Books the memory so far, and says whether there is room for more rows.
    #[cold]
    fn check_budget(&mut self) -> bool {
        self.is_cut |= self.bytes() > MemoryShare::Recognition.bytes();
        self.lease.set(self.bytes());
        !self.is_cut
    }

    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Fails if it is cut, and so cannot tell what the grammar derives.
    pub fn uncut(self, grammar: &Grammar, sentence: &Sentence) -> Result<Self, TooCostly> {
        if self.is_cut { Err(TooCostly::new(sentence, self.costliest_rule(grammar))) } else { Ok(self) }
    }

    pub(super) fn costliest_rule<'a>(&self, grammar: &'a Grammar) -> &'a Rule {
        costliest_rule(grammar, self.all().map(|(node, _)| node))
    }

    fn fill<const W: usize>(&mut self, leaves: LeafSource, filter: RecognitionFilter) {
        let binarised = self.binarised;
        let mut agenda = RowAgenda { fresh: Vec::with_capacity(self.ends.capacity()), stack: Vec::new() };
        let mut leaf_nodes = Vec::new();
        let is_free = |node: NodeId| filter.blocked.get(node.index()) != Some(&true);
        for start in (0..self.length).rev() {
            let mask = |allowed: Option<&SpanSet>| -> [u64; W] {
                std::array::from_fn(|word| allowed.map_or(!0, |set| set.row(start).get(word).copied().unwrap_or(0)))
            };
            let symbols = mask(filter.symbols);
            let conjuncts = mask(filter.conjuncts);
            let add = |this: &mut Self, agenda: &mut RowAgenda, node: NodeId, mut bits: [u64; W]| {
                let info = binarised.node(node);
                if info.symbol.is_some() {
                    let is_conjunct = info.role == Some(Role::Conjunct);
                    for word in 0..W {
                        bits[word] &= symbols[word] & if is_conjunct { conjuncts[word] } else { !0 };
                    }
                }
                if bits == [0; W] {
                    return;
                }
                if let Some(row) = this.row(node, start).or_else(|| this.add_row::<W>(agenda, node, start)) {
                    agenda.merge(&mut this.ends, row, bits, true);
                }
            };
            let mut token = [0; W];
            span_set::set(&mut token, start + 1);
            leaves(start, &mut leaf_nodes);
            for leaf in leaf_nodes.drain(..) {
                add(self, &mut agenda, leaf, token);
            }
            while let Some((row, fresh)) = agenda.pop::<W>() {
                let node = self.rows[row].node;
                for step in binarised.binary_from(node) {
                    let mut reached = [0; W];
                    self.each_right_row::<W>(step.right, fresh, |_, right| {
                        let ends = load::<W>(&self.ends, right);
                        for word in 0..W {
                            reached[word] |= ends[word];
                        }
                    });
                    if reached != [0; W] && is_free(step.result) {
                        add(self, &mut agenda, step.result, reached);
                    }
                }
                for step in binarised.unary_from(node).iter().filter(|step| is_free(step.result)) {
                    add(self, &mut agenda, step.result, fresh);
                }
            }
        }
    }

    /// Adds an empty row and returns its index, unless the budget has no room for it.
    #[inline(always)]
    fn add_row<const W: usize>(&mut self, agenda: &mut RowAgenda, node: NodeId, start: usize) -> Option<usize> {
        let row = self.rows.len();
        let is_check_due = row % ROWS_AT_A_TIME == ROWS_AT_A_TIME - 1;
        if is_check_due && !self.check_budget() {
            return None;
        }
        let column = &mut self.columns[node.index()];
        if *column == 0 {
            *column = self.slots.len() as u32;
            self.slots.resize(self.slots.len() + self.length + 1, 0);
        }
        self.rows.push(EndsRow { node, start: start as u32, first_spot: 0 });
        self.ends.extend([0; W]);
        agenda.fresh.extend([0; W]);
        span_set::set(&mut self.starts[node.index() * W..], start);
        self.slots[*column as usize + start] = row as u32 + 1;
        Some(row)
    }

    /// Visits the start and the index of each row of `right` that starts at one of `middles`.
    #[inline(always)]
    fn each_right_row<const W: usize>(&self, right: NodeId, middles: [u64; W], mut visit: impl FnMut(usize, usize)) {
        let starts = load::<W>(&self.starts, right.index());
        for word in 0..W {
            for middle in positions_in(word, middles[word] & starts[word]) {
                visit(middle, self.slot(right, middle) - 1);
            }
        }
    }

    /// Keeps only what is part of a derivation of the whole sentence.
    pub fn trimmed(mut self) -> Self {
        if self.is_cut {
            return self;
        }
        self.ends = match self.words {
            1 => self.useful_ends::<1>(),
            2 => self.useful_ends::<2>(),
            _ => self.useful_ends::<MAX_WORDS>(),
        };
        self.number_spots();
        self
    }

    /// For each row, the ends at which it is part of a derivation of the whole sentence.
    fn useful_ends<const W: usize>(&self) -> Vec<u64> {
        let mut useful = vec![0; self.ends.len()];
        if !self.is_complete() {
            return useful;
        }
        let Some(goal) = self.row(self.binarised.goal(), 0) else { return useful };
        let mut agenda = RowAgenda { fresh: vec![0; self.ends.len()], stack: Vec::new() };
        let mut whole = [0; W];
        span_set::set(&mut whole, self.length);
        agenda.merge(&mut useful, goal, whole, false);
        let mut last = self.rows.len();
        for start in 0..self.length {
            let first = last - self.rows[..last].iter().rev().take_while(|row| row.start as usize == start).count();
            let waiting = (first..last).filter(|&row| load::<W>(&agenda.fresh, row) != [0; W]);
            agenda.stack.extend(waiting.map(|row| row as u32));
            last = first;
            while let Some((row, wanted)) = agenda.pop::<W>() {
                let node = self.rows[row].node;
                let common =
                    |row: usize| -> [u64; W] { std::array::from_fn(|word| self.ends[row * W + word] & wanted[word]) };
                for step in self.binarised.unary_into(node) {
                    if let Some(child) = self.row(step.child, start) {
                        agenda.merge(&mut useful, child, common(child), true);
                    }
                }
                for step in self.binarised.binary_into(node) {
                    let Some(left) = self.row(step.left, start) else { continue };
                    let mut middles = [0; W];
                    self.each_right_row::<W>(step.right, load(&self.ends, left), |middle, right| {
                        if common(right) != [0; W] {
                            span_set::set(&mut middles, middle);
                            agenda.merge(&mut useful, right, common(right), false);
                        }
                    });
                    agenda.merge(&mut useful, left, middles, true);
                }
            }
        }
        useful
    }

    fn number_spots(&mut self) {
        self.spots = 0;
        for (row, ends) in self.rows.iter_mut().zip(self.ends.chunks(self.words)) {
            row.first_spot = self.spots as u32;
            self.spots += ends.iter().map(|word| word.count_ones() as usize).sum::<usize>();
        }
    }

    #[inline(always)]
    fn slot(&self, node: NodeId, start: usize) -> usize {
        self.slots[self.columns[node.index()] as usize + start] as usize
    }

    #[inline]
    fn row(&self, node: NodeId, start: usize) -> Option<usize> {
        self.slot(node, start).checked_sub(1)
    }

    #[inline]
    fn bits(&self, row: usize) -> &[u64] {
        &self.ends[row * self.words..][..self.words]
    }

    #[inline]
    fn spot_in(&self, row: usize, end: usize) -> Option<Spot> {
        let bits = self.bits(row);
        has(bits, end).then(|| Spot(self.rows[row].first_spot + span_set::rank(bits, end) as u32))
    }

    pub fn binarised(&self) -> &'g Binarised {
        self.binarised
    }

    pub fn length(&self) -> usize {
        self.length
    }

    pub fn spot_count(&self) -> usize {
        self.spots
    }

    #[inline]
    pub fn spot(&self, node: NodeId, span: Span) -> Option<Spot> {
        self.spot_in(self.row(node, span.start())?, span.end())
    }

    /// The start symbol over the whole sentence.
    pub fn goal(&self) -> Option<Spot> {
        self.spot(self.binarised.goal(), Span::new(0, self.length))
    }

    /// Whether the start symbol derives the whole sentence.
    pub fn is_complete(&self) -> bool {
        self.goal().is_some()
    }

    /// Where `node` can end if it starts at `start`.
    pub fn ends(&self, node: NodeId, start: usize) -> impl Iterator<Item = usize> + '_ {
        self.row(node, start).into_iter().flat_map(|row| positions(self.bits(row)))
    }

    /// Where `node` can start.
    pub fn starts(&self, node: NodeId) -> impl Iterator<Item = usize> + '_ {
        positions(&self.starts[node.index() * self.words..][..self.words])
    }

    /// Every node with each of its spans, in the order of their spots.
    pub fn all(&self) -> impl Iterator<Item = (NodeId, Span)> + '_ {
        self.all_of(|_| true)
    }

    pub fn all_of<'a>(&'a self, wanted: impl Fn(NodeId) -> bool + 'a) -> impl Iterator<Item = (NodeId, Span)> + 'a {
        let rows = self.rows.iter().enumerate().filter(move |(_, row)| wanted(row.node));
        rows.flat_map(|(index, row)| {
            positions(self.bits(index)).map(|end| (row.node, Span::new(row.start as usize, end)))
        })
    }

    /// Every spot, from short spans to long. The spots of one span are next to each other.
    pub fn by_level(&self) -> Vec<SpottedNode> {
        // This is a counting sort: `next` says where the next span of each length goes.
        // Over nested iterators, `for_each` compiles to tighter loops than `for`.
        let mut next = vec![0; self.length + 2];
        self.all().for_each(|(_, span)| next[span.len() + 1] += 1);
        for level in 0..=self.length {
            next[level + 1] += next[level];
        }
        let mut sorted = vec![(Spot(0), self.binarised.goal(), Span::EMPTY); self.spots];
        self.all().enumerate().for_each(|(spot, (node, span))| {
            sorted[next[span.len()]] = (Spot(spot as u32), node, span);
            next[span.len()] += 1;
        });
        sorted
    }

    /// Visits each way in which a binary step builds `node` over `span`: the split and both operands.
    #[inline]
    pub fn each_split(&self, node: NodeId, span: Span, mut visit: impl FnMut(&'g BinaryStep, usize, Spot, Spot)) {
        for step in self.binarised.binary_into(node) {
            let Some(left) = self.row(step.left, span.start()) else { continue };
            let starts = &self.starts[step.right.index() * self.words..][..self.words];
            for (word, (&ends, &starts)) in self.bits(left).iter().zip(starts).enumerate() {
                for middle in positions_in(word, ends & starts).take_while(|&middle| middle < span.end()) {
                    if let Some(right) = self.spot(step.right, Span::new(middle, span.end())) {
                        let left = self.rows[left].first_spot + span_set::rank(self.bits(left), middle) as u32;
                        visit(step, middle, Spot(left), right);
                    }
                }
            }
        }
    }
}
