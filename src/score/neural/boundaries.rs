//! Where the conjuncts of a link may start and end, as rows of a network's input. A stored model depends on every
//! detail here.

use super::input::NeuralInput;
use crate::corpus::Sentence;
use crate::text;

/// Distances are told apart exactly at first, then ever more coarsely.
pub const DISTANCES: [usize; 14] = [0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 29, 40];

/// The index of the last of [`DISTANCES`] that is at most `distance`.
pub fn bucket(distance: usize) -> u32 {
    DISTANCES.partition_point(|&least| least <= distance) as u32 - 1
}

/// A token as the link of a pair.
#[derive(Clone, Copy)]
pub struct LinkToken {
    /// The number of the sentence in its batch.
    pub sentence: usize,
    pub anchor: usize,
    /// Where the left conjunct usually ends: at the link, or at a separator before it.
    usual_end: usize,
}

impl LinkToken {
    /// The number of tokens before the link.
    pub fn left_tokens(self) -> usize {
        self.anchor
    }

    /// The number of tokens from the link to the end of its sentence.
    pub fn right_tokens(self, input: &NeuralInput) -> usize {
        input.tokens(self.sentence) - self.anchor
    }

    pub fn new(index: usize, sentence: &Sentence, anchor: usize) -> Self {
        let after_separator = anchor > 1 && text::is_separator(&sentence.tokens[anchor - 1]);
        Self { sentence: index, anchor, usual_end: anchor - usize::from(after_separator) }
    }
}

/// The tokens on one side of some links, each with the conjunct that usually reaches to it.
#[derive(Default)]
pub struct SideTokens {
    /// For each token, the number of its link.
    pub links: Vec<u32>,
    /// The row of each token in the input.
    pub tokens: Vec<u32>,
    /// The bucket of each token's distance from its link.
    pub gaps: Vec<u32>,
    /// The rows of the first and last tokens of each token's conjunct.
    pub firsts: Vec<u32>,
    pub lasts: Vec<u32>,
}

/// The tokens on both sides of some links, and every way to choose a pair's outer boundaries among them.
#[derive(Default)]
pub struct OuterBoundaries {
    pub left: SideTokens,
    pub right: SideTokens,
    /// For each choice, the index of its token in `left`.
    pub lefts: Vec<u32>,
    /// For each choice, the index of its token in `right`.
    pub rights: Vec<u32>,
    /// For each choice, a row of the embedding that says which conjunct is longer, and by how much.
    pub imbalances: Vec<u32>,
}

impl OuterBoundaries {
    pub fn new(input: &NeuralInput, links: &[LinkToken]) -> Self {
        let mut all = Self::default();
        for (index, &LinkToken { sentence, anchor, usual_end }) in links.iter().enumerate() {
            let row = |token: usize| input.row(sentence, token);
            let first_left = all.left.tokens.len();
            let first_right = all.right.tokens.len();
            for token in 0..anchor {
                all.left.push(index, row(token), anchor - 1 - token, row(token), row(token.max(usual_end - 1)));
            }
            for token in anchor..input.tokens(sentence) {
                all.right.push(index, row(token), token - anchor, row(token.min(anchor + 1)), row(token));
            }
            for left in first_left..all.left.tokens.len() {
                let left_width = all.left.width(left);
                for right in first_right..all.right.tokens.len() {
                    let right_width = all.right.width(right);
                    all.lefts.push(left as u32);
                    all.rights.push(right as u32);
                    all.imbalances
                        .push(2 * bucket(left_width.abs_diff(right_width)) + u32::from(left_width > right_width));
                }
            }
        }
        all
    }
}

impl SideTokens {
    fn push(&mut self, link: usize, token: u32, gap: usize, first: u32, last: u32) {
        self.links.push(link as u32);
        self.tokens.push(token);
        self.gaps.push(bucket(gap));
        self.firsts.push(first);
        self.lasts.push(last);
    }

    fn width(&self, index: usize) -> usize {
        (self.lasts[index] - self.firsts[index]) as usize
    }
}
