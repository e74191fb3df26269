//! Chapter 4 of Kawaguchi's thesis: how early each ranking shows a right hypothesis.
//!
//! Hypotheses are generated and ranked without the gold brackets. As in the thesis, those of one
//! category and span count as one. Every ranking orders the same ones, from a search that none steers.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use strum::VariantArray;

use super::context::TreeStatistics;
use super::covers::MOST_CHILDREN;
use super::hypotheses::{Breadth, FailedSentence, Hypothesiser, Instance};
use super::ranking::{Ranking, RankingInputs};
use crate::chart::{Monitor, Outside, Recognition, RecognitionFilter};
use crate::corpus::Span;
use crate::eval::Treebank;
use crate::grammar::{Grammar, Rule, SymbolId, induce};
use crate::stats::percent;

/// The last rank of each row, as in the thesis's tables; one more row takes the rest.
const BANDS: [usize; 6] = [1, 5, 10, 20, 30, 50];

/// One row of a table: a range of ranks, such as 6–10.
#[derive(Clone, Debug, Default, Serialize)]
pub struct RankBand {
    pub ranks: String,
    /// The sentences whose first right hypothesis is here.
    pub sentences: usize,
    /// The right ones among all hypotheses at these ranks.
    pub right: usize,
    pub hypotheses: usize,
}

/// How early one ranking shows a right hypothesis, under one criterion.
#[derive(Clone, Debug, Serialize)]
pub struct RankTally {
    /// The sentences with a right hypothesis first, in percent of those that have one at all.
    pub first: f64,
    pub top_ten: f64,
    pub bands: Vec<RankBand>,
}

/// One ranking under each criterion of what is right. Each criterion implies the one before.
#[derive(Clone, Debug, Serialize)]
pub struct RankingOutcome {
    pub ranking: &'static str,
    /// The thesis's criterion: some tree through the hypothesis crosses no bracket.
    #[serde(flatten)]
    pub loose: RankTally,
    /// The treebank has that phrase, with that label.
    pub strict: RankTally,
    /// The rule that the ranking puts first for it has that phrase's children. This one is out of
    /// the sentences with a strictly right hypothesis too.
    pub exact: RankTally,
}

/// The counts of sentences at each stage of the experiment, and how each ranking did.
#[derive(Clone, Debug, Serialize)]
pub struct Experiment {
    /// The test sentences that have brackets and are within the length limit.
    pub sentences: usize,
    pub within_brackets: usize,
    pub unparsed: usize,
    pub with_hypotheses: usize,
    pub with_right_hypothesis: usize,
    pub with_strict_hypothesis: usize,
    /// The number of hypotheses in the sentences that have a right one.
    pub hypotheses: usize,
    pub cut: usize,
    pub rankings: Vec<RankingOutcome>,
}

type Hole = (SymbolId, Span);

/// The holes through which a tree without crossing brackets can be built.
fn right_holes(treebank: &Treebank, grammar: &Grammar, failure: &FailedSentence) -> FxHashSet<Hole> {
    let sentence = treebank.sentence(failure.sentence);
    let allowed = treebank.brackets(failure.sentence);
    let recognition = Recognition::new(
        grammar,
        sentence,
        RecognitionFilter { symbols: allowed.as_ref(), ..RecognitionFilter::default() },
    );
    let mut parts: Vec<Span> =
        recognition.all_of(|node| grammar.binarised().node(node).symbol.is_some()).map(|(_, span)| span).collect();
    parts.extend((0..sentence.len()).map(Span::token));
    parts.sort_unstable();
    parts.dedup();
    let fewest = |span: Span| {
        let mut counts = vec![usize::MAX - 1; sentence.len() + 1];
        counts[span.start()] = 0;
        for part in parts.iter().filter(|part| span.contains(**part)) {
            counts[part.end()] = counts[part.end()].min(counts[part.start()] + 1);
        }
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
    /// The holes that are phrases of the treebank, with its rule for each, if it gives one.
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

/// A hypothesis with its score under one ranking.
struct Rival<'a> {
    hole: Hole,
    rule: &'a Rule,
    score: f64,
}

/// A sentence's holes, best first, each with its best rule. Those that a ranking does not offer come
/// last. Ties fall at random, so that no ranking profits from the order of search.
fn ranked<'a>(grammar: &Grammar, failure: &'a FailedSentence, scores: &[f64]) -> Vec<(Hole, &'a Rule)> {
    let mut rivals: Vec<Rival> = (failure.instances.iter().zip(scores))
        .filter_map(|(instance, &score)| Some(Rival { hole: hole(grammar, instance)?, rule: &instance.rule, score }))
        .collect();
    let shuffle = |rivals: &mut [Rival]| fastrand::Rng::with_seed(failure.sentence as u64).shuffle(rivals);
    rivals.sort_by_key(|rival| (rival.hole, rival.rule));
    shuffle(&mut rivals);
    rivals.sort_by(|a, b| a.hole.cmp(&b.hole).then(b.score.total_cmp(&a.score)));
    rivals.dedup_by_key(|rival| rival.hole);
    shuffle(&mut rivals);
    rivals.sort_by(|a, b| b.score.total_cmp(&a.score));
    rivals.into_iter().map(|rival| (rival.hole, rival.rule)).collect()
}

fn outcome(ranking: Ranking, lists: &[Vec<(Hole, &Rule)>], answers: &[AnswerKey]) -> RankingOutcome {
    let under = |counts: fn(&AnswerKey) -> bool, is_right: fn(&AnswerKey, &Hole, &Rule) -> bool| {
        let mut rights: Vec<Vec<bool>> = Vec::new();
        for (list, answers) in lists.iter().zip(answers) {
            if counts(answers) {
                rights.push(list.iter().map(|(hole, rule)| is_right(answers, hole, rule)).collect());
            }
        }
        tally(&rights)
    };
    let has_strict = |answers: &AnswerKey| !answers.strict.is_empty();
    RankingOutcome {
        ranking: ranking.name(),
        loose: under(|answers| !answers.loose.is_empty(), |answers, hole, _| answers.loose.contains(hole)),
        strict: under(has_strict, |answers, hole, _| answers.strict.contains_key(hole)),
        exact: under(has_strict, |answers, hole, rule| answers.strict.get(hole).and_then(Option::as_ref) == Some(rule)),
    }
}

fn empty_bands() -> Vec<RankBand> {
    let band = |ranks: String| RankBand { ranks, ..RankBand::default() };
    let mut bands = Vec::new();
    let mut first = 1;
    for last in BANDS {
        bands.push(band(if first == last { last.to_string() } else { format!("{first}–{last}") }));
        first = last + 1;
    }
    bands.push(band(format!("{first}–")));
    bands
}

/// `rights` says for each sentence whether the hypothesis at each rank is right.
fn tally(rights: &[Vec<bool>]) -> RankTally {
    let mut bands = empty_bands();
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
        |&index: &usize| !Recognition::new(grammar, test.sentence(index), RecognitionFilter::default()).is_complete();
    let unparsed: Vec<usize> = chosen.par_iter().copied().filter(is_unparsed).collect();
    monitor.start(unparsed.len());
    let hypothesiser = Hypothesiser { grammar, statistics: &statistics, breadth: Breadth::FULL };
    let search = |&index: &usize| {
        let failure = hypothesiser.search(test.sentence(index), index, None);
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
