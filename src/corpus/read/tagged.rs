//! Words with their tags: `word_TAG` or `word/TAG`.

use anyhow::Result;

use super::{InputLines, SentenceFault, Sink, fault, lines};
use crate::corpus::not_prose::SAMPLED_LINES;
use crate::corpus::{MAX_TOKENS, Sentence};
use crate::text;

/// Splits a token into its word and its tag. The last `divider` divides, so a word may hold others or be one.
fn divide(token: &str, divider: char) -> Option<(&str, &str)> {
    token.rsplit_once(divider).filter(|(word, tag)| !word.is_empty() && !tag.is_empty())
}

/// The Penn Treebank's `.pos` files have a line of `=` between paragraphs.
fn is_rule(line: &str) -> bool {
    line.trim().len() > 3 && line.trim().chars().all(|c| c == '=')
}

/// The Penn Treebank's `.pos` files put noun chunks in brackets, on lines of their own.
fn is_chunk(line: &str) -> bool {
    line.trim().strip_prefix("[ ").is_some_and(|rest| rest.ends_with(" ]"))
}

/// The tokens of a line, without the brackets of chunks.
fn tokens(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split_ascii_whitespace().filter(|token| !matches!(*token, "[" | "]"))
}

/// The first lines of a file that hold tokens.
fn sample(head: &str) -> Vec<&str> {
    let is_text =
        |line: &&str| !line.trim().is_empty() && !lines::is_comment(line) && !is_rule(line) && !line.starts_with("*x*");
    head.split(['\n', '\r']).filter(is_text).take(SAMPLED_LINES).collect()
}

/// Whichever of `/` and `_` divides more tokens of the lines.
fn divider(lines: &[&str]) -> char {
    let count = |divider| lines.iter().flat_map(|line| tokens(line)).filter(|t| divide(t, divider).is_some()).count();
    if count('/') > count('_') { '/' } else { '_' }
}

/// The share of the tokens at the start of a file that have a tag, and are no path or name from a program.
pub fn fit(head: &str) -> f32 {
    let lines = sample(head);
    let divider = divider(&lines);
    let all: Vec<&str> = lines.iter().flat_map(|line| tokens(line)).collect();
    let tagged: Vec<(&str, &str)> = all.iter().filter_map(|token| divide(token, divider)).collect();
    let is_small = |tag: &str| tag.contains(char::is_lowercase);
    // Tags in small letters, as in the Brown corpus, show by being few and short.
    let repeats = |tag: &str| tagged.iter().take(500).filter(|(_, other)| *other == tag).count() > 1;
    let has_mark = tagged.iter().any(|(word, _)| text::is_punctuation(word));
    let are_short = tagged.iter().all(|(_, tag)| tag.len() <= 2);
    let are_sentences = all.len() >= 3 * lines.len();
    let allows_small = are_sentences && (has_mark || are_short || tagged.iter().take(20).any(|(_, tag)| repeats(tag)));
    let has_words = are_sentences
        || has_mark
        || tagged.iter().any(|(word, _)| !word.chars().all(|c| c.is_ascii() && !c.is_lowercase()));
    let is_tag = |tag: &str| {
        let is_number = tag.starts_with(|c: char| c.is_ascii_digit());
        !is_number && (!is_small(tag) || allows_small && tag.len() <= 12 && !tag.ends_with(['.', ',']))
    };
    let count = if has_words { tagged.iter().filter(|(_, tag)| is_tag(tag)).count() } else { 0 };
    count as f32 / all.len().max(1) as f32
}

/// The tokens of one sentence, as far as they have been read.
#[derive(Default)]
struct PendingTaggedSentence {
    start: usize,
    words: Vec<String>,
    tags: Vec<String>,
    has_stop: bool,
    fault: Option<SentenceFault>,
}

impl PendingTaggedSentence {
    fn add(&mut self, line: usize, token: &str, divider: char) {
        if self.words.is_empty() {
            self.start = line;
        }
        let divided = divide(token, divider);
        if divided.is_none() {
            let cause =
                format!("token {} ({}) is not word{divider}TAG", self.words.len() + 1, text::excerpt(token, 30));
            self.fault.get_or_insert(fault(line, cause));
        }
        let (word, tag) = divided.unwrap_or_default();
        self.has_stop |= tag == ".";
        self.words.push(if divider == '/' { word.replace("\\/", "/") } else { word.to_owned() });
        self.tags.push(tag.to_owned());
    }

    fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        let Self { start, words, tags, fault, .. } = std::mem::take(self);
        if words.is_empty() {
            return Ok(());
        }
        let sentence = Sentence { tags: Some(tags), ..Sentence::from_tokens("", words) };
        sink.push(start, None, fault.map_or(Ok(sentence), Err))
    }
}

pub fn read(input: &mut InputLines, sink: &mut Sink) -> Result<()> {
    let head = input.head();
    let sample = sample(&head);
    let divider = divider(&sample);
    let is_chunked = sample.iter().any(|line| is_chunk(line));
    let mut pending = PendingTaggedSentence::default();
    lines::for_each_line(input, sink, true, |number, line, sink| {
        if is_rule(line) || line.starts_with("*x*") {
            return pending.flush(sink);
        }
        if !is_chunked {
            for token in line.split_ascii_whitespace() {
                pending.add(number, token, divider);
            }
            return pending.flush(sink);
        }
        // A sentence runs over lines, up to its stop and what closes after that.
        for token in tokens(line) {
            let closes = divide(token, divider).is_some_and(|(_, tag)| matches!(tag, "''" | ")" | "-RRB-" | "."));
            if pending.has_stop && !closes || pending.words.len() >= 100 * MAX_TOKENS {
                pending.flush(sink)?;
            }
            pending.add(number, token, divider);
        }
        Ok(())
    })?;
    pending.flush(sink)
}
