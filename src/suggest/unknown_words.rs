//! A sentence with several words that a plain grammar lacks. No one entry mends it, and the one
//! rule that does is a flat one that nobody wants.

use anyhow::Result;

use super::context::TreeStatistics;
use super::final_stop;
use super::hypotheses::{Breadth, FailedSentence, Hypothesiser};
use super::lexicon::Lexicon;
use crate::chart::Monitor;
use crate::eval::Run;
use crate::grammar::{Rule, Term};

const MOST_WORDS: usize = 8;
/// While one word is searched for, each of the others may be in any of this many of the largest word classes.
const CLASSES: usize = 12;

/// A failure for each unknown word, with the entries that give a tree once the others have theirs.
/// If there are none, the failure as it came.
pub fn split(
    whole: FailedSentence,
    run: &Run,
    statistics: &TreeStatistics,
    monitor: &Monitor,
) -> Result<Vec<FailedSentence>> {
    let index = whole.sentence;
    let grammar = &run.grammar;
    let sentence = run.treebank.sentence(index);
    let brackets = run.treebank.brackets(index);
    let mut words: Vec<Term> =
        grammar.unknown_tokens(sentence).map(|token| grammar.word_term(&sentence.tokens[token])).collect();
    words.sort();
    words.dedup();
    let classes = Lexicon::of(grammar).word_classes(grammar);
    if words.len() < 2 || classes.is_empty() {
        return Ok(vec![whole]);
    }
    // A final stop belongs to no class of words, so it counts as having a rule of its own.
    let stop_rule = final_stop::rule_for(grammar, sentence);
    words.retain(|word| stop_rule.as_ref().is_none_or(|rule| rule.rhs.iter().all(|item| item.term != *word)));
    let mut failures = Vec::new();
    for word in words.iter().take(MOST_WORDS) {
        monitor.check()?;
        let mut entries = Vec::from_iter(stop_rule.clone());
        for other in words.iter().filter(|&other| other != word) {
            for &class in classes.iter().take(CLASSES) {
                entries.push(Rule::new(grammar.term(class).to_string(), [other.clone()]));
            }
        }
        let lenient = grammar.with_rules(&entries);
        let hypothesiser = Hypothesiser { grammar: &lenient, statistics, breadth: Breadth::quick(words.len()) };
        let mut failure = hypothesiser.search(sentence, index, brackets.as_ref());
        failure.instances.retain(|instance| matches!(&instance.rule.rhs[..], [only] if only.term == *word));
        if !failure.instances.is_empty() {
            failures.push(failure);
        }
    }
    if failures.is_empty() {
        failures.push(whole);
    }
    Ok(failures)
}
