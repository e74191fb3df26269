//! All that the chart needs of one sentence, so that an edit never runs the network again.

use super::network::{span_count, span_index};
use crate::corpus::{Pair, Span};

/// In a cache, a span is its start shifted by this many bits, plus its end. An f32 holds that number exactly.
const END_BITS: usize = 10;

/// A link's scores as the network gives them.
pub struct RawLink {
    pub anchor: usize,
    pub logit: f32,
    pub left_ends: Vec<f32>,
    pub right_starts: Vec<f32>,
    pub outer: Vec<f32>,
}

/// The terms that one link adds to the scores of its pairs. Its *anchor* is the token that stands for it.
#[derive(PartialEq, Debug)]
pub struct LinkTable {
    pub anchor: usize,
    /// The log-odds that the anchor links any conjuncts.
    pub logit: f32,
    /// The logit less the normaliser.
    base: f32,
    /// The score of its best pair.
    pub best: f32,
    /// The score of each token as the left conjunct's last if it is before the anchor, else as the right one's first.
    inner: Vec<f32>,
    /// The score of a pair's outer boundaries, with a row for each first token and a column for each last one.
    outer: Vec<f32>,
}

/// The terms that the scores of a sentence's pairs are sums of.
#[derive(Default, PartialEq, Debug)]
pub struct ScoreTables {
    /// The number of tokens.
    length: usize,
    /// The score of each span as a conjunct, in the order of [`span_index`].
    conjuncts: Vec<f32>,
    /// The links, by rising anchor.
    links: Vec<LinkTable>,
    /// The spans by rising *regret*: the least by which a pair with the span falls short of the best that its link
    /// can do, which may be to link nothing.
    regrets: Vec<(f32, Span)>,
}

/// Two conjuncts of a link, with their probability given that it links any.
#[cfg(any(test, feature = "torch"))]
pub struct LikelyPair {
    pub left: Span,
    pub right: Span,
    pub probability: f32,
}

fn max(values: impl Iterator<Item = f32>) -> f32 {
    values.fold(f32::NEG_INFINITY, |best, value| if value > best { value } else { best })
}

fn log_sum_exp(values: impl Iterator<Item = f32> + Clone) -> f32 {
    let top = max(values.clone());
    // Terms this small do not change an f32 sum, and `exp` is most of the cost.
    top + values.map(|value| value - top).filter(|&below| below > -18.0).map(f32::exp).sum::<f32>().ln()
}

impl ScoreTables {
    pub fn new(length: usize, conjuncts: Vec<f32>, links: impl Iterator<Item = RawLink>) -> Self {
        let mut tables = Self { length, conjuncts, ..Self::default() };
        let mut regrets = vec![f32::INFINITY; tables.conjuncts.len()];
        for RawLink { anchor, logit, left_ends, right_starts, outer } in links {
            let inner = [left_ends, right_starts].concat();
            let link = tables.normalise(LinkTable { anchor, logit, base: 0.0, best: 0.0, inner, outer });
            tables.each_conjunct(&link, |span, best| {
                let regret = &mut regrets[span_index(span.start(), span.end() - 1)];
                *regret = regret.min((link.best.max(0.0) - best).max(0.0));
            });
            tables.links.push(link);
        }
        let spans = (0..length).flat_map(|last| (0..=last).map(move |first| Span::new(first, last + 1)));
        tables.regrets = regrets.into_iter().zip(spans).filter(|(regret, _)| regret.is_finite()).collect();
        tables.regrets.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        tables.regrets.shrink_to_fit();
        tables
    }

    /// The scores of the left conjuncts that start at `first`, by their last token, with their inner boundaries'.
    fn lefts_from(&self, link: &LinkTable, first: usize) -> impl Iterator<Item = f32> + Clone {
        (first..link.anchor).map(move |last| self.conjuncts[span_index(first, last)] + link.inner[last])
    }

    /// The scores of the right conjuncts that end with `last`, by their first token, with their inner boundaries'.
    fn rights_to(&self, link: &LinkTable, last: usize) -> impl Iterator<Item = f32> + Clone {
        (link.anchor..=last).map(move |first| self.conjuncts[span_index(first, last)] + link.inner[first])
    }

    /// The score of a pair's outer boundaries.
    #[inline]
    fn outer(&self, link: &LinkTable, first: usize, last: usize) -> f32 {
        link.outer[first * (self.length - link.anchor) + last - link.anchor]
    }

    /// For each token, the best score of a conjunct that has it as its outer boundary.
    fn best_by_boundary(&self, link: &LinkTable) -> Vec<f32> {
        let lefts = (0..link.anchor).map(|first| max(self.lefts_from(link, first)));
        let rights = (link.anchor..self.length).map(|last| max(self.rights_to(link, last)));
        lefts.chain(rights).collect()
    }

