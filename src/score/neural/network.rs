//! The forward pass, for both back ends and for training.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::encoder::{self, PieceReader, Transformer};
use super::input::{Input, Tables};
use crate::corpus::Sentence;
use crate::score::backend::{Activation, Architecture, BiLstm, Loader, Ops, Vocabulary};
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
    /// The width of each direction of the LSTM, and half that of a token's state.
    pub hidden: usize,
    /// The layers of BiLSTM. With none, a feed-forward layer shows each word its two neighbours.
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
    /// The morphological features that it knows. A network that has these reads UPOS in the place of a corpus's
    /// own tags, and knows lists without a key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub features: Option<Vocabulary>,
    /// Whether it has a layer that predicts `tags`.
    #[serde(default)]
    pub tagger: bool,
    /// A pretrained encoder, whose states take the place of the embeddings of `words`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoder: Option<encoder::Description>,
}

impl Network {
    /// `reader` is the host's part of the network's encoder, if it has one.
    pub fn input<'a>(
        &self,
        sentences: impl Iterator<Item = &'a Sentence> + Clone,
        reader: Option<&PieceReader>,
    ) -> Result<Input> {
        let tables = Tables {
            words: &self.words,
            tags: &self.tags,
            features: self.features.as_ref(),
            buckets: self.sizes.pieces,
        };
        let mut input = Input::new(sentences.clone(), tables);
        if let Some(reader) = reader {
            input.encoder_pieces = reader.read(sentences)?;
        }
        Ok(input)
    }

    pub fn check(&self) -> Result<()> {
        let Sizes { word, piece, pieces, tag, hidden, layers, span, lexical, similarity, pair } = self.sizes;
        let widths = [word, piece, tag, hidden, span, lexical, similarity, pair];
        let is_sane =
            widths.iter().all(|width| (1..=8192).contains(width)) && layers <= 16 && (1..=1 << 22).contains(&pieces);
        ensure!(is_sane, "sizes must be from 1 to 8192, layers at most 16, and pieces at most 4194304");
        Ok(())
    }

    /// How far from zero a token's state may lie. Each LSTM adds at most 1, and normalised states seldom pass 6.
    #[cfg(feature = "torch")]
    pub fn state_range(&self) -> f32 {
        if self.sizes.layers == 0 { 6.0 } else { self.sizes.layers as f32 }
    }
}

/// Where a word's first vector comes from.
enum Words<O: Ops> {
    Table(O::Embedding),
    Encoder(Transformer<O>),
}

/// How a token comes to know its sentence.
enum Context<O: Ops> {
    Recurrent(Vec<BiLstm<O>>),
    /// An encoder has read the sentence already, so little is left to do.
    FeedForward {
        project: O::Linear,
        neighbours: O::Linear,
        norm: O::Norm,
    },
}

/// The layers that score the tokens on one side of a link.
struct SideLayers<O: Ops> {
    outer: O::Linear,
    inner: O::Linear,
    gap: O::Embedding,
    score: O::Linear,
}

/// A [`Network`]'s weights on a back end.
pub struct Layers<O: Ops> {
    words: Words<O>,
    pieces: O::Embedding,
    tags: O::Embedding,
    features: Option<O::Embedding>,
    context: Context<O>,
    link: O::Linear,
    start: O::Linear,
    end: O::Linear,
    width: O::Embedding,
    conjunct: O::Linear,
    lexical: O::Linear,
    similarity: O::Linear,
    anchor: O::Linear,
    left: SideLayers<O>,
    right: SideLayers<O>,
    compare: O::Linear,
    imbalance: O::Embedding,
    outer: O::Linear,
    tagger: Option<O::Linear>,
}

impl Architecture for Network {
    type Layers<O: Ops> = Layers<O>;

