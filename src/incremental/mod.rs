//! Word-by-word parsing that outputs a structure once it is certain (Kato et al.).
//!
//! The paper's three operations (look up a word, apply a rule to what starts at it, put the result
//! in a term's leftmost undecided place) build all terms of the start symbol over the words so far.
//! Those can be endless, so they are kept packed, and listed afresh at each word up to a limit.
//! Nothing is declared certain at a word whose list is not complete.

mod packed;
mod term;
#[cfg(test)]
mod tests;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use self::packed::{PackedTerms, TermListing};
use self::term::PrefixTerm;
use crate::corpus::{MAX_TOKENS, Sentence, Token};
use crate::grammar::{Grammar, SymbolId};

/// The most terms that are listed at one word, unless the user says otherwise.
pub const DEFAULT_LIMIT: usize = 500;
/// The terms shown of a list that is not complete.
const SAMPLE: usize = 20;

/// The test for a certain term.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Theorem {
    /// The term subsumes every live term
    #[strum(to_string = "2.3")]
    Subsumption,
    /// For every live term, it subsumes one with the same undecided categories
    #[default]
    #[strum(to_string = "3.2")]
    UndecidedCategories,
}

impl Theorem {
    pub const ALL: [Self; 2] = [Self::Subsumption, Self::UndecidedCategories];

    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// What is known after one word.
#[derive(Clone, PartialEq, Debug, Serialize)]
pub struct WordStep {
    pub word: String,
    /// The terms of the start symbol that span the words so far.
    pub terms: Vec<String>,
    /// The most specific terms that became certain at this word.
    pub determined: Vec<String>,
    /// Each term's undecided categories.
    pub undecided: Vec<Vec<String>>,
    /// Whether `terms` is only a sample, because there are endlessly many or over the limit.
    pub truncated: bool,
    /// The words since the last one that a certain term covers.
    pub delay: usize,
    /// The categories that may come next.
    pub next: Vec<String>,
    /// Whether some sentence starts with the words so far.
    pub alive: bool,
    /// Whether the words so far are a whole sentence.
    pub complete: bool,
}

/// Reads one sentence a word at a time.
///
/// A *term* is a tree over the words so far whose right edge is still undecided. It is *certain* if some parse of the
/// sentence will extend it, however that goes on.
pub struct IncrementalParser<'g> {
    grammar: &'g Grammar,
    theorem: Theorem,
    /// The most terms that are listed at one word.
    limit: usize,
    /// For each production, whether it derives any string.
    useful: Vec<bool>,
    sentence: Sentence,
    is_alive: bool,
    /// The identities of the terms declared certain, and of all that subsume them.
    certain: FxHashSet<u64>,
    /// The most words that a certain term covers.
    covered: usize,
}

impl<'g> IncrementalParser<'g> {
    pub fn new(grammar: &'g Grammar, theorem: Theorem, limit: usize) -> Self {
        let productive = grammar.productive();
        let useful = grammar
            .productions()
            .iter()
            .map(|production| production.rhs.iter().all(|symbol| productive[symbol.index()]))
            .collect();
        Self {
            grammar,
            theorem,
            limit,
            useful,
            sentence: Sentence::default(),
            is_alive: true,
            certain: FxHashSet::default(),
            covered: 0,
        }
    }

    /// Starts a new sentence.
    pub fn reset(&mut self) {
        self.sentence = Sentence::default();
        self.is_alive = true;
        self.covered = 0;
        self.certain.clear();
    }

    pub fn len(&self) -> usize {
        self.sentence.len()
    }

    /// The categories that a sentence may start with.
    pub fn first(&self) -> Vec<String> {
        self.names(PackedTerms::new(self.grammar, &self.useful, &Sentence::default()).next_symbols())
    }

    fn names(&self, symbols: impl IntoIterator<Item = SymbolId>) -> Vec<String> {
        symbols.into_iter().map(|symbol| self.grammar.term(symbol).to_string()).collect()
    }

    pub fn push(&mut self, word: &str, tag: Option<&str>) -> WordStep {
        let alone = Sentence { tags: tag.map(|tag| vec![tag.to_owned()]), ..Sentence::from_tokens("", [word]) };
        self.push_token(alone.token(0))
    }

