//! A sentence with several words that a plain grammar lacks. No one entry mends it, and the one
//! rule that does is a flat one that nobody wants.

use anyhow::Result;

use super::context::TreeStatistics;
use super::hypotheses::{Breadth, FailedSentence};
use super::lexicon::Lexicon;
use crate::chart::Monitor;
use crate::eval::Run;
use crate::grammar::{Rule, Term};

const MOST_WORDS: usize = 8;
/// While one word is searched for, the others may be of the largest so many classes.
const CLASSES: usize = 12;

/// A failure for each unknown word, with the entries that give a tree once the others have theirs.
/// If there are none, the failure as it came.
pub fn split(
    whole: FailedSentence,
    run: &Run,
    statistics: &TreeStatistics,
    monitor: &Monitor,
) -> Result<Vec<FailedSentence>> {
    let (index, grammar) = (whole.sentence, &run.grammar);
    let (sentence, brackets) = (run.treebank.sentence(index), run.treebank.brackets(index));
    let mut words: Vec<Term> =
        grammar.unknown_tokens(sentence).map(|token| grammar.word_term(&sentence.tokens[token])).collect();
    words.sort();
    words.dedup();
    let classes = Lexicon::of(grammar).word_classes(grammar);
    if words.len() < 2 || classes.is_empty() {
        return Ok(vec![whole]);
    }
    let mut failures = Vec::new();
    for word in words.iter().take(MOST_WORDS) {
        monitor.check()?;
        let entries = |other: &Term| -> Vec<Rule> {
            classes
                .iter()
                .take(CLASSES)
                .map(|&class| Rule::new(grammar.term(class).to_string(), [other.clone()]))
                .collect()
        };
        let lenient =
            grammar.with_rules(&words.iter().filter(|&other| other != word).flat_map(entries).collect::<Vec<_>>());
        let mut failure = FailedSentence::search(
            &lenient,
            sentence,
            index,
            brackets.as_ref(),
            (statistics, Breadth::quick(words.len())),
        );
        failure.instances.retain(|instance| matches!(&instance.rule.rhs[..], [only] if only.term == *word));
        failures.extend((!failure.instances.is_empty()).then_some(failure));
    }
    if failures.is_empty() {
        failures.push(whole);
    }
    Ok(failures)
}
