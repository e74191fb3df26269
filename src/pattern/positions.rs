//! Sets of positions between the tokens of a sentence.

use std::ops::{BitAnd, BitOr};

/// A set of positions below `64 * W`, with one bit for each. Position `i` is the boundary before token `i`, and also
/// stands for that token.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Positions<const W: usize>([u64; W]);

impl<const W: usize> Positions<W> {
    pub const NONE: Self = Self([0; W]);

    pub fn only(position: usize) -> Self {
        Self(std::array::from_fn(|word| if word == position / 64 { 1 << (position % 64) } else { 0 }))
    }

    /// All positions before `end`.
    pub fn below(end: usize) -> Self {
        Self(std::array::from_fn(|word| match end.saturating_sub(64 * word) {
            64.. => !0,
            bits => (1 << bits) - 1,
        }))
    }

    pub fn of(positions: impl Iterator<Item = usize>) -> Self {
        positions.fold(Self::NONE, |all, position| all | Self::only(position))
    }

    pub fn is_empty(self) -> bool {
        // Comparing the arrays would call `memcmp`, which costs more than all else that is done with a set.
        self.0.iter().fold(0, |any, bits| any | bits) == 0
    }

    pub fn has(self, position: usize) -> bool {
        self.0[position / 64] >> (position % 64) & 1 == 1
    }

    pub fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    pub fn first(self) -> Option<usize> {
        let word = self.0.iter().position(|&bits| bits != 0)?;
        Some(64 * word + self.0[word].trailing_zeros() as usize)
    }

    pub fn last(self) -> Option<usize> {
        let word = self.0.iter().rposition(|&bits| bits != 0)?;
        Some(64 * word + self.0[word].ilog2() as usize)
    }

    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let first = self.first()?;
            self = self.without(Self::only(first));
            Some(first)
        })
    }

    /// The set with each position moved one token to the right.
    pub fn next(self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] << 1 | word.checked_sub(1).map_or(0, |low| self.0[low] >> 63)))
    }

    /// The set with each position moved one token to the left. Position 0 drops out.
    pub fn previous(self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] >> 1 | self.0.get(word + 1).map_or(0, |high| high << 63)))
    }
}

impl<const W: usize> BitAnd for Positions<W> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl<const W: usize> BitOr for Positions<W> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}
