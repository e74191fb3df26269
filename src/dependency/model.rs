//! A trained parser, and parsing with it.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::features::{Chunks, TABLE_SIZE};
use super::transition::{ParserState, Transition};
use crate::corpus::{ArcLabel, Japanese, Sentence};
use crate::score::Language;
use crate::score::model_file::{ModelFile, ModelKind, Weights};

const FEATURE_SET_VERSION: u32 = 1;
const SHIPPED: &[u8] = include_bytes!("../../assets/dependency.safetensors");
/// The name of the shipped parser.
pub const BUILTIN: &str = "wikipedia-ja";

/// What a model file says about itself beside its weights.
#[derive(Serialize, Deserialize)]
struct Description {
    features: u32,
}

/// The weights of a perceptron that chooses the transitions and labels the arcs.
pub struct DependencyModel {
    /// How much each feature speaks for Arc over Shift. The labels' weights are in the same table, at
    /// [`label_index`].
    pub(super) weights: Vec<f32>,
}

/// How far apart the weights of one feature lie for two successive labels. A stored model depends on it.
const LABEL_STRIDE: usize = 1_000_003;

/// By how much Arc beats Shift. One table holds the difference of their weights, which mirror each other.
pub(super) fn arc_lead(weights: &[f32], features: &[u32]) -> f32 {
    features.iter().map(|&feature| weights[feature as usize]).sum()
}

/// Moves a feature to where a label has its weight for it.
pub(super) fn label_index(feature: u32, label: ArcLabel) -> usize {
    (feature as usize + (label as usize + 1) * LABEL_STRIDE) % TABLE_SIZE
}

/// The label that scores most once its `handicap` is taken off. The first one wins a tie.
pub(super) fn best_label(weights: &[f32], features: &[u32], handicap: impl Fn(ArcLabel) -> f32) -> ArcLabel {
    let scored = ArcLabel::ALL.map(|label| {
        (features.iter().map(|&feature| weights[label_index(feature, label)]).sum::<f32>() - handicap(label), label)
    });
    scored.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(ArcLabel::D, |(_, label)| label)
}

/// One step of a parse.
#[derive(Clone, PartialEq, Debug)]
pub struct ParserStep {
    /// The roots before the step. `heads` is also as it was then.
    pub roots: Vec<usize>,
    pub heads: Vec<Option<usize>>,
    /// The scores of Arc and of Shift; `None` where only one of them is allowed.
    pub scores: Option<[f32; 2]>,
    /// The dynamic oracle's costs of Arc and of Shift; `None` for one that is not allowed, or without gold arcs.
    pub costs: [Option<usize>; 2],
    pub taken: Transition,
    /// Whether the user overruled the scores.
    pub is_forced: bool,
}

/// The head and the label of each bunsetsu of a sentence. The last one has no head.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct DependencyTree {
    pub heads: Vec<Option<usize>>,
    pub labels: Vec<ArcLabel>,
}

impl DependencyTree {
    /// Whether each scored bunsetsu has its gold head: all but the last, if they have one.
    pub fn hits<'a>(&'a self, gold: &'a Japanese) -> impl Iterator<Item = bool> + 'a {
        let scored = if gold.is_annotated() { gold.bunsetsu.len().saturating_sub(1) } else { 0 };
        gold.bunsetsu.iter().zip(&self.heads).take(scored).map(|(bunsetsu, head)| bunsetsu.head == *head)
    }
}

impl DependencyModel {
    /// A model file, or the shipped parser.
    pub fn open(name: Option<&str>) -> Result<Self> {
        let file = match name.filter(|name| *name != BUILTIN || std::path::Path::new(name).is_file()) {
            Some(path) => ModelFile::read(path.as_ref())?,
            None => ModelFile::from_bytes(SHIPPED)?,
        };
        let model = file.model(ModelKind::Dependency).and_then(|Description { features }| {
            ensure!(features == FEATURE_SET_VERSION, "its feature set {features} is newer than this Conjunct");
            Ok(Self { weights: file.sparse("weights", TABLE_SIZE)? })
        });
        model.with_context(|| format!("cannot load the model {}", name.unwrap_or(BUILTIN)))
    }

    pub fn to_file(&self) -> Result<ModelFile> {
        let mut weights = Weights::new();
        ModelFile::insert_sparse(&mut weights, "weights", &self.weights);
        ModelFile::new(
            ModelKind::Dependency,
            Language::Japanese,
            &Description { features: FEATURE_SET_VERSION },
            weights,
        )
    }

    pub fn parse(&self, sentence: &Sentence, japanese: &Japanese) -> DependencyTree {
        self.trace(sentence, japanese, &[]).0
    }

    /// Parses, taking the transition that scores less at each step whose number is in `forced`.
    pub fn trace(
        &self,
        sentence: &Sentence,
        japanese: &Japanese,
        forced: &[usize],
    ) -> (DependencyTree, Vec<ParserStep>) {
        let chunks = Chunks::new(sentence, japanese);
        let mut state = ParserState::new(chunks.len());
        let mut labels = vec![ArcLabel::D; chunks.len()];
        let mut steps = Vec::new();
        let mut features = Vec::new();
        while let options @ [_, ..] = &state.options()[..] {
            let top = state.top();
            if let Some((i, j)) = top {
                chunks.features(&state, i, j, &mut features);
            }
            let lead = (options.len() == 2).then(|| arc_lead(&self.weights, &features));
            let is_forced = lead.is_some() && forced.contains(&steps.len());
            let preferred = lead.map_or(options[0], Transition::with_arc_lead);
            let taken = if is_forced { preferred.other() } else { preferred };
            let cost = |transition| {
                (japanese.is_annotated() && state.allows(transition))
                    .then(|| state.cost(transition, &japanese.bunsetsu))
            };
            steps.push(ParserStep {
                roots: state.roots.clone(),
                heads: state.heads.clone(),
                scores: lead.map(|lead| [lead / 2.0, -lead / 2.0]),
                costs: [Transition::Arc, Transition::Shift].map(cost),
                taken,
                is_forced,
            });
            if taken == Transition::Arc
                && let Some((dependent, _)) = top
            {
                labels[dependent] = best_label(&self.weights, &features, |_| 0.0);
            }
            state.apply(taken);
        }
        (DependencyTree { heads: state.heads, labels }, steps)
    }
}
