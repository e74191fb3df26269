//! Trains Teranishi's model: pre-training against NONE, then 1-best and N-best margin training.

use std::sync::{Mutex, PoisonError};

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::json;
use tch::{Kind, Tensor};

use super::optimiser::{self, Optimiser, StepSettings};
use super::{Observer, TrainingTask, config, schedule, vectors};
use crate::chart::{self, SearchOptions};
use crate::corpus::{Pair, Sentence, Span, is_standard_key};
use crate::eval::is_complete_match;
use crate::score::backend::torch::{Torch, caught};
use crate::score::backend::{Architecture, Loader, Matrix, Ops, StoredMatrix, TensorStore, Tensors, Vocabulary};
use crate::score::model_file::{ModelFile, ModelKind, Weights};
use crate::score::neural::input::normalise;
use crate::score::pairwise::{self, Pairwise};
use crate::score::similarity::{
    self, Network, PairLayers, SimilarityEncoding, SimilarityInput, SimilarityLayers, Sizes,
};
use crate::score::{Batch, PairQuery, Scorer, ScoringRequest};
use crate::text;

/// How many pairs are scored at once in pre-training, so that their features fit the processor's cache.
const PAIRS_AT_A_TIME: usize = 2048;
/// This many batches are sorted by length together, which saves most of the padding.
const BATCHES_SORTED_TOGETHER: usize = 16;
const MOST_TAGS: usize = 256;

/// The similarity scorer's settings, as in `configs/similarity-small.ron`. Its `Debug` text is part of a checkpoint's
/// signature.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    sizes: Sizes,
    vocabulary: usize,
    pretraining_epochs: usize,
    one_best_epochs: usize,
    n_best_epochs: usize,
    n_best: usize,
    margin: f64,
    batch_size: usize,
    learning_rate: f64,
    margin_learning_rate: f64,
    l2: f64,
    dropout: f64,
    word_dropout: f64,
    averaging: f64,
    bfloat16: bool,
}

impl Config {
    fn of(task: &TrainingTask) -> Result<Self> {
        let changes = match task.init {
            Some(_) => json!({"pretraining_epochs": 0, "one_best_epochs": 0, "margin_learning_rate": 0.0003}),
            None => json!({}),
        };
        let mut config: Self = config::load("similarity-small", changes, task.config.as_deref())?;
        if let Some(epochs) = task.epochs {
            for stage in [&mut config.pretraining_epochs, &mut config.one_best_epochs, &mut config.n_best_epochs] {
                if *stage > 0 {
                    *stage = epochs;
                }
            }
        }
        config::check_shares(&[("dropout", config.dropout), ("word_dropout", config.word_dropout)])?;
        ensure!(config.batch_size > 0 && config.n_best > 0, "batch_size and n_best must be at least 1");
        Ok(config)
    }
}

/// What pre-training must choose for one key: one of the pairs beside it, or NONE.
struct KeyChoice {
    /// The key's row in the input.
    row: u32,
    pair_count: usize,
    /// The index of the gold pair among the key's pairs. Without one, NONE is right.
    gold: Option<usize>,
}

/// A similarity network in training.
pub struct SimilarityTrainer<'a> {
    task: &'a TrainingTask<'a>,
    config: Config,
    /// The training sentences in which the grammar finds a key.
    sentences: Vec<&'a Sentence>,
    network: Network,
    layers: SimilarityLayers<Torch>,
    optimiser: Optimiser,
}

impl<'a> SimilarityTrainer<'a> {
    pub fn new(task: &'a TrainingTask<'a>, observer: &mut dyn Observer) -> Result<Self> {
        let config = Config::of(task)?;
        let sentences = task.sentences_with_links()?;
        let (network, weights) = match &task.init {
            Some(init) => (init.model::<Network>(ModelKind::Similarity)?, init.tensors.clone()),
            None => fresh(task, &config, &sentences, observer)?,
        };
        let torch = optimiser::back_end(task.scoring.device, config.dropout, config.bfloat16)?;
        let store = TensorStore::for_training(Tensors::new(), weights, task.seed);
        let layers = caught(|| network.load(&Loader::new(&torch, &store)))??;
        if task.init.is_some()
            && let Some(name) = store.made_up().first()
        {
            anyhow::bail!("the model to fine-tune lacks the tensor {name}");
        }
        Ok(Self { task, config, sentences, network, layers, optimiser: Optimiser::new(torch, |_| 1.0)? })
    }

