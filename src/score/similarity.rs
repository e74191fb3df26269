//! Teranishi, Shindo and Matsumoto's scorer: similarity and replaceability features under an MLP.

use std::any::Any;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::backend::{
    self, Architecture, BiLstm, Device, Engine, Loader, Matrix, NetworkJob, Ops, Products, Vocabulary,
};
use super::model_file::{ModelFile, ModelKind};
use super::neural::input::normalise;
use super::{Batch, Language, PairQuery, Scorer, ScoringRequest};
use crate::corpus::{Pair, Sentence, Span};

/// The widths of the network's embeddings and layers. Its `Debug` text is part of a checkpoint's signature.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sizes {
    pub word: usize,
    pub tag: usize,
    /// The width of each direction of the LSTM.
    pub hidden: usize,
    pub layers: usize,
    pub mlp: usize,
}

/// What a model file says about a similarity network, beside its weights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Network {
    pub sizes: Sizes,
    pub words: Vocabulary,
    pub tags: Vocabulary,
    /// After pre-training a pair competes with NONE; after training through the chart, with 0.
    pub competes_with_none: bool,
}

/// A batch of sentences as rows of embedding tables. Each has a start row, a row for each token, and an end row.
pub struct SimilarityInput {
    pub lengths: Vec<usize>,
    offsets: Vec<usize>,
    pub words: Vec<u32>,
    pub tags: Vec<u32>,
}

impl SimilarityInput {
    pub fn row(&self, sentence: usize, token: usize) -> u32 {
        (self.offsets[sentence] + 1 + token) as u32
    }
}

/// The BiLSTM's states and their running sums.
pub struct SimilarityEncoding<M> {
    pub states: M,
    pub sums: M,
    /// The number of columns of `states`, and of `sums`.
    pub width: usize,
}

/// The layers that score a pair from its features.
pub struct PairLayers<O: Ops> {
    pub hidden: O::Linear,
    pub score: O::Linear,
}

/// A [`Network`]'s weights on a back end.
pub struct SimilarityLayers<O: Ops> {
    words: O::Embedding,
    tags: O::Embedding,
    lstms: Vec<BiLstm<O>>,
    width: usize,
    pub pair: PairLayers<O>,
    /// The layer that scores a key as linking nothing, which the paper calls NONE.
    pub none: O::Linear,
}

impl Architecture for Network {
    type Layers<O: Ops> = SimilarityLayers<O>;

    fn load<O: Ops>(&self, loader: &Loader<O>) -> Result<SimilarityLayers<O>> {
        let Sizes { word, tag, hidden, layers, mlp } = self.sizes;
        self.sizes.check()?;
        Ok(SimilarityLayers {
            words: loader.embedding("words", self.words.size(), word, 0.3)?,
            tags: loader.embedding("tags", self.tags.size(), tag, 1.0)?,
            lstms: loader.bilstms(layers, word + tag, hidden)?,
            width: 2 * hidden,
            pair: PairLayers {
                hidden: loader.linear("hidden", 8 * hidden, mlp)?,
                score: loader.linear("score", mlp, 1)?,
            },
            none: loader.linear("none", 2 * hidden, 1)?,
        })
    }
}

impl Sizes {
    pub fn check(&self) -> Result<()> {
        let Self { word, tag, hidden, layers, mlp } = *self;
        let is_sane =
            [word, tag, hidden, mlp].iter().all(|width| (1..=8192).contains(width)) && (1..=16).contains(&layers);
        ensure!(is_sane, "sizes must be from 1 to 8192, and layers from 1 to 16");
        Ok(())
    }
}

impl Network {
    pub fn input<'a>(&self, sentences: impl Iterator<Item = &'a Sentence>) -> SimilarityInput {
        let mut lengths = Vec::new();
        let mut words = Vec::new();
        let mut tags = Vec::new();
        for sentence in sentences {
            lengths.push(sentence.len() + 2);
            words.push(Vocabulary::START);
            tags.push(Vocabulary::START);
            for (token, word) in sentence.tokens.iter().enumerate() {
                words.push(self.words.row(&normalise(word)));
                tags.push(self.tags.row(sentence.tag(token).unwrap_or_default()));
            }
            words.push(Vocabulary::END);
            tags.push(Vocabulary::END);
        }
        SimilarityInput { offsets: backend::offsets(&lengths), lengths, words, tags }
    }
}

