//! What a batch costs: links and pairs, and the auxiliary phrases, tags and teacher's states.

use anyhow::Result;
use fastrand::Rng;
use tch::{Reduction, Tensor};

use super::arcs::{ArcLayers, cross_entropy};
use super::config::Config;
use super::example::Example;
use super::pair_loss::pair_loss;
use super::teacher::{LinkTarget, Standardisation, Teacher};
use crate::corpus::Sentence;
use crate::score::backend::torch::{Torch, TorchLinear};
use crate::score::backend::{Loader, Ops, Vocabulary};
use crate::score::neural::boundaries::LinkToken;
use crate::score::neural::encoder::PieceReader;
use crate::score::neural::input::NeuralInput;
use crate::score::neural::network::{Network, NeuralEncoding, NeuralLayers, Sizes, span_count, span_index};
use crate::train::phrases::{Category, phrases};

/// The prefix of the weights that only the auxiliary losses use, and that a model file leaves out.
pub const AUXILIARY: &str = "auxiliary.";

/// The share of sentences that a network with features reads without them.
const FEATURE_DROPOUT: f64 = 0.15;
/// The chance that a single tag is hidden is that of hiding all its sentence's tags, divided by this.
const SINGLE_TAG_RARITY: f64 = 8.0;
/// The tokens of a usual sentence, by which a batch's loss is brought to about that of one sentence.
const USUAL_LENGTH: f64 = 25.0;

/// Where a sentence's phrases come from. A treebank's are not quite the same as those read off dependencies.
#[derive(Clone, Copy, PartialEq)]
enum PhraseSource {
    Constituents,
    Dependencies,
}

/// The tags that the network must predict: those that are known, but that its input does not show.
#[derive(Default)]
struct HiddenTags {
    rows: Vec<u32>,
    tags: Vec<u32>,
}

impl HiddenTags {
    fn push_if_known(&mut self, row: usize, tag: u32) {
        if tag != Vocabulary::UNKNOWN {
            self.rows.push(row as u32);
            self.tags.push(tag);
        }
    }
}

/// The layers that only the auxiliary losses use.
pub struct Auxiliary {
    /// For each [`PhraseSource`], the layer that names the category of a span.
    phrases: [TorchLinear; 2],
    /// The layer that maps a token's state to the teacher's.
    state: Option<TorchLinear>,
    arcs: Option<ArcLayers>,
}

impl Auxiliary {
    pub fn load(loader: &Loader<Torch>, sizes: &Sizes, config: &Config, teacher: Option<&Teacher>) -> Result<Self> {
        let loader = loader.within(AUXILIARY.trim_end_matches('.'));
        let phrases = |name| loader.linear(name, sizes.span, Category::COUNT + 1);
        let state = match teacher {
            Some(teacher) => Some(loader.linear("state", 2 * sizes.hidden, teacher.standard.means.len())?),
            None => None,
        };
        let arcs = if config.arc_loss > 0.0 { Some(ArcLayers::load(&loader, 2 * sizes.hidden)?) } else { None };
        Ok(Self { phrases: [phrases("phrase")?, phrases("projection")?], state, arcs })
    }
}

/// A network in training, and what it is measured against.
pub struct Objective {
    pub config: Config,
    pub network: Network,
    pub layers: NeuralLayers<Torch>,
    pub auxiliary: Auxiliary,
    pub reader: Option<PieceReader>,
    pub teacher: Option<Teacher>,
}

impl Objective {
    /// Hides words, tags and features at random. For a sentence without tags, the teacher's count as hidden.
    fn hide_at_random(&self, batch: &[Example], input: &mut NeuralInput, random: &mut Rng) -> HiddenTags {
        let mut hidden = HiddenTags::default();
        for (index, example) in batch.iter().enumerate() {
            let untagged = random.f64() < self.config.tag_dropout && !example.is_foreign;
            // Many treebanks have no features.
            let featureless = self.network.features.is_some() && random.f64() < FEATURE_DROPOUT;
            for row in input.token_rows(index) {
                if random.f64() < self.config.word_dropout {
                    input.words[row] = Vocabulary::UNKNOWN;
                }
                if untagged || random.f64() < self.config.tag_dropout / SINGLE_TAG_RARITY {
                    hidden.push_if_known(row, input.tags[row]);
                    input.tags[row] = Vocabulary::UNKNOWN;
                }
                if untagged || featureless {
                    input.hide_features(row);
                }
            }
            if !example.sentence.has_tags()
                && let Some(teacher) = &self.teacher
                && let Some(lesson) = example.lesson
            {
                for (row, tag) in input.token_rows(index).zip(teacher.tags(lesson)) {
                    hidden.push_if_known(row, self.network.tags.row(tag));
                }
            }
        }
        hidden
    }

    /// Hides words from the encoder at random, so that it cannot learn its sentences by heart.
    fn mask_at_random(&self, input: &mut NeuralInput, random: &mut Rng) -> Result<()> {
        let Some(reader) = self.reader.as_ref().filter(|_| self.config.mask_share > 0.0) else { return Ok(()) };
        let mut is_hidden = vec![false; input.words.len()];
        for row in (0..input.lengths.len()).flat_map(|sentence| input.token_rows(sentence)) {
            is_hidden[row] = random.f64() < self.config.mask_share;
        }
        reader.mask(&mut input.encoder_pieces, |row| is_hidden[row as usize])
    }

