//! What each stretch of a grammar's line is, for an editor to colour.

use std::ops::Range;

use super::lexer::{self, Kind};
use super::{Syntax, Term, nltk, notation};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Class {
    Comment,
    Field,
    Operator,
    Symbol,
    Word,
    Tag,
}

fn class_of(term: &Term) -> Class {
    match term {
        Term::Symbol(_) => Class::Symbol,
        Term::Word(_) => Class::Word,
        Term::Tag(_) | Term::Any => Class::Tag,
    }
}

/// Byte ranges of one line. Lines are read alone, so a huge grammar costs only what is on screen.
pub fn line(line: &str, syntax: Syntax) -> Vec<(Range<usize>, Class)> {
    if syntax == Syntax::Nltk {
        let classify = |(piece, site)| match piece {
            nltk::Piece::Term(term) => (site, class_of(&term)),
            nltk::Piece::Comment => (site, Class::Comment),
            _ => (site, Class::Operator),
        };
        return nltk::pieces(line).flatten().map(classify).collect();
    }
    let mut classes = Vec::new();
    for token in lexer::tokens(line) {
        match token.kind {
            Kind::Comment => classes.push((token.site, Class::Comment)),
            Kind::Word => classes.push((token.site, Class::Field)),
            Kind::String if !line[..token.site.start].trim_end().ends_with("name:") => {
                let start = token.site.start + 1;
                let inside = &line[start..token.site.end];
                for (piece, site) in notation::pieces(inside.strip_suffix('"').unwrap_or(inside)).flatten() {
                    let class = match piece {
                        notation::Piece::Term(term) => class_of(&term),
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
