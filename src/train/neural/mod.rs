//! Trains the neural scorer on all gold keys, with no grammar involved.

mod arcs;
mod config;
mod example;
mod loss;
mod pair_loss;
mod teacher;
#[cfg(test)]
mod tests;

use anyhow::{Result, bail, ensure};

use self::config::Config;
use self::example::TrainingSource;
use self::loss::{AUXILIARY, Auxiliary, Objective};
use self::teacher::Teacher;
use super::optimiser::{self, Optimiser, StepSettings};
use super::{Observer, TrainingTask, schedule};
use crate::corpus::Sentence;
use crate::score::Language;
use crate::score::backend::torch::caught;
use crate::score::backend::{
    self, Architecture, Loader, Matrix, Products, StoredMatrix, TensorStore, Tensors, Vocabulary, Weights,
};
use crate::score::model_file::{ModelFile, ModelKind};
use crate::score::neural::encoder::{self, Form};
use crate::score::neural::input::{self, normalise};
use crate::score::neural::network::Network;
use crate::text::StableHash;

/// The width times the layers of the encoder for which `encoder_rate` is stated.
const SMALL_ENCODER: f64 = 384.0 * 6.0;
/// How often a word or a tag must occur to get a row of its own.
const LEAST_COUNT: usize = 2;
/// How often a morphological feature must occur to get a row of its own.
const LEAST_FEATURE_COUNT: usize = 50;
const MOST_TAGS: usize = 256;
const MOST_FEATURES: usize = 256;

/// A neural scorer in training.
pub struct NeuralTrainer<'a> {
    objective: Objective,
    sources: Vec<TrainingSource<'a>>,
    language: Language,
    optimiser: Optimiser,
    /// The weights that go into the model file as they came.
    unchanged: Tensors,
    /// A hash of the network and the weights that training started from.
    origin: u64,
}

/// Every word of the task's labelled and unlabelled sentences, in the form under which it is looked up.
fn words<'a>(task: &'a TrainingTask) -> impl Iterator<Item = String> + 'a {
    task.sentences()
        .chain(task.unlabelled.iter().copied())
        .flat_map(|sentence| &sentence.tokens)
        .map(|word| normalise(word))
}

/// A network for the task's words and tags, with the weights that it does not start at random.
fn fresh(task: &TrainingTask, config: &Config) -> Result<(Network, Tensors)> {
    let (encoder, weights) = match &task.encoder {
        None => (None, Weights::new()),
        Some(pretrained) if task.adapter => {
            (Some(encoder::import_adapted(pretrained, config.adapter_rank, config.adapted_layers)?), Weights::new())
        }
        Some(pretrained) => {
            let (description, weights) = encoder::import_whole(pretrained)?;
            (Some(description), weights)
        }
    };
    // An encoder takes the place of the table of words.
    let most_words = if encoder.is_some() { 0 } else { config.vocabulary };
    let words = Vocabulary::count(words(task), LEAST_COUNT, most_words);
    let tokens = || task.sentences().flat_map(Sentence::each_token);
    let tags = tokens().filter_map(|token| if config.universal { token.upos() } else { token.tag() });
    let tags = Vocabulary::count(tags.map(str::to_owned), LEAST_COUNT, MOST_TAGS);
    let features = if config.universal {
        let features = tokens().flat_map(input::features).map(str::to_owned);
        Some(Vocabulary::count(features, LEAST_FEATURE_COUNT, MOST_FEATURES))
    } else {
        None
    };
    let network = Network { sizes: config.sizes.clone(), words, tags, features, tagger: false, encoder, hints: false };
    Ok((network, backend::store(weights)))
}

/// A trained network, with rows for the commonest words that it lacks. They start as the unknown word,
/// so that it scores as before.
fn grown(init: &ModelFile, task: &TrainingTask, config: &Config) -> Result<(Network, Tensors)> {
    let mut network: Network = init.model(ModelKind::Neural)?;
    let mut tensors = init.tensors.clone();
    if let Some(table) = tensors.remove("words").map(StoredMatrix::into_matrix) {
        ensure!(table.rows() == network.words.size(), "the tensor words does not fit the model's vocabulary");
        let unknown = words(task).filter(|word| network.words.row(word) == Vocabulary::UNKNOWN);
        let new: Vec<String> = Vocabulary::count(unknown, LEAST_COUNT, config.new_words).into();
        let rows = table.row(Vocabulary::UNKNOWN as usize).repeat(new.len());
        let table = Matrix::from_values(table.columns(), [table.values(), &rows].concat());
        tensors.insert("words".to_owned(), StoredMatrix::Wide(table));
        network.words = [network.words.into(), new].concat().into();
    }
    Ok((network, tensors))
}

/// The learning rate of the encoder's weights that learn, as a multiple of the other layers'.
fn encoder_pace(network: &Network, config: &Config) -> f64 {
    match &network.encoder {
        Some(encoder) if matches!(encoder.form, Form::Whole(_)) => {
            // A larger encoder needs a lower rate: this gives BERT-base and BERT-large their usual ones.
            config.encoder_rate * (SMALL_ENCODER / (encoder.hidden * encoder.layers) as f64).min(1.0)
        }
        _ => config.adapter_rate,
    }
}

