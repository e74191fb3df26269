//! The forward pass, for both back ends and for training.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::boundaries::{DISTANCES, LinkToken, OuterBoundaries, SideTokens, bucket};
use super::encoder::{self, PieceReader, Transformer};
use super::input::{NeuralInput, Vocabularies};
use crate::corpus::Sentence;
use crate::score::backend::{Activation, Architecture, BiLstm, CPU_BATCH_TOKENS, Loader, Ops, Vocabulary};

/// An encoder's states are wide, and those of a larger batch would not stay in the processor's cache.
const CPU_BATCH_TOKENS_WITH_ENCODER: usize = 200;

/// The widths of the network's embeddings and layers. Its `Debug` text is part of a checkpoint's signature.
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
    /// The width of a span's vector.
    pub span: usize,
    /// The width of the vector of a token that conjuncts are compared by.
    pub lexical: usize,
    /// The width of the vector of a conjunct that is compared with the other's.
    pub similarity: usize,
    /// The width of the hidden layer that scores a pair's outer boundaries.
    pub pair: usize,
}

/// What a model file says about a neural scorer, beside its weights.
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
    /// Whether the encoder is shown the tags and features too, and not only the layers above it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hints: bool,
}

impl Network {
    /// `reader` is the host's part of the network's encoder, if it has one.
    pub fn input<'a>(
        &self,
        sentences: impl Iterator<Item = &'a Sentence> + Clone,
        reader: Option<&PieceReader>,
    ) -> Result<NeuralInput> {
        let vocabularies = Vocabularies {
            words: &self.words,
            tags: &self.tags,
            features: self.features.as_ref(),
            buckets: self.sizes.pieces,
        };
        let mut input = NeuralInput::new(sentences.clone(), vocabularies);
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
enum WordVectors<O: Ops> {
    Table(O::Embedding),
    Encoder(Transformer<O>),
}

/// The vectors of tags and of features, whose sum stands for a token's annotation.
struct TagTables<O: Ops> {
    tags: O::Embedding,
    features: Option<O::Embedding>,
}

impl<O: Ops> TagTables<O> {
    /// Untrained values lie about `spread` from 0.
    fn load(loader: &Loader<O>, network: &Network, width: usize, spread: f32) -> Result<Self> {
        let tags = loader.embedding("tags", network.tags.size(), width, spread)?;
        let features = match &network.features {
            Some(known) => Some(loader.embedding("features", known.size(), width, 0.4 * spread)?),
            None => None,
        };
        Ok(Self { tags, features })
    }

    fn embed(&self, ops: &O, input: &NeuralInput) -> O::Matrix {
        let tags = ops.embed(&self.tags, &input.tags);
        let Some(features) = &self.features else { return tags };
        ops.add(tags, &ops.scale_rows(ops.embed_bags(features, &input.features), &input.feature_counts))
    }
}

/// How a token comes to know its sentence.
enum ContextLayers<O: Ops> {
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
pub struct NeuralLayers<O: Ops> {
    words: WordVectors<O>,
    pieces: O::Embedding,
    tags: TagTables<O>,
    /// The tables whose vectors the encoder is shown.
    hints: Option<TagTables<O>>,
    context: ContextLayers<O>,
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
    type Layers<O: Ops> = NeuralLayers<O>;

    fn load<O: Ops>(&self, loader: &Loader<O>) -> Result<NeuralLayers<O>> {
        self.check()?;
        let Sizes { word, piece, pieces, tag, hidden, layers, span, lexical, similarity, pair } = self.sizes;
        let words = match &self.encoder {
            Some(encoder) => WordVectors::Encoder(Transformer::load(&loader.within("encoder"), encoder)?),
            None => WordVectors::Table(loader.embedding("words", self.words.size(), word, 0.3)?),
        };
        // An encoder gives a word the states of its first and last pieces.
        let word_width = self.encoder.as_ref().map_or(word, |encoder| 2 * encoder.hidden);
        let embedded = word_width + piece + tag;
        let state = 2 * hidden;
        let context = match layers {
            0 => ContextLayers::FeedForward {
                project: loader.linear("project", embedded, state)?,
                neighbours: loader.linear("neighbours", 3 * state, state)?,
                norm: loader.norm("norm", state, 1e-5)?,
            },
            _ => ContextLayers::Recurrent(loader.bilstms(layers, embedded, hidden)?),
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
        Ok(NeuralLayers {
            words,
            pieces: loader.embedding("pieces", pieces, piece, 0.5)?,
            tags: TagTables::load(loader, self, tag, 1.0)?,
            hints: match self.encoder.as_ref().filter(|_| self.hints) {
                // They start near 0, so that the encoder at first reads as it did without them.
                Some(encoder) => Some(TagTables::load(&loader.within("hints"), self, encoder.hidden, 0.01)?),
                None => None,
            },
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
        if self.encoder.is_some() { CPU_BATCH_TOKENS_WITH_ENCODER } else { CPU_BATCH_TOKENS }
    }
}

impl<O: Ops> ContextLayers<O> {
    fn read(&self, ops: &O, input: &NeuralInput, embedded: &O::Matrix) -> O::Matrix {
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

impl<O: Ops> NeuralLayers<O> {
    pub fn encode(&self, ops: &O, input: &NeuralInput) -> NeuralEncoding<'_, O> {
        let hints = self.hints.as_ref().map(|tables| tables.embed(ops, input));
        let words = match &self.words {
            WordVectors::Table(table) => ops.embed(table, &input.words),
            WordVectors::Encoder(transformer) => transformer.words(ops, &input.encoder_pieces, hints.as_ref()),
        };
        let parts = [words, ops.embed_bags(&self.pieces, &input.pieces), self.tags.embed(ops, input)];
        let embedded = ops.dropout(ops.beside(&parts.each_ref()));
        let states = self.context.read(ops, input, &embedded);
        let lexical = ops.linear(&self.lexical, &ops.beside(&[&states, &embedded]));
        NeuralEncoding {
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
pub struct NeuralEncoding<'a, O: Ops> {
    layers: &'a NeuralLayers<O>,
    pub states: O::Matrix,
    /// Each token as the first of a span. A span's vector is made of its start, its end and its width.
    starts: O::Matrix,
    /// Each token as the last of a span.
    ends: O::Matrix,
    /// A row for each of [`DISTANCES`].
    widths: O::Matrix,
    /// The vector of each token that conjuncts are compared by.
    lexical: O::Matrix,
    /// The running sums of `lexical`, which give its mean over any span.
    lexical_sums: O::Matrix,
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

/// What the network makes of each token of a [`SideTokens`].
struct SideOutput<O: Ops> {
    /// The token's score as the boundary of its conjunct that faces the link.
    inner_scores: O::Matrix,
    /// What the token adds to a pair's hidden layer as its outer boundary.
    outer: O::Matrix,
    /// The vector by which the token's conjunct is compared with one on the other side.
    likeness: O::Matrix,
}

impl<O: Ops> NeuralEncoding<'_, O> {
    /// For each row of the input, the log-odds that its token links conjuncts.
    pub fn link_logits(&self, ops: &O) -> O::Matrix {
        ops.linear(&self.layers.link, &self.states)
    }

    /// For each row of the input, a score for each tag. A network without a tagger gives none.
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
    pub fn all_spans(&self, ops: &O, input: &NeuralInput, sentences: impl Iterator<Item = usize>) -> O::Matrix {
        let mut firsts = Vec::new();
        let mut lasts = Vec::new();
        for sentence in sentences {
            for last in 0..input.tokens(sentence) {
                firsts.extend((0..=last).map(|first| input.row(sentence, first)));
                lasts.resize(firsts.len(), input.row(sentence, last));
            }
        }
        self.spans(ops, &firsts, &lasts)
    }

    pub fn link_scores(&self, ops: &O, input: &NeuralInput, links: &[LinkToken]) -> LinkScores<O> {
        let OuterBoundaries { left, right, lefts, rights, imbalances } = OuterBoundaries::new(input, links);
        let anchors: Vec<u32> = links.iter().map(|link| input.row(link.sentence, link.anchor)).collect();
        let anchors = ops.linear(&self.layers.anchor, &ops.rows(&self.states, &anchors));
        let of_left = self.read_side(ops, &self.layers.left, &left, &self.ends, &anchors);
        let of_right = self.read_side(ops, &self.layers.right, &right, &self.starts, &anchors);

        // Teranishi's similarity features, on the conjuncts as they usually meet the link.
        let left_likeness = ops.rows(&of_left.likeness, &lefts);
        let right_likeness = ops.rows(&of_right.likeness, &rights);
        let product = ops.multiply(&left_likeness, &right_likeness);
        let difference = ops.abs(ops.subtract(left_likeness, &right_likeness));
        let mut hidden = ops.linear(&self.layers.compare, &ops.beside(&[&product, &difference]));
        // This has a row for each choice of boundaries, so it is too large to keep.
        drop(difference);
        hidden = ops.add_rows(hidden, &ops.add_rows(of_left.outer, &anchors, &left.links), &lefts);
        hidden = ops.add_rows(hidden, &of_right.outer, &rights);
        hidden = ops.add(hidden, &ops.embed(&self.layers.imbalance, &imbalances));
        let outer = ops.linear(&self.layers.outer, &ops.relu(hidden));
        LinkScores { left_ends: of_left.inner_scores, right_starts: of_right.inner_scores, outer }
    }

    /// `boundaries` has each token as the end of a span that faces the link, and `anchors` has a row for each link.
    fn read_side(
        &self,
        ops: &O,
        layers: &SideLayers<O>,
        side: &SideTokens,
        boundaries: &O::Matrix,
        anchors: &O::Matrix,
    ) -> SideOutput<O> {
        let context = ops.beside(&[&ops.rows(boundaries, &side.tokens), &ops.rows(anchors, &side.links)]);
        let inner = ops.add(ops.linear(&layers.inner, &context), &ops.embed(&layers.gap, &side.gaps));
        let spans = self.spans(ops, &side.firsts, &side.lasts);
        let means = ops.means(&self.lexical_sums, &side.firsts, &side.lasts);
        let firsts = ops.rows(&self.lexical, &side.firsts);
        let lasts = ops.rows(&self.lexical, &side.lasts);
        SideOutput {
            inner_scores: ops.linear(&layers.score, &ops.relu(inner)),
            outer: ops.linear(&layers.outer, &spans),
            likeness: ops.linear(&self.layers.similarity, &ops.beside(&[&spans, &means, &firsts, &lasts])),
        }
    }
}

/// Numbers the spans of a sentence, by last token and then by first.
#[inline]
pub fn span_index(first: usize, last: usize) -> usize {
    last * (last + 1) / 2 + first
}

/// The number of spans of a sentence with this many tokens.
pub fn span_count(length: usize) -> usize {
    span_index(0, length)
}
