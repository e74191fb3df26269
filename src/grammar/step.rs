//! The nodes and steps of a binarised grammar.

use super::production::{ProductionId, SymbolId};
use super::spec::Role;

/// A symbol, under its own number, or a helper.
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

#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    pub symbol: Option<SymbolId>,
    /// `Coordination` also for the prefixes of coordination rules: all that holds an open list.
    pub role: Option<Role>,
    /// Whether the list can still grow to the left, so that its first conjunct matters.
    pub open_left: bool,
    pub open_right: bool,
    pub nullable: bool,
}

impl Node {
    pub fn is_list(&self) -> bool {
        self.role == Some(Role::Coordination)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct BinaryStep {
    pub left: NodeId,
    pub right: NodeId,
    pub result: NodeId,
    /// Set on the step that completes a production.
    pub production: Option<ProductionId>,
    pub weight: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct UnaryStep {
    pub child: NodeId,
    pub result: NodeId,
    pub production: Option<ProductionId>,
    /// The operand that derives nothing, if this is the twin of a binary step.
    pub empty: Option<NodeId>,
    /// With that of the best derivation of `empty`.
    pub weight: f32,
}

/// Steps grouped by one of their nodes.
#[derive(Debug)]
pub(super) struct StepIndex<T> {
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
