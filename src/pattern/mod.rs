//! Patterns over two neighbouring conjuncts, `before [left] between [right] after`, or over tokens.
//!
//! A pattern is matched on sets of positions, never by backtracking, so the time is polynomial.

mod matcher;
mod positions;
pub mod quoted;
mod syntax;
#[cfg(test)]
pub mod tests;
mod token_test;
mod tree;

pub use matcher::{Matcher, PairPart};
pub use syntax::{PatternLexeme, SyntaxError, lexemes};
pub use token_test::{TokenTest, WordRegex};
pub use tree::Pattern;
