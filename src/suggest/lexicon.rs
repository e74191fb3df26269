//! What a grammar's own shape says about a rule that it lacks: which categories take new words,
//! and which symbols hang loose.

use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, SymbolId, Term};

/// The most words in a new entry, as in `CITY -> 'salt' 'lake' 'city'`.
pub const LONGEST_ENTRY: usize = 3;
/// A grammar names its words only if more than this many symbols have one word each. Fewer are just small classes.
const NAMES: usize = 20;
/// A class of this many words is half as ready to take another as the largest are.
const OPEN_CLASS: f32 = 10.0;

// Log-weights, chosen on rules deleted from the ATIS grammar.
/// Gained for defining a symbol that has no rule, or for using one that no rule uses.
const LOOSE_END: f32 = 9.0;
/// Lost for each word of an entry that the grammar has elsewhere, and for each after the first.
const KNOWN_WORD: f32 = 4.0;
const FURTHER_WORD: f32 = 4.0;
/// Lost for giving the name of one word another rule.
const SECOND_MEANING: f32 = 6.0;

/// How the grammar defines and uses one symbol.
#[derive(Clone, Copy, Default)]
struct SymbolProfile {
    /// Whether it is a word, or a name for just one, as `tea` is by `tea -> 'tea'`.
    is_word: bool,
    /// Whether it starts the grammar, or some rule has it on the right.
    is_used: bool,
    /// The number of its rules that have words alone, and of its other rules.
    entries: u32,
    phrases: u32,
}

/// A grammar seen as words and phrases. An *entry* is a rule whose right side has words alone.
pub struct Lexicon {
    symbols: Vec<SymbolProfile>,
    has_entries: bool,
}

impl Lexicon {
    pub fn of(grammar: &Grammar) -> Self {
        let is_word = |symbol: SymbolId| grammar.term(symbol).is_word();
        let names_word = |symbol| {
            let mut right_sides = grammar.productions_of(symbol).map(|(_, rhs)| rhs);
            matches!((right_sides.next(), right_sides.next()), (Some(&[only]), None) if is_word(only))
        };
        // Some grammars give most words a name, through which they reach their categories.
        let is_class = |symbol| {
            grammar.productions_of(symbol).filter(|(_, rhs)| matches!(rhs, [only] if is_word(*only))).count() > 1
        };
        let count = |test: &dyn Fn(SymbolId) -> bool| grammar.symbols().filter(|&symbol| test(symbol)).count();
        let names_words = count(&names_word) > NAMES.max(count(&is_class));
        let symbol = |symbol| SymbolProfile {
            is_word: is_word(symbol) || names_words && names_word(symbol),
            is_used: symbol == grammar.start(),
            ..SymbolProfile::default()
        };
        let mut lexicon = Self { symbols: grammar.symbols().map(symbol).collect(), has_entries: false };
        for production in grammar.productions() {
            for child in production.rhs.iter() {
                lexicon.symbols[child.index()].is_used = true;
            }
            let is_entry = lexicon.is_entry(&production.rhs);
            let lhs = &mut lexicon.symbols[production.lhs.index()];
            if is_entry {
                lhs.entries += 1;
                lexicon.has_entries = true;
            } else {
                lhs.phrases += 1;
            }
        }
        lexicon
    }

    fn symbol(&self, symbol: SymbolId) -> SymbolProfile {
        self.symbols.get(symbol.index()).copied().unwrap_or_default()
    }

    /// What a rule loses for giving the name of one word another meaning.
    fn second_meaning_cost(&self, lhs: SymbolId) -> f32 {
        if self.symbol(lhs).is_word { SECOND_MEANING } else { 0.0 }
    }

    /// Whether a right side has words alone.
    pub fn is_entry(&self, rhs: &[SymbolId]) -> bool {
        !rhs.is_empty() && rhs.iter().all(|&child| self.symbol(child).is_word)
    }

    /// The categories of words, from the one with the most.
    pub fn word_classes(&self, grammar: &Grammar) -> Vec<SymbolId> {
        let mut classes: Vec<SymbolId> = grammar.symbols().filter(|&symbol| self.symbol(symbol).entries > 0).collect();
        classes.sort_by_key(|&symbol| std::cmp::Reverse(self.symbol(symbol).entries));
        classes
    }

    /// A word as this grammar's entries write it: by its name, or else as itself.
    fn spelling(&self, grammar: &Grammar, word: &str) -> Term {
        let term = grammar.word_term(word);
        let name = || match grammar.binarised().unary_from(grammar.find(&term)?.into()) {
            [only] => Some(grammar.production(only.production?).lhs),
            _ => None,
        };
        match name() {
            Some(name) if self.symbol(name).is_word => grammar.term(name).clone(),
            _ => term,
        }
    }

    /// The right side of a new entry for a span, and its weight.
    pub fn entry(&self, grammar: &Grammar, sentence: &Sentence, lhs: SymbolId, span: Span) -> Option<(f32, Vec<Term>)> {
        if !self.has_entries || span.len() > LONGEST_ENTRY {
            return None;
        }
        let terms: Vec<Term> = sentence.tokens[span.range()].iter().map(|word| self.spelling(grammar, word)).collect();
        let SymbolProfile { entries, phrases, .. } = self.symbol(lhs);
        let open = ((entries as f32 + 0.01) / ((entries + phrases) as f32 + OPEN_CLASS)).ln();
        let weight = match entries + phrases {
            0 => LOOSE_END,
            _ => open - self.second_meaning_cost(lhs),
        };
        let word = |term: &Term| match grammar.find(term) {
            None => 0.0,
            Some(symbol) if !self.symbol(symbol).is_used => LOOSE_END,
            Some(_) => -KNOWN_WORD,
        };
        let words: f32 = terms.iter().map(word).sum();
        Some((weight + words - FURTHER_WORD * (terms.len() - 1) as f32, terms))
    }

    /// What is added to the weight of a new rule over phrases. `None` if its right side is an entry.
    pub fn phrase(&self, lhs: SymbolId, children: impl Iterator<Item = Option<SymbolId>> + Clone) -> Option<f32> {
        let mut children = children.map(|child| child.map(|child| self.symbol(child)));
        if self.has_entries && children.clone().all(|child| child.is_none_or(|child| child.is_word)) {
            return None;
        }
        let SymbolProfile { entries, phrases, .. } = self.symbol(lhs);
        let weight = match entries + phrases {
            0 => LOOSE_END,
            all => ((phrases as f32 + 0.1) / (all as f32 + 0.1)).ln() - self.second_meaning_cost(lhs),
        };
        let adopts = children.any(|child| child.is_some_and(|child| !child.is_used));
        Some(weight + if adopts { LOOSE_END } else { 0.0 })
    }
}
