//! The baseline of Teranishi's paper, which uses no chart: each key is scored on its own, and the
//! best set of coordinations that do not conflict is kept. The grammar only names keys and separators.

use anyhow::Result;

use super::decode::Decoded;
use super::derivation::Derivation;
use super::links::links;
use super::preferring;
use super::recognition::{Recognition, RecognitionFilter};
use super::trees::Parse;
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::grammar::{Grammar, Role};
use crate::score::{Batch, Scorer, ScoringRequest};

/// The candidates kept for each key.
const CANDIDATES_PER_KEY: usize = 16;
/// The steps after which the search for the best set settles for the best so far.
const MAX_STEPS: usize = 200_000;

/// A candidate for one key: a coordination, and by how much it beats leaving that key out.
type ScoredList = (f32, Coordination);

/// Finds the candidates for each key of one sentence.
struct CandidateFinder<'a> {
    sentence: &'a Sentence,
    /// The sentence's number in its batch.
    index: usize,
    separators: Vec<Span>,
}

impl CandidateFinder<'_> {
    fn separator_before(&self, position: usize) -> Option<Span> {
        self.separators.iter().copied().find(|separator| separator.end() == position && separator.start() > 0)
    }

    /// The pairs that beat NONE, best first, each grown leftwards while another conjunct adds to it.
    fn candidates(&self, batch: &mut dyn Batch, key: Span) -> Result<Vec<ScoredList>> {
        let end = self.separator_before(key.start()).map_or(key.start(), Span::start);
        let pair = |start, last| Pair { left: Span::new(start, end), link: key, right: Span::new(key.end(), last + 1) };
        let pairs: Vec<Pair> =
            (0..end).flat_map(|start| (key.end()..self.sentence.len()).map(move |last| pair(start, last))).collect();
        let mut candidates = Vec::new();
        for (mut score, pair) in self.ranked_pairs(batch, pairs)?.into_iter().take(CANDIDATES_PER_KEY) {
            let mut conjuncts = vec![pair.left, pair.right];
            while let Some(link) = self.separator_before(conjuncts[0].start()) {
                let longer = (0..link.start()).map(|start| Pair {
                    left: Span::new(start, link.start()),
                    link,
                    right: conjuncts[0],
                });
                let Some(&(gain, best)) = self.ranked_pairs(batch, longer.collect())?.first() else { break };
                conjuncts.insert(0, best.left);
                score += gain;
            }
            candidates.push((score, Coordination::new(Some(key), conjuncts)));
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(candidates)
    }

    /// The pairs that beat NONE, which is leaving their link out, best first and with their lead. All must have the
    /// same link.
    fn ranked_pairs(&self, batch: &mut dyn Batch, pairs: Vec<Pair>) -> Result<Vec<(f32, Pair)>> {
        let Some(first) = pairs.first() else { return Ok(Vec::new()) };
        let none = batch.none_score(self.index, first.link)?;
        let leads = batch.score_pairs(self.index, &pairs)?.into_iter().map(|score| score - none);
        let mut ranked: Vec<(f32, Pair)> = leads.zip(pairs).filter(|(lead, _)| *lead > 0.0).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(ranked)
    }
}

/// Branch and bound over at most one candidate a key.
#[derive(Default)]
struct BestSetSearch<'a> {
    chosen: Vec<&'a Coordination>,
    best_score: f32,
    best_lists: Vec<Coordination>,
    steps: usize,
}

impl<'a> BestSetSearch<'a> {
    fn search(&mut self, keys: &'a [Vec<ScoredList>], score: f32) {
        self.steps += 1;
        if score > self.best_score {
            self.best_score = score;
            self.best_lists = self.chosen.iter().map(|&list| list.clone()).collect();
        }
        let most_to_gain: f32 = keys.iter().filter_map(|candidates| candidates.first()).map(|(gain, _)| gain).sum();
        let can_improve = score + most_to_gain > self.best_score;
        if !can_improve || self.steps >= MAX_STEPS {
            return;
        }
        let Some((candidates, rest)) = keys.split_first() else { return };
        for (gain, list) in candidates {
            if self.chosen.iter().all(|other| other.conflict(list).is_none()) {
                self.chosen.push(list);
                self.search(rest, score + gain);
                self.chosen.pop();
            }
        }
        self.search(rest, score);
    }
}

/// Finds one set of coordinations for each sentence. Its derivation is empty, since no chart builds it.
pub fn decode_independently(grammar: &Grammar, scorer: &dyn Scorer, sentences: &[&Sentence]) -> Result<Vec<Decoded>> {
    let requests: Vec<ScoringRequest> =
        sentences.iter().map(|sentence| ScoringRequest { sentence, links: links(grammar, sentence) }).collect();
    let mut batch = preferring::prepare(grammar, scorer, &requests)?;
    let mut results = Vec::new();
    for (index, ScoringRequest { sentence, links }) in requests.iter().enumerate() {
        let recognition = Recognition::new(grammar, sentence, RecognitionFilter::default()).uncut(grammar, sentence)?;
        let with_role = |role| {
            let has_role =
                |link: &Span| grammar.with_role(role).any(|symbol| recognition.spot(symbol.into(), *link).is_some());
            let mut spans: Vec<Span> =
                links.iter().copied().filter(has_role).map(|link| sentence.without_leading_commas(link)).collect();
            spans.sort_unstable();
            spans.dedup();
            spans
        };
        let finder = CandidateFinder { sentence, index, separators: with_role(Role::Separator) };
        let candidates = with_role(Role::Key)
            .into_iter()
            .map(|key| finder.candidates(&mut *batch, key))
            .collect::<Result<Vec<_>>>()?;
        let mut selection = BestSetSearch::default();
        selection.search(&candidates, 0.0);
        let mut coordinations = selection.best_lists;
        Coordination::sort(&mut coordinations);
        let parse = Parse { score: selection.best_score, coordinations, derivation: Derivation::default() };
        results.push(Decoded { parses: vec![parse], approximate: selection.steps >= MAX_STEPS, costly_rule: None });
    }
    Ok(results)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_selection_is_the_best_of_all_sets_without_conflicts() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..100 {
            let mut candidates = |key: usize| {
                let mut all: Vec<ScoredList> = (0..3)
                    .map(|_| {
                        let conjuncts =
                            vec![Span::new(random.usize(0..key), key), Span::new(key + 1, random.usize(key + 2..=12))];
                        (random.f32(), Coordination::new(Some(Span::token(key)), conjuncts))
                    })
                    .collect();
                all.sort_by(|a, b| b.0.total_cmp(&a.0));
                all
            };
            let keys = [candidates(2), candidates(5), candidates(9)];
            let sets = (0..64).map(|choice: usize| {
                (0..3).filter_map(|key| keys[key].get(choice >> (2 * key) & 3)).collect::<Vec<_>>()
            });
            let fits =
                |set: &Vec<&ScoredList>| (0..set.len()).all(|a| (0..a).all(|b| set[a].1.conflict(&set[b].1).is_none()));
            let best = sets.filter(fits).map(|set| set.iter().map(|candidate| candidate.0).sum()).fold(0.0, f32::max);
            let mut selection = BestSetSearch::default();
            selection.search(&keys, 0.0);
            assert!((selection.best_score - best).abs() < 1e-5);
        }
    }
}
