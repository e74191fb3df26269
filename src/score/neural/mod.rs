//! The shipped scorer: a BiLSTM whose pair score is a sum of table entries.
//!
//! For a link token, the score of two conjuncts is the log-odds that the token links anything,
//! plus the log-probability of these conjuncts given that it does. The latter adds terms for the
//! inner boundaries, the outer boundaries and each conjunct, normalised over all pairs.

pub mod boundaries;
pub mod encoder;
pub mod input;
pub mod model;
pub mod network;
mod tables;

use std::sync::Arc;

use anyhow::{Context, Result};

use self::model::{Ensemble, Extent, WantedLinks};
use self::tables::{LinkTable, ScoreTables};
use super::cache::Cache;
use super::disk::DiskCache;
use super::{Batch, Bound, Inspection, Language, PairQuery, Scorer, ScoringRequest};
use crate::corpus::{Pair, Sentence, Span};

/// The bonus for each word of a key after its first, so that "but not" beats "but" with "not" in a gap.
const LONGER_KEY: f32 = 0.001;
/// The most words of a key that earn the bonus.
const MOST_BONUS_WORDS: usize = 3;

/// The neural scorer. It runs its networks on a sentence only if neither cache has the tables of the links asked for.
pub struct Neural {
    pub(super) models: Ensemble,
    memory: Cache<ScoreTables>,
    disk: Option<DiskCache>,
}

impl Neural {
    pub fn new(models: Ensemble, cache_bytes: usize, disk: Option<DiskCache>) -> Self {
        Self { models, memory: Cache::new(cache_bytes), disk }
    }

    fn cached(&self, key: u64, sentence: &Sentence) -> Option<Arc<ScoreTables>> {
        self.memory.get(key).or_else(|| {
            let tables = Arc::new(ScoreTables::from_bytes(&self.disk.as_ref()?.get(key)?, sentence.len())?);
            self.memory.insert(key, Arc::clone(&tables), tables.size());
            Some(tables)
        })
    }

    fn tables(&self, requests: &[ScoringRequest]) -> Result<Vec<RequestTables>> {
        let mut prepared = Vec::with_capacity(requests.len());
        let mut missing = Vec::new();
        let mut wanted = Vec::new();
        for (index, ScoringRequest { sentence, links }) in requests.iter().enumerate() {
            let mut anchors: Vec<usize> = links.iter().map(|&link| sentence.anchor(link)).collect();
            anchors.sort_unstable();
            anchors.dedup();
            let cached = if anchors.is_empty() { None } else { self.cached(sentence.content_hash(), sentence) };
            let tables = cached.unwrap_or_default();
            if !anchors.iter().all(|&anchor| tables.link(anchor).is_some()) {
                missing.push(index);
                wanted
                    .push(WantedLinks { sentence, anchors: anchors.iter().copied().chain(tables.anchors()).collect() });
            }
            prepared.push(RequestTables { tables, anchors });
        }
        for (index, output) in missing.into_iter().zip(self.models.read(&wanted, Extent::Plausible)?) {
            let sentence = requests[index].sentence;
            let key = sentence.content_hash();
            let tables = Arc::new(output.into_tables(sentence.len()));
            if let Some(disk) = &self.disk {
                // A full disk only means that the next run computes this again.
                disk.put(key, &tables.to_bytes()).ok();
            }
            self.memory.insert(key, Arc::clone(&tables), tables.size());
            prepared[index].tables = tables;
        }
        Ok(prepared)
    }
}

/// The tables of one request's sentence.
struct RequestTables {
    tables: Arc<ScoreTables>,
    /// The anchors of the links that the request named. The tables may have more.
    anchors: Vec<usize>,
}

struct NeuralBatch<'a> {
    requests: &'a [ScoringRequest<'a>],
    prepared: Vec<RequestTables>,
}

/// What a link of several words gains over one that ends with the anchor.
fn key_bonus(link: Span, table: &LinkTable) -> f32 {
    LONGER_KEY * link.end().saturating_sub(table.anchor + 1).min(MOST_BONUS_WORDS) as f32
}

/// The most that a link can add to a tree's score.
fn ceiling(link: &LinkTable) -> f32 {
    link.best.max(0.0) + MOST_BONUS_WORDS as f32 * LONGER_KEY
}

impl Batch for NeuralBatch<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        for PairQuery { sentence, pairs, scores } in queries {
            let tables = &self.prepared[*sentence].tables;
            let sentence = self.requests[*sentence].sentence;
            for run in pairs.chunk_by(|a, b| a.link == b.link) {
                let link = tables.link(run[0].anchor(sentence)).context("a pair has a link that was not announced")?;
                let bonus = key_bonus(run[0].link, link);
                scores.extend(run.iter().map(|pair| tables.parts(link, *pair).into_iter().sum::<f32>() + bonus));
            }
        }
        Ok(())
    }

    fn bound(&self, sentence: usize) -> Option<Bound<'_>> {
        let RequestTables { tables, anchors } = &self.prepared[sentence];
        let links = anchors.iter().filter_map(|&anchor| tables.link(anchor));
        Some(Bound { ceiling: links.map(ceiling).sum(), spans: tables.regrets() })
    }

    fn best_by_conjunct(&self, sentence: usize, link: Span) -> Option<Vec<(f32, Span)>> {
        let tables = &self.prepared[sentence].tables;
        let table = tables.link(self.requests[sentence].sentence.anchor(link))?;
        let bonus = key_bonus(link, table);
        let mut bests = Vec::new();
        tables.each_conjunct(table, |span, best| {
            if !span.overlaps(link) {
                bests.push((best + bonus, span));
            }
        });
        Some(bests)
    }
}

impl Scorer for Neural {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(NeuralBatch { requests, prepared: self.tables(requests)? }))
    }

    fn language(&self) -> Option<Language> {
        Some(self.models.first.language)
    }

    fn is_slow(&self) -> bool {
        self.models.has_encoder()
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        let tables = self.tables(&[ScoringRequest { sentence, links: vec![pair.link] }])?.remove(0).tables;
        let link = tables.link(pair.anchor(sentence)).context("the pair has no link")?;
        let total: f32 = tables.parts(link, pair).into_iter().sum();
        let word = &sentence.tokens[link.anchor];
        let parts = vec![
            (format!("log-odds that '{word}' links conjuncts"), link.logit),
            ("log-probability of these two".into(), total - link.logit),
        ];
        Ok(Inspection { score: total, parts, alignment: None })
    }
}
