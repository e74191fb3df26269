//! From hypotheses to a list worth reading: rules are tried on the corpus, those that say the same
//! are shown once, and those that multiply the parses sink.

use std::cmp::Ordering;
use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::hypotheses::{FailedSentence, Instance};
use super::ranking::{Ranking, tightness};
use super::suggestion::{Options, Suggestion};
use crate::chart::{Count, Counter, Monitor};
use crate::corpus::Sentence;
use crate::eval::{Ambiguity, Run};
use crate::grammar::{Grammar, Rule, Term};

/// Among the rules that were found for the same sentences, this many are tried on the others.
const RIVALS: usize = 3;
/// The rules tried beyond the limit, to take the places of those that sink.
const SPARE: usize = 6;
/// Ambiguity is estimated on this many sentences, evenly spaced, of at most this length.
const SAMPLE: usize = 48;
const LONGEST_IN_SAMPLE: usize = 35;
/// A rule that closes a cycle counts as one that multiplies the parses by this.
const MOST_GROWTH: f64 = 1000.0;

/// A rule with its scores added up over the sentences that it was found for.
struct PooledRule<'a> {
    score: f64,
    sentences: Vec<usize>,
    /// The rule's best instance in the first of those sentences.
    instance: &'a Instance,
}

impl PooledRule<'_> {
    fn rule(&self) -> &Rule {
        &self.instance.rule
    }
}

fn pool<'a>(failures: &'a [FailedSentence], scores: &[Vec<f64>]) -> Vec<PooledRule<'a>> {
    let mut pooled: FxHashMap<&Rule, PooledRule> = FxHashMap::default();
    for (failure, scores) in failures.iter().zip(scores) {
        // A rule counts once a sentence, by its best instance there.
        let mut best: FxHashMap<&Rule, (f64, &Instance)> = FxHashMap::default();
        for (instance, &score) in failure.instances.iter().zip(scores).filter(|(_, score)| score.is_finite()) {
            let known = best.entry(&instance.rule).or_insert((score, instance));
            if score > known.0 {
                *known = (score, instance);
            }
        }
        for (rule, (score, instance)) in best {
            let candidate = pooled.entry(rule).or_insert(PooledRule { score: 0.0, sentences: Vec::new(), instance });
            candidate.score += score;
            candidate.sentences.push(failure.sentence);
        }
    }
    pooled.into_values().collect()
}

fn by_length(a: &Rule, b: &Rule) -> Ordering {
    (a.rhs.len(), a).cmp(&(b.rhs.len(), b))
}

/// Words before tags, those before stars and open phrases, and then the shorter rule.
fn by_readability(grammar: &Grammar, a: &Rule, b: &Rule) -> Ordering {
    // A rule that only renames a symbol is short, but says nothing of where it is needed.
    let renames = |rule: &Rule| rule.rhs.len() == 1 && rule.symbols().count() == 1;
    let precision = |rule| tightness(grammar, rule) * if renames(rule) { 0.99 } else { 1.0 };
    precision(b).total_cmp(&precision(a)).then_with(|| by_length(a, b))
}

/// Keeps the most readable few of the rules for the same sentences, and gives them their best score.
fn thin_out(grammar: &Grammar, candidates: &mut Vec<PooledRule>) {
    candidates.sort_by(|a, b| a.sentences.cmp(&b.sentences).then_with(|| by_readability(grammar, a.rule(), b.rule())));
    for rivals in candidates.chunk_by_mut(|a, b| a.sentences == b.sentences) {
        let best = rivals.iter().map(|rival| rival.score).fold(f64::NEG_INFINITY, f64::max);
        for (position, rival) in rivals.iter_mut().enumerate() {
            rival.score = if position < RIVALS { best } else { f64::NEG_INFINITY };
        }
    }
    candidates.retain(|candidate| candidate.score.is_finite());
}

/// Below 1 for a plain grammar's rule that is long or mixes words with phrases. Such a rule takes
/// all of a sentence that has no better one, and would otherwise crowd the list.
fn brevity(rule: &Rule) -> f64 {
    let words = rule.rhs.iter().filter(|item| item.term.is_word()).count();
    let is_mixed = 0 < words && words < rule.rhs.len();
    0.7_f64.powi(rule.rhs.len() as i32 - 1) * if is_mixed { 0.3 } else { 1.0 }
}

/// Whether the sentence has every word and tag that the rule needs. `grammar` has the rule.
fn can_use(grammar: &Grammar, rule: &Rule) -> impl Fn(&Sentence) -> bool {
    let needed =
        rule.rhs.iter().filter(|item| !item.optional && matches!(item.term, Term::Token(_)) && item.term != Term::ANY);
    let needed: Vec<_> = needed.filter_map(|item| grammar.find(&item.term)).collect();
    move |sentence| {
        let has =
            |terminal| (0..sentence.len()).any(|token| grammar.terminals(sentence, token).any(|own| own == terminal));
        needed.iter().copied().all(has)
    }
}

