//! The two loops in which the CPU back end spends its time.

use pulp::{Simd, WithSimd};

use super::Matrix;

/// A layer's weights, laid out for [`multiply_add`].
pub struct Packed {
    inputs: usize,
    outputs: usize,
    /// Transposed: a row for each input.
    values: Vec<f32>,
}

impl Packed {
    /// `weight` has a row for each output.
    pub fn new(weight: &Matrix) -> Self {
        let (outputs, inputs) = (weight.rows(), weight.columns());
        let values = (0..inputs).flat_map(|input| (0..outputs).map(move |output| weight.row(output)[input]));
        Self { inputs, outputs, values: values.collect() }
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }
}

/// Adds the product of each row of `input` with the weights to the same row of `output`.
pub fn multiply_add(input: &[f32], weight: &Packed, output: &mut [f32]) {
    let Packed { inputs, outputs, ref values } = *weight;
    let rows = input.len() / inputs;
    assert_eq!((input.len(), output.len()), (rows * inputs, rows * outputs));
    let (wide, narrow) = (outputs as isize, inputs as isize);
    // The kernels want columns to be contiguous, so they are given the transposed product.
    // SAFETY: the three slices are row-major with the sizes checked above, and do not overlap.
    unsafe {
        let (output, input, values) = (output.as_mut_ptr(), input.as_ptr(), values.as_ptr());
        gemm::gemm(
            outputs,
            rows,
            inputs,
            output,
            wide,
            1,
            true,
            values,
            wide,
            1,
            input,
            narrow,
            1,
            1.0,
            1.0,
            false,
            false,
            false,
            gemm::Parallelism::None,
        );
    }
}

/// Within 2e-7 of the true value. Unlike `f32::exp`, the compiler can vectorise it.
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
            let (input, forget) = (&gates[..hidden], &gates[hidden..2 * hidden]);
            let (fresh, output) = (&gates[2 * hidden..3 * hidden], &gates[3 * hidden..4 * hidden]);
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
            multiply_add(input.values(), &Packed::new(&weight), after.values_mut());
            for (row, output) in (0..rows).flat_map(|row| (0..outputs).map(move |output| (row, output))) {
                let product: f32 = input.row(row).iter().zip(weight.row(output)).map(|(a, b)| a * b).sum();
                assert!((after.row(row)[output] - before.row(row)[output] - product).abs() < 1e-4);
            }
        }
    }
}
