//! A tree whose right edge is still undecided.

use crate::corpus::Sentence;
use crate::grammar::{Grammar, ProductionId, SymbolId};
use crate::text::StableHash;

/// What stands for a word in the hash of a derivation, where the other numbers are those of productions.
const WORD_MARK: u64 = u64::MAX;

/// A leftmost derivation that stops right after a word. After "the", it may be `S -> NP VP`, `NP -> DET N` and
/// `DET -> 'the'`, which leaves `N` and `VP` undecided.
///
/// One term *subsumes* another if the other only decides more, which is exactly when its derivation starts the
/// other's. So cutting a term back to fewer words gives all the terms that subsume it.
#[derive(Clone, Debug)]
pub struct PrefixTerm {
    productions: Vec<ProductionId>,
    /// For each word, a hash of the derivation up to that word.
    identities: Vec<u64>,
    /// The symbols that are still to be derived, from left to right.
    pub undecided: Vec<SymbolId>,
}

impl PrefixTerm {
    /// `productions` must lead to the last of `words`, and no further.
    pub fn new(productions: Vec<ProductionId>, words: usize, grammar: &Grammar) -> Self {
        let mut stack = vec![grammar.start()];
        let mut rest = productions.iter();
        let mut hash = StableHash::new();
        let mut identities = Vec::with_capacity(words);
        while identities.len() < words
            && let Some(symbol) = stack.pop()
        {
            if grammar.is_terminal(symbol) {
                hash = hash.number(WORD_MARK);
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
        let mut out = String::new();
        let mut read = 0;
        let mut productions = self.productions.iter();
        // Each symbol is on the stack twice: to be opened, and then to be closed.
        let mut stack = vec![(grammar.start(), false)];
        while let Some((symbol, closes)) = stack.pop() {
            if !closes && !out.is_empty() && !out.ends_with('[') {
                out.push(' ');
            }
            if closes {
                out += &format!("]{}", grammar.term(symbol));
            } else if read == words {
                out += &format!("[?]{}", grammar.term(symbol));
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
