//! The default back end, which needs nothing but Rust.

use rten_simd::SimdUnaryOp;
use rten_vecmath::{ApproxGelu, Gelu, Silu};

use super::kernels::{self, LstmStep, Transposed, multiply_add};
use super::ops::{Affine, LowRank, Parameter};
use super::quantised::Quantised;
use super::{Activation, Bags, BiLstm, Matrix, Ops, StoredMatrix, offsets};

/// How many values a matrix may have and still fit the processor's cache.
const ROOM: usize = 1 << 16;
/// About how many rows of LSTM gates are computed at once, so that they are still in the cache when they are used.
const GATE_ROWS: usize = 256;

/// How the default back end multiplies by an encoder's weights.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Products {
    /// In f32, however the weights are stored.
    Exact,
    /// In 8 bits, by weights that `quantised::prepare` has made.
    EightBits,
}

/// The default back end. Its operations run on the calling thread.
pub struct Cpu {
    pub products: Products,
}

pub struct CpuLinear {
    weight: Transposed,
    bias: Vec<f32>,
}

/// One direction of an LSTM. Its gates are a map of the input plus a map of the state before.
pub struct CpuLstm {
    input: CpuLinear,
    recurrent: Transposed,
}

pub struct CpuNorm {
    gain: Vec<f32>,
    bias: Vec<f32>,
    epsilon: f32,
}

/// An encoder's linear map, with any adapter's change merged into it.
pub enum CpuProjection {
    Exact(CpuLinear),
    EightBits(Quantised),
}

fn vector(parameter: Parameter) -> Vec<f32> {
    parameter.values.into_matrix().into_values()
}

fn affine(input: &Matrix, weight: &Matrix, bias: &[f32]) -> Matrix {
    let mut output = Matrix::from_values(bias.len(), bias.repeat(input.rows()));
    multiply_add(input.values(), weight, output.values_mut());
    output
}

/// For each step of an LSTM, the row that it reads of each sentence that has not ended, the longest sentence first.
fn rows_by_step(lengths: &[usize], backward: bool) -> Vec<Vec<u32>> {
    let mut sentences: Vec<(usize, usize)> = lengths.iter().copied().zip(offsets(lengths)).collect();
    sentences.sort_by_key(|&(length, _)| std::cmp::Reverse(length));
    let longest = sentences.first().map_or(0, |&(length, _)| length);
    let rows_at = |step: usize| {
        let running = sentences.iter().take_while(|(length, _)| step < *length);
        running.map(|(length, offset)| (offset + if backward { length - 1 - step } else { step }) as u32).collect()
    };
    (0..longest).map(rows_at).collect()
}

impl Cpu {
    /// Runs one direction, and fills its half of `output`. The sentences run in step, the longest first,
    /// so that each step is one product.
    fn lstm(&self, layer: &CpuLstm, input: &Matrix, lengths: &[usize], backward: bool, output: &mut Matrix) {
        let weight = layer.input.weight.widened();
        let recurrent = layer.recurrent.widened();
        let hidden = recurrent.rows();
        let mut cells = vec![0.0; lengths.len() * hidden];
        let mut states = vec![0.0; lengths.len() * hidden];
        let steps_at_once = (GATE_ROWS / lengths.len().max(1)).max(1);
        for block in rows_by_step(lengths, backward).chunks(steps_at_once) {
            let mut gates = affine(&self.rows(input, &block.concat()), &weight, &layer.input.bias);
            let mut rest = gates.values_mut();
            for rows in block {
                let gates;
                (gates, rest) = rest.split_at_mut(rows.len() * 4 * hidden);
                multiply_add(&states[..rows.len() * hidden], &recurrent, gates);
                pulp::Arch::new().dispatch(LstmStep { hidden, gates, cells: &mut cells, states: &mut states });
                for (&row, state) in rows.iter().zip(states.chunks_exact(hidden)) {
                    output.row_mut(row as usize)[usize::from(backward) * hidden..][..hidden].copy_from_slice(state);
                }
            }
        }
    }
}

