//! Hara, Shimbo, Okuma and Matsumoto's scorer: features on the edit graph of two conjuncts,
//! each weighted by the share of paths through it, and features of the conjuncts as wholes.

mod features;
mod graph;

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub use self::features::TABLE_SIZE;
use self::features::{Feature, Site, Tokens};
use self::graph::{Means, Operation, Point, Shares};
use super::model_file::{ModelFile, ModelKind, Weights};
use super::{Batch, Inspection, Language, Query, Request, Scorer};
use crate::corpus::{Pair, Sentence};

#[derive(Serialize, Deserialize)]
struct Description {
    /// Which templates and hashes the weights belong to.
    features: u32,
}

const FEATURES: u32 = 1;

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

    fn weigh(&self, tokens: &Tokens, site: Site) -> f32 {
        let mut sum = 0.0;
        tokens.each_feature(site, |feature| sum += self.weights[feature.index]);
        sum
    }
}

/// Visits each feature of a pair with its value: the share of paths, or 1 for a phrase feature.
fn each_feature(tokens: &Tokens, pair: Pair, mut visit: impl FnMut(Site, Feature, f32)) {
    let mut add = |site: Site, share: f64| tokens.each_feature(site, |feature| visit(site, feature, share as f32));
    let shares = Shares::new(pair.left.len(), pair.right.len());
    for (point, operation) in shares.nodes() {
        let at = Point { left: pair.left.start() + point.left, right: pair.right.start() + point.right };
        add(Site::Node(operation, at), shares.node(point, operation));
        for (next, share) in shares.arcs(point, operation) {
            add(Site::Arc(operation, next, at), share);
        }
    }
    Site::of_phrases(pair).into_iter().for_each(|site| add(site, 1.0));
}

/// Visits the weights that make up the score of some pairs, each with its factor.
pub fn each_weight(sentence: &Sentence, pairs: impl Iterator<Item = Pair>, mut visit: impl FnMut(usize, f32)) {
    let tokens = Tokens::new(sentence);
    pairs.for_each(|pair| each_feature(&tokens, pair, |_, feature, value| visit(feature.index, value)));
}

/// What one sentence's pairs share.
struct Prepared<'a> {
    tokens: Tokens<'a>,
    /// The weights at each point of the sentence's edit graph, once they are needed.
    points: Vec<Option<graph::PointWeights>>,
    /// By the starts of the two conjuncts.
    means: FxHashMap<Point, Means>,
    phrases: FxHashMap<Site, f32>,
}

struct AlignmentBatch<'a> {
    scorer: &'a Alignment,
    requests: &'a [Request<'a>],
    prepared: Vec<Option<Prepared<'a>>>,
}

impl Batch for AlignmentBatch<'_> {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        for query in queries {
            let sentence = self.requests[query.sentence].sentence;
            let side = sentence.len() + 1;
            let Prepared { tokens, points, means, phrases } =
                self.prepared[query.sentence].get_or_insert_with(|| Prepared {
                    tokens: Tokens::new(sentence),
                    points: vec![None; side * side],
                    means: FxHashMap::default(),
                    phrases: FxHashMap::default(),
                });
            let weigh = |site| self.scorer.weigh(tokens, site);
            for &pair in query.pairs {
                let origin = Point { left: pair.left.start(), right: pair.right.start() };
                let means = means.entry(origin).or_insert_with(|| {
                    Means::new(origin.right - origin.left, sentence.len() - origin.right, |point| {
                        let at = Point { left: origin.left + point.left, right: origin.right + point.right };
                        *points[at.left * side + at.right].get_or_insert_with(|| graph::PointWeights {
                            nodes: Operation::ALL.map(|operation| weigh(Site::Node(operation, at))),
                            arcs: Operation::ALL
                                .map(|operation| Operation::ALL.map(|next| weigh(Site::Arc(operation, next, at)))),
                        })
                    })
                });
                let whole: f32 = Site::of_phrases(pair)
                    .into_iter()
                    .map(|site| *phrases.entry(site).or_insert_with(|| weigh(site)))
                    .sum();
                query.scores.push(means.of(pair.left.len(), pair.right.len()) + whole);
            }
        }
        Ok(())
    }
}

impl Scorer for Alignment {
    fn prepare<'a>(&'a self, requests: &'a [Request<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(AlignmentBatch { scorer: self, requests, prepared: requests.iter().map(|_| None).collect() }))
    }

    fn language(&self) -> Option<Language> {
        Some(self.language)
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        let tokens = Tokens::new(sentence);
        let mut sums: FxHashMap<usize, (Site, Feature, f32)> = FxHashMap::default();
        each_feature(&tokens, pair, |site, feature, value| {
            sums.entry(feature.index).or_insert((site, feature, 0.0)).2 += value * self.weights[feature.index]
        });
        let mut heaviest: Vec<(Site, Feature, f32)> = sums.into_values().filter(|(.., sum)| *sum != 0.0).collect();
        let score = heaviest.iter().map(|(.., sum)| sum).sum();
        heaviest.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()).then(a.1.index.cmp(&b.1.index)));
        let parts =
            heaviest.into_iter().take(24).map(|(site, feature, sum)| (tokens.describe(site, feature), sum)).collect();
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
