//! A tree whose right edge is still undecided.

use crate::corpus::Sentence;
use crate::grammar::{Grammar, ProductionId, SymbolId};
use crate::text::StableHash;

/// A leftmost derivation that has just reached a word.
///
/// One term subsumes another exactly if its derivation starts the other's. So cutting a term back
/// to fewer words gives all the terms that subsume it.
#[derive(Clone, Debug)]
pub struct Term {
    productions: Vec<ProductionId>,
    /// For each word, identifies the derivation up to it.
    identities: Vec<u64>,
    /// From left to right.
    pub undecided: Vec<SymbolId>,
}

impl Term {
    /// `productions` must lead to the last of `words`, and no further.
    pub fn new(productions: Vec<ProductionId>, words: usize, grammar: &Grammar) -> Self {
        let (mut stack, mut rest) = (vec![grammar.start()], productions.iter());
        let (mut hash, mut identities) = (StableHash::new(), Vec::with_capacity(words));
        while let Some(symbol) = stack.pop_if(|_| identities.len() < words) {
            if grammar.is_terminal(symbol) {
                hash = hash.number(u64::MAX);
                identities.push(hash.finish());
            } else if let Some(&production) = rest.next() {
                hash = hash.number(production.index() as u64);
                stack.extend(grammar.production(production).rhs.iter().rev());
            }
        }
        stack.reverse();
        Self { productions, identities, undecided: stack }
    }

    /// Equal for two terms exactly if they are equal when cut back to `words`, which is at least 1.
    pub fn identity(&self, words: usize) -> u64 {
        self.identities[words - 1]
    }

    /// In the paper's notation, cut back to `words`: `[[[we]pron]np [?]vp]s`.
    pub fn render(&self, words: usize, grammar: &Grammar, sentence: &Sentence) -> String {
        let (mut out, mut read, mut productions) = (String::new(), 0, self.productions.iter());
        // Each symbol is on the stack twice: to be opened, and then to be closed.
        let mut stack = vec![(grammar.start(), false)];
        while let Some((symbol, closes)) = stack.pop() {
            if !closes && !out.is_empty() && !out.ends_with('[') {
                out.push(' ');
            }
            if closes || read == words {
                out += &format!("{}]{}", if closes { "" } else { "[?" }, grammar.term(symbol));
            } else if grammar.is_terminal(symbol) {
                out += &sentence.tokens[read];
                read += 1;
            } else if let Some(&production) = productions.next() {
                out.push('[');
                stack.push((symbol, true));
                stack.extend(grammar.production(production).rhs.iter().rev().map(|&child| (child, false)));
            }
        }
        out
    }
}
