//! The binarised grammar that the chart runs on. Its helper nodes never reach the user.
//!
//! `A -> X Y Z` becomes `[X Y] -> X Y` and `A -> [X Y] Z`, with prefixes shared between rules.
//! No step derives the empty string: a step with an operand that can be empty gets a unary twin.
//!
//! A *list* is a coordination, and a *link* is a key or a separator. A list is *finished* where a rule that builds no
//! list uses it.

use rustc_hash::FxHashMap;

use super::cycles;
use super::gains::RuleGains;
use super::production::{Production, ProductionId, SymbolId};
use super::spec::Role;
use super::step::{AnyStep, BinaryStep, Node, NodeId, StepIndex, UnaryStep};

/// A grammar as steps with one or two operands, indexed for the chart, with the facts about it that allow pruning.
#[derive(Debug)]
pub struct Binarised {
    nodes: Vec<Node>,
    goal: NodeId,
    binary_by_left: StepIndex<BinaryStep>,
    binary_by_result: StepIndex<BinaryStep>,
    unary_by_child: StepIndex<UnaryStep>,
    unary_by_result: StepIndex<UnaryStep>,
    /// The nodes with an empty production, sorted.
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
    /// The most that rules can add to a tree at its keys and separators, if they add nothing else.
    pub gains: Option<RuleGains>,
    /// A production that is part of a cycle of positive weight, in which case no tree is the best.
    pub gaining_cycle: Option<ProductionId>,
}

/// What matters about a list or a part of one, whatever tokens it covers.
#[derive(Clone, Copy, PartialEq, Default)]
struct ListShape {
    /// The number of its conjuncts, counted up to 2.
    conjuncts: u8,
    /// Whether a link stands before its first conjunct, or anywhere if it has none.
    link_before: bool,
    /// Whether a link stands after its last conjunct, or anywhere if it has none.
    link_after: bool,
    has_key: bool,
    starts_with_conjunct: bool,
    ends_with_conjunct: bool,
}

impl ListShape {
    /// The shape of a node that is not itself a list. The shapes of a list follow from its steps.
    fn of_role(role: Option<Role>) -> Option<Self> {
        let plain = Self::default();
        let link = Self { link_before: true, link_after: true, ..plain };
        match role {
            Some(Role::Coordination) => None,
            Some(Role::Conjunct) => {
                Some(Self { conjuncts: 1, starts_with_conjunct: true, ends_with_conjunct: true, ..plain })
            }
            Some(Role::Key) => Some(Self { has_key: true, ..link }),
            Some(Role::Separator) => Some(link),
            None => Some(plain),
        }
    }

    fn followed_by(self, right: Self) -> Self {
        Self {
            conjuncts: (self.conjuncts + right.conjuncts).min(2),
            link_before: self.link_before || self.conjuncts == 0 && right.link_before,
            link_after: right.link_after || right.conjuncts == 0 && self.link_after,
            has_key: self.has_key || right.has_key,
            starts_with_conjunct: self.starts_with_conjunct,
            ends_with_conjunct: right.ends_with_conjunct,
        }
    }

    /// Whether no link stands between the last conjunct of this shape and the first of `right`.
    fn is_unlinked_to(self, right: Self) -> bool {
        self.conjuncts > 0 && right.conjuncts > 0 && !self.link_after && !right.link_before
    }
}

/// The unusual kinds of list that the rules allow.
#[derive(Debug, Default)]
struct ListKinds {
    /// A finished list can have just one conjunct.
    single: bool,
    /// Two conjuncts can have no link between them.
    unlinked: bool,
    /// A list, finished or not, can have two conjuncts and no key.
    keyless: bool,
    /// A finished list can have something before its first conjunct or after its last.
    fringed: bool,
}

/// The nodes and steps of a binarised grammar while it is being built.
#[derive(Default)]
struct Binariser {
    nodes: Vec<Node>,
    binary: Vec<BinaryStep>,
    unary: Vec<UnaryStep>,
    /// For each list symbol, the helper that stands for it once it is finished.
    finished: FxHashMap<SymbolId, NodeId>,
    /// The helper for each prefix, by its two operands and by whether it belongs to a list.
    prefixes: FxHashMap<(NodeId, NodeId, bool), NodeId>,
}

