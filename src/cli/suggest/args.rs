//! The arguments of `conjunct suggest`, for rules and for preferences.

use crate::cli::paths::{InputPath, OutputPath};
use crate::cli::work::WorkArgs;
use crate::suggest::Ranking;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct suggest genia:dev --grammar basic
  conjunct suggest genia:train --grammar basic --apply 20 --output better.ron
  conjunct suggest ewt:dev --preferences --check ewt:test")]
pub struct Args {
    #[command(flatten)]
    pub work: WorkArgs,
    /// How to order the rules
    #[arg(long, default_value = "pooled")]
    pub ranking: Ranking,
    /// Propose preferences that mend mis-parses, in place of rules
    #[arg(long, conflicts_with = "ranking")]
    pub preferences: bool,
    /// A second corpus on which each suggestion is measured, and which chooses nothing
    #[arg(long, value_name = "CORPUS")]
    pub check: Vec<InputPath>,
    /// How many to list
    #[arg(long, default_value_t = 10, value_name = "N", alias = "top")]
    pub limit: usize,
    /// Only those that mend this sentence
    #[arg(long, conflicts_with = "apply")]
    pub id: Option<String>,
    /// List gains only, without trying each rule's effect on accuracy and ambiguity
    #[arg(long, conflicts_with = "apply")]
    pub quick: bool,
    /// Add the best rule N times over, passing over rules that lower exact F1; or up to N reliable preferences
    #[arg(long, value_name = "N", requires = "output")]
    pub apply: Option<usize>,
    /// The grammar file to write
    #[arg(long, short, value_name = "FILE", requires = "apply")]
    pub output: Option<OutputPath>,
}
