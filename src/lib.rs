//! Conjunct is a terminal workbench for writing grammars of coordination ("A, B and C").
//!
//! The library gives programs the same parser: load a [`Grammar`], and let a [`Parser`] find the
//! [`Coordination`]s in a text, or in each [`Sentence`] of your own or of a [`Corpus`].
//!
//! ```
//! use conjunct::{Grammar, Parser};
//!
//! let parser = Parser::new(Grammar::open("english")?)?;
//! let analysis = &parser.parse_text("We sell tea, milk and juice.", 1)?[0];
//! let words = |span: &conjunct::Span| analysis.sentence.tokens[span.range()].join(" ");
//! assert_eq!(analysis.coordinations()[0].conjuncts.iter().map(words).collect::<Vec<_>>(), ["tea", "milk", "juice"]);
//! assert_eq!(analysis.split().texts, ["We sell tea.", "We sell milk.", "We sell juice."]);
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
pub use cli::{main, main_with_arguments};
pub use corpus::{Coordination, Corpus, Sentence, Span, Written};
pub use grammar::Grammar;
pub use parse::{Analysis, Cancellation, Parser, Tree};
pub use split::SimpleSentences;