    fn load<O: Ops>(&self, loader: &Loader<O>) -> Result<Layers<O>> {
        self.check()?;
        let Sizes { word, piece, pieces, tag, hidden, layers, span, lexical, similarity, pair } = self.sizes;
        let (words, word) = match &self.encoder {
            Some(encoder) => {
                (Words::Encoder(Transformer::load(&loader.within("encoder"), encoder)?), 2 * encoder.hidden)
            }
            None => (Words::Table(loader.embedding("words", self.words.size(), word, 0.3)?), word),
        };
        let embedded = word + piece + tag;
        let state = 2 * hidden;
        let context = match layers {
            0 => Context::FeedForward {
                project: loader.linear("project", embedded, state)?,
                neighbours: loader.linear("neighbours", 3 * state, state)?,
                norm: loader.norm("norm", state, 1e-5)?,
            },
            _ => Context::Recurrent(loader.bilstms(layers, embedded, hidden)?),
        };
        let side = |name: &str| -> Result<SideLayers<O>> {
            let loader = loader.within(name);
            let inner = pair / 2 + 1;
            Ok(SideLayers {
                outer: loader.linear("outer", span, pair)?,
                inner: loader.linear("inner", span + pair, inner)?,
                gap: loader.embedding("gap", DISTANCES.len(), inner, 0.5)?,
                score: loader.linear("score", inner, 1)?,
            })
        };
        Ok(Layers {
            words,
            pieces: loader.embedding("pieces", pieces, piece, 0.5)?,
            tags: loader.embedding("tags", self.tags.size(), tag, 1.0)?,
            features: self
                .features
                .as_ref()
                .map(|known| loader.embedding("features", known.size(), tag, 0.4))
                .transpose()?,
            context,
            link: loader.linear("link", state, 1)?,
            start: loader.linear("start", state, span)?,
            end: loader.linear("end", state, span)?,
            width: loader.embedding("width", DISTANCES.len(), span, 0.1)?,
            conjunct: loader.linear("conjunct", span, 1)?,
            lexical: loader.linear("lexical", state + embedded, lexical)?,
            similarity: loader.linear("similarity", span + 3 * lexical, similarity)?,
            anchor: loader.linear("anchor", state, pair)?,
            left: side("left")?,
            right: side("right")?,
            compare: loader.linear("compare", 2 * similarity, pair)?,
            imbalance: loader.embedding("imbalance", 2 * DISTANCES.len(), pair, 0.1)?,
            outer: loader.linear("outer", pair, 1)?,
            tagger: if self.tagger { Some(loader.linear("tagger", state, self.tags.size())?) } else { None },
        })
    }

    fn cpu_batch_tokens(&self) -> usize {
        // An encoder's states are wide, and those of a larger batch would not stay in the processor's cache.
        if self.encoder.is_some() { 200 } else { 1500 }
    }
}

impl<O: Ops> Context<O> {
    fn read(&self, ops: &O, input: &Input, embedded: &O::Matrix) -> O::Matrix {
        match self {
            Self::Recurrent(layers) => {
                let mut states = ops.dropout(ops.bilstm(&layers[0], embedded, &input.lengths));
                for layer in &layers[1..] {
                    // The short cut lets a deep stack train in few epochs.
                    states = ops.add(ops.dropout(ops.bilstm(layer, &states, &input.lengths)), &states);
                }
                states
            }
            Self::FeedForward { project, neighbours, norm } => {
                let own = ops.linear(project, embedded);
                let [before, after] = input.neighbours().map(|rows| ops.rows(&own, &rows));
                let seen =
                    ops.activate(ops.linear(neighbours, &ops.beside(&[&before, &own, &after])), Activation::Gelu);
                ops.normalise(norm, ops.add(ops.dropout(seen), &own))
            }
        }
    }
}

