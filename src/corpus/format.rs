//! The corpus formats. Sessions store them by name, and the comments of the variants are help text.

use std::fmt;

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

/// A format in which a corpus can be read.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// JSON Lines: the native objects, or objects with a text field
    #[strum(to_string = "jsonl", serialize = "native", serialize = "json")]
    Jsonl,
    /// A sentence a line: We sampled {[soil] and [air]} . Also what parse prints
    #[strum(to_string = "bracket", serialize = "brackets")]
    Bracket,
    /// GENIA Treebank XML
    #[strum(to_string = "genia", serialize = "xml")]
    Genia,
    /// Penn-style trees, with or without Ficler and Goldberg's marks
    #[strum(to_string = "penn", serialize = "ptb")]
    Penn,
    /// CoNLL-U
    Conllu,
    /// Hara's token file, with a .coord file beside it
    Hara,
    /// KNP or Kyoto corpus
    #[strum(to_string = "knp", serialize = "kyoto")]
    Knp,
    /// A sentence a line of word_TAG or word/TAG
    Tagged,
    /// NLTK's test sentences: a number of parses, a colon, and the tokens
    Nltk,
    /// A sentence a line, split at spaces only
    Tokens,
    /// Raw English, plain or in Markdown, to be split into sentences and tokens
    #[strum(to_string = "text", serialize = "raw", serialize = "markdown", serialize = "md")]
    Text,
    /// A table with a column of sentences, divided by commas or semicolons
    Csv,
    /// The same, divided by tabs
    Tsv,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.into())
    }
}
