//! The best coordination trees of a batch of sentences.
//!
//! Most spans are hopeless conjuncts. A scorer that can bound its scores says how much any tree
//! loses by using a span (its regret), so the chart is first filled over the spans of low regret
//! only. If the trees found beat all that the other spans could reach, they are provably the
//! best; if not, the chart is filled again with just enough spans. No tree is ever lost.
//! Where that takes a chart over its budget, or plainly would, the best trees found are marked approximate.

use std::collections::VecDeque;

use anyhow::{Result, ensure};

use super::budget::{ChartBudget, MemoryShare};
use super::derivation::Derivation;
use super::links::links;
use super::recognition::{Recognition, RecognitionFilter};
use super::span_set::SpanSet;
use super::trees::{Parse, SentenceSearch};
use super::viterbi::{self, Batching, Chart};
use super::{Monitor, preferring};
use crate::corpus::{MAX_TOKENS, Sentence, Span};
use crate::grammar::{Grammar, Rule};
use crate::score::{Batch, Bound, Scorer, ScoringRequest};

/// The regret up to which spans are tried at first, when only the best tree is wanted.
const FIRST_REGRET_FOR_ONE: f32 = 3.0;
/// The regret up to which spans are tried at first, when several trees are wanted.
const FIRST_REGRET_FOR_SEVERAL: f32 = 9.0;
/// The first chart takes at most this many spans, and each further one twice as many as the last. So a long list of
/// which the scorer is unsure has a good tree before its charts grow costly.
const FIRST_SPANS: usize = 600;
/// A chart that took less than one part in so many of its budget says too little about what a larger one would take.
const TELLING_SHARE: usize = 64;
/// Under weights, the charts that can only better a known tree get one part in so many of the full work, all together.
/// Weights loosen the bound, and a proof for one long list would otherwise take longer than the rest of a corpus.
const WEIGHTED_PROOF_SHARE: usize = 4;
/// An edge takes about this many times as long under a preference that is matched pair by pair.
const SLOW_EDGE_COST: usize = 16;
/// Covers the rounding of sums of scores.
const SLACK: f32 = 0.01;

/// What a decoder is to find, and how it calls the scorer.
#[derive(Clone, Copy, Debug)]
pub struct SearchOptions {
    /// How many distinct trees to find.
    pub trees: usize,
    pub batching: Batching,
}

impl SearchOptions {
    pub fn best(trees: usize) -> Self {
        Self { trees, batching: Batching::default() }
    }
}

/// The trees that were found for one sentence.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Decoded {
    /// The best tree comes first. There are none if the grammar does not derive the sentence.
    pub parses: Vec<Parse>,
    /// Whether a budget cut the search, so that a better tree may exist.
    pub approximate: bool,
    /// If the chart's budget cut the search, the rule that most of it went to.
    pub costly_rule: Option<Rule>,
}

/// The scorer's bound for a sentence, if it has one and leaving spans out is sound for this grammar.
pub(super) fn usable_bound<'b>(grammar: &Grammar, batch: &'b dyn Batch, sentence: usize) -> Option<Bound<'b>> {
    let binarised = grammar.binarised();
    let is_sound =
        !binarised.has_unpaired_conjuncts() && !binarised.has_unlinked_pairs() && binarised.weighing.gains.is_some();
    if is_sound { batch.bound(sentence) } else { None }
}

/// The spans of a bound whose regret is at most `regret`.
pub(super) fn spans_within(bound: &Bound, length: usize, regret: f32) -> SpanSet {
    SpanSet::of(length, bound.spans.iter().take_while(|&&(own, _)| own <= regret).map(|&(_, span)| span))
}

/// The spans that a chart is filled over: the first of a bound's, up to a regret and a number.
#[derive(Clone, Copy)]
struct Reach {
    regret: f32,
    most_spans: usize,
    /// The edges that the sentence's earlier charts took.
    spent: usize,
}

