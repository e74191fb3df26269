//! The binarised grammar that the chart runs on. Its helper nodes never reach the user.
//!
//! `A -> X Y Z` becomes `[X Y] -> X Y` and `A -> [X Y] Z`, with prefixes shared between rules.
//! No step derives the empty string: a step with an operand that can be empty gets a unary twin.

use rustc_hash::FxHashMap;

use super::cycles;
use super::production::{Production, ProductionId, SymbolId};
use super::spec::Role;
use super::step::{BinaryStep, Node, NodeId, StepIndex, UnaryStep};

#[derive(Debug)]
pub struct Binarised {
    nodes: Vec<Node>,
    goal: NodeId,
    binary_by_left: StepIndex<BinaryStep>,
    binary_by_result: StepIndex<BinaryStep>,
    unary_by_child: StepIndex<UnaryStep>,
    unary_by_result: StepIndex<UnaryStep>,
    /// The nodes with an empty production.
    empty_productions: Vec<NodeId>,
    has_unpaired_conjuncts: bool,
    kinds: ListKinds,
    pub weighing: WeightSummary,
    has_conjuncts_in_links: bool,
}

/// What the weights of the rules mean for a search.
#[derive(Debug)]
pub struct WeightSummary {
    pub is_weighted: bool,
    /// Whether any weight is positive.
    pub has_gains: bool,
    /// The most that rules can add to a tree for each span of a key or separator, if they add nothing else.
    pub gain_per_link: Option<f32>,
    /// A production that is part of a cycle of positive weight, in which case no tree is the best.
    pub gaining_cycle: Option<ProductionId>,
}

/// A list or a part of one, without its spans.
#[derive(Clone, Copy, PartialEq, Default)]
struct ListShape {
    /// Counted up to 2.
    conjuncts: u8,
    link_before: bool,
    link_after: bool,
    has_key: bool,
    starts_with_conjunct: bool,
    ends_with_conjunct: bool,
}

#[derive(Debug, Default)]
struct ListKinds {
    /// Finished, with one conjunct.
    single: bool,
    /// With two conjuncts and nothing to link them.
    unlinked: bool,
    /// With two conjuncts and no key, so far.
    keyless: bool,
    /// Finished, with something before its first conjunct or after its last.
    fringed: bool,
}

#[derive(Default)]
struct Binariser {
    nodes: Vec<Node>,
    binary: Vec<BinaryStep>,
    unary: Vec<UnaryStep>,
    closed: FxHashMap<SymbolId, NodeId>,
    prefixes: FxHashMap<(NodeId, NodeId, bool), NodeId>,
}

