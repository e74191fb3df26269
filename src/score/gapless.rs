//! Makes a scorer that was trained without gaps safe under a grammar that has them.
//!
//! Such a model never saw words between a conjunct and its link, so its scores there are noise,
//! and the best of many noisy scores beats the right pair. They get a fixed cost instead.

use anyhow::Result;

use super::{Batch, Inspection, Language, Query, Request, Scorer};
use crate::corpus::{Pair, Sentence, Span};

/// For each word in a gap. It is finite, so that a grammar that needs a gap still gets a tree.
const COST: f32 = 100.0;

pub struct Gapless<S>(pub S);

fn fixed_score(sentence: &Sentence, pair: Pair) -> Option<f32> {
    Some(pair.gap_words(sentence)).filter(|&words| words > 0).map(|words| -COST * words as f32)
}

struct GaplessBatch<'a> {
    inner: Box<dyn Batch + 'a>,
    requests: &'a [Request<'a>],
}

impl Batch for GaplessBatch<'_> {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        let fixed = |sentence: usize, pair: Pair| fixed_score(self.requests[sentence].sentence, pair);
        let tight = |query: &Query| {
            let pairs = query.pairs.iter().copied().filter(|&pair| fixed(query.sentence, pair).is_none());
            (query.sentence, pairs.collect(), Vec::new())
        };
        let mut passed: Vec<(usize, Vec<Pair>, Vec<f32>)> = queries.iter().map(tight).collect();
        let mut asked: Vec<Query> = passed
            .iter_mut()
            .filter(|(_, pairs, _)| !pairs.is_empty())
            .map(|(sentence, pairs, scores)| Query { sentence: *sentence, pairs, scores })
            .collect();
        if !asked.is_empty() {
            self.inner.score(&mut asked)?;
        }
        for (query, (sentence, _, scores)) in queries.iter_mut().zip(passed) {
            let mut scores = scores.into_iter();
            query.scores.extend(query.pairs.iter().filter_map(|&pair| fixed(sentence, pair).or_else(|| scores.next())));
        }
        Ok(())
    }

    fn none_score(&mut self, sentence: usize, key: Span) -> Result<f32> {
        self.inner.none_score(sentence, key)
    }
}

impl<S: Scorer> Scorer for Gapless<S> {
    fn prepare<'a>(&'a self, requests: &'a [Request<'a>]) -> Result<Box<dyn Batch + 'a>> {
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