impl Reach {
    fn first(trees: usize) -> Self {
        let regret = if trees > 1 { FIRST_REGRET_FOR_SEVERAL } else { FIRST_REGRET_FOR_ONE };
        Self { regret, most_spans: FIRST_SPANS, spent: 0 }
    }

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
        Some(Self { regret: regret.max(least_left_out), most_spans: 2 * self.most_spans, ..self })
    }

    /// The budget of a chart of this reach, given what the sentence's earlier ones have found.
    fn budget(self, found: &Decoded, grammar: &Grammar) -> ChartBudget {
        let full = ChartBudget::full();
        let has_weights = grammar.binarised().weighing.is_weighted || !grammar.preferences().is_empty();
        if !has_weights || found.parses.is_empty() {
            return full;
        }
        let is_slow = grammar.preferences().iter().any(|preference| preference.pattern.has_several_variables());
        let edge_cost = if is_slow { SLOW_EDGE_COST } else { 1 };
        ChartBudget { edges: (full.edges / WEIGHTED_PROOF_SHARE / edge_cost).saturating_sub(self.spent), ..full }
    }

    /// Whether a chart over all spans that are `needed` would go over `budget`, when one of this reach took so many
    /// `edges`. An edge joins two spans, so their number grows at least with the square of the spans'.
    fn is_hopeless(self, bound: &Bound, needed: f32, edges: usize, budget: ChartBudget) -> bool {
        let growth = bound.spans.partition_point(|span| span.0 <= needed) as f64 / self.spans(bound).len() as f64;
        edges > ChartBudget::full().edges / TELLING_SHARE && edges as f64 * growth * growth > budget.edges as f64
    }
}

/// The regret up to which spans must be tried to prove that `parses` are the best `trees`, if there are so many. A tree
/// with a span that was left out scores at most the ceiling less that span's regret.
fn needed_regret(bound: &Bound, parses: &[Parse], trees: usize) -> Option<f32> {
    parses.get(trees.max(1) - 1).map(|last| bound.ceiling - last.score + SLACK)
}

/// Takes the trees of a finished chart into `result`, and returns the reach of the next chart if one is needed.
fn take_trees(
    mut chart: Chart,
    reach: Reach,
    search: &SentenceSearch,
    batch: &mut dyn Batch,
    result: &mut Decoded,
) -> Result<Option<Reach>> {
    let &SentenceSearch { grammar, request, index, trees, monitor } = search;
    let own_budget = reach.budget(result, grammar);
    if !chart.is_over_budget() {
        let found = search.best_trees(&mut chart, batch)?;
        // A list that was cut short is worth less than an earlier one, unless it starts better.
        let is_better = result.parses.first().zip(found.first()).is_none_or(|(old, new)| new.score > old.score);
        if !chart.is_over_budget() || is_better {
            result.parses = found;
        }
    }
    let mut next = None;
    let mut is_too_costly = chart.is_over_budget();
    if let Some(bound) = usable_bound(grammar, batch, index) {
        let needed = needed_regret(&bound, &result.parses, trees);
        let edges = own_budget.edges.saturating_sub(chart.edges_left());
        next = Reach { spent: reach.spent + edges, ..reach }.next(&bound, needed);
        if let Some((next, needed)) = next.zip(needed) {
            is_too_costly |= reach.is_hopeless(&bound, needed, edges, next.budget(result, grammar));
        }
    }
    result.costly_rule = is_too_costly.then(|| chart.costliest_rule(grammar).clone());
    drop(chart);
    if let Some(rule) = &result.costly_rule {
        monitor.note_costly(request.sentence, rule)?;
        if result.parses.is_empty() && grammar.has_roles() {
            result.parses = search.among_likely_conjuncts(rule, batch)?;
        }
    } else if next.is_some() {
        return Ok(next);
    }
    result.approximate = result.costly_rule.is_some() || batch.is_approximate(index);
    if result.approximate && result.parses.is_empty() {
        result.parses = search.around_any_tree(batch)?;
    }
    // Without roles or weights all trees tie, so any will do.
    let is_tied = !grammar.has_roles() && !grammar.binarised().weighing.is_weighted;
    if result.parses.is_empty() || (is_tied && result.parses.len() >= trees) {
        result.approximate = false;
        result.costly_rule = None;
    }
    Ok(None)
}

/// The one tree of a sentence without links, if the grammar derives it. With no pair and no weight to tell them apart,
/// all derivations have the same coordinations and score.
fn parse_without_pairs(grammar: &Grammar, sentence: &Sentence) -> Result<Option<Parse>> {
    let recognition = Recognition::new(grammar, sentence, RecognitionFilter::default()).uncut(grammar, sentence)?;
    Ok(Derivation::any(&recognition).map(|derivation| Parse { score: 0.0, coordinations: Vec::new(), derivation }))
}

/// An unfilled chart whose conjuncts are within `reach`, or anywhere if there is no bound.
fn chart_within<'g>(
    grammar: &'g Grammar,
    sentence: &Sentence,
    bound: Option<Bound>,
    reach: Reach,
    budget: ChartBudget,
) -> Chart<'g> {
    let allowed = bound.map(|bound| SpanSet::of(sentence.len(), reach.spans(&bound).iter().map(|&(_, span)| span)));
    let recognition = Recognition::new(
        grammar,
        sentence,
        RecognitionFilter { conjuncts: allowed.as_ref(), ..RecognitionFilter::default() },
    );
    Chart::new(recognition.trimmed(), budget)
}

