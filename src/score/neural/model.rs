//! Networks on their back ends: sentences in, raw scores and tags out.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::encoder::{self, PieceReader};
use super::input::Input;
use super::network::{Encoding, Layers, Link, Network, span_index};
use super::tables::{RawLink, Tables};
use crate::corpus::Sentence;
use crate::score::Language;
use crate::score::backend::{self, Device, Engine, Job, Matrix, Ops, Products, Vocabulary};
use crate::score::model_file::{ModelFile, ModelKind};

/// A token with a link logit above this gets its tables before any grammar asks for them.
const PLAUSIBLE_LINK: f32 = -3.0;

/// A sentence, with the anchors that it must have tables for.
pub struct Wanted<'a> {
    pub sentence: &'a Sentence,
    pub anchors: Vec<usize>,
}

/// How much to take from a network.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// The wanted links.
    Wanted,
    /// And the plausible ones.
    Plausible,
    /// And each token's state and tag, for a student.
    Everything,
}

/// What a network makes of a sentence, before it is normalised.
#[derive(Default)]
pub struct Reading {
    conjuncts: Vec<f32>,
    links: Vec<RawLink>,
    /// Token after token.
    pub states: Vec<f32>,
    /// Rows of the network's tags.
    pub tags: Vec<u32>,
}

impl Reading {
    pub fn into_tables(self, length: usize) -> Tables {
        Tables::new(length, self.conjuncts, self.links.into_iter())
    }

    fn scores(&mut self) -> impl Iterator<Item = &mut f32> {
        let links = self.links.iter_mut().flat_map(|RawLink { logit, left_ends, right_starts, outer, .. }| {
            std::iter::once(logit).chain(left_ends).chain(right_starts).chain(outer)
        });
        self.conjuncts.iter_mut().chain(links)
    }
}

/// What is taken from a batch once it is encoded.
trait Readout {
    type Output;

    fn take<O: Ops>(self, ops: &O, network: &Network, input: &Input, encoding: &Encoding<O>) -> Self::Output;
}

struct Scores<'a>(&'a [Wanted<'a>], Extent);

impl Readout for Scores<'_> {
    type Output = Vec<Reading>;

    /// All keys of all sentences go through the network together, as far as the back end has room.
    fn take<O: Ops>(self, ops: &O, network: &Network, input: &Input, encoding: &Encoding<O>) -> Vec<Reading> {
        let (Self(batch, extent), sizes) = (self, &network.sizes);
        let mut readings: Vec<Reading> = batch.iter().map(|_| Reading::default()).collect();
        let (sentences, spans) =
            ((0..batch.len()).collect::<Vec<_>>(), |&index: &usize| span_index(0, input.tokens(index)));
        for run in backend::runs(&sentences, ops.room() / sizes.span, spans) {
            let scores =
                ops.download(encoding.conjunct_scores(ops, &encoding.all_spans(ops, input, run.iter().copied())));
            let mut rest = scores.values();
            run.iter().for_each(|index| readings[*index].conjuncts = take(&mut rest, spans(index)));
        }

        let logits = ops.download(encoding.link_logits(ops));
        let logit = |link: &Link| logits.values()[input.row(link.sentence, link.anchor) as usize];
        let mut links = Vec::new();
        for (index, Wanted { sentence, anchors }) in batch.iter().enumerate() {
            let all = (1..sentence.len()).map(|anchor| Link::new(index, sentence, anchor));
            links.extend(all.filter(|link| {
                anchors.contains(&link.anchor) || extent != Extent::Wanted && logit(link) > PLAUSIBLE_LINK
            }));
        }
        let pairs = |link: &Link| link.sides(input).0 * link.sides(input).1;
        for run in backend::runs(&links, ops.room() / sizes.pair.max(2 * sizes.similarity), pairs) {
            let scores = encoding.link_scores(ops, input, run);
            let parts = [scores.left_ends, scores.right_starts, scores.outer].map(|part| ops.download(part));
            let [mut left_ends, mut right_starts, mut outer] = parts.each_ref().map(Matrix::values);
            for link in run {
                let (before, after) = link.sides(input);
                readings[link.sentence].links.push(RawLink {
                    anchor: link.anchor,
                    logit: logit(link),
                    left_ends: take(&mut left_ends, before),
                    right_starts: take(&mut right_starts, after),
                    outer: take(&mut outer, before * after),
                });
            }
        }

        if extent == Extent::Everything {
            let rows: Vec<u32> =
                sentences.iter().flat_map(|&index| input.token_rows(index)).map(|row| row as u32).collect();
            let states = ops.download(ops.rows(&encoding.states, &rows));
            let (mut rest, mut tags) = (states.values(), Tags.take(ops, network, input, encoding).into_iter());
            for (index, reading) in readings.iter_mut().enumerate() {
                reading.states = take(&mut rest, input.tokens(index) * states.columns());
                reading.tags = tags.next().unwrap_or_default();
            }
        }
        readings
    }
}

fn take(values: &mut &[f32], count: usize) -> Vec<f32> {
    values.split_off(..count).unwrap_or_default().to_vec()
}

