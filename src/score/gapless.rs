//! Makes a scorer that was trained without gaps safe under a grammar that has them.
//!
//! Such a model never saw words between a conjunct and its link, so its scores there are noise,
//! and the best of many noisy scores beats the right pair. They get a fixed cost instead.

use anyhow::Result;

use super::{Batch, Inspection, Language, OwnedPairQuery, PairQuery, Scorer, ScoringRequest};
use crate::corpus::{Pair, Sentence, Span};

/// The cost of each word in a gap. It is finite, so that a grammar that needs a gap still gets a tree.
const COST: f32 = 100.0;

/// A scorer that passes on only the pairs without a *gap*: words between a conjunct and its link, other than a
/// separator just before the link.
pub struct Gapless<S>(pub S);

/// The score of a pair that has a gap. A pair without one is left to the inner scorer.
fn fixed_score(sentence: &Sentence, pair: Pair) -> Option<f32> {
    let words = pair.gap_words(sentence);
    if words > 0 { Some(-COST * words as f32) } else { None }
}

struct GaplessBatch<'a> {
    inner: Box<dyn Batch + 'a>,
    requests: &'a [ScoringRequest<'a>],
}

impl Batch for GaplessBatch<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        let fixed = |sentence: usize, pair: Pair| fixed_score(self.requests[sentence].sentence, pair);
        let mut passed_on = Vec::with_capacity(queries.len());
        for query in queries.iter() {
            let gapless = query.pairs.iter().copied().filter(|&pair| fixed(query.sentence, pair).is_none());
            passed_on.push(OwnedPairQuery::new(query.sentence, gapless.collect()));
        }
        let mut asked: Vec<PairQuery> =
            passed_on.iter_mut().filter(|query| !query.pairs.is_empty()).map(OwnedPairQuery::as_query).collect();
        if !asked.is_empty() {
            self.inner.score(&mut asked)?;
        }
        for (query, answered) in queries.iter_mut().zip(passed_on) {
            let mut inner_scores = answered.scores.into_iter();
            let score = |&pair: &Pair| fixed(answered.sentence, pair).or_else(|| inner_scores.next());
            query.scores.extend(query.pairs.iter().filter_map(score));
        }
        Ok(())
    }

    fn none_score(&mut self, sentence: usize, key: Span) -> Result<f32> {
        self.inner.none_score(sentence, key)
    }
}

impl<S: Scorer> Scorer for Gapless<S> {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(GaplessBatch { inner: self.0.prepare(requests)?, requests }))
    }

    fn language(&self) -> Option<Language> {
        self.0.language()
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        let Some(score) = fixed_score(sentence, pair) else { return self.0.inspect(sentence, pair) };
        let parts = vec![("words beside the key, which this model was not trained on".into(), score)];
        Ok(Inspection { score, parts, alignment: None })
    }
}
