use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;

use crate::chart::{self, Derivation, Monitor, SpanSet, TooCostly};
use crate::corpus::{Coordination, Corpus, GuessedEdge, Keys, Sentence};
use crate::grammar::Grammar;
use crate::score::{Language, Tagger};

/// The sentences that are tagged between two looks at whether the work is still wanted.
const TAGGED_AT_A_TIME: usize = 512;

/// What a user has said of a sentence, in place of what its file says.
#[derive(Clone, PartialEq, Debug)]
pub enum Correction {
    Gold(Vec<Coordination>),
    /// The sentence counts in no figure, and is not asked about again.
    SetAside,
}

/// A corpus with the user's corrections, and the gold coordinations that count.
///
/// A sentence's *annotation* is what its file says, or its correction if it has one. Its *gold* is the part of
/// the annotation whose keys are among `keys`. Sentences are named by their index in the corpus.
#[derive(Clone, Debug, Default)]
pub struct Treebank {
    pub corpus: Arc<Corpus>,
    corrections: BTreeMap<usize, Correction>,
    pub keys: Keys,
    pub tagger: Arc<Tagger>,
    gold: Vec<Option<Vec<Coordination>>>,
}

impl Treebank {
    pub fn new(corpus: impl Into<Arc<Corpus>>, keys: Keys) -> Self {
        let corpus = corpus.into();
        Self {
            gold: corpus.sentences.iter().map(|sentence| keys.gold(sentence)).collect(),
            corpus,
            corrections: BTreeMap::new(),
            keys,
            tagger: Arc::default(),
        }
    }

    pub fn with_tagger(self, tagger: Arc<Tagger>) -> Self {
        Self { tagger, ..self }
    }

