//! One line of a suite: `dogs bark`, `* dogs barks`, `2 : we saw her duck`, `{[tea] or [milk]}`.

use std::fmt;

use crate::corpus::printed::ParseLine;
use crate::corpus::{Coordination, Sentence, bracket};
use crate::text;

/// The marks that start a comment: NLTK's three, and the one of grammar files.
const COMMENTS: [&str; 4] = ["#", "%", ";", "//"];
/// The star of an ungrammatical sentence, also in the forms that word processors and Japanese keyboards give.
const STARS: [char; 3] = ['*', '∗', '＊'];
const SPACES: [char; 3] = [' ', '\t', '\u{a0}'];
/// What the bracket format gives a meaning to anywhere in a line.
const MARKS: [char; 6] = ['{', '}', '[', ']', '|', '\\'];

/// What a line of a suite demands of a grammar. A starred sentence must have no parse.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Expectation {
    Parses,
    Starred,
    /// So many derivations, at least 1. Counts of real grammars pass 64 bits.
    Count(u128),
}

impl fmt::Display for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parses => f.write_str("a parse"),
            Self::Starred => f.write_str("no parse"),
            Self::Count(count) => write!(f, "{count} parse{}", if *count == 1 { "" } else { "s" }),
        }
    }
}

/// What the start of `text` expects, if it says, and the rest.
fn prefix(text: &str) -> Result<Option<(Expectation, &str)>, String> {
    let text = text.trim_start();
    if text.starts_with(STARS) {
        return Ok(Some((Expectation::Starred, text.trim_start_matches(STARS))));
    }
    let Some((head, rest)) = text.split_once(':') else { return Ok(None) };
    // A time or a ratio, such as 9:30, is a word.
    if !head.ends_with(char::is_whitespace) && rest.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(None);
    }
    let head = head.trim_end();
    let is_number = head.contains(|c: char| c.is_ascii_digit()) && head.chars().all(|c| "0123456789+-.,".contains(c));
    let expectation = match (head, head.parse()) {
        ("true" | "True", _) => Expectation::Parses,
        ("false" | "False", _) | (_, Ok(0)) => Expectation::Starred,
        (_, Ok(count)) => Expectation::Count(count),
        _ if is_number => {
            return Err(format!(
                "{} is no number of parses; write up to 38 digits and nothing else",
                text::excerpt(head, 40)
            ));
        }
        _ => return Ok(None),
    };
    Ok(Some((expectation, rest)))
}

/// The id before a line's only tab, as in the bracket format, and the rest.
fn id(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let is_id = |(id, rest): &(&str, &str)| {
        !id.contains([' ', '{', '[']) && !rest.trim_start_matches(STARS).trim_start().contains('\t')
    };
    text.split_once('\t').filter(is_id).unwrap_or(("", text))
}

/// Reads the sentence in `body`, which is the end of `line`.
fn sentence(line: &str, body: &str) -> Result<Sentence, String> {
    let words = body.split(SPACES).filter(|word| !word.is_empty());
    // Marks that stand alone are the words of a formal language, unless they can be a coordination.
    let is_plain = words.clone().all(|word| word.len() == 1 || !word.contains(MARKS));
    if is_plain && !(body.contains('{') && body.contains('[')) {
        return Ok(Sentence::from_tokens("", words));
    }
    // Padded, so that a fault's column is that of the file.
    let before = line[..line.len() - body.len()].chars().count();
    bracket::parse(&format!("{}{}", " ".repeat(before), body.replace('\t', " ")))
}

/// Whether a line's first prefix and one at the start of `rest` are a star and a number of parses. Read as
/// words, either would make a starred line pass for the wrong reason.
fn has_star_and_count(first: Expectation, rest: &str) -> bool {
    let Ok(Some((second, _))) = prefix(rest) else { return false };
    matches!(
        (first, second),
        (Expectation::Starred, Expectation::Count(_)) | (Expectation::Count(_), Expectation::Starred)
    )
}

/// Reads one line of a suite. A comment or a blank line gives `None`.
pub fn parse(line: &str) -> Result<Option<(Expectation, Sentence)>, String> {
    let line = line.trim_end();
    if line.is_empty() || COMMENTS.iter().any(|mark| line.trim_start().starts_with(mark)) {
        return Ok(None);
    }
    // The expectation may stand before the id or after it.
    let mut stated = prefix(line)?;
    let rest = stated.map_or(line, |(_, rest)| rest);
    let mut sentence = match ParseLine::of(rest.trim_start()) {
        Some(row) => row.sentence()?,
        None => {
            let (id, mut body) = id(rest);
            if stated.is_none() {
                stated = prefix(body)?;
                body = stated.map_or(body, |(_, rest)| rest);
            }
            Sentence { id: id.to_owned(), ..sentence(line, body)? }
        }
    };
    if stated.is_some_and(|(first, rest)| has_star_and_count(first, rest)) {
        return Err(
            "a line has a star or a number of parses, not both; write \\ before a word that looks like one".into()
        );
    }
    sentence.coordinations.take_if(|lists| lists.is_empty());
    if let Some(lists) = &mut sentence.coordinations {
        Coordination::sort(lists);
    }
    sentence.check()?;
    let expectation = stated.map_or(Expectation::Parses, |(expectation, _)| expectation);
    Ok(Some((expectation, sentence)))
}

/// The line that asks for a parse of `sentence` with these brackets, escaped only where it must be.
pub fn write(sentence: &Sentence, coordinations: &[Coordination]) -> String {
    let reads_back = |line: &str| {
        parse(line).ok().flatten().is_some_and(|(expectation, back)| {
            expectation == Expectation::Parses && (&back.tokens, &back.tags) == (&sentence.tokens, &sentence.tags)
        })
    };
    let plain = sentence.text();
    if coordinations.is_empty() && reads_back(&plain) {
        return plain;
    }
    let words = bracket::escaped_words(sentence, bracket::marks(sentence, coordinations));
    let line = words.collect::<Vec<_>>().join(" ");
    // Otherwise its first word looks like a star, a count or a comment.
    if reads_back(&line) || line.starts_with(MARKS) { line } else { format!("\\{line}") }
}
