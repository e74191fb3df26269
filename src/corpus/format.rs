//! The corpus formats. Sessions store them by name.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// JSON Lines: the native objects, or objects with a text field
    #[value(alias = "native", alias = "json")]
    Jsonl,
    /// A sentence a line: We sampled {[soil] and [air]} . Also what parse prints
    #[value(alias = "brackets")]
    Bracket,
    /// GENIA Treebank XML
    #[value(alias = "xml")]
    Genia,
    /// Penn-style trees, with or without Ficler and Goldberg's marks
    #[value(alias = "ptb")]
    Penn,
    /// CoNLL-U
    Conllu,
    /// Hara's token file, with a .coord file beside it
    Hara,
    /// KNP or Kyoto corpus
    #[value(alias = "kyoto")]
    Knp,
    /// A sentence a line of word_TAG or word/TAG
    Tagged,
    /// NLTK's test sentences: a number of parses, a colon, and the tokens
    Nltk,
    /// A sentence a line, split at spaces only
    Tokens,
    /// Raw English, plain or in Markdown, to be split into sentences and tokens
    #[value(alias = "raw", alias = "markdown", alias = "md")]
    Text,
    /// A table with a column of sentences, divided by commas or semicolons
    Csv,
    /// The same, divided by tabs
    Tsv,
}

/// As `--input-format` takes it.
impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}