    fn gold_pairs(&self, sentence: &Sentence) -> Vec<Pair> {
        self.task.keys.gold(sentence).iter().flatten().flat_map(|list| list.pairs(sentence)).collect()
    }

    /// The keys of a batch, and their pairs one key after another, each with the number of its sentence.
    fn key_choices(&self, batch: &[&Sentence], input: &SimilarityInput) -> (Vec<KeyChoice>, Vec<(usize, Pair)>) {
        let mut keys = Vec::new();
        let mut pairs = Vec::new();
        for (index, sentence) in batch.iter().enumerate() {
            let gold = self.gold_pairs(sentence);
            for token in 1..sentence.len().saturating_sub(1) {
                let own = gold
                    .iter()
                    .find(|pair| pair.anchor(sentence) == token && !text::is_separator(&sentence.tokens[token]));
                if own.is_none() && !is_standard_key(&sentence.tokens[token]) {
                    continue;
                }
                // The conjuncts meet the key as the gold ones do, or else past a comma at most.
                let usual_end = token - usize::from(token > 1 && text::is_comma(&sentence.tokens[token - 1]));
                let left_end = own.map_or(usual_end, |pair| pair.left.end());
                let right_start = own.map_or(token + 1, |pair| pair.right.start());
                let first_pair = pairs.len();
                for first in 0..left_end {
                    for last in right_start..sentence.len() {
                        let left = Span::new(first, left_end);
                        let right = Span::new(right_start, last + 1);
                        pairs.push((index, Pair { left, link: Span::token(token), right }));
                    }
                }
                let place_of = |pair: &Pair| {
                    pair.left.start() * (sentence.len() - right_start) + pair.right.end() - 1 - right_start
                };
                keys.push(KeyChoice {
                    row: input.row(index, token),
                    pair_count: pairs.len() - first_pair,
                    gold: own.map(place_of),
                });
            }
        }
        (keys, pairs)
    }

    /// Equations 9 to 12: for each key, a softmax over the pairs beside it and NONE.
    fn pretraining_loss(
        &self,
        batch: &[&Sentence],
        input: &SimilarityInput,
        encoding: &SimilarityEncoding<Tensor>,
    ) -> Option<Tensor> {
        let ops = &self.optimiser.torch;
        let (keys, pairs) = self.key_choices(batch, input);
        if keys.is_empty() {
            return None;
        }
        let score = |chunk| similarity::pair_scores(ops, &self.layers.pair, encoding, input, chunk);
        let chunks: Vec<Tensor> = pairs.chunks(PAIRS_AT_A_TIME).map(score).collect();
        let pair_counts: Vec<i64> = keys.iter().map(|key| key.pair_count as i64).collect();
        let pair_scores = Tensor::cat(&chunks, 0).view([-1]).split_with_sizes(pair_counts, 0);
        let rows: Vec<u32> = keys.iter().map(|key| key.row).collect();
        let none_scores = ops.linear(&self.layers.none, &ops.rows(&encoding.states, &rows)).unbind(0);
        let mut losses = Vec::new();
        for ((scores, none), key) in pair_scores.into_iter().zip(none_scores).zip(keys) {
            // NONE comes after the key's pairs.
            let answer = key.gold.unwrap_or(key.pair_count);
            losses.push(-Tensor::cat(&[scores, none], 0).log_softmax(0, Kind::Float).get(answer as i64));
        }
        Some(Tensor::stack(&losses, 0).sum(Kind::Float))
    }

