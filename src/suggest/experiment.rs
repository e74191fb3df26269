//! Chapter 4 of Kawaguchi's thesis: how early each ranking shows a right hypothesis.
//!
//! Hypotheses are generated and ranked without the gold brackets. As in the thesis, those of one
//! category and span count as one. Every ranking orders the same ones, from a search that none steers.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use strum::VariantArray;

pub use self::{RankBand as Band, RankTally as Tally, RankingOutcome as Outcome};
use super::context::TreeStatistics;
use super::covers::MOST_CHILDREN;
use super::hypotheses::{Breadth, FailedSentence, Instance};
use super::ranking::{Ranking, RankingInputs};
use crate::chart::{Filter, Monitor, Outside, Recognition};
use crate::corpus::Span;
use crate::eval::Treebank;
use crate::grammar::{Grammar, Rule, SymbolId, induce};
use crate::stats::percent;

/// The last rank of each row, as in the thesis's tables; one more row takes the rest.
const BANDS: [usize; 6] = [1, 5, 10, 20, 30, 50];

#[derive(Clone, Debug, Default, Serialize)]
pub struct RankBand {
    pub ranks: String,
    /// The sentences whose first right hypothesis is here.
    pub sentences: usize,
    /// The right ones among all hypotheses at these ranks.
    pub right: usize,
    pub hypotheses: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct RankTally {
    /// In percent of the sentences that have a right hypothesis.
    pub first: f64,
    pub top_ten: f64,
    pub bands: Vec<RankBand>,
}

/// One ranking under each criterion of what is right. Each criterion implies the one before.
#[derive(Clone, Debug, Serialize)]
pub struct RankingOutcome {
    pub ranking: &'static str,
    /// The thesis's: some tree through the hypothesis crosses no bracket.
    #[serde(flatten)]
    pub loose: RankTally,
    /// The treebank has that phrase, with that label.
    pub strict: RankTally,
    /// The rule that the ranking puts first for it has that phrase's children. This one is out of
    /// the sentences with a strictly right hypothesis too.
    pub exact: RankTally,
}

#[derive(Clone, Debug, Serialize)]
pub struct Experiment {
    /// Those with a tree, within the length limit.
    pub sentences: usize,
    pub within_brackets: usize,
    pub unparsed: usize,
    pub with_hypotheses: usize,
    pub with_right_hypothesis: usize,
    pub with_strict_hypothesis: usize,
    /// In the sentences that have a right one.
    pub hypotheses: usize,
    pub cut: usize,
    pub rankings: Vec<RankingOutcome>,
}

type Hole = (SymbolId, Span);

/// The holes through which a tree without crossing brackets can be built.
fn right_holes(treebank: &Treebank, grammar: &Grammar, failure: &FailedSentence) -> FxHashSet<Hole> {
    let (sentence, allowed) = (treebank.sentence(failure.sentence), treebank.brackets(failure.sentence));
    let recognition = Recognition::new(grammar, sentence, Filter { symbols: allowed.as_ref(), ..Filter::default() });
    let mut parts: Vec<Span> =
        recognition.all_of(|node| grammar.binarised().node(node).symbol.is_some()).map(|(_, span)| span).collect();
    parts.extend((0..sentence.len()).map(Span::token));
    parts.sort_unstable();
    parts.dedup();
    let fewest = |span: Span| {
        let mut counts = vec![usize::MAX - 1; sentence.len() + 1];
        counts[span.start()] = 0;
        parts
            .iter()
            .filter(|part| span.contains(**part))
            .for_each(|part| counts[part.end()] = counts[part.end()].min(counts[part.start()] + 1));
        counts[span.end()]
    };
    let longest = failure.instances.iter().map(|instance| instance.children.len()).fold(MOST_CHILDREN, usize::max);
    let room = |hole: &Hole| if *hole == (grammar.start(), sentence.span()) { longest } else { MOST_CHILDREN };
    Outside::new(&recognition, allowed.as_ref(), usize::MAX)
        .holes
        .into_iter()
        .filter(|hole| fewest(hole.1) <= room(hole))
        .collect()
}

/// What is right in one sentence, among the hypotheses that were generated.
struct AnswerKey {
    holes: usize,
    loose: FxHashSet<Hole>,
    /// With the treebank's rule for each, if it gives one.
    strict: FxHashMap<Hole, Option<Rule>>,
}

impl AnswerKey {
    fn new(treebank: &Treebank, grammar: &Grammar, failure: &FailedSentence) -> Self {
        let sentence = treebank.sentence(failure.sentence);
        let generated: FxHashSet<Hole> =
            failure.instances.iter().filter_map(|instance| hole(grammar, instance)).collect();
        let loose = &right_holes(treebank, grammar, failure) & &generated;
        let rules: FxHashMap<Hole, Rule> = induce::rules_of(sentence)
            .into_iter()
            .filter_map(|(rule, span)| Some(((grammar.symbol(&rule.lhs)?, span), rule)))
            .collect();
        let phrases = sentence.constituents.iter().filter_map(|phrase| {
            let symbol = grammar.symbol(&phrase.label).or_else(|| grammar.symbol(&induce::symbol(&phrase.label)));
            Some((symbol?, phrase.span))
        });
        let strict =
            phrases.filter(|hole| loose.contains(hole)).map(|hole| (hole, rules.get(&hole).cloned())).collect();
        Self { holes: generated.len(), loose, strict }
    }
}

fn hole(grammar: &Grammar, instance: &Instance) -> Option<Hole> {
    Some((grammar.symbol(&instance.rule.lhs)?, instance.spans[0]))
}

/// A sentence's holes, best first, each with its best rule. Those that a ranking does not offer come
/// last. Ties fall at random, so that no ranking profits from the order of search.
fn ranked<'a>(grammar: &Grammar, failure: &'a FailedSentence, scores: &[f64]) -> Vec<(Hole, &'a Rule)> {
    let mut rivals: Vec<(Hole, &Rule, f64)> = (failure.instances.iter().zip(scores))
        .filter_map(|(instance, &score)| Some((hole(grammar, instance)?, &instance.rule, score)))
        .collect();
    let mut random = fastrand::Rng::with_seed(failure.sentence as u64);
    rivals.sort_by_key(|&(hole, rule, _)| (hole, rule));
    random.shuffle(&mut rivals);
    rivals.sort_by(|a, b| a.0.cmp(&b.0).then(b.2.total_cmp(&a.2)));
    rivals.dedup_by_key(|(hole, ..)| *hole);
    fastrand::Rng::with_seed(failure.sentence as u64).shuffle(&mut rivals);
    rivals.sort_by(|a, b| b.2.total_cmp(&a.2));
    rivals.into_iter().map(|(hole, rule, _)| (hole, rule)).collect()
}

