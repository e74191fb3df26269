//! Hara, Shimbo, Okuma and Matsumoto's scorer: features on the edit graph of two conjuncts,
//! each weighted by the share of paths through it, and features of the conjuncts as wholes.

mod features;
mod graph;

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub use self::features::TABLE_SIZE;
use self::features::{Feature, HashedTokens, Site};
use self::graph::{Means, Operation, Point, PointWeights, Shares};
use super::model_file::{ModelFile, ModelKind, Weights};
use super::{Batch, Inspection, Language, PairQuery, Scorer, ScoringRequest};
use crate::corpus::{Pair, Sentence};

/// What a model file says about an alignment scorer, beside its weights.
#[derive(Serialize, Deserialize)]
struct Description {
    /// Which templates and hashes the weights belong to.
    features: u32,
}

/// The version of the feature templates.
const FEATURES: u32 = 1;
/// How many of a pair's heaviest features an inspection names.
const FEATURES_SHOWN: usize = 24;

/// A linear model, with a weight for each of the [`TABLE_SIZE`] slots that features are hashed into.
pub struct Alignment {
    pub weights: Vec<f32>,
    pub language: Language,
}

impl Alignment {
    pub fn from_file(file: &ModelFile) -> Result<Self> {
        let Description { features } = file.model(ModelKind::Alignment)?;
        ensure!(features == FEATURES, "its feature set {features} is newer than this Conjunct");
        Ok(Self { weights: file.sparse("weights", TABLE_SIZE)?, language: file.language() })
    }

    pub fn to_file(&self) -> Result<ModelFile> {
        let mut weights = Weights::new();
        ModelFile::insert_sparse(&mut weights, "weights", &self.weights);
        ModelFile::new(ModelKind::Alignment, self.language, &Description { features: FEATURES }, weights)
    }

    /// The sum of the weights of a site's features.
    fn weigh(&self, tokens: &HashedTokens, site: Site) -> f32 {
        let mut sum = 0.0;
        tokens.each_feature(site, |feature| sum += self.weights[feature.index]);
        sum
    }

    fn weigh_point(&self, tokens: &HashedTokens, at: Point) -> PointWeights {
        let node = |operation| self.weigh(tokens, Site::Node(operation, at));
        let arcs = |operation| Operation::ALL.map(|next| self.weigh(tokens, Site::Arc(operation, next, at)));
        PointWeights { nodes: Operation::ALL.map(node), arcs: Operation::ALL.map(arcs) }
    }
}

/// Visits each feature of a pair with its value: the share of paths, or 1 for a phrase feature.
fn each_feature(tokens: &HashedTokens, pair: Pair, mut visit: impl FnMut(Site, Feature, f32)) {
    let mut add = |site: Site, share: f64| tokens.each_feature(site, |feature| visit(site, feature, share as f32));
    let shares = Shares::new(pair.left.len(), pair.right.len());
    for (point, operation) in shares.nodes() {
        let at = Point { left: pair.left.start() + point.left, right: pair.right.start() + point.right };
        add(Site::Node(operation, at), shares.node(point, operation));
        for (next, share) in shares.arcs(point, operation) {
            add(Site::Arc(operation, next, at), share);
        }
    }
    for site in Site::of_phrases(pair) {
        add(site, 1.0);
    }
}

/// Visits the weights that make up the score of some pairs, each with its factor.
pub fn each_weight(sentence: &Sentence, pairs: impl Iterator<Item = Pair>, mut visit: impl FnMut(usize, f32)) {
    let tokens = HashedTokens::new(sentence);
    for pair in pairs {
        each_feature(&tokens, pair, |_, feature, value| visit(feature.index, value));
    }
}

/// The sums of weights that one sentence's pairs share. Each is computed when it is first needed.
struct SentenceWeights<'a> {
    tokens: HashedTokens<'a>,
    length: usize,
    /// The weights at each point of the sentence's edit graph, row after row.
    points: Vec<Option<PointWeights>>,
    /// The mean scores of paths, by the starts of the two conjuncts.
    means: FxHashMap<Point, Means>,
    /// The weights at the sites that describe conjuncts as wholes.
    phrases: FxHashMap<Site, f32>,
}

