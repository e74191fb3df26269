//! What an unfinished list shows to its neighbours.
//!
//! A new conjunct is scored against the nearest one of the list that it joins. Two analyses of
//! one span can therefore be merged only if their seams are equal; that keeps the search exact.

use std::hash::{Hash, Hasher};

use crate::corpus::{Pair, Span};
use crate::grammar::{Binarised, NodeId, Role};

/// How strong a claim a span has to be the link of a pair: a key beats a separator.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Debug)]
enum LinkStrength {
    #[default]
    None,
    Separator,
    Key,
}

/// The key or separator that would link a pair on one side of a list. The default stands for none.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
struct LinkCandidate {
    strength: LinkStrength,
    span: Span,
}

impl LinkCandidate {
    /// The last key, or failing that the last separator.
    fn followed_by(self, later: Self) -> Self {
        if later.strength >= self.strength { later } else { self }
    }

    fn only_key(self) -> Self {
        if self.strength == LinkStrength::Key { self } else { Self::default() }
    }

    fn bits(self) -> u64 {
        self.span.bits() << 2 | self.strength as u64
    }
}

/// Stands for a conjunct that nothing can be paired with any more.
const HIDDEN: Span = Span::UNREAL;

/// The outermost conjuncts of an unfinished list, and the links that stand before and after them.
///
/// Without conjuncts, `first` and `last` are empty and the list's link is `trailing`.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub struct Seam {
    leading: LinkCandidate,
    first: Span,
    last: Span,
    trailing: LinkCandidate,
    /// Whether the list has two conjuncts yet, and so is a coordination.
    is_paired: bool,
}

impl Hash for Seam {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Seams are hashed in the innermost loop, so their four parts are packed into two words.
        state.write_u64(self.first.bits() << 32 | self.last.bits());
        state.write_u64(self.leading.bits() << 30 ^ self.trailing.bits());
    }
}

impl Seam {
    /// What `node` over `span` brings to a list. `own` is its seam if it is a list itself.
    #[inline]
    pub fn of(binarised: &Binarised, node: NodeId, span: Span, own: Self) -> Self {
        let link = |strength| Self { trailing: LinkCandidate { strength, span }, ..Self::default() };
        match binarised.node(node).role {
            Some(Role::Coordination) => own,
            Some(Role::Conjunct) => Self { first: span, last: span, ..Self::default() },
            Some(Role::Key) => link(LinkStrength::Key),
            Some(Role::Separator) => link(LinkStrength::Separator),
            None => Self::default(),
        }
    }

    fn has_conjuncts(self) -> bool {
        self.first != Span::EMPTY
    }

    /// The seam of the two together, and the pair that meets between them.
    #[inline]
    pub fn join(self, right: Self) -> (Self, Option<Pair>) {
        match (self.has_conjuncts(), right.has_conjuncts()) {
            (true, true) => {
                let link = self.trailing.followed_by(right.leading);
                let link = if link.strength == LinkStrength::None { self.last.gap_to(right.first) } else { link.span };
                let pair = Pair { left: self.last, link, right: right.first };
                (Self { leading: self.leading, first: self.first, is_paired: true, ..right }, Some(pair))
            }
            (false, true) => (Self { leading: self.trailing.followed_by(right.leading), ..right }, None),
            (_, false) => (Self { trailing: self.trailing.followed_by(right.trailing), ..self }, None),
        }
    }

    /// Forgets the sides on which `node` cannot grow. A key stays: it may be the list's last.
    #[inline]
    pub fn seen_as(mut self, binarised: &Binarised, node: NodeId) -> Self {
        let node = binarised.node(node);
        if !node.is_list() {
            return Self::default();
        }
        if self.has_conjuncts() && !node.open_left {
            (self.first, self.leading) = (HIDDEN, self.leading.only_key());
        }
        if self.has_conjuncts() && !node.open_right {
            (self.last, self.trailing) = (HIDDEN, self.trailing.only_key());
        }
        self
    }

    pub fn is_paired(self) -> bool {
        self.is_paired
    }

    /// The keys that stand outside the conjuncts so far.
    pub fn outer_keys(self) -> impl Iterator<Item = Span> {
        [self.leading, self.trailing]
            .into_iter()
            .filter(|link| link.strength == LinkStrength::Key)
            .map(|link| link.span)
    }
}
