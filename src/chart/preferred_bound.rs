//! A bound on a sentence's trees that holds with a grammar's preferences and weights added to the scores.
//!
//! Adding the most that a pair could gain to every link would leave little to prune. So each link's likely pairs are
//! scored outright, and each of its other spans is bounded by the preferences that can match that span.

use anyhow::Result;

use super::links::link_spans;
use crate::corpus::{Pair, Span};
use crate::grammar::{Grammar, PreparedPreferences};
use crate::pattern::PairPart;
use crate::score::{Batch, Bound, ScoringRequest};

/// How far behind a link's best pair a span that is only bounded must stay, whatever it gains.
const MARGIN: f32 = 5.0;
/// The most pairs of one sentence that are scored for the sake of a bound.
const MOST_PAIRS: usize = 10_000_000;

/// A [`Bound`] that holds with the preferences added, and owns its spans.
pub struct PreferredBound {
    ceiling: f32,
    spans: Vec<(f32, Span)>,
}

impl PreferredBound {
    /// The bound of the sentence that has the number `index` in `batch`, unless the scorer can give none.
    pub fn new(
        grammar: &Grammar,
        ScoringRequest { sentence, links }: &ScoringRequest,
        preferred: &PreparedPreferences,
        batch: &mut dyn Batch,
        index: usize,
    ) -> Result<Option<Self>> {
        let weighing = &grammar.binarised().weighing;
        // Without a limit on the gains nothing is pruned, but an approximate search still takes the spans in this order.
        let gains = weighing.gains.unwrap_or_default();
        let roles = if weighing.has_gains { link_spans(grammar, sentence) } else { Vec::new() };
        // One span can be both a key and a separator.
        let rule_gain = |link: Span| {
            let own = roles.iter().filter(|&&(_, span)| span == link);
            own.map(|&(role, _)| gains.at(role).in_pair).fold(0.0, f32::max)
        };
        let most_near = (MOST_PAIRS / links.len().max(1)).isqrt();
        let mut search = LinkSearch { batch, sentence: index, preferred, most_near };
        let mut by_anchor = links.clone();
        by_anchor.sort_by_key(|&link| sentence.anchor(link));
        // A tree can use only one of the links at one word.
        let exclude_each_other = |&a: &Span, &b: &Span| {
            sentence.anchor(a) == sentence.anchor(b) && !grammar.binarised().has_conjuncts_in_links()
        };
        let positions = sentence.len() + 1;
        let mut regrets = vec![(f32::INFINITY, Span::EMPTY); positions * positions];
        let mut ceiling: f32 = roles.iter().map(|&(role, _)| gains.at(role).anywhere).sum();
        for group in by_anchor.chunk_by(exclude_each_other) {
            let mut hopes = Vec::new();
            for &link in group {
                let Some(own) = search.hopes(link, rule_gain(link))? else { return Ok(None) };
                hopes.extend(own);
            }
            // A link that joins nothing scores 0.
            let best = highest(&hopes).max(0.0);
            ceiling += best;
            for (hope, span) in hopes {
                let known = &mut regrets[span.start() * positions + span.end()];
                *known = (known.0.min(best - hope), span);
            }
        }
        regrets.retain(|(regret, _)| regret.is_finite());
        regrets.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Some(Self { ceiling, spans: regrets }))
    }

    pub fn as_bound(&self) -> Bound<'_> {
        Bound { ceiling: self.ceiling, spans: &self.spans }
    }
}

fn highest(scored: &[(f32, Span)]) -> f32 {
    scored.iter().map(|&(score, _)| score).fold(f32::NEG_INFINITY, f32::max)
}

/// The spans on one side of a link. Each has its *hope*: the most that a pair with it can score, preferences included.
struct Side {
    /// The spans of most hope, whose pairs with each other are scored outright.
    near: Vec<(f32, Span)>,
    far: Vec<(f32, Span)>,
}

/// What bounds the pairs of one sentence, a link at a time.
struct LinkSearch<'a, 'p> {
    batch: &'a mut dyn Batch,
    sentence: usize,
    preferred: &'a PreparedPreferences<'p>,
    /// The most near spans on one side of a link.
    most_near: usize,
}

