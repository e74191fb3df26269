//! The cross-entropy of each link's wanted pairs, among all the pairs of that link.
//!
//! A pair's score is a sum of five *terms*: its two conjuncts, its two inner boundaries, and its outer boundaries.
//! All terms of a batch go into one vector. The host builds tables of indices into it, padded to one size for all
//! links, so that the device normalises every link at once.

use tch::Tensor;

use super::teacher::LinkTarget;
use crate::score::backend::torch::Torch;
use crate::score::backend::{Ops, offsets};
use crate::score::neural::boundaries::LinkToken;
use crate::score::neural::input::NeuralInput;
use crate::score::neural::network::{NeuralEncoding, span_index};

/// The term that pads the tables, which is too low to count in any sum of probabilities.
const PADDING: f32 = -1e4;
const PADDING_INDEX: usize = 0;

/// Where one link's terms start in the vector of all terms. Its methods take positions in the sentence.
struct LinkTerms {
    anchor: usize,
    right_tokens: usize,
    conjuncts: usize,
    left_ends: usize,
    right_starts: usize,
    outer: usize,
}

impl LinkTerms {
    fn conjunct(&self, first: usize, last: usize) -> usize {
        self.conjuncts + span_index(first, last)
    }

    fn left_end(&self, last: usize) -> usize {
        self.left_ends + last
    }

    fn right_start(&self, first: usize) -> usize {
        self.right_starts + first - self.anchor
    }

    fn outer(&self, first: usize, last: usize) -> usize {
        self.outer + first * self.right_tokens + last - self.anchor
    }

    /// The terms of the pair whose conjuncts have these starts and ends.
    fn of_pair(&self, [left_start, left_end, right_start, right_end]: [usize; 4]) -> [usize; 5] {
        [
            self.conjunct(left_start, left_end - 1),
            self.conjunct(right_start, right_end - 1),
            self.left_end(left_end - 1),
            self.right_start(right_start),
            self.outer(left_start, right_end - 1),
        ]
    }
}

/// The indices of the terms of all pairs. Each vector holds one padded table for each link.
#[derive(Default)]
struct TermTables {
    /// The most tokens that any link has on its left.
    most_left: usize,
    /// The most tokens that any link has on its right.
    most_right: usize,
    /// The left conjuncts, with a row for each first token and a column for each last one.
    lefts: Vec<u32>,
    left_ends: Vec<u32>,
    /// The right conjuncts, with a row for each last token and a column for each first one.
    rights: Vec<u32>,
    right_starts: Vec<u32>,
    /// The outer boundaries, with a row for each first token and a column for each last one.
    outers: Vec<u32>,
}

/// Appends a table of indices, row after row. Where `index` gives none, the table has the padding.
fn push_table(tables: &mut Vec<u32>, rows: usize, columns: usize, index: impl Fn(usize, usize) -> Option<usize>) {
    for row in 0..rows {
        tables.extend((0..columns).map(|column| index(row, column).unwrap_or(PADDING_INDEX) as u32));
    }
}

impl TermTables {
    fn push(&mut self, link: &LinkTerms) {
        let Self { most_left, most_right, .. } = *self;
        let LinkTerms { anchor, right_tokens, .. } = *link;
        push_table(&mut self.lefts, most_left, most_left, |first, last| {
            (first <= last && last < anchor).then(|| link.conjunct(first, last))
        });
        push_table(&mut self.left_ends, 1, most_left, |_, last| (last < anchor).then(|| link.left_end(last)));
        // The tables count right tokens from the anchor.
        push_table(&mut self.rights, most_right, most_right, |last, first| {
            (first <= last && last < right_tokens).then(|| link.conjunct(anchor + first, anchor + last))
        });
        push_table(&mut self.right_starts, 1, most_right, |_, first| {
            (first < right_tokens).then(|| link.right_start(anchor + first))
        });
        push_table(&mut self.outers, most_left, most_right, |first, last| {
            (first < anchor && last < right_tokens).then(|| link.outer(first, anchor + last))
        });
    }

    /// For each link, the log of the sum of the exponentials of its pairs' scores. The inner boundaries are summed
    /// out first, since they are independent once the outer ones are given.
    fn normalisers(&self, ops: &Torch, terms: &Tensor, links: usize) -> Tensor {
        let gather = |indices: &[u32], rows: usize| ops.rows(terms, indices).view([links as i64, rows as i64, -1]);
        let left = (gather(&self.lefts, self.most_left) + gather(&self.left_ends, 1)).logsumexp([2], true);
        let right = (gather(&self.rights, self.most_right) + gather(&self.right_starts, 1))
            .logsumexp([2], true)
            .transpose(1, 2);
        (gather(&self.outers, self.most_left) + left + right).logsumexp([1, 2], false)
    }
}

/// `conjuncts` has the scores of spans, and `first_spans` says where those of each sentence start in it.
pub fn pair_loss(
    ops: &Torch,
    encoding: &NeuralEncoding<Torch>,
    input: &NeuralInput,
    targets: &[(LinkToken, &LinkTarget)],
    conjuncts: &Tensor,
    first_spans: &[usize],
) -> Tensor {
    let links: Vec<LinkToken> = targets.iter().map(|(link, _)| *link).collect();
    let scores = encoding.link_scores(ops, input, &links);
    let parts = [&ops.send(&[PADDING]), conjuncts, &scores.left_ends, &scores.right_starts, &scores.outer]
        .map(|part| part.view([-1]));
    let starts = offsets(&parts.each_ref().map(Tensor::numel));
    let conjuncts_at = starts[1];
    let mut left_ends_at = starts[2];
    let mut right_starts_at = starts[3];
    let mut outer_at = starts[4];

    let mut tables = TermTables {
        most_left: links.iter().map(|link| link.left_tokens()).max().unwrap_or(0),
        most_right: links.iter().map(|link| link.right_tokens(input)).max().unwrap_or(0),
        ..TermTables::default()
    };
    let mut wanted_terms: Vec<u32> = Vec::new();
    let mut term_shares: Vec<f32> = Vec::new();
    let mut link_shares: Vec<f32> = Vec::new();
    for &(link, target) in targets {
        let own = LinkTerms {
            anchor: link.anchor,
            right_tokens: link.right_tokens(input),
            conjuncts: conjuncts_at + first_spans[link.sentence],
            left_ends: left_ends_at,
            right_starts: right_starts_at,
            outer: outer_at,
        };
        tables.push(&own);
        for &(ends, share) in &target.pairs {
            for term in own.of_pair(ends) {
                wanted_terms.push(term as u32);
                term_shares.push(share);
            }
        }
        link_shares.push(target.pairs.iter().map(|(_, share)| share).sum());
        left_ends_at += link.left_tokens();
        right_starts_at += own.right_tokens;
        outer_at += link.left_tokens() * own.right_tokens;
    }

    let terms = Tensor::cat(&parts, 0);
    let normalisers = tables.normalisers(ops, &terms, links.len());
    normalisers.dot(&ops.send(&link_shares)) - ops.rows(&terms, &wanted_terms).dot(&ops.send(&term_shares))
}
