//! The entries of a scored chart, and the ways in which they are built.

use super::seam::Seam;
use crate::corpus::{Pair, Span};
use crate::grammar::{BinaryStep, NodeId, ProductionId, UnaryStep};

/// The index of an item in its chart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct ItemId(pub(super) u32);

impl ItemId {
    /// Stands for no item, in half the room that an `Option` would take.
    pub(super) const NONE: Self = Self(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub(super) fn get(self) -> Option<Self> {
        (self != Self::NONE).then_some(self)
    }
}

/// How an item was built. A terminal has no children, and a unary step has only the left one.
#[derive(Clone, Copy, Debug)]
pub struct BackPointer {
    pub(super) left: ItemId,
    pub(super) right: ItemId,
    /// The production that the step completes, if it completes one.
    pub production: Option<ProductionId>,
}

impl BackPointer {
    pub const TERMINAL: Self = Self { left: ItemId::NONE, right: ItemId::NONE, production: None };

    pub fn unary(step: &UnaryStep, child: ItemId) -> Self {
        Self { left: child, right: ItemId::NONE, production: step.production }
    }

    pub fn binary(step: &BinaryStep, left: ItemId, right: ItemId) -> Self {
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

    /// The only child, if the step is unary.
    pub fn unary_child(self) -> Option<ItemId> {
        if self.right == ItemId::NONE { self.left.get() } else { None }
    }
}

/// The best analysis so far of one node over one span with one seam.
#[derive(Clone, Copy, Debug)]
pub struct ChartItem {
    pub node: NodeId,
    pub span: Span,
    pub seam: Seam,
    /// Minus infinity until the item has an analysis.
    pub score: f32,
    pub back: BackPointer,
    /// The next older item of the same spot.
    pub(super) next: ItemId,
}

/// One way to build a node over a span from two items.
pub struct BinaryEdge {
    pub back: BackPointer,
    pub seam: Seam,
    /// The two conjuncts that meet at this edge, if any do.
    pub pair: Option<Pair>,
    /// The rule's weight.
    pub weight: f32,
    /// The rule's weight plus the scores of the two children. The pair's score is not in it.
    pub score: f32,
}
