//! What a model file says about its encoder.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::origin::Origin;
use crate::score::backend::Activation;

/// What the names of all the encoder's weights start with.
pub const PREFIX: &str = "encoder.";
/// The table of word pieces and that of positions are looked up on the host, and never learn.
pub const PIECES: &str = "encoder.pieces";
pub const POSITIONS: &str = "encoder.positions";

/// The shape of an encoder, and where its weights are. Its `Debug` text is hashed into the name of its prepared weights
/// and into a checkpoint's signature.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Description {
    /// The number of word pieces.
    pub vocabulary: usize,
    /// The most pieces that it reads at once, with the two that frame them.
    pub positions: usize,
    /// The width of the embeddings, which is less than `hidden` in the small ELECTRA models.
    pub embedding: usize,
    pub hidden: usize,
    pub layers: usize,
    pub heads: usize,
    /// The width of the inner part of each feed-forward block.
    pub intermediate: usize,
    pub activation: Activation,
    pub epsilon: f64,
    #[serde(flatten)]
    pub form: Form,
}

/// How much of the encoder a model file holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Form {
    /// The file holds all the weights, and this text of `tokenizer.json`.
    #[serde(rename = "tokenizer")]
    Whole(String),
    /// The file holds only a change to an encoder that it names.
    #[serde(rename = "adapter")]
    Adapted(Adapter),
}

/// A low-rank change to every linear map in an encoder's top layers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adapter {
    pub origin: Origin,
    pub rank: usize,
    /// How many layers it changes, counted from the top.
    pub layers: usize,
}

/// Whether the weight is one of the two tables that fine-tuning leaves as they are.
#[cfg(feature = "torch")]
pub fn is_embedding(name: &str) -> bool {
    name == PIECES || name == POSITIONS
}

impl Description {
    pub fn check(&self) -> Result<()> {
        let Self { vocabulary, positions, embedding, hidden, layers, heads, intermediate, .. } = *self;
        let sizes = [vocabulary, positions, embedding, hidden, intermediate];
        let is_sane = sizes.iter().all(|size| (1..=1 << 24).contains(size)) && (1..=256).contains(&layers);
        ensure!(is_sane, "the encoder's sizes are out of range");
        ensure!(positions >= 8, "the encoder has only {positions} positions, and needs at least 8");
        ensure!(heads > 0 && hidden.is_multiple_of(heads), "{heads} attention heads do not divide a width of {hidden}");
        if let Form::Adapted(adapter) = &self.form {
            ensure!((1..=1024).contains(&adapter.rank), "an adapter's rank must be from 1 to 1024");
            ensure!((1..=layers).contains(&adapter.layers), "an adapter must change from 1 to {layers} layers");
        }
        Ok(())
    }

    /// The rank of the adapter's change to a layer, if it has one.
    pub fn rank_in(&self, layer: usize) -> Option<usize> {
        match &self.form {
            Form::Adapted(adapter) if layer + adapter.layers >= self.layers => Some(adapter.rank),
            _ => None,
        }
    }
}
