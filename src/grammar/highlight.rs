//! What each stretch of a grammar's line is, for an editor to colour.

use std::ops::Range;

use super::lexer::{self, Kind};
use super::{Syntax, Term, nltk, notation};
use crate::pattern;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Class {
    Comment,
    Field,
    Operator,
    Symbol,
    Word,
    Tag,
    Weight,
}

fn class_of(term: &Term) -> Class {
    match term {
        Term::Symbol(_) => Class::Symbol,
        _ if term.is_word() => Class::Word,
        Term::Token(_) => Class::Tag,
    }
}

/// Byte ranges of one line. Lines are read alone, so a huge grammar costs only what is on screen.
pub fn line(line: &str, syntax: Syntax) -> Vec<(Range<usize>, Class)> {
    if syntax == Syntax::Nltk {
        let classify = |(piece, site)| match piece {
            nltk::Piece::Term(term) => (site, class_of(&term)),
            nltk::Piece::Comment => (site, Class::Comment),
            nltk::Piece::Weight(_) => (site, Class::Weight),
            _ => (site, Class::Operator),
        };
        return nltk::pieces(line).flatten().map(classify).collect();
    }
    let mut classes = Vec::new();
    let (mut previous, mut is_in_preference) = (Kind::Comment, false);
    for token in lexer::tokens(line) {
        let is_pattern = std::mem::replace(&mut previous, token.kind) == Kind::Mark('(');
        match token.kind {
            Kind::String if is_pattern => {
                let (start, inside) = (token.site.start + 1, &line[token.site.start + 1..token.site.end]);
                let classify = |(piece, site): (_, Range<usize>)| {
                    let class = match piece {
                        pattern::Piece::Word(_) | pattern::Piece::Regex(_) => Class::Word,
                        pattern::Piece::Tag(_) | pattern::Piece::Mark('*') => Class::Tag,
                        pattern::Piece::Run => Class::Symbol,
                        pattern::Piece::Mark(_) => Class::Operator,
                    };
                    (start + site.start..start + site.end, class)
                };
                classes.extend(pattern::pieces(inside.strip_suffix('"').unwrap_or(inside)).flatten().map(classify));
                is_in_preference = true;
            }
            Kind::Mark(')') => is_in_preference = false,
            Kind::Word | Kind::Mark('-' | '+' | '.') if is_in_preference => classes.push((token.site, Class::Weight)),
            Kind::Comment => classes.push((token.site, Class::Comment)),
            Kind::Word => classes.push((token.site, Class::Field)),
            Kind::String if !line[..token.site.start].trim_end().ends_with("name:") => {
                let start = token.site.start + 1;
                let inside = &line[start..token.site.end];
                for (piece, site) in notation::pieces(inside.strip_suffix('"').unwrap_or(inside)).flatten() {
                    let class = match piece {
                        notation::Piece::Term(term) => class_of(&term),
                        notation::Piece::Weight(_) => Class::Weight,
                        _ => Class::Operator,
                    };
                    classes.push((start + site.start..start + site.end, class));
                }
            }
            _ => {}
        }
    }
    classes
}
