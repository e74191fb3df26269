//! Yes-or-no decisions about a sentence's tree, which constrain the whole chart.
//!
//! A token anchors the link of at most one pair of a tree. So a "no" forbids pairs, and a "yes" forbids
//! the others of that link and gives the link a bonus that no tree without it can make up for.

use anyhow::Result;

use super::decode::{Decoded, SearchOptions, decode_monitored};
use super::{Derivation, Monitor, Parse};
use crate::corpus::{Pair, Sentence, Span};
use crate::grammar::{Grammar, Weight};
use crate::score::{Batch, Bound, PairQuery, Scorer, ScoringRequest};

/// One of the four boundaries of a pair: the start or the end of its left or its right conjunct.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, serde::Serialize, serde::Deserialize)]
pub enum Edge {
    LeftStart,
    LeftEnd,
    RightStart,
    RightEnd,
}

impl Edge {
    pub const ALL: [Self; 4] = [Self::LeftStart, Self::LeftEnd, Self::RightStart, Self::RightEnd];

    pub fn of(self, pair: Pair) -> usize {
        match self {
            Self::LeftStart => pair.left.start(),
            Self::LeftEnd => pair.left.end(),
            Self::RightStart => pair.right.start(),
            Self::RightEnd => pair.right.end(),
        }
    }
}

/// A statement that holds in some trees and not in others: the token at `anchor` links two conjuncts. With an `edge`,
/// it also says at which position that boundary of theirs is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Discriminant {
    pub anchor: usize,
    pub edge: Option<(Edge, usize)>,
}

impl Discriminant {
    /// All discriminants that hold of a pair.
    pub fn of(pair: Pair, sentence: &Sentence) -> impl Iterator<Item = Self> + use<> {
        let anchor = pair.anchor(sentence);
        let edges = Edge::ALL.map(|edge| Some((edge, edge.of(pair))));
        [None].into_iter().chain(edges).map(move |edge| Self { anchor, edge })
    }

    fn fits(self, pair: Pair) -> bool {
        self.edge.is_none_or(|(edge, position)| edge.of(pair) == position)
    }

    pub fn holds_in(self, derivation: &Derivation, sentence: &Sentence) -> bool {
        derivation.pairs.iter().any(|&(pair, _)| pair.anchor(sentence) == self.anchor && self.fits(pair))
    }
}

/// A discriminant, and whether the user says that it holds.
pub type Decision = (Discriminant, bool);

/// A scorer under decisions, or its batch of that one sentence.
struct Decided<'a, T> {
    inner: T,
    sentence: &'a Sentence,
    decisions: &'a [Decision],
    bonus: f32,
}

impl<T> Decided<'_, T> {
    fn bonus_at(&self, anchor: usize) -> f32 {
        if self.decisions.iter().any(|&(discriminant, holds)| holds && discriminant.anchor == anchor) {
            self.bonus
        } else {
            0.0
        }
    }
}

impl Scorer for Decided<'_, &dyn Scorer> {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        let Self { inner, sentence, decisions, bonus } = *self;
        Ok(Box::new(Decided { inner: inner.prepare(requests)?, sentence, decisions, bonus }))
    }
}

impl Batch for Decided<'_, Box<dyn Batch + '_>> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        self.inner.score(queries)?;
        for PairQuery { pairs, scores, .. } in queries {
            let first = scores.len() - pairs.len();
            for (score, &pair) in scores[first..].iter_mut().zip(*pairs) {
                let anchor = pair.anchor(self.sentence);
                let is_ruled_out = self
                    .decisions
                    .iter()
                    .any(|&(discriminant, holds)| discriminant.anchor == anchor && discriminant.fits(pair) != holds);
                *score += if is_ruled_out { f32::NEG_INFINITY } else { self.bonus_at(anchor) };
            }
        }
        Ok(())
    }

    fn bound(&self, sentence: usize) -> Option<Bound<'_>> {
        let bonuses: f32 = (0..self.sentence.len()).map(|anchor| self.bonus_at(anchor)).sum();
        self.inner.bound(sentence).map(|bound| Bound { ceiling: bound.ceiling + bonuses, ..bound })
    }

    fn best_by_conjunct(&self, sentence: usize, link: Span) -> Option<Vec<(f32, Span)>> {
        let bonus = self.bonus_at(self.sentence.anchor(link));
        let mut bests = self.inner.best_by_conjunct(sentence, link)?;
        for (best, _) in &mut bests {
            *best += bonus;
        }
        Some(bests)
    }

    fn is_approximate(&self, sentence: usize) -> bool {
        self.inner.is_approximate(sentence)
    }
}

/// A bonus for a link that outweighs all that the scorer, the preferences and the rules can give a tree without it.
fn decisive_bonus(grammar: &Grammar, sentence: &Sentence) -> f32 {
    // A scorer's scores are log-odds, some tens at most for each link.
    const ABOVE_ANY_SCORE: f32 = 512.0;
    const RULES_PER_TOKEN: f32 = 4.0;
    let finite_size = |weight: Weight| Some(weight.value().abs()).filter(|size| size.is_finite());
    let all_preferences: f32 =
        grammar.preferences().iter().filter_map(|preference| finite_size(preference.weight)).sum();
    let heaviest_rule =
        grammar.productions().iter().filter_map(|production| finite_size(production.weight)).fold(0.0, f32::max);
    ABOVE_ANY_SCORE + (all_preferences + RULES_PER_TOKEN * heaviest_rule) * sentence.len() as f32
}

/// The best trees of all that agree with the decisions.
pub fn decode_decided(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentence: &Sentence,
    decisions: &[Decision],
    trees: usize,
    monitor: &Monitor,
) -> Result<Decoded> {
    let bonus = decisive_bonus(grammar, sentence);
    let decided = Decided { inner: scorer, sentence, decisions, bonus };
    let mut decoded = decode_monitored(grammar, &decided, &[sentence], SearchOptions::best(trees), monitor)?.remove(0);
    decoded.parses.retain(|parse| {
        decisions.iter().all(|&(discriminant, holds)| discriminant.holds_in(&parse.derivation, sentence) == holds)
    });
    if decisions.is_empty() {
        return Ok(decoded);
    }
    // The bonuses only steer the search, so they are taken out of the scores again.
    for Parse { score, derivation, .. } in &mut decoded.parses {
        let scores: Vec<f32> =
            derivation.pairs.iter().map(|(pair, score)| score - decided.bonus_at(pair.anchor(sentence))).collect();
        *derivation = std::mem::take(derivation).rescored(&scores);
        *score = derivation.score();
    }
    Ok(decoded)
}
