//! What correct trees look like: the contexts of categories, their children, and where phrases go.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::labels::{EDGE, Label, PaddedTokens, Phrase, key, label};
use super::lexicon::Lexicon;
use super::spans::SpanModel;
use crate::chart::{Derivation, Monitor};
use crate::corpus::{Sentence, Span};
use crate::eval::{Run, Treebank};
use crate::grammar::{Grammar, Term, induce};

/// A larger treebank is sampled evenly.
const MOST_TREES: usize = 6000;

// Each estimate is smoothed by a coarser one, which counts as this many observations.
const RULE_SMOOTHING: f64 = 10.0;
const SIBLING_SMOOTHING: f64 = 3.0;
const CHILD_SMOOTHING: f64 = 5.0;
/// The number of labels that add-one smoothing assumes.
const LABELS: f64 = 50.0;
const LEAST_LOG_PROBABILITY: f64 = -80.0;

/// The frequency `count / total`, drawn towards `prior` as if that had been seen in `strength` more cases.
fn smoothed(count: f64, total: f64, prior: f64, strength: f64) -> f64 {
    (count + strength * prior) / (total + strength)
}

fn of_derivation(grammar: &Grammar, derivation: &Derivation) -> Vec<Phrase> {
    let name = |symbol| label(grammar.term(symbol));
    let phrase = |node: &crate::chart::DerivationNode| {
        let children = grammar.production(node.production?).rhs.iter().map(|&child| name(child)).collect();
        Some(Phrase { label: name(node.symbol), span: node.span, children })
    };
    derivation.nodes.iter().filter_map(phrase).collect()
}

/// The treebank's own tree, if its labels are the grammar's.
fn of_treebank(grammar: &Grammar, sentence: &Sentence) -> Option<Vec<Phrase>> {
    let rules = induce::rules_of(sentence);
    let known = rules.iter().filter(|(rule, _)| grammar.symbol(&rule.lhs).is_some()).count();
    let fits = grammar.uses_tags() && !grammar.has_roles() && !rules.is_empty() && 4 * known >= 3 * rules.len();
    let phrase = |(rule, span): (crate::grammar::Rule, Span)| Phrase {
        children: rule.rhs.iter().map(|item| label(&item.term)).collect(),
        label: label(&Term::Symbol(rule.lhs)),
        span,
    };
    if fits { Some(rules.into_iter().map(phrase).collect()) } else { None }
}

/// Counts of tuples of labels.
#[derive(Default)]
struct TupleCounts(FxHashMap<u64, f32>);

impl TupleCounts {
    fn add(&mut self, labels: impl IntoIterator<Item = Label>) {
        *self.0.entry(key(labels)).or_default() += 1.0;
    }

    fn get(&self, labels: impl IntoIterator<Item = Label>) -> f64 {
        self.0.get(&key(labels)).copied().unwrap_or(0.0).into()
    }
}

/// Counts from correct trees, by which a new rule is judged. A rule's children have [`EDGE`] before and after them.
#[derive(Default)]
pub struct TreeStatistics {
    /// Counts (left, category, right) and (left, right), where left and right are a phrase's neighbours.
    contexts: TupleCounts,
    /// Counts a category with all of its children.
    rules: TupleCounts,
    /// Counts (category, child, next child), and the shorter tuples that smooth it.
    siblings: TupleCounts,
    /// Counts (category, child), (child), and under any category (child, next child, `EDGE`).
    children: TupleCounts,
    /// Counts the rules of a category as (category, `EDGE`), what follows a child as (child), and all children as ().
    totals: TupleCounts,
    pub spans: SpanModel,
    /// Whether the trees were the treebank's own, and not derivations.
    pub is_labelled: bool,
}

