//! Weights in the form in which a model file holds them, so that 8 bits stay 8 bits in memory.

use std::collections::BTreeMap;

use super::Matrix;
use crate::text::StableHash;

/// A network's weights by name, at full precision.
pub type Weights = BTreeMap<String, Matrix>;

/// A network's weights by name, as they are stored.
pub type Tensors = BTreeMap<String, StoredMatrix>;

/// A matrix of whole numbers of steps, in which each row has a size of step of its own.
#[derive(Clone, PartialEq, Debug)]
pub struct Steps {
    pub columns: usize,
    /// The numbers of steps, row after row.
    pub steps: Vec<i8>,
    /// What a step is worth in each row.
    pub scales: Vec<f32>,
}

impl Steps {
    /// Rounds each value to at most `most` steps on either side of zero.
    pub fn round(matrix: &Matrix, most: i8) -> Self {
        let mut steps = Vec::with_capacity(matrix.values().len());
        let mut scales = Vec::with_capacity(matrix.rows());
        for row in matrix.values().chunks(matrix.columns()) {
            let largest = row.iter().fold(0.0_f32, |largest, value| largest.max(value.abs()));
            let scale = (largest / f32::from(most)).max(f32::MIN_POSITIVE);
            steps.extend(row.iter().map(|value| (value / scale).round() as i8));
            scales.push(scale);
        }
        Self { columns: matrix.columns(), steps, scales }
    }

    pub fn row(&self, row: usize) -> &[i8] {
        &self.steps[row * self.columns..][..self.columns]
    }
}

/// A matrix of weights, at full precision or in 8 bits.
#[derive(Clone, PartialEq, Debug)]
pub enum StoredMatrix {
    Wide(Matrix),
    EightBits(Steps),
}

impl StoredMatrix {
    pub fn rows(&self) -> usize {
        match self {
            Self::Wide(matrix) => matrix.rows(),
            Self::EightBits(steps) => steps.scales.len(),
        }
    }

    pub fn columns(&self) -> usize {
        match self {
            Self::Wide(matrix) => matrix.columns(),
            Self::EightBits(steps) => steps.columns,
        }
    }

    /// Adds one row, times `factor`, to `sums`.
    #[inline]
    pub fn add_row(&self, row: usize, factor: f32, sums: &mut [f32]) {
        match self {
            Self::Wide(matrix) => {
                for (sum, value) in sums.iter_mut().zip(matrix.row(row)) {
                    *sum += factor * value;
                }
            }
            Self::EightBits(steps) => {
                let factor = factor * steps.scales[row];
                for (sum, &count) in sums.iter_mut().zip(steps.row(row)) {
                    *sum += factor * f32::from(count);
                }
            }
        }
    }

    /// The chosen rows, at full precision.
    pub fn select(&self, rows: impl ExactSizeIterator<Item = usize>) -> Matrix {
        let mut selected = Matrix::zeros(rows.len(), self.columns());
        for (place, row) in rows.enumerate() {
            self.add_row(row, 1.0, selected.row_mut(place));
        }
        selected
    }

    /// `hash`, continued over every value.
    pub fn hashed(&self, hash: StableHash) -> StableHash {
        let with_values = |values: &[f32]| values.iter().fold(hash, |hash, value| hash.number(value.to_bits().into()));
        match self {
            Self::Wide(matrix) => with_values(matrix.values()),
            Self::EightBits(Steps { steps, scales, .. }) => {
                steps.iter().fold(with_values(scales), |hash, &step| hash.number(step as u64))
            }
        }
    }

    pub fn into_matrix(self) -> Matrix {
        match self {
            Self::Wide(matrix) => matrix,
            Self::EightBits(_) => self.select(0..self.rows()),
        }
    }
}

/// Turns weights into tensors, which keep their full precision.
pub fn store(weights: Weights) -> Tensors {
    weights.into_iter().map(|(name, matrix)| (name, StoredMatrix::Wide(matrix))).collect()
}