    /// Equations 6 to 8. The gold tree's score is the sum over its pairs, derivable or not.
    fn margin_loss(
        &self,
        batch: &[&Sentence],
        input: &SimilarityInput,
        encoding: &SimilarityEncoding<Tensor>,
        trees: usize,
    ) -> Result<Option<Tensor>> {
        let ops = &self.optimiser.torch;
        let PairLayers { hidden, score } = &self.layers.pair;
        let frozen = FrozenBatch {
            ops: ops.sibling(),
            layers: PairLayers { hidden: hidden.detached(), score: score.detached() },
            encoding: SimilarityEncoding {
                states: encoding.states.detach(),
                sums: encoding.sums.detach(),
                ..*encoding
            },
        };
        let scorer = Pairwise::new(CurrentScorer { frozen: Mutex::new(frozen), input }, pairwise::DEFAULT_BUDGET, 0);
        let decoded = chart::decode(self.task.grammar, &scorer, batch, SearchOptions::best(trees))?;

        // Each pair counts for or against the hinge of one wrong tree.
        let mut pairs = Vec::new();
        let mut signs: Vec<f32> = Vec::new();
        let mut hinges = Vec::new();
        let mut wrong_trees = 0;
        for (index, (sentence, decoded)) in batch.iter().zip(decoded).enumerate() {
            let gold = self.task.keys.gold(sentence).unwrap_or_default();
            for parse in decoded.parses.iter().filter(|parse| !is_complete_match(&gold, &parse.coordinations)) {
                let predicted = parse.derivation.pairs.iter().map(|(pair, _)| (*pair, 1.0));
                for (pair, sign) in predicted.chain(self.gold_pairs(sentence).into_iter().map(|pair| (pair, -1.0))) {
                    pairs.push((index, pair));
                    signs.push(sign);
                    hinges.push(wrong_trees);
                }
                wrong_trees += 1;
            }
        }
        if pairs.is_empty() {
            return Ok(None);
        }
        let signed =
            ops.scale_rows(similarity::pair_scores(ops, &self.layers.pair, encoding, input, &pairs), &signs).view([-1]);
        let leads = ops.zeros(&[i64::from(wrong_trees)], Kind::Float).index_add(0, &ops.indices(&hinges), &signed);
        Ok(Some((leads + self.config.margin).relu().sum(Kind::Float)))
    }

    fn loss(&self, batch: &[&Sentence], trees: Option<usize>, random: &mut fastrand::Rng) -> Result<Option<Tensor>> {
        let mut input = self.network.input(batch.iter().copied());
        for word in &mut input.words {
            if *word >= Vocabulary::RESERVED && random.f64() < self.config.word_dropout {
                *word = Vocabulary::UNKNOWN;
            }
        }
        let encoding = self.layers.encode(&self.optimiser.torch, &input);
        match trees {
            None => Ok(self.pretraining_loss(batch, &input, &encoding)),
            Some(trees) => self.margin_loss(batch, &input, &encoding, trees),
        }
    }

    /// How many trees an epoch's margin loss looks at; `None` in pre-training.
    fn trees(&self, epoch: usize) -> Option<usize> {
        let margin_epoch = epoch.checked_sub(self.config.pretraining_epochs)?;
        Some(if margin_epoch < self.config.one_best_epochs { 1 } else { self.config.n_best })
    }
}

/// A network for the words and tags of these sentences, with its table of words. All its other weights are missing.
fn fresh(
    task: &TrainingTask,
    config: &Config,
    sentences: &[&Sentence],
    observer: &mut dyn Observer,
) -> Result<(Network, Tensors)> {
    config.sizes.check()?;
    let words = sentences.iter().flat_map(|sentence| &sentence.tokens).map(|word| normalise(word));
    let least_count = if task.vectors.is_some() { 1 } else { 2 };
    let mut words: Vec<String> = Vocabulary::count(words, least_count, config.vocabulary).into();
    let mut pretrained: rustc_hash::FxHashMap<String, Vec<f32>> = rustc_hash::FxHashMap::default();
    if let Some(path) = &task.vectors {
        let seen = Vocabulary::from(words.clone());
        // Files list frequent words first, and those fill what room the training words leave.
        vectors::read(path, config.sizes.word, |word, vector| {
            let word = normalise(word);
            let is_seen = seen.row(&word) != Vocabulary::UNKNOWN;
            if !pretrained.contains_key(&word) && (is_seen || words.len() < config.vocabulary) {
                if !is_seen {
                    words.push(word.clone());
                }
                pretrained.insert(word, vector.to_vec());
            }
        })?;
        observer.notice(&format!("{} of {} words have a pretrained vector", pretrained.len(), words.len()));
    }
    let tags = sentences.iter().flat_map(|sentence| sentence.tag_list()).flatten().map(str::to_owned);
    let tags = Vocabulary::count(tags, 1, MOST_TAGS);
    let network = Network { sizes: config.sizes.clone(), words: words.into(), tags, competes_with_none: true };
    let mut random = fastrand::Rng::with_seed(!task.seed);
    let mut table = Matrix::zeros(network.words.size(), config.sizes.word);
    table.values_mut().fill_with(|| 0.6 * random.f32() - 0.3);
    for (word, vector) in &pretrained {
        table.row_mut(network.words.row(word) as usize).copy_from_slice(vector);
    }
    Ok((network, [("words".to_owned(), StoredMatrix::Wide(table))].into()))
}

