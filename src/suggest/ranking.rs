//! The ways to order a sentence's hypotheses.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::context::TreeStatistics;
use super::hypotheses::{FailedSentence, Instance};
use super::kiyono::{self, AndOrNode};
use super::labels::{PaddedTokens, label};
use crate::chart::{Filter, Monitor, Recognition};
use crate::corpus::Span;
use crate::eval::Treebank;
use crate::grammar::{Grammar, Rule, SymbolId, Term};
use crate::pattern::TokenTest;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, strum::EnumMessage, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Ranking {
    /// By context, children and the whole tree, pooled over the corpus
    #[default]
    #[strum(to_string = "pooled", serialize = "default")]
    Pooled,
    /// Kawaguchi's Score_lc: the tags on either side
    Lc,
    /// Kawaguchi's Score_lc+nt: the tags and phrases on either side
    #[strum(to_string = "lc+nt", serialize = "lc-nt")]
    LcNt,
    /// Kiyono's iteration over the AND-OR graph
    Kiyono,
    /// Ootani's three steps
    Ootani,
    /// A seeded random order, for comparison
    Random,
    /// The narrowest span first, for comparison
    Narrowest,
    /// The widest span first, for comparison
    Widest,
}

pub struct RankingInputs<'a> {
    pub treebank: &'a Treebank,
    pub grammar: &'a Grammar,
    pub statistics: &'a TreeStatistics,
}

/// How much each other sentence that wants a rule adds to it.
const POOLING: f64 = 1.0;

impl Ranking {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// A score for each instance of each failure. Scores add up over sentences; minus infinity
    /// means that the method does not offer the instance.
    pub(super) fn score(
        self,
        failures: &[FailedSentence],
        inputs: &RankingInputs,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        let each = |score: &(dyn Fn(&FailedSentence) -> Vec<f64> + Sync)| {
            failures.par_iter().map(|failure| Ok(monitor.check().map(|()| score(failure))?)).collect()
        };
        match self {
            Self::Pooled if inputs.grammar.has_roles() => each(&|failure| {
                failure.instances.iter().map(|instance| tightness(inputs.grammar, &instance.rule)).collect()
            }),
            Self::Pooled => Ok(pooled(failures)),
            Self::Lc => each(&|failure| inputs.local_context(failure, false)),
            Self::LcNt => each(&|failure| inputs.local_context(failure, true)),
            Self::Kiyono => Ok(inputs.kiyono(failures)),
            Self::Ootani => each(&|failure| inputs.ootani(failure)),
            Self::Narrowest | Self::Widest => each(&|failure| {
                let length = inputs.treebank.sentence(failure.sentence).len();
                let score = |instance: &Instance| match (self, instance.spans[0].len() as f64) {
                    (Self::Narrowest, width) => 1.0 / width,
                    (_, width) => width / length as f64,
                };
                failure.instances.iter().map(score).collect()
            }),
            Self::Random => each(&|failure| {
                // Drawn for each category and span, so that one with many rules has no edge.
                let draw = |instance: &Instance| {
                    crate::text::StableHash::new()
                        .number(failure.sentence as u64)
                        .number(instance.spans[0].bits())
                        .text(&instance.rule.lhs)
                        .finish()
                };
                failure.instances.iter().map(|instance| fastrand::Rng::with_seed(draw(instance)).f64()).collect()
            }),
        }
    }
}

/// Below 1 for a rule that admits more than its sentences show. Summed over those sentences,
/// it ranks by gain, and lets a looser rival win only if it gains clearly more.
pub fn tightness(grammar: &Grammar, rule: &Rule) -> f64 {
    let item = |term: &Term| match term {
        Term::Token(TokenTest::Word(_)) => 1.0,
        Term::Token(TokenTest::Any) => 0.65,
        Term::Token(_) => 0.95,
        Term::Symbol(_) if grammar.find(term).is_some_and(|symbol| grammar.role(symbol).is_some()) => 0.999,
        Term::Symbol(_) => 0.55,
    };
    rule.rhs.iter().map(|part| item(&part.term)).product()
}

/// Each instance's share of its sentence, with the rules that other sentences want raised.
fn pooled(failures: &[FailedSentence]) -> Vec<Vec<f64>> {
    let normalised = |mut weights: Vec<f64>| {
        let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        weights.iter_mut().for_each(|weight| *weight = (*weight - top).exp());
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect::<Vec<f64>>()
    };
    let own = |instance: &Instance| f64::from(instance.plausibility.unwrap_or(0.0));
    let alone: Vec<Vec<f64>> =
        failures.iter().map(|failure| normalised(failure.instances.iter().map(own).collect())).collect();
    let mut support: FxHashMap<&Rule, f64> = FxHashMap::default();
    for (instance, share) in
        failures.iter().zip(&alone).flat_map(|(failure, shares)| failure.instances.iter().zip(shares))
    {
        *support.entry(&instance.rule).or_default() += share;
    }
    let raised = |(failure, shares): (&FailedSentence, &Vec<f64>)| {
        let weight = |(instance, share): (&Instance, &f64)| {
            own(instance) + POOLING * (10.0 * (support[&instance.rule] - share).max(0.0)).ln_1p()
        };
        normalised(failure.instances.iter().zip(shares).map(weight).collect())
    };
    failures.iter().zip(&alone).map(raised).collect()
}

