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
//!
//! The default feature `cli` holds the program: its screen, its subcommands and its downloads. A library user leaves
//! it out with `default-features = false`.

#![warn(missing_docs)]
// The parser's modules hold much that only the program calls. The default build reports what nothing calls.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod chart;
mod corpus;
mod files;
mod flag_advice;
mod grammar;
mod parse;
mod pattern;
mod score;
mod split;
mod text;

#[cfg(feature = "cli")]
mod annotate;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod dependency;
#[cfg(feature = "cli")]
mod eval;
#[cfg(feature = "cli")]
mod explain;
#[cfg(feature = "cli")]
mod export;
#[cfg(feature = "cli")]
mod fetch;
#[cfg(feature = "cli")]
mod generate;
#[cfg(feature = "cli")]
mod incremental;
#[cfg(feature = "cli")]
mod stats;
#[cfg(feature = "cli")]
mod suggest;
#[cfg(feature = "cli")]
mod train;
#[cfg(feature = "cli")]
mod tui;
#[cfg(feature = "cli")]
mod workbench;

#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;

#[cfg(feature = "cli")]
pub use cli::main;
pub use corpus::{Coordination, Corpus, Sentence, Span, Written};
pub use grammar::Grammar;
pub use parse::Parser;