    /// Sets the link's `base` and `best`.
    ///
    /// Summing and maximising over all pairs takes only quadratic time, since the two inner boundaries are
    /// independent once the outer ones are given.
    fn normalise(&self, link: LinkTable) -> LinkTable {
        let firsts = 0..link.anchor;
        let lasts = link.anchor..self.length;
        let left_sums = firsts.clone().map(|first| log_sum_exp(self.lefts_from(&link, first)));
        let right_sums = lasts.clone().map(|last| log_sum_exp(self.rights_to(&link, last)));
        let sums: Vec<f32> = left_sums.chain(right_sums).collect();
        let bests = self.best_by_boundary(&link);
        let pairs = firsts.flat_map(|first| lasts.clone().map(move |last| (first, last)));
        let totals = pairs.clone().map(|(first, last)| self.outer(&link, first, last) + sums[first] + sums[last]);
        let base = link.logit - log_sum_exp(totals);
        let best = base + max(pairs.map(|(first, last)| self.outer(&link, first, last) + bests[first] + bests[last]));
        LinkTable { base, best, ..link }
    }

    /// Visits each span on either side of the link's anchor, with the best score of a pair that has it.
    pub fn each_conjunct(&self, link: &LinkTable, mut visit: impl FnMut(Span, f32)) {
        let bests = self.best_by_boundary(link);
        for first in 0..link.anchor {
            let rest = max((link.anchor..self.length).map(|last| self.outer(link, first, last) + bests[last]));
            for (own, last) in self.lefts_from(link, first).zip(first..) {
                visit(Span::new(first, last + 1), link.base + own + rest);
            }
        }
        for last in link.anchor..self.length {
            let rest = max((0..link.anchor).map(|first| self.outer(link, first, last) + bests[first]));
            for (own, first) in self.rights_to(link, last).zip(link.anchor..) {
                visit(Span::new(first, last + 1), link.base + own + rest);
            }
        }
    }

    pub fn link(&self, anchor: usize) -> Option<&LinkTable> {
        self.links.binary_search_by_key(&anchor, |link| link.anchor).ok().map(|index| &self.links[index])
    }

