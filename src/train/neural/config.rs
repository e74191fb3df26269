//! The neural scorer's settings. `configs/neural.ron` explains each.

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::score::model_file::ModelKind;
use crate::score::neural::network::{Network, Sizes};
use crate::train::{TrainingTask, config};

/// The settings of a run. Its `Debug` text is part of a checkpoint's signature.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub sizes: Sizes,
    pub universal: bool,
    pub foreign_share: f64,
    pub vocabulary: usize,
    pub new_words: usize,
    pub epochs: usize,
    pub batch_tokens: usize,
    pub learning_rate: f64,
    pub encoder_rate: f64,
    pub adapter_rank: usize,
    pub adapted_layers: f64,
    pub adapter_rate: f64,
    pub hints: bool,
    pub mask_share: f64,
    pub weight_decay: f64,
    pub averaging: f64,
    pub dropout: f64,
    pub word_dropout: f64,
    pub tag_dropout: f64,
    pub phrase_loss: f64,
    pub arc_loss: f64,
    pub tag_loss: f64,
    pub state_loss: f64,
    pub teacher_share: f32,
    pub shares: Vec<f64>,
    pub unlabelled_share: f64,
    pub plain_share: f64,
    pub unlinked_share: f64,
    pub recombined: f64,
    pub bfloat16: bool,
    pub eight_bits: bool,
}

/// What fine-tuning changes in the shipped settings. A model file has no phrase layer, and perhaps no tagger, and
/// fresh ones would only disturb what it knows.
fn fine_tuning(network: &Network) -> Value {
    json!({
        "epochs": 5,
        "learning_rate": 0.0005,
        "batch_tokens": 400,
        "recombined": 0.0,
        "phrase_loss": 0.0,
        "tag_loss": if network.tagger { 0.1 } else { 0.0 },
        "universal": network.features.is_some(),
        "tag_dropout": if network.features.is_some() && !network.tagger { json!(0.0) } else { Value::Null },
        "dropout": if network.encoder.is_some() { json!(0.1) } else { Value::Null },
    })
}

impl Config {
    pub fn of(task: &TrainingTask) -> Result<Self> {
        let changes = match (&task.init, &task.encoder) {
            (Some(init), _) => fine_tuning(&init.model(ModelKind::Neural)?),
            (None, Some(_)) if task.adapter => config::parse("adapter")?,
            (None, Some(_)) => config::parse("encoder")?,
            (None, None) => json!({}),
        };
        let mut config: Self = config::load("neural", changes, task.config.as_deref())?;
        config.epochs = task.epochs.unwrap_or(config.epochs);
        config::check_shares(&[
            ("dropout", config.dropout),
            ("word_dropout", config.word_dropout),
            ("mask_share", config.mask_share),
            ("tag_dropout", config.tag_dropout),
            ("foreign_share", config.foreign_share),
            ("teacher_share", config.teacher_share.into()),
        ])?;
        let others = [config.unlabelled_share, config.plain_share, config.unlinked_share, config.recombined];
        ensure!(
            config.shares.iter().chain(&others).all(|share| (0.0..=100.0).contains(share)),
            "a corpus's share must be from 0 to 100"
        );
        ensure!(config.batch_tokens > 0, "batch_tokens must be at least 1");
        Ok(config)
    }
}
