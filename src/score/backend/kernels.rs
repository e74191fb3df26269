//! The loops in which the CPU back end spends its time at full precision.

use std::borrow::Cow;

use pulp::{Simd, WithSimd};
use rten_simd::SimdOp;
use rten_vecmath::{Normalize, NormalizeOptions, Softmax, Sum, SumSquareSub};

use super::{Matrix, StoredMatrix};

/// A layer's weights with a row for each input, which is the layout that multiplies fastest.
pub enum Transposed {
    Wide(Matrix),
    /// The scales are those of the outputs, and so of the columns.
    EightBits {
        steps: Vec<i8>,
        scales: Vec<f32>,
    },
}

fn transpose<T: Copy>(values: &[T], columns: usize) -> Vec<T> {
    let mut transposed = Vec::with_capacity(values.len());
    for column in 0..columns {
        transposed.extend(values.chunks_exact(columns).map(|row| row[column]));
    }
    transposed
}

impl Transposed {
    /// `weight` has a row for each output.
    pub fn new(weight: StoredMatrix) -> Self {
        let outputs = weight.rows();
        let inputs = weight.columns();
        match weight {
            StoredMatrix::Wide(matrix) => Self::Wide(Matrix::from_values(outputs, transpose(matrix.values(), inputs))),
            StoredMatrix::EightBits(own) => {
                Self::EightBits { steps: transpose(&own.steps, inputs), scales: own.scales }
            }
        }
    }

    /// The weights at full precision. Widening 8 bits for a batch costs little beside the product itself.
    pub fn widened(&self) -> Cow<'_, Matrix> {
        match self {
            Self::Wide(matrix) => Cow::Borrowed(matrix),
            Self::EightBits { steps, scales } => {
                let mut values = Vec::with_capacity(steps.len());
                pulp::Arch::new().dispatch(|| {
                    for row in steps.chunks_exact(scales.len()) {
                        values.extend(row.iter().zip(scales).map(|(&count, scale)| f32::from(count) * scale));
                    }
                });
                Cow::Owned(Matrix::from_values(scales.len(), values))
            }
        }
    }
}

/// A matrix that lies within a slice, with any distances between its rows and between its columns.
#[derive(Clone, Copy)]
struct MatrixView<'a> {
    values: &'a [f32],
    rows: usize,
    columns: usize,
    row_step: usize,
    column_step: usize,
}

impl<'a> MatrixView<'a> {
    fn new(values: &'a [f32], rows: usize, columns: usize, row_step: usize) -> Self {
        assert!(rows == 0 || (rows - 1) * row_step + columns <= values.len());
        Self { values, rows, columns, row_step, column_step: 1 }
    }

    fn of(matrix: &'a Matrix) -> Self {
        Self::new(matrix.values(), matrix.rows(), matrix.columns(), matrix.columns())
    }

    fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, row_step: self.column_step, column_step: self.row_step, ..self }
    }
}

/// Adds `factor` times the product of `a` and `b` to `output`, whose rows are `row_step` apart.
fn add_product(a: MatrixView, b: MatrixView, factor: f32, output: &mut [f32], row_step: usize) {
    assert!(a.columns == b.rows && b.columns <= row_step);
    assert!(a.rows == 0 || (a.rows - 1) * row_step + b.columns <= output.len());
    // The kernels want columns to be contiguous, so they are given the transposed product.
    // SAFETY: `MatrixView::new` and the assertions above keep every element within its slice, and the output is
    // exclusive.
    unsafe {
        gemm::gemm(
            b.columns,
            a.rows,
            a.columns,
            output.as_mut_ptr(),
            row_step as isize,
            1,
            true,
            b.values.as_ptr(),
            b.row_step as isize,
            b.column_step as isize,
            a.values.as_ptr(),
            a.row_step as isize,
            a.column_step as isize,
            1.0,
            factor,
            false,
            false,
            false,
            gemm::Parallelism::None,
        );
    }
}

/// Adds the product of each row of `input` with the weights to the same row of `output`.
/// The weights have a row for each input.
pub fn multiply_add(input: &[f32], weights: &Matrix, output: &mut [f32]) {
    let inputs = weights.rows();
    let input = MatrixView::new(input, input.len() / inputs, inputs, inputs);
    add_product(input, MatrixView::of(weights), 1.0, output, weights.columns());
}

/// Adds an adapter's change to a weight that has a row for each output.
pub fn merge(weight: &mut Matrix, down: &Matrix, up: &Matrix) {
    let inputs = weight.columns();
    add_product(MatrixView::of(up).transposed(), MatrixView::of(down), 1.0, weight.values_mut(), inputs);
}

