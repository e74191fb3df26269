//! The encoder's forward pass, for both back ends and for training.

use anyhow::Result;

use super::description::Description;
use super::pieces::Pieces;
use crate::score::backend::{Activation, Loader, Ops};

/// The most dropout that an encoder gets, which is that of BERT's own training.
const DROPOUT: f64 = 0.1;

/// Self-attention and then a feed-forward block, each added to its input and normalised.
struct TransformerLayer<O: Ops> {
    /// The map that gives the queries, keys and values in one product.
    attention: O::Projection,
    /// The map that joins the outputs of the heads.
    mix: O::Projection,
    mix_norm: O::Norm,
    expand: O::Projection,
    contract: O::Projection,
    norm: O::Norm,
}

/// An encoder's layers on a back end. The embeddings of its pieces stay on the host, in a `PieceReader`.
pub struct Transformer<O: Ops> {
    norm: O::Norm,
    /// Only an encoder whose embeddings are narrower than its states has this.
    project: Option<O::Linear>,
    layers: Vec<TransformerLayer<O>>,
    /// The index of the lowest layer that was trained for this network.
    first_trained: usize,
    heads: usize,
    activation: Activation,
}

impl<O: Ops> TransformerLayer<O> {
    fn load(loader: &Loader<O>, encoder: &Description, rank: Option<usize>) -> Result<Self> {
        let Description { hidden, intermediate, epsilon, .. } = *encoder;
        Ok(Self {
            attention: loader.projection("attention", hidden, 3 * hidden, rank)?,
            mix: loader.projection("mix", hidden, hidden, rank)?,
            mix_norm: loader.norm("mix_norm", hidden, epsilon)?,
            expand: loader.projection("expand", hidden, intermediate, rank)?,
            contract: loader.projection("contract", intermediate, hidden, rank)?,
            norm: loader.norm("norm", hidden, epsilon)?,
        })
    }
}

impl<O: Ops> Transformer<O> {
    pub fn load(loader: &Loader<O>, encoder: &Description) -> Result<Self> {
        let Description { embedding, hidden, heads, activation, epsilon, .. } = *encoder;
        let project = if embedding == hidden { None } else { Some(loader.linear("project", embedding, hidden)?) };
        let mut layers = Vec::new();
        for index in 0..encoder.layers {
            layers.push(TransformerLayer::load(&loader.within(index), encoder, encoder.rank_in(index))?);
        }
        let first_trained = (0..encoder.layers).position(|index| encoder.rank_in(index).is_some()).unwrap_or(0);
        Ok(Self { norm: loader.norm("norm", embedding, epsilon)?, project, layers, first_trained, heads, activation })
    }

    /// For each row of the network's input, the last layer's states of its first and last pieces. `hints` has a
    /// vector for each row, which is added to its pieces below the trained layers.
    pub fn words(&self, ops: &O, pieces: &Pieces, hints: Option<&O::Matrix>) -> O::Matrix {
        let (embedded, windows) = ops.upload_windows(&pieces.embedded, &pieces.lengths);
        let mut states = ops.dropout_up_to(ops.normalise(&self.norm, embedded), DROPOUT);
        if let Some(project) = &self.project {
            states = ops.linear(project, &states);
        }
        for (index, layer) in self.layers.iter().enumerate() {
            if let Some(hints) = hints.filter(|_| index == self.first_trained) {
                // A back end may have padded the pieces, and nothing reads the padding.
                let mut rows = pieces.rows.clone();
                rows.resize(ops.row_count(&states), 0);
                states = ops.add_rows(states, hints, &rows);
            }
            let attended = ops.attend(&ops.project(&layer.attention, &states), &windows, self.heads);
            let mixed = ops.dropout_up_to(ops.project(&layer.mix, &attended), DROPOUT);
            states = ops.normalise(&layer.mix_norm, ops.add(mixed, &states));

            let expanded = ops.activate(ops.project(&layer.expand, &states), self.activation);
            let contracted = ops.dropout_up_to(ops.project(&layer.contract, &expanded), DROPOUT);
            states = ops.normalise(&layer.norm, ops.add(contracted, &states));
        }
        ops.beside(&[&ops.rows(&states, &pieces.firsts), &ops.rows(&states, &pieces.lasts)])
    }
}
