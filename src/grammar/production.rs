//! Symbols and productions, by number.

use super::weight::Weight;

/// A nonterminal, word, tag or `*`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct SymbolId(pub(super) u32);

impl SymbolId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct ProductionId(pub(super) u32);

impl ProductionId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A rule with a choice made for each optional item.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Production {
    pub lhs: SymbolId,
    pub rhs: Vec<SymbolId>,
    /// The first of the heaviest rules that give it.
    pub rule: usize,
    pub weight: Weight,
    /// The same in every grammar that has this production, whatever its weight.
    pub identity: u64,
}
