//! Which of a RON grammar's strings belong to which field.

use std::ops::Range;

use super::lexer::{self, RonLexemeKind};

/// The byte ranges of one preference: of the whole with its parentheses, and of its weight.
#[derive(Clone, Default)]
pub struct PreferenceSite {
    pub whole: Range<usize>,
    pub weight: Range<usize>,
}

/// Where the fields of a RON grammar are in its text. It is found from lexemes alone, so it also exists for a text
/// that is not valid RON.
#[derive(Default)]
pub struct RonLayout<'a> {
    /// Each string with the name of the field that holds it.
    strings: Vec<(&'a str, Range<usize>)>,
    /// The place after the `[` of `rules`.
    pub rules_open: Option<usize>,
    /// The place after the `]` of `rules`.
    pub rules_end: Option<usize>,
    /// The place after the `[` of `preferences`.
    pub preferences_open: Option<usize>,
    pub preferences: Vec<PreferenceSite>,
    /// The value of `version`, which must be read even where the rest cannot be.
    pub version: Option<(&'a str, Range<usize>)>,
}

impl<'a> RonLayout<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut layout = Self::default();
        let mut open_preference: Option<PreferenceSite> = None;
        let mut word = "";
        let mut field = "";
        for lexeme in lexer::lexemes(text) {
            if let Some(PreferenceSite { weight, .. }) = &mut open_preference
                && lexeme.kind.can_be_in_number()
            {
                if Range::is_empty(weight) {
                    weight.start = lexeme.site.start;
                }
                weight.end = lexeme.site.end;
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
                    open_preference = Some(PreferenceSite { whole: lexeme.site, weight: 0..0 })
                }
                RonLexemeKind::Mark(')') => {
                    if let Some(mut preference) = open_preference.take() {
                        preference.whole.end = lexeme.site.end;
                        layout.preferences.push(preference);
                    }
                }
                RonLexemeKind::String => layout.strings.push((field, lexeme.site)),
                _ => {}
            }
        }
        layout
    }

    /// Whether `preferences` is the last of the two lists that was opened before this offset.
    pub fn is_among_preferences(&self, offset: usize) -> bool {
        let before = |place: Option<usize>| place.filter(|&place| place <= offset);
        before(self.preferences_open) > before(self.rules_open)
    }

    /// The sites of the strings in a field, with their quotes.
    pub fn strings(&self, field: &str) -> impl Iterator<Item = &Range<usize>> {
        self.strings.iter().filter(move |(name, _)| *name == field).map(|(_, site)| site)
    }
}
