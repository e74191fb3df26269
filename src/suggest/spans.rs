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

type Features = [usize; 14];

fn features(edges: &PaddedTokens, span: Span) -> Features {
    let places = [span.start(), span.start() + 1, span.end(), span.end() + 1];
    let ([before, first, last, after], words) =
        (places.map(|at| edges.categories[at]), places.map(|at| edges.words[at]));
    let size = u64::from(span.len().ilog2());
    let inner = (edges.categories[places[1] + 1], edges.categories[places[2] - 1]);
    let templates = [
        [before, first, 0],
        [last, after, 0],
        [first, last, size],
        [before, after, size],
        [before, first, after],
        [first, last, after],
        [before, first, last],
        [words[0], first, 0],
        [words[1], before, 0],
        [words[3], last, 0],
        [words[1], after, 0],
        [first, after, size],
        [before, first, inner.0],
        [inner.1, last, after],
    ];
    std::array::from_fn(|index| key([index as u64].into_iter().chain(templates[index])) as usize % FEATURES)
}

/// For each feature, a weight for each of `N` outputs.
#[derive(Default)]
struct HashedWeights<const N: usize> {
    weights: Vec<[f32; N]>,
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
            let (weights, squares) = (&mut self.weights[feature & last], &mut self.squares[feature & last]);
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
    /// That it crosses no bracket.
    pub uncrossed: f32,
    /// That it is a phrase.
    pub phrase: f32,
    /// That it has each category, if it is a phrase.
    categories: [f32; CATEGORIES],
}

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
            (model.categories, model.places) = (HashedWeights::new(CATEGORY_FEATURES), places(trees));
        }
        for (edges, phrases) in trees.iter().filter(|(edges, _)| edges.len() <= LONGEST_SENTENCE) {
            monitor.check()?;
            model.learn_brackets(edges, phrases);
            phrases.iter().filter(|_| is_labelled).for_each(|phrase| model.learn_category(edges, phrase));
        }
        Ok(model)
    }

    fn learn_brackets(&mut self, edges: &PaddedTokens, phrases: &[Phrase]) {
        let (length, spans) = (edges.len(), phrases.iter().map(|phrase| phrase.span).collect::<Vec<_>>());
        let sets = [SpanSet::not_crossing(length, &spans), SpanSet::of(length, spans)];
        for span in (0..length).flat_map(|start| (start + 1..=length).map(move |end| Span::new(start, end))) {
            let features = features(edges, span);
            let logits = self.brackets.logits(&features);
            let error = |output: usize| f32::from(sets[output].contains(span)) - 1.0 / (1.0 + (-logits[output]).exp());
            self.brackets.update(&features, [if span.len() > 1 { error(0) } else { 0.0 }, error(1)]);
        }
    }

    fn learn_category(&mut self, edges: &PaddedTokens, phrase: &Phrase) {
        let features = features(edges, phrase.span);
        let mut errors = log_softmax(self.categories.logits(&features)).map(|log| -log.exp());
        errors[self.places[&phrase.label].0] += 1.0;
        self.categories.update(&features, errors);
    }

    pub fn odds(&self, edges: &PaddedTokens, span: Span) -> SpanOdds {
        let mut odds = SpanOdds::default();
        if self.brackets.weights.is_empty() {
            return odds;
        }
        let features = features(edges, span);
        let [uncrossed, phrase] = self.brackets.logits(&features).map(log_sigmoid);
        if span.len() > 1 && span.len() < edges.len() {
            odds.uncrossed = uncrossed;
        }
        if !self.places.is_empty() {
            (odds.phrase, odds.categories) = (phrase, log_softmax(self.categories.logits(&features)));
        }
        odds
    }

    /// The log-probability that a phrase with these odds has a category.
    pub fn category(&self, odds: &SpanOdds, category: Label) -> f32 {
        let (place, share) = self.places.get(&category).copied().unwrap_or((CATEGORIES - 1, 0.0));
        odds.categories[place] + share
    }
}

fn places(trees: &[(PaddedTokens, Vec<Phrase>)]) -> FxHashMap<Label, (usize, f32)> {
    let mut counts: FxHashMap<Label, usize> = FxHashMap::default();
    trees.iter().flat_map(|(_, phrases)| phrases).for_each(|phrase| *counts.entry(phrase.label).or_default() += 1);
    let mut counts: Vec<(Label, usize)> = counts.into_iter().collect();
    counts.sort_by_key(|&(label, count)| (std::cmp::Reverse(count), label));
    let last = CATEGORIES - 1;
    let rare: usize = counts.iter().skip(last).map(|(_, count)| count).sum();
    let place = |(rank, (label, count)): (usize, (Label, usize))| {
        (label, if rank < last { (rank, 0.0) } else { (last, (count as f32 / rare as f32).ln()) })
    };
    counts.into_iter().enumerate().map(place).collect()
}
