//! A pretrained BERT-family encoder under the neural scorer. Only `torch` builds run it.

mod description;
#[cfg(feature = "torch")]
mod import;
#[cfg(feature = "torch")]
mod pieces;
#[cfg(all(test, feature = "torch"))]
pub mod tests;
#[cfg(feature = "torch")]
mod transformer;

pub use description::Description;
#[cfg(feature = "torch")]
pub use {
    description::{PREFIX, is_embedding},
    import::import,
    transformer::Encoder,
};