impl TreeStatistics {
    /// From the treebank's trees where the grammar shares their labels, and otherwise from one
    /// derivation of each sentence that agrees with its annotation.
    pub fn new(treebank: &Treebank, grammar: &Grammar, monitor: &Monitor) -> Result<Self> {
        let tree = |index: usize| -> Result<_> {
            monitor.check()?;
            let sentence = treebank.sentence(index);
            let own = of_treebank(grammar, sentence);
            let is_own = own.is_some();
            let phrases = own.or_else(|| Some(of_derivation(grammar, &treebank.derive(index, grammar)?)));
            Ok(phrases.map(|phrases| (is_own, (PaddedTokens::new(grammar, sentence), phrases))))
        };
        let step = treebank.len().div_ceil(MOST_TREES).max(1);
        let trees: Vec<_> = (0..treebank.len()).into_par_iter().step_by(step).map(tree).collect::<Result<_>>()?;
        let (are_own, trees): (Vec<bool>, Vec<_>) = trees.into_iter().flatten().unzip();
        let is_labelled = 2 * are_own.iter().filter(|&&is_own| is_own).count() > trees.len();
        let mut statistics = Self { is_labelled, ..Self::default() };
        if !is_labelled {
            statistics.count_rules_of(grammar);
        }
        let (spans, ()) = rayon::join(
            || SpanModel::learn(if grammar.has_roles() { &[] } else { &trees }, is_labelled, monitor),
            || {
                for (padded, phrases) in &trees {
                    statistics.count(padded, phrases);
                }
            },
        );
        statistics.spans = spans?;
        Ok(statistics)
    }

    pub fn of_run(run: &Run, monitor: &Monitor) -> Result<Self> {
        Self::new(&run.treebank, &run.grammar, monitor)
    }

    /// Without a treebank, the grammar's rules are the best examples of what its rules look like.
    fn count_rules_of(&mut self, grammar: &Grammar) {
        let lexicon = Lexicon::of(grammar);
        let name = |&symbol| label(grammar.term(symbol));
        for production in grammar.productions() {
            if !lexicon.is_entry(&production.rhs) {
                self.count_rule(name(&production.lhs), &production.rhs.iter().map(name).collect::<Vec<_>>());
            }
        }
    }

    fn count(&mut self, padded: &PaddedTokens, phrases: &[Phrase]) {
        for Phrase { label, span, children } in phrases {
            let (before, after) = padded.around(*span);
            let lefts = phrases
                .iter()
                .filter(|other| other.span.end() == span.start())
                .map(|other| other.label)
                .chain([before]);
            let rights =
                phrases.iter().filter(|other| other.span.start() == span.end()).map(|other| other.label).chain([after]);
            for (left, right) in lefts.flat_map(|left| rights.clone().map(move |right| (left, right))) {
                self.contexts.add([left, *label, right]);
                self.contexts.add([left, right]);
            }
            self.count_rule(*label, children);
        }
    }

    fn count_rule(&mut self, label: Label, children: &[Label]) {
        self.rules.add([label].into_iter().chain(children.iter().copied()));
        self.totals.add([label, EDGE]);
        let mut previous = EDGE;
        for &child in children.iter().chain(&[EDGE]) {
            self.siblings.add([label, previous, child]);
            self.siblings.add([label, previous]);
            self.siblings.add([label]);
            self.children.add([label, child]);
            self.children.add([child]);
            self.children.add([previous, child, EDGE]);
            self.totals.add([previous]);
            self.totals.add([]);
            previous = child;
        }
    }

    /// The thesis's N(left, category, right) / N(left, right).
    pub fn context(&self, left: Label, category: Label, right: Label) -> f64 {
        self.contexts.get([left, category, right]) / self.contexts.get([left, right]).max(1.0)
    }

    fn frequency(&self, child: Label) -> f64 {
        (self.children.get([child]) + 1.0) / (self.totals.get([]) + LABELS)
    }

    /// The log-probability of a child after another, whatever their parent.
    pub fn sibling(&self, previous: Label, child: Label) -> f32 {
        let count = self.children.get([previous, child, EDGE]);
        smoothed(count, self.totals.get([previous]), self.frequency(child), CHILD_SMOOTHING).ln() as f32
    }

    /// The log-probability that a category has these children: the rule's own frequency, smoothed
    /// by how often each child follows the one before it under that category.
    pub fn rule(&self, category: Label, children: impl Iterator<Item = Label> + Clone) -> f32 {
        let mut chain = 1.0;
        let mut previous = EDGE;
        for child in children.clone().chain([EDGE]) {
            let count = self.children.get([category, child]);
            let anywhere = smoothed(count, self.siblings.get([category]), self.frequency(child), CHILD_SMOOTHING);
            let count = self.siblings.get([category, previous, child]);
            chain *= smoothed(count, self.siblings.get([category, previous]), anywhere, SIBLING_SMOOTHING);
            previous = child;
        }
        let count = self.rules.get([category].into_iter().chain(children));
        let probability = smoothed(count, self.totals.get([category, EDGE]), chain, RULE_SMOOTHING);
        probability.ln().max(LEAST_LOG_PROBABILITY) as f32
    }
}
