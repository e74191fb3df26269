//! Attachment accuracy, the F1 of coordination arcs, and the comparison of the two oracles.

use anyhow::Result;
use rayon::prelude::*;
use serde::Serialize;

use super::model::{DependencyModel, DependencyTree};
use super::train::{Oracle, Schedule, train};
use crate::chart::Monitor;
use crate::corpus::{ArcLabel, Japanese, Sentence};
use crate::stats::{self, percent};

/// How well the arcs with the label P, which join conjuncts, are found. `gold` is their number; the rest is in
/// percent.
#[derive(Clone, Copy, PartialEq, Debug, Serialize)]
pub struct ParallelArcs {
    pub precision: f64,
    pub recall: f64,
    pub f1: f64,
    pub gold: usize,
}

/// How many heads are right, among all bunsetsu but each sentence's last. Accuracies are in percent.
#[derive(Clone, Copy, PartialEq, Debug, Serialize)]
pub struct Accuracy {
    pub accuracy: f64,
    pub arcs: usize,
    pub correct: usize,
    /// The share of arcs with both the right head and the right label.
    pub labelled_accuracy: f64,
    /// The sentences with arcs, and the share of them without a wrong head.
    pub sentences: usize,
    pub sentence_accuracy: f64,
    /// A P arc is right if its head and its label are.
    pub p_arcs: ParallelArcs,
}

impl DependencyModel {
    pub fn parse_all(&self, sentences: &[(&Sentence, &Japanese)]) -> Vec<DependencyTree> {
        sentences.par_iter().map(|(sentence, japanese)| self.parse(sentence, japanese)).collect()
    }
}

impl Accuracy {
    pub fn of<'a>(parses: impl Iterator<Item = (&'a Japanese, &'a DependencyTree)>) -> Self {
        let mut arcs = 0;
        let mut correct = 0;
        let mut labelled = 0;
        let mut sentences = 0;
        let mut correct_sentences = 0;
        let mut gold_p = 0;
        let mut predicted_p = 0;
        let mut correct_p = 0;
        for (gold, tree) in parses {
            if tree.hits(gold).next().is_some() {
                sentences += 1;
                correct_sentences += usize::from(tree.hits(gold).all(|hit| hit));
            }
            for ((hit, bunsetsu), &label) in tree.hits(gold).zip(&gold.bunsetsu).zip(&tree.labels) {
                arcs += 1;
                correct += usize::from(hit);
                labelled += usize::from(hit && label == bunsetsu.label);
                gold_p += usize::from(bunsetsu.label == ArcLabel::P);
                predicted_p += usize::from(label == ArcLabel::P);
                correct_p += usize::from(hit && label == ArcLabel::P && bunsetsu.label == ArcLabel::P);
            }
        }
        let p_arcs = ParallelArcs {
            precision: percent(correct_p, predicted_p),
            recall: percent(correct_p, gold_p),
            f1: percent(2 * correct_p, gold_p + predicted_p),
            gold: gold_p,
        };
        Self {
            accuracy: percent(correct, arcs),
            arcs,
            correct,
            labelled_accuracy: percent(labelled, arcs),
            sentences,
            sentence_accuracy: percent(correct_sentences, sentences),
            p_arcs,
        }
    }
}

/// The two oracles under one seed.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct OracleComparison {
    pub seed: u64,
    #[serde(rename = "static")]
    pub static_accuracy: f64,
    #[serde(rename = "dynamic")]
    pub dynamic_accuracy: f64,
    /// The arcs that only this oracle's parser gets right.
    pub only_static: usize,
    pub only_dynamic: usize,
    /// The p-value of McNemar's exact test.
    pub p: f64,
}

/// Trains with each oracle under `seeds` seeds from that of `schedule`, and tests on `test`.
pub fn compare_oracles(
    training: &[(&Sentence, &Japanese)],
    test: &[(&Sentence, &Japanese)],
    schedule: Schedule,
    seeds: u16,
    monitor: &Monitor,
) -> Result<Vec<OracleComparison>> {
    monitor.start(2 * usize::from(seeds) * usize::from(schedule.epochs));
    let compare = |seed: u64| {
        let hits = |oracle| -> Result<Vec<bool>> {
            let model = train(training, Schedule { oracle, seed, ..schedule }, monitor)?;
            Ok(test
                .iter()
                .flat_map(|(sentence, gold)| model.parse(sentence, gold).hits(gold).collect::<Vec<_>>())
                .collect())
        };
        let (static_hits, dynamic_hits) = rayon::join(|| hits(Oracle::Static), || hits(Oracle::Dynamic));
        let static_hits = static_hits?;
        let dynamic_hits = dynamic_hits?;
        let only =
            |these: &[bool], those: &[bool]| these.iter().zip(those).filter(|(this, that)| **this && !**that).count();
        let accuracy = |hits: &[bool]| percent(hits.iter().filter(|&&hit| hit).count(), hits.len());
        let only_static = only(&static_hits, &dynamic_hits);
        let only_dynamic = only(&dynamic_hits, &static_hits);
        let p = stats::mcnemar(only_static, only_dynamic);
        Ok(OracleComparison {
            seed,
            static_accuracy: accuracy(&static_hits),
            dynamic_accuracy: accuracy(&dynamic_hits),
            only_static,
            only_dynamic,
            p,
        })
    };
    (0..seeds).map(|offset| compare(schedule.seed.wrapping_add(offset.into()))).collect()
}
