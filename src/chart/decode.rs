//! The best coordination trees of a batch of sentences.
//!
//! Most spans are hopeless conjuncts. A scorer that can bound its scores says how much any tree
//! loses by using a span (its regret), so the chart is first filled over the spans of low regret
//! only. If the trees found beat all that the other spans could reach, they are provably the
//! best; if not, the chart is filled again with just enough spans. No tree is ever lost.
//! Where that takes a chart over its budget, or plainly would, the best trees found are marked approximate.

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
use super::{Monitor, preferring};
use crate::corpus::{MAX_TOKENS, Sentence, Span};
use crate::grammar::{Grammar, Rule};
use crate::score::{Batch, Bound, Request, Scorer};

/// The regret up to which spans are tried at first, for one tree and for several.
const FIRST_REGRET: [f32; 2] = [3.0, 9.0];
/// The first chart takes at most this many spans, and each further one twice as many as the last. So a long list of
/// which the scorer is unsure has a good tree before its charts grow costly.
const FIRST_SPANS: usize = 600;
/// A chart that took less than one part in so many of its budget says too little about what a larger one would take.
const TELLING_SHARE: usize = 64;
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

/// The spans that a chart is filled over: the first of a bound's, up to a regret and a number.
#[derive(Clone, Copy)]
struct Reach {
    regret: f32,
    most_spans: usize,
}

impl Reach {
    fn spans<'b>(self, bound: &Bound<'b>) -> &'b [(f32, Span)] {
        &bound.spans[..bound.spans.partition_point(|span| span.0 <= self.regret).min(self.most_spans)]
    }

    /// The reach to try next, unless no span that was left out has a regret as low as is `needed`.
    fn next(self, bound: &Bound, needed: Option<f32>) -> Option<Self> {
        let &(least_left_out, _) = bound.spans.get(self.spans(bound).len())?;
        let regret = match needed {
            Some(needed) if needed < least_left_out => return None,
            // Growing in steps often finds a better tree, which lowers what is needed.
            Some(needed) => needed.min(2.0 * self.regret + 4.0),
            None => 2.0 * self.regret,
        };
        Some(Self { regret: regret.max(least_left_out), most_spans: 2 * self.most_spans })
    }

    /// Whether a chart over all spans that are `needed` would go over its budget, when one of this reach took so many
    /// `edges`. An edge joins two spans, so their number grows at least with the square of the spans'.
    fn is_hopeless(self, bound: &Bound, needed: f32, edges: usize) -> bool {
        let growth = bound.spans.partition_point(|span| span.0 <= needed) as f64 / self.spans(bound).len() as f64;
        let budget = Budget::full().edges;
        edges > budget / TELLING_SHARE && edges as f64 * growth * growth > budget as f64
    }
}

/// The regret up to which spans must be tried to prove that `parses` are the best `trees`, if there are so many. A tree
/// with a span that was left out scores at most the ceiling less that span's regret.
fn needed_regret(bound: &Bound, parses: &[Parse], trees: usize) -> Option<f32> {
    parses.get(trees.max(1) - 1).map(|last| bound.ceiling - last.score + SLACK)
}

/// Takes the trees of a finished chart into `result`, and returns the reach of the next chart if one is needed.
fn harvest(
    mut chart: Chart,
    reach: Reach,
    task: &Task,
    batch: &mut dyn Batch,
    result: &mut Decoded,
) -> Result<Option<Reach>> {
    let &Task { grammar, request, index, trees, monitor } = task;
    if !chart.is_over_budget() {
        let found = best_trees(&mut chart, (grammar, request.sentence), (batch, index), trees)?;
        // A list that was cut short is worth less than an earlier one, unless it starts better.
        let is_better = result.parses.first().zip(found.first()).is_none_or(|(old, new)| new.score > old.score);
        if !chart.is_over_budget() || is_better {
            result.parses = found;
        }
    }
    let (mut next, mut is_too_costly) = (None, chart.is_over_budget());
    if let Some(bound) = usable_bound(grammar, batch, index) {
        let needed = needed_regret(&bound, &result.parses, trees);
        let edges = Budget::full().edges.saturating_sub(chart.edges_left());
        next = reach.next(&bound, needed);
        is_too_costly |= next.is_some() && needed.is_some_and(|needed| reach.is_hopeless(&bound, needed, edges));
    }
    result.costly_rule = is_too_costly.then(|| chart.costliest_rule(grammar).clone());
    drop(chart);
    if let Some(rule) = &result.costly_rule {
        monitor.note_costly(request.sentence, rule)?;
        if result.parses.is_empty() && grammar.has_roles() {
            result.parses = task.among_likely_conjuncts(rule, batch)?;
        }
    } else if next.is_some() {
        return Ok(next);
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
    decode_monitored(grammar, scorer, sentences, search, &Monitor::default())
}

/// The same, for one who may cancel it and wants to hear of a costly rule at once.
pub fn decode_monitored(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentences: &[&Sentence],
    search: Search,
    monitor: &Monitor,
) -> Result<Vec<Decoded>> {
    for sentence in sentences {
        ensure!(sentence.len() <= MAX_TOKENS, "sentence {} is over the limit of {MAX_TOKENS} tokens", sentence.id);
    }
    let requests: Vec<Request> =
        sentences.iter().map(|sentence| Request { sentence, links: links(grammar, sentence) }).collect();
    let mut batch = preferring::prepare(grammar, scorer, &requests)?;
    let mut results = vec![Decoded::default(); sentences.len()];
    let first_reach = Reach { regret: FIRST_REGRET[usize::from(search.trees > 1)], most_spans: FIRST_SPANS };
    let mut reaches = vec![first_reach; sentences.len()];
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
            let allowed = usable_bound(grammar, &*batch, index)
                .map(|bound| SpanSet::of(sentence.len(), reaches[index].spans(&bound).iter().map(|span| span.1)));
            let recognition =
                Recognition::new(grammar, sentence, Filter { conjuncts: allowed.as_ref(), ..Filter::default() });
            let chart = Chart::new(recognition.trimmed(), Budget::full());
            bytes += chart.bytes();
            charts.push((index, chart));
        }
        while !charts.is_empty() {
            monitor.check()?;
            for (index, chart) in viterbi::step(&mut charts, &mut *batch, search.batching)? {
                let task = Task { grammar, request: &requests[index], index, trees: search.trees, monitor };
                if let Some(next) = harvest(chart, reaches[index], &task, &mut *batch, &mut results[index])? {
                    reaches[index] = next;
                    open.push_back(index);
                }
            }
        }
    }
    Ok(results)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_widens_by_steps_and_ends_early_only_when_a_proof_is_far_out_of_reach() {
        let spans: Vec<(f32, Span)> = (0..10_000).map(|at| ((at / 1000) as f32, Span::token(0))).collect();
        let (bound, reach) = (Bound { ceiling: 0.0, spans: &spans }, Reach { regret: 3.0, most_spans: 500 });
        assert_eq!(reach.next(&bound, Some(0.5)).map(|next| next.spans(&bound).len()), Some(1000));
        assert!(Reach { most_spans: 1000, ..reach }.next(&bound, Some(0.5)).is_none());
        let budget = Budget::full().edges;
        let cases = [(9.0, budget / 50), (0.5, budget / 50), (9.0, budget / 100)];
        assert_eq!(cases.map(|(needed, edges)| reach.is_hopeless(&bound, needed, edges)), [true, false, false]);
    }
}
