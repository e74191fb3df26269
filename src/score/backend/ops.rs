//! What a back end must provide: typed layers, and the few operations on matrices that networks need.

use serde::{Deserialize, Serialize};

use super::{Matrix, StoredMatrix};

/// One named matrix of a network, on its way to a back end.
pub struct Parameter {
    #[cfg_attr(not(feature = "torch"), expect(dead_code))]
    pub name: String,
    pub values: StoredMatrix,
    /// Whether training changes it.
    #[cfg_attr(not(feature = "torch"), expect(dead_code))]
    pub learns: bool,
}

/// The parameters of a linear layer. The weight has a row for each output, and the bias is one row.
pub struct Affine {
    pub weight: Parameter,
    pub bias: Parameter,
}

/// An adapter's change to one weight. Both factors have a row for each unit of its rank: `down` reads the
/// inputs into those units, and `up` spreads them over the outputs.
pub struct LowRank {
    pub down: Parameter,
    pub up: Parameter,
}

/// For each output row, a *bag*: the rows of an embedding table to average.
#[derive(Default)]
pub struct Bags {
    pub rows: Vec<u32>,
    /// Where each bag starts in `rows`.
    pub starts: Vec<u32>,
}

/// The nonlinearity of an encoder, under the names that `config.json` gives it.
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

/// An LSTM for each direction.
pub struct BiLstm<O: Ops> {
    pub forward: O::Lstm,
    pub backward: O::Lstm,
}

/// A back end. The rows of a matrix are the tokens of all sentences of a batch, one sentence after another.
pub trait Ops: Sized {
    type Matrix: 'static;
    type Embedding;
    type Linear;
    /// One direction of an LSTM. Its gates are in libtorch's order: input, forget, cell, output.
    type Lstm;
    /// A layer normalisation.
    type Norm;
    /// A linear map of an encoder. Nearly all of its time goes to these, so they may run at a lower precision.
    type Projection;
    /// Which rows of a batch may attend to each other, in the form that the back end needs.
    type Windows;

    fn new_embedding(&self, table: Parameter) -> Self::Embedding;
    fn new_linear(&self, weights: Affine) -> Self::Linear;
    fn new_lstm(&self, input: Affine, recurrent: Parameter) -> Self::Lstm;
    fn new_norm(&self, gain: Parameter, bias: Parameter, epsilon: f64) -> Self::Norm;
    fn new_projection(&self, weights: Affine, change: Option<LowRank>) -> Self::Projection;

    /// How many values a matrix that is cut to size should have: what fits a processor's cache, or
    /// what keeps a GPU busy.
    fn room(&self) -> usize;

    fn download(&self, matrix: Self::Matrix) -> Matrix;

    fn embed(&self, table: &Self::Embedding, rows: &[u32]) -> Self::Matrix;
    fn embed_bags(&self, table: &Self::Embedding, bags: &Bags) -> Self::Matrix;
    fn linear(&self, layer: &Self::Linear, input: &Self::Matrix) -> Self::Matrix;
    /// Gives the forward states beside the backward states.
    fn bilstm(&self, layer: &BiLstm<Self>, input: &Self::Matrix, lengths: &[usize]) -> Self::Matrix;
    fn normalise(&self, layer: &Self::Norm, input: Self::Matrix) -> Self::Matrix;
    fn project(&self, layer: &Self::Projection, input: &Self::Matrix) -> Self::Matrix;

    /// Uploads the pieces of windows that have these lengths. The back end may add rows after them.
    fn upload_windows(&self, pieces: &Matrix, lengths: &[usize]) -> (Self::Matrix, Self::Windows);
    fn row_count(&self, input: &Self::Matrix) -> usize;
    /// Self-attention within each window. A row of `input` has a piece's queries, keys and values side by side.
    fn attend(&self, input: &Self::Matrix, windows: &Self::Windows, heads: usize) -> Self::Matrix;
    /// Running sums down the rows, starting again with each sentence.
    fn running_sums(&self, input: &Self::Matrix, lengths: &[usize]) -> Self::Matrix;

    /// The chosen rows of `input`, in the order given.
    fn rows(&self, input: &Self::Matrix, rows: &[u32]) -> Self::Matrix;
    /// Joins matrices that have the same number of rows side by side.
    fn beside(&self, parts: &[&Self::Matrix]) -> Self::Matrix;
    fn add(&self, a: Self::Matrix, b: &Self::Matrix) -> Self::Matrix;
    fn subtract(&self, a: Self::Matrix, b: &Self::Matrix) -> Self::Matrix;
    /// Multiplies value by value.
    fn multiply(&self, a: &Self::Matrix, b: &Self::Matrix) -> Self::Matrix;
    fn scale_rows(&self, input: Self::Matrix, factors: &[f32]) -> Self::Matrix;
    fn abs(&self, input: Self::Matrix) -> Self::Matrix;
    fn activate(&self, input: Self::Matrix, activation: Activation) -> Self::Matrix;
    /// Drops the share of values that training asks for, but no more than `most`. Outside training it does nothing.
    fn dropout_up_to(&self, input: Self::Matrix, most: f64) -> Self::Matrix;

    fn dropout(&self, input: Self::Matrix) -> Self::Matrix {
        self.dropout_up_to(input, 1.0)
    }

    fn relu(&self, input: Self::Matrix) -> Self::Matrix {
        self.activate(input, Activation::Relu)
    }

    /// Gives `a` plus the chosen rows of `b`.
    fn add_rows(&self, a: Self::Matrix, b: &Self::Matrix, rows: &[u32]) -> Self::Matrix {
        self.add(a, &self.rows(b, rows))
    }

    /// The mean of the rows `first..=last` for each pair, from running sums. `first` is never a
    /// sentence's first row, which is its start marker.
    fn means(&self, sums: &Self::Matrix, firsts: &[u32], lasts: &[u32]) -> Self::Matrix {
        let before: Vec<u32> = firsts.iter().map(|first| first - 1).collect();
        let factors: Vec<f32> = before.iter().zip(lasts).map(|(before, last)| 1.0 / (last - before) as f32).collect();
        self.scale_rows(self.subtract(self.rows(sums, lasts), &self.rows(sums, &before)), &factors)
    }
}
