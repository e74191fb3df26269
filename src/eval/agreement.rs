//! How far two annotations of the same sentences agree.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::{Treebank, is_complete_match, share_a_key};
use crate::corpus::{Coordination, Sentence, Span};
use crate::stats::percent;
use crate::text;

/// Two annotators' answers to a number of questions of one kind.
struct Answers<T> {
    agreeing: usize,
    /// How often each annotator gave each answer.
    given: BTreeMap<T, [usize; 2]>,
}

/// The agreement on questions of one kind.
#[derive(Clone, Copy, PartialEq, Debug, Serialize)]
pub struct AgreementFigures {
    pub total: usize,
    pub agreeing: usize,
    pub percent: f64,
    /// Cohen's kappa. It has no value if both always gave one and the same answer.
    pub kappa: Option<f64>,
}

impl<T: Ord> Answers<T> {
    fn new() -> Self {
        Self { agreeing: 0, given: BTreeMap::new() }
    }

    fn add(&mut self, first: T, second: T) {
        self.agreeing += usize::from(first == second);
        self.given.entry(first).or_default()[0] += 1;
        self.given.entry(second).or_default()[1] += 1;
    }

    fn figures(&self) -> AgreementFigures {
        let total: usize = self.given.values().map(|[first, _]| first).sum();
        // Both shares are multiplied by the square of the total, so that they are whole numbers.
        let by_chance: usize = self.given.values().map(|[first, second]| first * second).sum();
        let observed = self.agreeing * total;
        let possible = total * total - by_chance;
        let kappa = (possible > 0).then(|| (observed as f64 - by_chance as f64) / possible as f64);
        AgreementFigures { total, agreeing: self.agreeing, percent: percent(self.agreeing, total), kappa }
    }
}

/// The positions of one sentence in the two annotations.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct SentencePair {
    pub first: usize,
    pub second: usize,
}

/// Pairs the sentences that have the same words, in the order of the first annotation. Among sentences with equal
/// words, one id pairs first, and the rest pair in their order.
pub fn pair_sentences(first: &[Sentence], second: &[Sentence]) -> Vec<SentencePair> {
    let by_id: FxHashMap<&str, usize> = second.iter().enumerate().map(|(index, one)| (&*one.id, index)).collect();
    let same_id = |one: &Sentence| by_id.get(&*one.id).copied().filter(|&other| second[other].tokens == one.tokens);
    let taken: FxHashSet<usize> = first.iter().filter_map(same_id).collect();
    let mut by_words: FxHashMap<&[String], VecDeque<usize>> = FxHashMap::default();
    for (index, sentence) in second.iter().enumerate().filter(|(index, _)| !taken.contains(index)) {
        by_words.entry(&sentence.tokens).or_default().push_back(index);
    }
    let mut pairs = Vec::new();
    for (index, sentence) in first.iter().enumerate() {
        let partner = same_id(sentence).or_else(|| by_words.get_mut(&*sentence.tokens)?.pop_front());
        pairs.extend(partner.map(|partner| SentencePair { first: index, second: partner }));
    }
    pairs
}

/// Whether two annotations of a sentence differ in a key, a conjunct, or a category that both give.
pub fn differ(first: &[Coordination], second: &[Coordination]) -> bool {
    let has_other_label = |own: &Coordination| {
        let mut labelled = second.iter().filter(|other| share_a_key(own, other) && other.label.is_some());
        own.label.is_some() && labelled.any(|other| other.label != own.label)
    };
    !is_complete_match(first, second) || first.iter().any(has_other_label)
}

/// The token that stands for a list's key. Without a key, it is the one after the last conjunct but one.
fn anchor(list: &Coordination) -> usize {
    list.key.map_or(list.conjuncts_around_key().0.end(), Span::start)
}

/// The edges of a list's conjuncts, counted from a token, so that those of different sentences can be equal.
fn shape(list: &Coordination, origin: usize) -> Vec<isize> {
    let edges = list.conjuncts.iter().flat_map(|conjunct| [conjunct.start(), conjunct.end()]);
    edges.map(|edge| edge as isize - origin as isize).collect()
}

/// How far two annotations agree, on the sentences that both have annotated.
#[derive(Serialize)]
pub struct Agreement {
    pub sentences: usize,
    /// The sentences of each that the other lacks, or that either has not annotated.
    pub left_out: [usize; 2],
    /// The number of coordinations in each.
    pub coordinations: [usize; 2],
    /// Whether a word is a key, for each word that either takes as a key anywhere.
    pub keys: AgreementFigures,
    /// Which the conjuncts are, for each key that both have.
    pub conjuncts: AgreementFigures,
    /// The category, for each key to which both give one.
    pub categories: AgreementFigures,
    #[serde(skip)]
    pub differing: Vec<SentencePair>,
}

