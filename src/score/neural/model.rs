//! Networks on their back ends: sentences in, raw scores and tags out.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::boundaries::LinkToken;
use super::encoder::{self, PieceReader};
use super::input::NeuralInput;
use super::network::{Network, NeuralEncoding, NeuralLayers, span_count};
use super::tables::{RawLink, ScoreTables};
use crate::corpus::Sentence;
use crate::score::Language;
use crate::score::backend::{self, Device, Engine, Matrix, NetworkJob, Ops, Products, Vocabulary};
use crate::score::model_file::{ModelFile, ModelKind};

/// A token with a link logit above this gets its tables before any grammar asks for them.
const PLAUSIBLE_LINK: f32 = -3.0;

/// A sentence, with the anchors that it must have tables for.
pub struct WantedLinks<'a> {
    pub sentence: &'a Sentence,
    pub anchors: Vec<usize>,
}

/// How much to take from a network.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Only the links that are wanted.
    Wanted,
    /// The wanted links, and those that the network finds plausible.
    Plausible,
    /// The wanted and plausible links, and each token's state and tag, which a student learns from.
    Everything,
}

/// What a network makes of a sentence, before it is normalised.
#[derive(Default)]
pub struct NetworkOutput {
    /// The score of each span as a conjunct, in the order of `span_index`.
    conjuncts: Vec<f32>,
    links: Vec<RawLink>,
    /// The states of the tokens, one after another. Only [`Extent::Everything`] fills this and `tags`.
    pub states: Vec<f32>,
    /// Each token's tag, as a row of the network's vocabulary of tags.
    pub tags: Vec<u32>,
}

impl NetworkOutput {
    pub fn into_tables(self, length: usize) -> ScoreTables {
        ScoreTables::new(length, self.conjuncts, self.links.into_iter())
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

    fn take<O: Ops>(
        self,
        ops: &O,
        network: &Network,
        input: &NeuralInput,
        encoding: &NeuralEncoding<O>,
    ) -> Self::Output;
}

/// Takes a [`NetworkOutput`] for each sentence. All sentences go through each layer together, as far as there is room.
struct ScoreReadout<'a> {
    batch: &'a [WantedLinks<'a>],
    extent: Extent,
}

impl Readout for ScoreReadout<'_> {
    type Output = Vec<NetworkOutput>;

    fn take<O: Ops>(
        self,
        ops: &O,
        network: &Network,
        input: &NeuralInput,
        encoding: &NeuralEncoding<O>,
    ) -> Vec<NetworkOutput> {
        let mut outputs: Vec<NetworkOutput> = self.batch.iter().map(|_| NetworkOutput::default()).collect();
        fill_conjuncts(ops, network, input, encoding, &mut outputs);
        self.fill_links(ops, network, input, encoding, &mut outputs);
        if self.extent == Extent::Everything {
            fill_states_and_tags(ops, network, input, encoding, &mut outputs);
        }
        outputs
    }
}

impl ScoreReadout<'_> {
    fn fill_links<O: Ops>(
        &self,
        ops: &O,
        network: &Network,
        input: &NeuralInput,
        encoding: &NeuralEncoding<O>,
        outputs: &mut [NetworkOutput],
    ) {
        let logits = ops.download(encoding.link_logits(ops));
        let logit = |link: &LinkToken| logits.values()[input.row(link.sentence, link.anchor) as usize];
        let is_plausible = |link: &LinkToken| self.extent != Extent::Wanted && logit(link) > PLAUSIBLE_LINK;
        let mut links = Vec::new();
        for (index, WantedLinks { sentence, anchors }) in self.batch.iter().enumerate() {
            let all = (1..sentence.len()).map(|anchor| LinkToken::new(index, sentence, anchor));
            links.extend(all.filter(|link| anchors.contains(&link.anchor) || is_plausible(link)));
        }

        let widest_layer = network.sizes.pair.max(2 * network.sizes.similarity);
        let pairs = |link: &LinkToken| link.left_tokens() * link.right_tokens(input);
        for run in backend::runs(&links, ops.room() / widest_layer, pairs) {
            let scores = encoding.link_scores(ops, input, run);
            let parts = [scores.left_ends, scores.right_starts, scores.outer].map(|part| ops.download(part));
            let [mut left_ends, mut right_starts, mut outer] = parts.each_ref().map(Matrix::values);
            for link in run {
                outputs[link.sentence].links.push(RawLink {
                    anchor: link.anchor,
                    logit: logit(link),
                    left_ends: take_first(&mut left_ends, link.left_tokens()),
                    right_starts: take_first(&mut right_starts, link.right_tokens(input)),
                    outer: take_first(&mut outer, pairs(link)),
                });
            }
        }
    }
}

fn fill_conjuncts<O: Ops>(
    ops: &O,
    network: &Network,
    input: &NeuralInput,
    encoding: &NeuralEncoding<O>,
    outputs: &mut [NetworkOutput],
) {
    let sentences: Vec<usize> = (0..outputs.len()).collect();
    let spans = |&index: &usize| span_count(input.tokens(index));
    for run in backend::runs(&sentences, ops.room() / network.sizes.span, spans) {
        let scores = ops.download(encoding.conjunct_scores(ops, &encoding.all_spans(ops, input, run.iter().copied())));
        let mut rest = scores.values();
        for index in run {
            outputs[*index].conjuncts = take_first(&mut rest, spans(index));
        }
    }
}

