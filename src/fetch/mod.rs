//! Downloads: public treebanks from GitHub, and pretrained encoders from the Hugging Face hub.

mod archive;
mod check;
mod download;
pub mod encoder;
mod gather;
mod mirror;
mod retry;
#[cfg(test)]
mod tests;
pub mod treebank;

pub use download::Progress;
pub use mirror::Mirror;