#[inline]
fn combine(a: &mut [f32], b: &[f32], operation: impl Fn(f32, f32) -> f32) {
    for (a, &b) in a.iter_mut().zip(b) {
        *a = operation(*a, b);
    }
}

impl Ops for Cpu {
    type Matrix = Matrix;
    type Embedding = StoredMatrix;
    type Linear = CpuLinear;
    type Lstm = CpuLstm;
    type Norm = CpuNorm;
    type Projection = CpuProjection;
    type Windows = Vec<usize>;

    fn new_embedding(&self, table: Parameter) -> StoredMatrix {
        table.values
    }

    fn new_linear(&self, weights: Affine) -> CpuLinear {
        CpuLinear { weight: Transposed::new(weights.weight.values), bias: vector(weights.bias) }
    }

    fn new_lstm(&self, input: Affine, recurrent: Parameter) -> CpuLstm {
        CpuLstm { input: self.new_linear(input), recurrent: Transposed::new(recurrent.values) }
    }

    fn new_norm(&self, gain: Parameter, bias: Parameter, epsilon: f64) -> CpuNorm {
        CpuNorm { gain: vector(gain), bias: vector(bias), epsilon: epsilon as f32 }
    }

    fn new_projection(&self, weights: Affine, change: Option<LowRank>) -> CpuProjection {
        let bias = vector(weights.bias);
        let weight = match (weights.weight.values, change) {
            // The change was merged before the weight was rounded.
            (StoredMatrix::EightBits(steps), _) if self.products == Products::EightBits => {
                return CpuProjection::EightBits(Quantised::new(steps, bias));
            }
            (weight, None) => weight,
            (weight, Some(LowRank { down, up })) => {
                let mut merged = weight.into_matrix();
                kernels::merge(&mut merged, &down.values.into_matrix(), &up.values.into_matrix());
                StoredMatrix::Wide(merged)
            }
        };
        CpuProjection::Exact(CpuLinear { weight: Transposed::new(weight), bias })
    }

    fn room(&self) -> usize {
        ROOM
    }

    fn download(&self, matrix: Matrix) -> Matrix {
        matrix
    }

    fn embed(&self, table: &StoredMatrix, rows: &[u32]) -> Matrix {
        table.select(rows.iter().map(|&row| row as usize))
    }

    fn embed_bags(&self, table: &StoredMatrix, bags: &Bags) -> Matrix {
        let mut output = Matrix::zeros(bags.starts.len(), table.columns());
        for (index, &start) in bags.starts.iter().enumerate() {
            let end = bags.starts.get(index + 1).map_or(bags.rows.len(), |&end| end as usize);
            let bag = &bags.rows[start as usize..end];
            let share = (bag.len() as f32).recip();
            for &row in bag {
                table.add_row(row as usize, share, output.row_mut(index));
            }
        }
        output
    }

    fn linear(&self, layer: &CpuLinear, input: &Matrix) -> Matrix {
        affine(input, &layer.weight.widened(), &layer.bias)
    }

    fn bilstm(&self, layer: &BiLstm<Self>, input: &Matrix, lengths: &[usize]) -> Matrix {
        // The bias has four gates for each unit of one direction.
        let mut output = Matrix::zeros(input.rows(), layer.forward.input.bias.len() / 2);
        self.lstm(&layer.forward, input, lengths, false, &mut output);
        self.lstm(&layer.backward, input, lengths, true, &mut output);
        output
    }

    fn normalise(&self, layer: &CpuNorm, mut input: Matrix) -> Matrix {
        for row in input.values_mut().chunks_exact_mut(layer.gain.len()) {
            kernels::normalise(row, &layer.gain, &layer.bias, layer.epsilon);
        }
        input
    }

