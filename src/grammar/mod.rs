//! Grammar files, their diagnostics, and their compiled form.

mod binarised;
mod check;
mod compiled;
mod cycles;
mod diagnostic;
pub mod edit;
mod file;
mod gains;
pub mod highlight;
pub mod induce;
mod layout;
pub mod lexer;
mod lookup;
pub mod nltk;
mod notation;
mod preference;
mod prepared_preferences;
mod production;
mod ron_file;
mod sieve;
mod spec;
mod step;
mod terminals;
#[cfg(test)]
pub mod tests;
mod weight;

pub use binarised::Binarised;
pub use compiled::Grammar;
pub use diagnostic::{Diagnostic, Severity};
pub use file::{GrammarFile, Syntax, builtin, template_for};
pub use preference::Preference;
pub use prepared_preferences::PreparedPreferences;
pub use production::{ProductionId, SymbolId};
pub use spec::{Role, Rule, RuleItem, Term};
pub use step::{BinaryStep, NodeId, UnaryStep};
pub use weight::Weight;
