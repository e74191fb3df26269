//! What a model file says about its encoder, and the weights that follow from it.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::score::backend::Shapes;

/// The names of all the encoder's weights start so.
pub const PREFIX: &str = "encoder.";

#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Activation {
    Gelu,
    #[serde(alias = "gelu_new", alias = "gelu_fast", alias = "gelu_pytorch_tanh")]
    GeluTanh,
    Relu,
    #[serde(alias = "swish")]
    Silu,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Description {
    pub vocabulary: usize,
    /// The most pieces that it reads at once, with the two that frame them.
    pub positions: usize,
    /// Narrower than `hidden` in the small ELECTRA models.
    pub embedding: usize,
    pub hidden: usize,
    pub layers: usize,
    pub heads: usize,
    pub intermediate: usize,
    pub activation: Activation,
    pub epsilon: f64,
    /// As in `tokenizer.json`.
    pub tokenizer: String,
}

/// Whether the weight is one of the two tables that fine-tuning leaves as they are.
#[cfg(feature = "torch")]
pub fn is_embedding(name: &str) -> bool {
    matches!(name.strip_prefix(PREFIX), Some("pieces" | "positions"))
}

impl Description {
    pub fn shapes(&self) -> Result<Shapes> {
        let Self { vocabulary, positions, embedding, hidden, layers, heads, intermediate, .. } = *self;
        let is_sane =
            [vocabulary, positions, embedding, hidden, intermediate].iter().all(|size| (1..=1 << 24).contains(size));
        ensure!(is_sane && (1..=256).contains(&layers), "the encoder's sizes are out of range");
        ensure!(positions >= 8, "the encoder has only {positions} positions, and needs at least 8");
        ensure!(heads > 0 && hidden.is_multiple_of(heads), "{heads} attention heads do not divide a width of {hidden}");
        let mut shapes = Shapes::default();
        let norm = |shapes: &mut Shapes, name: &str, width: usize| {
            ["gain", "bias"].iter().for_each(|part| shapes.embedding(&format!("{name}.{part}"), 1, width, 0.0));
        };
        shapes.embedding("pieces", vocabulary, embedding, 0.0);
        shapes.embedding("positions", positions, embedding, 0.0);
        norm(&mut shapes, "norm", embedding);
        if embedding != hidden {
            shapes.linear("project", embedding, hidden);
        }
        for layer in 0..layers {
            // Queries, keys and values in one.
            shapes.linear(&format!("{layer}.attention"), hidden, 3 * hidden);
            shapes.linear(&format!("{layer}.mix"), hidden, hidden);
            norm(&mut shapes, &format!("{layer}.mix_norm"), hidden);
            shapes.linear(&format!("{layer}.expand"), hidden, intermediate);
            shapes.linear(&format!("{layer}.contract"), intermediate, hidden);
            norm(&mut shapes, &format!("{layer}.norm"), hidden);
        }
        shapes.0.iter_mut().for_each(|shape| shape.name.insert_str(0, PREFIX));
        Ok(shapes)
    }
}