/// Finds all the failed sentences that a rule makes derivable.
fn try_out(run: &Run, candidate: &PooledRule, monitor: &Monitor) -> Result<Suggestion> {
    let treebank = &run.treebank;
    let rule = candidate.rule();
    let grammar = Arc::new(run.grammar.with_rules(std::slice::from_ref(rule)));
    let can_use = can_use(&grammar, rule);
    let is_gained = |&index: &usize| {
        // Under a grammar with roles, a rule was only found for a sentence once it had derived it.
        if grammar.has_roles() && candidate.sentences.contains(&index) {
            return true;
        }
        monitor.check().is_ok() && can_use(treebank.sentence(index)) && treebank.derive(index, &grammar).is_some()
    };
    let failed: Vec<usize> = run.underivable().collect();
    let gained = failed.into_par_iter().filter(is_gained).collect();
    monitor.check()?;
    monitor.advance(1);
    Ok(Suggestion { rule: rule.clone(), score: candidate.score, grammar: Arc::clone(&grammar), gained })
}

/// A rule that has been tried on the corpus, with the place that it was found for.
struct Mend<'a> {
    instance: &'a Instance,
    suggestion: Suggestion,
}

impl Mend<'_> {
    /// Whether two rules are one mend in two spellings. Gold coordinations leave a rule no choice of
    /// analysis. Under a plain grammar, another category or span is another claim about the sentence.
    fn says_the_same(&self, other: &Self) -> bool {
        let is_same_phrase = self.instance.rule.lhs == other.instance.rule.lhs
            && self.instance.spans == other.instance.spans
            && self.instance.children == other.instance.children;
        self.suggestion.gained == other.suggestion.gained && (self.suggestion.grammar.has_roles() || is_same_phrase)
    }
}

/// The first `wanted` rules that differ.
fn distinct(run: &Run, candidates: &[PooledRule], wanted: usize, monitor: &Monitor) -> Result<Vec<Suggestion>> {
    monitor.start(wanted.min(candidates.len()));
    let mut kept: Vec<Mend> = Vec::new();
    let mut rest = candidates;
    while kept.len() < wanted && !rest.is_empty() {
        let (batch, later) = rest.split_at((wanted - kept.len()).min(rest.len()));
        rest = later;
        let tried: Vec<Suggestion> = batch.par_iter().map(|one| try_out(run, one, monitor)).collect::<Result<_>>()?;
        for (candidate, suggestion) in batch.iter().zip(tried) {
            let new = Mend { instance: candidate.instance, suggestion };
            let Some(Mend { suggestion: known, .. }) = kept.iter_mut().find(|known| known.says_the_same(&new)) else {
                kept.push(new);
                continue;
            };
            if run.grammar.has_roles() && by_readability(&run.grammar, &new.suggestion.rule, &known.rule).is_lt() {
                *known = Suggestion { score: known.score, ..new.suggestion };
            }
        }
    }
    Ok(kept.into_iter().map(|mend| mend.suggestion).collect())
}

/// Scores by what the trial showed: the true gain, and the growth in the number of parses.
fn reweigh(run: &Run, suggestions: &mut [Suggestion], monitor: &Monitor) -> Result<()> {
    let Run { treebank, grammar, .. } = run;
    let is_fit = |&index: &usize| {
        treebank.sentence(index).len() <= LONGEST_IN_SAMPLE && (!grammar.has_roles() || treebank.has_gold(index))
    };
    let fit: Vec<usize> = (0..treebank.len()).filter(is_fit).collect();
    let sample: Vec<usize> = fit.iter().copied().step_by(fit.len().div_ceil(SAMPLE).max(1)).collect();
    let before = Ambiguity::counts(treebank, grammar, &sample, monitor)?;
    suggestions.par_iter_mut().try_for_each(|Suggestion { rule, score, grammar: extended, gained }| {
        let counter = Counter::new(extended);
        let can_use = can_use(extended, rule);
        let mut after: Vec<Count> = Vec::with_capacity(sample.len());
        for (&index, before) in sample.iter().zip(&before) {
            monitor.check()?;
            let sentence = treebank.sentence(index);
            after.push(if can_use(sentence) { counter.count(sentence) } else { before.clone() });
        }
        let growth = Ambiguity::between(&sample, &before, &after).growth.clamp(1.0, MOST_GROWTH);
        *score = if grammar.has_roles() {
            gained.len() as f64 * tightness(grammar, rule) / growth.sqrt()
        } else {
            *score * gained.len().max(1) as f64 / growth.sqrt()
        };
        Ok(())
    })
}

/// The rules to show, best first, from each instance's score.
pub fn shortlist(
    run: &Run,
    failures: &[FailedSentence],
    scores: &[Vec<f64>],
    options: Options,
    monitor: &Monitor,
) -> Result<Vec<Suggestion>> {
    let grammar = &run.grammar;
    let is_pooled = options.ranking == Ranking::Pooled;
    let mut candidates = pool(failures, scores);
    candidates.retain(|candidate| options.only.is_none_or(|only| candidate.sentences.contains(&only)));
    if grammar.has_roles() {
        thin_out(grammar, &mut candidates);
    } else if is_pooled {
        for candidate in &mut candidates {
            candidate.score *= brevity(candidate.rule());
        }
    }
    candidates.sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| by_length(a.rule(), b.rule())));
    // The published rankings keep their order.
    let spare = if is_pooled { SPARE } else { 0 };
    let mut ranked = distinct(run, &candidates, options.limit.saturating_add(spare), monitor)?;
    if is_pooled && !ranked.is_empty() {
        reweigh(run, &mut ranked, monitor)?;
        ranked.sort_by(|a, b| b.score.total_cmp(&a.score));
    }
    ranked.truncate(options.limit);
    Ok(ranked)
}