impl Binariser {
    fn helper(&mut self, in_list: bool) -> NodeId {
        self.nodes.push(Node { role: in_list.then_some(Role::Coordination), ..Node::default() });
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Outside a coordination rule, a list is finished and only its best analysis matters.
    fn operand(&mut self, symbol: SymbolId, in_list: bool) -> NodeId {
        if in_list || !self.nodes[symbol.index()].is_list() {
            return symbol.into();
        }
        if let Some(&closed) = self.closed.get(&symbol) {
            return closed;
        }
        let result = self.helper(false);
        self.unary.push(UnaryStep { child: symbol.into(), result, production: None, empty: None, weight: 0.0 });
        self.closed.insert(symbol, result);
        result
    }

    fn add(&mut self, id: ProductionId, Production { lhs, rhs, weight, .. }: &Production) {
        let in_list = self.nodes[lhs.index()].is_list();
        let (result, production, weight) = ((*lhs).into(), Some(id), weight.value());
        let operands: Vec<NodeId> = rhs.iter().map(|&symbol| self.operand(symbol, in_list)).collect();
        match operands[..] {
            [] => {}
            [child] => self.unary.push(UnaryStep { child, result, production, empty: None, weight }),
            [mut left, ref middle @ .., last] => {
                for &right in middle {
                    left = self.prefixes.get(&(left, right, in_list)).copied().unwrap_or_else(|| {
                        let result = self.helper(in_list);
                        self.binary.push(BinaryStep { left, right, result, production: None, weight: 0.0 });
                        self.prefixes.insert((left, right, in_list), result);
                        result
                    });
                }
                self.binary.push(BinaryStep { left, right: last, result, production, weight });
            }
        }
    }

    fn remove_empties(&mut self, empty_productions: &[NodeId], empty_weights: &[f32]) {
        if empty_productions.is_empty() {
            return;
        }
        let count = self.nodes.len();
        let by_left = StepIndex::new(count, &self.binary, |step| step.left);
        let by_right = StepIndex::new(count, &self.binary, |step| step.right);
        let by_child = StepIndex::new(count, &self.unary, |step| step.child);
        let mut agenda = empty_productions.to_vec();
        while let Some(node) = agenda.pop() {
            if !std::mem::replace(&mut self.nodes[node.index()].nullable, true) {
                let both = |step: &&BinaryStep| {
                    self.nodes[step.left.index()].nullable && self.nodes[step.right.index()].nullable
                };
                agenda.extend(by_left.of(node).iter().chain(by_right.of(node)).filter(both).map(|step| step.result));
                agenda.extend(by_child.of(node).iter().map(|step| step.result));
            }
        }
        for &BinaryStep { left, right, result, production, weight } in &self.binary {
            for (child, empty) in [(left, right), (right, left)] {
                if self.nodes[empty.index()].nullable {
                    self.unary.push(UnaryStep {
                        child,
                        result,
                        production,
                        empty: Some(empty),
                        weight: weight + empty_weights[empty.index()],
                    });
                }
            }
        }
    }

    /// The steps that build lists, as (left, right, result); a unary step has no right.
    fn list_steps(&self) -> Vec<(NodeId, Option<NodeId>, NodeId)> {
        let binary = self.binary.iter().map(|step| (step.left, Some(step.right), step.result));
        let unary = self.unary.iter().map(|step| (step.child, None, step.result));
        binary.chain(unary).filter(|(.., result)| self.nodes[result.index()].is_list()).collect()
    }

    fn mark_open_sides(&mut self) {
        let steps = self.list_steps();
        let nodes = &mut self.nodes;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &(left, right, result) in &steps {
                let Node { open_left, open_right, .. } = nodes[result.index()];
                let matters = |node: NodeId| nodes[node.index()].role.is_some();
                let sides = [
                    (Some(left), open_left, open_right || right.is_some_and(matters)),
                    (right, open_left || matters(left), open_right),
                ];
                for (operand, open_left, open_right) in sides {
                    let Some(node) = operand.map(|operand| &mut nodes[operand.index()]) else { continue };
                    changed |= open_left && !node.open_left || open_right && !node.open_right;
                    node.open_left |= open_left;
                    node.open_right |= open_right;
                }
            }
        }
    }

