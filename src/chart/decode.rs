//! The best coordination trees of a batch of sentences.
//!
//! Most spans are hopeless conjuncts. A scorer that can bound its scores says how much any tree
//! loses by using a span (its regret), so the chart is first filled over the spans of low regret
//! only. If the trees found beat all that the other spans could reach, they are provably the
//! best; if not, the chart is filled again with just enough spans. No tree is ever lost.
//! Where that takes a chart over its budget, the best trees found are marked approximate.

use std::collections::VecDeque;

use anyhow::{Result, ensure};

use super::approximate::Task;
use super::budget::{Budget, Share};
use super::derivation::Derivation;
use super::links::links;
use super::recognition::{Filter, Recognition};
use super::span_set::SpanSet;
use super::trees::{Parse, best_trees};
use super::viterbi::{self, Batching, Chart};
use super::{Watch, preferring};
use crate::corpus::{MAX_TOKENS, Sentence};
use crate::grammar::{Grammar, Rule};
use crate::score::{Batch, Bound, Request, Scorer};

/// The regret up to which spans are tried at first, for one tree and for several.
const FIRST_REGRET: [f32; 2] = [3.0, 9.0];
/// Covers the rounding of sums of scores.
const SLACK: f32 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// How many distinct trees to find.
    pub trees: usize,
    pub batching: Batching,
}

impl Search {
    pub fn best(trees: usize) -> Self {
        Self { trees, batching: Batching::default() }
    }
}

#[derive(Clone, PartialEq, Debug, Default)]
pub struct Decoded {
    /// Best first; none if the grammar does not derive the sentence.
    pub parses: Vec<Parse>,
    /// Whether a budget cut the search, so that a better tree may exist.
    pub approximate: bool,
    /// If that was the chart's budget, the rule that most of it went to.
    pub costly_rule: Option<Rule>,
}

/// The bound, where leaving spans out is sound for this grammar.
pub(super) fn usable_bound<'b>(grammar: &Grammar, batch: &'b dyn Batch, sentence: usize) -> Option<Bound<'b>> {
    let binarised = grammar.binarised();
    batch.bound(sentence).filter(|_| {
        !binarised.has_unpaired_conjuncts()
            && !binarised.has_unlinked_pairs()
            && binarised.weighing.gain_per_link.is_some()
    })
}

pub(super) fn spans_within(bound: &Bound, length: usize, regret: f32) -> SpanSet {
    SpanSet::of(length, bound.spans.iter().take_while(|span| span.0 <= regret).map(|span| span.1))
}

/// The regret to try next, unless `parses` are provably the best `trees`.
fn next_regret(bound: &Bound, regret: f32, parses: &[Parse], trees: usize) -> Option<f32> {
    let &(least_left_out, _) = bound.spans.iter().find(|span| span.0 > regret)?;
    // A tree with a span that was left out scores at most the ceiling less that span's regret.
    match parses.get(trees.max(1) - 1).map(|last| bound.ceiling - last.score + SLACK) {
        Some(needed) if needed < least_left_out => None,
        // Growing in steps often finds a better tree, which lowers what is needed.
        Some(needed) => Some(needed.min(2.0 * regret + 4.0).max(least_left_out)),
        None => Some((2.0 * regret).max(least_left_out)),
    }
}

