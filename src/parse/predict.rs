//! Predictions for many sentences, on all cores.

use anyhow::Result;
use rayon::prelude::*;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::chart::{self, Decoded, Monitor, SearchOptions};
use crate::corpus::Sentence;
use crate::grammar::Grammar;
use crate::score::Scorer;

/// The most sentences that are scored together.
const BATCH: usize = 64;
/// A slow scorer gets smaller batches, so that all cores have work until the end and a cancelled job soon stops.
const SLOW_BATCH: usize = 12;
/// A full batch has sentences of up to this many tokens. Longer ones make it smaller.
const USUAL_LENGTH: usize = 30;
/// A full batch has up to this many trees of each sentence. More trees make it smaller.
const USUAL_TREES: usize = 10;

/// How the scores of pairs are turned into a tree.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Decoder {
    /// The best tree that the grammar derives
    #[default]
    Cky,
    /// The paper's baseline: each key on its own, then the best set without conflicts
    #[strum(to_string = "independent", serialize = "baseline")]
    Independent,
}

/// A grammar and a scorer, and how to search with them.
#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    pub grammar: &'a Grammar,
    pub scorer: &'a dyn Scorer,
    pub decoder: Decoder,
    /// How many trees to find for each sentence.
    pub trees: usize,
}

impl<'a> Predictor<'a> {
    pub fn new(grammar: &'a Grammar, scorer: &'a dyn Scorer) -> Self {
        Self { grammar, scorer, decoder: Decoder::Cky, trees: 1 }
    }

    /// Cuts `order`, which lists the sentences from long to short, into batches of about equal memory.
    fn batches<'o>(self, sentences: &[&Sentence], order: &'o [usize]) -> Vec<&'o [usize]> {
        let most = if self.scorer.is_slow() { SLOW_BATCH } else { BATCH };
        let mut batches = Vec::new();
        let mut rest = order;
        while let Some(&longest) = rest.first() {
            // A batch's trees are all held until it is done.
            let cost = sentences[longest].len().pow(2).max(1) * self.trees.div_ceil(USUAL_TREES).max(1);
            let size = (BATCH * USUAL_LENGTH.pow(2) / cost).clamp(1, most).min(rest.len());
            let (batch, later) = rest.split_at(size);
            batches.push(batch);
            rest = later;
        }
        batches
    }

    /// Decodes all sentences. `keep` gets each one's position and result, and returns what is worth its memory.
    pub fn run<T: Send>(
        self,
        sentences: &[&Sentence],
        monitor: &Monitor,
        keep: impl Fn(usize, Decoded) -> T + Sync,
    ) -> Result<Vec<T>> {
        // Sentences of one length pad least and finish together.
        let mut order: Vec<usize> = (0..sentences.len()).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(sentences[index].len()));
        let batches = self.batches(sentences, &order);
        let decode = |batch: &[usize]| -> Result<Vec<(usize, T)>> {
            monitor.check()?;
            let chosen: Vec<&Sentence> = batch.iter().map(|&index| sentences[index]).collect();
            let decoded = match self.decoder {
                Decoder::Cky => chart::decode_monitored(
                    self.grammar,
                    self.scorer,
                    &chosen,
                    SearchOptions::best(self.trees),
                    monitor,
                )?,
                Decoder::Independent => chart::decode_independently(self.grammar, self.scorer, &chosen)?,
            };
            monitor.advance(batch.len());
            Ok(batch.iter().zip(decoded).map(|(&index, decoded)| (index, keep(index, decoded))).collect())
        };
        let results: Vec<Vec<(usize, T)>> =
            batches.into_par_iter().with_max_len(1).map(decode).collect::<Result<_>>()?;
        let mut results: Vec<(usize, T)> = results.into_iter().flatten().collect();
        results.sort_by_key(|(index, _)| *index);
        Ok(results.into_iter().map(|(_, kept)| kept).collect())
    }

    /// By how much each sentence's best tree beats the next, if it has two.
    pub fn margins(self, sentences: &[Sentence], monitor: &Monitor) -> Result<Vec<Option<f32>>> {
        let margin = |_, decoded: Decoded| decoded.parses.first_chunk().map(|[best, next]| best.score - next.score);
        Self { trees: 2, ..self }.run(&sentences.iter().collect::<Vec<_>>(), monitor, margin)
    }
}
