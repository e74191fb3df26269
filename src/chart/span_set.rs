//! Sets of spans as rows of bits: for each start, the ends.

use crate::corpus::Span;

/// The words that one row needs in a sentence of `length` tokens.
pub fn row_words(length: usize) -> usize {
    length / 64 + 1
}

#[inline]
pub fn has(row: &[u64], position: usize) -> bool {
    row[position / 64] >> (position % 64) & 1 == 1
}

#[inline]
pub fn set(row: &mut [u64], position: usize) {
    row[position / 64] |= 1 << (position % 64);
}

/// The positions in one word of a row, rising.
#[inline]
pub fn positions_in(index: usize, mut word: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        if word == 0 {
            return None;
        }
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        Some(index * 64 + bit)
    })
}

#[inline]
pub fn positions(row: &[u64]) -> impl Iterator<Item = usize> + Clone + '_ {
    row.iter().enumerate().flat_map(|(index, &word)| positions_in(index, word))
}

/// How many positions of the row are below `position`.
#[inline]
pub fn rank(row: &[u64], position: usize) -> usize {
    let index = position / 64;
    let bit = position % 64;
    let before: u32 = row[..index].iter().map(|word| word.count_ones()).sum();
    (before + (row[index] & ((1 << bit) - 1)).count_ones()) as usize
}

/// A set of spans of one sentence. Each start has a row of `words` machine words, with a bit for each end.
#[derive(Clone, PartialEq, Debug)]
pub struct SpanSet {
    words: usize,
    bits: Vec<u64>,
}

impl SpanSet {
    pub fn of(length: usize, spans: impl IntoIterator<Item = Span>) -> Self {
        let words = row_words(length);
        let mut all = Self { words, bits: vec![0; words * (length + 1)] };
        for span in spans {
            set(&mut all.bits[span.start() * words..], span.end());
        }
        all
    }

    /// The spans that cross none of `brackets`.
    pub fn not_crossing(length: usize, brackets: &[Span]) -> Self {
        // From one start, a span may not leave a bracket that it starts inside, nor end inside a later one.
        let spans_from = |start: usize| {
            let last = brackets
                .iter()
                .filter(|bracket| bracket.start() < start && start < bracket.end())
                .map(|bracket| bracket.end())
                .min();
            let mut inside = vec![false; length + 1];
            for bracket in brackets.iter().filter(|bracket| bracket.start() > start) {
                inside[bracket.start() + 1..bracket.end()].fill(true);
            }
            (start + 1..=last.unwrap_or(length)).filter(move |&end| !inside[end]).map(move |end| Span::new(start, end))
        };
        Self::of(length, (0..length).flat_map(spans_from))
    }

    #[inline]
    pub fn row(&self, start: usize) -> &[u64] {
        &self.bits[start * self.words..][..self.words]
    }

    pub fn contains(&self, span: Span) -> bool {
        has(self.row(span.start()), span.end())
    }
}