impl Binariser {
    fn add_helper(&mut self, in_list: bool) -> NodeId {
        self.nodes.push(Node { role: in_list.then_some(Role::Coordination), ..Node::default() });
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// The node for a symbol on a right side. Outside a coordination rule a list is finished, and gets a helper,
    /// since only its best analysis matters there.
    fn operand(&mut self, symbol: SymbolId, in_list: bool) -> NodeId {
        if in_list || !self.nodes[symbol.index()].is_list() {
            return symbol.into();
        }
        if let Some(&finished) = self.finished.get(&symbol) {
            return finished;
        }
        let result = self.add_helper(false);
        self.unary.push(UnaryStep { child: symbol.into(), result, production: None, empty: None, weight: 0.0 });
        self.finished.insert(symbol, result);
        result
    }

    /// The helper for `left right` at the start of a longer right side.
    fn prefix(&mut self, left: NodeId, right: NodeId, in_list: bool) -> NodeId {
        if let Some(&known) = self.prefixes.get(&(left, right, in_list)) {
            return known;
        }
        let result = self.add_helper(in_list);
        self.binary.push(BinaryStep { left, right, result, production: None, weight: 0.0 });
        self.prefixes.insert((left, right, in_list), result);
        result
    }

    fn add_production(&mut self, id: ProductionId, Production { lhs, rhs, weight, .. }: &Production) {
        let in_list = self.nodes[lhs.index()].is_list();
        let result = NodeId::from(*lhs);
        let production = Some(id);
        let weight = weight.value();
        let operands: Vec<NodeId> = rhs.iter().map(|&symbol| self.operand(symbol, in_list)).collect();
        match operands[..] {
            [] => {}
            [child] => self.unary.push(UnaryStep { child, result, production, empty: None, weight }),
            [mut left, ref middle @ .., last] => {
                for &right in middle {
                    left = self.prefix(left, right, in_list);
                }
                self.binary.push(BinaryStep { left, right: last, result, production, weight });
            }
        }
    }

    fn mark_nullable(&mut self, empty_productions: &[NodeId]) {
        if empty_productions.is_empty() {
            return;
        }
        let count = self.nodes.len();
        let by_left = StepIndex::new(count, &self.binary, |step| step.left);
        let by_right = StepIndex::new(count, &self.binary, |step| step.right);
        let by_child = StepIndex::new(count, &self.unary, |step| step.child);
        let mut agenda = empty_productions.to_vec();
        while let Some(node) = agenda.pop() {
            if self.nodes[node.index()].nullable {
                continue;
            }
            self.nodes[node.index()].nullable = true;
            let is_nullable = |node: NodeId| self.nodes[node.index()].nullable;
            for step in by_left.of(node).iter().chain(by_right.of(node)) {
                if is_nullable(step.left) && is_nullable(step.right) {
                    agenda.push(step.result);
                }
            }
            agenda.extend(by_child.of(node).iter().map(|step| step.result));
        }
    }

    /// Gives each binary step a unary twin for each of its operands that can be empty.
    fn add_unary_twins(&mut self, empty_weights: &[f32]) {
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

    fn steps(&self) -> impl Iterator<Item = AnyStep> + Clone {
        self.binary.iter().map(AnyStep::from).chain(self.unary.iter().map(AnyStep::from))
    }

    /// The steps that build lists.
    fn list_steps(&self) -> Vec<AnyStep> {
        self.steps().filter(|step| self.nodes[step.result.index()].is_list()).collect()
    }

    /// Sets `open_left` and `open_right`. An operand of a list is open on a side if the list is, or if a sibling with
    /// a role stands there.
    fn mark_open_sides(&mut self) {
        let steps = self.list_steps();
        let mut changed = true;
        while changed {
            changed = false;
            for &AnyStep { left, right, result, .. } in &steps {
                let Node { open_left, open_right, .. } = self.nodes[result.index()];
                let left_has_role = self.nodes[left.index()].role.is_some();
                let right_has_role = right.is_some_and(|right| self.nodes[right.index()].role.is_some());
                changed |= self.open_sides(left, open_left, open_right || right_has_role);
                if let Some(right) = right {
                    changed |= self.open_sides(right, open_left || left_has_role, open_right);
                }
            }
        }
    }

    /// Opens the node on the given sides, and says whether that changed it.
    fn open_sides(&mut self, node: NodeId, left: bool, right: bool) -> bool {
        let node = &mut self.nodes[node.index()];
        let changes = left && !node.open_left || right && !node.open_right;
        node.open_left |= left;
        node.open_right |= right;
        changes
    }

    /// Finds every shape that each list can have, and notes the unusual ones.
    fn list_kinds(&self) -> ListKinds {
        let mut kinds = ListKinds::default();
        if self.finished.is_empty() {
            return kinds;
        }
        let steps = self.list_steps();
        let mut shapes: Vec<Vec<ListShape>> =
            self.nodes.iter().map(|node| Vec::from_iter(ListShape::of_role(node.role))).collect();
        let mut changed = true;
        while changed {
            changed = false;
            for &AnyStep { left, right, result, .. } in &steps {
                let mut built = shapes[left.index()].clone();
                if let Some(right) = right {
                    let rights = &shapes[right.index()];
                    kinds.unlinked |= built.iter().any(|a| rights.iter().any(|&b| a.is_unlinked_to(b)));
                    built = built.iter().flat_map(|a| rights.iter().map(|&b| a.followed_by(b))).collect();
                }
                let is_finished =
                    self.nodes[result.index()].symbol.is_some_and(|list| self.finished.contains_key(&list));
                for shape in built {
                    kinds.keyless |= shape.conjuncts == 2 && !shape.has_key;
                    kinds.single |= is_finished && shape.conjuncts == 1;
                    kinds.fringed |= is_finished && !(shape.starts_with_conjunct && shape.ends_with_conjunct);
                    if !shapes[result.index()].contains(&shape) {
                        shapes[result.index()].push(shape);
                        changed = true;
                    }
                }
            }
        }
        kinds
    }

    /// Whether a conjunct symbol is used where it is no conjunct of a list.
    fn has_loose_conjuncts(&self, goal: NodeId) -> bool {
        let is_conjunct = |node: NodeId| self.nodes[node.index()].role == Some(Role::Conjunct);
        let mut outside_lists = self.steps().filter(|step| !self.nodes[step.result.index()].is_list());
        is_conjunct(goal) || outside_lists.any(|step| is_conjunct(step.left) || step.right.is_some_and(is_conjunct))
    }
}

impl Binarised {
    pub(super) fn build(roles: &[Option<Role>], productions: &[Production], start: SymbolId) -> Self {
        let symbols = roles.iter().zip((0..).map(SymbolId));
        let nodes = symbols.map(|(&role, symbol)| Node { symbol: Some(symbol), role, ..Node::default() }).collect();
        let mut binariser = Binariser { nodes, ..Binariser::default() };
        let goal = binariser.operand(start, false);
        for (production, id) in productions.iter().zip((0..).map(ProductionId)) {
            binariser.add_production(id, production);
        }
        let empty_productions: Vec<NodeId> =
            productions.iter().filter(|p| p.rhs.is_empty()).map(|p| p.lhs.into()).collect();
        let count = binariser.nodes.len();
        let (empty_weights, empty_cycle) = match cycles::empty_weights(count, productions, binariser.steps()) {
            Ok(weights) => (weights, None),
            Err(production) => (vec![0.0; count], Some(production)),
        };
        binariser.mark_nullable(&empty_productions);
        binariser.add_unary_twins(&empty_weights);
        let weighing = WeightSummary {
            is_weighted: productions.iter().any(|production| production.weight.value() != 0.0),
            has_gains: productions.iter().any(|production| production.weight.value() > 0.0),
            gains: RuleGains::of(productions, &binariser.nodes),
            gaining_cycle: empty_cycle.or_else(|| cycles::gaining_cycle(count, &binariser.unary)),
        };
        binariser.mark_open_sides();
        let kinds = binariser.list_kinds();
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

    /// For each node, whether it can stand under one of `tops`. The search reaches the nodes that are marked in
    /// `closed`, but does not look below them.
    pub fn below(&self, tops: &[NodeId], closed: &[bool]) -> Vec<bool> {
        let mut stack = tops.to_vec();
        let mut reached = vec![false; self.len()];
        while let Some(node) = stack.pop() {
            let binary = self.binary_into(node).iter().flat_map(|step| [step.left, step.right]);
            let children = binary.chain(self.unary_into(node).iter().map(|step| step.child));
            for child in children {
                if reached[child.index()] {
                    continue;
                }
                reached[child.index()] = true;
                if closed.get(child.index()) != Some(&true) {
                    stack.push(child);
                }
            }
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
