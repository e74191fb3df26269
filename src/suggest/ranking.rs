//! The ways to order a sentence's hypotheses.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::context::TreeStatistics;
use super::hypotheses::{FailedSentence, Instance};
use super::kiyono::{self, AndOrNode};
use super::labels::{PaddedTokens, label};
use crate::chart::{Monitor, Recognition, RecognitionFilter};
use crate::corpus::Span;
use crate::eval::Treebank;
use crate::grammar::{Grammar, Rule, SymbolId, Term};
use crate::pattern::TokenTest;

/// A way to order hypotheses: the default, those that Kawaguchi's thesis compares, and some baselines.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, EnumMessage, IntoStaticStr, VariantArray)]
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

/// What a ranking reads besides the hypotheses.
pub struct RankingInputs<'a> {
    pub treebank: &'a Treebank,
    pub grammar: &'a Grammar,
    pub statistics: &'a TreeStatistics,
}

/// How much each other sentence that wants a rule adds to it.
const POOLING: f64 = 1.0;

impl Ranking {
    /// What the rules are ordered by.
    pub fn order(self) -> String {
        match self {
            Self::Pooled => "how plausible a rule is, summed over its sentences".into(),
            other => format!("the ranking {}", other.name()),
        }
    }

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
        let each = |score: &(dyn Fn(&FailedSentence) -> Vec<f64> + Sync)| -> Result<Vec<Vec<f64>>> {
            let checked = |failure: &FailedSentence| -> Result<Vec<f64>> {
                monitor.check()?;
                Ok(score(failure))
            };
            failures.par_iter().map(checked).collect()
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
                let score = |instance: &Instance| {
                    let width = instance.spans[0].len() as f64;
                    if self == Self::Narrowest { 1.0 / width } else { width / length as f64 }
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

/// Turns log-weights into shares that add up to 1.
fn softmax(mut weights: Vec<f64>) -> Vec<f64> {
    let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for weight in &mut weights {
        *weight = (*weight - top).exp();
    }
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

/// Each instance's share of its sentence, with the rules that other sentences want raised.
fn pooled(failures: &[FailedSentence]) -> Vec<Vec<f64>> {
    let own = |instance: &Instance| f64::from(instance.plausibility.unwrap_or(0.0));
    let alone: Vec<Vec<f64>> =
        failures.iter().map(|failure| softmax(failure.instances.iter().map(own).collect())).collect();
    let mut support: FxHashMap<&Rule, f64> = FxHashMap::default();
    for (failure, shares) in failures.iter().zip(&alone) {
        for (instance, share) in failure.instances.iter().zip(shares) {
            *support.entry(&instance.rule).or_default() += share;
        }
    }
    let raised = |(failure, shares): (&FailedSentence, &Vec<f64>)| {
        let weight = |(instance, share): (&Instance, &f64)| {
            own(instance) + POOLING * (10.0 * (support[&instance.rule] - share).max(0.0)).ln_1p()
        };
        softmax(failure.instances.iter().zip(shares).map(weight).collect())
    };
    failures.iter().zip(&alone).map(raised).collect()
}

impl RankingInputs<'_> {
    fn recognition(&self, failure: &FailedSentence) -> Recognition<'_> {
        Recognition::new(self.grammar, self.treebank.sentence(failure.sentence), RecognitionFilter::default())
    }

    /// Kawaguchi's score: how often each instance's category stands between its neighbours in correct trees.
    /// The neighbours are the tokens' lexical categories and, `with_phrases`, the phrases that are built there.
    fn local_context(&self, failure: &FailedSentence, with_phrases: bool) -> Vec<f64> {
        let sentence = self.treebank.sentence(failure.sentence);
        let padded = PaddedTokens::new(self.grammar, sentence);
        // The labels of the phrases that end, and that start, at each position.
        let mut ending = vec![Vec::new(); sentence.len() + 1];
        let mut starting = vec![Vec::new(); sentence.len() + 1];
        if with_phrases {
            let recognition = self.recognition(failure);
            for (node, span) in recognition.all() {
                let Some(symbol) = self.grammar.binarised().node(node).symbol else { continue };
                if self.grammar.is_terminal(symbol) {
                    continue;
                }
                let name = label(self.grammar.term(symbol));
                for known in [&mut ending[span.end()], &mut starting[span.start()]] {
                    if !known.contains(&name) {
                        known.push(name);
                    }
                }
            }
        }
        let score = |instance: &Instance| {
            let span = instance.spans[0];
            let category = label(&Term::Symbol(instance.rule.lhs.clone()));
            let (before, after) = padded.around(span);
            let rights = || starting[span.end()].iter().copied().filter(|&right| right != after).chain([after]);
            let lefts = ending[span.start()].iter().copied().filter(|&left| left != before).chain([before]);
            lefts.flat_map(|left| rights().map(move |right| self.statistics.context(left, category, right))).sum()
        };
        failure.instances.iter().map(score).collect()
    }

    /// For each symbol, the shortest way down to a terminal.
    fn heights(&self) -> Vec<usize> {
        const UNREACHED: usize = 1000;
        let mut heights: Vec<usize> =
            self.grammar.symbols().map(|symbol| if self.grammar.is_terminal(symbol) { 0 } else { UNREACHED }).collect();
        let mut changed = true;
        while changed {
            changed = false;
            for production in self.grammar.productions() {
                let height = 1 + production.rhs.iter().map(|child| heights[child.index()]).min().unwrap_or(0);
                if height < heights[production.lhs.index()] {
                    heights[production.lhs.index()] = height;
                    changed = true;
                }
            }
        }
        heights
    }

    /// Builds each sentence's AND-OR graph, in which a narrow and low hypothesis starts as the more plausible.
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
        // The fewest partial trees that cover the tokens before each position, and after it.
        let mut before: Vec<usize> = (0..=length).collect();
        let mut after: Vec<usize> = (0..=length).rev().collect();
        for span in &spans {
            before[span.end()] = before[span.end()].min(before[span.start()] + 1);
        }
        for span in spans.iter().rev() {
            after[span.start()] = after[span.start()].min(after[span.end()] + 1);
        }
        let step = |instance: &Instance| {
            let span = instance.spans[0];
            let children = instance.children.len();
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
