//! A scorer's scores with a grammar's preferences added, and a bound that still holds.
//!
//! Adding the most that a pair could gain to every link would leave little to prune. So the pairs of
//! the likely spans are scored outright, and each other span is bounded by the preferences that can match it.

use anyhow::Result;

use super::links::link_spans;
use crate::corpus::{Pair, Sentence, Span};
use crate::grammar::{Grammar, PreparedPreferences};
use crate::score::{Batch, Bound, PairQuery, Scorer, ScoringRequest};

/// How far behind a span that is only bounded must stay, whatever it gains.
const MARGIN: f32 = 4.0;
/// About the most pairs of one sentence that are scored for the sake of a bound. A chart that prunes nothing costs far more.
const MOST_PAIRS: usize = 50_000_000;

/// A [`Bound`] that holds with the preferences added, and owns its spans.
struct PreferredBound {
    ceiling: f32,
    spans: Vec<(f32, Span)>,
}

/// A scorer's batch, with the weights of the matching preferences added to each pair.
struct PreferringBatch<'a> {
    inner: Box<dyn Batch + 'a>,
    preferred: Vec<PreparedPreferences<'a>>,
    /// For each sentence, its new bound. It is `None` where the scorer's own still holds, or the scorer has none.
    bounds: Vec<Option<PreferredBound>>,
    /// What the weights of rules can add to each sentence's trees.
    gains: Vec<f32>,
}

/// The scores that a grammar's chart is filled with.
pub fn prepare<'a>(
    grammar: &'a Grammar,
    scorer: &'a dyn Scorer,
    requests: &'a [ScoringRequest<'a>],
) -> Result<Box<dyn Batch + 'a>> {
    let inner = scorer.prepare(requests)?;
    let weighing = &grammar.binarised().weighing;
    if grammar.preferences().is_empty() && !weighing.has_gains {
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
    let per_link = weighing.gain_per_link.filter(|&gain| gain > 0.0);
    let gain = |request: &ScoringRequest| {
        per_link.map_or(0.0, |gain| gain * link_spans(grammar, request.sentence).len() as f32)
    };
    let mut batch = PreferringBatch {
        inner,
        preferred: requests.iter().map(preferred).collect(),
        bounds: Vec::new(),
        gains: requests.iter().map(gain).collect(),
    };
    for (index, request) in requests.iter().enumerate() {
        let bound = batch.bound_with_preferences(grammar, index, request)?;
        batch.bounds.push(bound);
    }
    Ok(Box::new(batch))
}

/// The scores of some pairs of one sentence, preferences included.
pub fn score_pairs(grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence, pairs: &[Pair]) -> Result<Vec<f32>> {
    let scores = crate::score::score_pairs(scorer, sentence, pairs)?;
    let preferred = PreparedPreferences::new(grammar.preferences(), sentence);
    Ok(scores.into_iter().zip(pairs).map(|(score, pair)| score + preferred.weight(pair.left, pair.right)).collect())
}

/// The spans of a bound by rising *loss*: the least by which a span's pairs fall short of their link's old ceiling,
/// with the gains of preferences included.
fn spans_by_loss(bound: &Bound, preferred: &PreparedPreferences) -> Vec<(f32, Span)> {
    let with_loss = |&(regret, span): &(f32, Span)| {
        let is_hopeless = regret > preferred.most + MARGIN;
        let gain = if is_hopeless { preferred.most } else { preferred.most_with(span) };
        (regret - gain, span)
    };
    let mut spans: Vec<(f32, Span)> = bound.spans.iter().map(with_loss).collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    spans
}

