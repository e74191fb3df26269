//! Why the scorer preferred another tree to the gold one.

use anyhow::Result;

use crate::chart::{self, Derivation, Parse, Search, Watch};
use crate::corpus::{Coordination, Keys, Pair, Sentence};
use crate::eval::{is_among, is_complete_match, share_a_key};
use crate::grammar::Grammar;
use crate::score::Scorer;

#[derive(Clone, PartialEq, Debug)]
pub struct WhyLost {
    /// From 1; `None` past [`WhyLost::DEEPEST`].
    pub rank: Option<usize>,
    /// Whether the chart's budget ended the search for it.
    is_cut: bool,
    /// With the scorer's scores.
    pub gold: Derivation,
    pub best_score: f32,
    /// The pairs that only the gold tree has, and those that only the best tree has.
    pub gold_pairs: Vec<(Pair, f32)>,
    pub predicted_pairs: Vec<(Pair, f32)>,
}

impl WhyLost {
    pub const DEEPEST: usize = 200;

    /// `known` are the best trees so far, and `derivation` is one of the gold lists. With `deeper`,
    /// more trees are searched for the gold one.
    pub fn of(
        (grammar, scorer): (&Grammar, &dyn Scorer),
        (sentence, keys): (&Sentence, Keys),
        derivation: Derivation,
        known: &[Parse],
        deeper: Option<&Watch>,
    ) -> Result<Self> {
        let gold = keys.gold(sentence).unwrap_or_default();
        let find = |parses: &[Parse]| {
            let position = parses
                .iter()
                .position(|parse| is_complete_match(&gold, &keys.filter(sentence, &parse.coordinations)))?;
            Some((position + 1, parses[position].derivation.clone()))
        };
        let (mut found, mut is_cut) = (find(known), deeper.is_none());
        if let Some(watch) = deeper.filter(|_| found.is_none()) {
            let more =
                chart::decode_watched(grammar, scorer, &[sentence], Search::best(Self::DEEPEST), watch)?.remove(0);
            (found, is_cut) = (find(&more.parses), more.costly_rule.is_some());
        }
        let (rank, gold) = match found {
            Some((rank, gold)) => (Some(rank), gold),
            None => (None, chart::score_gold((grammar, scorer), sentence, &gold, derivation)?),
        };
        let best = known.first().map(|best| &best.derivation.pairs[..]).unwrap_or_default();
        let only = |these: &[(Pair, f32)], those: &[(Pair, f32)]| {
            these.iter().copied().filter(|(pair, _)| !those.iter().any(|(other, _)| other == pair)).collect()
        };
        Ok(Self {
            rank,
            is_cut,
            best_score: known.first().map_or(0.0, |best| best.score),
            gold_pairs: only(&gold.pairs, best),
            predicted_pairs: only(best, &gold.pairs),
            gold,
        })
    }

    pub fn summary(&self) -> String {
        let rank = match self.rank {
            Some(rank) => format!("has rank {rank}"),
            None if self.is_cut => "was not found within the chart's budget".into(),
            None => format!("is not among the best {}", Self::DEEPEST),
        };
        match self.gold.score() {
            f32::NEG_INFINITY => format!("the gold tree {rank}: the pair budget prunes one of its pairs"),
            score => format!("the gold tree {rank}: it scores {score:.2}, and the best tree {:.2}", self.best_score),
        }
    }
}

/// The ways in which a prediction is wrong, each named once.
pub fn mistakes(gold: &[Coordination], predicted: &[Coordination]) -> Vec<&'static str> {
    let mut kinds = Vec::new();
    for list in gold.iter().filter(|list| !is_among(list, predicted)) {
        kinds.push(match predicted.iter().find(|guess| share_a_key(list, guess)) {
            None => "missed coordination",
            Some(guess) if guess.conjuncts.len() != list.conjuncts.len() => "wrong number of conjuncts",
            Some(guess) => {
                match (guess.extent().start() == list.extent().start(), guess.extent().end() == list.extent().end()) {
                    (true, true) => "wrong inner boundary",
                    (false, true) => "wrong left boundary",
                    (true, false) => "wrong right boundary",
                    (false, false) => "wrong left and right boundaries",
                }
            }
        });
    }
    if predicted.iter().any(|guess| !gold.iter().any(|list| share_a_key(list, guess))) {
        kinds.push("spurious coordination");
    }
    kinds.sort_unstable();
    kinds.dedup();
    kinds
}
