//! Which rule makes a chart too large.

use std::fmt;

use crate::corpus::Sentence;
use crate::flag_advice;
use crate::grammar::{BinaryStep, Grammar, NodeId, Rule};

/// The error for a sentence of which not even an approximate result fits the budget.
#[derive(Debug)]
pub struct TooCostly {
    pub sentence: String,
    pub rule: Rule,
}

impl TooCostly {
    pub(super) fn new(sentence: &Sentence, rule: &Rule) -> Self {
        Self { sentence: sentence.id.clone(), rule: rule.clone() }
    }
}

impl fmt::Display for TooCostly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the grammar is too costly for sentence {}: {}", self.sentence, costly_rule_advice(&self.rule))
    }
}

impl std::error::Error for TooCostly {}

/// What to do about a costly rule.
pub fn costly_rule_advice(rule: &Rule) -> String {
    let cure = if rule.rhs.iter().any(|item| item.optional) { "give it fewer optional items" } else { "simplify it" };
    let rule = crate::text::excerpt(&rule.to_string(), 200);
    format!("most of the chart goes to {rule}; {cure}{}", flag_advice::RAISE_CHART_MEMORY)
}

/// Each step that completes a production, with the number of its rule.
fn last_steps(grammar: &Grammar) -> impl Iterator<Item = (usize, &BinaryStep)> {
    let steps = grammar.binarised().ids().flat_map(|node| grammar.binarised().binary_into(node));
    steps.filter_map(|step| Some((grammar.production(step.production?).rule, step)))
}

/// The helper nodes that lead up to a step, the longest first. Rules share those of their common start.
fn prefixes<'a>(grammar: &'a Grammar, step: &'a BinaryStep) -> impl Iterator<Item = NodeId> + 'a {
    let before =
        |step: &BinaryStep| grammar.binarised().binary_into(step.left).first().filter(|step| step.production.is_none());
    std::iter::successors(before(step), move |step| before(step)).map(|step| step.result)
}

/// For each node, whether it is a helper that only `rule` needs.
pub(super) fn own_helpers(grammar: &Grammar, rule: &Rule) -> Vec<bool> {
    let mut is_own = vec![false; grammar.binarised().len()];
    // The rule's helpers are marked first, and then those that other rules share are unmarked.
    for is_this_rule in [true, false] {
        let steps = last_steps(grammar).filter(|(index, _)| (grammar.rules()[*index] == *rule) == is_this_rule);
        for node in steps.flat_map(|(_, step)| prefixes(grammar, step)) {
            is_own[node.index()] = is_this_rule;
        }
    }
    is_own
}

/// The rule whose steps build the most of `entries`, which names a node for each entry of a chart.
pub(super) fn costliest_rule(grammar: &Grammar, entries: impl Iterator<Item = NodeId>) -> &Rule {
    let mut sizes = vec![0_u64; grammar.binarised().len()];
    for node in entries {
        sizes[node.index()] += 1;
    }
    let mut steps: Vec<_> = last_steps(grammar).collect();
    steps.sort_by_key(|(rule, _)| *rule);
    let mut costs = vec![0_u64; grammar.rules().len()];
    // A rule pays for a node once, however many of its productions share that node.
    let mut last_charged_to = vec![usize::MAX; sizes.len()];
    for (rule, step) in steps {
        for node in prefixes(grammar, step).chain([step.result]).map(NodeId::index) {
            if last_charged_to[node] != rule {
                last_charged_to[node] = rule;
                costs[rule] += sizes[node];
            }
        }
    }
    costs.into_iter().zip(grammar.rules()).max().map(|(_, rule)| rule).expect("a grammar has a rule")
}