    pub fn loss(&self, ops: &Torch, batch: &[Example], random: &mut Rng) -> Result<Tensor> {
        let sentences = batch.iter().map(|example| &*example.sentence);
        let mut input = self.network.input(sentences, self.reader.as_ref())?;
        let hidden = self.hide_at_random(batch, &mut input, random);
        self.mask_at_random(&mut input, random)?;
        let encoding = self.layers.encode(ops, &input);

        let mut is_link = vec![0.0_f32; input.words.len()];
        let mut targets = Vec::new();
        for (index, example) in batch.iter().enumerate() {
            for target in &example.links {
                is_link[input.row(index, target.anchor) as usize] = target.probability;
                if !target.pairs.is_empty() {
                    targets.push((LinkToken::new(index, &example.sentence, target.anchor), target));
                }
            }
        }
        let logits = encoding.link_logits(ops).view([-1]);
        let mut loss =
            logits.binary_cross_entropy_with_logits::<Tensor>(&ops.send(&is_link), None, None, Reduction::Sum);
        for part in self.span_losses(ops, batch, &input, &encoding, &targets) {
            loss += part;
        }
        if !hidden.rows.is_empty()
            && let Some(logits) = encoding.tag_logits(ops)
        {
            loss += cross_entropy(ops, &ops.rows(&logits, &hidden.rows), &hidden.tags) * self.config.tag_loss;
        }
        if let Some(part) = self.state_loss(ops, batch, &input, &encoding) {
            loss += part * self.config.state_loss;
        }
        if let Some(arcs) = &self.auxiliary.arcs
            && let Some(part) = arcs.loss(ops, batch, &input, &encoding.states)
        {
            loss += part * self.config.arc_loss;
        }
        // The factor is the same for every batch, so that each token weighs the same.
        Ok(loss * (USUAL_LENGTH / self.config.batch_tokens as f64))
    }

    /// Where the phrases that the sentence teaches come from, if it teaches any.
    fn phrase_source(&self, sentence: &Sentence) -> Option<PhraseSource> {
        let learns_phrases = self.config.phrase_loss > 0.0;
        if learns_phrases && !sentence.constituents.is_empty() {
            Some(PhraseSource::Constituents)
        } else if learns_phrases && sentence.has_dependencies() {
            Some(PhraseSource::Dependencies)
        } else {
            None
        }
    }

    /// The losses that need a row for every span: the pairs', and the phrases'.
    fn span_losses(
        &self,
        ops: &Torch,
        batch: &[Example],
        input: &NeuralInput,
        encoding: &NeuralEncoding<Torch>,
        targets: &[(LinkToken, &LinkTarget)],
    ) -> Vec<Tensor> {
        let mut losses = Vec::new();
        let mut conjuncts = Vec::new();
        // For each sentence, where the scores of its spans start among all of `conjuncts`.
        let mut first_spans = vec![0; batch.len()];
        let mut count = 0;
        for source in [Some(PhraseSource::Constituents), Some(PhraseSource::Dependencies), None] {
            let is_needed = |index: usize| source.is_some() || targets.iter().any(|(link, _)| link.sentence == index);
            let belongs = |&index: &usize| self.phrase_source(&batch[index].sentence) == source && is_needed(index);
            let group: Vec<usize> = (0..batch.len()).filter(belongs).collect();
            if group.is_empty() {
                continue;
            }
            for &index in &group {
                first_spans[index] = count;
                count += span_count(input.tokens(index));
            }
            let spans = encoding.all_spans(ops, input, group.iter().copied());
            conjuncts.push(encoding.conjunct_scores(ops, &spans));
            if let Some(source) = source {
                let classes: Vec<u32> =
                    group.iter().flat_map(|&index| phrase_classes(&batch[index].sentence)).collect();
                let logits = ops.linear(&self.auxiliary.phrases[source as usize], &spans);
                losses.push(cross_entropy(ops, &logits, &classes) * self.config.phrase_loss);
            }
        }
        if !targets.is_empty() {
            losses.push(pair_loss(ops, encoding, input, targets, &Tensor::cat(&conjuncts, 0), &first_spans));
        }
        losses
    }

    /// How far a linear map of each token's state is from the teacher's. Unlike the few links of a
    /// sentence, this teaches something about every word.
    fn state_loss(
        &self,
        ops: &Torch,
        batch: &[Example],
        input: &NeuralInput,
        encoding: &NeuralEncoding<Torch>,
    ) -> Option<Tensor> {
        let learns_states = self.config.state_loss > 0.0;
        if !learns_states {
            return None;
        }
        let Standardisation { means, scales } = &self.teacher.as_ref()?.standard;
        let layer = self.auxiliary.state.as_ref()?;
        let mut rows = Vec::new();
        let mut states = Vec::new();
        for (index, example) in batch.iter().enumerate() {
            let Some(lesson) = example.lesson else { continue };
            rows.extend(input.token_rows(index).map(|row| row as u32));
            for state in lesson.states.chunks_exact(means.len()) {
                let columns = state.iter().zip(means).zip(scales);
                states.extend(columns.map(|((&value, mean), scale)| (f32::from(value) - mean) * scale));
            }
        }
        if rows.is_empty() {
            return None;
        }
        let own = ops.linear(layer, &ops.rows(&encoding.states, &rows));
        Some(own.view([-1]).mse_loss(&ops.send(&states), Reduction::Sum) / means.len() as f64)
    }
}

/// The class of each span: 0 if it is no phrase, and else one more than the number of its category.
fn phrase_classes(sentence: &Sentence) -> Vec<u32> {
    let mut classes = vec![0; span_count(sentence.len())];
    // Where several phrases have one span, the lowest is set last and so wins.
    for (span, category) in phrases(sentence).into_iter().rev() {
        classes[span_index(span.start(), span.end() - 1)] = category as u32 + 1;
    }
    classes
}
