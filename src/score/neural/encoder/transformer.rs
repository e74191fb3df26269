//! The encoder's forward pass.

use anyhow::Result;
use tch::{Kind, Tensor};

use super::description::{Activation, Description, PREFIX};
use super::pieces::{Pieces, Splitter};
use crate::corpus::Sentence;
use crate::score::backend::torch::Torch;
use crate::score::backend::{Ops, offsets};

/// As in BERT's own training.
const DROPOUT: f64 = 0.1;
/// The CPU compiles a kernel for each shape of product, so the rows are rounded up to few shapes.
const ROWS_AT_A_TIME: usize = 64;

pub struct Encoder {
    description: Description,
    splitter: Splitter,
}

/// Only attention sees the windows padded to one length; all else works on their real pieces.
struct Padding {
    windows: i64,
    steps: i64,
    into: Tensor,
    back: Tensor,
    mask: Tensor,
}

impl Padding {
    fn new(torch: &Torch, lengths: &[usize], rows: usize) -> Self {
        let steps = lengths.iter().copied().max().unwrap_or(0).next_multiple_of(4);
        let (mut into, mut mask) = (vec![0; lengths.len() * steps], vec![-1e9_f32; lengths.len() * steps]);
        let mut back = vec![0; rows];
        for (window, (&length, offset)) in lengths.iter().zip(offsets(lengths)).enumerate() {
            for step in 0..length {
                let (row, padded) = (offset + step, window * steps + step);
                (into[padded], mask[padded], back[row]) = (row as u32, 0.0, padded as u32);
            }
        }
        let (windows, steps) = (lengths.len() as i64, steps as i64);
        let mask = torch.send(&mask).view([windows, 1, 1, steps]);
        Self { windows, steps, into: torch.indices(&into), back: torch.indices(&back), mask }
    }

    /// `input` has each piece's queries, keys and values side by side.
    fn attend(&self, input: &Tensor, heads: usize) -> Tensor {
        let padded = input.index_select(0, &self.into).view([self.windows, self.steps, 3, heads as i64, -1]);
        let parts = padded.permute([2, 0, 3, 1, 4]).to_kind(Kind::Float).contiguous().unbind(0);
        // Written out, since libtorch's fused form is ten times slower on a CPU in bfloat16.
        let scores = (&parts[0] * (parts[0].size()[3] as f64).sqrt().recip()).matmul(&parts[1].transpose(2, 3));
        let mixed = (scores + &self.mask).softmax(3, Kind::Float).matmul(&parts[2]);
        mixed.transpose(1, 2).reshape([self.windows * self.steps, -1]).index_select(0, &self.back)
    }
}

impl Encoder {
    pub fn new(description: &Description) -> Result<Self> {
        Ok(Self { splitter: Splitter::new(description)?, description: description.clone() })
    }

    pub fn split<'a>(&self, sentences: impl Iterator<Item = &'a Sentence>) -> Result<Pieces> {
        self.splitter.split(sentences)
    }

    /// The last layer's state of each piece, and then some rows of padding.
    pub(super) fn states(&self, torch: &Torch, pieces: &Pieces) -> Tensor {
        let Description { embedding, hidden, layers, heads, activation, epsilon, .. } = self.description;
        let weight = |layer: &str, part: &str| &torch.weights[&format!("{PREFIX}{layer}.{part}")];
        let kind = torch.product_kind();
        let linear = |layer: &str, input: &Tensor| {
            input
                .to_kind(kind)
                .linear(&weight(layer, "weight").to_kind(kind), Some(weight(layer, "bias").view([-1]).to_kind(kind)))
        };
        let norm = |layer: &str, input: Tensor| {
            let [gain, bias] = ["gain", "bias"].map(|part| weight(layer, part).view([-1]));
            input.layer_norm(gain.size(), Some(&gain), Some(&bias), epsilon, false)
        };
        let dropout = |input: Tensor| torch.drop_share(input.to_kind(Kind::Float), torch.dropout.min(DROPOUT));

        let rows = pieces.ids.len().next_multiple_of(ROWS_AT_A_TIME);
        let embed = |table: &str, mut ids: Vec<u32>| {
            ids.resize(rows, 0);
            torch.embed(&format!("{PREFIX}{table}"), &ids)
        };
        let positions = pieces.lengths.iter().flat_map(|&length| 0..length as u32).collect();
        let mut states = dropout(norm("norm", embed("pieces", pieces.ids.clone()) + embed("positions", positions)));
        if embedding != hidden {
            states = linear("project", &states).to_kind(Kind::Float);
        }
        let padding = Padding::new(torch, &pieces.lengths, rows);
        for layer in 0..layers {
            let name = |part: &str| format!("{layer}.{part}");
            let attended = padding.attend(&linear(&name("attention"), &states), heads);
            states = norm(&name("mix_norm"), dropout(linear(&name("mix"), &attended)) + states);
            let expanded = linear(&name("expand"), &states);
            let expanded = match activation {
                Activation::Gelu => expanded.gelu("none"),
                Activation::GeluTanh => expanded.gelu("tanh"),
                Activation::Relu => expanded.relu(),
                Activation::Silu => expanded.silu(),
            };
            states = norm(&name("norm"), dropout(linear(&name("contract"), &expanded)) + states);
        }
        states
    }

    /// For each row of the network's input, the states of its first and last pieces.
    pub fn words(&self, torch: &Torch, pieces: &Pieces) -> Tensor {
        let states = self.states(torch, pieces);
        torch.beside(&[&torch.rows(&states, &pieces.firsts), &torch.rows(&states, &pieces.lasts)])
    }
}