fn fill_states_and_tags<O: Ops>(
    ops: &O,
    network: &Network,
    input: &NeuralInput,
    encoding: &NeuralEncoding<O>,
    outputs: &mut [NetworkOutput],
) {
    let rows: Vec<u32> = (0..outputs.len()).flat_map(|index| input.token_rows(index)).map(|row| row as u32).collect();
    let states = ops.download(ops.rows(&encoding.states, &rows));
    let mut rest = states.values();
    let mut tags = TagReadout.take(ops, network, input, encoding).into_iter();
    for (index, output) in outputs.iter_mut().enumerate() {
        output.states = take_first(&mut rest, input.tokens(index) * states.columns());
        output.tags = tags.next().unwrap_or_default();
    }
}

/// Removes `count` values from the front of `values`, and returns them.
fn take_first(values: &mut &[f32], count: usize) -> Vec<f32> {
    values.split_off(..count).unwrap_or_default().to_vec()
}

/// Takes the likeliest tag of each token of each sentence.
struct TagReadout;

impl Readout for TagReadout {
    type Output = Vec<Vec<u32>>;

    fn take<O: Ops>(self, ops: &O, _: &Network, input: &NeuralInput, encoding: &NeuralEncoding<O>) -> Self::Output {
        let Some(logits) = encoding.tag_logits(ops) else { return Vec::new() };
        let logits = ops.download(logits);
        let best = |row: usize| {
            let tags = (0..).zip(logits.row(row)).skip(Vocabulary::RESERVED as usize);
            tags.max_by(|a, b| a.1.total_cmp(b.1)).map_or(Vocabulary::UNKNOWN, |(tag, _)| tag)
        };
        (0..input.lengths.len()).map(|sentence| input.token_rows(sentence).map(best).collect()).collect()
    }
}

/// The job of encoding a batch and taking a readout from it.
struct EncodeAndRead<'a, R> {
    network: &'a Network,
    input: &'a NeuralInput,
    readout: R,
}

impl<R: Readout> NetworkJob<Network> for EncodeAndRead<'_, R> {
    type Output = R::Output;

    fn run<O: Ops>(self, ops: &O, layers: &NeuralLayers<O>) -> R::Output {
        let Self { network, input, readout } = self;
        readout.take(ops, network, input, &layers.encode(ops, input))
    }
}

/// Where and how a network runs.
#[derive(Clone, Copy)]
pub struct Runtime<'a> {
    pub device: Option<Device>,
    /// How the default back end multiplies by an adapted encoder's weights.
    pub products: Products,
    /// Where an adapted encoder's weights are kept once they are prepared.
    pub cache_folder: Option<&'a Path>,
}

/// A network that is ready to read sentences.
pub struct NeuralModel {
    pub network: Network,
    pub language: Language,
    pub engine: Engine<Network>,
    reader: Option<PieceReader>,
}

impl NeuralModel {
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
        self.engine.run(EncodeAndRead { network: &self.network, input: &input, readout })
    }

    fn read(&self, wanted: &[WantedLinks], extent: Extent) -> Result<Vec<NetworkOutput>> {
        let read = |batch: &[WantedLinks]| {
            self.run(batch.iter().map(|wanted| wanted.sentence), ScoreReadout { batch, extent })
        };
        Ok(self.engine.in_batches(wanted, |wanted| wanted.sentence.len(), read)?.into_iter().flatten().collect())
    }

    /// For each sentence, rows of the network's tags. Without a tagger there are none.
    pub fn tag(&self, sentences: &[&Sentence]) -> Result<Vec<Vec<u32>>> {
        let tag = |batch: &[&Sentence]| self.run(batch.iter().copied(), TagReadout);
        Ok(self.engine.in_batches(sentences, |sentence| sentence.len(), tag)?.into_iter().flatten().collect())
    }
}

/// One model, or several whose raw scores are averaged.
pub struct Ensemble {
    pub first: Arc<NeuralModel>,
    others: Vec<Arc<NeuralModel>>,
}

impl Ensemble {
    pub fn new(models: Vec<Arc<NeuralModel>>) -> Result<Self> {
        let mut models = models.into_iter();
        Ok(Self { first: models.next().context("no model is named")?, others: models.collect() })
    }

    /// Whether any of the models has an encoder, and so takes far longer for a sentence.
    pub fn has_encoder(&self) -> bool {
        self.others.iter().chain([&self.first]).any(|model| model.reader.is_some())
    }

    /// The first model chooses the plausible links, and gives the states and tags.
    pub fn read(&self, wanted: &[WantedLinks], extent: Extent) -> Result<Vec<NetworkOutput>> {
        let mut outputs = self.first.read(wanted, extent)?;
        for (other, count) in self.others.iter().zip(2_u16..) {
            let mut same_links = Vec::new();
            let mut means = Vec::new();
            for (wanted, output) in wanted.iter().zip(&mut outputs) {
                if !output.links.is_empty() {
                    let anchors = output.links.iter().map(|link| link.anchor).collect();
                    same_links.push(WantedLinks { sentence: wanted.sentence, anchors });
                    means.push(output);
                }
            }
            for (mean, mut own) in means.into_iter().zip(other.read(&same_links, Extent::Wanted)?) {
                for (mean, own) in mean.scores().zip(own.scores()) {
                    *mean += (*own - *mean) / f32::from(count);
                }
            }
        }
        Ok(outputs)
    }
}
