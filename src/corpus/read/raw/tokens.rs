//! From what stands between two spaces to tokens, much as the Penn Treebank has them.

use std::borrow::Cow;
use std::str::Chars;

use super::abbreviations::{self, Abbreviation};
use super::habits::Habits;
use super::traced::Traced;
use crate::text;

const CLITICS: [&str; 7] = ["n't", "'s", "'re", "'ve", "'ll", "'d", "'m"];
const OPENING: &str = "\"'`([{$£€¥¿¡«»‹›";
const CLOSING: &str = ".,;:!?\"')]}%«»‹›،؛؟۔।։።។။";
/// Marks that are written without spaces around them.
const FULL_WIDTH: &str = "。、，；：！？（）「」『』《》〈〉【】";
/// No word is this long, so it is left whole.
const LONGEST_WORD: usize = 4096;
/// At most this many marks are split off the end of a word.
const MOST_CLOSING_MARKS: usize = 16;

/// Text without the characters and escape sequences that take no room on a page. `place` is where it lies in its source.
pub fn visible(text: &str, place: usize) -> Traced {
    let mut plain = Traced::default();
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        plain.push(text, place..place + text.len());
        return plain;
    }
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        let shown = match c {
            '\u{1b}' => {
                skip_escape_sequence(&mut chars);
                continue;
            }
            // At the end of a line, a soft hyphen shows.
            '\u{ad}' if chars.as_str().is_empty() => '-',
            // Other scripts and emoji spell with the joiners.
            '\u{200c}' | '\u{200d}' if plain.as_str().ends_with(|before: char| before > '\u{5ff}') => c,
            '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}' => {
                continue;
            }
            '\u{2010}' | '\u{2011}' => '-',
            c if c.is_whitespace() => ' ',
            c if c.is_control() => continue,
            c => text::straighten(c),
        };
        let end = place + text.len() - chars.as_str().len();
        plain.push(shown.encode_utf8(&mut [0; 4]), end - c.len_utf8()..end);
    }
    plain
}

/// Takes the rest of a terminal's escape sequence from `chars`, which stand just after its escape character.
fn skip_escape_sequence(chars: &mut Chars) {
    match chars.next() {
        // A control sequence, such as a colour, runs to its final letter.
        Some('[') => {
            chars.find(|c| ('@'..='~').contains(c));
        }
        // A command, such as a title or a link, runs to a bell, or to an escape and a backslash.
        Some(']') => {
            chars.find(|c| matches!(c, '\u{7}' | '\u{1b}'));
            if chars.as_str().starts_with('\\') {
                chars.next();
            }
        }
        // One more character names a character set.
        Some('(') => {
            chars.next();
        }
        _ => {}
    }
}

fn is_address(word: &str) -> bool {
    word.contains("://")
        || [".com/", ".org/", ".net/", ".edu/", ".gov/", ".io/"].iter().any(|host| word.contains(host))
        || word.trim_start_matches(|c| OPENING.contains(c)).starts_with("www.")
}

/// `chunk`, cut in two where the space between two sentences is missing, as in `milk.They`.
pub fn run_together(chunk: &str) -> impl Iterator<Item = &str> {
    let cut = chunk.find(['.', '?', '!']).map(|stop| stop + 1).filter(|&cut| {
        let before = &chunk[..cut - 1];
        let after = &chunk[cut..];
        let ends_word = before.chars().rev().take_while(|c| c.is_lowercase()).count() >= 2;
        let word = after.trim_end_matches([',', '.', '?', '!', ':', ';']);
        let mut letters = word.chars();
        // A name in a program, such as `util.ArrayList` or `os.Exit(1)`, has more than one plain word after its stop.
        let opens_sentence = letters.next().is_some_and(char::is_uppercase)
            && (word.len() > 1 || word == "I" || word == "A")
            && letters.all(|c| c.is_lowercase() || c == '\'');
        ends_word && opens_sentence && !is_address(chunk) && !chunk.contains(['@', '/', '_'])
    });
    let (first, second) = chunk.split_at(cut.unwrap_or(chunk.len()));
    [first, second].into_iter().filter(|part| !part.is_empty())
}

/// `chunk` with spaces around the marks that divide words from within.
fn spaced(chunk: &str) -> Cow<'_, str> {
    if chunk.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Cow::Borrowed(chunk);
    }
    let is_address = is_address(chunk);
    let mut spaced = String::with_capacity(chunk.len());
    let mut chars = chunk.chars().peekable();
    let mut previous = ' ';
    while let Some(c) = chars.next() {
        let next = chars.peek().copied().unwrap_or(' ');
        match c {
            '—' | '―' => spaced.push_str(" -- "),
            '…' => spaced.push_str(" ... "),
            c if !c.is_ascii() && FULL_WIDTH.contains(c) => spaced.extend([' ', c, ' ']),
            c if is_address => spaced.push(c),
            '-' if next == '-' => {
                while chars.next_if_eq(&'-').is_some() {}
                spaced.push_str(if chars.next_if_eq(&'>').is_some() { " --> " } else { " -- " });
            }
            // A missing space after a comma, but not the comma of 1,000 or 2,4-D.
            ',' | ';' if previous.is_alphabetic() && next.is_alphabetic() => spaced.extend([c, ' ']),
            // A missing space after an aside, but not the bracket of `(un)known`.
            ')' if next.is_alphabetic() && !chunk.contains('(') => spaced.push_str(") "),
            // A footnote after its stop.
            '[' if matches!(previous, '.' | ',') && next.is_ascii_digit() => spaced.push_str(" ["),
            c => spaced.push(c),
        }
        previous = c;
    }
    Cow::Owned(spaced)
}

