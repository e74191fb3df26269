//! A pretrained BERT-family encoder under the neural scorer.
//!
//! A model file either holds the whole encoder, or an *adapter*: a low-rank change to the weights of an
//! encoder that it only names.

mod checkpoint;
mod description;
#[cfg(any(test, feature = "torch"))]
mod import;
mod open;
mod origin;
mod pieces;
mod prepared;
#[cfg(test)]
pub mod tests;
mod tokenizer;
mod transformer;

pub use description::{Description, Form};
#[cfg(feature = "torch")]
pub use description::{PREFIX, is_embedding};
#[cfg(any(test, feature = "torch"))]
pub use import::{import_adapted, import_whole};
pub use open::open;
pub use origin::{Digest, MissingEncoder, Origin, Pretrained};
pub use pieces::{PieceReader, Pieces};
pub use transformer::Transformer;
