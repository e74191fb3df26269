//! The simple sentences that a sentence's coordinations stand for.

mod distributive;
mod division;
mod marks;
mod respectively;
mod spelling;
#[cfg(test)]
mod tests;
mod words;

use self::division::Division;
use self::spelling::{Fate, Spelling};
use self::words::Words;
use crate::corpus::{Coordination, Sentence, Span};

/// The most simple sentences that one sentence gives.
pub const MOST_SENTENCES: usize = 100;

/// The simple sentences of one sentence.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct SimpleSentences {
    /// The sentences, in the order of their conjuncts.
    pub texts: Vec<String>,
    /// Whether a coordination was left whole only because there would have been too many.
    pub is_limited: bool,
}

/// Coordinations of which each simple sentence takes the same conjunct. Only `respectively` makes them several.
struct Choice {
    divisions: Vec<Division>,
    /// The word `respectively` with its commas, or else nothing.
    tie: Span,
}

impl Choice {
    /// Whether earlier choices have left any of its words in the sentence.
    fn is_open(&self, fates: &[Fate]) -> bool {
        self.divisions.iter().any(|division| fates[division.extent.range()].iter().any(|fate| fate.is_kept()))
    }

    /// Drops all but the conjuncts at `index`.
    fn take<'a>(&'a self, index: usize, fates: &mut [Fate<'a>]) {
        let mut change = |token: usize, fate: Fate<'a>| {
            if fates[token].is_kept() {
                fates[token] = fate;
            }
        };
        for Division { extent, shares, correlatives, completed } in &self.divisions {
            for token in (extent.start()..shares[index].start()).chain(correlatives.iter().copied()) {
                change(token, if token < extent.end() { Fate::DroppedBefore } else { Fate::DroppedAfter });
            }
            for token in shares[index].end()..extent.end() {
                change(token, Fate::DroppedAfter);
            }
            for (token, word) in completed {
                change(*token, Fate::Completed(word));
            }
        }
    }
}

/// The choices of a sentence from left to right, with an outer one before those inside it.
fn choices(words: &Words, coordinations: &[Coordination]) -> Vec<Choice> {
    let mut lists: Vec<&Coordination> = coordinations.iter().collect();
    lists.sort_by_key(|list| (list.extent().start(), std::cmp::Reverse(list.extent().end())));
    let conjuncts = || coordinations.iter().flat_map(|list| list.conjuncts.iter().copied());
    let mut divisions: Vec<Option<Division>> = Vec::new();
    for list in &lists {
        let holders = conjuncts().filter(|conjunct| conjunct.contains(list.extent()));
        let room = holders.min_by_key(|conjunct| conjunct.len()).unwrap_or(words.sentence.span());
        divisions.push(if distributive::distributes(words, list, room) { Division::of(words, list) } else { None });
    }
    let mut choices = Vec::new();
    for pairing in respectively::pairings(words, &lists) {
        let tied: Vec<Division> = pairing.lists.iter().filter_map(|&list| divisions[list].take()).collect();
        if pairing.is_matched && tied.len() == pairing.lists.len() {
            choices.push(Choice { divisions: tied, tie: pairing.word });
        }
    }
    let alone = |division| Choice { divisions: vec![division], tie: Span::EMPTY };
    choices.extend(divisions.into_iter().flatten().map(alone));
    // A choice's first list is the one nearest to `respectively`. Whatever holds another of its lists holds that too.
    choices.sort_by_key(|choice| {
        (choice.divisions[0].extent.start(), std::cmp::Reverse(choice.divisions[0].extent.end()))
    });
    choices
}

/// Appends the fates of the tokens for each way of making the choices, until there is one too many.
fn expand<'a>(choices: &[&'a Choice], fates: Vec<Fate<'a>>, all: &mut Vec<Vec<Fate<'a>>>) {
    let Some(next) = choices.iter().position(|choice| choice.is_open(&fates)) else {
        return all.push(fates);
    };
    for index in 0..choices[next].divisions[0].shares.len() {
        if all.len() > MOST_SENTENCES {
            return;
        }
        let mut chosen = fates.clone();
        choices[next].take(index, &mut chosen);
        expand(&choices[next + 1..], chosen, all);
    }
}

/// Splits a sentence at these coordinations, which must fit it. Without any, it gives the sentence itself.
pub fn simple_sentences(sentence: &Sentence, coordinations: &[Coordination]) -> SimpleSentences {
    let words = Words::of(sentence);
    let choices = choices(&words, coordinations);
    let mut expanded = vec![vec![Fate::Kept; sentence.len()]];
    let mut admitted = Vec::new();
    for choice in &choices {
        admitted.push(choice);
        let mut with_it = Vec::new();
        let mut untied = vec![Fate::Kept; sentence.len()];
        for choice in &admitted {
            untied[choice.tie.range()].fill(Fate::DroppedAfter);
        }
        expand(&admitted, untied, &mut with_it);
        if with_it.len() <= MOST_SENTENCES {
            expanded = with_it;
        } else {
            admitted.pop();
        }
    }
    let spelling = Spelling::of(sentence);
    let mut texts = Vec::new();
    let pairs = marks::pairs(&words);
    for fates in &mut expanded {
        marks::balance(&pairs, &words, fates);
        let text = spelling.text(fates);
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    SimpleSentences { texts, is_limited: admitted.len() < choices.len() }
}
