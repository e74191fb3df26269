//! The averaged perceptron, under the static oracle (the paper's figure 2) or the dynamic one (figure 4).
//!
//! The paper updates on mistakes only. Here a narrow win updates too, unless the margin is turned off.

use std::cmp::Ordering;

use anyhow::{Result, ensure};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::features::{Chunks, TABLE_SIZE};
use super::model::{DependencyModel, arc_lead, best_label, label_index};
use super::transition::{ParserState, Transition};
use crate::chart::Monitor;
use crate::corpus::{ArcLabel, Bunsetsu, Japanese, Sentence};

/// The right transition must win by this much, or the weights move. One update moves it by about 700.
const MARGIN: f32 = 1500.0;
const LABEL_MARGIN: f32 = 300.0;
/// Only this many of the heaviest weights are kept, which makes the model several times smaller.
const KEPT_WEIGHTS: usize = 800_000;
/// Brings scores to a range that is easy to read.
const SCALE: f32 = 1.0 / 256.0;

/// What says which transition is right. The static oracle knows only the path to the gold tree; the dynamic one also
/// knows the best way on after a mistake.
#[derive(Clone, Copy, PartialEq, Eq, Debug, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Oracle {
    Static,
    Dynamic,
}

impl Oracle {
    /// Once a head is lost, both transitions can cost the same. Then neither is right, and there is nothing to learn.
    fn right_transition(self, state: &ParserState, gold: &[Bunsetsu]) -> Option<Transition> {
        if self == Self::Static {
            return Some(state.gold_transition(gold));
        }
        match state.cost(Transition::Arc, gold).cmp(&state.cost(Transition::Shift, gold)) {
            Ordering::Less => Some(Transition::Arc),
            Ordering::Equal => None,
            Ordering::Greater => Some(Transition::Shift),
        }
    }
}

/// How a dependency parser is trained. `k` and `p` are the paper's names.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub oracle: Oracle,
    pub epochs: u16,
    /// The epochs before the dynamic oracle lets the parser follow its own mistakes.
    pub k: u16,
    /// The chance that the parser is put right all the same.
    pub p: f64,
    pub seed: u64,
    /// Whether to update on mistakes only, as the paper does, and not on narrow wins.
    pub no_margin: bool,
}

/// Gold arcs that the transitions cannot build.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, serde::Serialize)]
pub struct IrregularArcs {
    /// The arcs that cross an arc which starts earlier.
    pub crossing: usize,
    /// The arcs that point left or at their own bunsetsu, or are missing before the last bunsetsu.
    pub backward: usize,
}

impl IrregularArcs {
    pub fn count<'a>(sentences: impl Iterator<Item = &'a Japanese>) -> Self {
        let mut found = Self::default();
        for Japanese { bunsetsu, .. } in sentences.filter(|japanese| japanese.is_annotated()) {
            for (index, own) in bunsetsu.iter().enumerate() {
                let is_crossed = |earlier: &Bunsetsu| earlier.head > Some(index) && earlier.head < own.head;
                found.crossing += usize::from(bunsetsu[..index].iter().any(is_crossed));
                found.backward += usize::from(own.head.map_or(index + 1 < bunsetsu.len(), |head| head <= index));
            }
        }
        found
    }
}

/// The weights during training, with what is needed to average them at the end.
struct Perceptron {
    weights: Vec<f32>,
    /// The sum of all updates, each times the step at which it was made.
    timed: Vec<f32>,
    /// The sentences learnt from so far.
    steps: f32,
    has_margin: bool,
}

impl Perceptron {
    fn update(&mut self, indices: impl Iterator<Item = usize>, sign: f32) {
        for index in indices {
            self.weights[index] += sign;
            self.timed[index] += sign * self.steps;
        }
    }

    fn learn_label(&mut self, features: &[u32], gold: ArcLabel) {
        let margin = |label| if self.has_margin && label == gold { LABEL_MARGIN } else { 0.0 };
        let guess = best_label(&self.weights, features, margin);
        if guess != gold {
            self.update(features.iter().map(|&feature| label_index(feature, gold)), 1.0);
            self.update(features.iter().map(|&feature| label_index(feature, guess)), -1.0);
        }
    }

