//! Fine-tuning a scorer on a treebank's annotated sentences, and measuring it on some that it did not see.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::{Epoch, Observer, ScorerKind, TrainingTask, train};
use crate::chart::Monitor;
use crate::corpus::{Corpus, Sentence};
use crate::eval::{Changes, Run, Treebank};
use crate::score::model_file::{ModelFile, ModelKind};
use crate::score::{self, ScorerOptions};

/// The annotated sentences are dealt into this many folds. One is held out, one chooses the epoch, and the rest train.
const FOLDS: usize = 6;
const HELD_OUT_FOLD: usize = 0;
const DEV_FOLD: usize = 1;
/// The fewest sentences with a coordination that give each fold two.
const LEAST: usize = 2 * FOLDS;
/// A monitor counts in whole numbers, so an epoch is this many of its units.
const UNITS_IN_EPOCH: usize = 1000;

/// What fine-tuning achieved. `trained_on` and `held_out` are numbers of sentences.
#[derive(Clone, Debug)]
pub struct Tuned {
    pub trained_on: usize,
    pub held_out: usize,
    /// The epoch that was kept, which is 0 if none did better than the scorer as it was.
    pub epoch: usize,
    /// The exact F1 on the held-out sentences, before and after.
    pub exact_f1: [f64; 2],
    /// The indices in the treebank of the held-out sentences that became right.
    pub mended: Vec<usize>,
    /// The indices in the treebank of the held-out sentences that became wrong.
    pub broken: Vec<usize>,
}

struct MonitorObserver<'a>(&'a Monitor);

impl Observer for MonitorObserver<'_> {
    fn notice(&mut self, _: &str) {}

    fn progress(&mut self, done: f64, epochs: usize) {
        self.0.start(UNITS_IN_EPOCH * epochs);
        self.0.advance((UNITS_IN_EPOCH as f64 * done) as usize);
    }

    fn epoch(&mut self, _: &Epoch, _: usize) {}
}

/// The indices of a treebank's annotated sentences, by what they are used for.
#[derive(Default)]
struct DataSplit {
    held_out: Vec<usize>,
    dev: Vec<usize>,
    training: Vec<usize>,
}

impl DataSplit {
    /// Deals the sentences with a coordination and then those without, so that each fold has its share of both.
    fn of(treebank: &Treebank) -> Result<Self> {
        let annotated = (0..treebank.len()).filter(|&index| treebank.gold(index).is_some());
        let (with, without): (Vec<usize>, Vec<usize>) = annotated.partition(|&index| treebank.has_gold(index));
        ensure!(
            with.len() >= LEAST,
            "fine-tuning needs {LEAST} annotated sentences with a coordination, and there are {}",
            with.len()
        );
        let mut split = Self::default();
        for indices in [with, without] {
            for (place, index) in indices.into_iter().enumerate() {
                match place % FOLDS {
                    HELD_OUT_FOLD => split.held_out.push(index),
                    DEV_FOLD => split.dev.push(index),
                    _ => split.training.push(index),
                }
            }
        }
        Ok(split)
    }
}

/// Writes the tuned model to `output`.
pub fn tune(run: &Run, scorer: &str, options: &ScorerOptions, output: &Path, monitor: &Monitor) -> Result<Tuned> {
    let treebank = &run.treebank;
    let init = ModelFile::open(scorer)?;
    let kind = match init.kind() {
        ModelKind::Neural => ScorerKind::Neural,
        ModelKind::Similarity => ScorerKind::Similarity,
        ModelKind::Alignment => ScorerKind::Alignment,
        _ => bail!("{scorer} is no scorer"),
    };
    kind.check_build()?;
    let DataSplit { held_out, dev, training } = DataSplit::of(treebank)?;
    let sentences = |indices: &[usize]| -> Vec<Sentence> {
        indices.iter().map(|&index| treebank.corrected(index).into_owned()).collect()
    };
    let dev = sentences(&dev);
    let training = sentences(&training);
    let task = TrainingTask {
        kind,
        corpora: vec![training.iter().collect()],
        dev: &dev,
        grammar: &run.grammar,
        keys: treebank.keys,
        output: output.to_owned(),
        config: None,
        epochs: None,
        seed: 1,
        init: Some(init),
        vectors: None,
        encoder: None,
        adapter: false,
        teacher: None,
        unlabelled: Vec::new(),
        scoring: options.clone(),
        restart: true,
    };
    let history = train(&task, &mut MonitorObserver(monitor))?;
    let epoch = history.iter().rfind(|epoch| epoch.kept).map_or(0, |best| best.epoch);

    let unseen = Treebank::new(Corpus { sentences: sentences(&held_out), ..Corpus::default() }, treebank.keys);
    let covered = Run::new(Arc::new(unseen), Arc::clone(&run.grammar), None, monitor)?;
    let under = |name: &str| covered.clone().scored(&*score::load(name, options)?, monitor);
    let before = under(scorer)?;
    let after = under(&output.to_string_lossy())?;
    let changes = Changes::between(&before, &after);
    let in_corpus = |places: Vec<usize>| places.into_iter().map(|place| held_out[place]).collect();
    Ok(Tuned {
        trained_on: training.len(),
        held_out: held_out.len(),
        epoch,
        exact_f1: [before, after].map(|run| run.exact_f1().unwrap_or_default()),
        mended: in_corpus(changes.newly_right),
        broken: in_corpus(changes.newly_wrong),
    })
}
