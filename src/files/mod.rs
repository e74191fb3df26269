//! Reading files as people save them, and writing them so that no work is lost.

mod atomic;
mod decode;
pub mod places;

pub use atomic::write_atomic;
pub use decode::{Encoding, Lines, UNDECODABLE, decode};
