//! Sets of sentence lengths, as bits.

use crate::corpus::MAX_TOKENS;

const WORDS: usize = MAX_TOKENS / 64 + 1;

/// A set of numbers of tokens, each at most [`MAX_TOKENS`].
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub struct Lengths([u64; WORDS]);

impl Lengths {
    pub fn only(length: usize) -> Self {
        let mut set = Self::default();
        set.0[length / 64] = 1 << (length % 64);
        set
    }

    pub fn has(&self, length: usize) -> bool {
        self.0[length / 64] >> (length % 64) & 1 == 1
    }

    /// The lengths in rising order.
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        self.0.into_iter().enumerate().flat_map(|(index, word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + rest.trailing_zeros() as usize)
        })
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    pub fn least(self) -> Option<usize> {
        self.iter().next()
    }

    pub fn with(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    /// The sums of one length from each, up to `most`.
    pub fn plus(self, other: Self, most: usize) -> Self {
        let mut sums = Self::default();
        let last = most / 64;
        for length in self.iter() {
            // Adding `length` to all of `other` shifts its bits by so much.
            let words = length / 64;
            let bits = length % 64;
            for word in words..=last {
                let carry = if bits > 0 && word > words { other.0[word - words - 1] >> (64 - bits) } else { 0 };
                sums.0[word] |= other.0[word - words] << bits | carry;
            }
        }
        sums.0[last] &= u64::MAX >> (63 - most % 64);
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_cross_machine_words_and_stop_at_the_limit() {
        let of =
            |all: &[usize]| all.iter().map(|&length| Lengths::only(length)).fold(Lengths::default(), Lengths::with);
        assert_eq!(of(&[0, 3, 64, 130]).plus(of(&[1, 63]), 192), of(&[1, 4, 63, 65, 66, 127, 131]));
    }
}
