//! A cache and a budget for scorers that work on each pair.

use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::cache::Cache;
use super::{Batch, Inspection, Language, Query, Request, Scorer};
use crate::corpus::{Pair, Sentence, Span};

/// The pairs of one sentence that are scored, unless the user says otherwise.
pub const DEFAULT_BUDGET: usize = 10_000;

/// The most slack at which a sentence's pairs still fit the budget, and at least a serial comma's.
fn most_slack(request: &Request, budget: usize) -> usize {
    let length = request.sentence.len();
    let mut pairs = 0;
    let fits = |&slack: &usize| {
        for (link, before) in request.links.iter().flat_map(|link| (0..=slack).map(move |before| (link, before))) {
            pairs += link.start().saturating_sub(before) * length.saturating_sub(link.end() + slack - before);
        }
        pairs <= budget
    };
    (0..length).take_while(fits).last().unwrap_or(0).max(1)
}

type Scores = FxHashMap<Pair, f32>;

pub struct Pairwise<S> {
    inner: S,
    budget: usize,
    cache: Cache<Scores>,
}

impl<S> Pairwise<S> {
    pub fn new(inner: S, budget: usize, cache_bytes: usize) -> Self {
        Self { inner, budget, cache: Cache::new(cache_bytes) }
    }
}

struct State {
    scores: Arc<Scores>,
    has_grown: bool,
    most_slack: usize,
    is_approximate: bool,
}

struct PairwiseBatch<'a, S> {
    scorer: &'a Pairwise<S>,
    requests: &'a [Request<'a>],
    /// Prepared at the first pair that is not cached.
    inner: Option<Box<dyn Batch + 'a>>,
    states: Vec<State>,
}

impl<'a, S: Scorer> PairwiseBatch<'a, S> {
    fn inner(&mut self) -> Result<&mut Box<dyn Batch + 'a>> {
        let inner = self.inner.take().map_or_else(|| self.scorer.inner.prepare(self.requests), Ok)?;
        Ok(self.inner.insert(inner))
    }
}

impl<S: Scorer> Batch for PairwiseBatch<'_, S> {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        let mut missing: Vec<(usize, Vec<Pair>, Vec<f32>)> = Vec::new();
        for query in queries.iter() {
            let state = &self.states[query.sentence];
            let is_new = |pair: &Pair| pair.slack() <= state.most_slack && !state.scores.contains_key(pair);
            let mut pairs: Vec<Pair> = query.pairs.iter().copied().filter(is_new).collect();
            pairs.sort_unstable();
            pairs.dedup();
            missing.extend((!pairs.is_empty()).then_some((query.sentence, pairs, Vec::new())));
        }
        if !missing.is_empty() {
            let mut asked: Vec<Query> = missing
                .iter_mut()
                .map(|(sentence, pairs, scores)| Query { sentence: *sentence, pairs, scores })
                .collect();
            self.inner()?.score(&mut asked)?;
        }
        for (sentence, pairs, scores) in missing {
            let state = &mut self.states[sentence];
            Arc::make_mut(&mut state.scores).extend(pairs.into_iter().zip(scores));
            state.has_grown = true;
        }
        for query in queries {
            let state = &mut self.states[query.sentence];
            for pair in query.pairs {
                let is_pruned = pair.slack() > state.most_slack;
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
    fn prepare<'a>(&'a self, requests: &'a [Request<'a>]) -> Result<Box<dyn Batch + 'a>> {
        let state = |request: &Request| State {
            scores: self.cache.get(request.sentence.content_hash()).unwrap_or_default(),
            has_grown: false,
            most_slack: most_slack(request, self.budget),
            is_approximate: false,
        };
        Ok(Box::new(PairwiseBatch {
            scorer: self,
            requests,
            inner: None,
            states: requests.iter().map(state).collect(),
        }))
    }

    fn language(&self) -> Option<Language> {
        self.inner.language()
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        self.inner.inspect(sentence, pair)
    }
}
