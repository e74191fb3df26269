//! The nodes and steps of a binarised grammar.

use super::production::{ProductionId, SymbolId};
use super::spec::Role;

/// The number of a node. A symbol's node has the number of its symbol, and the helpers follow.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct NodeId(pub(super) u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<SymbolId> for NodeId {
    fn from(symbol: SymbolId) -> Self {
        Self(symbol.0)
    }
}

/// What a chart can find over a span: a symbol of the grammar, or a *helper* that binarisation has added.
#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    /// A helper has no symbol.
    pub symbol: Option<SymbolId>,
    /// The helpers for prefixes of coordination rules have the role `Coordination` too, since they hold an unfinished
    /// list.
    pub role: Option<Role>,
    /// Whether the list can still grow to the left, so that its first conjunct matters.
    pub open_left: bool,
    /// Whether the list can still grow to the right, so that its last conjunct matters.
    pub open_right: bool,
    /// Whether the node can derive the empty string.
    pub nullable: bool,
}

impl Node {
    pub fn is_list(&self) -> bool {
        self.role == Some(Role::Coordination)
    }
}

/// The rule `result -> left right` of a binarised grammar.
#[derive(Clone, Copy, Debug)]
pub struct BinaryStep {
    pub left: NodeId,
    pub right: NodeId,
    pub result: NodeId,
    /// The production that this step completes. A step that builds a prefix has none.
    pub production: Option<ProductionId>,
    pub weight: f32,
}

/// The rule `result -> child` of a binarised grammar.
#[derive(Clone, Copy, Debug)]
pub struct UnaryStep {
    pub child: NodeId,
    pub result: NodeId,
    pub production: Option<ProductionId>,
    /// The operand that derives nothing, if this is the twin of a binary step.
    pub empty: Option<NodeId>,
    /// The production's weight plus the weight of the best derivation of `empty`.
    pub weight: f32,
}

/// A binary or a unary step, for analyses that treat both alike. A unary step has its child as `left`, and no `right`.
#[derive(Clone, Copy)]
pub(super) struct AnyStep {
    pub left: NodeId,
    pub right: Option<NodeId>,
    pub result: NodeId,
    pub production: Option<ProductionId>,
    pub weight: f32,
}

impl From<&BinaryStep> for AnyStep {
    fn from(&BinaryStep { left, right, result, production, weight }: &BinaryStep) -> Self {
        Self { left, right: Some(right), result, production, weight }
    }
}

impl From<&UnaryStep> for AnyStep {
    fn from(&UnaryStep { child, result, production, weight, .. }: &UnaryStep) -> Self {
        Self { left: child, right: None, result, production, weight }
    }
}

/// Steps grouped by one of their nodes.
#[derive(Debug)]
pub(super) struct StepIndex<T> {
    /// The steps of node `n` are `steps[starts[n]..starts[n + 1]]`.
    starts: Vec<u32>,
    steps: Vec<T>,
}

impl<T: Copy> StepIndex<T> {
    pub fn new(nodes: usize, steps: &[T], key: impl Fn(&T) -> NodeId) -> Self {
        let mut steps = steps.to_vec();
        steps.sort_by_key(&key);
        let mut starts = vec![0; nodes + 1];
        for step in &steps {
            starts[key(step).index() + 1] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        Self { starts, steps }
    }

    #[inline]
    pub fn of(&self, node: NodeId) -> &[T] {
        &self.steps[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}
