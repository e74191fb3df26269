mod constituents;
mod enumeration;

use std::collections::BTreeSet;

use super::*;
use crate::grammar::tests::{builtin, compile};
use crate::grammar::{self, ProductionId};
use crate::pattern::TokenTest;

/// The shape of the paper's figure 1, with the two rules that section 2.2 adds.
const PAPER: &str = "s -> np vp $\nnp -> pron | det n\npp -> p np\nvp -> vi | vt np pp | vt np1\nnp1 -> det n pp\n\
    pron -> 'we' | 'her'\ndet -> 'a' | 'her'\nn -> 'goat' | 'bucket'\np -> 'from'\nvt -> 'fed'\nvi -> 'fed'\n$ -> '.'";

fn steps(grammar: &Grammar, theorem: Theorem, words: &str) -> Vec<WordStep> {
    IncrementalParser::new(grammar, theorem, DEFAULT_LIMIT).parse(&Sentence::from_tokens("s", words.split(' ')))
}

fn sorted(mut texts: Vec<String>) -> Vec<String> {
    texts.sort();
    texts
}

#[test]
fn terms_and_their_timing_match_tables_1_and_2() {
    let steps = steps(&compile(PAPER), Theorem::UndecidedCategories, "we fed her goat from a bucket .");
    let undecided = |step: &WordStep| sorted(step.undecided.iter().map(|categories| categories.join(" ")).collect());
    let table_1: [&[&str]; 8] = [
        &["vp $"],
        &["$", "np pp $", "np1 $"],
        &["n pp $", "n pp $", "pp $"],
        &["pp $"; 2],
        &["np $"; 2],
        &["n $"; 2],
        &["$"; 2],
        &[""; 2],
    ];
    assert_eq!(steps.iter().map(undecided).collect::<Vec<_>>(), table_1);
    assert_eq!(steps[0].determined, ["[[[we]pron]np [?]vp [?]$]s"]);
    assert!(steps[1].determined.is_empty());
    assert_eq!(steps[2].determined, ["[[[we]pron]np [[fed]vt [?]np [?]pp]vp [?]$]s"]);
    assert!(steps[3..].iter().all(|step| step.determined == step.terms));
    assert_eq!(delays(&steps).unwrap(), [0, 1, 1, 0, 0, 0, 0, 0]);
    assert_eq!(steps[1].next, ["$", "det", "pron"]);
}

