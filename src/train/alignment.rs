//! Trains Hara's model: an averaged perceptron whose predictions come from the chart.

use anyhow::{Context, Result, ensure};

use super::{TrainingTask, schedule};
use crate::chart::{self, SearchOptions};
use crate::corpus::{Pair, Sentence};
use crate::score::alignment::{self, Alignment, TABLE_SIZE};
use crate::score::backend::Matrix;
use crate::score::model_file::{ModelFile, Weights};
use crate::score::pairwise::{self, Pairwise};
use crate::score::{Batch, PairQuery, Scorer, ScoringRequest};

const EPOCHS: usize = 8;
/// In training, a wrong pair scores this much more and a gold pair this much less, so that the
/// gold tree must win by a margin. An update moves a pair's score by about a hundred.
const MARGIN: f32 = 30.0;
/// Averaged weights below this are left out of the model, which makes it several times smaller.
const NEGLIGIBLE: f32 = 0.25;
/// The factor that brings a stored model's scores to about the range of the networks'.
const SCALE: f32 = 0.05;

/// An averaged perceptron. The model that it gives is the mean of its weights over all steps, one for each sentence.
pub struct AlignmentTrainer<'a> {
    task: &'a TrainingTask<'a>,
    current: Alignment,
    /// The sum of all updates, each times the step at which it was made.
    timed: Vec<f32>,
    steps: usize,
}

impl<'a> AlignmentTrainer<'a> {
    pub fn new(task: &'a TrainingTask<'a>) -> Result<Self> {
        ensure!(task.config.is_none(), "the alignment scorer has no configuration; --epochs is its only setting");
        let weights = match &task.init {
            Some(init) => Alignment::from_file(init)?.weights.into_iter().map(|weight| weight / SCALE).collect(),
            None => vec![0.0; TABLE_SIZE],
        };
        Ok(Self {
            task,
            current: Alignment { weights, language: task.language() },
            timed: vec![0.0; TABLE_SIZE],
            steps: 0,
        })
    }

    fn gold_pairs(&self, sentence: &Sentence) -> Vec<Pair> {
        let lists = self.task.keys.gold(sentence).unwrap_or_default();
        // The gold derivation links its pairs as predictions do. Without one, the lists still teach.
        match chart::derive_gold(self.task.grammar, sentence, &lists) {
            Some(derivation) => derivation.pairs.iter().map(|(pair, _)| *pair).collect(),
            None => lists.iter().flat_map(|list| list.pairs(sentence)).collect(),
        }
    }

    /// The pairs of the best tree under the current weights, when the gold must win by a margin.
    fn predicted_pairs(&self, sentence: &Sentence, gold: &[Pair]) -> Result<Vec<Pair>> {
        let scorer = Pairwise::new(WithMargin { inner: &self.current, gold }, pairwise::DEFAULT_BUDGET, 0);
        let decoded = chart::decode(self.task.grammar, &scorer, &[sentence], SearchOptions::best(1))?;
        let best = decoded.into_iter().flat_map(|decoded| decoded.parses);
        Ok(best.flat_map(|parse| parse.derivation.pairs).map(|(pair, _)| pair).collect())
    }

    fn update(&mut self, sentence: &Sentence, pairs: impl Iterator<Item = Pair>, sign: f32) {
        alignment::each_weight(sentence, pairs, |index, value| {
            self.current.weights[index] += sign * value;
            self.timed[index] += sign * value * self.steps as f32;
        });
    }
}

/// Whether one of `pairs` has the same conjuncts as `pair`, whatever its link.
fn is_in(pairs: &[Pair], pair: &Pair) -> bool {
    pairs.iter().any(|other| (other.left, other.right) == (pair.left, pair.right))
}

/// A scorer, or its batch, that handicaps the gold pairs by [`MARGIN`] and favours all others by as much.
struct WithMargin<'a, T> {
    inner: T,
    gold: &'a [Pair],
}

impl Scorer for WithMargin<'_, &Alignment> {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(WithMargin { inner: self.inner.prepare(requests)?, gold: self.gold }))
    }
}

impl Batch for WithMargin<'_, Box<dyn Batch + '_>> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        for query in queries {
            let scores = self.inner.score_pairs(query.sentence, query.pairs)?;
            for (score, pair) in scores.into_iter().zip(query.pairs) {
                let margin = if is_in(self.gold, pair) { -MARGIN } else { MARGIN };
                query.scores.push(score + margin);
            }
        }
        Ok(())
    }
}

impl schedule::Trainer for AlignmentTrainer<'_> {
    fn epochs(&self) -> usize {
        self.task.epochs.unwrap_or(EPOCHS)
    }

    fn settings(&self) -> String {
        "alignment".into()
    }

    /// The loss is the share of sentences that caused an update.
    fn train(&mut self, _: usize, random: &mut fastrand::Rng, progress: &mut dyn FnMut(f64)) -> Result<f64> {
        let mut sentences = self.task.sentences_with_links()?;
        random.shuffle(&mut sentences);
        let mut updates = 0;
        for (index, sentence) in sentences.iter().enumerate() {
            let gold = self.gold_pairs(sentence);
            let predicted = self.predicted_pairs(sentence, &gold)?;
            let is_right = gold.len() == predicted.len() && gold.iter().all(|pair| is_in(&predicted, pair));
            if !is_right {
                updates += 1;
            }
            self.update(sentence, gold.iter().copied().filter(|pair| !is_in(&predicted, pair)), 1.0);
            self.update(sentence, predicted.iter().copied().filter(|pair| !is_in(&gold, pair)), -1.0);
            self.steps += 1;
            progress((index + 1) as f64 / sentences.len() as f64);
        }
        Ok(updates as f64 / sentences.len() as f64)
    }

    fn model(&self) -> Result<ModelFile> {
        let average = |(weight, timed): (&f32, &f32)| weight - timed / self.steps.max(1) as f32;
        let kept = |weight: f32| if weight.abs() < NEGLIGIBLE { 0.0 } else { weight * SCALE };
        let weights = self.current.weights.iter().zip(&self.timed).map(average).map(kept).collect();
        Alignment { weights, language: self.current.language }.to_file()
    }

    fn state(&self) -> Weights {
        let parts = [
            ("weights", self.current.weights.clone()),
            ("timed", self.timed.clone()),
            ("steps", vec![self.steps as f32]),
        ];
        parts.into_iter().map(|(name, values)| (name.to_owned(), Matrix::from_values(1, values))).collect()
    }

    fn restore(&mut self, mut state: Weights) -> Result<()> {
        let mut take = |name: &str, size: usize| {
            state
                .remove(name)
                .map(Matrix::into_values)
                .filter(|values| values.len() == size)
                .with_context(|| format!("the checkpoint lacks {name}"))
        };
        self.current.weights = take("weights", TABLE_SIZE)?;
        self.timed = take("timed", TABLE_SIZE)?;
        self.steps = take("steps", 1)?[0] as usize;
        Ok(())
    }
}
