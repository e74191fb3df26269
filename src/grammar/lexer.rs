//! Where a RON file's strings, comments and brackets are. The `ron` crate gives values only.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum RonLexemeKind {
    Comment,
    String,
    Word,
    Mark(char),
}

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
            (RonLexemeKind::Comment, block_comment(rest))
        } else if let Some(hashes) = raw_hashes(rest) {
            let closer = format!("\"{}", "#".repeat(hashes));
            let open = hashes + 2;
            (RonLexemeKind::String, rest[open..].find(&closer).map_or(rest.len(), |end| open + end + closer.len()))
        } else if first == '"' {
            (RonLexemeKind::String, string(rest))
        } else if first.is_alphanumeric() || first == '_' {
            (RonLexemeKind::Word, rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()))
        } else {
            (RonLexemeKind::Mark(first), first.len_utf8())
        };
        at = start + length;
        Some(RonLexeme { kind, site: start..at })
    })
}

fn raw_hashes(text: &str) -> Option<usize> {
    let after = text.strip_prefix('r')?;
    let rest = after.trim_start_matches('#');
    rest.starts_with('"').then_some(after.len() - rest.len())
}

fn block_comment(text: &str) -> usize {
    let (bytes, mut depth, mut at) = (text.as_bytes(), 0, 0);
    while let Some(pair) = bytes.get(at..at + 2) {
        match pair {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return at + 2,
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    text.len()
}

fn string(text: &str) -> usize {
    let mut escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'"' if !escaped => return at + 1,
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    text.len()
}

/// Finds places in the file from places in the value of one of its strings.
pub struct StringLiteral<'a> {
    source: &'a str,
    start: usize,
    is_verbatim: bool,
}

impl<'a> StringLiteral<'a> {
    pub fn new(text: &'a str, site: &Range<usize>) -> Self {
        let source = &text[site.clone()];
        let open = raw_hashes(source).map_or(1, |hashes| hashes + 2).min(source.len());
        Self { source: &source[open..], start: site.start + open, is_verbatim: open > 1 || !source.contains('\\') }
    }

    pub fn locate(&self, value: &str, range: Range<usize>) -> Range<usize> {
        let place = |offset: usize| match self.is_verbatim {
            true => offset,
            false => (0..value[..offset].chars().count()).fold(0, |at, _| at + written_length(&self.source[at..])),
        };
        self.start + place(range.start)..self.start + place(range.end)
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
