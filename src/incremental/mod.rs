//! Word-by-word parsing that outputs a structure once it is certain (Kato et al.).
//!
//! The paper's three operations (look up a word, apply a rule to what starts at it, put the result
//! in a term's leftmost undecided place) build all terms of the start symbol over the words so far.
//! Those can be endless, so they are kept packed, and listed afresh at each word up to a limit.
//! No term is declared certain at a word whose list is not complete. Constituents need no list: those
//! that every live term has finished are found in the packed forest, at every word.

mod bracketing;
mod forest;
mod packed;
mod term;
#[cfg(test)]
mod tests;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use self::bracketing::bracket;
use self::forest::{Constituent, Forest};
use self::packed::{PackedTerms, TermListing};
use self::term::PrefixTerm;
use crate::chart::{Recognition, RecognitionFilter};
use crate::corpus::{MAX_TOKENS, Sentence, Span, Token};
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

/// A constituent that every parse contains, however the sentence goes on.
#[derive(Clone, PartialEq, Eq, Debug, Serialize)]
pub struct CertainConstituent {
    pub category: String,
    pub span: Span,
}

/// What is known after one word.
#[derive(Clone, PartialEq, Debug, Serialize)]
pub struct WordStep {
    pub word: String,
    /// The terms of the start symbol that span the words so far.
    pub terms: Vec<String>,
    /// What became certain at this word: the most specific terms, and then the outermost constituents that those
    /// terms do not cover.
    pub determined: Vec<String>,
    /// How many of `determined` are terms.
    #[serde(skip)]
    determined_term_count: usize,
    /// Every constituent that became certain at this word.
    pub constituents: Vec<CertainConstituent>,
    /// The words so far with the brackets of all certain constituents, if this word has a chart that shows some.
    #[serde(skip)]
    pub bracketed: Option<String>,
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

impl WordStep {
    /// The most specific terms that became certain at this word.
    pub fn determined_terms(&self) -> &[String] {
        &self.determined[..self.determined_term_count]
    }
}

/// Reads one sentence a word at a time.
///
/// A *term* is a tree over the words so far whose right edge is still undecided. It is *certain* if some parse of the
/// sentence will extend it, however that goes on. A constituent is certain if every parse will contain it.
pub struct IncrementalParser<'g> {
    grammar: &'g Grammar,
    theorem: Theorem,
    /// The most terms that are listed at one word.
    limit: usize,
    /// For each production, whether it derives any string.
    useful: Vec<bool>,
    /// For each node of the binarised grammar, whether it derives a string of at least one word.
    has_words: Vec<bool>,
    sentence: Sentence,
    is_alive: bool,
    /// The identities of the terms declared certain, and of all that subsume them.
    certain: FxHashSet<u64>,
    certain_constituents: FxHashSet<Constituent>,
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
            has_words: forest::nodes_with_words(grammar),
            sentence: Sentence::default(),
            is_alive: true,
            certain: FxHashSet::default(),
            certain_constituents: FxHashSet::default(),
            covered: 0,
        }
    }

    /// Starts a new sentence.
    pub fn reset(&mut self) {
        self.sentence = Sentence::default();
        self.is_alive = true;
        self.covered = 0;
        self.certain.clear();
        self.certain_constituents.clear();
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
        let forest =
            packed.as_ref().and_then(|packed| Forest::of_prefix(self.grammar, packed.recognition(), &self.has_words));
        let shared = forest.map(|forest| self.shared_constituents(&forest)).unwrap_or_default();
        let is_alive = packed.is_some();
        drop(packed);
        self.is_alive = is_alive;
        let new_terms = if truncated { Vec::new() } else { self.determine(&terms) };
        let words_in_new_terms = new_terms.iter().map(|&(_, words)| words).max().unwrap_or(0);
        let brackets = self.outermost_new_brackets(&shared, words_in_new_terms);
        let constituents = self.declare(&shared);
        let render = |term: &PrefixTerm, words: usize| term.render(words, self.grammar, &self.sentence);
        let prefix = Span::new(0, self.len());
        WordStep {
            word: word.to_owned(),
            terms: terms.iter().map(|term| render(term, self.len())).collect(),
            determined: new_terms.iter().map(|&(term, words)| render(term, words)).chain(brackets).collect(),
            determined_term_count: new_terms.len(),
            constituents,
            bracketed: (!shared.is_empty()).then(|| bracket(prefix, &shared, self.grammar, &self.sentence)),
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

    /// The finished constituents that all parses in the forest share, each before those inside it and to its right.
    fn shared_constituents(&self, forest: &Forest) -> Vec<Constituent> {
        let mut shared = forest.one_parse();
        // A further word only takes parses away, so what was certain needs no second search.
        shared
            .retain(|&candidate| self.certain_constituents.contains(&candidate) || forest.is_in_every_parse(candidate));
        shared
    }

    /// The outermost of `shared` that are not declared yet and end after the first `shown` words, each with the certain
    /// constituents inside it.
    fn outermost_new_brackets(&self, shared: &[Constituent], mut shown: usize) -> Vec<String> {
        let mut brackets = Vec::new();
        for (index, constituent) in shared.iter().enumerate() {
            if constituent.span.end() > shown && !self.certain_constituents.contains(constituent) {
                brackets.push(bracket(constituent.span, &shared[index..], self.grammar, &self.sentence));
                shown = constituent.span.end();
            }
        }
        brackets
    }

    /// Records `shared` as certain, and returns those that were not before.
    fn declare(&mut self, shared: &[Constituent]) -> Vec<CertainConstituent> {
        let mut declared = Vec::new();
        for &constituent in shared {
            if self.certain_constituents.insert(constituent) {
                declared.push(self.named(constituent));
            }
        }
        declared
    }

    fn named(&self, Constituent { symbol, span }: Constituent) -> CertainConstituent {
        CertainConstituent { category: self.grammar.term(symbol).to_string(), span }
    }

    /// All constituents that are certain if the sentence ends here, which are those that its parses share. Returns
    /// `None` if it has no parse, or if its chart was cut.
    pub fn constituents_at_end(&self) -> Option<Vec<CertainConstituent>> {
        if self.len() > MAX_TOKENS {
            return None;
        }
        let recognition = Recognition::new(self.grammar, &self.sentence, RecognitionFilter::default());
        if !recognition.is_complete() {
            return None;
        }
        let forest = Forest::of_sentence(self.grammar, &recognition)?;
        Some(self.shared_constituents(&forest).into_iter().map(|constituent| self.named(constituent)).collect())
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
