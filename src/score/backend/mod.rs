//! Typed layers and the few matrix operations that the networks need, on two back ends.
//!
//! Each network is written once against [`Ops`], for scoring on either back end and for training.

mod cpu;
mod device;
mod engine;
mod kernels;
mod loader;
mod matrix;
mod ops;
pub mod quantised;
mod stored;
#[cfg(feature = "torch")]
pub mod torch;
mod vocabulary;

pub use cpu::{Cpu, Products};
pub use device::Device;
pub use engine::{Architecture, CPU_BATCH_TOKENS, Engine, NetworkJob};
pub use kernels::merge;
pub use loader::{Loader, TensorStore};
pub use matrix::Matrix;
pub use ops::{Activation, Bags, BiLstm, Ops};
pub use stored::{Steps, StoredMatrix, Tensors, Weights, store};
pub use vocabulary::Vocabulary;

/// The first row of each sentence.
pub fn offsets(lengths: &[usize]) -> Vec<usize> {
    let mut offsets = Vec::with_capacity(lengths.len());
    let mut next = 0;
    for length in lengths {
        offsets.push(next);
        next += length;
    }
    offsets
}

/// The first items whose sizes together fit `room`; at least one, if there is any.
pub fn first_run<T>(items: &[T], room: usize, size: impl Fn(&T) -> usize) -> &[T] {
    let mut total = 0;
    for (index, item) in items.iter().enumerate() {
        total += size(item);
        if total > room {
            return &items[..index.max(1)];
        }
    }
    items
}

/// All of `items`, in runs that fit `room`.
pub fn runs<T>(mut items: &[T], room: usize, size: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        if items.is_empty() {
            return None;
        }
        let run = first_run(items, room, &size);
        items = &items[run.len()..];
        Some(run)
    })
}
