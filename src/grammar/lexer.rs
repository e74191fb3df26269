//! Where a RON file's strings, comments and brackets are. The `ron` crate gives values only.

use std::ops::Range;

/// What a lexeme of a RON file is, in just enough detail to find strings and fields.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum RonLexemeKind {
    Comment,
    String,
    /// A run of letters, digits and underscores: a name, or the digits of a number.
    Word,
    /// Any other single character.
    Mark(char),
}

impl RonLexemeKind {
    /// Whether such a lexeme can be a part of a weight, as in `-3.0` or `-inf`.
    pub fn can_be_in_number(self) -> bool {
        matches!(self, Self::Word | Self::Mark('-' | '+' | '.'))
    }
}

/// The smallest unit of a RON file's text. Its *site*, here and in all of `grammar`, is its byte range in the text.
#[derive(Clone, Debug)]
pub struct RonLexeme {
    pub kind: RonLexemeKind,
    pub site: Range<usize>,
}

/// The lexemes of any text, valid RON or not.
pub fn lexemes(text: &str) -> impl Iterator<Item = RonLexeme> + '_ {
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = text[at..].trim_start();
        let start = text.len() - rest.len();
        let first = rest.chars().next()?;
        let (kind, length) = if rest.starts_with("//") {
            (RonLexemeKind::Comment, rest.find('\n').unwrap_or(rest.len()))
        } else if rest.starts_with("/*") {
            (RonLexemeKind::Comment, block_comment_length(rest))
        } else if let Some(hashes) = raw_hashes(rest) {
            let closer = format!("\"{}", "#".repeat(hashes));
            let open = hashes + 2;
            (RonLexemeKind::String, rest[open..].find(&closer).map_or(rest.len(), |end| open + end + closer.len()))
        } else if first == '"' {
            (RonLexemeKind::String, string_length(rest))
        } else if first.is_alphanumeric() || first == '_' {
            (RonLexemeKind::Word, rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()))
        } else {
            (RonLexemeKind::Mark(first), first.len_utf8())
        };
        at = start + length;
        Some(RonLexeme { kind, site: start..at })
    })
}

/// The number of `#` marks in the opening of the raw string that `text` starts with, if it starts with one.
fn raw_hashes(text: &str) -> Option<usize> {
    let after = text.strip_prefix('r')?;
    let rest = after.trim_start_matches('#');
    rest.starts_with('"').then_some(after.len() - rest.len())
}

fn block_comment_length(text: &str) -> usize {
    let mut depth = 0;
    let mut at = 0;
    while let Some(pair) = text.as_bytes().get(at..at + 2) {
        match pair {
            b"/*" => {
                depth += 1;
                at += 2;
            }
            b"*/" if depth == 1 => return at + 2,
            b"*/" => {
                depth -= 1;
                at += 2;
            }
            _ => at += 1,
        }
    }
    text.len()
}

fn string_length(text: &str) -> usize {
    let mut escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'"' if !escaped => return at + 1,
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    text.len()
}

/// A string as a RON file writes it. It turns offsets in the string's value into offsets in the file, which escapes
/// can shift.
pub struct StringLiteral<'a> {
    /// The literal's text after its opening quote.
    source: &'a str,
    /// The offset of `source` in the file.
    start: usize,
    /// Whether the literal has no escapes.
    is_verbatim: bool,
}

impl<'a> StringLiteral<'a> {
    pub fn new(text: &'a str, site: &Range<usize>) -> Self {
        let source = &text[site.clone()];
        let open = raw_hashes(source).map_or(1, |hashes| hashes + 2).min(source.len());
        Self { source: &source[open..], start: site.start + open, is_verbatim: open > 1 || !source.contains('\\') }
    }

    /// The site in the file of a range of `value`, which is the string that this literal spells.
    pub fn locate(&self, value: &str, range: Range<usize>) -> Range<usize> {
        self.offset_in_file(value, range.start)..self.offset_in_file(value, range.end)
    }

    fn offset_in_file(&self, value: &str, offset: usize) -> usize {
        if self.is_verbatim {
            return self.start + offset;
        }
        let mut written = 0;
        for _ in value[..offset].chars() {
            written += written_length(&self.source[written..]);
        }
        self.start + written
    }
}

/// How many bytes spell the first character of a string's source.
fn written_length(source: &str) -> usize {
    let mut chars = source.chars();
    let length = match (chars.next(), chars.next()) {
        (Some('\\'), Some('u')) => source.find('}').map_or(2, |end| end + 1),
        (Some('\\'), Some('x')) => 4,
        (Some('\\'), Some(escaped)) => 1 + escaped.len_utf8(),
        (first, _) => first.map_or(0, char::len_utf8),
    };
    if source.is_char_boundary(length) { length } else { source.len() }
}
