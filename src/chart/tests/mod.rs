//! The chart against brute force, on random grammars, sentences and scores.

mod arbitrary;
mod enumeration;
mod ways;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub use self::arbitrary::Arbitrary;
use super::*;
use crate::corpus::{Coordination, Pair, Sentence, Span, bracket};
use crate::grammar::tests::{builtin, compile, random_grammar, random_sentence};
use crate::grammar::{Grammar, Role, SymbolId};
use crate::score::{Batch, PairQuery, Scorer, ScoringRequest, Unscored};

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

type Table<T> = BTreeMap<(SymbolId, usize, usize), T>;

fn spans(from: usize, to: usize) -> impl Iterator<Item = Span> + Clone {
    (from..to).flat_map(move |start| (start + 1..=to).map(move |end| Span::new(start, end)))
}

/// The trees of the whole sentence by their height, until the number settles or plainly never will.
fn count_by_height(grammar: &Grammar, sentence: &Sentence) -> Count {
    let mut table: Table<u64> = BTreeMap::new();
    let mut totals = Vec::new();
    for _ in 0..2 * (grammar.symbol_count() * (sentence.len() + 1) + 2) {
        let mut taller: Table<u64> = (0..sentence.len())
            .flat_map(|token| grammar.terminals(sentence, token).map(move |terminal| ((terminal, token, token + 1), 1)))
            .collect();
        for (production, start) in grammar
            .productions()
            .iter()
            .flat_map(|production| (0..=sentence.len()).map(move |start| (production, start)))
        {
            let mut ways = BTreeMap::from([(start, 1_u64)]);
            for &child in &production.rhs {
                for (from, before) in std::mem::take(&mut ways) {
                    for ((.., to), count) in table.range((child, from, 0)..=(child, from, usize::MAX)) {
                        let sum: &mut u64 = ways.entry(*to).or_default();
                        *sum = sum.saturating_add(before.saturating_mul(*count));
                    }
                }
            }
            for (end, count) in ways {
                let sum = taller.entry((production.lhs, start, end)).or_default();
                *sum = sum.saturating_add(count);
            }
        }
        totals.push(taller.get(&(grammar.start(), 0, sentence.len())).copied().unwrap_or(0));
        if std::mem::replace(&mut table, taller) == table {
            totals.push(totals[totals.len() - 1]);
            return Some(totals[totals.len() - 1])
                .filter(|&total| total < u64::MAX)
                .map_or(Count::Infinite, Count::Small);
        }
    }
    let last = totals[totals.len() - 1];
    if last == u64::MAX || totals[totals.len() / 2] < last { Count::Infinite } else { Count::Small(last) }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn counts_match_counting_by_height(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (text, sentence) = (random_grammar(&mut random, seed % 2 == 0), random_sentence(&mut random, 4));
        if let (Some(grammar), _) = Grammar::parse(&text) {
            let count = Counter::new(&grammar).count(&sentence);
            prop_assert_eq!(&count, &count_by_height(&grammar, &sentence), "{}\n{}", sentence.text(), text);
            prop_assert_eq!(derive_within(&grammar, &sentence, None).unwrap().is_some() || grammar.has_roles(), count != Count::ZERO || grammar.has_roles());
        }
    }

    #[test]
    fn neither_batching_nor_the_order_of_rules_changes_a_result(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = random_grammar(&mut random, true);
        let mut lines: Vec<&str> = text.lines().collect();
        let last = lines.len() - 1;
        random.shuffle(&mut lines[1..last]);
        let sentences: Vec<Sentence> = (0..3).map(|_| random_sentence(&mut random, 7)).collect();
        if let Some((grammar, shuffled)) = Grammar::parse(&text).0.zip(Grammar::parse(&lines.join("\n")).0) {
            let run = |grammar, scorer: &dyn Scorer, batching| decode(grammar, scorer, &sentences.iter().collect::<Vec<_>>(), SearchOptions { trees: 3, batching }).unwrap();
            let scorer = Arbitrary { seed, is_bounded: true };
            let expected = run(&grammar, &scorer, Batching::AcrossSentences);
            prop_assert_eq!(&run(&grammar, &scorer, Batching::ByNode), &expected);
            prop_assert_eq!(&run(&grammar, &scorer, Batching::ByLevel), &expected);
            // With no scores all trees tie, which is when order could show.
            prop_assert_eq!(run(&shuffled, &Unscored, Batching::ByLevel), run(&grammar, &Unscored, Batching::ByLevel));
        }
    }

    #[test]
    fn the_spans_that_cross_no_bracket_are_found(brackets in prop::collection::vec((0..9_usize, 1..5_usize), 0..4)) {
        let brackets: Vec<Span> = brackets.into_iter().map(|(start, length)| Span::new(start, (start + length).min(9))).collect();
        let expected = SpanSet::of(9, spans(0, 9).filter(|span| !brackets.iter().any(|bracket| bracket.crosses(*span))));
        prop_assert_eq!(SpanSet::not_crossing(9, &brackets), expected);
    }
}

