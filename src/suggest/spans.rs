//! Where phrases go, judged by the tokens at a span's edges: small log-linear models, each fitted
//! by one pass of AdaGrad.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::labels::{Label, PaddedTokens, Phrase, key};
use crate::chart::{Monitor, SpanSet};
use crate::corpus::Span;

const FEATURES: usize = 1 << 18;
/// Categories are learnt from phrases alone, which are few, and so need less room.
const CATEGORY_FEATURES: usize = 1 << 15;
/// The commonest categories are told apart. The others share the last place.
const CATEGORIES: usize = 16;
/// Longer sentences add many easy spans and little else.
const LONGEST_SENTENCE: usize = 40;
const LEARNING_RATE: f32 = 0.3;

/// The hashes of a span's features, one for each template.
type Features = [usize; 14];

fn features(padded: &PaddedTokens, span: Span) -> Features {
    // The token at position `n` is at `n + 1` among the padded ones.
    let places = [span.start(), span.start() + 1, span.end(), span.end() + 1];
    let [before, first, last, after] = places.map(|at| padded.categories[at]);
    let [word_before, first_word, _, word_after] = places.map(|at| padded.words[at]);
    let second = padded.categories[span.start() + 2];
    let second_last = padded.categories[span.end() - 1];
    let size = u64::from(span.len().ilog2());
    let templates = [
        [before, first, 0],
        [last, after, 0],
        [first, last, size],
        [before, after, size],
        [before, first, after],
        [first, last, after],
        [before, first, last],
        [word_before, first, 0],
        [first_word, before, 0],
        [word_after, last, 0],
        [first_word, after, 0],
        [first, after, size],
        [before, first, second],
        [second_last, last, after],
    ];
    std::array::from_fn(|index| key([index as u64].into_iter().chain(templates[index])) as usize % FEATURES)
}

/// For each feature, a weight for each of `N` outputs. The number of rows is a power of two, so a mask
/// brings a feature into range.
#[derive(Default)]
struct HashedWeights<const N: usize> {
    weights: Vec<[f32; N]>,
    /// AdaGrad's sums of squared errors.
    squares: Vec<[f32; N]>,
}

impl<const N: usize> HashedWeights<N> {
    fn new(size: usize) -> Self {
        Self { weights: vec![[0.0; N]; size], squares: vec![[1.0; N]; size] }
    }

    fn logits(&self, features: &Features) -> [f32; N] {
        let last = self.weights.len() - 1;
        features.iter().fold([0.0; N], |sums, feature| {
            let weights = &self.weights[feature & last];
            std::array::from_fn(|output| sums[output] + weights[output])
        })
    }

    fn update(&mut self, features: &Features, errors: [f32; N]) {
        let last = self.weights.len() - 1;
        for feature in features {
            let weights = &mut self.weights[feature & last];
            let squares = &mut self.squares[feature & last];
            for output in 0..N {
                squares[output] += errors[output] * errors[output];
                weights[output] += LEARNING_RATE * errors[output] / squares[output].sqrt();
            }
        }
    }
}

fn log_sigmoid(logit: f32) -> f32 {
    -(-logit.max(-30.0)).exp().ln_1p()
}

fn log_softmax(logits: [f32; CATEGORIES]) -> [f32; CATEGORIES] {
    let top = logits.into_iter().fold(f32::NEG_INFINITY, f32::max);
    let total = top + logits.iter().map(|logit| (logit - top).exp()).sum::<f32>().ln();
    logits.map(|logit| logit - total)
}

/// What is known of one span, as log-probabilities. All are 0 where nothing was learnt.
#[derive(Clone, Copy, Default)]
pub struct SpanOdds {
    /// The log-probability that the span crosses no bracket.
    pub uncrossed: f32,
    /// The log-probability that the span is a phrase.
    pub phrase: f32,
    /// The log-probability of each category, given that the span is a phrase.
    categories: [f32; CATEGORIES],
}

