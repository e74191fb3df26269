//! The edges of conjuncts that a treebank leaves open, and that its reader had to choose.

use super::Span;

/// One of the two edges of a span.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }

    /// The position of this edge of a span.
    pub fn of(self, span: Span) -> usize {
        match self {
            Self::Left => span.start(),
            Self::Right => span.end(),
        }
    }
}

/// An edge of a gold conjunct that the treebank does not state.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct GuessedEdge {
    pub conjunct: Span,
    pub side: Side,
    /// The treebank would allow the edge anywhere from the start of this span to its end.
    pub room: Span,
}

impl GuessedEdge {
    /// The conjunct's token at this edge.
    pub fn token(self) -> usize {
        match self.side {
            Side::Left => self.conjunct.start(),
            Side::Right => self.conjunct.end() - 1,
        }
    }

    /// Whether the treebank would allow the conjunct to have this edge where `other` has it.
    pub fn allows(self, other: Span) -> bool {
        (self.room.start()..=self.room.end()).contains(&self.side.of(other))
    }
}