impl PreferringBatch<'_> {
    /// For each of `spans`, the best score of a pair that joins it to another of them by one of `links`.
    fn best_pair_scores(&mut self, sentence: usize, spans: &[(f32, Span)], links: &[Span]) -> Result<Vec<f32>> {
        let span = |index: usize| spans[index].1;
        let mut bests = vec![f32::NEG_INFINITY; spans.len()];
        let mut pairs = Vec::new();
        let mut scores = Vec::new();
        for &link in links {
            let rights: Vec<usize> = (0..spans.len()).filter(|&right| span(right).start() >= link.end()).collect();
            for left in (0..spans.len()).filter(|&left| span(left).end() <= link.start()) {
                pairs.clear();
                scores.clear();
                pairs.extend(rights.iter().map(|&right| Pair { left: span(left), link, right: span(right) }));
                self.score(&mut [PairQuery { sentence, pairs: &pairs, scores: &mut scores }])?;
                for (&right, &score) in rights.iter().zip(&scores) {
                    bests[left] = bests[left].max(score);
                    bests[right] = bests[right].max(score);
                }
            }
        }
        Ok(bests)
    }

    /// The bound of one sentence, or `None` if the scorer has none or no preference can match.
    ///
    /// The *near* spans are those of least loss, whose pairs are scored outright. All others are *far*. A link's *lift*
    /// is by how much the preferences raise its ceiling.
    fn bound_with_preferences(
        &mut self,
        grammar: &Grammar,
        index: usize,
        request: &ScoringRequest,
    ) -> Result<Option<PreferredBound>> {
        let ScoringRequest { sentence, links } = request;
        let preferred = &self.preferred[index];
        if preferred.is_idle() {
            return Ok(None);
        }
        let Some(bound) = self.inner.bound(index) else { return Ok(None) };
        let mut spans = spans_by_loss(&bound, preferred);
        // A link in the middle of `n` spans has `n / 2` on each side, and so `n * n / 4` pairs.
        let affordable = (4 * MOST_PAIRS / links.len().max(1)).isqrt();
        let near = spans.partition_point(|span| span.0 <= MARGIN).min(affordable);
        let far_loss = spans.get(near).map_or(f32::INFINITY, |span| span.0);
        let mut regrets = vec![f32::INFINITY; near];
        let mut ceiling = 0.0;
        let mut least_lift = f32::INFINITY;
        let mut by_anchor = links.clone();
        by_anchor.sort_by_key(|&link| sentence.anchor(link));
        // A tree can use only one of the links at one word.
        let exclude_each_other = |&a: &Span, &b: &Span| {
            sentence.anchor(a) == sentence.anchor(b) && !grammar.binarised().has_conjuncts_in_links()
        };
        for group in by_anchor.chunk_by(exclude_each_other) {
            let bests = self.best_pair_scores(index, &spans[..near], group)?;
            let old = group.iter().map(|&link| self.inner.ceiling_of(index, link)).fold(0.0, f32::max);
            let new = bests.iter().copied().fold((old - far_loss).max(0.0), f32::max);
            for (regret, best) in regrets.iter_mut().zip(bests) {
                *regret = regret.min(new - best);
            }
            ceiling += new;
            least_lift = least_lift.min(new - old);
        }
        // A near span may also pair with a far one, which caps its regret. The sorting comes first, so that the
        // likeliest of those that are capped alike still lead.
        let (near_spans, far_spans) = spans.split_at_mut(near);
        for ((loss, _), regret) in near_spans.iter_mut().zip(regrets) {
            *loss = regret;
        }
        near_spans.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (regret, _) in near_spans {
            *regret = regret.min(least_lift + far_loss);
        }
        for (loss, _) in far_spans {
            *loss += least_lift;
        }
        spans.retain(|(regret, _)| regret.is_finite());
        Ok(Some(PreferredBound { ceiling, spans }))
    }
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
        let own = self.bounds[sentence].as_ref().map(|own| Bound { ceiling: own.ceiling, spans: &own.spans });
        own.or_else(|| self.inner.bound(sentence))
            .map(|bound| Bound { ceiling: bound.ceiling + self.gains[sentence], ..bound })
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
    fn a_span_is_allowed_only_the_gains_of_the_preferences_that_can_match_it() {
        let basic = crate::grammar::builtin("basic").unwrap();
        let preferences = r#"preferences: [("[*] .. [*]", 2.0), ("['hot' ..] .. ['hot' ..]", 1.0)], rules: ["#;
        let grammar = compile(&basic.replace("rules: [", preferences));
        let sentence = Sentence::from_tokens("s", "hot milk , hot tea and cold juice".split(' '));
        let preferred = PreparedPreferences::new(grammar.preferences(), &sentence);
        let most = [(0, 1), (0, 2), (1, 2), (6, 8)].map(|(start, end)| preferred.most_with(Span::new(start, end)));
        assert_eq!(most, [3.0, 1.0, 2.0, 0.0]);
    }
}