/// A sentence with the gold of both annotations.
struct Compared<'a> {
    pair: SentencePair,
    sentence: &'a Sentence,
    first: &'a [Coordination],
    second: &'a [Coordination],
}

impl Agreement {
    pub fn between(first: &Treebank, second: &Treebank) -> Self {
        let compare = |pair: SentencePair| {
            let sentence = first.sentence(pair.first);
            Some(Compared { pair, sentence, first: first.gold(pair.first)?, second: second.gold(pair.second)? })
        };
        let all: Vec<Compared> =
            pair_sentences(first.sentences(), second.sentences()).into_iter().filter_map(compare).collect();
        let mut key_words = FxHashSet::default();
        for Compared { sentence, first, second, .. } in &all {
            key_words.extend(first.iter().chain(*second).map(|list| text::fold(&sentence.tokens[anchor(list)])));
        }
        let mut keys = Answers::new();
        let mut conjuncts = Answers::new();
        let mut categories = Answers::new();
        for &Compared { sentence, first, second, .. } in &all {
            for own in first {
                let other = second.iter().find(|other| share_a_key(own, other));
                keys.add(true, other.is_some());
                let Some(other) = other else { continue };
                conjuncts.add(shape(own, anchor(own)), shape(other, anchor(own)));
                if let Some((own, other)) = own.label.as_ref().zip(other.label.as_ref()) {
                    categories.add(own, other);
                }
            }
            for _ in second.iter().filter(|other| !first.iter().any(|own| share_a_key(own, other))) {
                keys.add(false, true);
            }
            for (token, word) in sentence.tokens.iter().enumerate() {
                let is_taken = |list: &Coordination| {
                    anchor(list) == token || list.key.is_some_and(|key| key.contains_token(token))
                };
                if key_words.contains(&text::fold(word)) && !first.iter().chain(second).any(is_taken) {
                    keys.add(false, false);
                }
            }
        }
        Self {
            sentences: all.len(),
            left_out: [first.len() - all.len(), second.len() - all.len()],
            coordinations: [all.iter().map(|one| one.first.len()).sum(), all.iter().map(|one| one.second.len()).sum()],
            keys: keys.figures(),
            conjuncts: conjuncts.figures(),
            categories: categories.figures(),
            differing: all.iter().filter(|one| differ(one.first, one.second)).map(|one| one.pair).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Keys;
    use crate::corpus::tests::read;

    #[test]
    fn kappa_is_cohen_s() {
        // Of 50 questions both say yes to 20 and no to 15, so 70% agree where chance gives 50%.
        let mut answers = Answers::new();
        for (first, second, times) in [(true, true, 20), (true, false, 5), (false, true, 10), (false, false, 15)] {
            (0..times).for_each(|_| answers.add(first, second));
        }
        assert_eq!(answers.figures(), AgreementFigures { total: 50, agreeing: 35, percent: 70.0, kappa: Some(0.4) });
        assert_eq!(Answers::<bool>::new().figures().kappa, None);
    }

    #[test]
    fn sentences_pair_by_their_words_and_only_what_both_annotated_counts() {
        let first = "s1\tx {[a] and [b]}:NP\ns2\t{[c] or [d]}:NP\ns3\tand so on\ns4\t{[e] or [f]}\ns5\t{[g] and [h]}\n";
        let second = "t1\t{[c] or [d]}:VP\nt2\t{[x a] and [b]}\nt3\tand so on\nt4\te or f\nt5\t{?} g and h\nt6\tnew\n";
        let [first, second] = [first, second].map(|text| Treebank::new(read(text), Keys::Any));
        let agreement = Agreement::between(&first, &second);
        assert_eq!((agreement.sentences, agreement.left_out, agreement.coordinations), (4, [1, 2], [3, 2]));
        let counts = |figures: AgreementFigures| [figures.agreeing, figures.total];
        assert_eq!([agreement.keys, agreement.conjuncts, agreement.categories].map(counts), [[3, 4], [1, 2], [0, 1]]);
        let differing: Vec<_> = agreement.differing.iter().map(|pair| [pair.first, pair.second]).collect();
        assert_eq!(differing, [[0, 1], [1, 0], [3, 3]]);
    }
}
