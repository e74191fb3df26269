//! A trained parser, and parsing with it.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::features::{Chunks, TABLE_SIZE};
use super::transition::{State, Transition};
use crate::corpus::{ArcLabel, Japanese, Sentence};
use crate::score::Language;
use crate::score::model_file::{ModelFile, ModelKind, Weights};

const FEATURES: u32 = 1;
const SHIPPED: &[u8] = include_bytes!("../../assets/dependency.safetensors");
/// The name of the shipped parser.
pub const BUILTIN: &str = "wikipedia-ja";

#[derive(Serialize, Deserialize)]
struct Description {
    features: u32,
}

pub struct Model {
    /// For Arc over Shift. Each label's weights are in the same table, at [`label_index`].
    pub(super) weights: Vec<f32>,
}

/// Moves a feature to where a label has its weight for it.
pub(super) fn label_index(feature: u32, label: ArcLabel) -> usize {
    (feature as usize + (label as usize + 1) * 1_000_003) % TABLE_SIZE
}

pub(super) fn best_label(weights: &[f32], features: &[u32], handicap: impl Fn(ArcLabel) -> f32) -> ArcLabel {
    let scored = ArcLabel::ALL.map(|label| {
        (features.iter().map(|&feature| weights[label_index(feature, label)]).sum::<f32>() - handicap(label), label)
    });
    scored.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(ArcLabel::D, |(_, label)| label)
}

/// One step of a parse.
#[derive(Clone, PartialEq, Debug)]
pub struct Decision {
    /// Before the step.
    pub roots: Vec<usize>,
    pub heads: Vec<Option<usize>>,
    /// Of Arc and of Shift; `None` where only one of them is allowed.
    pub scores: Option<[f32; 2]>,
    /// The dynamic oracle's; `None` for a transition that is not allowed, or without gold arcs.
    pub costs: [Option<usize>; 2],
    pub taken: Transition,
    /// Whether the user overruled the scores.
    pub is_forced: bool,
}

#[derive(Clone, PartialEq, Debug, Default)]
pub struct Tree {
    pub heads: Vec<Option<usize>>,
    pub labels: Vec<ArcLabel>,
}

impl Tree {
    /// Whether each scored bunsetsu has its gold head: all but the last, if they have one.
    pub fn hits<'a>(&'a self, gold: &'a Japanese) -> impl Iterator<Item = bool> + 'a {
        let scored = if gold.is_annotated() { gold.bunsetsu.len().saturating_sub(1) } else { 0 };
        gold.bunsetsu.iter().zip(&self.heads).take(scored).map(|(bunsetsu, head)| bunsetsu.head == *head)
    }
}

impl Model {
    /// A model file, or the shipped parser.
    pub fn open(name: Option<&str>) -> Result<Self> {
        let file = match name.filter(|name| *name != BUILTIN || std::path::Path::new(name).is_file()) {
            Some(path) => ModelFile::read(path.as_ref())?,
            None => ModelFile::from_bytes(SHIPPED)?,
        };
        let model = file.model(ModelKind::Dependency).and_then(|Description { features }| {
            ensure!(features == FEATURES, "its feature set {features} is newer than this Conjunct");
            Ok(Self { weights: file.sparse("weights", TABLE_SIZE)? })
        });
        model.with_context(|| format!("cannot load the model {}", name.unwrap_or(BUILTIN)))
    }

    pub fn to_file(&self) -> Result<ModelFile> {
        let mut weights = Weights::new();
        ModelFile::insert_sparse(&mut weights, "weights", &self.weights);
        ModelFile::new(ModelKind::Dependency, Language::Japanese, &Description { features: FEATURES }, weights)
    }

    pub fn parse(&self, sentence: &Sentence, japanese: &Japanese) -> Tree {
        self.trace(sentence, japanese, &[]).0
    }

    /// Parses, taking the transition that scores less at each step whose number is in `forced`.
    pub fn trace(&self, sentence: &Sentence, japanese: &Japanese, forced: &[usize]) -> (Tree, Vec<Decision>) {
        let chunks = Chunks::new(sentence, japanese);
        let mut state = State::new(chunks.len());
        let (mut labels, mut decisions, mut features) = (vec![ArcLabel::D; chunks.len()], Vec::new(), Vec::new());
        while let options @ [_, ..] = &state.options()[..] {
            let top = state.top().inspect(|&top| chunks.features(&state, top, &mut features));
            // One table holds the difference of the two transitions' weights, which mirror each other.
            let lead = (options.len() == 2)
                .then(|| features.iter().map(|&feature| self.weights[feature as usize]).sum::<f32>());
            let is_forced = lead.is_some() && forced.contains(&decisions.len());
            let taken =
                lead.map_or(
                    options[0],
                    |lead| if (lead >= 0.0) != is_forced { Transition::Arc } else { Transition::Shift },
                );
            let cost = |transition| {
                (japanese.is_annotated() && state.allows(transition))
                    .then(|| state.cost(transition, &japanese.bunsetsu))
            };
            decisions.push(Decision {
                roots: state.roots.clone(),
                heads: state.heads.clone(),
                scores: lead.map(|lead| [lead / 2.0, -lead / 2.0]),
                costs: [Transition::Arc, Transition::Shift].map(cost),
                taken,
                is_forced,
            });
            if let (Transition::Arc, Some((dependent, _))) = (taken, top) {
                labels[dependent] = best_label(&self.weights, &features, |_| 0.0);
            }
            state.apply(taken);
        }
        (Tree { heads: state.heads, labels }, decisions)
    }
}
