//! Products in 8 bits, on the processor's vector instructions. A stored copy of prepared weights
//! depends on every detail here.
//!
//! Each row of the input is rounded on its own, and sums of whole numbers are exact, so a row's result
//! does not depend on the other rows of its batch.

use pulp::{Simd, WithSimd};
use rten_gemm::{GemmExecutor, GemmInputA, GemmInputB, GemmOptions, PackedAMatrix, PackedBMatrix};
use rten_simd::SimdOp;
use rten_tensor::NdTensorView;
use rten_vecmath::MinMax;

use super::{Matrix, Steps};

/// Without VNNI, the kernels saturate on larger weights. All processors get the same, so that they agree.
const LARGEST_WEIGHT: i8 = 63;
/// How many values of a row are mixed with each other before they are rounded.
const MIXED: usize = 16;
/// A product is made in tiles of this many rows and columns. A tile's sums stay in the cache until they are
/// scaled, and `rten-gemm` does one of this size on the calling thread instead of waiting for the pool.
const TILE_ROWS: usize = 64;
const TILE_COLUMNS: usize = 128;

thread_local!(static GEMM: GemmExecutor<u8, i8, i32> = GemmExecutor::new());

/// Multiplies a row by a Hadamard matrix, which is a rotation. An encoder's states have a few values that are
/// far larger than the rest, and would set the size of step for all. Rotating spreads each over 16 values.
/// The weights are rotated too, so the product stays what it was.
struct Rotation<'a> {
    row: &'a [f32],
    rotated: &'a mut [f32],
}

impl WithSimd for Rotation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The values that are mixed lie a sixteenth of the row apart, so no vector is shuffled.
        let part = self.row.len() / MIXED;
        let lanes = size_of::<S::f32s>() / size_of::<f32>();
        for start in (0..part).step_by(lanes) {
            let width = lanes.min(part - start);
            let mut vectors = [simd.splat_f32s(0.0); MIXED];
            for (index, vector) in vectors.iter_mut().enumerate() {
                let values = &self.row[index * part + start..][..width];
                *vector = match S::as_simd_f32s(values) {
                    ([whole], _) => *whole,
                    _ => simd.partial_load_f32s(values),
                };
            }
            for distance in [1, 2, 4, 8] {
                for index in 0..MIXED {
                    if index & distance == 0 {
                        let a = vectors[index];
                        let b = vectors[index + distance];
                        vectors[index] = simd.add_f32s(a, b);
                        vectors[index + distance] = simd.sub_f32s(a, b);
                    }
                }
            }
            for (index, &vector) in vectors.iter().enumerate() {
                // Dividing by the square root of `MIXED` keeps the row's length.
                let scaled = simd.mul_f32s(vector, simd.splat_f32s(0.25));
                match S::as_mut_simd_f32s(&mut self.rotated[index * part + start..][..width]) {
                    ([whole], _) => *whole = scaled,
                    (_, partial) => simd.partial_store_f32s(partial, scaled),
                }
            }
        }
        self.rotated[MIXED * part..].copy_from_slice(&self.row[MIXED * part..]);
    }
}

/// Rotates and rounds a weight that has a row for each output.
pub fn prepare(weight: &Matrix) -> Steps {
    let mut rotated = Matrix::zeros(weight.rows(), weight.columns());
    for output in 0..weight.rows() {
        pulp::Arch::new().dispatch(Rotation { row: weight.row(output), rotated: rotated.row_mut(output) });
    }
    Steps::round(&rotated, LARGEST_WEIGHT)
}

/// Rounds a row to steps, of which `zero` stand for the value 0.
struct Rounding<'a> {
    row: &'a [f32],
    steps_in_one: f32,
    zero: f32,
    steps: &'a mut [u8],
}

