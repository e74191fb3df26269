//! The baseline: Teranishi's Algorithm 1. A dense table holds one item for each span and node;
//! every rule is tried at every split, and each pair is scored when it is met. It runs on the same
//! binarised grammar and cached scores as the real chart, but is not exact.

use anyhow::Result;

use crate::chart::{self, Seam};
use crate::corpus::{Sentence, Span};
use crate::grammar::{Binary, Grammar, Unary};
use crate::score::{Query, Request, Scorer};

#[derive(Clone, Copy)]
struct Item {
    seam: Seam,
    /// The split and the rule.
    #[expect(dead_code, reason = "a fair baseline pays for its back pointers")]
    back: (u16, u16),
}

/// The score of each sentence's best tree.
pub fn decode(grammar: &Grammar, scorer: &dyn Scorer, sentences: &[&Sentence]) -> Result<Vec<f32>> {
    let binarised = grammar.binarised();
    let binary: Vec<&Binary> = binarised.ids().flat_map(|node| binarised.binary_into(node)).collect();
    let unary: Vec<&Unary> = binarised.ids().flat_map(|node| binarised.unary_into(node)).collect();
    let requests: Vec<Request> =
        sentences.iter().map(|sentence| Request { sentence, links: chart::links(grammar, sentence) }).collect();
    let (mut batch, mut scored, mut bests) = (scorer.prepare(&requests)?, Vec::new(), Vec::new());
    for (index, sentence) in sentences.iter().enumerate() {
        let length = sentence.len();
        let cell = |span: Span| (span.start() * length + span.end() - 1) * binarised.len();
        let mut table = vec![f32::NEG_INFINITY; length * length * binarised.len()];
        let mut items = vec![Item { seam: Seam::default(), back: (0, 0) }; table.len()];
        for span in (1..=length).flat_map(|level| (level..=length).map(move |end| Span::new(end - level, end))) {
            let here = cell(span);
            if span.len() == 1 {
                grammar.terminals(sentence, span.start()).for_each(|terminal| table[here + terminal.index()] = 0.0);
            }
            for middle in span.start() + 1..span.end() {
                let halves = (Span::new(span.start(), middle), Span::new(middle, span.end()));
                for (rule, step) in binary.iter().enumerate() {
                    let (left, right) = (cell(halves.0) + step.left.index(), cell(halves.1) + step.right.index());
                    let (mut score, mut seam) = (table[left] + table[right], Seam::default());
                    if score > f32::NEG_INFINITY && binarised.node(step.result).is_list() {
                        let pair;
                        (seam, pair) = Seam::of(binarised, step.left, halves.0, items[left].seam).join(Seam::of(
                            binarised,
                            step.right,
                            halves.1,
                            items[right].seam,
                        ));
                        if let Some(pair) = pair {
                            batch.score(&mut [Query { sentence: index, pairs: &[pair], scores: &mut scored }])?;
                            score += scored.pop().unwrap_or(0.0);
                        }
                    }
                    if score > table[here + step.result.index()] {
                        (table[here + step.result.index()], items[here + step.result.index()]) =
                            (score, Item { seam, back: (middle as u16, rule as u16) });
                    }
                }
            }
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for (rule, step) in unary.iter().enumerate() {
                    let (child, result) = (here + step.child.index(), here + step.result.index());
                    if table[child] > table[result] {
                        let seam = Seam::of(binarised, step.child, span, items[child].seam);
                        (table[result], items[result], changed) =
                            (table[child], Item { seam, back: (0, rule as u16) }, true);
                    }
                }
            }
        }
        std::hint::black_box(&items);
        bests.push(table[cell(sentence.span()) + binarised.goal().index()]);
    }
    Ok(bests)
}