    /// The kinds of list that the rules allow.
    fn list_kinds(&self) -> ListKinds {
        let steps = self.list_steps();
        let plain = ListShape::default();
        let link = ListShape { link_before: true, link_after: true, ..plain };
        let own = |node: &Node| match node.role {
            Some(Role::Coordination) => vec![],
            Some(Role::Conjunct) => {
                vec![ListShape { conjuncts: 1, starts_with_conjunct: true, ends_with_conjunct: true, ..plain }]
            }
            Some(Role::Key) => vec![ListShape { has_key: true, ..link }],
            Some(Role::Separator) => vec![link],
            None => vec![plain],
        };
        let mut shapes: Vec<Vec<ListShape>> = self.nodes.iter().map(own).collect();
        let (mut changed, mut kinds) = (!self.closed.is_empty(), ListKinds::default());
        while std::mem::take(&mut changed) {
            for &(left, right, result) in &steps {
                let rights = right.map_or_else(|| vec![plain], |right| shapes[right.index()].clone());
                for (a, b) in shapes[left.index()].clone().into_iter().flat_map(|a| rights.iter().map(move |&b| (a, b)))
                {
                    let joined = ListShape {
                        conjuncts: (a.conjuncts + b.conjuncts).min(2),
                        link_before: a.link_before || a.conjuncts == 0 && b.link_before,
                        link_after: b.link_after || b.conjuncts == 0 && a.link_after,
                        has_key: a.has_key || b.has_key,
                        starts_with_conjunct: a.starts_with_conjunct,
                        ends_with_conjunct: if right.is_some() { b } else { a }.ends_with_conjunct,
                    };
                    kinds.unlinked |= a.conjuncts > 0 && b.conjuncts > 0 && !a.link_after && !b.link_before;
                    kinds.keyless |= joined.conjuncts == 2 && !joined.has_key;
                    let is_finished =
                        self.nodes[result.index()].symbol.is_some_and(|list| self.closed.contains_key(&list));
                    kinds.single |= is_finished && joined.conjuncts == 1;
                    kinds.fringed |= is_finished && !(joined.starts_with_conjunct && joined.ends_with_conjunct);
                    if !shapes[result.index()].contains(&joined) {
                        shapes[result.index()].push(joined);
                        changed = true;
                    }
                }
            }
        }
        kinds
    }

    fn gain_per_link(&self, productions: &[Production]) -> Option<f32> {
        let role = |symbol: &SymbolId| Some(self.nodes[symbol.index()]).filter(|node| !node.nullable)?.role;
        let uses = |Production { lhs, rhs, .. }: &Production| match role(lhs) {
            Some(Role::Key | Role::Separator) => Some(1.0),
            _ if rhs.iter().any(|symbol| matches!(role(symbol), Some(Role::Key | Role::Separator))) => Some(1.0),
            Some(Role::Conjunct) => Some(2.0),
            _ => None,
        };
        let gaining = productions.iter().filter(|production| production.weight.value() > 0.0);
        gaining.map(|production| Some(uses(production)? * production.weight.value())).sum()
    }

    /// Whether a conjunct symbol is used where it is no conjunct of a list.
    fn has_loose_conjuncts(&self, goal: NodeId) -> bool {
        let binary = self.binary.iter().flat_map(|step| [(step.left, step.result), (step.right, step.result)]);
        let mut uses = binary.chain(self.unary.iter().map(|step| (step.child, step.result)));
        let is_conjunct = |node: NodeId| self.nodes[node.index()].role == Some(Role::Conjunct);
        is_conjunct(goal) || uses.any(|(child, parent)| is_conjunct(child) && !self.nodes[parent.index()].is_list())
    }
}

impl Binarised {
    pub(super) fn build(roles: &[Option<Role>], productions: &[Production], start: SymbolId) -> Self {
        let symbols = roles.iter().zip((0..).map(SymbolId));
        let nodes = symbols.map(|(&role, symbol)| Node { symbol: Some(symbol), role, ..Node::default() }).collect();
        let mut binariser = Binariser { nodes, ..Binariser::default() };
        let goal = binariser.operand(start, false);
        for (production, id) in productions.iter().zip((0..).map(ProductionId)) {
            binariser.add(id, production);
        }
        let empty_productions: Vec<NodeId> =
            productions.iter().filter(|p| p.rhs.is_empty()).map(|p| p.lhs.into()).collect();
        let (empty_weights, empty_cycle) =
            cycles::empty_weights(binariser.nodes.len(), productions, &binariser.binary, &binariser.unary);
        binariser.remove_empties(&empty_productions, &empty_weights);
        let weighing = WeightSummary {
            is_weighted: productions.iter().any(|production| production.weight.value() != 0.0),
            has_gains: productions.iter().any(|production| production.weight.value() > 0.0),
            gain_per_link: binariser.gain_per_link(productions),
            gaining_cycle: empty_cycle.or_else(|| cycles::gaining_cycle(binariser.nodes.len(), &binariser.unary)),
        };
        binariser.mark_open_sides();
        let kinds = binariser.list_kinds();
        let count = binariser.nodes.len();
        let mut binarised = Self {
            goal,
            has_conjuncts_in_links: false,
            has_unpaired_conjuncts: kinds.single || binariser.has_loose_conjuncts(goal),
            kinds,
            weighing,
            binary_by_left: StepIndex::new(count, &binariser.binary, |step| step.left),
            binary_by_result: StepIndex::new(count, &binariser.binary, |step| step.result),
            unary_by_child: StepIndex::new(count, &binariser.unary, |step| step.child),
            unary_by_result: StepIndex::new(count, &binariser.unary, |step| step.result),
            nodes: binariser.nodes,
            empty_productions,
        };
        binarised.has_conjuncts_in_links = binarised.links_reach_conjuncts();
        binarised
    }

