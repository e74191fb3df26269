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
use strum::{EnumMessage, IntoStaticStr, VariantArray};

pub use self::progress::{Epoch, Observer};
pub use self::tune::{Tuned, tune};
use crate::corpus::{Keys, Sentence};
use crate::grammar::Grammar;
use crate::score::backend::Device;
use crate::score::model_file::ModelFile;
use crate::score::neural::encoder::Pretrained;
use crate::score::{Defaults, Language, ScorerOptions};

/// The sorts of scorer that can be trained.
#[derive(Clone, Copy, PartialEq, Eq, Debug, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum ScorerKind {
    /// The shipped BiLSTM with the decomposed pair score
    #[strum(to_string = "neural", serialize = "decomposed")]
    Neural,
    /// Teranishi's similarity and replaceability model
    Similarity,
    /// Hara's alignment perceptron, which needs no libtorch
    Alignment,
}

impl ScorerKind {
    /// The grammar that picks the best epoch. The similarity and alignment scorers also parse with it as they train.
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

/// All that one run of training is given: its data, its settings, and where the model goes.
pub struct TrainingTask<'a> {
    pub kind: ScorerKind,
    /// The annotated sentences of each corpus.
    pub corpora: Vec<Vec<&'a Sentence>>,
    /// The sentences that choose the best epoch.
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
    /// A file of pretrained word vectors, for the similarity scorer.
    pub vectors: Option<PathBuf>,
    /// A pretrained encoder to build on.
    pub encoder: Option<Pretrained>,
    /// Whether to train an adapter on the encoder, and not all its weights.
    pub adapter: bool,
    /// The scorer to learn from, beside the gold.
    pub teacher: Option<String>,
    /// Sentences of which only the teacher's reading is learned.
    pub unlabelled: Vec<&'a Sentence>,
    /// The device, and where a teacher's readings are kept.
    pub scoring: ScorerOptions,
    /// Whether to pass over a checkpoint instead of resuming from it.
    pub restart: bool,
}

impl<'a> TrainingTask<'a> {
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
        self.kind == ScorerKind::Neural
            || self.init.as_ref().is_some_and(|init| init.knows_gaps())
            || self.sentences().any(shows_one)
    }

    fn language(&self) -> Language {
        Language::of(self.sentences())
    }

    /// The training sentences in which the grammar finds a key. Fails if there is none.
    fn sentences_with_links(&self) -> Result<Vec<&'a Sentence>> {
        let has_link = |sentence: &&Sentence| !crate::chart::links(self.grammar, sentence).is_empty();
        let sentences: Vec<&Sentence> = self.sentences().filter(has_link).collect();
        ensure!(!sentences.is_empty(), "the grammar finds no key in the training corpus");
        Ok(sentences)
    }

    /// Fails if this build cannot do the task, or if its parts do not go together.
    fn check(&self) -> Result<()> {
        self.kind.check_build()?;
        Device::back_end(self.scoring.device)?;
        let has_gold = |sentence: &Sentence| self.keys.gold(sentence).is_some_and(|gold| !gold.is_empty());
        ensure!(self.sentences().any(has_gold), "the training corpus has no gold coordination");
        ensure!(self.dev.iter().any(has_gold), "the dev corpus has no gold coordination");
        ensure!(self.grammar.has_roles(), "training needs a grammar with roles");
        ensure!(
            self.vectors.is_none() || self.kind == ScorerKind::Similarity,
            "--vectors applies to --scorer similarity only"
        );
        ensure!(
            (self.encoder.is_none() && self.teacher.is_none()) || self.kind == ScorerKind::Neural,
            "--encoder and --teacher apply to --scorer neural only"
        );
        ensure!(self.encoder.is_some() || !self.adapter, "an adapter needs an encoder");
        Ok(())
    }
}

/// Trains, writes the best model to the task's output, and returns every epoch's result.
pub fn train(task: &TrainingTask, observer: &mut dyn Observer) -> Result<Vec<Epoch>> {
    task.check()?;
    match task.kind {
        #[cfg(feature = "torch")]
        ScorerKind::Neural => schedule::run(task, &mut neural::NeuralTrainer::new(task, observer)?, observer),
        #[cfg(feature = "torch")]
        ScorerKind::Similarity => {
            schedule::run(task, &mut similarity::SimilarityTrainer::new(task, observer)?, observer)
        }
        _ => schedule::run(task, &mut alignment::AlignmentTrainer::new(task)?, observer),
    }
}
