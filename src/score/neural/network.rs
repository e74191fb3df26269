//! The forward pass, for both back ends and for training.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::encoder;
use super::input::Input;
use crate::corpus::Sentence;
use crate::score::backend::{Ops, Shapes, Vocabulary};
use crate::text;

/// Distances are told apart exactly at first, then ever more coarsely.
const DISTANCES: [usize; 14] = [0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 29, 40];

fn bucket(distance: usize) -> u32 {
    DISTANCES.partition_point(|&least| least <= distance) as u32 - 1
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sizes {
    pub word: usize,
    pub piece: usize,
    /// The rows that affixes and shapes are hashed into.
    pub pieces: usize,
    pub tag: usize,
    /// Of each direction.
    pub hidden: usize,
    pub layers: usize,
    pub span: usize,
    pub lexical: usize,
    pub similarity: usize,
    pub pair: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Network {
    pub sizes: Sizes,
    pub words: Vocabulary,
    pub tags: Vocabulary,
    /// Whether it has a layer that predicts `tags`.
    #[serde(default)]
    pub tagger: bool,
    /// A pretrained encoder, whose states take the place of the embeddings of `words`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoder: Option<encoder::Description>,
}

impl Network {
    pub fn input<'a>(&self, sentences: impl Iterator<Item = &'a Sentence>) -> Input {
        Input::new(sentences, &self.words, &self.tags, self.sizes.pieces)
    }

    pub fn shapes(&self) -> Result<Shapes> {
        let Sizes { word, piece, pieces, tag, hidden, layers, span, lexical, similarity, pair } = self.sizes;
        let widths = [word, piece, tag, hidden, span, lexical, similarity, pair];
        let sane = widths.iter().all(|width| (1..=8192).contains(width))
            && (1..=16).contains(&layers)
            && (1..=1 << 22).contains(&pieces);
        ensure!(sane, "sizes must be from 1 to 8192, layers from 1 to 16, and pieces at most 4194304");
        let mut shapes = Shapes::default();
        let word = match &self.encoder {
            Some(encoder) => {
                shapes.0.extend(encoder.shapes()?.0);
                2 * encoder.hidden
            }
            None => {
                shapes.embedding("words", self.words.size(), word, 0.3);
                word
            }
        };
        let (embedded, state) = (word + piece + tag, 2 * hidden);
        shapes.embedding("pieces", pieces, piece, 0.5);
        shapes.embedding("tags", self.tags.size(), tag, 1.0);
        for layer in 0..layers {
            shapes.bilstm(&format!("lstm{layer}"), if layer == 0 { embedded } else { state }, hidden);
        }
        shapes.linear("link", state, 1);
        shapes.linear("start", state, span);
        shapes.linear("end", state, span);
        shapes.embedding("width", DISTANCES.len(), span, 0.1);
        shapes.linear("conjunct", span, 1);
        shapes.linear("lexical", state + embedded, lexical);
        shapes.linear("similarity", span + 3 * lexical, similarity);
        shapes.linear("anchor", state, pair);
        for side in ["left", "right"] {
            shapes.linear(&format!("{side}.outer"), span, pair);
            shapes.linear(&format!("{side}.inner"), span + pair, pair / 2 + 1);
            shapes.embedding(&format!("{side}.gap"), DISTANCES.len(), pair / 2 + 1, 0.5);
            shapes.linear(&format!("{side}.score"), pair / 2 + 1, 1);
        }
        shapes.linear("compare", 2 * similarity, pair);
        shapes.embedding("imbalance", 2 * DISTANCES.len(), pair, 0.1);
        shapes.linear("outer", pair, 1);
        if self.tagger {
            shapes.linear("tagger", state, self.tags.size());
        }
        Ok(shapes)
    }

    /// `words` has a row for each row of the input: its embedding, or the encoder's states.
    pub fn encode<O: Ops>(&self, ops: &O, input: &Input, words: O::Matrix) -> Encoding<O> {
        let parts = [words, ops.embed_bags("pieces", &input.pieces), ops.embed("tags", &input.tags)];
        let embedded = ops.dropout(ops.beside(&parts.each_ref()));
        let first = ops.dropout(ops.bilstm("lstm0", &embedded, &input.lengths));
        let mut states = None;
        for layer in 1..self.sizes.layers {
            let below = states.as_ref().unwrap_or(&first);
            // The short cut lets a deep stack train in few epochs.
            states = Some(ops.add(ops.dropout(ops.bilstm(&format!("lstm{layer}"), below, &input.lengths)), below));
        }
        let states = states.unwrap_or(first);
        let lexical = ops.linear("lexical", &ops.beside(&[&states, &embedded]));
        Encoding {
            starts: ops.linear("start", &states),
            ends: ops.linear("end", &states),
            widths: ops.embed("width", &(0..DISTANCES.len() as u32).collect::<Vec<_>>()),
            lexical_sums: ops.running_sums(&lexical, &input.lengths),
            lexical,
            states,
        }
    }
}

pub struct Encoding<O: Ops> {
    pub states: O::Matrix,
    /// A token as the first of a span, and as the last.
    starts: O::Matrix,
    ends: O::Matrix,
    widths: O::Matrix,
    lexical: O::Matrix,
    lexical_sums: O::Matrix,
}

/// A token as the link of a pair.
#[derive(Clone, Copy)]
pub struct Link {
    pub sentence: usize,
    pub anchor: usize,
    /// Where the left conjunct usually ends: at the link, or at a separator before it.
    usual_end: usize,
}

impl Link {
    /// The left tokens and the right ones.
    pub fn sides(self, input: &Input) -> (usize, usize) {
        (self.anchor, input.tokens(self.sentence) - self.anchor)
    }

    pub fn new(index: usize, sentence: &Sentence, anchor: usize) -> Self {
        let after_separator = anchor > 1 && text::is_separator(&sentence.tokens[anchor - 1]);
        Self { sentence: index, anchor, usual_end: anchor - usize::from(after_separator) }
    }
}

/// Columns of scores, link after link. A link's left tokens are those before it; its right tokens
/// are itself and those after it.
pub struct LinkScores<O: Ops> {
    /// For each left token, that the left conjunct ends with it.
    pub left_ends: O::Matrix,
    /// For each right token, that the right conjunct starts with it.
    pub right_starts: O::Matrix,
    /// For each left token and then each right token, that the pair runs from the one to the other.
    pub outer: O::Matrix,
}

/// The tokens on one side of some links, each with the conjunct that usually reaches to it.
#[derive(Default)]
struct Side {
    links: Vec<u32>,
    tokens: Vec<u32>,
    gaps: Vec<u32>,
    firsts: Vec<u32>,
    lasts: Vec<u32>,
}

impl Side {
    fn push(&mut self, link: usize, token: u32, gap: usize, (first, last): (u32, u32)) {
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

impl<O: Ops> Encoding<O> {
    pub fn link_logits(&self, ops: &O) -> O::Matrix {
        ops.linear("link", &self.states)
    }

    pub fn tag_logits(&self, ops: &O) -> O::Matrix {
        ops.linear("tagger", &self.states)
    }

    fn spans(&self, ops: &O, firsts: &[u32], lasts: &[u32]) -> O::Matrix {
        let widths: Vec<u32> = firsts.iter().zip(lasts).map(|(first, last)| bucket((last - first) as usize)).collect();
        ops.relu(ops.add_rows(ops.add_rows(ops.rows(&self.starts, firsts), &self.ends, lasts), &self.widths, &widths))
    }

    /// A row for each span of these sentences, in the order of [`span_index`].
    pub fn all_spans(&self, ops: &O, input: &Input, sentences: impl Iterator<Item = usize>) -> O::Matrix {
        let (mut firsts, mut lasts) = (Vec::new(), Vec::new());
        for sentence in sentences {
            for last in 0..input.tokens(sentence) {
                firsts.extend((0..=last).map(|first| input.row(sentence, first)));
                lasts.resize(firsts.len(), input.row(sentence, last));
            }
        }
        self.spans(ops, &firsts, &lasts)
    }

    pub fn link_scores(&self, ops: &O, input: &Input, links: &[Link]) -> LinkScores<O> {
        let (mut left, mut right) = (Side::default(), Side::default());
        let (mut lefts, mut rights, mut imbalances) = (Vec::new(), Vec::new(), Vec::new());
        for (index, &Link { sentence, anchor, usual_end }) in links.iter().enumerate() {
            let row = |token: usize| input.row(sentence, token);
            let (first_left, first_right) = (left.tokens.len(), right.tokens.len());
            for token in 0..anchor {
                left.push(index, row(token), anchor - 1 - token, (row(token), row(token.max(usual_end - 1))));
            }
            for token in anchor..input.tokens(sentence) {
                right.push(index, row(token), token - anchor, (row(token.min(anchor + 1)), row(token)));
            }
            for (l, r) in
                (first_left..left.tokens.len()).flat_map(|l| (first_right..right.tokens.len()).map(move |r| (l, r)))
            {
                let (a, b) = (left.width(l), right.width(r));
                lefts.push(l as u32);
                rights.push(r as u32);
                imbalances.push(2 * bucket(a.abs_diff(b)) + u32::from(a > b));
            }
        }
        let anchors: Vec<u32> = links.iter().map(|link| input.row(link.sentence, link.anchor)).collect();
        let anchors = ops.linear("anchor", &ops.rows(&self.states, &anchors));
        let [left_ends, left_outer, left_likeness] = self.side(ops, "left", &left, &self.ends, &anchors);
        let [right_starts, right_outer, right_likeness] = self.side(ops, "right", &right, &self.starts, &anchors);

        // Teranishi's similarity features, on the conjuncts as they usually meet the link.
        let (a, b) = (ops.rows(&left_likeness, &lefts), ops.rows(&right_likeness, &rights));
        let product = ops.multiply(&a, &b);
        let mut hidden = ops.linear("compare", &ops.beside(&[&product, &ops.abs(ops.subtract(a, &b))]));
        hidden = ops.add_rows(hidden, &ops.add_rows(left_outer, &anchors, &left.links), &lefts);
        hidden = ops.add_rows(hidden, &right_outer, &rights);
        hidden = ops.add(hidden, &ops.embed("imbalance", &imbalances));
        LinkScores { left_ends, right_starts, outer: ops.linear("outer", &ops.relu(hidden)) }
    }

    /// For each token: its score as the inner boundary, and two vectors for it as the outer one.
    fn side(&self, ops: &O, name: &str, side: &Side, boundaries: &O::Matrix, anchors: &O::Matrix) -> [O::Matrix; 3] {
        let context = ops.beside(&[&ops.rows(boundaries, &side.tokens), &ops.rows(anchors, &side.links)]);
        let inner =
            ops.add(ops.linear(&format!("{name}.inner"), &context), &ops.embed(&format!("{name}.gap"), &side.gaps));
        let spans = self.spans(ops, &side.firsts, &side.lasts);
        let words = [
            ops.means(&self.lexical_sums, &side.firsts, &side.lasts),
            ops.rows(&self.lexical, &side.firsts),
            ops.rows(&self.lexical, &side.lasts),
        ];
        [
            ops.linear(&format!("{name}.score"), &ops.relu(inner)),
            ops.linear(&format!("{name}.outer"), &spans),
            ops.linear("similarity", &ops.beside(&[&spans, &words[0], &words[1], &words[2]])),
        ]
    }
}

/// Numbers the spans of a sentence, by last token and then by first.
#[inline]
pub fn span_index(first: usize, last: usize) -> usize {
    last * (last + 1) / 2 + first
}
