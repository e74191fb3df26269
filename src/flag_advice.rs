//! The advice in an error that only a user of the program can follow, because it names a flag.
//!
//! The readers and the chart take such advice from here and from nowhere else. The library's public functions pass
//! their errors through [`removed_from`], since their callers have no flags.

use anyhow::{Error, anyhow};

pub const NAME_ENCODING: &str = "; name it with --encoding";
pub const NAME_COLUMN: &str = "; name one with --column";
pub const NAME_FIELD: &str = "; --column names another";
pub const READ_CELLS_AS_SENTENCES: &str = ", or name the column with --column to read each cell as one";
pub const NAME_FORMAT: &str = "; --input-format names another";
pub const OVERRIDE_DETECTION: &str = " (--input-format overrides this, and with `text` reads it as prose)";
pub const READ_AS_TOKENS: &str = ", with --input-format tokens";
pub const PASS_AS_GRAMMAR: &str = "; pass it with --grammar";
pub const FETCH_AGAIN: &str = "; fetch it again with --force";
pub const FETCH_FROM_FOLDER: &str =
    "; `conjunct fetch` with the scorer's name and --from DIR takes it from a copy of that folder";
pub const RAISE_CHART_MEMORY: &str = ", or raise --chart-mb";

const ALL: [&str; 11] = [
    NAME_ENCODING,
    NAME_COLUMN,
    NAME_FIELD,
    READ_CELLS_AS_SENTENCES,
    NAME_FORMAT,
    OVERRIDE_DETECTION,
    READ_AS_TOKENS,
    PASS_AS_GRAMMAR,
    FETCH_AGAIN,
    FETCH_FROM_FOLDER,
    RAISE_CHART_MEMORY,
];

/// The error without its advice about flags. An error that has none keeps its type and its sources.
pub fn removed_from(error: Error) -> Error {
    let whole = format!("{error:#}");
    if !ALL.iter().any(|advice| whole.contains(advice)) {
        return error;
    }
    let mut messages: Vec<String> = error.chain().map(ToString::to_string).collect();
    for message in &mut messages {
        for advice in ALL {
            *message = message.replace(advice, "");
        }
    }
    let root = anyhow!(messages.pop().unwrap_or_default());
    messages.into_iter().rev().fold(root, Error::context)
}
