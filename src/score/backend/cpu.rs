//! The default back end, which needs nothing but Rust.

use rustc_hash::FxHashMap;

use super::kernels::{LstmStep, Packed, multiply_add};
use super::{Bags, DIRECTIONS, Matrix, Ops, Weights, offsets};

pub struct Cpu {
    tables: Weights,
    packed: FxHashMap<String, Packed>,
}

impl Cpu {
    pub fn new(weights: Weights) -> Self {
        let (layers, tables): (Weights, Weights) =
            weights.into_iter().partition(|(name, _)| name.ends_with(".weight") || name.ends_with(".recurrent"));
        Self { tables, packed: layers.into_iter().map(|(name, weight)| (name, Packed::new(&weight))).collect() }
    }

    /// One direction. Sentences run in step, the longest first, so that each step is one product.
    fn lstm(&self, layer: &str, input: &Matrix, lengths: &[usize], backward: bool, output: &mut Matrix) {
        let recurrent = &self.packed[&format!("{layer}.recurrent")];
        let hidden = recurrent.inputs();
        let mut sentences: Vec<(usize, usize)> = lengths.iter().copied().zip(offsets(lengths)).collect();
        sentences.sort_by_key(|&(length, _)| std::cmp::Reverse(length));
        let steps: Vec<Vec<u32>> = (0..sentences.first().map_or(0, |longest| longest.0))
            .map(|step| {
                let running = sentences.iter().take_while(|(length, _)| step < *length);
                running
                    .map(|(length, offset)| (offset + if backward { length - 1 - step } else { step }) as u32)
                    .collect()
            })
            .collect();
        let (mut cells, mut states) = (vec![0.0; sentences.len() * hidden], vec![0.0; sentences.len() * hidden]);
        // A few steps at a time, so that their gates are still in the cache when they are used.
        for block in steps.chunks((256 / sentences.len().max(1)).max(1)) {
            let mut gates = self.linear(layer, &self.rows(input, &block.concat()));
            let mut rest = gates.values_mut();
            for rows in block {
                let gates;
                (gates, rest) = rest.split_at_mut(rows.len() * 4 * hidden);
                multiply_add(&states[..rows.len() * hidden], recurrent, gates);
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
    a.iter_mut().zip(b).for_each(|(a, &b)| *a = operation(*a, b));
}

impl Ops for Cpu {
    type Matrix = Matrix;

    fn room(&self) -> usize {
        1 << 16
    }

    #[cfg(any(test, feature = "torch"))]
    fn upload(&self, matrix: &Matrix) -> Matrix {
        matrix.clone()
    }

    fn download(&self, matrix: Matrix) -> Matrix {
        matrix
    }

    fn embed(&self, table: &str, rows: &[u32]) -> Matrix {
        self.rows(&self.tables[table], rows)
    }

    fn embed_bags(&self, table: &str, bags: &Bags) -> Matrix {
        let table = &self.tables[table];
        let mut output = Matrix::zeros(bags.starts.len(), table.columns());
        for (index, &start) in bags.starts.iter().enumerate() {
            let bag =
                &bags.rows[start as usize..bags.starts.get(index + 1).map_or(bags.rows.len(), |&end| end as usize)];
            let share = (bag.len() as f32).recip();
            bag.iter().for_each(|&row| {
                combine(output.row_mut(index), table.row(row as usize), |sum, value| sum + share * value)
            });
        }
        output
    }

    fn linear(&self, layer: &str, input: &Matrix) -> Matrix {
        let bias = self.tables[&format!("{layer}.bias")].values();
        let mut output = Matrix::from_values(bias.len(), bias.repeat(input.rows()));
        multiply_add(input.values(), &self.packed[&format!("{layer}.weight")], output.values_mut());
        output
    }

    fn bilstm(&self, layer: &str, input: &Matrix, lengths: &[usize]) -> Matrix {
        let hidden = self.packed[&format!("{layer}.forward.recurrent")].inputs();
        let mut output = Matrix::zeros(input.rows(), 2 * hidden);
        for (direction, backward) in DIRECTIONS.into_iter().zip([false, true]) {
            self.lstm(&format!("{layer}.{direction}"), input, lengths, backward, &mut output);
        }
        output
    }

    fn running_sums(&self, input: &Matrix, lengths: &[usize]) -> Matrix {
        let (mut sums, columns) = (input.clone(), input.columns());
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
        rows.iter().for_each(|&row| values.extend_from_slice(input.row(row as usize)));
        Matrix::from_values(input.columns(), values)
    }

    fn beside(&self, parts: &[&Matrix]) -> Matrix {
        let (rows, columns) = (parts[0].rows(), parts.iter().map(|part| part.columns()).sum());
        let mut values = Vec::with_capacity(rows * columns);
        (0..rows).for_each(|row| parts.iter().for_each(|part| values.extend_from_slice(part.row(row))));
        Matrix::from_values(columns, values)
    }

    fn add(&self, mut a: Matrix, b: &Matrix) -> Matrix {
        combine(a.values_mut(), b.values(), |a, b| a + b);
        a
    }

    fn add_rows(&self, mut a: Matrix, b: &Matrix, rows: &[u32]) -> Matrix {
        rows.iter().enumerate().for_each(|(index, &row)| combine(a.row_mut(index), b.row(row as usize), |a, b| a + b));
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
        factors
            .iter()
            .enumerate()
            .for_each(|(row, factor)| input.row_mut(row).iter_mut().for_each(|value| *value *= factor));
        input
    }

    fn abs(&self, mut input: Matrix) -> Matrix {
        input.values_mut().iter_mut().for_each(|value| *value = value.abs());
        input
    }

    fn relu(&self, mut input: Matrix) -> Matrix {
        input.values_mut().iter_mut().for_each(|value| *value = if *value > 0.0 { *value } else { 0.0 });
        input
    }

    fn dropout(&self, input: Matrix) -> Matrix {
        input
    }
}
