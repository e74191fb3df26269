//! A sentence a line, as bare tokens, as `word_TAG`, or after its number of parses.

use crate::corpus::Sentence;
use crate::text;

pub fn tokens(line: &str) -> Result<Sentence, String> {
    Ok(Sentence::from_tokens("", line.split_ascii_whitespace()))
}

/// The tokens of `12 : show me flights`.
pub fn after_count(line: &str) -> Option<&str> {
    line.trim_start().split_once(" : ").filter(|(count, _)| count.parse::<u128>().is_ok()).map(|(_, tokens)| tokens)
}

pub fn counted(line: &str) -> Result<Sentence, String> {
    tokens(after_count(line).unwrap_or(line))
}

/// The last underscore divides, so a word may hold others or be one.
fn divide(token: &str) -> Option<(&str, &str)> {
    token.rsplit_once('_').filter(|(word, tag)| !word.is_empty() && !tag.is_empty())
}

pub fn is_tagged(line: &str) -> bool {
    let tokens = line.split_ascii_whitespace();
    tokens.clone().filter(|token| divide(token).is_some()).count() * 2 > tokens.count()
}

pub fn tagged(line: &str) -> Result<Sentence, String> {
    let (mut words, mut tags) = (Vec::new(), Vec::new());
    for (index, token) in line.split_ascii_whitespace().enumerate() {
        let (word, tag) = divide(token)
            .ok_or_else(|| format!("token {} ({}) is not word_TAG", index + 1, text::excerpt(token, 30)))?;
        words.push(word);
        tags.push(tag.to_owned());
    }
    Ok(Sentence { tags: Some(tags), ..Sentence::from_tokens("", words) })
}
