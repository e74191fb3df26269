//! The sentences that the user types. They count in no figure.

use anyhow::{Result, anyhow};

use super::identities::SentenceId;
use crate::corpus::{self, Corpus, Sentence, bracket};
use crate::grammar::Grammar;

/// A sentence as the user typed it. The text is kept since another grammar may cut it into other words.
#[derive(Clone)]
pub struct TypedLine {
    pub id: SentenceId,
    pub text: String,
}

/// Reads a line in the bracket format if it has braces or tags, and else as raw text. A plain grammar has a say in
/// how it is cut into words.
pub fn read(line: &str, grammar: Option<&Grammar>) -> Result<Sentence> {
    let is_annotated = line.contains('{');
    let mut sentence = if is_annotated || line.contains('|') {
        bracket::parse(line).map_err(|cause| anyhow!(cause))?
    } else if let Some(grammar) = grammar
        && !grammar.has_roles()
    {
        crate::incremental::tokenize_for_grammar(line, grammar)
    } else {
        Sentence::from_tokens("", corpus::tokenize(line))
    };
    if !is_annotated {
        sentence.coordinations = None;
    }
    sentence.check().map_err(|cause| anyhow!(cause))?;
    if let Some(lists) = &mut sentence.coordinations {
        corpus::Coordination::sort(lists);
    }
    Ok(sentence)
}

/// Reads the lines as a corpus. A line that no longer reads, as under another grammar, is split at its spaces and
/// keeps its row.
pub fn read_all(lines: &[TypedLine], grammar: Option<&Grammar>) -> Corpus {
    let mut sentences = Vec::new();
    for (line, number) in lines.iter().zip(1..) {
        let text = if line.text.trim().is_empty() { "…" } else { &line.text };
        let split = |_| Sentence::from_tokens("", text.split_whitespace().take(corpus::MAX_TOKENS));
        sentences.push(Sentence { id: format!("own-{number}"), ..read(text, grammar).unwrap_or_else(split) });
    }
    Corpus { sentences, ..Corpus::default() }
}
