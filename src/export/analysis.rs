//! Gold or prediction, and what the other of the two lacks.

use crate::corpus::{Coordination, Span};
use crate::eval::{is_among, share_a_key};

#[derive(Clone, Copy)]
pub struct ComparedLists<'a> {
    pub lists: &'a [Coordination],
    /// The same lists again, where there is nothing to compare them with.
    pub others: &'a [Coordination],
}

impl<'a> ComparedLists<'a> {
    pub fn counterpart(self, list: &Coordination) -> Option<&'a Coordination> {
        self.others.iter().find(|other| share_a_key(list, other))
    }

    pub fn differs_in(self, list: &Coordination) -> bool {
        !is_among(list, self.others)
    }

    pub fn alone_has(self, list: &Coordination, conjunct: Span) -> bool {
        self.counterpart(list).is_none_or(|other| !other.conjuncts.contains(&conjunct))
    }
}
