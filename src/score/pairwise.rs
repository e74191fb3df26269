//! A cache and a budget for scorers that work on each pair.

use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::cache::Cache;
use super::{Batch, Inspection, Language, OwnedPairQuery, PairQuery, Scorer, ScoringRequest};
use crate::corpus::{Pair, Sentence, Span};

/// How many pairs of one sentence are scored, unless the user says otherwise.
pub const DEFAULT_BUDGET: usize = 10_000;

/// The most slack at which a sentence's pairs still fit the budget. A pair's *slack* is the number of tokens between
/// its conjuncts and its link. A slack of 1 is always allowed, since a serial comma needs it.
fn most_slack(request: &ScoringRequest, budget: usize) -> usize {
    let length = request.sentence.len();
    let mut pairs = 0;
    let mut most = 1;
    for slack in 0..length {
        for link in &request.links {
            for before in 0..=slack {
                let after = slack - before;
                pairs += link.start().saturating_sub(before) * length.saturating_sub(link.end() + after);
            }
        }
        if pairs > budget {
            break;
        }
        most = most.max(slack);
    }
    most
}

type ScoresByPair = FxHashMap<Pair, f32>;

/// A scorer that remembers the scores of another, and forbids the pairs that would take a sentence past its budget.
pub struct Pairwise<S> {
    inner: S,
    budget: usize,
    cache: Cache<ScoresByPair>,
}

impl<S> Pairwise<S> {
    pub fn new(inner: S, budget: usize, cache_bytes: usize) -> Self {
        Self { inner, budget, cache: Cache::new(cache_bytes) }
    }
}

/// What a batch knows of one of its sentences.
struct SentenceScores {
    scores: Arc<ScoresByPair>,
    /// Whether `scores` has pairs that the cache lacks.
    has_grown: bool,
    most_slack: usize,
    /// Whether a pair has been forbidden for having more than `most_slack`.
    is_approximate: bool,
}

struct PairwiseBatch<'a, S> {
    scorer: &'a Pairwise<S>,
    requests: &'a [ScoringRequest<'a>],
    /// The inner scorer's batch, which is not prepared until something is asked that is not cached.
    inner: Option<Box<dyn Batch + 'a>>,
    states: Vec<SentenceScores>,
}

impl<'a, S: Scorer> PairwiseBatch<'a, S> {
    fn inner(&mut self) -> Result<&mut Box<dyn Batch + 'a>> {
        let inner = match self.inner.take() {
            Some(inner) => inner,
            None => self.scorer.inner.prepare(self.requests)?,
        };
        Ok(self.inner.insert(inner))
    }
    /// Asks the inner scorer for the pairs that are within the budget and have no score yet.
    fn score_new_pairs(&mut self, queries: &[PairQuery]) -> Result<()> {
        let mut missing = Vec::new();
        for query in queries {
            let state = &self.states[query.sentence];
            let is_new = |pair: &Pair| pair.unlinked_tokens() <= state.most_slack && !state.scores.contains_key(pair);
            let mut pairs: Vec<Pair> = query.pairs.iter().copied().filter(is_new).collect();
            pairs.sort_unstable();
            pairs.dedup();
            if !pairs.is_empty() {
                missing.push(OwnedPairQuery::new(query.sentence, pairs));
            }
        }
        if missing.is_empty() {
            return Ok(());
        }
        let mut asked: Vec<PairQuery> = missing.iter_mut().map(OwnedPairQuery::as_query).collect();
        self.inner()?.score(&mut asked)?;
        for OwnedPairQuery { sentence, pairs, scores } in missing {
            let state = &mut self.states[sentence];
            Arc::make_mut(&mut state.scores).extend(pairs.into_iter().zip(scores));
            state.has_grown = true;
        }
        Ok(())
    }
}

impl<S: Scorer> Batch for PairwiseBatch<'_, S> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        self.score_new_pairs(queries)?;
        for query in queries {
            let state = &mut self.states[query.sentence];
            for pair in query.pairs {
                let is_pruned = pair.unlinked_tokens() > state.most_slack;
                state.is_approximate |= is_pruned;
                query.scores.push(if is_pruned { f32::NEG_INFINITY } else { state.scores[pair] });
            }
        }
        Ok(())
    }

    fn is_approximate(&self, sentence: usize) -> bool {
        self.states[sentence].is_approximate
    }

    fn none_score(&mut self, sentence: usize, key: Span) -> Result<f32> {
        self.inner()?.none_score(sentence, key)
    }
}

impl<S> Drop for PairwiseBatch<'_, S> {
    fn drop(&mut self) {
        for (request, state) in self.requests.iter().zip(&self.states).filter(|(_, state)| state.has_grown) {
            let bytes = state.scores.capacity() * (size_of::<(Pair, f32)>() + 1);
            self.scorer.cache.insert(request.sentence.content_hash(), Arc::clone(&state.scores), bytes);
        }
    }
}

impl<S: Scorer> Scorer for Pairwise<S> {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        let state = |request: &ScoringRequest| SentenceScores {
            scores: self.cache.get(request.sentence.content_hash()).unwrap_or_default(),
            has_grown: false,
            most_slack: most_slack(request, self.budget),
            is_approximate: false,
        };
        let states = requests.iter().map(state).collect();
        Ok(Box::new(PairwiseBatch { scorer: self, requests, inner: None, states }))
    }

    fn language(&self) -> Option<Language> {
        self.inner.language()
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        self.inner.inspect(sentence, pair)
    }
}
