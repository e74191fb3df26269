//! Reading files as people save them, and writing them so that no work is lost.

mod atomic;
mod decode;
mod encode;
pub mod hub;
mod identity;
mod inputs;
pub mod places;

pub use atomic::write_atomic;
pub use decode::{Encoding, Lines, Spelling, UNDECODABLE, decode, decode_with_spelling, line_content};
pub use identity::{is_same, resolve, tidy};
pub use inputs::Inputs;
