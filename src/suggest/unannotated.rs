//! Rules for a sentence without gold, under a grammar with roles. Nothing says which tree is right,
//! so the rules are those that give it any tree, or that let it coordinate where it seems to.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::context::TreeStatistics;
use super::hypotheses::{Breadth, FailedSentence, Hypothesiser};
use super::suggestion::{Suggestion, Suggestions};
use crate::chart::{self, Monitor, Recognition, RecognitionFilter};
use crate::corpus::{Sentence, Span};
use crate::eval::Run;
use crate::grammar::{self, Grammar, Role, Rule};

/// The tags of a coordinating conjunction, in the Penn Treebank and in Universal Dependencies.
const CONJUNCTIONS: [&str; 2] = ["CC", "CCONJ"];

fn spans_with(role: Role, recognition: &Recognition) -> Vec<Span> {
    recognition.all_of(|node| recognition.binarised().node(node).role == Some(role)).map(|(_, span)| span).collect()
}

/// Rules for the keys and separators that the grammar lacks, but that `english` or the tags know.
fn new_links(grammar: &Grammar, sentence: &Sentence, own: &Recognition) -> Result<Vec<Rule>> {
    let english = grammar::builtin("english").and_then(|text| Grammar::parse(text).0).context("no english grammar")?;
    let known = Recognition::new(&english, sentence, RecognitionFilter::default());
    let is_conjunction = |&token: &usize| sentence.token(token).tags().any(|tag| CONJUNCTIONS.contains(&tag));
    let mut keys = spans_with(Role::Key, &known);
    keys.extend((0..sentence.len()).filter(is_conjunction).map(Span::token));
    keys.sort_by_key(|key| (std::cmp::Reverse(key.len()), *key));
    let mut taken = [Role::Key, Role::Separator].map(|role| spans_with(role, own)).concat();
    let separators = spans_with(Role::Separator, &known).into_iter().filter(|separator| separator.len() == 1);
    let mut rules = Vec::new();
    let links = keys.into_iter().map(|key| (Role::Key, key)).chain(separators.map(|one| (Role::Separator, one)));
    for (role, link) in links {
        if !taken.iter().any(|longer| longer.contains(link)) {
            taken.push(link);
            let words = || sentence.tokens[link.range()].iter().map(|word| grammar.word_term(word));
            rules.extend(grammar.with_role(role).map(|lhs| Rule::new(grammar.term(lhs).to_string(), words())));
        }
    }
    Ok(rules)
}

/// The rules that give a tree, best first, and whether the search was cut short. Rules that pair conjuncts in
/// a new way are left out, as only gold could tell whether they are right.
fn for_any_tree(run: &Run, index: usize, monitor: &Monitor) -> Result<(Vec<Rule>, bool)> {
    let grammar = &run.grammar;
    let statistics = TreeStatistics::of_run(run, monitor)?;
    let hypothesiser = Hypothesiser { grammar, statistics: &statistics, breadth: Breadth::quick(1) };
    let FailedSentence { mut instances, is_cut, .. } = hypothesiser.search(run.treebank.sentence(index), index, None);
    let role = |name: &str| grammar.symbol(name).and_then(|symbol| grammar.role(symbol));
    instances.retain(|instance| {
        role(&instance.rule.lhs) != Some(Role::Coordination)
            && instance.rule.symbols().all(|name| role(name) != Some(Role::Conjunct))
    });
    instances.sort_by(|a, b| b.plausibility.unwrap_or(0.0).total_cmp(&a.plausibility.unwrap_or(0.0)));
    // One rule for each category and span.
    let mut holes = rustc_hash::FxHashSet::default();
    instances.retain(|instance| holes.insert((instance.rule.lhs.clone(), instance.spans[0])));
    Ok((instances.into_iter().map(|instance| instance.rule).collect(), is_cut))
}

pub fn suggest(run: &Run, index: usize, limit: usize, monitor: &Monitor) -> Result<Suggestions> {
    let grammar = &run.grammar;
    let sentence = run.treebank.sentence(index);
    run.treebank.provide_tags([index], monitor)?;
    let recognition = Recognition::new(grammar, sentence, RecognitionFilter::default());
    let mut rules = new_links(grammar, sentence, &recognition)?;
    let parses = recognition.is_complete();
    // No parallel work may start while a chart is held.
    drop(recognition);
    let (more, is_cut) = if parses { (Vec::new(), false) } else { for_any_tree(run, index, monitor)? };
    rules.extend(more);
    let mut ranked: Vec<Suggestion> = Vec::new();
    for rule in rules {
        monitor.check()?;
        if ranked.len() == limit {
            break;
        }
        let extended = grammar.with_rules(std::slice::from_ref(&rule));
        let mut used = chart::usable_productions(&extended, sentence, None, None).into_iter();
        let is_used = used.any(|production| extended.production(production).rule == grammar.rules().len());
        if is_used && ranked.iter().all(|known| known.rule != rule) {
            let score = 1.0 / (ranked.len() + 1) as f64;
            ranked.push(Suggestion { rule, score, grammar: Arc::new(extended), gained: vec![index] });
        }
    }
    let failed = usize::from(!parses || !ranked.is_empty());
    Ok(Suggestions { ranked, failed, searched: failed, cut: is_cut.into(), on_final_stop: 0 })
}
