//! An auxiliary loss: finding each word's head and its relation, in sentences that have a dependency tree.
//!
//! The gold conjuncts of such a sentence follow from its tree, and the tree teaches something about every word.

use anyhow::Result;
use tch::{Kind, Tensor};

use super::example::Example;
use crate::score::backend::torch::{Torch, TorchLinear};
use crate::score::backend::{Loader, Ops};
use crate::score::neural::input::NeuralInput;

/// The width of a word's vector as a head, and as a dependent.
const WIDTH: usize = 96;
/// Distances up to this many words to either side are told apart.
const FURTHEST: i64 = 16;
const RELATIONS: &str = "acl advcl advmod amod appos aux case cc ccomp clf compound conj cop csubj det discourse \
    dislocated expl fixed flat goeswith iobj list mark nmod nsubj nummod obj obl orphan parataxis punct reparandum root \
    vocative xcomp";

/// The layers that score each word as the head of each other, and name the relation between the two.
pub struct ArcLayers {
    as_head: TorchLinear,
    as_dependent: TorchLinear,
    /// From a dependent's state, a score for each distance at which its head may lie.
    distance: TorchLinear,
    relation: TorchLinear,
}

impl ArcLayers {
    pub fn load(loader: &Loader<Torch>, state: usize) -> Result<Self> {
        Ok(Self {
            as_head: loader.linear("as_head", state, WIDTH)?,
            as_dependent: loader.linear("as_dependent", state, WIDTH)?,
            distance: loader.linear("distance", state, 2 * FURTHEST as usize + 1)?,
            relation: loader.linear("relation", 2 * state, RELATIONS.split(' ').count() + 1)?,
        })
    }

    /// The cross-entropy of all heads and relations, unless no sentence has a tree.
    pub fn loss(&self, ops: &Torch, batch: &[Example], input: &NeuralInput, states: &Tensor) -> Option<Tensor> {
        let parsed: Vec<usize> = (0..batch.len()).filter(|&index| batch[index].sentence.has_dependencies()).collect();
        // Each sentence is padded to the same number of places. The first is its start row, which stands for the root.
        let places = 1 + parsed.iter().map(|&index| input.tokens(index)).max()?;
        let mut rows = vec![0; parsed.len() * places];
        let mut mask = vec![-1e4_f32; rows.len()];
        let mut dependents = Vec::new();
        let mut heads = Vec::new();
        let mut relations = Vec::new();
        for (number, &index) in parsed.iter().enumerate() {
            let first = number * places;
            for place in 0..=input.tokens(index) {
                rows[first + place] = input.row(index, place) - 1;
                mask[first + place] = 0.0;
            }
            for (token, dependency) in batch[index].sentence.dependencies().into_iter().enumerate() {
                dependents.push((first + 1 + token) as u32);
                heads.push(dependency.head.map_or(0, |head| head as u32 + 1));
                let name = dependency.relation.split(':').next().unwrap_or_default();
                relations.push(RELATIONS.split(' ').position(|known| known == name).map_or(0, |at| at as u32 + 1));
            }
        }
        let padded = ops.rows(states, &rows);
        let scores = self.head_scores(ops, &padded, &mask, parsed.len() as i64, places as i64);

        let head_rows: Vec<u32> = dependents
            .iter()
            .zip(&heads)
            .map(|(dependent, head)| dependent - dependent % places as u32 + head)
            .collect();
        let both = ops.beside(&[&ops.rows(&padded, &dependents), &ops.rows(&padded, &head_rows)]);
        let relation_scores = ops.linear(&self.relation, &both);
        let head_loss = cross_entropy(ops, &ops.rows(&scores, &dependents), &heads);
        Some(head_loss + cross_entropy(ops, &relation_scores, &relations))
    }

    /// For each row of `padded`, a score for each place of its sentence as its head. `padded` has `count` sentences
    /// of `places` rows, and `mask` is added to the scores, to rule out the padding.
    fn head_scores(&self, ops: &Torch, padded: &Tensor, mask: &[f32], count: i64, places: i64) -> Tensor {
        let through = |layer: &TorchLinear| ops.linear(layer, padded).view([count, places, -1]);
        let scores =
            through(&self.as_dependent).matmul(&through(&self.as_head).transpose(1, 2)) / (WIDTH as f64).sqrt();
        let distance = |at: i64| (at % places - at / places).clamp(-FURTHEST, FURTHEST) + FURTHEST;
        let distances = ops.send(&(0..places * places).map(distance).collect::<Vec<i64>>()).view([1, places, places]);
        let by_distance = through(&self.distance).gather(2, &distances.expand([count, -1, -1], false), false);
        (scores + by_distance + ops.send(mask).view([count, 1, places])).view([-1, places])
    }
}

/// The sum over the rows of `logits`, each of which should have its own one of `classes`.
pub fn cross_entropy(ops: &Torch, logits: &Tensor, classes: &[u32]) -> Tensor {
    // Classes come first, since a softmax over a short last dimension is slow on a CPU.
    let shares = logits.transpose(0, 1).log_softmax(0, Kind::Float);
    -shares.gather(0, &ops.indices(classes).view([1, -1]), false).sum(Kind::Float)
}