impl WithSimd for Rounding<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        // A float of this size has no fraction, so adding it rounds a value and leaves the count in the lowest bits.
        // Unlike a cast, that becomes vector instructions on every processor.
        const WHOLE: f32 = 8_388_608.0;
        for (step, value) in self.steps.iter_mut().zip(self.row) {
            let count = (value * self.steps_in_one + self.zero).clamp(0.0, 255.0);
            *step = (count + WHOLE).to_bits() as u8;
        }
    }
}

/// Up to [`TILE_ROWS`] rows of an input, rounded.
struct RoundedRows {
    steps: PackedAMatrix<u8>,
    /// For each row, what a step is worth.
    scales: Vec<f32>,
    /// For each row, the value that zero steps stand for.
    lows: Vec<f32>,
}

impl RoundedRows {
    fn new(gemm: &GemmExecutor<u8, i8, i32>, values: &[f32], width: usize) -> Self {
        let rows = values.len() / width;
        let mut steps = vec![0; values.len()];
        let mut scales = Vec::with_capacity(rows);
        let mut lows = Vec::with_capacity(rows);
        let mut rotated = vec![0.0; width];
        for (row, steps) in values.chunks_exact(width).zip(steps.chunks_exact_mut(width)) {
            pulp::Arch::new().dispatch(Rotation { row, rotated: &mut rotated });
            let (least, most) = MinMax::new(&rotated).dispatch();
            let scale = ((most.max(0.0) - least.min(0.0)) / 255.0).max(1e-20);
            let zero = (-least.min(0.0) / scale).round();
            pulp::Arch::new().dispatch(Rounding { row: &rotated, steps_in_one: scale.recip(), zero, steps });
            scales.push(scale);
            lows.push(-zero * scale);
        }
        Self { steps: gemm.prepack_a(NdTensorView::from_data([rows, width], &steps[..])), scales, lows }
    }
}

/// The weights of up to [`TILE_COLUMNS`] outputs.
struct WeightTile {
    steps: PackedBMatrix<i8>,
    /// For each output, what a step is worth.
    scales: Vec<f32>,
    /// For each output, the sum of its weights.
    totals: Vec<f32>,
    biases: Vec<f32>,
}

/// A linear layer whose products are made in 8 bits.
pub struct Quantised {
    outputs: usize,
    tiles: Vec<WeightTile>,
}

impl Quantised {
    /// `weight` must come from [`prepare`].
    pub fn new(weight: Steps, bias: Vec<f32>) -> Self {
        let inputs = weight.columns;
        let mut tiles = Vec::new();
        for (index, steps) in weight.steps.chunks(TILE_COLUMNS * inputs).enumerate() {
            let outputs = steps.len() / inputs;
            let scales = &weight.scales[index * TILE_COLUMNS..][..outputs];
            let counts = steps.chunks(inputs).map(|row| row.iter().map(|&step| i32::from(step)).sum::<i32>());
            let view = NdTensorView::from_data([outputs, inputs], steps);
            tiles.push(WeightTile {
                steps: GEMM.with(|gemm| gemm.prepack_b(view.transposed())),
                scales: scales.to_vec(),
                totals: counts.zip(scales).map(|(count, scale)| count as f32 * scale).collect(),
                biases: bias[index * TILE_COLUMNS..][..outputs].to_vec(),
            });
        }
        Self { outputs: bias.len(), tiles }
    }

    pub fn apply(&self, input: &Matrix) -> Matrix {
        let mut output = Matrix::zeros(input.rows(), self.outputs);
        let mut sums = vec![0; TILE_ROWS * TILE_COLUMNS];
        GEMM.with(|gemm| {
            let blocks = input.values().chunks(TILE_ROWS * input.columns());
            let blocks: Vec<RoundedRows> = blocks.map(|rows| RoundedRows::new(gemm, rows, input.columns())).collect();
            for (index, columns) in self.tiles.iter().enumerate() {
                for (rows, output) in blocks.iter().zip(output.values_mut().chunks_mut(TILE_ROWS * self.outputs)) {
                    let sums = &mut sums[..rows.scales.len() * columns.scales.len()];
                    let a = GemmInputA::Packed(&rows.steps);
                    let b = GemmInputB::Packed(&columns.steps);
                    gemm.gemm(sums, a, b, GemmOptions::default()).expect("the tiles were packed for this product");
                    let output = &mut output[index * TILE_COLUMNS..];
                    pulp::Arch::new().dispatch(Scaling { sums, rows, columns, output, row_step: self.outputs });
                }
            }
        });
        output
    }
}

