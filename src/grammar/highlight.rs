//! What each stretch of a grammar's line is, for an editor to colour.

use std::ops::Range;

use super::lexer::{self, RonLexemeKind};
use super::{Syntax, Term, nltk, notation};
use crate::pattern;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum SyntaxClass {
    Comment,
    Field,
    Operator,
    Symbol,
    Word,
    Tag,
    Weight,
}

pub use SyntaxClass as Class;

fn class_of(term: &Term) -> SyntaxClass {
    match term {
        Term::Symbol(_) => SyntaxClass::Symbol,
        _ if term.is_word() => SyntaxClass::Word,
        Term::Token(_) => SyntaxClass::Tag,
    }
}

/// Byte ranges of one line. Lines are read alone, so a huge grammar costs only what is on screen.
pub fn line(line: &str, syntax: Syntax) -> Vec<(Range<usize>, SyntaxClass)> {
    if syntax == Syntax::Nltk {
        let classify = |(lexeme, site)| match lexeme {
            nltk::CfgLexeme::Term(term) => (site, class_of(&term)),
            nltk::CfgLexeme::Comment => (site, SyntaxClass::Comment),
            nltk::CfgLexeme::Weight(_) => (site, SyntaxClass::Weight),
            _ => (site, SyntaxClass::Operator),
        };
        return nltk::lexemes(line).flatten().map(classify).collect();
    }
    let mut classes = Vec::new();
    let (mut previous, mut is_in_preference) = (RonLexemeKind::Comment, false);
    for lexeme in lexer::lexemes(line) {
        let is_pattern = std::mem::replace(&mut previous, lexeme.kind) == RonLexemeKind::Mark('(');
        match lexeme.kind {
            RonLexemeKind::String if is_pattern => {
                let (start, inside) = (lexeme.site.start + 1, &line[lexeme.site.start + 1..lexeme.site.end]);
                let classify = |(lexeme, site): (_, Range<usize>)| {
                    let class = match lexeme {
                        pattern::PatternLexeme::Word(_) | pattern::PatternLexeme::Regex(_) => SyntaxClass::Word,
                        pattern::PatternLexeme::Tag(_) | pattern::PatternLexeme::Mark('*') => SyntaxClass::Tag,
                        pattern::PatternLexeme::Run => SyntaxClass::Symbol,
                        pattern::PatternLexeme::Mark(_) => SyntaxClass::Operator,
                    };
                    (start + site.start..start + site.end, class)
                };
                classes.extend(pattern::lexemes(inside.strip_suffix('"').unwrap_or(inside)).flatten().map(classify));
                is_in_preference = true;
            }
            RonLexemeKind::Mark(')') => is_in_preference = false,
            RonLexemeKind::Word | RonLexemeKind::Mark('-' | '+' | '.') if is_in_preference => {
                classes.push((lexeme.site, SyntaxClass::Weight))
            }
            RonLexemeKind::Comment => classes.push((lexeme.site, SyntaxClass::Comment)),
            RonLexemeKind::Word => classes.push((lexeme.site, SyntaxClass::Field)),
            RonLexemeKind::String if !line[..lexeme.site.start].trim_end().ends_with("name:") => {
                let start = lexeme.site.start + 1;
                let inside = &line[start..lexeme.site.end];
                for (lexeme, site) in notation::lexemes(inside.strip_suffix('"').unwrap_or(inside)).flatten() {
                    let class = match lexeme {
                        notation::RuleLexeme::Term(term) => class_of(&term),
                        notation::RuleLexeme::Weight(_) => SyntaxClass::Weight,
                        _ => SyntaxClass::Operator,
                    };
                    classes.push((start + site.start..start + site.end, class));
                }
            }
            _ => {}
        }
    }
    classes
}
