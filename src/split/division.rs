//! How one coordination's words are divided among its simple sentences.

use super::distributive::before_determiners;
use super::words::{Words, is_listed};
use crate::corpus::{Coordination, Span, is_standard_key};
use crate::text;

/// The words that announce a key, as `both` does `and`.
const CORRELATIVES: &str = "both either sowohl entweder zowel både sekä";

/// A coordination that is ready to be split.
pub struct Division {
    /// All the tokens that give way to one share.
    pub extent: Span,
    /// Each conjunct with the words beside it that are its own, such as a parenthesis.
    pub shares: Vec<Span>,
    /// The tokens that go with the key, such as `both`.
    pub correlatives: Vec<usize>,
    /// The tokens that a suspended hyphen cuts short, each with its whole word.
    pub completed: Vec<(usize, String)>,
}

impl Division {
    /// There is none if a conjunct is half a word that cannot be completed.
    pub fn of(words: &Words, list: &Coordination) -> Option<Self> {
        let completed = completed_words(words, &list.conjuncts)?;
        let mut shares = list.conjuncts.clone();
        for index in 1..shares.len() {
            let gap = list.conjuncts[index - 1].gap_to(list.conjuncts[index]);
            let link = link_in(words, gap, list.key);
            let end = end_of_own_words(words, Span::new(gap.start(), link.start()));
            shares[index - 1] = Span::new(shares[index - 1].start(), end);
            shares[index] = Span::new(start_of_own_words(words, Span::new(link.end(), gap.end())), shares[index].end());
        }
        let last = shares.len() - 1;
        let has_parenthesis = |index: usize| {
            let end = list.conjuncts[index].end();
            shares[index].end() > end && words.bracket_step(end) > 0
        };
        if (0..last).any(has_parenthesis)
            && let Some(end) = words.after_brackets(shares[last].end())
        {
            shares[last] = Span::new(shares[last].start(), end);
        }
        let start = list.key.map_or(shares[0].start(), |key| key.start().min(shares[0].start()));
        let mut end = list.key.map_or(shares[last].end(), |key| key.end().max(shares[last].end()));
        if closes_aside(words, list, end) {
            end += 1;
        }
        let extent = Span::new(start, end);
        Some(Self { extent, shares, correlatives: correlatives(words, list), completed })
    }
}

/// What joins the conjuncts on either side of a gap: the key, another conjunction, a separator, or else nothing.
fn link_in(words: &Words, gap: Span, key: Option<Span>) -> Span {
    if let Some(key) = key.filter(|&key| gap.contains(key)) {
        return key;
    }
    let mut unbracketed = Vec::new();
    let mut token = gap.start();
    while token < gap.end() {
        unbracketed.push(token);
        token = words.after_brackets(token).unwrap_or(token + 1);
    }
    let is_conjunction = |word: &str| is_standard_key(word) || key.is_some_and(|key| word == words.at(key.start()));
    let conjunction = unbracketed.iter().rfind(|&&token| is_conjunction(words.at(token)));
    let separator = || unbracketed.iter().rfind(|&&token| text::is_separator(words.at(token)));
    conjunction.or_else(separator).map_or(Span::new(gap.end(), gap.end()), |&token| Span::token(token))
}

/// Where the words end that follow a conjunct and belong to it. `after` reaches from the conjunct to the link.
fn end_of_own_words(words: &Words, after: Span) -> usize {
    let is_own = |token: &usize| words.bracket_step(*token) < 0 || !is_mark(words, *token);
    after.range().rfind(is_own).map_or(after.start(), |last| last + 1)
}

/// Where the words start that precede a conjunct and belong to it. `before` reaches from the link to the conjunct.
fn start_of_own_words(words: &Words, before: Span) -> usize {
    let is_own = |token: &usize| !is_mark(words, *token) && !is_listed("also auch", words.at(*token));
    let Some(first) = before.range().find(is_own) else { return before.end() };
    // An aside, as in `and, above all, milk`, keeps both its commas or brackets.
    let opens_aside = text::is_comma(words.before(first)) || words.bracket_step(first - 1) > 0;
    if first > before.start() && opens_aside { first - 1 } else { first }
}

