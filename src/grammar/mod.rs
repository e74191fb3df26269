//! Grammar files, their diagnostics, and their compiled form.

mod binarised;
mod check;
mod compiled;
mod diagnostic;
pub mod edit;
mod file;
pub mod highlight;
pub mod induce;
mod layout;
mod lexer;
mod lookup;
pub mod nltk;
mod notation;
mod production;
mod ron_file;
mod sieve;
mod spec;
#[cfg(test)]
pub mod tests;

pub use binarised::{Binarised, Binary, NodeId, Unary};
pub use compiled::Grammar;
pub use diagnostic::{Diagnostic, Severity};
pub use file::{GrammarFile, Syntax, builtin};
pub use production::{ProductionId, SymbolId};
pub use spec::{Item, Role, Rule, Term};