impl<'a> SentenceWeights<'a> {
    fn new(sentence: &'a Sentence) -> Self {
        let length = sentence.len();
        Self {
            tokens: HashedTokens::new(sentence),
            length,
            points: vec![None; (length + 1) * (length + 1)],
            means: FxHashMap::default(),
            phrases: FxHashMap::default(),
        }
    }

    fn score(&mut self, scorer: &Alignment, pair: Pair) -> f32 {
        let origin = Point { left: pair.left.start(), right: pair.right.start() };
        let weights_at = |point: Point| {
            let at = Point { left: origin.left + point.left, right: origin.right + point.right };
            let known = &mut self.points[at.left * (self.length + 1) + at.right];
            *known.get_or_insert_with(|| scorer.weigh_point(&self.tokens, at))
        };
        let new_means = || Means::new(origin.right - origin.left, self.length - origin.right, weights_at);
        let of_paths = self.means.entry(origin).or_insert_with(new_means).of(pair.left.len(), pair.right.len());

        let weigh = |site| *self.phrases.entry(site).or_insert_with(|| scorer.weigh(&self.tokens, site));
        let of_phrases: f32 = Site::of_phrases(pair).into_iter().map(weigh).sum();
        of_paths + of_phrases
    }
}

/// What one weight adds to a pair's score, with the first feature that was hashed to it.
struct Contribution {
    site: Site,
    feature: Feature,
    sum: f32,
}

struct AlignmentBatch<'a> {
    scorer: &'a Alignment,
    requests: &'a [ScoringRequest<'a>],
    prepared: Vec<Option<SentenceWeights<'a>>>,
}

impl Batch for AlignmentBatch<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        for query in queries {
            let sentence = self.requests[query.sentence].sentence;
            let prepared = self.prepared[query.sentence].get_or_insert_with(|| SentenceWeights::new(sentence));
            for &pair in query.pairs {
                query.scores.push(prepared.score(self.scorer, pair));
            }
        }
        Ok(())
    }
}

impl Scorer for Alignment {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(AlignmentBatch { scorer: self, requests, prepared: requests.iter().map(|_| None).collect() }))
    }

    fn language(&self) -> Option<Language> {
        Some(self.language)
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        let tokens = HashedTokens::new(sentence);
        let mut by_weight: FxHashMap<usize, Contribution> = FxHashMap::default();
        each_feature(&tokens, pair, |site, feature, value| {
            let contribution = by_weight.entry(feature.index).or_insert(Contribution { site, feature, sum: 0.0 });
            contribution.sum += value * self.weights[feature.index];
        });
        let mut heaviest: Vec<Contribution> = by_weight.into_values().filter(|part| part.sum != 0.0).collect();
        let score = heaviest.iter().map(|part| part.sum).sum();
        heaviest.sort_by(|a, b| b.sum.abs().total_cmp(&a.sum.abs()).then(a.feature.index.cmp(&b.feature.index)));
        heaviest.truncate(FEATURES_SHOWN);
        let parts = heaviest.iter().map(|part| (tokens.describe(part.site, part.feature), part.sum)).collect();
        let shares = Shares::new(pair.left.len(), pair.right.len());
        let row = |left: usize| {
            (1..=pair.right.len())
                .map(|right| shares.node(Point { left, right }, Operation::Substitute) as f32)
                .collect()
        };
        Ok(Inspection { score, parts, alignment: Some((1..=pair.left.len()).map(row).collect()) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Span;

    #[test]
    fn the_score_is_the_weighted_sum_of_the_features() {
        let mut random = fastrand::Rng::with_seed(5);
        let scorer =
            Alignment { weights: (0..TABLE_SIZE).map(|_| random.f32() - 0.5).collect(), language: Language::English };
        let sentence =
            Sentence::from_tokens("s", "we like the old red barn , and also the new IL-2 sheds there".split(' '));
        for _ in 0..30 {
            let (start, end) = (random.usize(0..5), random.usize(10..=14));
            let pair = Pair {
                left: Span::new(start, random.usize(start + 1..=7)),
                link: Span::token(7),
                right: Span::new(random.usize(8..10), end),
            };
            let mut sum = 0.0;
            each_weight(&sentence, [pair].into_iter(), |index, value| sum += scorer.weights[index] * value);
            let score = crate::score::score_pairs(&scorer, &sentence, &[pair]).unwrap()[0];
            assert!((score - sum).abs() < 1e-3, "{score} against {sum}");
        }
    }
}