/// A batch's states and the layers that score its pairs, cut off from the gradient.
struct FrozenBatch {
    ops: Torch,
    layers: PairLayers<Torch>,
    encoding: SimilarityEncoding<Tensor>,
}

/// The network as it stands, as the scorer of one batch that it has already encoded.
struct CurrentScorer<'a> {
    frozen: Mutex<FrozenBatch>,
    input: &'a SimilarityInput,
}

impl Scorer for CurrentScorer<'_> {
    fn prepare<'a>(&'a self, _: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(self))
    }
}

impl Batch for &CurrentScorer<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        let FrozenBatch { ops, layers, encoding } = &*self.frozen.lock().unwrap_or_else(PoisonError::into_inner);
        let scores = similarity::score_in_chunks(ops, layers, encoding, self.input, &similarity::pairs_of(queries));
        similarity::answer(queries, scores);
        Ok(())
    }
}

impl schedule::Trainer for SimilarityTrainer<'_> {
    fn epochs(&self) -> usize {
        self.config.pretraining_epochs + self.config.one_best_epochs + self.config.n_best_epochs
    }

    fn settings(&self) -> String {
        format!("{:?} {:?}", self.config, self.task.vectors)
    }

    fn stage(&self, epoch: usize) -> &'static str {
        match self.trees(epoch) {
            None => "pre-training",
            Some(1) => "1-best",
            Some(_) => "N-best",
        }
    }

    fn train(&mut self, epoch: usize, random: &mut fastrand::Rng, progress: &mut dyn FnMut(f64)) -> Result<f64> {
        tch::manual_seed(random.i64(0..));
        let trees = self.trees(epoch);
        self.network.competes_with_none = trees.is_none();
        let mut sentences = self.sentences.clone();
        random.shuffle(&mut sentences);
        for pool in sentences.chunks_mut(BATCHES_SORTED_TOGETHER * self.config.batch_size) {
            pool.sort_by_key(|sentence| sentence.len());
        }
        let mut batches: Vec<&[&Sentence]> = sentences.chunks(self.config.batch_size).collect();
        random.shuffle(&mut batches);
        let step = StepSettings {
            learning_rate: if trees.is_some() { self.config.margin_learning_rate } else { self.config.learning_rate },
            second_moment_decay: 0.999,
            weight_decay: 0.0,
            clip: 5.0,
            averaging: self.config.averaging * batches.len() as f64,
        };
        let mut total = 0.0;
        for (index, batch) in batches.iter().enumerate() {
            let loss = self.optimiser.gradient(batch, |_, part| {
                let Some(loss) = self.loss(part, trees, random)? else { return Ok(None) };
                let loss = loss / self.config.batch_size as f64;
                let l2 = self.config.l2 / 2.0 * part.len() as f64 / batch.len() as f64;
                Ok(Some(if l2 > 0.0 { loss + self.optimiser.squared_norm() * l2 } else { loss }))
            })?;
            total += self.optimiser.step(loss, &step)?;
            progress((index + 1) as f64 / batches.len() as f64);
        }
        Ok(total / batches.len() as f64)
    }

    fn model(&self) -> Result<ModelFile> {
        ModelFile::new(ModelKind::Similarity, self.task.language(), &self.network, self.optimiser.averaged())
    }

    fn state(&self) -> Weights {
        self.optimiser.state()
    }

    fn restore(&mut self, state: Weights) -> Result<()> {
        self.optimiser.restore(&state)
    }
}
