//! What a figure or a report is of.

use std::fmt;

use serde::Serialize;

use crate::eval::Treebank;
use crate::text::plural;

/// All that a figure depends on, by name.
#[derive(Clone, PartialEq, Default, Serialize)]
pub struct Provenance {
    pub corpus: String,
    pub grammar: String,
    /// This is `none` where no scorer has a part in the figure.
    pub scorer: String,
    pub keys: &'static str,
    /// The search that chose the sentences; empty without one.
    pub search: String,
    pub filter: String,
}

impl Provenance {
    pub const NONE: &str = "none";

    /// A corpus's name, which says how many of its sentences no longer have the gold of its files.
    pub fn corpus_name(name: String, treebank: &Treebank) -> String {
        match treebank.corrections().len() {
            0 => name,
            count => format!("{name} with {} corrected", plural(count, "sentence")),
        }
    }

    /// A grammar's name, which says so if its text is no longer that of its file.
    pub fn grammar_name(name: &str, is_edited: bool) -> String {
        if is_edited { format!("{name} with unsaved edits") } else { name.to_owned() }
    }
}

impl fmt::Display for Provenance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { corpus, grammar, scorer, keys, search, filter } = self;
        let search = if search.is_empty() { Self::NONE } else { search };
        write!(
            f,
            "Corpus: {corpus}; grammar: {grammar}; scorer: {scorer}; keys: {keys}; search: {search}; filter: {filter}"
        )
    }
}
