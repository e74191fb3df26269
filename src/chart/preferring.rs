//! A scorer's scores with a grammar's preferences added, and a bound that still holds.
//!
//! Adding the most that a pair could gain to every link would leave little to prune. So the pairs of
//! the likely spans are scored outright, and each other span is bounded by the preferences that can match it.

use anyhow::Result;

use super::links::link_spans;
use crate::corpus::{Pair, Sentence, Span};
use crate::grammar::{Grammar, Preferred};
use crate::score::{Batch, Bound, Query, Request, Scorer};

/// How far behind a span that is only bounded must stay, whatever it gains.
const MARGIN: f32 = 4.0;
/// About the most pairs of one sentence that are scored for the sake of a bound. A chart that prunes nothing costs far more.
const MOST_PAIRS: usize = 50_000_000;

struct OwnBound {
    ceiling: f32,
    spans: Vec<(f32, Span)>,
}

struct Preferring<'a> {
    inner: Box<dyn Batch + 'a>,
    preferred: Vec<Preferred<'a>>,
    /// `None` where the scorer's holds, or it has none.
    bounds: Vec<Option<OwnBound>>,
    /// What the weights of rules can add to each sentence's trees.
    gains: Vec<f32>,
}

/// The scores that a grammar's chart is filled with.
pub fn prepare<'a>(
    grammar: &'a Grammar,
    scorer: &'a dyn Scorer,
    requests: &'a [Request<'a>],
) -> Result<Box<dyn Batch + 'a>> {
    let (inner, weighing) = (scorer.prepare(requests)?, &grammar.binarised().weighing);
    if grammar.preferences().is_empty() && !weighing.has_gains {
        return Ok(inner);
    }
    let preferred = |request: &Request<'a>| match request.links.is_empty() && !grammar.binarised().has_unlinked_pairs()
    {
        true => Preferred::default(),
        false => Preferred::new(grammar.preferences(), request.sentence),
    };
    let per_link = weighing.gain_per_link.filter(|&gain| gain > 0.0);
    let gain =
        |request: &Request| per_link.map_or(0.0, |gain| gain * link_spans(grammar, request.sentence).len() as f32);
    let mut batch = Preferring {
        inner,
        preferred: requests.iter().map(preferred).collect(),
        bounds: Vec::new(),
        gains: requests.iter().map(gain).collect(),
    };
    for (index, request) in requests.iter().enumerate() {
        let bound = batch.tighten(grammar, index, request)?;
        batch.bounds.push(bound);
    }
    Ok(Box::new(batch))
}

/// The scores of some pairs of one sentence, preferences included.
pub fn score_pairs(grammar: &Grammar, scorer: &dyn Scorer, sentence: &Sentence, pairs: &[Pair]) -> Result<Vec<f32>> {
    let (scores, preferred) =
        (crate::score::score_pairs(scorer, sentence, pairs)?, Preferred::new(grammar.preferences(), sentence));
    Ok(scores.into_iter().zip(pairs).map(|(score, pair)| score + preferred.weight(pair.left, pair.right)).collect())
}

impl Preferring<'_> {
    fn tighten(
        &mut self,
        grammar: &Grammar,
        index: usize,
        Request { sentence, links }: &Request,
    ) -> Result<Option<OwnBound>> {
        let preferred = &self.preferred[index];
        let Some(bound) = self.inner.bound(index).filter(|_| !preferred.is_idle()) else { return Ok(None) };
        // A span's loss is the least by which its pairs fall short of their link's old ceiling, gains included.
        let loss = |&(regret, span): &(f32, Span)| {
            let is_hopeless = regret > preferred.most + MARGIN;
            (regret - if is_hopeless { preferred.most } else { preferred.most_with(span) }, span)
        };
        let mut spans: Vec<(f32, Span)> = bound.spans.iter().map(loss).collect();
        spans.sort_by(|a, b| a.0.total_cmp(&b.0));
        let affordable = (4 * MOST_PAIRS / links.len().max(1)).isqrt();
        let near = spans.partition_point(|span| span.0 <= MARGIN).min(affordable);
        let far_loss = spans.get(near).map_or(f32::INFINITY, |span| span.0);
        let (mut regrets, mut ceiling, mut least_lift) = (vec![f32::INFINITY; near], 0.0, f32::INFINITY);
        let (mut pairs, mut scores) = (Vec::new(), Vec::new());
        let mut by_anchor = links.clone();
        by_anchor.sort_by_key(|&link| sentence.anchor(link));
        // Of the links at one word, a tree can use only one.
        let exclude = |&a: &Span, &b: &Span| {
            sentence.anchor(a) == sentence.anchor(b) && !grammar.binarised().has_conjuncts_in_links()
        };
        for group in by_anchor.chunk_by(exclude) {
            // Of the pairs at this word that each span is in.
            let mut bests = vec![f32::NEG_INFINITY; near];
            for &link in group {
                let rights: Vec<usize> = (0..near).filter(|&right| spans[right].1.start() >= link.end()).collect();
                for left in (0..near).filter(|&left| spans[left].1.end() <= link.start()) {
                    pairs.clear();
                    scores.clear();
                    pairs.extend(rights.iter().map(|&right| Pair { left: spans[left].1, link, right: spans[right].1 }));
                    self.score(&mut [Query { sentence: index, pairs: &pairs, scores: &mut scores }])?;
                    for (&right, &score) in rights.iter().zip(&scores) {
                        [left, right].into_iter().for_each(|span| bests[span] = bests[span].max(score));
                    }
                }
            }
            let old = group.iter().map(|&link| self.inner.ceiling_of(index, link)).fold(0.0, f32::max);
            let new = bests.iter().copied().fold((old - far_loss).max(0.0), f32::max);
            regrets.iter_mut().zip(bests).for_each(|(regret, best)| *regret = regret.min(new - best));
            (ceiling, least_lift) = (ceiling + new, least_lift.min(new - old));
        }
        // A near span may also pair with a far one, which caps its regret. The sorting comes first, so that the
        // likeliest of those that are capped alike still lead.
        let (near_spans, far_spans) = spans.split_at_mut(near);
        near_spans.iter_mut().zip(regrets).for_each(|(span, regret)| span.0 = regret);
        near_spans.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        near_spans.iter_mut().for_each(|span| span.0 = span.0.min(least_lift + far_loss));
        far_spans.iter_mut().for_each(|span| span.0 += least_lift);
        spans.retain(|span| span.0.is_finite());
        Ok(Some(OwnBound { ceiling, spans }))
    }
}

impl Batch for Preferring<'_> {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        self.inner.score(queries)?;
        for Query { sentence, pairs, scores } in queries {
            let (preferred, first) = (&self.preferred[*sentence], scores.len() - pairs.len());
            scores[first..]
                .iter_mut()
                .zip(*pairs)
                .for_each(|(score, pair)| *score += preferred.weight(pair.left, pair.right));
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
        let requests = [Request { sentence: &sentence, links: crate::chart::links(&grammar, &sentence) }];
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
        let preferred = Preferred::new(grammar.preferences(), &sentence);
        let most = [(0, 1), (0, 2), (1, 2), (6, 8)].map(|(start, end)| preferred.most_with(Span::new(start, end)));
        assert_eq!(most, [3.0, 1.0, 2.0, 0.0]);
    }
}
