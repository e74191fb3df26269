//! The operations of the libtorch back end.

use tch::{Kind, Tensor};

use super::Torch;
use super::layers::{Padding, TorchLinear, TorchLstm, TorchNorm, TorchProjection};
use crate::score::backend::ops::{Affine, LowRank, Parameter};
use crate::score::backend::{Activation, Bags, BiLstm, Matrix, Ops};

/// The CPU compiles a kernel for each shape of product, so an encoder's rows are rounded up to few shapes.
const ROWS_AT_A_TIME: usize = 32;
/// How many values of a matrix keep a GPU busy.
const ROOM: usize = 1 << 24;

impl Ops for Torch {
    type Matrix = Tensor;
    type Embedding = Tensor;
    type Linear = TorchLinear;
    type Lstm = TorchLstm;
    type Norm = TorchNorm;
    type Projection = TorchProjection;
    type Windows = Padding;

    fn new_embedding(&self, table: Parameter) -> Tensor {
        self.hold(table)
    }

    fn new_linear(&self, weights: Affine) -> TorchLinear {
        TorchLinear::new(self, weights)
    }

    fn new_lstm(&self, input: Affine, recurrent: Parameter) -> TorchLstm {
        TorchLstm::new(self, input, recurrent)
    }

    fn new_norm(&self, gain: Parameter, bias: Parameter, epsilon: f64) -> TorchNorm {
        TorchNorm { gain: self.hold(gain), bias: self.hold(bias), epsilon }
    }

    fn new_projection(&self, weights: Affine, change: Option<LowRank>) -> TorchProjection {
        TorchProjection::new(self, weights, change)
    }

    fn room(&self) -> usize {
        self.cut_to_fit(ROOM)
    }

    fn download(&self, matrix: Tensor) -> Matrix {
        self.receive(&matrix)
    }

    fn embed(&self, table: &Tensor, rows: &[u32]) -> Tensor {
        self.rows(table, rows)
    }

    fn embed_bags(&self, table: &Tensor, bags: &Bags) -> Tensor {
        const MEAN: i64 = 1;
        let rows = self.indices(&bags.rows);
        let starts = self.indices(&bags.starts);
        Tensor::embedding_bag(table, &rows, &starts, false, MEAN, false, None::<Tensor>, false).0
    }

    fn linear(&self, layer: &TorchLinear, input: &Tensor) -> Tensor {
        layer.apply(self, input)
    }

    fn bilstm(&self, layer: &BiLstm<Self>, input: &Tensor, lengths: &[usize]) -> Tensor {
        let forward = layer.forward.apply(self, input, lengths, false);
        let backward = layer.backward.apply(self, input, lengths, true);
        Tensor::cat(&[forward, backward], 1)
    }

    fn normalise(&self, layer: &TorchNorm, input: Tensor) -> Tensor {
        let gain = layer.gain.view([-1]);
        input.layer_norm(gain.size(), Some(&gain), Some(&layer.bias.view([-1])), layer.epsilon, false)
    }

    fn project(&self, layer: &TorchProjection, input: &Tensor) -> Tensor {
        layer.apply(self, input)
    }

    fn upload_windows(&self, pieces: &Matrix, lengths: &[usize]) -> (Tensor, Padding) {
        let rows = pieces.rows().next_multiple_of(ROWS_AT_A_TIME);
        let padded = self.send_matrix(pieces).constant_pad_nd([0, 0, 0, (rows - pieces.rows()) as i64]);
        (padded, Padding::new(self, lengths, rows))
    }

    fn attend(&self, input: &Tensor, windows: &Padding, heads: usize) -> Tensor {
        windows.attend(input, heads)
    }

    fn running_sums(&self, input: &Tensor, lengths: &[usize]) -> Tensor {
        self.padded(input, lengths, false, |steps| steps.cumsum(0, Kind::Float))
    }

    fn rows(&self, input: &Tensor, rows: &[u32]) -> Tensor {
        input.index_select(0, &self.indices(rows))
    }

    fn row_count(&self, input: &Tensor) -> usize {
        input.size()[0] as usize
    }

    fn beside(&self, parts: &[&Tensor]) -> Tensor {
        Tensor::cat(parts, 1)
    }

    fn add(&self, a: Tensor, b: &Tensor) -> Tensor {
        a + b
    }

    fn subtract(&self, a: Tensor, b: &Tensor) -> Tensor {
        a - b
    }

    fn multiply(&self, a: &Tensor, b: &Tensor) -> Tensor {
        a * b
    }

    fn scale_rows(&self, input: Tensor, factors: &[f32]) -> Tensor {
        input * self.send(factors).view([-1, 1])
    }

    fn abs(&self, input: Tensor) -> Tensor {
        input.abs()
    }

    fn activate(&self, input: Tensor, activation: Activation) -> Tensor {
        match activation {
            Activation::Gelu => input.gelu("none"),
            Activation::GeluTanh => input.gelu("tanh"),
            Activation::Relu => input.relu(),
            Activation::Silu => input.silu(),
        }
    }

    fn dropout_up_to(&self, input: Tensor, most: f64) -> Tensor {
        self.drop_share(input.to_kind(Kind::Float), self.dropout.min(most))
    }
}
