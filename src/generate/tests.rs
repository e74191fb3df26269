use std::collections::BTreeSet;

use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::chart::tests::{Arbitrary, seeded};
use crate::chart::{self, Count, Counter, SearchOptions};
use crate::corpus::Keys;
use crate::grammar::tests::{builtin, compile, random_grammar};
use crate::score::Unscored;

fn generate(grammar: &Grammar, rule: Option<&str>, count: usize, max_length: usize, seed: u64) -> Vec<Sentence> {
    let rule = rule.map(|rule| grammar.find_rule(rule).unwrap());
    sentences(grammar, rule, None, GenerationRequest { count, max_length, seed }, &Monitor::default())
        .unwrap()
        .sentences
}

fn texts(grammar: &str, rule: Option<&str>, count: usize, max_length: usize) -> Vec<String> {
    generate(&compile(grammar), rule, count, max_length, 1).iter().map(Sentence::text).collect()
}

/// Rules over 'a' and 'b' alone, with cycles and empty right sides.
fn closed_grammar(random: &mut Rng) -> String {
    let mut rule = |lhs: &str| {
        let items = (0..random.usize(0..4)).map(|_| ["S", "A", "B", "'a'", "'b'"][random.usize(..5)]);
        format!("{lhs} -> {}\n", items.collect::<Vec<_>>().join(" "))
    };
    ["S", "S", "S", "A", "A", "B", "B"].map(&mut rule).concat()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn everything_generated_parses(seed: u64, has_roles: bool, has_rule: bool) {
        let mut random = Rng::with_seed(seed);
        let Some(grammar) = Grammar::parse(&random_grammar(&mut random, has_roles)).0 else { return Ok(()) };
        let rule = has_rule.then(|| random.usize(..grammar.rules().len()));
        let request = GenerationRequest { count: 15, max_length: 7, seed };
        let found = sentences(&grammar, rule, None, request, &Monitor::default()).unwrap().sentences;
        prop_assert!(found.len() <= 15 && found.is_sorted_by_key(Sentence::len));
        prop_assert_eq!(found.iter().map(Sentence::text).collect::<BTreeSet<_>>().len(), found.len());
        for sentence in &found {
            let decoded = chart::decode(&grammar, &Unscored, &[sentence], SearchOptions::best(1)).unwrap();
            prop_assert!(sentence.len() <= 7 && !decoded[0].parses.is_empty(), "{}", sentence.text());
        }
    }

    #[test]
    fn asking_for_enough_gives_the_whole_language(seed: u64) {
        let mut random = Rng::with_seed(seed);
        let Some(grammar) = Grammar::parse(&closed_grammar(&mut random)).0 else { return Ok(()) };
        let rule = random.usize(..grammar.rules().len());
        let (request, without) = (GenerationRequest { count: 100, max_length: 5, seed }, grammar.without_rule(rule));
        let generated = |rule| -> BTreeSet<String> {
            sentences(&grammar, rule, None, request, &Monitor::default()).unwrap().sentences.iter().map(Sentence::text).collect()
        };
        let (all, with_rule) = (generated(None), generated(Some(rule)));
        let is_duplicate = grammar.rules().iter().filter(|other| **other == grammar.rules()[rule]).count() > 1;
        for (length, bits) in (1..=5).flat_map(|length| (0..1 << length).map(move |bits| (length, bits))) {
            let sentence = Sentence::from_tokens("", (0..length).map(|place| ["a", "b"][bits >> place & 1]));
            let (count, fewer) = (Counter::new(&grammar).count(&sentence), Counter::new(&without).count(&sentence));
            prop_assert_eq!(all.contains(&sentence.text()), count != Count::ZERO, "{}", sentence.text());
            if fewer != Count::Infinite && !is_duplicate {
                prop_assert_eq!(with_rule.contains(&sentence.text()), count != fewer, "{}", sentence.text());
            }
        }
    }
}

#[test]
fn a_seed_fixes_the_sentences() {
    let of = |seed| generate(&builtin("phrases"), None, 20, 12, seed);
    assert!(of(1) == of(1) && of(1) != of(2));
}

#[test]
fn few_sentences_cover_every_rule() {
    let grammar = builtin("phrases");
    let found = generate(&grammar, None, 30, 14, 1);
    let usable = found.iter().flat_map(|sentence| chart::usable_productions(&grammar, sentence, None, None));
    let rules: BTreeSet<usize> = usable.map(|production| grammar.production(production).rule).collect();
    assert_eq!((found.len(), rules.len()), (30, grammar.rules().len()));
}

#[test]
fn too_few_sentences_are_not_all_spent_on_the_shortest_rules() {
    let words: Vec<String> = (0..200).map(|word| format!("'w{word}'")).collect();
    let found = texts(&format!("S -> {0} | W S\nW -> {0}\n", words.join(" | ")), None, 8, 20);
    assert_eq!(found.iter().map(|text| text.split(' ').count()).collect::<Vec<_>>(), [2, 3, 4, 5, 6, 7, 8, 9]);
}

