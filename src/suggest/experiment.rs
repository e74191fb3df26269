//! Chapter 4 of Kawaguchi's thesis: how early each ranking shows a right hypothesis.
//!
//! Hypotheses are generated and ranked without the gold brackets. As in the thesis, those of one
//! category and span count as one, which is right if some tree through it crosses no bracket.

use anyhow::Result;
use clap::ValueEnum;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::context::Reference;
use super::hypotheses::{Failure, MOST_CHILDREN};
use super::ranking::{Ranking, Setting};
use crate::chart::{Filter, Outside, Recognition, Watch};
use crate::corpus::Span;
use crate::eval::Treebank;
use crate::grammar::{Grammar, SymbolId};
use crate::stats::percent;

/// The last rank of each row of tables 4.9 to 4.12; one more row takes the rest.
const BANDS: [usize; 6] = [1, 5, 10, 20, 30, 50];

#[derive(Clone, Debug, Default, Serialize)]
pub struct Band {
    pub ranks: String,
    /// The sentences whose first right hypothesis is here (tables 4.9 and 4.11).
    pub sentences: usize,
    /// The right ones among all hypotheses at these ranks (tables 4.10 and 4.12).
    pub right: usize,
    pub hypotheses: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub ranking: &'static str,
    /// In percent of the sentences that have a right hypothesis.
    pub first: f64,
    pub top_ten: f64,
    pub bands: Vec<Band>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Experiment {
    /// Those with a tree, within the length limit.
    pub sentences: usize,
    pub within_brackets: usize,
    /// Table 4.8.
    pub unparsed: usize,
    pub with_hypotheses: usize,
    pub with_right_hypothesis: usize,
    pub cut: usize,
    pub rankings: Vec<Outcome>,
}

type Hole = (SymbolId, Span);

/// The holes through which a tree without crossing brackets can be built.
fn right_holes(treebank: &Treebank, grammar: &Grammar, failure: &Failure) -> FxHashSet<Hole> {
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

/// A sentence's holes, best first. Ties fall at random, so that no method profits from the order of search.
fn ranked(grammar: &Grammar, failure: &Failure, scores: &[f64]) -> Vec<Hole> {
    let mut best: FxHashMap<Hole, f64> = FxHashMap::default();
    for (instance, &score) in failure.instances.iter().zip(scores).filter(|(_, score)| score.is_finite()) {
        if let Some(symbol) = grammar.symbol(&instance.rule.lhs) {
            best.entry((symbol, instance.spans[0])).and_modify(|known| *known = known.max(score)).or_insert(score);
        }
    }
    let mut holes: Vec<(Hole, f64)> = best.into_iter().collect();
    holes.sort_by_key(|(hole, _)| *hole);
    fastrand::Rng::with_seed(failure.sentence as u64).shuffle(&mut holes);
    holes.sort_by(|a, b| b.1.total_cmp(&a.1));
    holes.into_iter().map(|(hole, _)| hole).collect()
}

fn outcome(ranking: Ranking, rights: &[Vec<bool>]) -> Outcome {
    let starts = [0].into_iter().chain(BANDS);
    let name = |(after, last): (usize, Option<usize>)| match last {
        Some(1) => "1".to_owned(),
        Some(last) => format!("{}–{last}", after + 1),
        None => format!("{}–", after + 1),
    };
    let mut bands: Vec<Band> = starts
        .zip(BANDS.map(Some).into_iter().chain([None]))
        .map(|band| Band { ranks: name(band), ..Band::default() })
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
    Outcome { ranking: ranking.name(), first: within(1), top_ten: within(3), bands }
}

/// Statistics come from `train`; the sentences of `test` of at most `longest` tokens are tried.
pub fn run(grammar: &Grammar, train: &Treebank, test: &Treebank, longest: usize, watch: &Watch) -> Result<Experiment> {
    let reference = Reference::new(train, grammar, watch)?;
    let chosen: Vec<usize> =
        (0..test.len()).filter(|&index| test.sentence(index).len() <= longest && test.has_brackets(index)).collect();
    let is_unparsed =
        |&index: &usize| !Recognition::new(grammar, test.sentence(index), Filter::default()).is_complete();
    let unparsed: Vec<usize> = chosen.par_iter().copied().filter(is_unparsed).collect();
    watch.start(unparsed.len());
    let search = |&index: &usize| {
        let failure = Failure::search(grammar, test.sentence(index), index, None, &reference);
        let mut right = right_holes(test, grammar, &failure);
        let generated: FxHashSet<Hole> =
            ranked(grammar, &failure, &vec![0.0; failure.instances.len()]).into_iter().collect();
        right.retain(|hole| generated.contains(hole));
        watch.advance(1);
        (failure, right)
    };
    let (failures, rights): (Vec<Failure>, Vec<FxHashSet<Hole>>) = unparsed.par_iter().map(search).unzip();
    let setting = Setting { treebank: test, grammar, reference: &reference };
    let mut rankings = Vec::new();
    for &ranking in Ranking::value_variants() {
        let scores = ranking.score(&failures, &setting, watch)?;
        let solvable = failures.iter().zip(&scores).zip(&rights).filter(|(_, right)| !right.is_empty());
        let marks: Vec<Vec<bool>> = solvable
            .map(|((failure, scores), right)| {
                ranked(grammar, failure, scores).iter().map(|hole| right.contains(hole)).collect()
            })
            .collect();
        rankings.push(outcome(ranking, &marks));
    }
    Ok(Experiment {
        sentences: chosen.len(),
        within_brackets: chosen.par_iter().filter(|&&index| test.derive(index, grammar).is_some()).count(),
        unparsed: unparsed.len(),
        with_hypotheses: failures.iter().filter(|failure| !failure.instances.is_empty()).count(),
        with_right_hypothesis: rights.iter().filter(|right| !right.is_empty()).count(),
        cut: failures.iter().filter(|failure| failure.is_cut).count(),
        rankings,
    })
}