impl RankingInputs<'_> {
    fn recognition(&self, failure: &FailedSentence) -> Recognition<'_> {
        Recognition::new(self.grammar, self.treebank.sentence(failure.sentence), Filter::default())
    }

    fn local_context(&self, failure: &FailedSentence, with_phrases: bool) -> Vec<f64> {
        let sentence = self.treebank.sentence(failure.sentence);
        let edges = PaddedTokens::new(self.grammar, sentence);
        let (mut ending, mut starting) = (vec![Vec::new(); sentence.len() + 1], vec![Vec::new(); sentence.len() + 1]);
        for (node, span) in with_phrases.then(|| self.recognition(failure)).iter().flat_map(Recognition::all) {
            if let Some(symbol) =
                self.grammar.binarised().node(node).symbol.filter(|&symbol| !self.grammar.is_terminal(symbol))
            {
                let name = label(self.grammar.term(symbol));
                for known in [&mut ending[span.end()], &mut starting[span.start()]] {
                    known.extend((!known.contains(&name)).then_some(name));
                }
            }
        }
        let score = |instance: &Instance| {
            let (span, category) = (instance.spans[0], label(&Term::Symbol(instance.rule.lhs.clone())));
            let (before, after) = edges.around(span);
            let rights = || starting[span.end()].iter().copied().filter(|&right| right != after).chain([after]);
            let lefts = ending[span.start()].iter().copied().filter(|&left| left != before).chain([before]);
            lefts.flat_map(|left| rights().map(move |right| self.statistics.context(left, category, right))).sum()
        };
        failure.instances.iter().map(score).collect()
    }

    /// For each symbol, the shortest way down to a terminal.
    fn heights(&self) -> Vec<usize> {
        let mut heights: Vec<usize> =
            self.grammar.symbols().map(|symbol| if self.grammar.is_terminal(symbol) { 0 } else { 1000 }).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for production in self.grammar.productions() {
                let height = 1 + production.rhs.iter().map(|child| heights[child.index()]).min().unwrap_or(0);
                changed |= height < heights[production.lhs.index()];
                heights[production.lhs.index()] = heights[production.lhs.index()].min(height);
            }
        }
        heights
    }

    fn kiyono(&self, failures: &[FailedSentence]) -> Vec<Vec<f64>> {
        let heights = self.heights();
        let height = |symbol: Option<SymbolId>| symbol.map_or(0, |symbol| heights[symbol.index()]);
        let mut numbers: FxHashMap<&Rule, usize> = FxHashMap::default();
        let mut graphs = Vec::new();
        for failure in failures {
            let length = self.treebank.sentence(failure.sentence).len();
            let mut rivals: Vec<AndOrNode> = Vec::new();
            for (id, instance) in failure.instances.iter().enumerate() {
                let next = numbers.len();
                let rule = *numbers.entry(&instance.rule).or_insert(next);
                let own =
                    1 + instance.rule.rhs.iter().map(|item| height(self.grammar.find(&item.term))).min().unwrap_or(0);
                let whole = length * own.max(height(Some(self.grammar.start())));
                let leaf = |span: &Span| AndOrNode::Leaf {
                    id,
                    rule,
                    local: (1.0 - (span.len() * own) as f64 / whole as f64).clamp(0.001, 0.999),
                };
                rivals.push(AndOrNode::And(instance.spans.iter().map(leaf).collect()));
            }
            graphs.push(AndOrNode::Or(rivals));
        }
        kiyono::select(graphs, numbers.len())
    }

    /// Over the fewest partial trees that cover the sentence: relabel one, else join two, else join
    /// all under the start symbol. Only the first step that finds anything offers its hypotheses.
    fn ootani(&self, failure: &FailedSentence) -> Vec<f64> {
        let length = self.treebank.sentence(failure.sentence).len();
        let recognition = self.recognition(failure);
        let mut spans: Vec<Span> = recognition
            .all_of(|node| self.grammar.binarised().node(node).symbol.is_some())
            .map(|(_, span)| span)
            .collect();
        spans.extend((0..length).map(Span::token));
        spans.sort_unstable();
        let (mut before, mut after): (Vec<usize>, Vec<usize>) = ((0..=length).collect(), (0..=length).rev().collect());
        spans.iter().for_each(|span| before[span.end()] = before[span.end()].min(before[span.start()] + 1));
        spans.iter().rev().for_each(|span| after[span.start()] = after[span.start()].min(after[span.end()] + 1));
        let step = |instance: &Instance| {
            let (span, children) = (instance.spans[0], instance.children.len());
            // A grammar with roles derives every sentence somehow, so its one partial tree says nothing.
            let is_minimal =
                self.grammar.has_roles() || before[span.start()] + children + after[span.end()] == before[length];
            let joins_all = self.grammar.has_roles()
                || span.len() == length && self.grammar.symbol(&instance.rule.lhs) == Some(self.grammar.start());
            (is_minimal && (children <= 2 || joins_all)).then_some(children.min(3))
        };
        let first = failure.instances.iter().filter_map(step).min();
        failure
            .instances
            .iter()
            .map(|instance| if first.is_some() && step(instance) == first { 1.0 } else { f64::NEG_INFINITY })
            .collect()
    }
}