struct Tags;

impl Readout for Tags {
    type Output = Vec<Vec<u32>>;

    fn take<O: Ops>(self, ops: &O, _: &Network, input: &Input, encoding: &Encoding<O>) -> Self::Output {
        let Some(logits) = encoding.tag_logits(ops) else { return Vec::new() };
        let logits = ops.download(logits);
        let best = |row: usize| {
            let tags = (0..).zip(logits.row(row)).skip(Vocabulary::RESERVED as usize);
            tags.max_by(|a, b| a.1.total_cmp(b.1)).map_or(Vocabulary::UNKNOWN, |(tag, _)| tag)
        };
        (0..input.lengths.len()).map(|sentence| input.token_rows(sentence).map(best).collect()).collect()
    }
}

struct Encode<'a, R>(&'a Network, &'a Input, R);

impl<R: Readout> Job<Network> for Encode<'_, R> {
    type Output = R::Output;

    fn run<O: Ops>(self, ops: &O, layers: &Layers<O>) -> R::Output {
        let Self(network, input, readout) = self;
        readout.take(ops, network, input, &layers.encode(ops, input))
    }
}

/// Where and how a network runs.
#[derive(Clone, Copy)]
pub struct Runtime<'a> {
    pub device: Option<Device>,
    /// How the default back end multiplies by an adapted encoder's weights.
    pub products: Products,
    /// Where those weights are kept once they are prepared.
    pub cache_folder: Option<&'a Path>,
}

/// A network that is ready to read sentences.
pub struct Model {
    pub network: Network,
    pub language: Language,
    pub engine: Engine<Network>,
    reader: Option<PieceReader>,
}

impl Model {
    pub fn new(file: ModelFile, runtime: Runtime) -> Result<Self> {
        let network: Network = file.model(ModelKind::Neural)?;
        let language = file.language();
        let mut tensors = file.tensors;
        let mut products = if Device::selects_torch(runtime.device) { Products::Exact } else { runtime.products };
        let mut reader = None;
        if let Some(encoder) = &network.encoder {
            let opened = encoder::open(encoder, &mut tensors, products, runtime.cache_folder)?;
            tensors.extend(opened.pretrained);
            products = opened.products;
            reader = Some(opened.reader);
        }
        let engine = Engine::new(&network, tensors, runtime.device, products)?;
        Ok(Self { network, language, engine, reader })
    }

    fn run<'a, R: Readout>(
        &self,
        sentences: impl Iterator<Item = &'a Sentence> + Clone,
        readout: R,
    ) -> Result<R::Output> {
        let input = self.network.input(sentences, self.reader.as_ref())?;
        self.engine.run(Encode(&self.network, &input, readout))
    }

    fn read(&self, wanted: &[Wanted], extent: Extent) -> Result<Vec<Reading>> {
        let read = |batch: &[Wanted]| self.run(batch.iter().map(|wanted| wanted.sentence), Scores(batch, extent));
        Ok(self.engine.in_batches(wanted, |wanted| wanted.sentence.len(), read)?.into_iter().flatten().collect())
    }

    /// For each sentence, rows of the network's tags. Without a tagger there are none.
    pub fn tag(&self, sentences: &[&Sentence]) -> Result<Vec<Vec<u32>>> {
        let tag = |batch: &[&Sentence]| self.run(batch.iter().copied(), Tags);
        Ok(self.engine.in_batches(sentences, |sentence| sentence.len(), tag)?.into_iter().flatten().collect())
    }
}

/// One model, or several whose raw scores are averaged.
pub struct Ensemble {
    pub first: Arc<Model>,
    others: Vec<Arc<Model>>,
}

impl Ensemble {
    pub fn new(models: Vec<Arc<Model>>) -> Result<Self> {
        let mut models = models.into_iter();
        Ok(Self { first: models.next().context("no model is named")?, others: models.collect() })
    }

    /// Whether any of the models has an encoder, and so takes far longer for a sentence.
    pub fn has_encoder(&self) -> bool {
        self.others.iter().chain([&self.first]).any(|model| model.reader.is_some())
    }

    /// The first model chooses the plausible links, and gives the states and tags.
    pub fn read(&self, wanted: &[Wanted], extent: Extent) -> Result<Vec<Reading>> {
        let mut readings = self.first.read(wanted, extent)?;
        for (other, count) in self.others.iter().zip(2_u16..) {
            let linked = wanted.iter().zip(&mut readings).filter(|(_, reading)| !reading.links.is_empty());
            let (wanted, means): (Vec<Wanted>, Vec<&mut Reading>) = linked
                .map(|(wanted, reading)| {
                    (Wanted { anchors: reading.links.iter().map(|link| link.anchor).collect(), ..*wanted }, reading)
                })
                .unzip();
            for (mean, mut own) in means.into_iter().zip(other.read(&wanted, Extent::Wanted)?) {
                mean.scores().zip(own.scores()).for_each(|(mean, own)| *mean += (*own - *mean) / f32::from(count));
            }
        }
        Ok(readings)
    }
}
