//! Teranishi, Shindo and Matsumoto's scorer: similarity and replaceability features under an MLP.

use std::any::Any;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::backend::{self, Architecture, BiLstm, Device, Engine, Job, Loader, Matrix, Ops, Products, Vocabulary};
use super::model_file::{ModelFile, ModelKind};
use super::neural::input::normalise;
use super::{Batch, Language, Query, Request, Scorer};
use crate::corpus::{Pair, Sentence, Span};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sizes {
    pub word: usize,
    pub tag: usize,
    /// Of each direction.
    pub hidden: usize,
    pub layers: usize,
    pub mlp: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Network {
    pub sizes: Sizes,
    pub words: Vocabulary,
    pub tags: Vocabulary,
    /// After pre-training a pair competes with NONE; after training through the chart, with 0.
    pub competes_with_none: bool,
}

/// Each sentence has a start row, a row for each token, and an end row.
pub struct Input {
    pub lengths: Vec<usize>,
    offsets: Vec<usize>,
    pub words: Vec<u32>,
    pub tags: Vec<u32>,
}

impl Input {
    pub fn row(&self, sentence: usize, token: usize) -> u32 {
        (self.offsets[sentence] + 1 + token) as u32
    }
}

/// The BiLSTM's states and their running sums.
pub struct Encoding<M> {
    pub states: M,
    pub sums: M,
    /// The columns of either.
    pub width: usize,
}

/// The layers that score a pair from its features.
pub struct PairLayers<O: Ops> {
    pub hidden: O::Linear,
    pub score: O::Linear,
}

/// A [`Network`]'s weights on a back end.
pub struct Layers<O: Ops> {
    words: O::Embedding,
    tags: O::Embedding,
    lstms: Vec<BiLstm<O>>,
    width: usize,
    pub pair: PairLayers<O>,
    /// This scores a key as linking nothing.
    pub none: O::Linear,
}

impl Architecture for Network {
    type Layers<O: Ops> = Layers<O>;

    fn load<O: Ops>(&self, loader: &Loader<O>) -> Result<Layers<O>> {
        let Sizes { word, tag, hidden, layers, mlp } = self.sizes;
        self.sizes.check()?;
        Ok(Layers {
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
    pub fn input<'a>(&self, sentences: impl Iterator<Item = &'a Sentence>) -> Input {
        let (mut lengths, mut words, mut tags) = (Vec::new(), Vec::new(), Vec::new());
        let marked = |rows: Vec<u32>| [vec![Vocabulary::START], rows, vec![Vocabulary::END]].concat();
        for sentence in sentences {
            lengths.push(sentence.len() + 2);
            words.extend(marked(sentence.tokens.iter().map(|word| self.words.row(&normalise(word))).collect()));
            tags.extend(marked(
                (0..sentence.len()).map(|token| self.tags.row(sentence.tag(token).unwrap_or_default())).collect(),
            ));
        }
        Input { offsets: backend::offsets(&lengths), lengths, words, tags }
    }
}

impl<O: Ops> Layers<O> {
    pub fn encode(&self, ops: &O, input: &Input) -> Encoding<O::Matrix> {
        let mut states = ops.beside(&[&ops.embed(&self.words, &input.words), &ops.embed(&self.tags, &input.tags)]);
        for layer in &self.lstms {
            states = ops.bilstm(layer, &ops.dropout(states), &input.lengths);
        }
        Encoding { sums: ops.running_sums(&states, &input.lengths), states, width: self.width }
    }
}

/// Equations 2 to 4, for pairs with the numbers of their sentences.
pub fn pair_scores<O: Ops>(
    ops: &O,
    layers: &PairLayers<O>,
    encoding: &Encoding<O::Matrix>,
    input: &Input,
    pairs: &[(usize, Pair)],
) -> O::Matrix {
    let rows = |token: fn(&Pair) -> usize| -> Vec<u32> {
        pairs.iter().map(|(sentence, pair)| input.row(*sentence, token(pair))).collect()
    };
    // The paper's i, j, l and m.
    let [i, j, l, m] =
        [rows(|p| p.left.start()), rows(|p| p.left.end() - 1), rows(|p| p.right.start()), rows(|p| p.right.end() - 1)];
    let state = |rows: &[u32]| ops.rows(&encoding.states, rows);

    let (left, right) = (ops.means(&encoding.sums, &i, &j), ops.means(&encoding.sums, &l, &m));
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

/// The same as plain values, without the features of more pairs at once than there is room for.
pub fn score_in_chunks<O: Ops>(
    ops: &O,
    layers: &PairLayers<O>,
    encoding: &Encoding<O::Matrix>,
    input: &Input,
    pairs: &[(usize, Pair)],
) -> Vec<f32> {
    let chunks = pairs.chunks((ops.room() / encoding.width).max(1));
    chunks.flat_map(|chunk| ops.download(pair_scores(ops, layers, encoding, input, chunk)).into_values()).collect()
}

/// The pairs of all queries, each with the number of its sentence.
pub fn pairs_of(queries: &[Query]) -> Vec<(usize, Pair)> {
    queries.iter().flat_map(|query| query.pairs.iter().map(|&pair| (query.sentence, pair))).collect()
}

/// Hands out scores that are in the order of [`pairs_of`].
pub fn answer(queries: &mut [Query], scores: Vec<f32>) {
    let mut scores = scores.into_iter();
    queries.iter_mut().for_each(|query| query.scores.extend(scores.by_ref().take(query.pairs.len())));
}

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
struct Encoded {
    input: Input,
    /// The back end's `Encoding`, which stays on its device from one level of the chart to the next.
    encoding: Box<dyn Any>,
    /// The NONE score of each row.
    none: Matrix,
}

struct Encode(Input);

impl Job<Network> for Encode {
    type Output = Encoded;

    fn run<O: Ops>(self, ops: &O, layers: &Layers<O>) -> Encoded {
        let Self(input) = self;
        let encoding = layers.encode(ops, &input);
        Encoded { none: ops.download(ops.linear(&layers.none, &encoding.states)), encoding: Box::new(encoding), input }
    }
}

struct Score<'a>(&'a Encoded, &'a [(usize, Pair)]);

impl Job<Network> for Score<'_> {
    type Output = Option<Vec<f32>>;

    fn run<O: Ops>(self, ops: &O, layers: &Layers<O>) -> Self::Output {
        let Self(Encoded { input, encoding, .. }, pairs) = self;
        Some(score_in_chunks(ops, &layers.pair, encoding.downcast_ref()?, input, pairs))
    }
}

struct SimilarityBatch<'a> {
    scorer: &'a Similarity,
    requests: &'a [Request<'a>],
    parts: Vec<Encoded>,
    /// For each request, its part and its number there.
    places: Vec<(usize, usize)>,
}

impl Batch for SimilarityBatch<'_> {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        let (engine, places) = (&self.scorer.engine, &self.places);
        for queries in queries.chunk_by_mut(|a, b| places[a.sentence].0 == places[b.sentence].0) {
            let (part, mut pairs) = (&self.parts[places[queries[0].sentence].0], pairs_of(queries));
            pairs.iter_mut().for_each(|(sentence, _)| *sentence = places[*sentence].1);
            let scores = engine.within_memory(|| engine.run(Score(part, &pairs)))?;
            answer(queries, scores.context("the encoding is of another back end")?);
        }
        Ok(())
    }

    fn none_score(&mut self, sentence: usize, key: Span) -> Result<f32> {
        let (part, number) = self.places[sentence];
        let Encoded { input, none, .. } = &self.parts[part];
        let row = input.row(number, self.requests[sentence].sentence.anchor(key));
        Ok(if self.scorer.network.competes_with_none { none.values()[row as usize] } else { 0.0 })
    }
}

impl Scorer for Similarity {
    fn prepare<'a>(&'a self, requests: &'a [Request<'a>]) -> Result<Box<dyn Batch + 'a>> {
        // A sentence without links has no pairs, so it need not be read.
        let nothing = Sentence::default();
        let sentences: Vec<&Sentence> =
            requests.iter().map(|request| if request.links.is_empty() { &nothing } else { request.sentence }).collect();
        let encode = |batch: &[&Sentence]| self.engine.run(Encode(self.network.input(batch.iter().copied())));
        let parts = self.engine.in_batches(&sentences, |sentence| sentence.len(), encode)?;
        let numbers =
            |(part, encoded): (usize, &Encoded)| (0..encoded.input.lengths.len()).map(move |number| (part, number));
        let places = parts.iter().enumerate().flat_map(numbers).collect();
        Ok(Box::new(SimilarityBatch { scorer: self, requests, parts, places }))
    }

    fn language(&self) -> Option<Language> {
        Some(self.language)
    }
}
