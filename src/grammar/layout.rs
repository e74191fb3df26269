//! Which of a RON grammar's strings belong to which field.

use std::ops::Range;

use super::lexer::{self, RonLexemeKind};

/// A preference, with its parentheses, and its weight.
#[derive(Clone, Default)]
pub struct PreferenceSite {
    pub whole: Range<usize>,
    pub weight: Range<usize>,
}

#[derive(Default)]
pub struct RonLayout<'a> {
    /// Each string with the name of the field that holds it.
    strings: Vec<(&'a str, Range<usize>)>,
    /// The place after the `[` of `rules`.
    pub rules_open: Option<usize>,
    /// The place after the `]` of `rules`, and after the `[` of `preferences`.
    pub rules_end: Option<usize>,
    pub preferences_open: Option<usize>,
    pub preferences: Vec<PreferenceSite>,
    /// The value of `version`, which must be read even where the rest cannot be.
    pub version: Option<(&'a str, Range<usize>)>,
}

impl<'a> RonLayout<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut layout = Self::default();
        let mut open: Option<PreferenceSite> = None;
        let (mut word, mut field) = ("", "");
        for lexeme in lexer::lexemes(text) {
            if let Some(entry) = open
                .as_mut()
                .filter(|_| matches!(lexeme.kind, RonLexemeKind::Word | RonLexemeKind::Mark('-' | '+' | '.')))
            {
                entry.weight =
                    if entry.weight.is_empty() { lexeme.site.start } else { entry.weight.start }..lexeme.site.end;
            }
            match lexeme.kind {
                RonLexemeKind::Word => {
                    word = &text[lexeme.site.clone()];
                    if field == "version" && layout.version.is_none() {
                        layout.version = Some((word, lexeme.site));
                    }
                }
                RonLexemeKind::Mark(':') => field = word,
                RonLexemeKind::Mark('[') if field == "rules" => layout.rules_open = Some(lexeme.site.end),
                RonLexemeKind::Mark(']') if field == "rules" => layout.rules_end = Some(lexeme.site.end),
                RonLexemeKind::Mark('[') if field == "preferences" => layout.preferences_open = Some(lexeme.site.end),
                RonLexemeKind::Mark('(') if field == "preferences" => {
                    open = Some(PreferenceSite { whole: lexeme.site, weight: 0..0 })
                }
                RonLexemeKind::Mark(')') => {
                    let closed =
                        open.take().map(|entry| PreferenceSite { whole: entry.whole.start..lexeme.site.end, ..entry });
                    layout.preferences.extend(closed);
                }
                RonLexemeKind::String => layout.strings.push((field, lexeme.site)),
                _ => {}
            }
        }
        layout
    }

    pub fn is_among_preferences(&self, offset: usize) -> bool {
        let before = |place: Option<usize>| place.filter(|&place| place <= offset);
        before(self.preferences_open) > before(self.rules_open)
    }

    pub fn strings(&self, field: &str) -> impl Iterator<Item = &Range<usize>> {
        self.strings.iter().filter(move |(name, _)| *name == field).map(|(_, site)| site)
    }
}