    /// Whether the two are of one reading of a corpus, so that a position means the same sentence in both.
    pub fn has_sentences_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.corpus, &other.corpus)
    }

    /// A treebank of these sentences and corrections, in which other keys count.
    pub fn with_keys(&self, keys: Keys) -> Self {
        let gold = |index| self.annotation(index).map(|lists| keys.filter(self.sentence(index), lists));
        Self { keys, gold: (0..self.len()).map(gold).collect(), ..self.clone() }
    }

    /// Corrects a sentence or, with `None`, gives it back what its file says.
    pub fn correct(&mut self, index: usize, correction: Option<Correction>) {
        match correction {
            Some(correction) => self.corrections.insert(index, correction),
            None => self.corrections.remove(&index),
        };
        self.gold[index] = self.annotation(index).map(|lists| self.keys.filter(self.sentence(index), lists));
    }

    pub fn corrections(&self) -> &BTreeMap<usize, Correction> {
        &self.corrections
    }

    /// All of a sentence's coordinations, whether or not they count.
    pub fn annotation(&self, index: usize) -> Option<&[Coordination]> {
        match self.corrections.get(&index) {
            Some(Correction::Gold(lists)) => Some(lists),
            Some(Correction::SetAside) => None,
            None => self.sentence(index).coordinations.as_deref(),
        }
    }

    /// Whether nobody has reviewed the sentence yet.
    pub fn is_open(&self, index: usize) -> bool {
        self.gold[index].is_none() && !self.corrections.contains_key(&index)
    }

    /// The sentence with its correction in it.
    pub fn corrected(&self, index: usize) -> Cow<'_, Sentence> {
        let sentence = self.sentence(index);
        if !self.corrections.contains_key(&index) {
            return Cow::Borrowed(sentence);
        }
        let coordinations = self.annotation(index).map(<[_]>::to_vec);
        Cow::Owned(Sentence { coordinations, guesses: Vec::new(), ..sentence.clone() })
    }

    /// The edges of a sentence's annotation that its reader guessed. The user's correction states all of its own.
    pub fn guesses(&self, index: usize) -> &[GuessedEdge] {
        if self.corrections.contains_key(&index) { &[] } else { &self.sentence(index).guesses }
    }

    /// Predicts tags for those of these sentences that have none.
    pub fn provide_tags(&self, indices: impl IntoIterator<Item = usize>, monitor: &Monitor) -> Result<()> {
        let sentences = indices.into_iter().map(|index| self.sentence(index));
        let untagged: Vec<&Sentence> = sentences.filter(|sentence| self.tagger.wants(sentence)).collect();
        if untagged.is_empty() {
            return Ok(());
        }
        let language = Language::of(self.sentences());
        monitor.start(untagged.len());
        for chunk in untagged.chunks(TAGGED_AT_A_TIME) {
            monitor.check()?;
            monitor.advance(chunk.len());
            self.tagger.provide(chunk.iter().copied(), language)?;
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.gold.len()
    }

    pub fn sentences(&self) -> &[Sentence] {
        &self.corpus.sentences
    }

    pub fn sentence(&self, index: usize) -> &Sentence {
        &self.corpus.sentences[index]
    }

    pub fn find(&self, id: &str) -> Option<usize> {
        self.sentences().iter().position(|sentence| sentence.id == id)
    }

    /// The coordinations that count, or `None` for an unannotated sentence.
    pub fn gold(&self, index: usize) -> Option<&[Coordination]> {
        self.gold[index].as_deref()
    }

    /// What a user should know about the gold that does not count under these keys, if anything.
    pub fn uncounted_note(&self) -> Option<String> {
        let all = || (0..self.len()).flat_map(|index| self.annotation(index).unwrap_or_default());
        let keyless = all().filter(|list| list.key.is_none()).count();
        if self.keys == Keys::Standard && Language::of(self.sentences()) != Language::English {
            Some("--keys standard counts only the English keys and, or, but, nor and and/or".into())
        } else if self.keys == Keys::All && keyless > 0 {
            let lists = crate::text::plural(keyless, "list");
            let total = all().count();
            Some(format!("left out: {lists} without a key, of {total} coordinations; --keys any counts them too"))
        } else {
            None
        }
    }

    /// The gold coordinations that a derivation must have. A plain grammar builds none, so it gets `None`.
    pub fn gold_under(&self, index: usize, grammar: &Grammar) -> Option<&[Coordination]> {
        if grammar.has_roles() { self.gold(index) } else { None }
    }

    pub fn has_gold(&self, index: usize) -> bool {
        self.gold(index).is_some_and(|gold| !gold.is_empty())
    }

    /// The spans that a plain grammar's phrases may have: those that cross no phrase of the
    /// treebank or, without a tree, no gold conjunct. `None` where nothing is marked.
    pub fn brackets(&self, index: usize) -> Option<SpanSet> {
        let sentence = self.sentence(index);
        let mut spans: Vec<_> = sentence.constituents.iter().map(|phrase| phrase.span).collect();
        if spans.is_empty() {
            for list in self.gold(index).unwrap_or_default() {
                spans.extend(&list.conjuncts);
                spans.push(list.extent());
            }
        }
        (!spans.is_empty()).then(|| SpanSet::not_crossing(sentence.len(), &spans))
    }

    pub fn has_brackets(&self, index: usize) -> bool {
        !self.sentence(index).constituents.is_empty() || self.has_gold(index)
    }

    /// Whether a plain grammar's tree has a phrase that crosses one of the sentence's brackets.
    pub fn is_crossed_by(&self, index: usize, tree: &Derivation) -> bool {
        let Some(allowed) = self.brackets(index) else { return false };
        tree.nodes.iter().any(|node| !node.span.is_empty() && !allowed.contains(node.span))
    }

    /// A derivation that agrees with whatever annotation the sentence has.
    pub fn try_derive(&self, index: usize, grammar: &Grammar) -> Result<Option<Derivation>, TooCostly> {
        let sentence = self.sentence(index);
        match self.gold_under(index, grammar) {
            Some(gold) => chart::try_derive_gold(grammar, sentence, gold),
            None => chart::derive_within(grammar, sentence, self.brackets(index).as_ref()),
        }
    }

    /// Like [`Self::try_derive`], but a derivation that is too costly to find counts as none.
    pub fn derive(&self, index: usize, grammar: &Grammar) -> Option<Derivation> {
        self.try_derive(index, grammar).ok().flatten()
    }
}