/// Finds the best trees of each sentence.
pub fn decode(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentences: &[&Sentence],
    options: SearchOptions,
) -> Result<Vec<Decoded>> {
    decode_monitored(grammar, scorer, sentences, options, &Monitor::default())
}

/// Finds the best trees of each sentence. The monitor can cancel the work, and hears of a costly rule at once.
pub fn decode_monitored(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentences: &[&Sentence],
    options: SearchOptions,
    monitor: &Monitor,
) -> Result<Vec<Decoded>> {
    for sentence in sentences {
        ensure!(sentence.len() <= MAX_TOKENS, "sentence {} is over the limit of {MAX_TOKENS} tokens", sentence.id);
    }
    let requests: Vec<ScoringRequest> =
        sentences.iter().map(|sentence| ScoringRequest { sentence, links: links(grammar, sentence) }).collect();
    let mut batch = preferring::prepare(grammar, scorer, &requests)?;
    let mut results = vec![Decoded::default(); sentences.len()];
    let mut reaches = vec![Reach::first(options.trees); sentences.len()];
    // These sentences need a chart, their first or a wider one.
    let mut open = VecDeque::new();
    for (index, ScoringRequest { sentence, links }) in requests.iter().enumerate() {
        if links.is_empty() && grammar.has_roles() && !grammar.binarised().weighing.is_weighted {
            results[index].parses.extend(parse_without_pairs(grammar, sentence)?);
        } else {
            open.push_back(index);
        }
    }
    let together = if options.batching == Batching::AcrossSentences { sentences.len() } else { 1 };
    while !open.is_empty() {
        let mut charts = Vec::with_capacity(together.min(open.len()));
        let mut bytes = 0;
        while charts.len() < together
            && bytes <= MemoryShare::Batch.bytes()
            && let Some(index) = open.pop_front()
        {
            let bound = usable_bound(grammar, &*batch, index);
            let budget = reaches[index].budget(&results[index], grammar);
            let chart = chart_within(grammar, sentences[index], bound, reaches[index], budget);
            bytes += chart.bytes();
            charts.push((index, chart));
        }
        while !charts.is_empty() {
            monitor.check()?;
            for (index, chart) in viterbi::fill_next_level(&mut charts, &mut *batch, options.batching)? {
                let search =
                    SentenceSearch { grammar, request: &requests[index], index, trees: options.trees, monitor };
                if let Some(next) = take_trees(chart, reaches[index], &search, &mut *batch, &mut results[index])? {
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
        let (bound, reach) = (Bound { ceiling: 0.0, spans: &spans }, Reach { regret: 3.0, most_spans: 500, spent: 0 });
        assert_eq!(reach.next(&bound, Some(0.5)).map(|next| next.spans(&bound).len()), Some(1000));
        assert!(Reach { most_spans: 1000, ..reach }.next(&bound, Some(0.5)).is_none());
        let budget = ChartBudget::full().edges;
        let cases = [(9.0, budget / 50), (0.5, budget / 50), (9.0, budget / 100)];
        let is_hopeless = |(needed, edges)| reach.is_hopeless(&bound, needed, edges, ChartBudget::full());
        assert_eq!(cases.map(is_hopeless), [true, false, false]);
    }

    #[test]
    fn only_a_proof_under_weights_gets_less_than_the_full_work() {
        let basic = crate::grammar::builtin("basic").unwrap();
        let plain = crate::grammar::tests::compile(basic);
        let weighted = crate::grammar::tests::compile(&basic.replace("W -> *", "W -> * [-0.1]"));
        let parse = Parse { score: 0.0, coordinations: Vec::new(), derivation: Derivation::default() };
        let (none, one) = (Decoded::default(), Decoded { parses: vec![parse], ..Decoded::default() });
        let edges = |(found, grammar)| Reach { spent: 10, ..Reach::first(1) }.budget(found, grammar).edges;
        let full = ChartBudget::full().edges;
        assert_eq!([(&one, &plain), (&none, &weighted), (&one, &weighted)].map(edges), [full, full, full / 4 - 10]);
        let slow = r#"preferences: [("[<=1> <=2>] .. [<=1> <=2>]", 1.0)], rules: ["#;
        assert_eq!(edges((&one, &crate::grammar::tests::compile(&basic.replace("rules: [", slow)))), full / 64 - 10);
    }
}
