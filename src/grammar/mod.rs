//! Grammar files, their diagnostics, and their compiled form.

mod binarised;
mod check;
mod compiled;
mod cycles;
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
mod preference;
mod production;
mod ron_file;
mod sieve;
mod spec;
mod step;
#[cfg(test)]
pub mod tests;
mod weight;

pub use binarised::Binarised;
pub use compiled::Grammar;
pub use diagnostic::{Diagnostic, Severity};
pub use file::{GrammarFile, Syntax, builtin};
pub use preference::{Preference, Preferred};
pub use production::{ProductionId, SymbolId};
pub use spec::{Item, Role, Rule, Term};
pub use step::{Binary, NodeId, Unary};
pub use weight::Weight;
