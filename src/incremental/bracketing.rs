//! Constituents in the notation of the terms.

use super::forest::Constituent;
use crate::corpus::{Sentence, Span};
use crate::grammar::Grammar;

/// The words of `span`, with brackets for the constituents that lie within it: `[[the]DET old [map]N]NP`.
/// Each of `constituents` must stand before those inside it and those to its right, and none may start before `span`.
pub fn bracket(span: Span, constituents: &[Constituent], grammar: &Grammar, sentence: &Sentence) -> String {
    let mut out = String::new();
    let mut unopened = constituents.iter().peekable();
    let mut unclosed: Vec<&Constituent> = Vec::new();
    for token in span.range() {
        if token > span.start() {
            out.push(' ');
        }
        while let Some(opening) = unopened.next_if(|next| next.span.start() == token) {
            out.push('[');
            unclosed.push(opening);
        }
        out += &sentence.tokens[token];
        while let Some(closing) = unclosed.pop_if(|last| last.span.end() == token + 1) {
            out += &format!("]{}", grammar.term(closing.symbol));
        }
    }
    out
}
