//! Symbols and productions, by number.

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
    /// The first rule that gives it.
    pub rule: usize,
    /// The same in every grammar that has this production.
    pub identity: u64,
}