    fn project(&self, layer: &CpuProjection, input: &Matrix) -> Matrix {
        match layer {
            CpuProjection::Exact(linear) => self.linear(linear, input),
            CpuProjection::EightBits(quantised) => quantised.apply(input),
        }
    }

    fn upload_windows(&self, pieces: &Matrix, lengths: &[usize]) -> (Matrix, Vec<usize>) {
        (pieces.clone(), lengths.to_vec())
    }

    fn attend(&self, input: &Matrix, lengths: &Vec<usize>, heads: usize) -> Matrix {
        let width = input.columns() / 3;
        let mut output = Matrix::zeros(input.rows(), width);
        for (offset, length) in offsets(lengths).into_iter().zip(lengths) {
            let window = &input.values()[offset * 3 * width..][..length * 3 * width];
            kernels::attend(window, width, heads, &mut output.values_mut()[offset * width..][..length * width]);
        }
        output
    }

    fn running_sums(&self, input: &Matrix, lengths: &[usize]) -> Matrix {
        let mut sums = input.clone();
        let columns = input.columns();
        for (offset, length) in offsets(lengths).into_iter().zip(lengths) {
            for row in offset + 1..offset + length {
                let (before, after) = sums.values_mut().split_at_mut(row * columns);
                combine(&mut after[..columns], &before[(row - 1) * columns..], |a, b| a + b);
            }
        }
        sums
    }

    fn rows(&self, input: &Matrix, rows: &[u32]) -> Matrix {
        let mut values = Vec::with_capacity(rows.len() * input.columns());
        for &row in rows {
            values.extend_from_slice(input.row(row as usize));
        }
        Matrix::from_values(input.columns(), values)
    }

    fn row_count(&self, input: &Matrix) -> usize {
        input.rows()
    }

    fn beside(&self, parts: &[&Matrix]) -> Matrix {
        let rows = parts[0].rows();
        let columns = parts.iter().map(|part| part.columns()).sum();
        let mut values = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            for part in parts {
                values.extend_from_slice(part.row(row));
            }
        }
        Matrix::from_values(columns, values)
    }

    fn add(&self, mut a: Matrix, b: &Matrix) -> Matrix {
        combine(a.values_mut(), b.values(), |a, b| a + b);
        a
    }

    fn add_rows(&self, mut a: Matrix, b: &Matrix, rows: &[u32]) -> Matrix {
        for (index, &row) in rows.iter().enumerate() {
            combine(a.row_mut(index), b.row(row as usize), |a, b| a + b);
        }
        a
    }

    fn subtract(&self, mut a: Matrix, b: &Matrix) -> Matrix {
        combine(a.values_mut(), b.values(), |a, b| a - b);
        a
    }

    fn multiply(&self, a: &Matrix, b: &Matrix) -> Matrix {
        Matrix::from_values(a.columns(), a.values().iter().zip(b.values()).map(|(a, b)| a * b).collect())
    }

    fn scale_rows(&self, mut input: Matrix, factors: &[f32]) -> Matrix {
        for (row, factor) in factors.iter().enumerate() {
            for value in input.row_mut(row) {
                *value *= factor;
            }
        }
        input
    }

    fn abs(&self, mut input: Matrix) -> Matrix {
        for value in input.values_mut() {
            *value = value.abs();
        }
        input
    }

    fn activate(&self, mut input: Matrix, activation: Activation) -> Matrix {
        let values = input.values_mut();
        match activation {
            Activation::Relu => {
                for value in values {
                    *value = if *value > 0.0 { *value } else { 0.0 };
                }
            }
            Activation::Gelu => Gelu {}.map_mut(values),
            Activation::GeluTanh => ApproxGelu {}.map_mut(values),
            Activation::Silu => Silu {}.map_mut(values),
        }
        input
    }

    fn dropout_up_to(&self, input: Matrix, _: f64) -> Matrix {
        input
    }
}
