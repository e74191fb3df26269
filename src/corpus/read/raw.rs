//! Raw English text, split into sentences and tokens much as the Penn Treebank does.

use anyhow::Result;

use super::{Input, Sink};
use crate::corpus::{MAX_TOKENS, Sentence};
use crate::text;

/// Words whose full stop never ends a sentence.
const TITLES: [&str; 22] = [
    "mr", "mrs", "ms", "dr", "prof", "st", "mt", "fig", "figs", "eq", "vs", "cf", "e.g", "i.e", "approx", "ca", "vol",
    "pp", "ref", "rev", "gen", "sen",
];
/// Words that keep their full stop, which may also end the sentence.
const ABBREVIATIONS: [&str; 19] = [
    "etc", "al", "inc", "ltd", "co", "corp", "jr", "sr", "jan", "feb", "apr", "aug", "sep", "sept", "oct", "nov",
    "dec", "sp", "spp",
];
const CLITICS: [&str; 7] = ["n't", "'s", "'re", "'ve", "'ll", "'d", "'m"];

fn is_initial(stem: &str) -> bool {
    stem.len() == 1 && stem.chars().all(char::is_uppercase)
}

fn keeps_its_stop(stem: &str) -> bool {
    let folded = text::fold(stem);
    let dotted = stem.contains('.')
        && stem.split('.').all(|part| (1..=2).contains(&part.len()) && part.chars().all(char::is_alphabetic));
    dotted || is_initial(stem) || TITLES.contains(&&*folded) || ABBREVIATIONS.contains(&&*folded)
}

/// Whether the bracket that closes `word` opened inside it, as in `poly(A)`.
fn closes_own_bracket(word: &str, open: char, close: char) -> bool {
    word.matches(open).count() >= word.matches(close).count()
}

fn split_word(mut word: &str, tokens: &mut Vec<String>) {
    while word.len() > 1 && word.starts_with(['"', '\'', '(', '[', '{', '$', '`']) {
        if CLITICS.contains(&word) {
            break;
        }
        let length = if word.starts_with("``") || word.starts_with("''") { 2 } else { 1 };
        tokens.push(word[..length].to_owned());
        word = &word[length..];
    }
    let mut tail = Vec::new();
    while let Some(last) = word.chars().next_back().filter(|_| word.len() > 1 && tail.len() < 16) {
        let length = match last {
            '.' if word.ends_with("...") => 3,
            '.' if keeps_its_stop(&word[..word.len() - 1]) => break,
            '\'' if word.ends_with("''") => 2,
            ')' if closes_own_bracket(word, '(', ')') => break,
            ']' if closes_own_bracket(word, '[', ']') => break,
            '.' | ',' | ';' | ':' | '!' | '?' | '"' | '\'' | ')' | ']' | '}' | '%' => 1,
            _ => break,
        };
        let (rest, mark) = word.split_at(word.len() - length);
        tail.push(mark);
        word = rest;
    }
    let clitic = CLITICS.iter().find_map(|clitic| {
        let at = word.len().checked_sub(clitic.len()).filter(|&at| at > 0)?;
        word.get(at..)?.eq_ignore_ascii_case(clitic).then_some(at)
    });
    let (stem, clitic) = word.split_at(clitic.unwrap_or(word.len()));
    let parts = [stem, clitic].into_iter().chain(tail.into_iter().rev());
    tokens.extend(parts.filter(|part| !part.is_empty()).map(str::to_owned));
}

/// The tokens of a stretch of text.
fn words(text: &str) -> Vec<String> {
    let mut spaced = String::with_capacity(text.len());
    let mut chars = text.chars().map(text::straighten).peekable();
    let mut previous = ' ';
    while let Some(c) = chars.next() {
        let next = chars.peek().copied().unwrap_or(' ');
        match c {
            '—' => spaced.push_str(" -- "),
            '…' => spaced.push_str(" ... "),
            '-' if next == '-' => {
                while chars.next_if_eq(&'-').is_some() {}
                spaced.push_str(" -- ");
            }
            // A missing space after a comma, but not the comma of 1,000 or 2,4-D.
            ',' | ';' if previous.is_alphabetic() && next.is_alphabetic() => spaced.extend([c, ' ']),
            _ => spaced.push(c),
        }
        previous = c;
    }
    let mut tokens = Vec::new();
    for word in spaced.split_whitespace() {
        split_word(word, &mut tokens);
    }
    tokens
}

/// The tokens of one sentence.
pub fn tokenize(text: &str) -> Vec<String> {
    let mut tokens = words(text);
    free_final_stop(&mut tokens);
    tokens
}

/// In `vitamins A and B.` the last stop is the sentence's, not an initial's.
fn free_final_stop(tokens: &mut Vec<String>) {
    if let Some(last) = tokens.last_mut().filter(|last| last.strip_suffix('.').is_some_and(is_initial)) {
        last.pop();
        tokens.push(".".into());
    }
}

fn is_stop(token: &str) -> bool {
    matches!(token, "." | "!" | "?")
}

/// Whether a sentence ends after `tokens`, given the token that follows.
fn ends_before(tokens: &[String], next: &str) -> bool {
    let open_quote = tokens.iter().filter(|token| *token == "\"").count() % 2 == 1;
    let closes = |token: &str| matches!(token, ")" | "]" | "'" | "''");
    if is_stop(next) || closes(next) || next == "\"" && open_quote || text::is_separator(next) {
        return false;
    }
    let Some(at) = tokens.iter().rposition(|token| !closes(token) && token != "\"") else {
        return false;
    };
    let last = &tokens[at];
    if is_stop(last) {
        // `"Why?" she asked` goes on; after a bare full stop even `p53` starts anew.
        return last == "." && at + 1 == tokens.len() || !next.starts_with(char::is_lowercase);
    }
    const OPENERS: [&str; 14] =
        ["The", "A", "An", "We", "It", "They", "This", "These", "He", "She", "In", "But", "I", "There"];
    let stem = last.strip_suffix('.').filter(|stem| !TITLES.contains(&&*text::fold(stem)));
    stem.is_some() && OPENERS.contains(&next)
}

pub fn read(input: &mut Input, sink: &mut Sink) -> Result<()> {
    // Text without full stops at its line ends is a list of sentences, not wrapped prose.
    let head = input.lines.lookahead();
    let by_line = !head.lines().take(200).any(|line| words(line).iter().any(|token| is_stop(token)));
    let (mut tokens, mut start) = (Vec::<String>::new(), 1);
    let mut flush = |tokens: &mut Vec<String>, start: usize| match tokens.is_empty() {
        true => Ok(()),
        false => {
            free_final_stop(tokens);
            sink.push(start, None, Ok(Sentence::from_tokens("", std::mem::take(tokens))))
        }
    };
    while let Some((number, line)) = input.next_line()? {
        if by_line || line.trim().is_empty() {
            flush(&mut tokens, start)?;
        }
        for word in words(line) {
            let recent = &tokens[tokens.len().saturating_sub(MAX_TOKENS)..];
            if ends_before(recent, &word) || tokens.len() >= 100 * MAX_TOKENS {
                flush(&mut tokens, start)?;
            }
            if tokens.is_empty() {
                start = number;
            }
            tokens.push(word);
        }
    }
    flush(&mut tokens, start)
}
