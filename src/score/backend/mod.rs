//! The few matrix operations that the networks need, on two back ends.
//!
//! Each network is written once against [`Ops`], for scoring on either back end and for training.

mod cpu;
mod device;
mod engine;
mod kernels;
mod matrix;
#[cfg(feature = "torch")]
pub mod torch;
mod vocabulary;

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

pub use device::Device;
pub use engine::{Engine, Job};
pub use matrix::Matrix;
pub use vocabulary::Vocabulary;

pub type Weights = BTreeMap<String, Matrix>;

/// For each output row, the rows of an embedding table to average.
#[derive(Default)]
pub struct Bags {
    pub rows: Vec<u32>,
    /// Where each bag starts in `rows`.
    pub starts: Vec<u32>,
}

/// The rows of a matrix are the tokens of all sentences of a batch, one sentence after another.
pub trait Ops {
    type Matrix: 'static;

    /// How many values a matrix that is cut to size should have: what fits a processor's cache, or
    /// what keeps a GPU busy.
    fn room(&self) -> usize;

    #[cfg(any(test, feature = "torch"))]
    fn upload(&self, matrix: &Matrix) -> Self::Matrix;
    fn download(&self, matrix: Self::Matrix) -> Matrix;

    fn embed(&self, table: &str, rows: &[u32]) -> Self::Matrix;
    fn embed_bags(&self, table: &str, bags: &Bags) -> Self::Matrix;
    fn linear(&self, layer: &str, input: &Self::Matrix) -> Self::Matrix;
    /// Forward states beside backward states.
    fn bilstm(&self, layer: &str, input: &Self::Matrix, lengths: &[usize]) -> Self::Matrix;
    /// Running sums down the rows, starting again with each sentence.
    fn running_sums(&self, input: &Self::Matrix, lengths: &[usize]) -> Self::Matrix;

    fn rows(&self, input: &Self::Matrix, rows: &[u32]) -> Self::Matrix;
    fn beside(&self, parts: &[&Self::Matrix]) -> Self::Matrix;
    fn add(&self, a: Self::Matrix, b: &Self::Matrix) -> Self::Matrix;
    fn subtract(&self, a: Self::Matrix, b: &Self::Matrix) -> Self::Matrix;
    fn multiply(&self, a: &Self::Matrix, b: &Self::Matrix) -> Self::Matrix;
    fn scale_rows(&self, input: Self::Matrix, factors: &[f32]) -> Self::Matrix;
    fn abs(&self, input: Self::Matrix) -> Self::Matrix;
    fn relu(&self, input: Self::Matrix) -> Self::Matrix;
    /// Does nothing outside training.
    fn dropout(&self, input: Self::Matrix) -> Self::Matrix;

    /// `a` plus the chosen rows of `b`.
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

/// The names and sizes of a network's weights.
#[derive(Default)]
pub struct Shapes(pub Vec<Shape>);

pub struct Shape {
    pub name: String,
    pub rows: usize,
    pub columns: usize,
    /// Training starts from values spread evenly up to this far from 0.
    #[cfg_attr(not(any(test, feature = "torch")), expect(dead_code))]
    pub spread: f32,
}

impl Shapes {
    pub fn embedding(&mut self, name: &str, rows: usize, columns: usize, spread: f32) {
        self.0.push(Shape { name: name.to_owned(), rows, columns, spread });
    }

    pub fn linear(&mut self, name: &str, inputs: usize, outputs: usize) {
        self.embedding(&format!("{name}.weight"), outputs, inputs, (inputs as f32).sqrt().recip());
        self.embedding(&format!("{name}.bias"), 1, outputs, 0.0);
    }

    /// Gates are in libtorch's order: input, forget, cell, output.
    pub fn bilstm(&mut self, name: &str, inputs: usize, hidden: usize) {
        for direction in DIRECTIONS {
            self.linear(&format!("{name}.{direction}"), inputs, 4 * hidden);
            self.embedding(
                &format!("{name}.{direction}.recurrent"),
                4 * hidden,
                hidden,
                (hidden as f32).sqrt().recip(),
            );
        }
    }

    pub fn check(&self, weights: &Weights) -> Result<()> {
        for Shape { name, rows, columns, .. } in &self.0 {
            let found = weights.get(name).map(|matrix| (matrix.rows(), matrix.columns()));
            ensure!(
                found == Some((*rows, *columns)) && rows * columns > 0,
                "the tensor {name} is missing or not {rows} by {columns}"
            );
        }
        Ok(())
    }

    #[cfg(any(test, feature = "torch"))]
    pub fn random(&self, random: &mut fastrand::Rng) -> Weights {
        let matrix = |shape: &Shape| {
            let values = (0..shape.rows * shape.columns).map(|_| (2.0 * random.f32() - 1.0) * shape.spread);
            (shape.name.clone(), Matrix::from_values(shape.columns, values.collect()))
        };
        self.0.iter().map(matrix).collect()
    }
}

const DIRECTIONS: [&str; 2] = ["forward", "backward"];

/// The first row of each sentence.
pub fn offsets(lengths: &[usize]) -> Vec<usize> {
    lengths.iter().scan(0, |next, length| Some(std::mem::replace(next, *next + length))).collect()
}

/// The first items whose sizes together fit `room`; at least one, if there is any.
pub fn first_run<T>(items: &[T], room: usize, size: impl Fn(&T) -> usize) -> &[T] {
    let mut total = 0;
    let fitting = items.iter().take_while(|item| {
        total += size(item);
        total <= room
    });
    &items[..fitting.count().max(1).min(items.len())]
}

/// All of `items`, in runs that fit `room`.
pub fn runs<T>(mut items: &[T], room: usize, size: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || items.split_off(..first_run(items, room, &size).len()).filter(|run| !run.is_empty()))
}