    pub fn anchors(&self) -> impl Iterator<Item = usize> + '_ {
        self.links.iter().map(|link| link.anchor)
    }

    pub fn regrets(&self) -> &[(f32, Span)] {
        &self.regrets
    }

    /// The terms of a pair's score: link, inner boundaries, outer boundaries and conjuncts.
    #[inline]
    pub fn parts(&self, link: &LinkTable, Pair { left, right, .. }: Pair) -> [f32; 4] {
        let conjunct = |span: Span| self.conjuncts[span_index(span.start(), span.end() - 1)];
        [
            link.base,
            link.inner[left.end() - 1] + link.inner[right.start()],
            self.outer(link, left.start(), right.end() - 1),
            conjunct(left) + conjunct(right),
        ]
    }

    /// The `count` likeliest pairs of a link, the likeliest first.
    #[cfg(any(test, feature = "torch"))]
    pub fn likeliest(&self, link: &LinkTable, count: usize) -> Vec<LikelyPair> {
        fn top<T>(mut scored: Vec<(f32, T)>, count: usize) -> Vec<(f32, T)> {
            scored.sort_by(|a, b| b.0.total_cmp(&a.0));
            scored.truncate(count);
            scored
        }
        let anchor = link.anchor;
        let after = self.length - anchor;
        let conjunct = |first: usize, last: usize, inner: usize| {
            (self.conjuncts[span_index(first, last)] + link.inner[inner], Span::new(first, last + 1))
        };
        let lefts: Vec<_> = (0..anchor)
            .map(|first| top((first..anchor).map(|last| conjunct(first, last, last)).collect(), count))
            .collect();
        let rights: Vec<_> = (anchor..self.length)
            .map(|last| top((anchor..=last).map(|first| conjunct(first, last, first)).collect(), count))
            .collect();
        // A likeliest pair has one of the likeliest outer boundaries, and the likeliest inner ones for them.
        let best = |(at, outer): (usize, &f32)| (outer + lefts[at / after][0].0 + rights[at % after][0].0, at);
        let mut pairs = Vec::new();
        for (_, at) in top(link.outer.iter().enumerate().map(best).collect(), count) {
            for &(left_score, left) in &lefts[at / after] {
                for &(right_score, right) in &rights[at % after] {
                    pairs.push((link.base - link.logit + link.outer[at] + left_score + right_score, (left, right)));
                }
            }
        }
        let likeliest = top(pairs, count).into_iter();
        likeliest.map(|(score, (left, right))| LikelyPair { left, right, probability: score.exp() }).collect()
    }

    /// Roughly how many bytes of memory the tables take.
    pub fn size(&self) -> usize {
        let links: usize = self.links.iter().map(|link| link.inner.len() + link.outer.len() + 32).sum();
        4 * (self.conjuncts.len() + 2 * self.regrets.len() + links + 48)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut values = vec![self.links.len() as f32];
        values.extend(&self.conjuncts);
        for link in &self.links {
            values.extend([link.anchor as f32, link.logit, link.base, link.best]);
            values.extend(&link.inner);
            values.extend(&link.outer);
        }
        for &(regret, span) in &self.regrets {
            values.extend([regret, (span.start() << END_BITS | span.end()) as f32]);
        }
        values.into_iter().flat_map(f32::to_le_bytes).collect()
    }

    pub fn from_bytes(bytes: &[u8], length: usize) -> Option<Self> {
        let mut rest = bytes.as_chunks::<4>().0;
        let mut take = |count: usize| {
            Some(rest.split_off(..count)?.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect::<Vec<f32>>())
        };
        let count = take(1)?[0] as usize;
        let mut tables = Self { length, conjuncts: take(span_count(length))?, ..Self::default() };
        for _ in 0..count {
            let [anchor, logit, base, best] = take(4)?[..] else { return None };
            let anchor = anchor as usize;
            tables.links.push(LinkTable {
                anchor,
                logit,
                base,
                best,
                inner: take(length)?,
                outer: take(anchor * length.checked_sub(anchor)?)?,
            });
        }
        let regret = |&[regret, span]: &[[u8; 4]; 2]| {
            let span = f32::from_le_bytes(span) as usize;
            (f32::from_le_bytes(regret), Span::new(span >> END_BITS, span % (1 << END_BITS)))
        };
        tables.regrets = rest.as_chunks().0.iter().map(regret).collect();
        Some(tables)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_tables(seed: u64) -> ScoreTables {
        let mut random = fastrand::Rng::with_seed(seed);
        let length = random.usize(2..9);
        let anchors: Vec<usize> = (1..length).filter(|_| random.bool()).collect();
        let mut values = |count: usize| (0..count).map(|_| 8.0 * random.f32() - 4.0).collect::<Vec<f32>>();
        let conjuncts = values(span_index(0, length));
        let link = |anchor: usize| RawLink {
            anchor,
            logit: 2.0 * values(1)[0],
            left_ends: values(anchor),
            right_starts: values(length - anchor),
            outer: values(anchor * (length - anchor)),
        };
        ScoreTables::new(length, conjuncts, anchors.into_iter().map(link))
    }

    #[test]
    fn normaliser_best_and_regrets_match_enumeration() {
        for tables in (0..60).map(random_tables) {
            let within = |from: usize, to: usize| {
                (from..to).flat_map(move |start| (start + 1..=to).map(move |end| Span::new(start, end)))
            };
            let mut regrets = std::collections::BTreeMap::new();
            for link in &tables.links {
                let pairs = within(0, link.anchor)
                    .flat_map(|left| within(link.anchor, tables.length).map(move |right| (left, right)));
                let scored: Vec<(Span, Span, f32)> = pairs
                    .map(|(left, right)| {
                        (left, right, tables.parts(link, Pair { left, link: Span::EMPTY, right }).iter().sum())
                    })
                    .collect();
                let total: f32 = scored.iter().map(|(.., score)| (score - link.logit).exp()).sum();
                assert!((total - 1.0).abs() < 1e-4);
                let mut shares: Vec<f32> = scored.iter().map(|(.., score)| (score - link.logit).exp()).collect();
                shares.sort_by(|a, b| b.total_cmp(a));
                let likeliest = tables.likeliest(link, 4);
                assert_eq!(likeliest.len(), shares.len().min(4));
                for (LikelyPair { left, right, probability: share }, expected) in likeliest.into_iter().zip(shares) {
                    let own = scored.iter().find(|pair| (pair.0, pair.1) == (left, right)).unwrap();
                    assert!((share - expected).abs() < 1e-4 && (share - (own.2 - link.logit).exp()).abs() < 1e-4);
                }
                assert!((link.best - max(scored.iter().map(|pair| pair.2))).abs() < 1e-4);
                let mut visited = 0;
                tables.each_conjunct(link, |span, best| {
                    let own = scored.iter().filter(|pair| pair.0 == span || pair.1 == span);
                    assert!((best - max(own.map(|pair| pair.2))).abs() < 1e-4);
                    visited += 1;
                });
                assert_eq!(visited, span_count(link.anchor) + span_count(tables.length - link.anchor));
                for (span, score) in scored.into_iter().flat_map(|(left, right, score)| [(left, score), (right, score)])
                {
                    let regret = regrets.entry(span).or_insert(f32::INFINITY);
                    *regret = regret.min(link.best.max(0.0) - score);
                }
            }
            assert_eq!(regrets.len(), tables.regrets.len());
            assert!(tables.regrets.iter().all(|(regret, span)| (regret - regrets[span]).abs() < 1e-4));
            assert!(tables.regrets.is_sorted_by_key(|(regret, _)| *regret));
        }
    }

    #[test]
    fn tables_come_back_from_their_bytes() {
        for tables in (0..10).map(random_tables) {
            assert_eq!(ScoreTables::from_bytes(&tables.to_bytes(), tables.length), Some(tables));
        }
    }
}
