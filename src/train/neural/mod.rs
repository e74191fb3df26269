//! Trains the neural scorer on all gold keys, with no grammar involved.

mod config;
mod example;
mod loss;
mod teacher;
#[cfg(test)]
mod tests;

use anyhow::{Result, ensure};

use self::config::Config;
use self::example::Source;
use self::loss::{AUXILIARY, Objective};
use self::teacher::Teacher;
use super::optimiser::{Optimiser, Step};
use super::recombine::Recombiner;
use super::{Observer, Task, schedule};
use crate::score::Language;
use crate::score::backend::{Matrix, Vocabulary, Weights};
use crate::score::model_file::{ModelFile, ModelKind};
use crate::score::neural::encoder::{self, Encoder};
use crate::score::neural::input::normalise;
use crate::score::neural::network::Network;
use crate::text::StableHash;

/// The width times the layers of the encoder for which `encoder_rate` is stated.
const SMALL_ENCODER: f64 = 384.0 * 6.0;

pub struct Trainer<'a> {
    objective: Objective,
    sources: Vec<Source<'a>>,
    language: Language,
    optimiser: Optimiser,
    /// Of the weights that training started from.
    origin: u64,
}

fn words<'a>(task: &'a Task) -> impl Iterator<Item = String> + 'a {
    task.sentences()
        .chain(task.unlabelled.iter().copied())
        .flat_map(|sentence| &sentence.tokens)
        .map(|word| normalise(word))
}

/// A network for the task's words and tags, with the weights that it does not start at random.
fn fresh(task: &Task, config: &Config) -> Result<(Network, Weights)> {
    let (encoder, weights) = task.encoder.as_deref().map(encoder::import).transpose()?.unzip();
    let words = Vocabulary::count(words(task), 2, if encoder.is_some() { 0 } else { config.vocabulary });
    let tags = Vocabulary::count(task.sentences().flat_map(|s| s.tags.iter().flatten()).cloned(), 2, 256);
    Ok((Network { sizes: config.sizes.clone(), words, tags, tagger: false, encoder }, weights.unwrap_or_default()))
}

/// A trained network, with rows for the commonest words that it lacks. They start as the unknown word,
/// so that it scores as before.
fn grown(init: &ModelFile, task: &Task, config: &Config) -> Result<(Network, Weights)> {
    let (mut network, mut weights) = (init.model::<Network>(ModelKind::Neural)?, init.weights.clone());
    network.shapes()?.check(&weights)?;
    if let Some(table) = weights.get_mut("words") {
        let unknown = words(task).filter(|word| network.words.row(word) == Vocabulary::UNKNOWN);
        let new: Vec<String> = Vocabulary::count(unknown, 2, config.new_words).into();
        let rows = table.row(Vocabulary::UNKNOWN as usize).repeat(new.len());
        *table = Matrix::from_values(table.columns(), [table.values(), &rows].concat());
        network.words = [network.words.into(), new].concat().into();
    }
    Ok((network, weights))
}

impl<'a> Trainer<'a> {
    pub fn new(task: &'a Task<'a>, observer: &mut dyn Observer) -> Result<Self> {
        let config = Config::of(task)?;
        let (mut network, given) = match &task.init {
            Some(init) => grown(init, task, &config)?,
            None => fresh(task, &config)?,
        };
        let shows_tags = task.sentences().any(|sentence| sentence.tags.is_some())
            && network.tags.entry(Vocabulary::RESERVED).is_some();
        network.tagger |= config.tag_loss > 0.0 && config.tag_dropout > 0.0 && shows_tags;
        let (shapes, origin) = (network.shapes()?, schedule::with_weights(StableHash::new(), &given).finish());
        let sources = task.corpora.iter().enumerate().map(|(index, sentences)| Source {
            sentences,
            share: config.shares.get(index).copied().unwrap_or(1.0),
            recombiner: (config.recombined > 0.0).then(|| Recombiner::new(sentences)),
        });
        let unlabelled = Source { sentences: &task.unlabelled, share: config.unlabelled_share, recombiner: None };
        let sources: Vec<Source> = sources.chain([unlabelled]).filter(|source| source.share > 0.0).collect();
        let sentences = sources.iter().flat_map(|source| source.sentences).copied();
        let consult = |name| Teacher::consult(name, sentences, &task.scoring, config.bfloat16, observer);
        let teacher = task.teacher.as_deref().map(consult).transpose()?;

        // A larger encoder needs a lower rate: this gives BERT-base and BERT-large their usual ones.
        let size = network.encoder.as_ref().map_or(SMALL_ENCODER, |encoder| (encoder.hidden * encoder.layers) as f64);
        let encoder_pace = config.encoder_rate * (SMALL_ENCODER / size).min(1.0);
        let pace = |name: &str| match name.starts_with(encoder::PREFIX) {
            true if encoder::is_embedding(name) => 0.0,
            true => encoder_pace,
            false => 1.0,
        };
        let encoder = network.encoder.as_ref().map(Encoder::new).transpose()?;
        let objective = Objective { config, network, encoder, teacher };
        let mut random = fastrand::Rng::with_seed(task.seed);
        let mut weights = shapes.random(&mut random);
        weights.extend(given);
        weights.extend(objective.auxiliary_shapes().random(&mut random));
        let Config { dropout, bfloat16, .. } = objective.config;
        let optimiser = Optimiser::new(&weights, pace, task.scoring.device, dropout, bfloat16)?;
        Ok(Self { objective, sources, language: task.language(), optimiser, origin })
    }
}

impl schedule::Trainer for Trainer<'_> {
    fn epochs(&self) -> usize {
        self.objective.config.epochs
    }

    fn settings(&self) -> String {
        let Objective { config, teacher, .. } = &self.objective;
        format!("{config:?} {} {:?}", self.origin, teacher.as_ref().map(|teacher| teacher.identity))
    }

    fn train(&mut self, epoch: usize, random: &mut fastrand::Rng, progress: &mut dyn FnMut(f64)) -> Result<f64> {
        tch::manual_seed(random.i64(0..));
        let (objective, config) = (&self.objective, &self.objective.config);
        let batches = example::batches(&self.sources, objective.teacher.as_ref(), config, random);
        ensure!(!batches.is_empty(), "the shares leave no sentence to train on");
        let mut total = 0.0;
        for (index, batch) in batches.iter().enumerate() {
            let share = (index + 1) as f64 / batches.len() as f64;
            let done = (epoch as f64 + share) / config.epochs as f64;
            // A short warm-up, a plateau, and a straight fall over the last two thirds.
            let step = Step {
                learning_rate: config.learning_rate * (done / 0.02).min(1.0).min(0.02 + 1.5 * (1.0 - done)),
                second_moment_decay: 0.98,
                weight_decay: config.weight_decay,
                clip: 10.0,
                averaging: config.averaging * batches.len() as f64,
            };
            let loss = self.optimiser.gradient(batch, |torch, part| objective.loss(torch, part, random).map(Some))?;
            total += self.optimiser.step(loss, &step)?;
            progress(share);
        }
        Ok(total / batches.len() as f64)
    }

    fn model(&self) -> Result<ModelFile> {
        let mut weights = self.optimiser.averaged();
        weights.retain(|name, _| !name.starts_with(AUXILIARY));
        let file = ModelFile::new(ModelKind::Neural, self.language, &self.objective.network, weights)?;
        Ok(file.in_eight_bits(self.objective.config.eight_bits))
    }

    fn state(&self) -> Weights {
        self.optimiser.state()
    }

    fn restore(&mut self, state: Weights) -> Result<()> {
        self.optimiser.restore(&state)
    }
}