/// Appends the tokens of `chunk`, which `next` follows, and tells the abbreviation that it ends in.
pub fn split(chunk: &str, next: &str, habits: Habits, tokens: &mut Vec<String>) -> Option<Abbreviation> {
    if chunk.len() > LONGEST_WORD && !habits.is_unspaced {
        tokens.push(chunk.to_owned());
        return None;
    }
    let mut abbreviation = None;
    for run in spaced(chunk).split_whitespace() {
        if !habits.is_unspaced {
            abbreviation = split_word(run, next, habits, tokens);
            continue;
        }
        for word in habits.words(run) {
            abbreviation = split_word(word, next, habits, tokens);
        }
    }
    abbreviation
}

/// Appends the opening marks and the elided word that `word` starts with, and returns the rest of it.
fn split_start<'a>(mut word: &'a str, habits: Habits, tokens: &mut Vec<String>) -> &'a str {
    let is_clitic = |word: &str| CLITICS.iter().chain(&["'t"]).any(|clitic| clitic.eq_ignore_ascii_case(word));
    while let Some(first) = word.chars().next().filter(|&first| OPENING.contains(first) && !is_clitic(word)) {
        let length = if word.starts_with("``") || word.starts_with("''") { 2 } else { first.len_utf8() };
        tokens.push(word[..length].to_owned());
        word = &word[length..];
    }
    if let Some(length) = habits.elision(word) {
        tokens.push(word[..length].to_owned());
        word = &word[length..];
    }
    word
}

/// Appends the tokens of one word with the marks around it, and tells the abbreviation that it ends in.
fn split_word(whole: &str, next: &str, habits: Habits, tokens: &mut Vec<String>) -> Option<Abbreviation> {
    let unopened = split_start(whole, habits, tokens);
    let mut word = unopened;
    let follows_number = tokens.last().is_some_and(|last| last.starts_with(char::is_numeric));
    // As in `poly(A)`, the bracket opened inside the word.
    let is_own = |word: &str, open: char, close: char| word.matches(open).count() >= word.matches(close).count();
    // The closing marks, from right to left.
    let mut tail = Vec::new();
    let mut abbreviation = None;
    while let Some(last) = word.chars().next_back()
        && CLOSING.contains(last)
        && tail.len() < MOST_CLOSING_MARKS
    {
        let length = match last {
            '.' if word.ends_with("...") => 3,
            '.' => {
                let after = if word.len() < unopened.len() { &unopened[word.len()..] } else { next };
                let stem = &word[..word.len() - 1];
                abbreviation = if habits.keeps_stop(tokens.last().map_or("", String::as_str), stem, after) {
                    Some(Abbreviation::Leading)
                } else {
                    abbreviations::of(stem, after, follows_number)
                };
                if abbreviation.is_some() {
                    break;
                }
                1
            }
            '\'' if word.ends_with("''") => 2,
            ')' if is_own(word, '(', ')') => break,
            ']' if is_own(word, '[', ']') => break,
            '}' if is_own(word, '{', '}') => break,
            _ => last.len_utf8(),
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
    abbreviation
}

/// Splits the stop off an initial that ends a sentence. In `vitamins A and B.` the stop is the sentence's.
pub fn free_final_stop(tokens: &mut Vec<String>) {
    if let Some(last) = tokens.last_mut().filter(|last| last.strip_suffix('.').is_some_and(abbreviations::is_initial)) {
        last.pop();
        tokens.push(".".into());
    }
}

/// The part of `text` that each of its `tokens` was made from. Only dashes and the ellipsis differ from their parts.
pub fn parts<'a>(mut text: &'a str, tokens: &[String]) -> Vec<&'a str> {
    let mut parts = Vec::with_capacity(tokens.len());
    for token in tokens {
        text = text.trim_start();
        let hyphens = || text.len() - text.trim_start_matches('-').len();
        let length = match token.as_str() {
            "--" if text.starts_with('-') => hyphens(),
            "-->" if text.starts_with('-') => hyphens() + 1,
            token if text.starts_with(token) => token.len(),
            _ => text.ceil_char_boundary(1),
        };
        let (part, rest) = text.split_at(length);
        parts.push(part);
        text = rest;
    }
    parts
}

/// The tokens of one sentence.
pub fn tokenize(text: &str) -> Vec<String> {
    let visible = visible(text, 0);
    let text = visible.as_str();
    let habits = Habits::of(text);
    let mut tokens = Vec::new();
    let mut chunks = text.split_whitespace().flat_map(run_together).peekable();
    while let Some(chunk) = chunks.next() {
        split(chunk, chunks.peek().unwrap_or(&""), habits, &mut tokens);
    }
    free_final_stop(&mut tokens);
    tokens
}