/// Predicts the [`SpanOdds`] of any span from the tokens at its edges.
#[derive(Default)]
pub struct SpanModel {
    /// Whether a span crosses no bracket, and whether it is a phrase.
    brackets: HashedWeights<2>,
    /// Empty unless the trees were a treebank's own: a derivation's phrases may be any that fit.
    categories: HashedWeights<CATEGORIES>,
    /// Each category's output, and the log of its share in that.
    places: FxHashMap<Label, (usize, f32)>,
}

impl SpanModel {
    pub fn learn(trees: &[(PaddedTokens, Vec<Phrase>)], is_labelled: bool, monitor: &Monitor) -> Result<Self> {
        let mut model = Self::default();
        if trees.is_empty() {
            return Ok(model);
        }
        model.brackets = HashedWeights::new(FEATURES);
        if is_labelled {
            model.categories = HashedWeights::new(CATEGORY_FEATURES);
            model.places = places(trees);
        }
        for (padded, phrases) in trees.iter().filter(|(padded, _)| padded.len() <= LONGEST_SENTENCE) {
            monitor.check()?;
            model.learn_brackets(padded, phrases);
            if is_labelled {
                for phrase in phrases {
                    model.learn_category(padded, phrase);
                }
            }
        }
        Ok(model)
    }

    fn learn_brackets(&mut self, padded: &PaddedTokens, phrases: &[Phrase]) {
        let length = padded.len();
        let spans: Vec<Span> = phrases.iter().map(|phrase| phrase.span).collect();
        let sets = [SpanSet::not_crossing(length, &spans), SpanSet::of(length, spans)];
        for span in (0..length).flat_map(|start| (start + 1..=length).map(move |end| Span::new(start, end))) {
            let features = features(padded, span);
            let logits = self.brackets.logits(&features);
            let error = |output: usize| f32::from(sets[output].contains(span)) - 1.0 / (1.0 + (-logits[output]).exp());
            self.brackets.update(&features, [if span.len() > 1 { error(0) } else { 0.0 }, error(1)]);
        }
    }

    fn learn_category(&mut self, padded: &PaddedTokens, phrase: &Phrase) {
        let features = features(padded, phrase.span);
        let mut errors = log_softmax(self.categories.logits(&features)).map(|log| -log.exp());
        errors[self.places[&phrase.label].0] += 1.0;
        self.categories.update(&features, errors);
    }

    pub fn odds(&self, padded: &PaddedTokens, span: Span) -> SpanOdds {
        let mut odds = SpanOdds::default();
        if self.brackets.weights.is_empty() {
            return odds;
        }
        let features = features(padded, span);
        let [uncrossed, phrase] = self.brackets.logits(&features).map(log_sigmoid);
        if span.len() > 1 && span.len() < padded.len() {
            odds.uncrossed = uncrossed;
        }
        if !self.places.is_empty() {
            odds.phrase = phrase;
            odds.categories = log_softmax(self.categories.logits(&features));
        }
        odds
    }

    /// The log-probability that a phrase with these odds has a category.
    pub fn category(&self, odds: &SpanOdds, category: Label) -> f32 {
        let (place, share) = self.places.get(&category).copied().unwrap_or((CATEGORIES - 1, 0.0));
        odds.categories[place] + share
    }
}

/// Gives the commonest categories an output each, and the rest a share of the last one by their frequency.
fn places(trees: &[(PaddedTokens, Vec<Phrase>)]) -> FxHashMap<Label, (usize, f32)> {
    let mut counts: FxHashMap<Label, usize> = FxHashMap::default();
    for phrase in trees.iter().flat_map(|(_, phrases)| phrases) {
        *counts.entry(phrase.label).or_default() += 1;
    }
    let mut counts: Vec<(Label, usize)> = counts.into_iter().collect();
    counts.sort_by_key(|&(label, count)| (std::cmp::Reverse(count), label));
    let last = CATEGORIES - 1;
    let rare: usize = counts.iter().skip(last).map(|(_, count)| count).sum();
    let place = |(rank, (label, count)): (usize, (Label, usize))| {
        (label, if rank < last { (rank, 0.0) } else { (last, (count as f32 / rare as f32).ln()) })
    };
    counts.into_iter().enumerate().map(place).collect()
}
