//! Sentences that end in a stop which a plain grammar has never heard of. Almost any category over the stop would
//! mend one, and none of those rules is wanted.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::suggestion::Suggestion;
use crate::corpus::Sentence;
use crate::eval::Run;
use crate::explain::{fails_only_on_final_stop, final_stop};
use crate::grammar::{Grammar, Rule};

/// The rule that lets any sentence end as this one does, if no rule has its final stop.
pub fn rule_for(grammar: &Grammar, sentence: &Sentence) -> Option<Rule> {
    let stop = final_stop(sentence)?;
    let is_unknown = grammar.unknown_tokens(sentence).any(|token| token + 1 == sentence.len());
    let start = grammar.term(grammar.start());
    is_unknown.then(|| Rule::new(start.to_string(), [start.clone(), grammar.word_term(stop)]))
}

/// A rule for each stop, with those of the `failed` sentences that fail on nothing else. The widest gain comes first.
pub fn suggestions(run: &Run, failed: &[usize]) -> Vec<Suggestion> {
    let mut sentences_of: BTreeMap<Rule, Vec<usize>> = BTreeMap::new();
    for &index in failed {
        let sentence = run.treebank.sentence(index);
        if let Some(rule) = rule_for(&run.grammar, sentence)
            && fails_only_on_final_stop(&run.grammar, sentence)
        {
            sentences_of.entry(rule).or_default().push(index);
        }
    }
    let mut found = Vec::new();
    for (rule, mut gained) in sentences_of {
        let grammar = Arc::new(run.grammar.with_rules(std::slice::from_ref(&rule)));
        // The parse without the stop may still cross a gold bracket.
        gained.retain(|&index| run.treebank.derive(index, &grammar).is_some());
        if !gained.is_empty() {
            found.push(Suggestion { rule, score: gained.len() as f64, grammar, gained });
        }
    }
    found.sort_by_key(|suggestion| std::cmp::Reverse(suggestion.gained.len()));
    found
}
