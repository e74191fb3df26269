//! Training the scorers. It sits above `eval`, because models are chosen by their dev F1.

mod alignment;
mod checkpoint;
#[cfg(feature = "torch")]
mod config;
#[cfg(feature = "torch")]
mod neural;
#[cfg(feature = "torch")]
mod optimiser;
#[cfg(any(test, feature = "torch"))]
mod phrases;
mod progress;
#[cfg(any(test, feature = "torch"))]
mod recombine;
mod schedule;
#[cfg(feature = "torch")]
mod similarity;
#[cfg(test)]
mod tests;
mod tune;
#[cfg(any(test, feature = "torch"))]
mod vectors;

use std::path::PathBuf;

use anyhow::{Result, ensure};

pub use self::progress::{Epoch, Observer};
pub use self::tune::{Tuned, tune};
use crate::corpus::{Keys, Sentence};
use crate::grammar::Grammar;
use crate::score::backend::Device;
use crate::score::model_file::ModelFile;
use crate::score::neural::encoder::Pretrained;
use crate::score::{Defaults, Language, ScorerOptions};

#[derive(Clone, Copy, PartialEq, Eq, Debug, strum::EnumMessage, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Kind {
    /// The shipped BiLSTM with the decomposed pair score
    #[strum(to_string = "neural", serialize = "decomposed")]
    Neural,
    /// Teranishi's similarity and replaceability model
    Similarity,
    /// Hara's alignment perceptron, which needs no libtorch
    Alignment,
}

impl Kind {
    /// The grammar that picks the best epoch and, for two of them, that training parses with.
    pub fn grammar(self, defaults: Defaults) -> &'static str {
        match self {
            Self::Similarity if defaults == Defaults::ENGLISH => "basic",
            Self::Alignment if defaults == Defaults::ENGLISH => "hara",
            _ => defaults.grammar,
        }
    }

    /// Fails in a build that cannot train this kind.
    pub fn check_build(self) -> Result<()> {
        ensure!(
            self == Self::Alignment || cfg!(feature = "torch"),
            "training a network needs libtorch, and this build has no torch feature. \
             scripts/build-torch.sh installs libtorch and builds with it; \
             --scorer alignment trains without"
        );
        Ok(())
    }
}

pub struct Task<'a> {
    pub kind: Kind,
    /// The annotated sentences of each corpus.
    pub corpora: Vec<Vec<&'a Sentence>>,
    pub dev: &'a [Sentence],
    pub grammar: &'a Grammar,
    pub keys: Keys,
    pub output: PathBuf,
    /// A file, or the name of a shipped configuration.
    pub config: Option<String>,
    pub epochs: Option<usize>,
    pub seed: u64,
    /// The model to fine-tune.
    pub init: Option<ModelFile>,
    pub vectors: Option<PathBuf>,
    /// A pretrained encoder to build on.
    pub encoder: Option<Pretrained>,
    /// Whether to train an adapter on that encoder, and not all its weights.
    pub adapter: bool,
    /// The scorer to learn from, beside the gold.
    pub teacher: Option<String>,
    /// Sentences of which only the teacher's reading is learned.
    pub unlabelled: Vec<&'a Sentence>,
    /// The device, and where a teacher's readings are kept.
    pub scoring: ScorerOptions,
    /// Pass over a checkpoint instead of resuming from it.
    pub restart: bool,
}

impl<'a> Task<'a> {
    fn sentences(&self) -> impl Iterator<Item = &'a Sentence> + Clone + '_ {
        self.corpora.iter().flatten().copied()
    }

    /// Whether the model will have seen both right and wrong pairs with words beside the key.
    fn teaches_gaps(&self) -> bool {
        let shows_one = |sentence: &Sentence| {
            let gold = self.keys.gold(sentence).unwrap_or_default();
            gold.iter().flat_map(|list| list.pairs(sentence)).any(|pair| pair.gap_words(sentence) > 0)
                && crate::chart::derive_gold(self.grammar, sentence, &gold).is_some()
        };
        self.kind == Kind::Neural
            || self.init.as_ref().is_some_and(|init| init.knows_gaps())
            || self.sentences().any(shows_one)
    }

    fn language(&self) -> Language {
        Language::of(self.sentences())
    }
}

/// Trains, writes the best model to the task's output, and returns every epoch's result.
pub fn train(task: &Task, observer: &mut dyn Observer) -> Result<Vec<Epoch>> {
    task.kind.check_build()?;
    Device::back_end(task.scoring.device)?;
    let has_gold = |sentence: &Sentence| task.keys.gold(sentence).is_some_and(|gold| !gold.is_empty());
    ensure!(task.sentences().any(has_gold), "the training corpus has no gold coordination");
    ensure!(task.dev.iter().any(has_gold), "the dev corpus has no gold coordination");
    ensure!(task.grammar.has_roles(), "training needs a grammar with roles");
    ensure!(task.vectors.is_none() || task.kind == Kind::Similarity, "--vectors applies to --scorer similarity only");
    ensure!(
        task.encoder.is_none() && task.teacher.is_none() || task.kind == Kind::Neural,
        "--encoder and --teacher apply to --scorer neural only"
    );
    ensure!(task.encoder.is_some() || !task.adapter, "an adapter needs an encoder");
    match task.kind {
        #[cfg(feature = "torch")]
        Kind::Neural => schedule::run(task, &mut neural::Trainer::new(task, observer)?, observer),
        #[cfg(feature = "torch")]
        Kind::Similarity => schedule::run(task, &mut similarity::Trainer::new(task, observer)?, observer),
        _ => schedule::run(task, &mut alignment::Trainer::new(task)?, observer),
    }
}
