//! Why the scorer preferred another tree to the gold one.

use anyhow::Result;
use rayon::prelude::*;

use crate::chart::{self, Derivation, Monitor, Parse, SearchOptions};
use crate::corpus::{Coordination, Pair};
use crate::eval::{Run, Status, Treebank, is_among, is_complete_match, share_a_key};
use crate::grammar::Grammar;
use crate::score::Scorer;

/// How a sentence's gold tree compares with the tree that scores best.
#[derive(Clone, PartialEq, Debug)]
pub struct WhyLost {
    /// The gold tree's place among the best trees, from 1. It is `None` if the search did not get that far.
    pub rank: Option<usize>,
    /// Whether the chart's budget ended the search for the gold tree.
    is_cut: bool,
    /// The gold tree, with the scorer's scores.
    pub gold: Derivation,
    pub best_score: f32,
    /// The part of `best_score` that the weights of rules make.
    pub best_weight: f32,
    /// The pairs that only the gold tree has, and those that only the best tree has.
    pub gold_pairs: Vec<(Pair, f32)>,
    pub predicted_pairs: Vec<(Pair, f32)>,
}

impl WhyLost {
    /// The gold tree is looked for among this many of the best trees.
    pub const DEEPEST: usize = 200;

    /// `known` are the best trees so far, and `derivation` is one of the gold lists. With `deeper`,
    /// more trees are searched for the gold one.
    pub fn of(
        grammar: &Grammar,
        scorer: &dyn Scorer,
        treebank: &Treebank,
        index: usize,
        derivation: Derivation,
        known: &[Parse],
        deeper: Option<&Monitor>,
    ) -> Result<Self> {
        let sentence = treebank.sentence(index);
        let gold = treebank.gold(index).unwrap_or_default();
        let is_gold = |parse: &Parse| is_complete_match(gold, &treebank.keys.filter(sentence, &parse.coordinations));
        let find = |parses: &[Parse]| {
            let position = parses.iter().position(is_gold)?;
            Some((position + 1, parses[position].derivation.clone()))
        };
        let mut found = find(known);
        let mut is_cut = deeper.is_none();
        if let Some(monitor) = deeper
            && found.is_none()
        {
            let more =
                chart::decode_monitored(grammar, scorer, &[sentence], SearchOptions::best(Self::DEEPEST), monitor)?
                    .remove(0);
            found = find(&more.parses);
            is_cut = more.costly_rule.is_some();
        }
        let (rank, gold) = match found {
            Some((rank, gold)) => (Some(rank), gold),
            None => (None, chart::score_gold(grammar, scorer, sentence, gold, derivation)?),
        };
        let best = known.first().map(|best| &best.derivation.pairs[..]).unwrap_or_default();
        let only = |these: &[(Pair, f32)], those: &[(Pair, f32)]| {
            these.iter().copied().filter(|(pair, _)| !those.iter().any(|(other, _)| other == pair)).collect()
        };
        Ok(Self {
            rank,
            is_cut,
            best_score: known.first().map_or(0.0, |best| best.score),
            best_weight: known.first().map_or(0.0, |best| best.derivation.weight()),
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

/// For each mis-parsed sentence of a scored run, by how much its gold tree scores less than the best.
pub fn gold_behind(run: &Run, scorer: &dyn Scorer, monitor: &Monitor) -> Result<Vec<Option<f32>>> {
    let Run { treebank, grammar, .. } = run;
    let behind = |index: usize| -> Result<Option<f32>> {
        monitor.check()?;
        monitor.advance(1);
        if run.status(index) != Status::MisParsed {
            return Ok(None);
        }
        let Some(best) = run.predictions[index].as_ref().and_then(|best| best.score) else { return Ok(None) };
        let Some(derivation) = treebank.derive(index, grammar) else { return Ok(None) };
        let lists = treebank.gold(index).unwrap_or_default();
        let gold = chart::score_gold(grammar, scorer, treebank.sentence(index), lists, derivation)?;
        Ok(Some(best - gold.score()))
    };
    monitor.start(treebank.len());
    (0..treebank.len()).into_par_iter().map(behind).collect()
}

/// The [`mistakes`] in a sentence of a run. There are none unless it is mis-parsed.
pub fn mistakes_of(run: &Run, index: usize) -> Vec<&'static str> {
    match (run.status(index), run.treebank.gold(index), run.predicted(index)) {
        (Status::MisParsed, Some(gold), Some(predicted)) => mistakes(gold, predicted),
        _ => Vec::new(),
    }
}

/// The mis-parsed sentences with each kind of mistake, the largest group first. One may have several.
pub fn group_by_mistake(run: &Run) -> Vec<(&'static str, Vec<usize>)> {
    let kinds = |index| mistakes_of(run, index).into_iter().map(move |kind| (index, kind));
    super::group_by_cause(&(0..run.treebank.len()).flat_map(kinds).collect::<Vec<_>>())
}

/// One way in which a prediction is wrong.
pub struct Mistake<'a> {
    pub kind: &'static str,
    /// The gold coordination that it gets wrong. A spurious coordination has none.
    pub gold: Option<&'a Coordination>,
}

/// A mistake for each gold coordination that the prediction lacks, and one if it has any that is spurious.
pub fn each_mistake<'a>(gold: &'a [Coordination], predicted: &[Coordination]) -> Vec<Mistake<'a>> {
    let mut all = Vec::new();
    for list in gold.iter().filter(|list| !is_among(list, predicted)) {
        let kind = match predicted.iter().find(|guess| share_a_key(list, guess)) {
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
        };
        all.push(Mistake { kind, gold: Some(list) });
    }
    if predicted.iter().any(|guess| !gold.iter().any(|list| share_a_key(list, guess))) {
        all.push(Mistake { kind: "spurious coordination", gold: None });
    }
    all
}

/// The ways in which a prediction is wrong, each named once.
pub fn mistakes(gold: &[Coordination], predicted: &[Coordination]) -> Vec<&'static str> {
    let mut kinds: Vec<_> = each_mistake(gold, predicted).iter().map(|mistake| mistake.kind).collect();
    kinds.sort_unstable();
    kinds.dedup();
    kinds
}
