//! The coordinations that `respectively` ties together.

use super::words::{Words, is_listed};
use crate::corpus::{Coordination, Span};
use crate::text;

const RESPECTIVELY: &str = "respectively respectivement respectivamente rispettivamente соответственно";

/// One use of `respectively`.
pub struct Pairing {
    /// The word with the commas or brackets around it.
    pub word: Span,
    /// The positions of the coordinations that it is about.
    pub lists: Vec<usize>,
    /// Whether there are several, with as many conjuncts each. Otherwise they cannot be split.
    pub is_matched: bool,
}

/// The pairings of a sentence. Among its `lists`, an outer one comes before those inside it.
pub fn pairings(words: &Words, lists: &[&Coordination]) -> Vec<Pairing> {
    let mut pairings = Vec::new();
    let mut clause_start = 0;
    for token in 0..words.len() {
        if is_listed(RESPECTIVELY, words.at(token)) {
            let pairing = pairing_at(words, lists, Span::new(clause_start, token));
            let ends = pairing.lists.iter().map(|&list| lists[list].extent().end());
            clause_start = ends.fold(token, usize::max);
            pairings.push(pairing);
        } else if words.at(token) == ";" && !lists.iter().any(|list| is_in_gap(list, token)) {
            clause_start = token.max(clause_start);
        }
    }
    pairings
}

fn is_in_gap(list: &Coordination, token: usize) -> bool {
    list.extent().contains_token(token) && !list.conjuncts.iter().any(|conjunct| conjunct.contains_token(token))
}

/// The pairing of the word that stands just after `clause`.
fn pairing_at(words: &Words, lists: &[&Coordination], clause: Span) -> Pairing {
    let token = clause.end();
    let word = with_its_marks(words, token);
    let earlier: Vec<usize> = (0..lists.len())
        .filter(|&list| lists[list].extent().start() >= clause.start() && lists[list].extent().end() <= word.end())
        .collect();
    // The nearest list may follow the word, as in `are respectively red and blue`.
    let is_final = word.len() > 1 || text::is_punctuation(words.at(token + 1));
    let follows = |list: &usize| !is_final && (token + 1..=token + 2).contains(&lists[*list].extent().start());
    let mut nearest_first = earlier.clone();
    nearest_first.sort_by_key(|&list| std::cmp::Reverse(lists[list].extent().end()));
    for nearest in (0..lists.len()).filter(follows).chain(nearest_first) {
        let mut tied = vec![nearest];
        for &other in &earlier {
            let is_apart = tied.iter().all(|&list| !lists[list].extent().overlaps(lists[other].extent()));
            let is_alike = lists[other].conjuncts.len() == lists[nearest].conjuncts.len();
            if is_apart && is_alike && is_seen_with(lists, other, nearest) {
                tied.push(other);
            }
        }
        if tied.len() > 1 {
            return Pairing { word, lists: tied, is_matched: true };
        }
    }
    let unmatched = earlier.into_iter().chain((0..lists.len()).filter(follows)).collect();
    Pairing { word, lists: unmatched, is_matched: false }
}

/// Whether every conjunct that holds the one list holds the `nearest` too, so that it is in all its sentences.
fn is_seen_with(lists: &[&Coordination], list: usize, nearest: usize) -> bool {
    let mut conjuncts = lists.iter().flat_map(|outer| &outer.conjuncts);
    conjuncts.all(|conjunct| !conjunct.contains(lists[list].extent()) || conjunct.contains(lists[nearest].extent()))
}

fn with_its_marks(words: &Words, token: usize) -> Span {
    let has_comma = text::is_comma(words.before(token));
    let is_in_brackets = token > 0 && words.bracket_step(token - 1) > 0 && words.bracket_step(token + 1) < 0;
    if is_in_brackets || has_comma && text::is_comma(words.at(token + 1)) {
        Span::new(token - 1, token + 2)
    } else {
        Span::new(token - usize::from(has_comma), token + 1)
    }
}
