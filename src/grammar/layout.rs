//! Which of a RON grammar's strings belong to which field.

use std::ops::Range;

use super::lexer::{self, Kind};

/// A preference, with its parentheses, and its weight.
#[derive(Clone, Default)]
pub struct Entry {
    pub whole: Range<usize>,
    pub weight: Range<usize>,
}

#[derive(Default)]
pub struct Layout<'a> {
    /// Each string with the name of the field that holds it.
    strings: Vec<(&'a str, Range<usize>)>,
    /// The place after the `[` of `rules`.
    pub rules_open: Option<usize>,
    /// The place after the `]` of `rules`, and after the `[` of `preferences`.
    pub rules_end: Option<usize>,
    pub preferences_open: Option<usize>,
    pub preferences: Vec<Entry>,
    /// The value of `version`, which must be read even where the rest cannot be.
    pub version: Option<(&'a str, Range<usize>)>,
}

impl<'a> Layout<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut layout = Self::default();
        let mut open: Option<Entry> = None;
        let (mut word, mut field) = ("", "");
        for token in lexer::tokens(text) {
            if let Some(entry) =
                open.as_mut().filter(|_| matches!(token.kind, Kind::Word | Kind::Mark('-' | '+' | '.')))
            {
                entry.weight =
                    if entry.weight.is_empty() { token.site.start } else { entry.weight.start }..token.site.end;
            }
            match token.kind {
                Kind::Word => {
                    word = &text[token.site.clone()];
                    if field == "version" && layout.version.is_none() {
                        layout.version = Some((word, token.site));
                    }
                }
                Kind::Mark(':') => field = word,
                Kind::Mark('[') if field == "rules" => layout.rules_open = Some(token.site.end),
                Kind::Mark(']') if field == "rules" => layout.rules_end = Some(token.site.end),
                Kind::Mark('[') if field == "preferences" => layout.preferences_open = Some(token.site.end),
                Kind::Mark('(') if field == "preferences" => open = Some(Entry { whole: token.site, weight: 0..0 }),
                Kind::Mark(')') => {
                    let closed = open.take().map(|entry| Entry { whole: entry.whole.start..token.site.end, ..entry });
                    layout.preferences.extend(closed);
                }
                Kind::String => layout.strings.push((field, token.site)),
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