#[test]
fn recursion_cycles_and_empty_rules_end() {
    assert_eq!(texts("S -> S 'a' | S | A\nA -> S | \n", None, 3, 400), ["a", "a a", "a a a"]);
    assert_eq!(texts("S -> S S | 'a' |\n", None, 1000, 70).len(), 70);
    assert_eq!(texts("S -> 'a' 'b' 'c'\n", None, 5, 2), [""; 0]);
    let doubling: String = (0..60).map(|level| format!("E{level} -> E{0} E{0}\n", level + 1)).collect();
    assert_eq!(texts(&format!("S -> E0 'a'\n{doubling}E60 ->\n"), None, 5, 9), ["a"]);
    let back: String = (0..200).map(|level| format!("C{level} -> C0 | C{}\n", level + 1)).collect();
    assert_eq!(texts(&format!("{back}C200 -> 'a'\n"), None, 5, 9), ["a"]);
}

#[test]
fn a_rule_is_named_by_its_text_and_stands_for_all_its_choices() {
    let grammar = r#"(start: "S", rules: ["S -> 'a' | 'c' E | 'A' 'b'?", "E -> ε | 'e'"])"#;
    assert_eq!(texts(grammar, Some("S->\"a\" 'B'?"), 9, 9), ["a", "a b"]);
    assert_eq!(texts(grammar, Some("E -> ε"), 9, 9), ["c"]);
    let error = |rule: &str| compile(grammar).find_rule(rule).unwrap_err().to_string();
    assert!(error("S -> 'c' F").ends_with("did you mean S -> 'c' E?"));
    assert!(error("E -> ε | 'e'").ends_with("name one alternative"));
}

#[test]
fn tags_and_stars_never_run_out_of_words() {
    let grammar = compile(r#"(start: "S", rules: ["S -> * | 'very' <JJ> | <Q>"])"#);
    let found = generate(&grammar, None, 300, 2, 1);
    assert_eq!(found.iter().map(Sentence::text).collect::<BTreeSet<_>>().len(), 300);
    assert!(found.iter().all(|sentence| Counter::new(&grammar).count(sentence) != Count::ZERO));

    let treebank = Treebank::new(crate::corpus::tests::read("{[sour|JJ] or|CC [sour|JJ]}"), Keys::All);
    let request = GenerationRequest { count: 1, max_length: 2, seed: 1 };
    let found = sentences(&grammar, Some(1), Some(&treebank), request, &Monitor::default()).unwrap().sentences;
    assert_eq!(suite::write(&found[0], &[]), "very|_ sour|JJ");
}

#[test]
fn a_rule_newly_allows_the_trees_that_are_lost_without_it() {
    let corpus = "{[a] , [b] and [c]}\n{[a] or [b]}\nx {[a] , [b] , or [c]} y";
    let (grammar, treebank) = (builtin("basic"), Treebank::new(crate::corpus::tests::read(corpus), Keys::All));
    let trees = |grammar: &Grammar| -> BTreeSet<String> {
        let all = treebank.sentences().iter().flat_map(|sentence| {
            let parses =
                chart::decode(grammar, &Unscored, &[sentence], SearchOptions::best(10_000)).unwrap().remove(0).parses;
            parses.into_iter().map(move |parse| suite::write(sentence, &parse.coordinations))
        });
        all.collect()
    };
    let search = |rule, count| {
        let scorer = Arbitrary { seed: 1, is_bounded: true };
        newly_allowed(&grammar, rule, &treebank, &scorer, count, 400, &Monitor::default()).unwrap()
    };
    for rule in 0..grammar.rules().len() {
        let result = search(rule, 1000);
        let lines = result.found.iter().map(|one| suite::write(treebank.sentence(one.sentence), &one.coordinations));
        assert_eq!(lines.collect::<BTreeSet<_>>(), &trees(&grammar) - &trees(&grammar.without_rule(rule)), "{rule}");
        assert!(!result.is_cut);
    }
    let two = search(grammar.find_rule("COORD -> CJT SEP COORD").unwrap(), 2).found;
    assert_eq!(two.iter().map(|one| (one.sentence, one.is_gold)).collect::<Vec<_>>(), [(0, true), (2, true)]);
}

#[test]
fn the_few_sentences_that_preferences_leave_are_found_and_a_ban_on_all_ends_the_search() {
    let generated = |preferences: &str, rule: &str| {
        let words: Vec<String> = (0..30).map(|number| format!("'w{number}'")).collect();
        let grammar = crate::grammar::tests::compile(&format!(
            r#"(version: 1, name: "g", start: "C", roles: (coordination: ["C"], conjunct: ["J"], key: ["K"]),
                preferences: [{preferences}], rules: ["C -> J K J", "K -> 'or'", "J -> {rule}{}"])"#,
            words.join(" | ")
        ));
        sentences(&grammar, None, None, GenerationRequest { count: 9, max_length: 20, seed: 1 }, &Monitor::default())
            .unwrap()
    };
    let few = generated(r#"("[!'w27'] .. [..]", -inf), ("[..] .. [!('w3' | 'w29')]", -inf)"#, "");
    let texts: BTreeSet<String> = few.sentences.iter().map(Sentence::text).collect();
    assert_eq!((texts, few.is_cut), (["w27 or w3".into(), "w27 or w29".into()].into(), false));
    let none = generated(r#"("[..] .. [..]", -inf)"#, "C | ");
    assert!(none.sentences.is_empty() && none.is_cut);
}
