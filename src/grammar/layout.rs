//! Which of a RON grammar's strings belong to which field.

use std::ops::Range;

use super::lexer::{self, Kind};

pub struct Layout<'a> {
    /// Each string with the name of the field that holds it.
    strings: Vec<(&'a str, Range<usize>)>,
    /// The place after the `[` of `rules`.
    pub rules_open: Option<usize>,
    /// The value of `version`, which must be read even where the rest cannot be.
    pub version: Option<(&'a str, Range<usize>)>,
}

impl<'a> Layout<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut layout = Self { strings: Vec::new(), rules_open: None, version: None };
        let (mut word, mut field) = ("", "");
        for token in lexer::tokens(text) {
            match token.kind {
                Kind::Word => {
                    word = &text[token.site.clone()];
                    if field == "version" && layout.version.is_none() {
                        layout.version = Some((word, token.site));
                    }
                }
                Kind::Mark(':') => field = word,
                Kind::Mark('[') if field == "rules" => layout.rules_open = Some(token.site.end),
                Kind::String => layout.strings.push((field, token.site)),
                _ => {}
            }
        }
        layout
    }

    pub fn strings(&self, field: &str) -> impl Iterator<Item = &Range<usize>> {
        self.strings.iter().filter(move |(name, _)| *name == field).map(|(_, site)| site)
    }
}
