//! What all training shares: epochs, choice by dev F1, and resuming.

use std::time::Instant;

use anyhow::{Result, ensure};

use super::checkpoint::Checkpoint;
use super::{Epoch, Observer, TrainingTask};
use crate::eval::{self, Criterion};
use crate::parse::{Decoder, Predictor};
use crate::score::ScorerOptions;
use crate::score::backend::Tensors;
use crate::score::model_file::{ModelFile, Weights};
use crate::text::StableHash;

/// A model in training, with its way of learning. [`run`] takes it through its epochs.
pub trait Trainer {
    fn epochs(&self) -> usize;

    /// The settings that a checkpoint must share with the run that resumes from it.
    fn settings(&self) -> String;

    fn stage(&self, _epoch: usize) -> &'static str {
        "training"
    }

    /// Runs one epoch, counted from 0, and returns its mean loss. All chance comes from `random`.
    fn train(&mut self, epoch: usize, random: &mut fastrand::Rng, progress: &mut dyn FnMut(f64)) -> Result<f64>;

    fn model(&self) -> Result<ModelFile>;

    /// All that the next epoch depends on.
    fn state(&self) -> Weights;

    fn restore(&mut self, state: Weights) -> Result<()>;
}

/// A hash of the data and settings of a run, so that it resumes only from a checkpoint of its own.
fn signature(task: &TrainingTask, trainer: &dyn Trainer) -> u64 {
    let mut hash = StableHash::new()
        .text(&trainer.settings())
        .number(task.seed)
        .number(task.grammar.identity())
        .text(task.keys.name());
    for sentence in task.sentences().chain(task.unlabelled.iter().copied()).chain(task.dev) {
        let conjuncts = sentence.coordinations.iter().flatten().flat_map(|list| &list.conjuncts);
        hash = conjuncts.fold(hash.number(sentence.content_hash()), |hash, span| hash.number(span.bits()));
    }
    if let Some(init) = &task.init {
        hash = with_tensors(hash, &init.tensors);
    }
    hash.finish()
}

/// Continues `hash` over the values of all the tensors.
pub fn with_tensors(hash: StableHash, tensors: &Tensors) -> StableHash {
    tensors.values().fold(hash, |hash, tensor| tensor.hashed(hash))
}

/// Measures the model as it will be read back, and writes it if it is the best so far.
fn assess(task: &TrainingTask, model: ModelFile, mut epoch: Epoch, history: &[Epoch]) -> Result<Epoch> {
    let bytes = model.to_bytes()?;
    let device = task.scoring.device.filter(|&device| device != crate::score::backend::Device::Cpu);
    let scorer = ModelFile::from_bytes(&bytes)?.into_scorer(&ScorerOptions { device, ..ScorerOptions::default() })?;
    let predictor = Predictor::new(task.grammar, &*scorer);
    let tally = eval::tally(predictor, task.dev, task.keys)?;
    epoch.exact_f1 = tally.exact_f1();
    epoch.whole_f1 = tally.scores(Criterion::Whole).f1;
    if task.kind == super::ScorerKind::Similarity {
        let baseline = Predictor { decoder: Decoder::Independent, ..predictor };
        epoch.independent_f1 = Some(eval::tally(baseline, task.dev, task.keys)?.exact_f1());
    }
    epoch.kept = history.iter().all(|earlier| epoch.exact_f1 > earlier.exact_f1);
    if epoch.kept {
        crate::files::write_atomic(&task.output, &bytes)?;
    }
    Ok(epoch)
}

/// An epoch that [`assess`] has yet to measure.
fn unmeasured(epoch: usize, stage: &str, loss: f64) -> Epoch {
    Epoch {
        epoch,
        stage: stage.to_owned(),
        loss,
        exact_f1: 0.0,
        whole_f1: 0.0,
        independent_f1: None,
        seconds: 0.0,
        kept: false,
    }
}

/// Runs the epochs that no checkpoint has behind it, and returns the results of all.
pub fn run(task: &TrainingTask, trainer: &mut dyn Trainer, observer: &mut dyn Observer) -> Result<Vec<Epoch>> {
    let epochs = trainer.epochs();
    ensure!(epochs > 0, "there must be at least one epoch");
    let checkpoint = Checkpoint::beside(&task.output, signature(task, trainer))?;
    let knows_gaps = task.teaches_gaps();
    let mut history = Vec::new();
    if !task.restart
        && let Some((earlier, state)) = checkpoint.read()?
    {
        trainer.restore(state)?;
        history = earlier;
        let last = history.last().map_or(0, |epoch| epoch.epoch);
        observer.notice(&format!("resuming after epoch {last} from {}", checkpoint.path.display()));
    } else if task.init.is_some() {
        let model = trainer.model()?.knowing_gaps(knows_gaps);
        history.push(assess(task, model, unmeasured(0, "initial", 0.0), &[])?);
        observer.epoch(&history[0], epochs);
    }
    for index in history.last().map_or(0, |epoch| epoch.epoch)..epochs {
        let started = Instant::now();
        // Seeded by epoch, so that a resumed run draws what an unbroken one would.
        let mut random = fastrand::Rng::with_seed(StableHash::new().number(task.seed).number(index as u64).finish());
        let loss = trainer.train(index, &mut random, &mut |share| observer.progress(index as f64 + share, epochs))?;
        ensure!(loss.is_finite(), "the loss is no longer a number; lower the learning rate");
        let model = trainer.model()?.knowing_gaps(knows_gaps);
        let mut epoch = assess(task, model, unmeasured(index + 1, trainer.stage(index), loss), &history)?;
        epoch.seconds = started.elapsed().as_secs_f64();
        history.push(epoch.clone());
        checkpoint.write(&history, trainer.state())?;
        observer.epoch(&epoch, epochs);
    }
    checkpoint.remove()?;
    Ok(history)
}
