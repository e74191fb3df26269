//! What each stretch of a grammar's line is, for an editor to colour.

use std::ops::Range;

use super::lexer::{self, RonLexeme, RonLexemeKind};
use super::nltk::{self, CfgLexeme};
use super::notation::{self, RuleLexeme};
use super::{Syntax, Term};
use crate::pattern::{self, PatternLexeme};

/// What a stretch of a grammar's text is. An editor chooses its colour from this.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum SyntaxClass {
    Comment,
    Field,
    Operator,
    Symbol,
    Word,
    /// Any test of a token other than a word.
    Tag,
    Weight,
}

fn class_of(term: &Term) -> SyntaxClass {
    match term {
        Term::Symbol(_) => SyntaxClass::Symbol,
        _ if term.is_word() => SyntaxClass::Word,
        Term::Token(_) => SyntaxClass::Tag,
    }
}

/// The classes of one line, with their byte ranges. Lines are read alone, so a huge grammar costs only what is on
/// screen.
pub fn line(line: &str, syntax: Syntax) -> Vec<(Range<usize>, SyntaxClass)> {
    match syntax {
        Syntax::Nltk => nltk::lexemes(line).flatten().map(|(lexeme, site)| (site, class_in_cfg(&lexeme))).collect(),
        Syntax::Ron => ron_line(line),
    }
}

fn ron_line(line: &str) -> Vec<(Range<usize>, SyntaxClass)> {
    let mut classes = Vec::new();
    let mut follows_parenthesis = false;
    let mut is_in_preference = false;
    for RonLexeme { kind, site } in lexer::lexemes(line) {
        match kind {
            // A preference is written `("pattern", weight)`.
            RonLexemeKind::String if follows_parenthesis => {
                let (start, inside) = inside_quotes(line, site);
                for (lexeme, site) in pattern::lexemes(inside).flatten() {
                    classes.push((start + site.start..start + site.end, class_in_pattern(&lexeme)));
                }
                is_in_preference = true;
            }
            RonLexemeKind::String if !line[..site.start].trim_end().ends_with("name:") => {
                let (start, inside) = inside_quotes(line, site);
                for (lexeme, site) in notation::lexemes(inside).flatten() {
                    classes.push((start + site.start..start + site.end, class_in_rule(&lexeme)));
                }
            }
            RonLexemeKind::Mark(')') => is_in_preference = false,
            _ if is_in_preference && kind.can_be_in_number() => classes.push((site, SyntaxClass::Weight)),
            RonLexemeKind::Comment => classes.push((site, SyntaxClass::Comment)),
            RonLexemeKind::Word => classes.push((site, SyntaxClass::Field)),
            _ => {}
        }
        follows_parenthesis = kind == RonLexemeKind::Mark('(');
    }
    classes
}

/// The offset and the text of what stands between the quotes of the string at `site`.
fn inside_quotes(line: &str, site: Range<usize>) -> (usize, &str) {
    let start = site.start + 1;
    let inside = &line[start..site.end];
    (start, inside.strip_suffix('"').unwrap_or(inside))
}

fn class_in_cfg(lexeme: &CfgLexeme) -> SyntaxClass {
    match lexeme {
        CfgLexeme::Term(term) => class_of(term),
        CfgLexeme::Comment => SyntaxClass::Comment,
        CfgLexeme::Weight(_) => SyntaxClass::Weight,
        _ => SyntaxClass::Operator,
    }
}

fn class_in_rule(lexeme: &RuleLexeme) -> SyntaxClass {
    match lexeme {
        RuleLexeme::Term(term) => class_of(term),
        RuleLexeme::Weight(_) => SyntaxClass::Weight,
        _ => SyntaxClass::Operator,
    }
}

fn class_in_pattern(lexeme: &PatternLexeme) -> SyntaxClass {
    match lexeme {
        PatternLexeme::Word(_) | PatternLexeme::Regex(_) => SyntaxClass::Word,
        PatternLexeme::Tag(_) | PatternLexeme::Mark('*') => SyntaxClass::Tag,
        PatternLexeme::Run => SyntaxClass::Symbol,
        PatternLexeme::Mark(_) => SyntaxClass::Operator,
    }
}
