//! Gold or prediction, and what the other of the two lacks.

use crate::corpus::{Coordination, Span};
use crate::eval::{is_among, share_a_key};

/// A sentence's gold coordinations or its predicted ones, with the other of the two to compare them with.
#[derive(Clone, Copy)]
pub struct ComparedLists<'a> {
    pub lists: &'a [Coordination],
    /// The lists of the other side. Where there is nothing to compare, these are `lists`, so that nothing differs.
    pub others: &'a [Coordination],
}

impl<'a> ComparedLists<'a> {
    /// The other side's list with the same key.
    pub fn counterpart(self, list: &Coordination) -> Option<&'a Coordination> {
        self.others.iter().find(|other| share_a_key(list, other))
    }

    pub fn differs_in(self, list: &Coordination) -> bool {
        !is_among(list, self.others)
    }

    /// Whether the other side lacks this conjunct of the list.
    pub fn alone_has(self, list: &Coordination, conjunct: Span) -> bool {
        self.counterpart(list).is_none_or(|other| !other.conjuncts.contains(&conjunct))
    }
}
