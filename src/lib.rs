#![allow(dead_code, unused_imports)]
mod chart;
mod cli;
mod corpus;
mod eval;
mod files;
mod grammar;
mod score;
mod text;
mod train;
pub use cli::main;