fn outcome(ranking: Ranking, lists: &[Vec<(Hole, &Rule)>], answers: &[AnswerKey]) -> RankingOutcome {
    let under = |counts: fn(&AnswerKey) -> bool, is_right: fn(&AnswerKey, &Hole, &Rule) -> bool| {
        let marks = |(list, answers): (&Vec<(Hole, &Rule)>, &AnswerKey)| {
            counts(answers).then(|| list.iter().map(|(hole, rule)| is_right(answers, hole, rule)).collect())
        };
        tally(&lists.iter().zip(answers).filter_map(marks).collect::<Vec<Vec<bool>>>())
    };
    let has_strict = |answers: &AnswerKey| !answers.strict.is_empty();
    RankingOutcome {
        ranking: ranking.name(),
        loose: under(|answers| !answers.loose.is_empty(), |answers, hole, _| answers.loose.contains(hole)),
        strict: under(has_strict, |answers, hole, _| answers.strict.contains_key(hole)),
        exact: under(has_strict, |answers, hole, rule| answers.strict.get(hole).and_then(Option::as_ref) == Some(rule)),
    }
}

fn tally(rights: &[Vec<bool>]) -> RankTally {
    let starts = [0].into_iter().chain(BANDS);
    let name = |(after, last): (usize, Option<usize>)| match last {
        Some(1) => "1".to_owned(),
        Some(last) => format!("{}–{last}", after + 1),
        None => format!("{}–", after + 1),
    };
    let mut bands: Vec<RankBand> = starts
        .zip(BANDS.map(Some).into_iter().chain([None]))
        .map(|band| RankBand { ranks: name(band), ..RankBand::default() })
        .collect();
    let band = |position: usize| BANDS.partition_point(|&last| last <= position);
    for rights in rights {
        if let Some(first) = rights.iter().position(|&right| right) {
            bands[band(first)].sentences += 1;
        }
        for (position, &right) in rights.iter().enumerate() {
            bands[band(position)].hypotheses += 1;
            bands[band(position)].right += usize::from(right);
        }
    }
    let within = |rows: usize| percent(bands[..rows].iter().map(|band| band.sentences).sum(), rights.len());
    RankTally { first: within(1), top_ten: within(3), bands }
}

/// Statistics come from `train`; the sentences of `test` of at most `longest` tokens are tried.
pub fn run(
    grammar: &Grammar,
    train: &Treebank,
    test: &Treebank,
    longest: usize,
    monitor: &Monitor,
) -> Result<Experiment> {
    let statistics = TreeStatistics::new(train, grammar, monitor)?;
    let chosen: Vec<usize> =
        (0..test.len()).filter(|&index| test.sentence(index).len() <= longest && test.has_brackets(index)).collect();
    let is_unparsed =
        |&index: &usize| !Recognition::new(grammar, test.sentence(index), Filter::default()).is_complete();
    let unparsed: Vec<usize> = chosen.par_iter().copied().filter(is_unparsed).collect();
    monitor.start(unparsed.len());
    let search = |&index: &usize| {
        let failure = FailedSentence::search(grammar, test.sentence(index), index, None, (&statistics, Breadth::FULL));
        let answers = AnswerKey::new(test, grammar, &failure);
        monitor.advance(1);
        (failure, answers)
    };
    let (failures, answers): (Vec<FailedSentence>, Vec<AnswerKey>) = unparsed.par_iter().map(search).unzip();
    let inputs = RankingInputs { treebank: test, grammar, statistics: &statistics };
    let mut rankings = Vec::new();
    for &ranking in Ranking::VARIANTS {
        let scores = ranking.score(&failures, &inputs, monitor)?;
        let lists: Vec<_> =
            failures.par_iter().zip(&scores).map(|(failure, scores)| ranked(grammar, failure, scores)).collect();
        rankings.push(outcome(ranking, &lists, &answers));
    }
    let solvable = || answers.iter().filter(|answers| !answers.loose.is_empty());
    Ok(Experiment {
        sentences: chosen.len(),
        within_brackets: chosen.par_iter().filter(|&&index| test.derive(index, grammar).is_some()).count(),
        unparsed: unparsed.len(),
        with_hypotheses: failures.iter().filter(|failure| !failure.instances.is_empty()).count(),
        with_right_hypothesis: solvable().count(),
        with_strict_hypothesis: answers.iter().filter(|answers| !answers.strict.is_empty()).count(),
        hypotheses: solvable().map(|answers| answers.holes).sum(),
        cut: failures.iter().filter(|failure| failure.is_cut).count(),
        rankings,
    })
}