impl<O: Ops> Layers<O> {
    pub fn encode(&self, ops: &O, input: &Input) -> Encoding<'_, O> {
        let words = match &self.words {
            Words::Table(table) => ops.embed(table, &input.words),
            Words::Encoder(transformer) => transformer.words(ops, &input.encoder_pieces),
        };
        let mut tags = ops.embed(&self.tags, &input.tags);
        if let Some(features) = &self.features {
            tags = ops.add(tags, &ops.scale_rows(ops.embed_bags(features, &input.features), &input.feature_counts));
        }
        let parts = [words, ops.embed_bags(&self.pieces, &input.pieces), tags];
        let embedded = ops.dropout(ops.beside(&parts.each_ref()));
        let states = self.context.read(ops, input, &embedded);
        let lexical = ops.linear(&self.lexical, &ops.beside(&[&states, &embedded]));
        Encoding {
            layers: self,
            starts: ops.linear(&self.start, &states),
            ends: ops.linear(&self.end, &states),
            widths: ops.embed(&self.width, &(0..DISTANCES.len() as u32).collect::<Vec<_>>()),
            lexical_sums: ops.running_sums(&lexical, &input.lengths),
            lexical,
            states,
        }
    }
}

/// What the network makes of each token of a batch, from which all scores follow.
pub struct Encoding<'a, O: Ops> {
    layers: &'a Layers<O>,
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

impl<O: Ops> Encoding<'_, O> {
    pub fn link_logits(&self, ops: &O) -> O::Matrix {
        ops.linear(&self.layers.link, &self.states)
    }

    /// A network without a tagger gives none.
    pub fn tag_logits(&self, ops: &O) -> Option<O::Matrix> {
        Some(ops.linear(self.layers.tagger.as_ref()?, &self.states))
    }

    /// The score of each of the spans as a conjunct.
    pub fn conjunct_scores(&self, ops: &O, spans: &O::Matrix) -> O::Matrix {
        ops.linear(&self.layers.conjunct, spans)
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
        let anchors = ops.linear(&self.layers.anchor, &ops.rows(&self.states, &anchors));
        let [left_ends, left_outer, left_likeness] = self.side(ops, &self.layers.left, &left, &self.ends, &anchors);
        let [right_starts, right_outer, right_likeness] =
            self.side(ops, &self.layers.right, &right, &self.starts, &anchors);

        // Teranishi's similarity features, on the conjuncts as they usually meet the link.
        let (a, b) = (ops.rows(&left_likeness, &lefts), ops.rows(&right_likeness, &rights));
        let product = ops.multiply(&a, &b);
        let mut hidden = ops.linear(&self.layers.compare, &ops.beside(&[&product, &ops.abs(ops.subtract(a, &b))]));
        hidden = ops.add_rows(hidden, &ops.add_rows(left_outer, &anchors, &left.links), &lefts);
        hidden = ops.add_rows(hidden, &right_outer, &rights);
        hidden = ops.add(hidden, &ops.embed(&self.layers.imbalance, &imbalances));
        LinkScores { left_ends, right_starts, outer: ops.linear(&self.layers.outer, &ops.relu(hidden)) }
    }

    /// For each token: its score as the inner boundary, and two vectors for it as the outer one.
    fn side(
        &self,
        ops: &O,
        layers: &SideLayers<O>,
        side: &Side,
        boundaries: &O::Matrix,
        anchors: &O::Matrix,
    ) -> [O::Matrix; 3] {
        let context = ops.beside(&[&ops.rows(boundaries, &side.tokens), &ops.rows(anchors, &side.links)]);
        let inner = ops.add(ops.linear(&layers.inner, &context), &ops.embed(&layers.gap, &side.gaps));
        let spans = self.spans(ops, &side.firsts, &side.lasts);
        let words = [
            ops.means(&self.lexical_sums, &side.firsts, &side.lasts),
            ops.rows(&self.lexical, &side.firsts),
            ops.rows(&self.lexical, &side.lasts),
        ];
        [
            ops.linear(&layers.score, &ops.relu(inner)),
            ops.linear(&layers.outer, &spans),
            ops.linear(&self.layers.similarity, &ops.beside(&[&spans, &words[0], &words[1], &words[2]])),
        ]
    }
}

/// Numbers the spans of a sentence, by last token and then by first.
#[inline]
pub fn span_index(first: usize, last: usize) -> usize {
    last * (last + 1) / 2 + first
}