fn is_mark(words: &Words, token: usize) -> bool {
    text::is_punctuation(words.at(token)) || words.bracket_step(token) != 0
}

/// Whether the token at `end` closes what opened before the key, as in `A (and B)` and `A, as well as B, is`.
fn closes_aside(words: &Words, list: &Coordination, end: usize) -> bool {
    let Some(key) = list.key.filter(|key| key.start() > list.extent().start()) else { return false };
    let is_in_brackets = words.bracket_step(key.start() - 1) > 0 && words.bracket_step(end) < 0;
    let is_in_commas = text::is_comma(words.before(key.start())) && text::is_comma(words.at(end));
    is_in_brackets || is_in_commas && list.conjuncts.len() == 2 && key.len() > 1
}

fn correlatives(words: &Words, list: &Coordination) -> Vec<usize> {
    let extent = list.extent();
    let has_but = list.key.is_some_and(|key| words.has_any(key, "but"));
    let mut outside = before_determiners(words, extent.start());
    if is_listed("in on at by for with from to of", words.before(outside)) {
        outside -= 1;
    }
    // The first conjunct's own first word comes last, since a parser may have taken the correlative into it.
    for token in outside.saturating_sub(2)..=extent.start() {
        let is_whole_conjunct = |length: usize| Span::new(token, token + length) == list.conjuncts[0];
        if has_but && words.at(token) == "not" && is_listed("only just merely", words.at(token + 1)) {
            return if is_whole_conjunct(2) { Vec::new() } else { vec![token, token + 1] };
        }
        // In `both of the cats and dogs` the word counts, and announces nothing.
        let is_near = token + 1 >= outside && words.at(token + 1) != "of";
        if !has_but && is_near && is_listed(CORRELATIVES, words.at(token)) && !is_whole_conjunct(1) {
            return vec![token];
        }
    }
    let after_verb = extent.end() + usize::from(is_listed("are were have had can will", words.at(extent.end())));
    let is_floating =
        words.at(after_verb) == "both" && (after_verb == extent.end() || !has_key_after(words, after_verb));
    let is_all = words.at(extent.end()) == "all"
        && list.conjuncts.len() > 2
        && !is_listed("of the day night year over", words.at(extent.end() + 1));
    if is_all {
        return vec![extent.end()];
    }
    if is_floating { vec![after_verb] } else { Vec::new() }
}

/// Whether `and` follows the token, so that a `both` there may announce that.
fn has_key_after(words: &Words, token: usize) -> bool {
    words.has_any(Span::new(token, words.len()), "and")
}

/// Completes the first words of `pre- and post-war` and the last of `IL-2 and -4`.
fn completed_words(words: &Words, conjuncts: &[Span]) -> Option<Vec<(usize, String)>> {
    let tokens = &words.sentence.tokens;
    let last_word = |conjunct: &Span| tokens[conjunct.end() - 1].as_str();
    let is_suspended = |word: &str| word.ends_with('-') && word != "--";
    let (last, earlier) = conjuncts.split_last()?;
    let mut completed = Vec::new();
    for conjunct in earlier.iter().filter(|conjunct| is_suspended(last_word(conjunct))) {
        if !is_suspended(last_word(last)) {
            let (_, ending) = last_word(last).rsplit_once('-')?;
            completed.push((conjunct.end() - 1, format!("{}{ending}", last_word(conjunct))));
        }
    }
    let stem = last_word(&conjuncts[0]).rsplit_once('-').map_or("", |(stem, _)| stem);
    for conjunct in &conjuncts[1..] {
        let word = &tokens[conjunct.start()];
        let is_ending = word.strip_prefix('-').is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
        if is_ending && !word.ends_with('-') && !stem.is_empty() {
            completed.push((conjunct.start(), format!("{stem}{word}")));
        }
    }
    Some(completed)
}