/// Turns a tile's sums of steps into values.
struct Scaling<'a> {
    sums: &'a [i32],
    rows: &'a RoundedRows,
    columns: &'a WeightTile,
    /// Starts at the tile's first value. Its rows are `row_step` apart.
    output: &'a mut [f32],
    row_step: usize,
}

impl WithSimd for Scaling<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let width = self.columns.scales.len();
        let scales = &self.columns.scales[..width];
        let totals = &self.columns.totals[..width];
        let biases = &self.columns.biases[..width];
        for (row, sums) in self.sums.chunks_exact(width).enumerate() {
            let scale = self.rows.scales[row];
            let low = self.rows.lows[row];
            let output = &mut self.output[row * self.row_step..][..width];
            for column in 0..width {
                output[column] = sums[column] as f32 * scales[column] * scale + (totals[column] * low + biases[column]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_matrix(random: &mut fastrand::Rng, rows: usize, columns: usize) -> Matrix {
        Matrix::from_values(columns, (0..rows * columns).map(|_| random.f32() - 0.5).collect())
    }

    /// The root mean square of the errors, as a share of that of the true products.
    fn relative_error(input: &Matrix, weight: &Matrix) -> f32 {
        let found = Quantised::new(prepare(weight), vec![1.0; weight.rows()]).apply(input);
        let (mut errors, mut sizes) = (0.0, 0.0);
        for row in 0..input.rows() {
            for output in 0..weight.rows() {
                let product: f32 = input.row(row).iter().zip(weight.row(output)).map(|(a, b)| a * b).sum();
                errors += (found.row(row)[output] - 1.0 - product).powi(2);
                sizes += product.powi(2);
            }
        }
        (errors / sizes).sqrt()
    }

    #[test]
    fn products_are_close_to_the_definition_at_awkward_sizes() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, inputs, outputs) in [(1, 8, 5), (7, 37, 3), (70, 300, 130), (3, 1100, 257)] {
            let input = random_matrix(&mut random, rows, inputs);
            let weight = random_matrix(&mut random, outputs, inputs);
            assert!(relative_error(&input, &weight) < 0.025, "{rows} {inputs} {outputs}");
        }
    }

    #[test]
    fn rotating_spreads_a_huge_value_and_keeps_products() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut rows = random_matrix(&mut random, 2, 250);
        rows.row_mut(0)[77] = 20.0;
        let mut rotated = Matrix::zeros(2, 250);
        for row in 0..2 {
            pulp::Arch::new().dispatch(Rotation { row: rows.row(row), rotated: rotated.row_mut(row) });
        }
        let product = |rows: &Matrix| rows.row(0).iter().zip(rows.row(1)).map(|(a, b)| a * b).sum::<f32>();
        assert!((product(&rows) - product(&rotated)).abs() < 1e-3);
        assert!(rotated.row(0).iter().all(|value| value.abs() < 6.5));
    }

    #[test]
    fn a_row_gives_the_same_bits_in_any_batch() {
        let mut random = fastrand::Rng::with_seed(1);
        let layer = Quantised::new(prepare(&random_matrix(&mut random, 150, 96)), vec![0.5; 150]);
        let batch = random_matrix(&mut random, 70, 96);
        let together = layer.apply(&batch);
        for row in [0, 63, 69] {
            assert_eq!(layer.apply(&Matrix::from_values(96, batch.row(row).to_vec())).values(), together.row(row));
        }
    }
}