impl LinkSearch<'_, '_> {
    /// Each span that can be a conjunct beside the link, with its hope. A pair may get `rule_gain` from its rule.
    fn hopes(&mut self, link: Span, rule_gain: f32) -> Result<Option<Vec<(f32, Span)>>> {
        let Some(bests) = self.batch.best_by_conjunct(self.sentence, link) else { return Ok(None) };
        let (lefts, rights): (Vec<_>, Vec<_>) = bests.into_iter().partition(|(_, span)| span.end() <= link.start());
        let best_span = |side: &[(f32, Span)]| side.iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|&(_, span)| span);
        let (Some(left), Some(right)) = (best_span(&lefts), best_span(&rights)) else { return Ok(Some(Vec::new())) };
        // The scorer's own choice shows what the link scores at least, and so which spans are worth a closer look.
        let score = self.batch.score_pairs(self.sentence, &[Pair { left, link, right }])?[0];
        let least_hope = (score + self.preferred.weight(left, right)).max(-rule_gain) - MARGIN;
        let mut lefts = self.side(lefts, PairPart::Left, least_hope);
        let mut rights = self.side(rights, PairPart::Right, least_hope);
        self.score_near_pairs(link, &mut lefts, &mut rights)?;
        let all = [lefts.near, lefts.far, rights.near, rights.far].into_iter().flatten();
        Ok(Some(all.map(|(hope, span)| (hope + rule_gain, span)).collect()))
    }

    /// Sorts spans into near and far, given the best score of each without the preferences.
    fn side(&self, bests: Vec<(f32, Span)>, part: PairPart, least_hope: f32) -> Side {
        let mut near = Vec::new();
        let mut far = Vec::with_capacity(bests.len());
        for (best, span) in bests {
            let mut hope = best + self.preferred.most;
            // Matching takes time, which is not spent on a span that no gain could bring near.
            if hope > least_hope - MARGIN {
                hope = best + self.preferred.most_with(part, span);
            }
            if hope > least_hope { near.push((hope, span)) } else { far.push((hope, span)) }
        }
        if near.len() > self.most_near {
            near.select_nth_unstable_by(self.most_near, |a, b| b.0.total_cmp(&a.0));
            far.extend(near.drain(self.most_near..));
        }
        Side { near, far }
    }

    /// Lowers the hope of each near span to its best pair with a near span, or to what a far one may give it.
    fn score_near_pairs(&mut self, link: Span, lefts: &mut Side, rights: &mut Side) -> Result<()> {
        let far_left = highest(&lefts.far);
        let far_right = highest(&rights.far);
        let mut right_hopes: Vec<f32> = rights.near.iter().map(|&(hope, _)| hope.min(far_left)).collect();
        for (hope, left) in &mut lefts.near {
            let pairs: Vec<Pair> = rights.near.iter().map(|&(_, right)| Pair { left: *left, link, right }).collect();
            let scores = self.batch.score_pairs(self.sentence, &pairs)?;
            *hope = hope.min(far_right);
            for ((right_hope, score), pair) in right_hopes.iter_mut().zip(scores).zip(pairs) {
                // Some patterns are slow to match, and most pairs could raise neither hope whatever they gained.
                if score + self.preferred.most > hope.min(*right_hope) {
                    let score = score + self.preferred.weight(pair.left, pair.right);
                    *hope = hope.max(score);
                    *right_hope = right_hope.max(score);
                }
            }
        }
        for ((hope, _), lowered) in rights.near.iter_mut().zip(right_hopes) {
            *hope = lowered;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::tests::Arbitrary;
    use crate::grammar::tests::random_sentence;
    use crate::grammar::{Preference, Weight};
    use crate::pattern::Pattern;
    use crate::pattern::tests::random_pattern;
    use crate::score::Scorer;

    #[test]
    fn no_pair_scores_above_the_hope_of_either_conjunct_however_few_spans_are_near() {
        let mut checked = 0;
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let sentence = random_sentence(&mut random, 9);
            let link = Span::token(sentence.len() / 2);
            let mut preference = || Preference {
                pattern: Pattern::parse(&random_pattern(&mut random), false).unwrap(),
                weight: if random.u8(..8) == 0 { Weight::NEVER } else { Weight::rounded(12.0 * random.f64() - 6.0, 1) },
            };
            let preferences = [preference(), preference(), preference(), preference()];
            let preferred = PreparedPreferences::new(&preferences, &sentence);
            let requests = [ScoringRequest { sentence: &sentence, links: vec![link] }];
            let scorer = Arbitrary { seed, is_bounded: true };
            let mut batch = scorer.prepare(&requests).unwrap();
            let most_near = random.usize(..12);
            let mut search = LinkSearch { batch: &mut *batch, sentence: 0, preferred: &preferred, most_near };
            let hopes = search.hopes(link, 0.0).unwrap().unwrap();
            for pair in Arbitrary::pairs(link, sentence.len()) {
                let score = scorer.of(pair) + preferred.weight(pair.left, pair.right);
                let own = hopes.iter().filter(|(_, span)| [pair.left, pair.right].contains(span));
                assert_eq!(own.filter(|(hope, _)| score <= hope + 1e-4).count(), 2, "seed {seed}: {pair:?}");
                checked += 1;
            }
        }
        assert!(checked > 2000, "{checked}");
    }
}