#[test]
fn theorem_2_3_never_decides_an_ambiguous_sentence() {
    let steps = steps(&compile(PAPER), Theorem::Subsumption, "we fed her goat from a bucket .");
    assert_eq!(steps.iter().map(|step| step.determined_terms().len()).collect::<Vec<_>>(), [1, 0, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn the_word_at_which_a_prefix_dies_is_known() {
    let steps = steps(&compile(PAPER), Theorem::default(), "we fed a from a");
    assert_eq!(steps.iter().map(|step| step.alive).collect::<Vec<_>>(), [true, true, true, false, false]);
}

#[test]
fn left_recursion_suspends_the_certainty_of_terms_only_while_it_lasts() {
    let steps = steps(&compile("S -> NP 'run'\nNP -> NP 'of' NP | 'cats'"), Theorem::default(), "cats run");
    assert!(steps[0].truncated);
    assert_eq!(steps[0].determined, ["[cats]NP"]);
    assert_eq!(steps[1].determined, ["[[cats]NP run]S"]);
}

#[test]
fn heavy_ambiguity_is_sampled_and_no_term_of_it_called_certain() {
    let words = ["a , b and c"; 12].join(" or ");
    for grammar in [builtin("basic"), compile(r#"(start: "S", rules: ["S -> * | * S | * S S"])"#)] {
        let steps = steps(&grammar, Theorem::default(), &words);
        assert!(
            steps[12..].iter().all(|step| step.alive
                && step.truncated
                && step.determined_terms().is_empty()
                && !step.terms.is_empty())
        );
    }
}

/// Words, their leftmost derivation, and whether it is a complete parse.
type Found = (Vec<String>, Vec<ProductionId>, bool);

/// Every term for every string of up to `longest` words, by expanding the leftmost undecided symbol.
/// `None` if there are endlessly many.
fn enumerate(grammar: &Grammar, longest: usize) -> Option<Vec<Found>> {
    let productive = grammar.productive();
    let (mut found, mut agenda) = (Vec::new(), vec![(Vec::new(), Vec::new(), vec![grammar.start()])]);
    while let Some((mut words, productions, mut stack)) = agenda.pop() {
        match stack.pop().map(|symbol| (symbol, grammar.term(symbol))) {
            _ if productions.len() > 60 || found.len() > 20_000 => return None,
            None => found.push((words, productions, true)),
            Some((_, grammar::Term::Token(TokenTest::Word(_)))) if words.len() == longest => {}
            Some((_, grammar::Term::Token(TokenTest::Word(word)))) => {
                words.push(word.clone());
                found.push((words.clone(), productions.clone(), false));
                agenda.push((words, productions, stack));
            }
            Some((symbol, _)) => {
                for (production, rhs) in
                    grammar.productions_of(symbol).filter(|(_, rhs)| rhs.iter().all(|child| productive[child.index()]))
                {
                    agenda.push((
                        words.clone(),
                        [&productions[..], &[production]].concat(),
                        stack.iter().copied().chain(rhs.iter().rev().copied()).collect(),
                    ));
                }
            }
        }
    }
    Some(found)
}

#[test]
fn terms_match_enumeration_and_a_certain_one_subsumes_a_parse_of_every_continuation() {
    let mut checked = 0;
    for seed in 0..700 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rule = |lhs: &str| {
            let items: Vec<&str> = (0..[0, 1, 1, 2, 2, 2, 3, 3][random.usize(..8)])
                .map(|_| ["A", "B", "S", "'x'", "'y'", "'x'", "'y'"][random.usize(..7)])
                .collect();
            format!("{lhs} -> {}\n", items.join(" "))
        };
        let text: String = ["S", "S", "S", "A", "A", "B", "B"].map(&mut rule).concat();
        let Some((grammar, all)) =
            Grammar::parse(&text).0.and_then(|grammar| enumerate(&grammar, 5).map(|all| (grammar, all)))
        else {
            continue;
        };
        let prefixes: BTreeSet<&Vec<String>> =
            all.iter().filter(|(words, _, is_parse)| words.len() <= 3 && !is_parse).map(|(words, ..)| words).collect();
        for (prefix, theorem) in prefixes.into_iter().flat_map(|prefix| Theorem::ALL.map(|theorem| (prefix, theorem))) {
            let step = steps(&grammar, theorem, &prefix.join(" ")).pop().unwrap();
            let cut = |words: &[String], productions: &[ProductionId], kept: usize| {
                PrefixTerm::new(productions.to_vec(), kept, &grammar).render(
                    kept,
                    &grammar,
                    &Sentence::from_tokens("", words),
                )
            };
            let terms = all
                .iter()
                .filter(|(words, _, is_parse)| words == prefix && !is_parse)
                .map(|(words, productions, _)| cut(words, productions, words.len()));
            if step.truncated {
                assert!(terms.count() > DEFAULT_LIMIT && step.determined_terms().is_empty(), "{text}");
                continue;
            }
            assert_eq!(sorted(step.terms.clone()), sorted(terms.collect()), "{prefix:?}\n{text}");
            let parses = || all.iter().filter(|(words, _, is_parse)| *is_parse && words.starts_with(prefix));
            for (certain, (sentence, ..)) in
                step.determined_terms().iter().flat_map(|certain| parses().map(move |parse| (certain, parse)))
            {
                let subsumes = |(words, productions, _): &Found| {
                    (1..=prefix.len()).any(|kept| cut(words, productions, kept) == *certain)
                };
                assert!(
                    parses().filter(|(words, ..)| words == sentence).any(subsumes),
                    "{certain} for {sentence:?}\n{text}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 1000, "{checked}");
}
