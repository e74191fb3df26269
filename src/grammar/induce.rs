//! Reads a tag-level grammar off a treebank.

use anyhow::{Result, bail};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ron_file::{self, RulesLine};
use super::spec::Spec;
use super::{Rule, Term, Weight};
use crate::corpus::{Constituent, Sentence, Span};

const START: &str = "ROOT";

/// A treebank label as a symbol of the rule notation.
pub fn symbol(label: &str) -> String {
    let name: String = label.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    if name == "ε" { "_".into() } else { name }
}

/// The rules of a sentence's tree, with the tokens that each covers. Empty without tags or a tree.
pub fn rules_of(sentence: &Sentence) -> Vec<(Rule, Span)> {
    let Some(tags) = sentence.tag_list() else { return Vec::new() };
    if sentence.constituents.is_empty() {
        return Vec::new();
    }
    let root = Constituent { span: sentence.span(), label: START.into(), depth: 0 };
    // A phrase comes after its children, which wait here until it takes them.
    let mut pending: Vec<&Constituent> = Vec::new();
    let mut rules = Vec::new();
    for (index, phrase) in sentence.constituents.iter().chain([&root]).enumerate() {
        let is_root = index == sentence.constituents.len();
        let is_child =
            |child: &&&Constituent| is_root || child.depth > phrase.depth && phrase.span.contains(child.span);
        let first = pending.len() - pending.iter().rev().take_while(is_child).count();
        let mut children = pending.split_off(first).into_iter().peekable();
        let mut rhs = Vec::new();
        let mut token = phrase.span.start();
        while token < phrase.span.end() {
            if let Some(child) = children.next_if(|child| child.span.start() == token) {
                rhs.push(Term::Symbol(symbol(&child.label)));
                token = child.span.end();
            } else {
                rhs.push(Term::tag(tags[token]));
                token += 1;
            }
        }
        let lhs = symbol(&phrase.label);
        // `NP -> NP` is left by a dropped empty element, and would make every count infinite.
        if !matches!(&rhs[..], [Term::Symbol(only)] if *only == lhs) {
            rules.push((Rule::new(lhs, rhs), phrase.span));
        }
        pending.push(phrase);
    }
    rules
}

/// The text of a grammar with the `limit` most frequent rules, less those that cannot then be used.
/// A weight is the logarithm of a rule's share among those that are kept for its symbol.
pub fn induce(sentences: &[Sentence], limit: usize, has_weights: bool, name: &str) -> Result<String> {
    let mut counts: FxHashMap<Rule, usize> = FxHashMap::default();
    for (rule, _) in sentences.iter().flat_map(rules_of) {
        *counts.entry(rule).or_default() += 1;
    }
    if counts.is_empty() {
        bail!("the corpus has no phrase-structure trees; GENIA XML and Penn-style files do");
    }
    let mut ranked: Vec<(&Rule, &usize)> = counts.iter().collect();
    ranked.sort_by_key(|&(rule, &count)| (std::cmp::Reverse(count), rule));
    let spec =
        Spec { rules: ranked.into_iter().take(limit).map(|(rule, _)| rule.clone()).collect(), ..Spec::default() };
    let mut kept = usable_rules(&spec);
    if kept.is_empty() {
        bail!("the {limit} most frequent rules derive no sentence; raise --rules");
    }
    let mut totals: FxHashMap<&str, usize> = FxHashMap::default();
    for &rule in &kept {
        *totals.entry(&rule.lhs).or_default() += counts[rule];
    }
    kept.sort_by_key(|rule| (rule.lhs != START, &rule.lhs));
    let mut lines = vec![RulesLine::Comment("Each rule is followed by its count in the treebank.".into())];
    for rule in kept {
        let share = if has_weights { counts[rule] as f64 / totals[&*rule.lhs] as f64 } else { 1.0 };
        let weighted = Rule { weight: Weight::rounded(share.ln(), 4), ..rule.clone() };
        lines.push(RulesLine::Rule { text: weighted.to_string(), remark: counts[rule].to_string() });
    }
    Ok(ron_file::write(name, START, false, &lines))
}

/// The rules that derive some string and can be reached from the start symbol.
fn usable_rules(spec: &Spec) -> Vec<&Rule> {
    let productive = spec.productive();
    let mut rules: Vec<&Rule> =
        spec.rules.iter().filter(|rule| rule.symbols().all(|symbol| productive.contains(symbol))).collect();
    let mut reachable = FxHashSet::from_iter([START]);
    let mut known = 0;
    while known < reachable.len() {
        known = reachable.len();
        for rule in &rules {
            if reachable.contains(&*rule.lhs) {
                reachable.extend(rule.symbols());
            }
        }
    }
    rules.retain(|rule| reachable.contains(&*rule.lhs));
    rules
}
