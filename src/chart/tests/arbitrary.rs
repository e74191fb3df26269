//! A scorer for tests.

use super::*;
use crate::score::Bound;
use crate::text::StableHash;

/// Scores from -14 to 6 that depend on the pair alone, with or without a bound to prune by.
#[derive(Clone, Copy)]
pub struct Arbitrary {
    pub seed: u64,
    pub is_bounded: bool,
}

impl Arbitrary {
    pub fn of(self, pair: Pair) -> f32 {
        let hash = [pair.left, pair.link, pair.right]
            .iter()
            .fold(StableHash::new().number(self.seed), |hash, span| hash.number(span.bits()));
        (hash.finish() % 200_000) as f32 / 10_000.0 - 14.0
    }

    pub fn pairs(link: Span, length: usize) -> impl Iterator<Item = Pair> {
        spans(0, link.start())
            .flat_map(move |left| spans(link.end(), length).map(move |right| Pair { left, link, right }))
    }

    fn bound(self, ScoringRequest { sentence, links }: &ScoringRequest) -> (f32, Vec<(f32, Span)>) {
        let (mut ceiling, mut regrets) = (0.0, BTreeMap::<Span, f32>::new());
        for &link in links {
            let pairs: Vec<Pair> = Self::pairs(link, sentence.len()).collect();
            let best = pairs.iter().map(|&pair| self.of(pair)).fold(0.0, f32::max);
            ceiling += best;
            for (span, pair) in pairs.into_iter().flat_map(|pair| [(pair.left, pair), (pair.right, pair)]) {
                let regret = regrets.entry(span).or_insert(f32::INFINITY);
                *regret = regret.min(best - self.of(pair));
            }
        }
        let mut spans: Vec<(f32, Span)> = regrets.into_iter().map(|(span, regret)| (regret, span)).collect();
        spans.sort_by(|a, b| a.0.total_cmp(&b.0));
        (ceiling, spans)
    }
}

struct ArbitraryBatch<'a>(Arbitrary, Vec<(f32, Vec<(f32, Span)>)>, &'a [ScoringRequest<'a>]);

impl Scorer for Arbitrary {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(ArbitraryBatch(
            *self,
            requests.iter().filter(|_| self.is_bounded).map(|request| self.bound(request)).collect(),
            requests,
        )))
    }
}

impl Batch for ArbitraryBatch<'_> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        queries.iter_mut().for_each(|query| query.scores.extend(query.pairs.iter().map(|&pair| self.0.of(pair))));
        Ok(())
    }

    fn bound(&self, sentence: usize) -> Option<Bound<'_>> {
        self.1.get(sentence).map(|(ceiling, spans)| Bound { ceiling: *ceiling, spans })
    }

    fn best_by_conjunct(&self, sentence: usize, link: Span) -> Option<Vec<(f32, Span)>> {
        let mut bests = BTreeMap::<Span, f32>::new();
        for pair in Arbitrary::pairs(link, self.2[sentence].sentence.len()) {
            for span in [pair.left, pair.right] {
                let best = bests.entry(span).or_insert(f32::NEG_INFINITY);
                *best = best.max(self.0.of(pair));
            }
        }
        self.0.is_bounded.then(|| bests.into_iter().map(|(span, best)| (best, span)).collect())
    }
}