impl<O: Ops> SimilarityLayers<O> {
    pub fn encode(&self, ops: &O, input: &SimilarityInput) -> SimilarityEncoding<O::Matrix> {
        let mut states = ops.beside(&[&ops.embed(&self.words, &input.words), &ops.embed(&self.tags, &input.tags)]);
        for layer in &self.lstms {
            states = ops.bilstm(layer, &ops.dropout(states), &input.lengths);
        }
        SimilarityEncoding { sums: ops.running_sums(&states, &input.lengths), states, width: self.width }
    }
}

/// The score of each pair, by the paper's equations 2 to 4. A pair comes with the number of its sentence.
pub fn pair_scores<O: Ops>(
    ops: &O,
    layers: &PairLayers<O>,
    encoding: &SimilarityEncoding<O::Matrix>,
    input: &SimilarityInput,
    pairs: &[(usize, Pair)],
) -> O::Matrix {
    let rows = |token: fn(&Pair) -> usize| -> Vec<u32> {
        pairs.iter().map(|(sentence, pair)| input.row(*sentence, token(pair))).collect()
    };
    // The paper's i, j, l and m.
    let i = rows(|pair| pair.left.start());
    let j = rows(|pair| pair.left.end() - 1);
    let l = rows(|pair| pair.right.start());
    let m = rows(|pair| pair.right.end() - 1);
    let state = |rows: &[u32]| ops.rows(&encoding.states, rows);

    let left = ops.means(&encoding.sums, &i, &j);
    let right = ops.means(&encoding.sums, &l, &m);
    let product = ops.multiply(&left, &right);
    let difference = ops.abs(ops.subtract(left, &right));

    // The context's state is a common factor of the two products in each half of equation 3.
    let replace = |context: Vec<u32>, a: &[u32], b: &[u32]| {
        ops.abs(ops.multiply(&state(&context), &ops.subtract(state(a), &state(b))))
    };
    let before = replace(i.iter().map(|row| row - 1).collect(), &i, &l);
    let after = replace(m.iter().map(|row| row + 1).collect(), &m, &j);

    let hidden = ops.relu(ops.linear(&layers.hidden, &ops.beside(&[&difference, &product, &before, &after])));
    ops.linear(&layers.score, &hidden)
}

/// Computes [`pair_scores`] for as many pairs at a time as the back end has room for, and downloads the scores.
pub fn score_in_chunks<O: Ops>(
    ops: &O,
    layers: &PairLayers<O>,
    encoding: &SimilarityEncoding<O::Matrix>,
    input: &SimilarityInput,
    pairs: &[(usize, Pair)],
) -> Vec<f32> {
    let chunks = pairs.chunks((ops.room() / encoding.width).max(1));
    chunks.flat_map(|chunk| ops.download(pair_scores(ops, layers, encoding, input, chunk)).into_values()).collect()
}

/// The pairs of all queries, each with the number of its sentence.
pub fn pairs_of(queries: &[PairQuery]) -> Vec<(usize, Pair)> {
    queries.iter().flat_map(|query| query.pairs.iter().map(|&pair| (query.sentence, pair))).collect()
}

/// Hands out scores that are in the order of [`pairs_of`].
pub fn answer(queries: &mut [PairQuery], scores: Vec<f32>) {
    let mut scores = scores.into_iter();
    for query in queries {
        query.scores.extend(scores.by_ref().take(query.pairs.len()));
    }
}

/// A similarity network that is ready to score.
pub struct Similarity {
    network: Network,
    pub(super) engine: Engine<Network>,
    language: Language,
}

