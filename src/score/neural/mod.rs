//! The shipped scorer: a BiLSTM whose pair score is a sum of table entries.
//!
//! For a link token, the score of two conjuncts is the log-odds that the token links anything,
//! plus the log-probability of these conjuncts given that it does. The latter adds terms for the
//! inner boundaries, the outer boundaries and each conjunct, normalised over all pairs.

pub mod input;
pub mod network;
mod tables;

use std::sync::Arc;

use anyhow::{Context, Result};

use self::input::Input;
use self::network::{Link, Network};
use self::tables::Tables;
use super::cache::Cache;
use super::disk::DiskCache;
use super::model_file::{ModelFile, ModelKind};
use super::net::{Device, Engine, Job, Ops};
use super::{Batch, Bound, Inspection, Language, Query, Request, Scorer};
use crate::corpus::{Pair, Sentence};

/// A token with a link logit above this gets its tables before any grammar asks for them.
const PLAUSIBLE_LINK: f32 = -3.0;
/// For each word of a key after its first, so that "but not" beats "but" with "not" in a gap.
const LONGER_KEY: f32 = 0.001;
/// The tokens that are encoded at once.
const BATCH_TOKENS: usize = 1500;

pub struct Neural {
    network: Network,
    engine: Engine,
    language: Language,
    memory: Cache<Tables>,
    disk: Option<DiskCache>,
}

impl Neural {
    pub fn new(file: ModelFile, device: Option<Device>, cache_bytes: usize) -> Result<Self> {
        let network: Network = file.model(ModelKind::Neural)?;
        network.shapes()?.check(&file.weights)?;
        let language = file.language();
        Ok(Self {
            network,
            engine: Engine::new(file.weights, device)?,
            language,
            memory: Cache::new(cache_bytes),
            disk: None,
        })
    }

    pub(super) fn with_disk(self, disk: Option<DiskCache>) -> Self {
        Self { disk, ..self }
    }

    fn cached(&self, key: u64, sentence: &Sentence) -> Option<Arc<Tables>> {
        self.memory.get(key).or_else(|| {
            let tables = Arc::new(Tables::from_bytes(&self.disk.as_ref()?.get(key)?, sentence.len())?);
            self.memory.insert(key, Arc::clone(&tables), tables.size());
            Some(tables)
        })
    }

    fn tables(&self, requests: &[Request]) -> Result<Vec<Prepared>> {
        let mut prepared = Vec::with_capacity(requests.len());
        let mut missing: Vec<(usize, Vec<usize>)> = Vec::new();
        for (index, Request { sentence, links }) in requests.iter().enumerate() {
            let mut anchors: Vec<usize> = links.iter().map(|&link| sentence.anchor(link)).collect();
            anchors.sort_unstable();
            anchors.dedup();
            let tables =
                if anchors.is_empty() { Some(Arc::default()) } else { self.cached(sentence.content_hash(), sentence) };
            let tables = tables.unwrap_or_default();
            if !anchors.iter().all(|&anchor| tables.link(anchor).is_some()) {
                missing.push((index, anchors.iter().copied().chain(tables.anchors()).collect()));
            }
            prepared.push(Prepared { tables, anchors });
        }
        while !missing.is_empty() {
            let totals = missing.iter().scan(0, |tokens, (index, _)| {
                Some(std::mem::replace(tokens, *tokens + requests[*index].sentence.len()))
            });
            let count = totals.take_while(|&before| before < BATCH_TOKENS).count();
            let group: Vec<(usize, Vec<usize>)> = missing.drain(..count).collect();
            let sentences = group.iter().map(|(index, anchors)| (requests[*index].sentence, &anchors[..])).collect();
            for ((index, _), tables) in group.iter().zip(self.engine.run(Encode { network: &self.network, sentences })?)
            {
                let key = requests[*index].sentence.content_hash();
                if let Some(disk) = &self.disk {
                    // A full disk only means that the next run computes this again.
                    disk.put(key, &tables.to_bytes()).ok();
                }
                prepared[*index].tables = Arc::new(tables);
                self.memory.insert(key, Arc::clone(&prepared[*index].tables), prepared[*index].tables.size());
            }
        }
        Ok(prepared)
    }
}

struct Encode<'a> {
    network: &'a Network,
    /// Each with the anchors that it must have tables for.
    sentences: Vec<(&'a Sentence, &'a [usize])>,
}

impl Job for Encode<'_> {
    type Output = Vec<Tables>;

    fn run<O: Ops>(self, ops: &O) -> Vec<Tables> {
        let input = Input::new(self.network, self.sentences.iter().map(|(sentence, _)| *sentence));
        let encoding = self.network.encode(ops, &input);
        let logits = ops.download(encoding.link_logits(ops)).into_values();
        let tables = |(index, &(sentence, wanted)): (usize, &(&Sentence, &[usize]))| {
            let logit = |token: usize| logits[input.row(index, token) as usize];
            let conjuncts = ops.download(ops.linear("conjunct", &encoding.all_spans(ops, &input, index..index + 1)));
            let anchors =
                (1..sentence.len()).filter(|anchor| wanted.contains(anchor) || logit(*anchor) > PLAUSIBLE_LINK);
            let links = anchors.map(|anchor| {
                let scores = encoding.link_scores(ops, &input, &[Link::new(index, sentence, anchor)]);
                let [left, right, outer] =
                    [scores.left_ends, scores.right_starts, scores.outer].map(|part| ops.download(part).into_values());
                tables::RawLink { anchor, logit: logit(anchor), left_ends: left, right_starts: right, outer }
            });
            Tables::new(sentence.len(), conjuncts.into_values(), links)
        };
        self.sentences.iter().enumerate().map(tables).collect()
    }
}

struct Prepared {
    tables: Arc<Tables>,
    /// Those that the request named.
    anchors: Vec<usize>,
}

struct NeuralBatch<'a> {
    requests: &'a [Request<'a>],
    prepared: Vec<Prepared>,
}

impl Batch for NeuralBatch<'_> {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        for Query { sentence, pairs, scores } in queries {
            let (tables, sentence) = (&self.prepared[*sentence].tables, self.requests[*sentence].sentence);
            for run in pairs.chunk_by(|a, b| a.link == b.link) {
                let link = tables.link(run[0].anchor(sentence)).context("a pair has a link that was not announced")?;
                let bonus = LONGER_KEY * run[0].link.end().saturating_sub(link.anchor + 1).min(3) as f32;
                scores.extend(run.iter().map(|pair| tables.parts(link, *pair).into_iter().sum::<f32>() + bonus));
            }
        }
        Ok(())
    }

    fn bound(&self, sentence: usize) -> Option<Bound<'_>> {
        let Prepared { tables, anchors } = &self.prepared[sentence];
        let links = anchors.iter().filter_map(|&anchor| tables.link(anchor));
        Some(Bound { ceiling: links.map(|link| link.best.max(0.0) + 3.0 * LONGER_KEY).sum(), spans: tables.regrets() })
    }
}

impl Scorer for Neural {
    fn prepare<'a>(&'a self, requests: &'a [Request<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(NeuralBatch { requests, prepared: self.tables(requests)? }))
    }

    fn language(&self) -> Option<Language> {
        Some(self.language)
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        let tables = self.tables(&[Request { sentence, links: vec![pair.link] }])?.remove(0).tables;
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
