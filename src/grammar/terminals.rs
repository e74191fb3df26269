//! Finding the terminals of a grammar that match a token.

use rustc_hash::FxHashMap;

use super::production::SymbolId;
use super::sieve::WordSieve;
use super::spec::Term;
use crate::corpus::Token;
use crate::pattern::TokenTest;
use crate::text;

/// A grammar's terminals, by their kind. Words and tags are looked up, which gives what their tests would.
#[derive(Debug)]
pub struct TerminalIndex {
    words: FxHashMap<String, SymbolId>,
    sieve: WordSieve,
    tags: FxHashMap<String, SymbolId>,
    /// The terminal `*`, if the grammar uses it.
    any: Option<SymbolId>,
    /// The terminals that no table finds, and that are tried on each token.
    other_tests: Vec<(SymbolId, TokenTest)>,
}

impl TerminalIndex {
    /// `canonical_terms` holds every symbol under its number, in the form in which it is compared.
    pub fn new(canonical_terms: &[Term]) -> Self {
        let mut words = FxHashMap::default();
        let mut tags = FxHashMap::default();
        let mut any = None;
        let mut other_tests = Vec::new();
        for (term, id) in canonical_terms.iter().zip((0..).map(SymbolId)) {
            let Term::Token(test) = term else { continue };
            match test {
                TokenTest::Word(word) => {
                    words.insert(word.clone(), id);
                }
                TokenTest::Tag(tag) => {
                    tags.insert(tag.clone(), id);
                }
                TokenTest::Any => any = Some(id),
                _ => other_tests.push((id, test.clone())),
            }
        }
        let sieve = WordSieve::of(words.keys());
        Self { words, sieve, tags, any, other_tests }
    }

    pub fn matching<'a>(&'a self, token: Token<'a>, case_sensitive: bool) -> impl Iterator<Item = SymbolId> + 'a {
        let word = self.word(token.word(), case_sensitive);
        // A word that the treebank split off a written token also matches the name of that token.
        let written = token.multiword().and_then(|whole| self.word(&whole.form, case_sensitive));
        let written = if written == word { None } else { written };
        let token_tags = if self.tags.is_empty() { None } else { Some(token.tags()) };
        let tags = token_tags.into_iter().flatten().filter_map(|tag| self.tags.get(tag).copied());
        let passed = self.other_tests.iter().filter(move |(_, test)| test.passes(token, case_sensitive));
        word.into_iter().chain(written).chain(tags).chain(self.any).chain(passed.map(|(id, _)| *id))
    }

    /// Every terminal but the plain words and `*`.
    pub fn tags_and_other_tests(&self) -> impl Iterator<Item = SymbolId> {
        self.tags.values().copied().chain(self.other_tests.iter().map(|(id, _)| *id))
    }

    #[inline]
    fn word(&self, word: &str, case_sensitive: bool) -> Option<SymbolId> {
        if !self.sieve.may_hold(word) {
            return None;
        }
        self.words.get(&*text::comparable(word, case_sensitive)).copied()
    }
}
