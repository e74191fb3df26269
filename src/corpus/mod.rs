//! Sentences with their gold coordinations, and the files they come from.

pub mod bracket;
mod bunsetsu;
pub mod catalogue;
pub mod conllu_lines;
pub mod detect;
mod entry;
mod format;
mod former;
mod guess;
pub mod installed;
mod keys;
mod language;
mod limits;
mod load;
pub mod native;
mod not_prose;
mod notices;
mod p_arcs;
pub mod printed;
mod read;
mod sentence;
pub mod source;
mod spacing;
mod span;
#[cfg(test)]
pub mod tests;
mod token;
pub mod ud_names;
mod validator;
mod word_lines;
mod written;

pub use bunsetsu::{ArcLabel, Bunsetsu, Japanese, Morpheme};
pub use entry::{CorpusEntry, ReadOptions, Skipped, UnreadLines};
pub use format::Format;
pub use former::rereadings;
pub use guess::{GuessedEdge, Side};
pub use keys::{Keys, is_standard_key};
pub use language::Language;
pub use load::{Corpus, stream};
pub use read::raw::tokenize;
pub use sentence::{Constituent, Coordination, Dependency, MAX_TOKENS, Pair, Sentence};
pub use source::{check_exists, is_named_corpus};
pub use span::Span;
pub use token::Token;
pub use written::{Written, WrittenWord};