/// Self-attention within one window. A row of `input` has a piece's queries, keys and values side by side,
/// each `width` long. `output` must start as zeros.
pub fn attend(input: &[f32], width: usize, heads: usize, output: &mut [f32]) {
    let length = output.len() / width;
    let head_width = width / heads;
    let scale = (head_width as f32).sqrt().recip();
    // Whole vectors of 16 keys are fastest, both in the product and in the softmax.
    let padded = length.next_multiple_of(16);
    let mut keys = vec![0.0; head_width * padded];
    let mut shares = vec![0.0; length * padded];
    for start in (0..width).step_by(head_width) {
        for (piece, row) in input.chunks_exact(3 * width).enumerate() {
            let key = &row[width + start..][..head_width];
            for (keys, &value) in keys.chunks_exact_mut(padded).zip(key) {
                keys[piece] = value;
            }
        }
        for row in shares.chunks_exact_mut(padded) {
            row[..length].fill(0.0);
            row[length..].fill(f32::MIN);
        }
        let queries = MatrixView::new(&input[start..], length, head_width, 3 * width);
        add_product(queries, MatrixView::new(&keys, head_width, padded, padded), scale, &mut shares, padded);
        for row in shares.chunks_exact_mut(padded) {
            Softmax::new_mut(row).dispatch();
        }
        let values = MatrixView::new(&input[2 * width + start..], length, head_width, 3 * width);
        add_product(MatrixView::new(&shares, length, length, padded), values, 1.0, &mut output[start..], width);
    }
}

/// Brings a row to a mean of 0 and a variance of 1, and then applies the gain and the bias.
pub fn normalise(row: &mut [f32], gain: &[f32], bias: &[f32], epsilon: f32) {
    let mean = Sum::new(row).dispatch() / row.len() as f32;
    let variance = SumSquareSub::new(row, mean).dispatch() / row.len() as f32;
    let options = NormalizeOptions {
        pre_scale_bias: mean,
        scale: (variance + epsilon).sqrt().recip(),
        element_scale: Some(gain),
        bias: 0.0,
        element_bias: Some(bias),
    };
    Normalize::new_mut(row, options).dispatch();
}

/// The logistic function, to within 2e-7. Unlike `f32::exp`, the compiler can vectorise it.
///
/// It splits `exp(-x)` into a whole power of two, which is added to a float's exponent, and a rest, which a
/// Taylor series gives.
#[inline(always)]
fn sigmoid(x: f32) -> f32 {
    // Adding this leaves the nearest integer in the low bits of the sum.
    const ROUND: f32 = 12_582_912.0;
    let power = (-x * std::f32::consts::LOG2_E).clamp(-60.0, 60.0);
    let shifted = power + ROUND;
    let rest = (power - (shifted - ROUND)) * std::f32::consts::LN_2;
    let series = [120.0_f32, 24.0, 6.0, 2.0, 1.0, 1.0]
        .into_iter()
        .fold(1.0 / 720.0, |sum, factorial| sum * rest + factorial.recip());
    1.0 / (1.0 + f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23)))
}

#[inline(always)]
fn tanh(x: f32) -> f32 {
    2.0 * sigmoid(2.0 * x) - 1.0
}

/// One LSTM step for several rows, given their gates before the nonlinearities.
pub struct LstmStep<'a> {
    pub hidden: usize,
    pub gates: &'a [f32],
    pub cells: &'a mut [f32],
    pub states: &'a mut [f32],
}

impl WithSimd for LstmStep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let hidden = self.hidden;
        let rows = self
            .gates
            .chunks_exact(4 * hidden)
            .zip(self.cells.chunks_exact_mut(hidden))
            .zip(self.states.chunks_exact_mut(hidden));
        for ((gates, cells), states) in rows {
            let input = &gates[..hidden];
            let forget = &gates[hidden..2 * hidden];
            let fresh = &gates[2 * hidden..3 * hidden];
            let output = &gates[3 * hidden..4 * hidden];
            for unit in 0..hidden {
                cells[unit] = sigmoid(forget[unit]) * cells[unit] + sigmoid(input[unit]) * tanh(fresh[unit]);
                states[unit] = sigmoid(output[unit]) * tanh(cells[unit]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_sigmoid_is_accurate() {
        for step in -4000..4000 {
            let x = f64::from(step) / 40.0;
            assert!((f64::from(sigmoid(x as f32)) - 1.0 / (1.0 + (-x).exp())).abs() < 2e-7, "{x}");
        }
    }

    #[test]
    fn products_match_the_definition_at_awkward_sizes() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, inputs, outputs) in [(1, 1, 1), (7, 5, 3), (13, 33, 65), (30, 300, 130), (0, 4, 4)] {
            let mut matrix = |rows: usize, columns| {
                Matrix::from_values(columns, (0..rows * columns).map(|_| random.f32() - 0.5).collect())
            };
            let (input, weight, before) = (matrix(rows, inputs), matrix(outputs, inputs), matrix(rows, outputs));
            let mut after = before.clone();
            multiply_add(
                input.values(),
                &Transposed::new(StoredMatrix::Wide(weight.clone())).widened(),
                after.values_mut(),
            );
            for (row, output) in (0..rows).flat_map(|row| (0..outputs).map(move |output| (row, output))) {
                let product: f32 = input.row(row).iter().zip(weight.row(output)).map(|(a, b)| a * b).sum();
                assert!((after.row(row)[output] - before.row(row)[output] - product).abs() < 1e-4);
            }
        }
    }
}