    /// Moves the weights toward the `right` transition, unless it was `taken` already, and by enough.
    fn learn_transition(&mut self, features: &[u32], lead: f32, taken: Transition, right: Transition) {
        let sign = if right == Transition::Arc { 1.0 } else { -1.0 };
        let is_narrow = self.has_margin && sign * lead < MARGIN;
        if right != taken || is_narrow {
            self.update(features.iter().map(|&feature| feature as usize), sign);
        }
    }

    /// Parses one sentence and learns from each choice. `explores` says whether to go on from a mistake.
    fn learn(&mut self, chunks: &Chunks, gold: &[Bunsetsu], oracle: Oracle, mut explores: impl FnMut() -> bool) {
        let mut state = ParserState::new(chunks.len());
        let mut features = Vec::new();
        while let options @ [_, ..] = &state.options()[..] {
            let top = state.top();
            if let Some((i, j)) = top {
                chunks.features(&state, i, j, &mut features);
            }
            let mut taken = options[0];
            if options.len() == 2 {
                let lead = arc_lead(&self.weights, &features);
                taken = Transition::with_arc_lead(lead);
                if let Some(right) = oracle.right_transition(&state, gold) {
                    self.learn_transition(&features, lead, taken, right);
                    if right != taken && (oracle == Oracle::Static || !explores()) {
                        taken = right;
                    }
                }
            }
            if taken == Transition::Arc
                && let Some((i, j)) = top
                && gold[i].head == Some(j)
            {
                self.learn_label(&features, gold[i].label);
            }
            state.apply(taken);
        }
        self.steps += 1.0;
    }

    /// Averages the weights over all steps, and drops all but the heaviest.
    fn into_model(self) -> DependencyModel {
        let Self { mut weights, timed, steps, .. } = self;
        for (weight, timed) in weights.iter_mut().zip(timed) {
            *weight -= timed / steps;
        }
        let mut sizes: Vec<f32> = weights.iter().map(|weight| weight.abs()).collect();
        let (_, &mut negligible, _) = sizes.select_nth_unstable_by(KEPT_WEIGHTS, |a, b| b.total_cmp(a));
        for weight in &mut weights {
            // They are rounded as in the file, so that a model parses the same before and after it is saved.
            *weight = if weight.abs() <= negligible { 0.0 } else { half::f16::from_f32(*weight * SCALE).to_f32() };
        }
        DependencyModel { weights }
    }
}

pub fn train(sentences: &[(&Sentence, &Japanese)], schedule: Schedule, monitor: &Monitor) -> Result<DependencyModel> {
    ensure!((0.0..=1.0).contains(&schedule.p), "p must be from 0 to 1");
    let usable = sentences.iter().filter(|(_, japanese)| japanese.is_annotated() && japanese.bunsetsu.len() > 1);
    let mut examples: Vec<(Chunks, &[Bunsetsu])> =
        usable.map(|(sentence, japanese)| (Chunks::new(sentence, japanese), &japanese.bunsetsu[..])).collect();
    ensure!(!examples.is_empty(), "the corpus has no dependency arcs to train on");
    let mut perceptron = Perceptron {
        weights: vec![0.0; TABLE_SIZE],
        timed: vec![0.0; TABLE_SIZE],
        steps: 0.0,
        has_margin: !schedule.no_margin,
    };
    // Two generators, so that both oracles see the sentences in the same order.
    let mut order = fastrand::Rng::with_seed(schedule.seed);
    let mut chance = fastrand::Rng::with_seed(!schedule.seed);
    for epoch in 1..=schedule.epochs {
        order.shuffle(&mut examples);
        for (chunks, gold) in &examples {
            perceptron.learn(chunks, gold, schedule.oracle, || epoch > schedule.k && chance.f64() > schedule.p);
        }
        monitor.advance(1);
    }
    Ok(perceptron.into_model())
}
