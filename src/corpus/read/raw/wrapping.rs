//! Whether a line break ends a sentence, or only a line.

use super::abbreviations;
use super::sentences::CLOSERS;
use crate::text::STOPS;

/// No sentence ends in one of these.
const DANGLING: &str = "a an the and or but nor of to in on at by for with from as that than into between its their our \
    is are was were has have";
/// A hyphen after one of these prefixes, or before one of these endings, is there only to break the word.
const PREFIXES: &str = "com con de dis en ex im in inter intro mis per pre pro re sub trans un under";
const ENDINGS: &str = "tion sion ment ing ness ble ity ties ly ed er ers ous tive ture ence ance cal ful less";

/// What the end of a line ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Break {
    Sentence,
    /// The sentence goes on, so the break is as good as a space.
    Line,
}

fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

fn ends_in_stop(text: &str) -> bool {
    text.trim_end_matches(|c| c == ' ' || CLOSERS.contains(&c)).ends_with(STOPS)
}

/// Whether a sentence ends inside the line, at a stop that is no abbreviation's.
fn has_inner_stop(line: &str) -> bool {
    let pairs = line.split_whitespace().zip(line.split_whitespace().skip(1));
    let mut stopped = pairs.filter(|(word, _)| ends_in_stop(word));
    stopped.any(|(word, next)| abbreviations::of(word.trim_end_matches('.'), next, false).is_none())
}

fn first_word(line: &str) -> &str {
    line.split_whitespace().next().unwrap_or_default()
}

fn last_word(line: &str) -> &str {
    line.split_whitespace().next_back().unwrap_or_default()
}

fn starts_anew(line: &str) -> bool {
    abbreviations::opens_sentences(first_word(line)) && first_word(line) != "I"
}

fn starts_small(line: &str) -> bool {
    line.trim_start_matches(['"', '\'', '(']).starts_with(char::is_lowercase)
}

/// For each line, whether the sentence that is open at its end started with a capital.
fn open_sentences_with_capital(lines: &[&str]) -> Vec<bool> {
    let mut capitals = Vec::new();
    let mut in_capital = false;
    for line in lines {
        in_capital = in_capital || !starts_small(line) || has_inner_stop(line);
        capitals.push(in_capital);
        in_capital &= !ends_in_stop(line);
    }
    capitals
}

/// The break after each line of a paragraph but the last. `goes_on` if these are not all its lines.
pub fn breaks(lines: &[&str], goes_on: bool) -> Vec<Break> {
    let count = lines.len().saturating_sub(1);
    if count == 0 || !lines.iter().any(|line| line.contains(STOPS) || line.ends_with([':', ';', '-'])) {
        return vec![Break::Sentence; count];
    }
    let stopped = lines[..count].iter().filter(|line| ends_in_stop(line)).count();
    let is_list = stopped * 2 > count && count >= 3;
    let width = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
    let has_stop = |line: &str| ends_in_stop(line) || has_inner_stop(line);
    let capitals = open_sentences_with_capital(lines);
    // Whether the words on both sides of the break after a line show that it cuts a sentence.
    let is_cut = |at: usize| {
        let line = lines[at];
        let next = lines[at + 1];
        let dangles =
            line.ends_with([',', '-', '(', '&']) || !starts_anew(next) && is_listed(DANGLING, last_word(line));
        dangles || starts_small(next) && (capitals[at] || is_listed("and or nor of", first_word(next)))
    };
    let is_wrapped =
        !is_list && (0..count).any(|at| !ends_in_stop(lines[at]) && (is_cut(at) || has_inner_stop(lines[at])));
    // Whether a line seems to have been wrapped because the next word did not fit on it.
    let is_full = |at: usize| {
        let length = lines[at].chars().count();
        let next = first_word(lines[at + 1]);
        // Without other signs of wrapping, only a lone long line before a name.
        let is_lone = stopped + 1 == count && length >= 55 && !starts_small(next) && !lines[at].ends_with(':');
        let is_likely = (is_wrapped || is_lone) && !starts_anew(next);
        !is_list && is_likely && (30..=200).contains(&width) && (length + 1 + next.chars().count()) * 5 > width * 4
    };
    // From the end, since only lines that lead to a stop are parts of one sentence.
    let mut breaks = vec![Break::Sentence; count];
    let mut leads_to_stop = goes_on;
    for at in (0..count).rev() {
        let line = lines[at];
        leads_to_stop |= has_stop(lines[at + 1]) || lines[at + 1].ends_with([':', ';']);
        let is_soft = if ends_in_stop(line) {
            !is_list && !line.ends_with(['?', '!']) || line.ends_with('.') && is_title(last_word(line))
        } else if is_broken_word(line, lines[at + 1]) {
            true
        } else {
            (leads_to_stop || is_wrapped && has_inner_stop(line)) && (is_cut(at) || is_full(at))
        };
        breaks[at] = if is_soft { Break::Line } else { Break::Sentence };
        leads_to_stop &= is_soft;
    }
    breaks
}

fn is_title(word: &str) -> bool {
    abbreviations::of(word.trim_end_matches('.'), "", false) == Some(abbreviations::Abbreviation::Leading)
}

/// Whether a hyphen breaks a word between the two lines. That of `pre-` before `and post-war` does not.
pub fn is_broken_word(line: &str, next: &str) -> bool {
    let has_hyphen = line.strip_suffix('-').is_some_and(|rest| rest.ends_with(char::is_alphabetic));
    has_hyphen
        && last_word(line).len() < 100
        && next.starts_with(char::is_alphabetic)
        && !is_listed("and or nor to and/or", first_word(next))
}

/// Whether the hyphen of a broken word is there for the break alone, unlike that of `long-term`.
pub fn drops_hyphen(line: &str, next: &str) -> bool {
    let start = last_word(line).trim_matches(|c: char| !c.is_alphabetic()).to_lowercase();
    let end = first_word(next).trim_end_matches(|c: char| !c.is_alphabetic());
    let is_ending = |ending: &str| end.strip_prefix(ending).is_some_and(|rest| matches!(rest, "" | "s" | "al" | "ed"));
    end.starts_with(char::is_lowercase) && (is_listed(PREFIXES, &start) || ENDINGS.split(' ').any(is_ending))
}
