//! Words and tags, as rules and patterns both write them.

use crate::text;

pub fn is_quote(c: char) -> bool {
    matches!(text::straighten(c), '\'' | '"')
}

/// The word that `rest` starts with, and its length there. A quote closes it only before a space
/// or one of `marks`, so `'don't'` needs no escape.
pub fn word(rest: &str, marks: &[char]) -> Result<(String, usize), &'static str> {
    let mut chars = rest.char_indices();
    let quote = chars.next().map(|(_, c)| text::straighten(c));
    let mut word = String::new();
    while let Some((at, c)) = chars.next() {
        let after = at + c.len_utf8();
        if Some(text::straighten(c)) == quote {
            let ends_item = rest[after..].chars().next().is_none_or(|c| c.is_whitespace() || marks.contains(&c));
            // In `''|'` the second quote belongs to the word, although a mark follows it.
            let is_content =
                word.is_empty() && rest[after..].starts_with(marks) && rest[after + 1..].starts_with(is_quote);
            if ends_item && !is_content {
                return Ok((word, after));
            }
            // A quote after a space opens the next word, so this one was never closed.
            if word.ends_with(' ') {
                break;
            }
        }
        let escapes = c == '\\' && rest[after..].starts_with(['\\', '\'', '"']);
        word.push(if escapes { chars.next().map_or(c, |(_, escaped)| escaped) } else { c });
    }
    Err("this word's closing quote is missing")
}

/// What stands between the angle brackets that `rest` starts with, and the length of all that.
pub fn tag(rest: &str) -> Result<(&str, usize), &'static str> {
    // A lemma may have spaces in it, as many of Vietnamese do.
    let run = if rest.starts_with("<lemma=") { rest } else { rest.split(char::is_whitespace).next().unwrap_or(rest) };
    let end = run.match_indices('>').map(|(at, _)| at).find(|&at| at > 1).ok_or("this tag's closing '>' is missing")?;
    Ok((&rest[1..end], end + 1))
}

/// What stands between the slashes that `rest` starts with, and the length of all that. A slash closes it only
/// before a space or one of `marks`, so `/and/or/` needs no escape.
pub fn regex<'a>(rest: &'a str, marks: &[char]) -> Option<(&'a str, usize)> {
    let run = rest.split(char::is_whitespace).next()?;
    let mut is_escaped = false;
    for (at, c) in run.char_indices().skip(1) {
        let ends_item = || run[at + 1..].chars().next().is_none_or(|next| marks.contains(&next));
        if c == '/' && !is_escaped && at > 1 && ends_item() {
            return Some((&run[1..at], at + 1));
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    None
}

/// Puts a word in quotes, with the escapes that [`word`] needs to read it back.
pub fn quote(word: &str) -> String {
    format!("'{}'", word.replace('\\', "\\\\").replace('\'', "\\'"))
}
