//! Conjunct is a terminal workbench for writing grammars of coordination ("A, B and C").
//!
//! The library gives programs the same parser: load a [`Grammar`], and let a [`Parser`] find the
//! [`Coordination`]s of each [`Sentence`], your own or those of a [`Corpus`].
//!
//! ```
//! use conjunct::{Grammar, Parser, Sentence};
//!
//! let parser = Parser::new(Grammar::open("english")?)?;
//! let sentence = Sentence::from_tokens("s1", "We sell tea , milk and juice .".split(' '));
//! let found = parser.parse(&[sentence.clone()])?;
//! let words = |span: &conjunct::Span| sentence.tokens[span.range()].join(" ");
//! assert_eq!(found[0][0].conjuncts.iter().map(words).collect::<Vec<_>>(), ["tea", "milk", "juice"]);
//! # anyhow::Ok(())
//! ```

#![warn(missing_docs)]

mod annotate;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
mod chart;
mod cli;
mod corpus;
mod dependency;
mod eval;
mod explain;
mod export;
mod fetch;
mod files;
mod flag_advice;
mod generate;
mod grammar;
mod incremental;
mod parse;
mod pattern;
mod score;
mod stats;
mod suggest;
mod text;
mod train;
mod tui;
mod workbench;

pub use cli::main;
pub use corpus::{Coordination, Corpus, Sentence, Span};
pub use grammar::Grammar;
pub use parse::Parser;
