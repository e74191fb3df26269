//! The most that rules of positive weight can add to a tree, in terms of the tree's keys and separators.
//!
//! The chart prunes by a bound on each link's score. A gain that is booked at a link keeps that bound, and the more
//! narrowly it is booked, the more is pruned.

use super::production::{Production, SymbolId};
use super::spec::Role;
use super::step::Node;

/// What rules can add at one key or separator.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub struct LinkGain {
    /// The gain if it links two conjuncts.
    pub in_pair: f32,
    /// The gain whether it does or not.
    pub anywhere: f32,
}

#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub struct RuleGains {
    key: LinkGain,
    separator: LinkGain,
}

impl RuleGains {
    /// There are none if some rule gains where no link or conjunct limits how often it is used.
    pub(super) fn of(productions: &[Production], nodes: &[Node]) -> Option<Self> {
        let symbols = Symbols::new(productions, nodes);
        let mut gains = Self::default();
        let mut per_conjunct = 0.0;
        for production in productions.iter().filter(|production| production.weight.value() > 0.0) {
            let weight = production.weight.value();
            let all = [&[production.lhs], &production.rhs[..]].concat();
            if let Some(role) = symbols.strongest_link(symbols.between_conjuncts(production)) {
                // One production joins a pair, so these gains do not add up. A key beside a separator is the link.
                gains.key.in_pair = gains.key.in_pair.max(weight);
                if role == Role::Separator {
                    gains.separator.in_pair = gains.separator.in_pair.max(weight);
                }
            } else if let Some(role) = symbols.strongest_link(&all) {
                let gain = if role == Role::Key { &mut gains.key } else { &mut gains.separator };
                gain.anywhere += weight;
            } else if symbols.role(production.lhs) == Some(Role::Conjunct) {
                per_conjunct += weight;
            } else {
                return None;
            }
        }
        gains.key.in_pair += 2.0 * per_conjunct;
        gains.separator.in_pair += 2.0 * per_conjunct;
        Some(gains)
    }

    /// The gain at a link that has this role.
    pub fn at(self, role: Role) -> LinkGain {
        if role == Role::Key { self.key } else { self.separator }
    }
}

/// What the symbols of a grammar are sure to hold.
struct Symbols<'a> {
    nodes: &'a [Node],
    /// For each symbol, whether it always brings a conjunct to the list that it is part of.
    has_conjunct: Vec<bool>,
}

impl<'a> Symbols<'a> {
    fn new(productions: &[Production], nodes: &'a [Node]) -> Self {
        let may_have = |node: &Node| !node.nullable && matches!(node.role, Some(Role::Conjunct | Role::Coordination));
        let mut has_conjunct: Vec<bool> = nodes.iter().map(may_have).collect();
        let mut changed = true;
        while changed {
            changed = false;
            for Production { lhs, rhs, .. } in productions {
                let is_bare = nodes[lhs.index()].is_list() && !rhs.iter().any(|symbol| has_conjunct[symbol.index()]);
                if is_bare && has_conjunct[lhs.index()] {
                    has_conjunct[lhs.index()] = false;
                    changed = true;
                }
            }
        }
        Self { nodes, has_conjunct }
    }

    /// A symbol that can be empty may cover no span, so its role bounds nothing.
    fn role(&self, symbol: SymbolId) -> Option<Role> {
        let node = &self.nodes[symbol.index()];
        if node.nullable { None } else { node.role }
    }

    /// The items of a list's production that always have a conjunct of that list on both sides.
    fn between_conjuncts<'p>(&self, Production { lhs, rhs, .. }: &'p Production) -> &'p [SymbolId] {
        let has_conjunct = |symbol: &SymbolId| self.has_conjunct[symbol.index()];
        match (rhs.iter().position(has_conjunct), rhs.iter().rposition(has_conjunct)) {
            (Some(first), Some(last)) if first < last && self.nodes[lhs.index()].is_list() => &rhs[first + 1..last],
            _ => &[],
        }
    }

    /// The role of a key if one of the symbols has it, and else that of a separator.
    fn strongest_link(&self, symbols: &[SymbolId]) -> Option<Role> {
        let is_there = |&role: &Role| symbols.iter().any(|&symbol| self.role(symbol) == Some(role));
        [Role::Key, Role::Separator].into_iter().find(is_there)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grammar::builtin;
    use crate::grammar::tests::compile;

    /// The gains in a pair and anywhere, at a key and then at a separator.
    fn gains_with(rules: &str) -> Option<[f32; 4]> {
        let grammar = compile(&builtin("english").unwrap().replace("rules: [", &format!("rules: [{rules},")));
        let RuleGains { key, separator } = grammar.binarised().weighing.gains?;
        Some([key.in_pair, key.anywhere, separator.in_pair, separator.anywhere])
    }

    #[test]
    fn a_gain_is_booked_only_at_the_links_that_can_have_it() {
        assert_eq!(gains_with(r#""COORD -> CJT SEP CC CJT [2.0] | CJT CC COORD [1.0]""#), Some([2.0, 0.0, 0.0, 0.0]));
        assert_eq!(gains_with(r#""COORD -> CJT W SEP COORD [1.5]""#), Some([1.5, 0.0, 1.5, 0.0]));
        assert_eq!(gains_with(r#""CC -> 'cum' [1.0]", "COORD -> COORD SEP [0.5]""#), Some([0.0, 1.0, 0.0, 0.5]));
        assert_eq!(gains_with(r#""CJT -> W W [0.5]""#), Some([1.0, 0.0, 1.0, 0.0]));
        assert_eq!(gains_with(r#""N -> W W [0.5]""#), None);
    }
}
