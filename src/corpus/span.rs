use std::fmt;
use std::ops::Range;

use serde::{Serialize, Serializer};

/// A half-open range of tokens, counted from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct Span {
    start: u16,
    end: u16,
}

impl Span {
    pub(crate) const EMPTY: Self = Self { start: 0, end: 0 };
    /// A span that no sentence has.
    pub(crate) const UNREAL: Self = Self { start: u16::MAX, end: u16::MAX };

    /// Positions saturate far past the length limit, where validation refuses them.
    pub(crate) fn new(start: usize, end: usize) -> Self {
        let narrow = |position: usize| position.min(usize::from(u16::MAX)) as u16;
        Self { start: narrow(start), end: narrow(end) }
    }

    pub(crate) fn token(index: usize) -> Self {
        Self::new(index, index + 1)
    }

    /// The first token.
    pub fn start(self) -> usize {
        self.start.into()
    }

    /// The position after the last token.
    pub fn end(self) -> usize {
        self.end.into()
    }

    /// The span as a range, to index a sentence's tokens with.
    pub fn range(self) -> Range<usize> {
        self.start()..self.end()
    }

    pub(crate) fn len(self) -> usize {
        self.end.saturating_sub(self.start).into()
    }

    pub(crate) fn is_empty(self) -> bool {
        self.end <= self.start
    }

    pub(crate) fn contains(self, inner: Self) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    pub(crate) fn contains_token(self, token: usize) -> bool {
        self.range().contains(&token)
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        self.start.max(other.start) < self.end.min(other.end)
    }

    /// Whether the two overlap with neither inside the other.
    pub(crate) fn crosses(self, other: Self) -> bool {
        self.overlaps(other) && !self.contains(other) && !other.contains(self)
    }

    /// The span from the start of this one to the end of `last`.
    pub(crate) fn through(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    /// The tokens between this span and `next`.
    pub(crate) fn gap_to(self, next: Self) -> Self {
        Self { start: self.end, end: next.start }
    }

    /// Both ends packed into one number, which no other span has.
    pub(crate) fn bits(self) -> u64 {
        u64::from(self.start) << 16 | u64::from(self.end)
    }
}

/// Shows the span as screens and reports count tokens: from 1, with both ends included.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.len() {
            0 | 1 => write!(f, "{}", self.start() + 1),
            _ => write!(f, "{}–{}", self.start() + 1, self.end),
        }
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.start, self.end)
    }
}

impl Serialize for Span {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        [self.start, self.end].serialize(serializer)
    }
}
