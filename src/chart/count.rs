//! The number of derivations, without enumerating them.

use std::fmt;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::budget::Lease;
use super::recognition::{Recognition, RecognitionFilter};
use crate::corpus::Sentence;
use crate::grammar::{Binarised, Grammar, NodeId, UnaryStep};

/// A count of more bits is only called huge. Only rules that double empty derivations over and over get there.
const MAX_BITS: u64 = 1 << 16;

/// The memory for one spot: a count with some fifty digits, and its place in the order.
const BYTES_A_SPOT: usize = 80;

/// A number of derivations. The variants are in rising order, with `Unknown` last.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Count {
    Small(u64),
    /// Always above `u64::MAX`.
    Big(BigUint),
    /// Finite, but with more than some 19,000 digits.
    Huge,
    /// A unary or empty cycle lies on a derivation.
    Infinite,
    /// The chart is over its budget.
    Unknown,
}

impl Count {
    pub const ZERO: Self = Self::Small(0);
    pub const ONE: Self = Self::Small(1);

    fn big(&self) -> Option<BigUint> {
        match self {
            Self::Small(count) => Some((*count).into()),
            Self::Big(count) => Some(count.clone()),
            _ => None,
        }
    }

    /// Adds `a` times `b`.
    pub(super) fn add_product(&mut self, a: &Self, b: &Self) {
        if let (Self::Small(sum), Self::Small(a), Self::Small(b)) = (&mut *self, a, b)
            && let Some(total) = a.checked_mul(*b).and_then(|product| product.checked_add(*sum))
        {
            *sum = total;
        } else if let (Self::Big(sum), Self::Big(a), Self::Big(b)) = (&mut *self, a, b)
            && a.bits() + b.bits() < MAX_BITS
        {
            *sum += a * b;
        } else if *a != Self::ZERO && *b != Self::ZERO {
            *self = match (self.big(), a.big(), b.big()) {
                (Some(sum), Some(a), Some(b)) if a.bits() + b.bits() < MAX_BITS => Self::Big(sum + a * b),
                _ => [&*self, a, b, &Self::Huge].into_iter().max().cloned().unwrap_or(Self::Huge),
            };
        }
    }

    /// The base-10 logarithm, for comparing ambiguity; `None` for 0 and for no finite number.
    pub fn log10(&self) -> Option<f64> {
        match self {
            Self::Small(count @ 1..) => Some((*count as f64).log10()),
            Self::Big(count) => {
                let dropped = count.bits() - u64::from(f64::MANTISSA_DIGITS);
                let top = u64::try_from(count >> dropped).ok()?;
                Some((top as f64).log10() + dropped as f64 * 2_f64.log10())
            }
            _ => None,
        }
    }

    /// Exact up to seven digits, and rounded beyond.
    pub fn short(&self) -> String {
        match self.log10() {
            Some(log) if log >= 7.0 => format!("{:.1}e{}", 10_f64.powf(log.fract()), log.trunc()),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Small(count) => count.fmt(f),
            Self::Big(count) => count.fmt(f),
            Self::Huge => f.write_str("over 1e19000"),
            Self::Infinite => f.write_str("infinite"),
            Self::Unknown => f.write_str("unknown"),
        }
    }
}

/// Counts the derivations of sentences under one grammar.
pub struct Counter<'g> {
    grammar: &'g Grammar,
    /// The derivations of the empty string from each node that has any.
    empty: FxHashMap<NodeId, Count>,
}

impl<'g> Counter<'g> {
    pub fn new(grammar: &'g Grammar) -> Self {
        Self { grammar, empty: empty_counts(grammar.binarised()) }
    }

    pub fn count(&self, sentence: &Sentence) -> Count {
        let recognition = Recognition::new(self.grammar, sentence, RecognitionFilter::default()).trimmed();
        let lease = Lease::of(recognition.spot_count() * BYTES_A_SPOT);
        if lease.is_none() || recognition.is_cut() {
            return Count::Unknown;
        }
        let Some(goal) = recognition.goal() else { return Count::ZERO };
        self.at_each_spot(&recognition).swap_remove(goal.0 as usize)
    }

