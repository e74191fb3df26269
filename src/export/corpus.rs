//! A treebank with its corrections, as a corpus file.

use std::path::Path;

use anyhow::Result;

use crate::corpus::native::Line;
use crate::corpus::{Sentence, bracket};

#[derive(Clone, Copy, PartialEq, Debug, Default, clap::ValueEnum)]
pub enum CorpusFormat {
    /// The native format, a JSON object a line
    #[default]
    Jsonl,
    /// A sentence a line, with brackets around its conjuncts
    #[value(alias = "brackets")]
    Bracket,
}

impl CorpusFormat {
    pub fn of_path(path: &Path) -> Self {
        let is_json = path
            .extension()
            .is_some_and(|end| ["jsonl", "json", "ndjson"].iter().any(|json| end.eq_ignore_ascii_case(json)));
        if is_json { Self::Jsonl } else { Self::Bracket }
    }

    /// What comes before the sentences.
    pub fn heading(self) -> String {
        if self == Self::Bracket { format!("{}\n", bracket::HEADING) } else { String::new() }
    }

    /// With its line end.
    pub fn line(self, sentence: &Sentence, has_constituents: bool) -> Result<String> {
        let line = match self {
            Self::Bracket => bracket::write(sentence).replace(['\n', '\r'], "\\ "),
            Self::Jsonl if has_constituents => crate::text::json(&Line::gold(sentence).with_constituents(sentence))?,
            Self::Jsonl => crate::text::json(&Line::gold(sentence))?,
        };
        Ok(line + "\n")
    }
}