    /// Takes the next word. A sentence past the length limit counts as impossible.
    pub fn push_token(&mut self, token: Token) -> WordStep {
        let word = token.word();
        self.sentence.push(token);
        let packed = self.live_terms();
        let listing = packed.as_ref().map(|packed| packed.list_terms(self.limit, SAMPLE));
        let TermListing { terms, truncated } = listing.unwrap_or_default();
        let next = packed.as_ref().map(PackedTerms::next_symbols).unwrap_or_default();
        let complete = packed.as_ref().is_some_and(PackedTerms::is_complete);
        let is_alive = packed.is_some();
        drop(packed);
        self.is_alive = is_alive;
        let determined = if truncated { Vec::new() } else { self.determine(&terms) };
        let render = |term: &PrefixTerm, words: usize| term.render(words, self.grammar, &self.sentence);
        WordStep {
            word: word.to_owned(),
            terms: terms.iter().map(|term| render(term, self.len())).collect(),
            determined: determined.into_iter().map(|(term, words)| render(term, words)).collect(),
            undecided: terms.iter().map(|term| self.names(term.undecided.iter().copied())).collect(),
            truncated,
            delay: self.len() - self.covered,
            next: self.names(next),
            alive: self.is_alive,
            complete,
        }
    }

    /// The terms over the words so far, unless no sentence starts with those words.
    fn live_terms(&self) -> Option<PackedTerms<'_>> {
        if !self.is_alive || self.len() > MAX_TOKENS {
            return None;
        }
        let packed = PackedTerms::new(self.grammar, &self.useful, &self.sentence);
        packed.is_alive().then_some(packed)
    }

    /// The most specific new certain terms, each as a live term and the words that it is cut back to.
    fn determine<'t>(&mut self, terms: &'t [PrefixTerm]) -> Vec<(&'t PrefixTerm, usize)> {
        // A term is certain if what it subsumes meets every class of live terms.
        let mut classes: FxHashMap<&[SymbolId], usize> = FxHashMap::default();
        let class_of = |(index, term): (usize, &'t PrefixTerm)| match self.theorem {
            Theorem::Subsumption => index,
            Theorem::UndecidedCategories => *classes.entry(&term.undecided).or_insert(index),
        };
        let class_of: Vec<usize> = terms.iter().enumerate().map(class_of).collect();
        let class_count = class_of.iter().collect::<FxHashSet<_>>().len();
        let mut determined = Vec::new();
        for words in (1..=self.len()).rev() {
            let mut classes_met: FxHashMap<u64, FxHashSet<usize>> = FxHashMap::default();
            for (term, &class) in terms.iter().zip(&class_of) {
                classes_met.entry(term.identity(words)).or_default().insert(class);
            }
            for term in terms.iter().filter(|term| classes_met[&term.identity(words)].len() == class_count) {
                if self.certain.insert(term.identity(words)) {
                    self.certain.extend((1..words).map(|fewer| term.identity(fewer)));
                    self.covered = self.covered.max(words);
                    determined.push((term, words));
                }
            }
        }
        determined
    }

    /// A step for each word of a whole sentence.
    pub fn parse(&mut self, sentence: &Sentence) -> Vec<WordStep> {
        self.reset();
        sentence.each_token().map(|token| self.push_token(token)).collect()
    }
}

/// For each word of a grammatical sentence, how many more were read before a certain term covered
/// it. The end of the sentence, which settles all, counts as one more word.
pub fn delays(steps: &[WordStep]) -> Option<Vec<usize>> {
    let settled =
        |word: usize| (word..steps.len()).find(|&later| later + 1 - steps[later].delay > word).unwrap_or(steps.len());
    if !steps.last()?.complete {
        return None;
    }
    Some((0..steps.len()).map(|word| settled(word) - word).collect())
}

/// Splits typed text at spaces, and further only where the grammar does not know the result.
/// `word_TAG` gives a tag to a grammar that uses tags.
pub fn tokenize_for_grammar(text: &str, grammar: &Grammar) -> Sentence {
    let split = |chunk: &str| {
        if grammar.find(&grammar.word_term(chunk)).is_some() {
            return vec![(chunk.to_owned(), None)];
        }
        if grammar.uses_tags()
            && let Some((word, tag)) = chunk.rsplit_once('_')
            && !word.is_empty()
            && !tag.is_empty()
        {
            return vec![(word.to_owned(), Some(tag.to_owned()))];
        }
        crate::corpus::tokenize(chunk).into_iter().map(|word| (word, None)).collect()
    };
    let (words, tags): (Vec<String>, Vec<Option<String>>) = text.split_whitespace().flat_map(split).unzip();
    let tags = tags.iter().any(Option::is_some).then(|| tags.into_iter().map(Option::unwrap_or_default).collect());
    Sentence { tags, ..Sentence::from_tokens("", words) }
}