/// Scores the listed pairs, written as in the bracket format, and all others -10.
struct Listed(&'static [(&'static str, f32)]);

impl Scorer for Listed {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new((self, requests[0].sentence)))
    }
}

impl Batch for (&Listed, &Sentence) {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        let score = |pair: &Pair| {
            self.0.0.iter().find(|(words, _)| *words == pair.describe(self.1)).map_or(-10.0, |(_, score)| *score)
        };
        queries.iter_mut().for_each(|query| query.scores.extend(query.pairs.iter().map(score)));
        Ok(())
    }
}

#[test]
fn a_list_may_continue_a_tail_that_is_not_its_cell_s_best() {
    let sentence = Sentence::from_tokens("s", "a , b and c and d".split(' '));
    let scorer = Listed(&[("[b and c] and [d]", 3.0), ("[b] and [c and d]", 2.0), ("[a] , [b]", 5.0)]);
    let best =
        decode(&builtin("basic"), &scorer, &[&sentence], SearchOptions::best(1)).unwrap().remove(0).parses.remove(0);
    assert_eq!(
        (best.score, bracket::render(&sentence, &best.coordinations).as_str()),
        (7.0, "{[a] , [b] and [c and d]}")
    );
}

#[test]
fn the_candidates_of_teranishi_s_section_2_3_are_counted() {
    let word = |position: usize| match position {
        7 | 15 => ",".to_owned(),
        13 | 16 | 22 => format!("and{position}"),
        _ => "x".to_owned(),
    };
    let sentence = Sentence::from_tokens("s", (1..=24).map(word));
    for (key, candidates) in [("'and13'", 198), ("',' 'and16'", 160), ("'and22'", 94)] {
        let grammar =
            compile(&format!("(start: \"S\", rules: [\"S -> X? C X?\", \"C -> X {key} X | X ',' C\", \"X -> * X?\"])"));
        assert_eq!(Counter::new(&grammar).count(&sentence), Count::Small(candidates));
    }
}

#[test]
fn counts_do_not_overflow() {
    let sentence = Sentence::from_tokens("s", ["a"; 70]);
    // The 69th Catalan number.
    assert_eq!(
        Counter::new(&compile("S -> S S | 'a'")).count(&sentence).to_string(),
        "337485502510215975556783793455058624700"
    );
}

#[test]
fn a_plain_grammar_pages_through_its_derivations() {
    let (grammar, sentence) = (compile("S -> S S | A | B\nA -> 'a'\nB -> 'a'"), Sentence::from_tokens("s", ["a"; 3]));
    let parses = decode(&grammar, &Unscored, &[&sentence], SearchOptions::best(50)).unwrap().remove(0).parses;
    assert_eq!(
        parses.iter().map(|parse| parse.derivation.bracketed(&grammar, &sentence)).collect::<BTreeSet<_>>().len(),
        16
    );
}

#[test]
fn long_lists_are_derivable_on_each_side_of_a_machine_word() {
    for conjuncts in [30, 32, 33, 64, 65, 200] {
        let sentence = bracket::parse(&format!("{{{}[y] and [z]}} .", "[x] , ".repeat(conjuncts - 2))).unwrap();
        let gold = sentence.coordinations.as_deref().unwrap();
        let grammar = builtin("basic");
        assert_eq!(derive_gold(&grammar, &sentence, gold).unwrap().coordinations(&grammar, &sentence), gold);
    }
}

#[test]
fn a_key_never_includes_the_comma_before_it() {
    let (grammar, sentence) = (builtin("hara"), bracket::parse("{[a] , [b] , and [c]}").unwrap());
    let gold = sentence.coordinations.as_deref().unwrap();
    assert_eq!(
        derive_gold(&grammar, &sentence, gold).unwrap().coordinations(&grammar, &sentence)[0].key,
        Some(Span::token(4))
    );
}
