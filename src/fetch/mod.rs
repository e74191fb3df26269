//! Downloads: public treebanks from GitHub, and pretrained encoders from the Hugging Face hub.

mod archive;
mod check;
mod download;
pub mod encoder;
mod gather;
mod install;
mod mirror;
mod retry;
#[cfg(test)]
mod tests;
pub mod treebank;
pub mod ud;

pub use download::Progress;
pub use install::Installation;
pub use mirror::Mirror;