impl Similarity {
    pub fn new(file: ModelFile, device: Option<Device>) -> Result<Self> {
        let network: Network = file.model(ModelKind::Similarity)?;
        let language = file.language();
        let engine = Engine::new(&network, file.tensors, device, Products::Exact)?;
        Ok(Self { network, engine, language })
    }
}

/// Sentences that were encoded together.
struct EncodedGroup {
    input: SimilarityInput,
    /// The back end's `SimilarityEncoding`, which stays on its device from one level of the chart to the next.
    encoding: Box<dyn Any>,
    /// The NONE score of each row.
    none: Matrix,
}

/// The job of running the BiLSTM over a batch.
struct EncodeSentences(SimilarityInput);

impl NetworkJob<Network> for EncodeSentences {
    type Output = EncodedGroup;

    fn run<O: Ops>(self, ops: &O, layers: &SimilarityLayers<O>) -> EncodedGroup {
        let Self(input) = self;
        let encoding = layers.encode(ops, &input);
        EncodedGroup {
            none: ops.download(ops.linear(&layers.none, &encoding.states)),
            encoding: Box::new(encoding),
            input,
        }
    }
}

/// The job of scoring pairs of encoded sentences. It gives nothing if another back end encoded them.
struct ScorePairs<'a> {
    encoded: &'a EncodedGroup,
    pairs: &'a [(usize, Pair)],
}

impl NetworkJob<Network> for ScorePairs<'_> {
    type Output = Option<Vec<f32>>;

    fn run<O: Ops>(self, ops: &O, layers: &SimilarityLayers<O>) -> Self::Output {
        let Self { encoded: EncodedGroup { input, encoding, .. }, pairs } = self;
        Some(score_in_chunks(ops, &layers.pair, encoding.downcast_ref()?, input, pairs))
    }
}

/// Where a request's sentence was encoded.
#[derive(Clone, Copy)]
struct EncodedAt {
    group: usize,
    /// The number of the sentence within its group.
    number: usize,
}

struct SimilarityBatch<'a> {
    scorer: &'a Similarity,
    requests: &'a [ScoringRequest<'a>],
    groups: Vec<EncodedGroup>,
    /// There is one place for each request.
    places: Vec<EncodedAt>,
}

impl Batch for SimilarityBatch<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        let engine = &self.scorer.engine;
        let group_of = |query: &PairQuery| self.places[query.sentence].group;
        for queries in queries.chunk_by_mut(|a, b| group_of(a) == group_of(b)) {
            let encoded = &self.groups[group_of(&queries[0])];
            let mut pairs = pairs_of(queries);
            for (sentence, _) in &mut pairs {
                *sentence = self.places[*sentence].number;
            }
            let scores = engine.within_memory(|| engine.run(ScorePairs { encoded, pairs: &pairs }))?;
            answer(queries, scores.context("the encoding is of another back end")?);
        }
        Ok(())
    }

    fn none_score(&mut self, sentence: usize, key: Span) -> Result<f32> {
        let EncodedAt { group, number } = self.places[sentence];
        let EncodedGroup { input, none, .. } = &self.groups[group];
        let row = input.row(number, self.requests[sentence].sentence.anchor(key));
        Ok(if self.scorer.network.competes_with_none { none.values()[row as usize] } else { 0.0 })
    }
}

impl Scorer for Similarity {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        // A sentence without links has no pairs, so it need not be read.
        let nothing = Sentence::default();
        let sentences: Vec<&Sentence> =
            requests.iter().map(|request| if request.links.is_empty() { &nothing } else { request.sentence }).collect();
        let encode = |batch: &[&Sentence]| self.engine.run(EncodeSentences(self.network.input(batch.iter().copied())));
        let groups = self.engine.in_batches(&sentences, |sentence| sentence.len(), encode)?;
        let mut places = Vec::new();
        for (group, encoded) in groups.iter().enumerate() {
            places.extend((0..encoded.input.lengths.len()).map(|number| EncodedAt { group, number }));
        }
        Ok(Box::new(SimilarityBatch { scorer: self, requests, groups, places }))
    }

    fn language(&self) -> Option<Language> {
        Some(self.language)
    }
}
