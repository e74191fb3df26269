//! Fine-tuning a scorer on a treebank's annotated sentences, and measuring it on some that it did not see.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::{Epoch, Kind, Observer, Task, train};
use crate::chart::Monitor;
use crate::corpus::{Corpus, Sentence};
use crate::eval::{Changes, Run, Treebank};
use crate::score::model_file::{ModelFile, ModelKind};
use crate::score::{self, ScorerOptions};

/// Of so many sentences with a coordination, one is held out and one chooses the epoch.
const PARTS: usize = 6;
const LEAST: usize = 2 * PARTS;

#[derive(Clone, Debug)]
pub struct Tuned {
    pub trained_on: usize,
    pub held_out: usize,
    /// 0 if no epoch did better than the scorer as it was.
    pub epoch: usize,
    /// On the held-out sentences, before and after.
    pub exact_f1: [f64; 2],
    pub mended: Vec<usize>,
    pub broken: Vec<usize>,
}

struct Progress<'a>(&'a Monitor);

impl Observer for Progress<'_> {
    fn notice(&mut self, _: &str) {}

    fn progress(&mut self, done: f64, epochs: usize) {
        self.0.start(1000 * epochs);
        self.0.advance((1000.0 * done) as usize);
    }

    fn epoch(&mut self, _: &Epoch, _: usize) {}
}

/// Writes the tuned model to `output`.
pub fn tune(run: &Run, (scorer, options): (&str, &ScorerOptions), output: &Path, monitor: &Monitor) -> Result<Tuned> {
    let (treebank, init) = (&run.treebank, ModelFile::open(scorer)?);
    let kind = match init.kind() {
        ModelKind::Neural => Kind::Neural,
        ModelKind::Similarity => Kind::Similarity,
        ModelKind::Alignment => Kind::Alignment,
        _ => bail!("{scorer} is no scorer"),
    };
    kind.check_build()?;
    let (with, without): (Vec<usize>, Vec<usize>) = (0..treebank.len())
        .filter(|&index| treebank.gold(index).is_some())
        .partition(|&index| treebank.has_gold(index));
    ensure!(
        with.len() >= LEAST,
        "fine-tuning needs {LEAST} annotated sentences with a coordination, and there are {}",
        with.len()
    );
    let part = |wanted: fn(usize) -> bool| -> Vec<usize> {
        [&with, &without]
            .into_iter()
            .flat_map(|all| {
                all.iter().enumerate().filter(move |(place, _)| wanted(place % PARTS)).map(|(_, &index)| index)
            })
            .collect()
    };
    let sentences = |indices: &[usize]| -> Vec<Sentence> {
        indices.iter().map(|&index| treebank.corrected(index).into_owned()).collect()
    };
    let (held_out, dev, training) =
        (part(|place| place == 0), sentences(&part(|place| place == 1)), sentences(&part(|place| place > 1)));
    let task = Task {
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
    let epoch = train(&task, &mut Progress(monitor))?.iter().rfind(|epoch| epoch.kept).map_or(0, |best| best.epoch);

    let unseen = Treebank::new(Corpus { sentences: sentences(&held_out), ..Corpus::default() }, treebank.keys);
    let covered = Run::new(Arc::new(unseen), Arc::clone(&run.grammar), None, monitor)?;
    let under = |name: &str| covered.clone().scored(&*score::load(name, options)?, monitor);
    let (before, after) = (under(scorer)?, under(&output.to_string_lossy())?);
    let (changes, in_corpus) = (Changes::between(&before, &after), |places: Vec<usize>| {
        places.into_iter().map(|place| held_out[place]).collect()
    });
    Ok(Tuned {
        trained_on: training.len(),
        held_out: held_out.len(),
        epoch,
        exact_f1: [before, after].map(|run| run.exact_f1().unwrap_or_default()),
        mended: in_corpus(changes.newly_right),
        broken: in_corpus(changes.newly_wrong),
    })
}
