//! Symbols and productions, by number.

use super::weight::Weight;

/// The number of a nonterminal or a terminal in one compiled grammar. A terminal is a test of one token, such as a
/// word, a tag or `*`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct SymbolId(pub(super) u32);

impl SymbolId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The index of a production in one compiled grammar.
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
    /// The index of the rule that gives this production. Among several, it is the first of the heaviest.
    pub rule: usize,
    pub weight: Weight,
    /// A hash of both sides, which is equal in every grammar that has this production, whatever its weight.
    pub identity: u64,
}