    fn links_reach_conjuncts(&self) -> bool {
        let is_link = |&node: &NodeId| matches!(self.node(node).role, Some(Role::Key | Role::Separator));
        let reached = self.below(&self.ids().filter(is_link).collect::<Vec<_>>(), &[]);
        self.ids().any(|node| reached[node.index()] && self.node(node).role == Some(Role::Conjunct))
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    /// What a whole sentence must be.
    pub fn goal(&self) -> NodeId {
        self.goal
    }

    #[inline]
    pub fn binary_from(&self, left: NodeId) -> &[BinaryStep] {
        self.binary_by_left.of(left)
    }

    #[inline]
    pub fn binary_into(&self, result: NodeId) -> &[BinaryStep] {
        self.binary_by_result.of(result)
    }

    #[inline]
    pub fn unary_from(&self, child: NodeId) -> &[UnaryStep] {
        self.unary_by_child.of(child)
    }

    #[inline]
    pub fn unary_into(&self, result: NodeId) -> &[UnaryStep] {
        self.unary_by_result.of(result)
    }

    pub fn has_empty_production(&self, node: NodeId) -> bool {
        self.empty_productions.binary_search(&node).is_ok()
    }

    /// Whether a conjunct symbol can be in no pair. If not, a span in no pair is no conjunct.
    pub fn has_unpaired_conjuncts(&self) -> bool {
        self.has_unpaired_conjuncts
    }

    /// Whether every finished list runs from its first conjunct to its last, and each conjunct is in one.
    pub fn has_tight_lists(&self) -> bool {
        !self.kinds.fringed && !self.has_unpaired_conjuncts
    }

    /// The helper nodes that stand for a finished list.
    pub fn finished_lists(&self) -> impl Iterator<Item = NodeId> + '_ {
        let is_helper = |&node: &NodeId| self.node(node).symbol.is_none() && !self.node(node).is_list();
        self.ids()
            .filter(is_helper)
            .filter(|&node| self.unary_into(node).iter().any(|step| self.node(step.child).is_list()))
    }

    /// For each node, whether it can stand under one of `tops`, short of going into those that are `closed`.
    pub fn below(&self, tops: &[NodeId], closed: &[bool]) -> Vec<bool> {
        let (mut stack, mut reached) = (tops.to_vec(), vec![false; self.len()]);
        while let Some(node) = stack.pop() {
            let binary = self.binary_into(node).iter().flat_map(|step| [step.left, step.right]);
            let children = binary.chain(self.unary_into(node).iter().map(|step| step.child));
            let new = children.filter(|child| !std::mem::replace(&mut reached[child.index()], true));
            stack.extend(new.filter(|child| closed.get(child.index()) != Some(&true)));
        }
        reached
    }

    /// Whether two conjuncts can have neither key nor separator between them.
    pub fn has_unlinked_pairs(&self) -> bool {
        self.kinds.unlinked
    }

    /// Whether a sentence without a key can have a pair of conjuncts.
    pub fn has_keyless_pairs(&self) -> bool {
        self.kinds.keyless
    }

    /// Whether a key or a separator can hold a conjunct. If not, links are found without lists.
    pub fn has_conjuncts_in_links(&self) -> bool {
        self.has_conjuncts_in_links
    }
}
