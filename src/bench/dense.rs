//! The baseline: Teranishi's Algorithm 1. A dense table holds one item for each span and node;
//! every rule is tried at every split, and each pair is scored when it is met. It runs on the same
//! binarised grammar and cached scores as the real chart, but is not exact.

use anyhow::Result;

use crate::chart::{self, Seam};
use crate::corpus::{Sentence, Span};
use crate::grammar::{BinaryStep, Grammar, UnaryStep};
use crate::score::{PairQuery, Scorer, ScoringRequest};

/// What the table keeps of the best tree of a node over a span, beside its score.
#[derive(Clone, Copy)]
struct DenseItem {
    seam: Seam,
    /// The split and the rule.
    #[expect(dead_code, reason = "a fair baseline pays for its back pointers")]
    back: (u16, u16),
}

/// The score of each sentence's best tree.
pub fn decode(grammar: &Grammar, scorer: &dyn Scorer, sentences: &[&Sentence]) -> Result<Vec<f32>> {
    let binarised = grammar.binarised();
    let binary: Vec<&BinaryStep> = binarised.ids().flat_map(|node| binarised.binary_into(node)).collect();
    let unary: Vec<&UnaryStep> = binarised.ids().flat_map(|node| binarised.unary_into(node)).collect();
    let requests: Vec<ScoringRequest> =
        sentences.iter().map(|sentence| ScoringRequest { sentence, links: chart::links(grammar, sentence) }).collect();
    let mut batch = scorer.prepare(&requests)?;
    let mut pair_scores = Vec::new();
    let mut best_scores = Vec::new();
    for (index, sentence) in sentences.iter().enumerate() {
        let length = sentence.len();
        let cell = |span: Span| (span.start() * length + span.end() - 1) * binarised.len();
        let mut table = vec![f32::NEG_INFINITY; length * length * binarised.len()];
        let mut items = vec![DenseItem { seam: Seam::default(), back: (0, 0) }; table.len()];
        for span in (1..=length).flat_map(|level| (level..=length).map(move |end| Span::new(end - level, end))) {
            let here = cell(span);
            if span.len() == 1 {
                for terminal in grammar.terminals(sentence, span.start()) {
                    table[here + terminal.index()] = 0.0;
                }
            }
            for middle in span.start() + 1..span.end() {
                let left_span = Span::new(span.start(), middle);
                let right_span = Span::new(middle, span.end());
                for (rule, step) in binary.iter().enumerate() {
                    let left = cell(left_span) + step.left.index();
                    let right = cell(right_span) + step.right.index();
                    let mut score = table[left] + table[right];
                    let mut seam = Seam::default();
                    if score > f32::NEG_INFINITY && binarised.node(step.result).is_list() {
                        let left_seam = Seam::of(binarised, step.left, left_span, items[left].seam);
                        let right_seam = Seam::of(binarised, step.right, right_span, items[right].seam);
                        let (joined, pair) = left_seam.join(right_seam);
                        seam = joined;
                        if let Some(pair) = pair {
                            batch.score(&mut [PairQuery {
                                sentence: index,
                                pairs: &[pair],
                                scores: &mut pair_scores,
                            }])?;
                            score += pair_scores.pop().unwrap_or(0.0);
                        }
                    }
                    let result = here + step.result.index();
                    if score > table[result] {
                        table[result] = score;
                        items[result] = DenseItem { seam, back: (middle as u16, rule as u16) };
                    }
                }
            }
            // Unary rules may feed each other, so they are tried until none improves the cell.
            let mut changed = true;
            while changed {
                changed = false;
                for (rule, step) in unary.iter().enumerate() {
                    let child = here + step.child.index();
                    let result = here + step.result.index();
                    if table[child] > table[result] {
                        let seam = Seam::of(binarised, step.child, span, items[child].seam);
                        table[result] = table[child];
                        items[result] = DenseItem { seam, back: (0, rule as u16) };
                        changed = true;
                    }
                }
            }
        }
        std::hint::black_box(&items);
        best_scores.push(table[cell(sentence.span()) + binarised.goal().index()]);
    }
    Ok(best_scores)
}
