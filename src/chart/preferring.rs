//! A scorer's scores with a grammar's preferences added, and a bound that still holds.

use anyhow::Result;

use super::preferred_bound::PreferredBound;
use crate::corpus::{Pair, Sentence, Span};
use crate::grammar::{Grammar, PreparedPreferences};
use crate::score::{Batch, Bound, PairQuery, Scorer, ScoringRequest};

/// A scorer's batch, with the weights of the matching preferences added to each pair.
struct PreferringBatch<'a> {
    inner: Box<dyn Batch + 'a>,
    preferred: Vec<PreparedPreferences<'a>>,
    /// For each sentence, its new bound. It is `None` where the scorer's own still holds, or the scorer has none.
    bounds: Vec<Option<PreferredBound>>,
    /// Whether some rule has a positive weight.
    has_gains: bool,
}

/// The scores that a grammar's chart is filled with.
pub fn prepare<'a>(
    grammar: &'a Grammar,
    scorer: &'a dyn Scorer,
    requests: &'a [ScoringRequest<'a>],
) -> Result<Box<dyn Batch + 'a>> {
    let mut inner = scorer.prepare(requests)?;
    let has_gains = grammar.binarised().weighing.has_gains;
    if grammar.preferences().is_empty() && !has_gains {
        return Ok(inner);
    }
    let preferred = |request: &ScoringRequest<'a>| {
        let can_have_pairs = !request.links.is_empty() || grammar.binarised().has_unlinked_pairs();
        if can_have_pairs {
            PreparedPreferences::new(grammar.preferences(), request.sentence)
        } else {
            PreparedPreferences::default()
        }
    };
    let preferred: Vec<PreparedPreferences> = requests.iter().map(preferred).collect();
    let mut bounds = Vec::new();
    for (index, (request, preferred)) in requests.iter().zip(&preferred).enumerate() {
        let is_needed = has_gains || !preferred.is_idle();
        bounds.push(if is_needed {
            PreferredBound::new(grammar, request, preferred, &mut *inner, index)?
        } else {
            None
        });
    }
    Ok(Box::new(PreferringBatch { inner, preferred, bounds, has_gains }))
}

/// The scores of some pairs of one sentence, preferences included.
pub fn score_pairs(grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence, pairs: &[Pair]) -> Result<Vec<f32>> {
    let scores = crate::score::score_pairs(scorer, sentence, pairs)?;
    let preferred = PreparedPreferences::new(grammar.preferences(), sentence);
    Ok(scores.into_iter().zip(pairs).map(|(score, pair)| score + preferred.weight(pair.left, pair.right)).collect())
}

impl Batch for PreferringBatch<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        self.inner.score(queries)?;
        for PairQuery { sentence, pairs, scores } in queries {
            let preferred = &self.preferred[*sentence];
            let first = scores.len() - pairs.len();
            for (score, pair) in scores[first..].iter_mut().zip(*pairs) {
                *score += preferred.weight(pair.left, pair.right);
            }
        }
        Ok(())
    }

    fn bound(&self, sentence: usize) -> Option<Bound<'_>> {
        if self.has_gains || !self.preferred[sentence].is_idle() {
            self.bounds[sentence].as_ref().map(PreferredBound::as_bound)
        } else {
            self.inner.bound(sentence)
        }
    }

    fn is_approximate(&self, sentence: usize) -> bool {
        self.inner.is_approximate(sentence)
    }

    fn none_score(&mut self, sentence: usize, key: Span) -> Result<f32> {
        self.inner.none_score(sentence, key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grammar::tests::compile;
    use crate::pattern::PairPart;

    #[test]
    fn a_gain_that_one_link_can_have_is_not_allowed_for_at_every_link_of_a_long_list() {
        let basic = crate::grammar::builtin("basic").unwrap();
        let grammar = compile(&basic.replace("rules: [", "preferences: [(\"[..] .. [..] '.'\", 8.0)], rules: ["));
        let sentence = Sentence::from_tokens("s", format!("{}and tea .", "hot milk , ".repeat(25)).split(' '));
        let requests = [ScoringRequest { sentence: &sentence, links: crate::chart::links(&grammar, &sentence) }];
        let scorer = crate::score::load("neural", &Default::default()).unwrap();
        let ceiling = |batch: Result<Box<dyn Batch + '_>>| batch.unwrap().bound(0).unwrap().ceiling;
        let lift = ceiling(prepare(&grammar, &*scorer, &requests)) - ceiling(scorer.prepare(&requests));
        assert!((0.0..8.0 * 12.0).contains(&lift), "{lift}");
    }

    #[test]
    fn a_rule_that_joins_conjuncts_at_a_key_raises_the_bound_at_keys_alone() {
        let english = crate::grammar::builtin("english").unwrap();
        let grammar = compile(&english.replace("CC N? CJT", "CC N? CJT [2.0]"));
        let sentence = Sentence::from_tokens("s", "We sell milk , bread , eggs , rice and tea .".split(' '));
        let requests = [ScoringRequest { sentence: &sentence, links: crate::chart::links(&grammar, &sentence) }];
        let scorer = crate::score::load("neural", &Default::default()).unwrap();
        let ceiling = |batch: Result<Box<dyn Batch + '_>>| batch.unwrap().bound(0).unwrap().ceiling;
        let lift = ceiling(prepare(&grammar, &*scorer, &requests)) - ceiling(scorer.prepare(&requests));
        assert!((lift - 2.0).abs() < 0.05, "{lift}");
    }

    #[test]
    fn a_span_is_allowed_only_the_gains_of_the_preferences_that_can_match_it() {
        let basic = crate::grammar::builtin("basic").unwrap();
        let preferences = r#"preferences: [("[*] .. [*]", 2.0), ("['hot' ..] .. ['hot' ..]", 1.0)], rules: ["#;
        let grammar = compile(&basic.replace("rules: [", preferences));
        let sentence = Sentence::from_tokens("s", "hot milk , hot tea and cold juice".split(' '));
        let preferred = PreparedPreferences::new(grammar.preferences(), &sentence);
        let spans = [(0, 1), (0, 2), (1, 2), (3, 5), (6, 8)].map(|(start, end)| Span::new(start, end));
        assert_eq!(spans.map(|span| preferred.most_with(PairPart::Left, span)), [3.0, 1.0, 2.0, 0.0, 0.0]);
        assert_eq!(spans.map(|span| preferred.most_with(PairPart::Right, span)), [0.0, 0.0, 2.0, 1.0, 0.0]);
    }
}