/// Whether a network without a tagger gets one: the settings must ask for it, and the data must show tags.
fn gains_tagger(network: &Network, task: &TrainingTask, config: &Config) -> bool {
    let knows_tags = network.tags.entry(Vocabulary::RESERVED).is_some();
    let is_asked_for = config.tag_loss > 0.0 && config.tag_dropout > 0.0;
    !network.tagger && is_asked_for && knows_tags && task.sentences().any(Sentence::has_tags)
}

/// The language that the model file will state. A model of many languages stays one when it is fine-tuned.
fn language_of(task: &TrainingTask, config: &Config) -> Language {
    let is_for_many = match &task.init {
        Some(init) => init.language() == Language::Many,
        None => config.universal,
    };
    if is_for_many { Language::Many } else { task.language() }
}

/// The share of the learning rate that applies once `done` of the training is over: a short warm-up, a plateau,
/// and a straight fall over the last two thirds.
fn rate_share(done: f64) -> f64 {
    const WARM_UP: f64 = 0.02;
    const FINAL_SHARE: f64 = 0.02;
    let rising = done / WARM_UP;
    let falling = FINAL_SHARE + 1.5 * (1.0 - done);
    rising.min(1.0).min(falling)
}

impl<'a> NeuralTrainer<'a> {
    pub fn new(task: &'a TrainingTask<'a>, observer: &mut dyn Observer) -> Result<Self> {
        let config = Config::of(task)?;
        let (mut network, mut given) = match &task.init {
            Some(init) => grown(init, task, &config)?,
            None => fresh(task, &config)?,
        };
        network.check()?;
        let gains_tagger = gains_tagger(&network, task, &config);
        network.tagger |= gains_tagger;
        let gains_hints = config.hints && !network.hints && network.encoder.is_some();
        network.hints |= gains_hints;
        let origin = schedule::with_tensors(StableHash::new().text(&format!("{:?}", network.encoder)), &given).finish();

        let embeddings = given.iter().filter(|(name, _)| encoder::is_embedding(name));
        let unchanged: Tensors = embeddings.map(|(name, tensor)| (name.clone(), tensor.clone())).collect();
        let mut reader = None;
        let mut pretrained = Tensors::new();
        if let Some(encoder) = &network.encoder {
            let opened = encoder::open(encoder, &mut given, Products::Exact, None)?;
            reader = Some(opened.reader);
            pretrained = opened.pretrained;
        }

        let sources = example::sources(task, &config);
        let sentences = sources.iter().flat_map(|source| source.sentences).copied();
        let teacher = match &task.teacher {
            Some(name) => Some(Teacher::consult(name, sentences, &task.scoring, observer)?),
            None => None,
        };

        let torch = optimiser::back_end(task.scoring.device, config.dropout, config.bfloat16)?;
        let store = TensorStore::for_training(pretrained, given, task.seed);
        let loader = Loader::new(&torch, &store);
        let layers = caught(|| network.load(&loader))??;
        let is_new =
            |name: &str| gains_tagger && name.starts_with("tagger.") || gains_hints && name.starts_with("hints.");
        if task.init.is_some()
            && let Some(name) = store.made_up().iter().find(|name| !is_new(name))
        {
            bail!("the model to fine-tune lacks the tensor {name}");
        }
        let auxiliary = caught(|| Auxiliary::load(&loader, &network.sizes, &config, teacher.as_ref()))??;
        let encoder_pace = encoder_pace(&network, &config);
        let optimiser =
            Optimiser::new(torch, |name| if name.starts_with(encoder::PREFIX) { encoder_pace } else { 1.0 })?;
        let language = language_of(task, &config);
        let objective = Objective { config, network, layers, auxiliary, reader, teacher };
        Ok(Self { objective, sources, language, optimiser, unchanged, origin })
    }
}

impl schedule::Trainer for NeuralTrainer<'_> {
    fn epochs(&self) -> usize {
        self.objective.config.epochs
    }

    fn settings(&self) -> String {
        let Objective { config, teacher, .. } = &self.objective;
        format!("{config:?} {} {:?}", self.origin, teacher.as_ref().map(|teacher| teacher.identity))
    }

    fn train(&mut self, epoch: usize, random: &mut fastrand::Rng, progress: &mut dyn FnMut(f64)) -> Result<f64> {
        tch::manual_seed(random.i64(0..));
        let objective = &self.objective;
        let config = &objective.config;
        let batches = example::batches(&self.sources, objective.teacher.as_ref(), config, random);
        ensure!(!batches.is_empty(), "the shares leave no sentence to train on");
        let mut total = 0.0;
        for (index, batch) in batches.iter().enumerate() {
            let share = (index + 1) as f64 / batches.len() as f64;
            let done = (epoch as f64 + share) / config.epochs as f64;
            let step = StepSettings {
                learning_rate: config.learning_rate * rate_share(done),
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
        let mut file = ModelFile::new(ModelKind::Neural, self.language, &self.objective.network, weights)?;
        file.tensors.extend(self.unchanged.clone());
        Ok(file.in_eight_bits(self.objective.config.eight_bits))
    }

    fn state(&self) -> Weights {
        self.optimiser.state()
    }

    fn restore(&mut self, state: Weights) -> Result<()> {
        self.optimiser.restore(&state)
    }
}
