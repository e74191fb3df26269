//! The libtorch back end: scoring on any device, and gradients for training.

mod context;
mod failures;
mod layers;
mod operations;

pub use context::Torch;
#[cfg(test)]
pub use context::Transfers;
pub use failures::{OutOfMemory, automatic_device, caught, find_device};
pub use layers::TorchLinear;