/// Takes the trees of a finished chart into `result`, and returns the regret of the next chart if one is needed.
fn harvest(
    mut chart: Chart,
    regret: f32,
    task: &Task,
    batch: &mut dyn Batch,
    result: &mut Decoded,
) -> Result<Option<f32>> {
    let &Task { grammar, request, index, trees, watch } = task;
    if !chart.is_over_budget() {
        let found = best_trees(&mut chart, (grammar, request.sentence), (batch, index), trees)?;
        // A list that was cut short is worth less than an earlier one, unless it starts better.
        let is_better = result.parses.first().zip(found.first()).is_none_or(|(old, new)| new.score > old.score);
        if !chart.is_over_budget() || is_better {
            result.parses = found;
        }
    }
    result.costly_rule = chart.is_over_budget().then(|| chart.costliest_rule(grammar).clone());
    drop(chart);
    if let Some(rule) = &result.costly_rule {
        watch.note_costly(request.sentence, rule)?;
        if result.parses.is_empty() && grammar.has_roles() {
            result.parses = task.among_likely_conjuncts(rule, batch)?;
        }
    } else if let Some(next) =
        usable_bound(grammar, batch, index).and_then(|bound| next_regret(&bound, regret, &result.parses, trees))
    {
        return Ok(Some(next));
    }
    result.approximate = result.costly_rule.is_some() || batch.is_approximate(index);
    if result.approximate && result.parses.is_empty() {
        result.parses = task.around_any_tree(batch)?;
    }
    // Without roles or weights all trees tie, so any will do.
    let is_tied = !grammar.has_roles() && !grammar.binarised().weighing.is_weighted;
    if result.parses.is_empty() || is_tied && result.parses.len() >= trees {
        (result.approximate, result.costly_rule) = (false, None);
    }
    Ok(None)
}

/// One result for each sentence.
pub fn decode(grammar: &Grammar, scorer: &dyn Scorer, sentences: &[&Sentence], search: Search) -> Result<Vec<Decoded>> {
    decode_watched(grammar, scorer, sentences, search, &Watch::default())
}

/// The same, for one who may cancel it and wants to hear of a costly rule at once.
pub fn decode_watched(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentences: &[&Sentence],
    search: Search,
    watch: &Watch,
) -> Result<Vec<Decoded>> {
    for sentence in sentences {
        ensure!(sentence.len() <= MAX_TOKENS, "sentence {} is over the limit of {MAX_TOKENS} tokens", sentence.id);
    }
    let requests: Vec<Request> =
        sentences.iter().map(|sentence| Request { sentence, links: links(grammar, sentence) }).collect();
    let mut batch = preferring::prepare(grammar, scorer, &requests)?;
    let mut results = vec![Decoded::default(); sentences.len()];
    let mut regrets = vec![FIRST_REGRET[usize::from(search.trees > 1)]; sentences.len()];
    let mut open = VecDeque::new();
    for (index, Request { sentence, links }) in requests.iter().enumerate() {
        if !links.is_empty() || !grammar.has_roles() || grammar.binarised().weighing.is_weighted {
            open.push_back(index);
            continue;
        }
        // Without a link there is no pair, so all derivations have one tree and one score.
        let derivation =
            Derivation::any(&Recognition::new(grammar, sentence, Filter::default()).whole(grammar, sentence)?);
        let parse = |derivation| Parse { score: 0.0, coordinations: Vec::new(), derivation };
        results[index].parses.extend(derivation.map(parse));
    }
    let together = if search.batching == Batching::AcrossSentences { sentences.len() } else { 1 };
    while !open.is_empty() {
        let (mut charts, mut bytes) = (Vec::with_capacity(together.min(open.len())), 0);
        while charts.len() < together
            && bytes <= Share::Batch.bytes()
            && let Some(index) = open.pop_front()
        {
            let sentence = sentences[index];
            let allowed =
                usable_bound(grammar, &*batch, index).map(|bound| spans_within(&bound, sentence.len(), regrets[index]));
            let recognition =
                Recognition::new(grammar, sentence, Filter { conjuncts: allowed.as_ref(), ..Filter::default() });
            let chart = Chart::new(recognition.trimmed(), Budget::full());
            bytes += chart.bytes();
            charts.push((index, chart));
        }
        while !charts.is_empty() {
            watch.check()?;
            for (index, chart) in viterbi::step(&mut charts, &mut *batch, search.batching)? {
                let task = Task { grammar, request: &requests[index], index, trees: search.trees, watch };
                if let Some(next) = harvest(chart, regrets[index], &task, &mut *batch, &mut results[index])? {
                    regrets[index] = next;
                    open.push_back(index);
                }
            }
        }
    }
    Ok(results)
}