    /// The number of ways in which the operand that a unary step leaves out, if it leaves out any, derives nothing.
    pub(super) fn empty_ways(&self, step: &UnaryStep) -> &Count {
        step.empty.map_or(&Count::ONE, |empty| &self.empty[&empty])
    }

    /// The number of derivations of each spot's node over its span.
    pub(super) fn at_each_spot(&self, recognition: &Recognition) -> Vec<Count> {
        let binarised = self.grammar.binarised();
        let mut counts = vec![Count::ZERO; recognition.spot_count()];
        // For each spot, the unary steps into it whose child is not yet counted.
        let mut missing = vec![0_u32; counts.len()];
        let mut ready = Vec::new();
        for cell in recognition.by_level().chunk_by(|(.., a), (.., b)| a == b) {
            let (_, _, span) = cell[0];
            let parents = |node| {
                binarised.unary_from(node).iter().filter_map(|step| Some((step, recognition.spot(step.result, span)?)))
            };
            for &(spot, node, _) in cell {
                let is_terminal = span.len() == 1 && binarised.unary_into(node).is_empty();
                let mut sum = Count::Small(is_terminal.into());
                recognition.each_split(node, span, |_, _, left, right| {
                    sum.add_product(&counts[left.0 as usize], &counts[right.0 as usize])
                });
                counts[spot.0 as usize] = sum;
                for (_, parent) in parents(node) {
                    missing[parent.0 as usize] += 1;
                }
            }
            ready.extend(
                cell.iter().filter(|(spot, ..)| missing[spot.0 as usize] == 0).map(|&(spot, node, _)| (spot, node)),
            );
            while let Some((spot, node)) = ready.pop() {
                let count = counts[spot.0 as usize].clone();
                for (step, parent) in parents(node) {
                    counts[parent.0 as usize].add_product(&count, self.empty_ways(step));
                    missing[parent.0 as usize] -= 1;
                    if missing[parent.0 as usize] == 0 {
                        ready.push((parent, step.result));
                    }
                }
            }
            // What never became ready lies on a cycle, or above one.
            for (spot, ..) in cell.iter().filter(|(spot, ..)| missing[spot.0 as usize] > 0) {
                counts[spot.0 as usize] = Count::Infinite;
            }
        }
        counts
    }
}

/// How many derivations of the empty string each nullable node has. A node that waits on a cycle stays infinite.
fn empty_counts(binarised: &Binarised) -> FxHashMap<NodeId, Count> {
    let nullable = |node: NodeId| binarised.node(node).nullable;
    let ways = |node: NodeId| {
        let binary = binarised.binary_into(node).iter().map(|step| (step.left, Some(step.right)));
        let unary =
            binarised.unary_into(node).iter().filter(|step| step.empty.is_none()).map(|step| (step.child, None));
        binary.chain(unary).filter(|&(left, right)| nullable(left) && right.is_none_or(nullable))
    };
    let mut counts = FxHashMap::default();
    let mut users: FxHashMap<NodeId, Vec<NodeId>> = FxHashMap::default();
    let mut missing: FxHashMap<NodeId, usize> = FxHashMap::default();
    for node in binarised.ids().filter(|&node| nullable(node)) {
        counts.insert(node, Count::Infinite);
        for child in ways(node).flat_map(|(left, right)| [Some(left), right]).flatten() {
            users.entry(child).or_default().push(node);
            *missing.entry(node).or_default() += 1;
        }
    }
    let mut ready: Vec<NodeId> = counts.keys().copied().filter(|node| !missing.contains_key(node)).collect();
    while let Some(node) = ready.pop() {
        let mut sum = Count::Small(binarised.has_empty_production(node).into());
        for (left, right) in ways(node) {
            sum.add_product(&counts[&left], right.map_or(&Count::ONE, |right| &counts[&right]));
        }
        counts.insert(node, sum);
        for user in users.remove(&node).unwrap_or_default() {
            if let Some(uncounted) = missing.get_mut(&user) {
                *uncounted -= 1;
                if *uncounted == 0 {
                    ready.push(user);
                }
            }
        }
    }
    counts
}
