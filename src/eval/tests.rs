use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::chart::tests::{Arbitrary, seeded};
use crate::chart::{Search, decode};
use crate::corpus::{Corpus, Keys, Sentence};
use crate::grammar::Grammar;
use crate::grammar::tests::{builtin, compile, random_grammar, random_sentence};

pub fn run_of(corpus: &str, grammar: Grammar) -> Run {
    let treebank = Treebank::new(crate::corpus::tests::read(corpus), Keys::All);
    Run::new(Arc::new(treebank), Arc::new(grammar), None, &Watch::default()).unwrap()
}

fn why(sentence: &str, grammar: Grammar) -> (Cause, String) {
    let run = run_of(sentence, grammar);
    assert!(run.verdicts[0].is_underivable(), "{sentence}");
    let why = WhyNot::of(&run.treebank, 0, &run.grammar);
    (why.cause, why.failure(run.treebank.sentence(0)))
}

#[test]
fn each_cause_is_told_apart_with_its_rule_and_token() {
    let cases = [
        (
            "{[a] and also [b]}",
            Cause::WordsBesideKey,
            "COORD -> CJT CC CJT comes nearest, but needs CJT at 'also' (token 3)",
        ),
        (
            "{[a] , and then [b]}",
            Cause::WordsBesideKey,
            "COORD -> CJT SEP CC CJT comes nearest, but needs CJT at 'then' (token 4)",
        ),
        ("\" {[a] \" or \" [b]} \"", Cause::WordsBesideKey, "at '\"' (token 3)"),
        ("{[a] as well as [b]}", Cause::UnknownKey, "at 'as' (token 2)"),
        ("{[a] <but not> [b]}", Cause::UnknownKey, "at 'not' (token 3)"),
        ("{[a] ; [b] ; and [c]}", Cause::OtherSeparator, "at ';' (token 2)"),
        ("{[a] or [b] or [c]}", Cause::OtherSeparator, "ends before 'or' (token 4)"),
        (
            "x {[a] or [b]} {[c] and [d]}",
            Cause::AdjacentCoordinations,
            "N -> COORD N comes nearest, but needs N at the end of the sentence",
        ),
        ("{[said \" no] , \" and [left]}", Cause::AnnotationError, "at '\"' (token 5)"),
    ];
    for (sentence, cause, failure) in cases {
        let found = why(sentence, builtin("basic"));
        assert!(found.0 == cause && found.1.ends_with(failure), "{sentence}: {found:?}");
    }
    assert_eq!(
        why("{[a] as well as [b]}", builtin("gapped")).1,
        "COORD -> CJT N? CC N? CJT comes nearest, but needs CC at 'as' (token 2)"
    );
}

#[test]
fn the_smallest_coordination_that_fails_is_named() {
    let run = run_of("{[x {[a] and also [b]}] or perhaps [c]}", builtin("basic"));
    assert_eq!(
        WhyNot::of(&run.treebank, 0, &run.grammar).missing(run.treebank.sentence(0)),
        "[a] and also [b] (tokens 2–5, level 4)"
    );
}

#[test]
fn a_plain_grammar_is_judged_by_crossing_brackets() {
    let trees = "(S (NP (D a) (N b)) (V c))\n(S (D a) (VP (N b) (V c)))\n(S (V c) (V c))\n(S (D a) (Q z))\n";
    let run = run_of(trees, compile(r#"(start: "S", rules: ["S -> NP <V>", "NP -> <D> <N>"])"#));
    assert_eq!(run.coverage(), Share::new(1, 4));
    assert_eq!(
        run.causes(&Watch::default()).unwrap(),
        [(1, Cause::CrossingBrackets), (2, Cause::NoParse), (3, Cause::UnknownWord)]
    );
}

#[test]
fn dead_and_redundant_rules_stand_out() {
    let text =
        crate::grammar::builtin("basic").unwrap().replace("\"W -> *\",", "\"W -> *\", \"COORD -> CJT ',' CC CJT\",");
    let run = run_of("{[a] and [b]}\n{[a] , or [b]}\n{[a] and [b]} c", compile(&text));
    let usage = rule_usage(&run, &Watch::default()).unwrap();
    let of = |rule: &str| &usage[run.grammar.rules().iter().position(|known| known.to_string() == rule).unwrap()];
    assert_eq!(of("CC -> 'and'").needed_by, [0, 2]);
    assert_eq!(
        ["CC -> 'nor'", "COORD -> CJT SEP CC CJT", "COORD -> CJT ',' CC CJT"].map(|rule| of(rule).remark()),
        ["dead", "redundant", "redundant"]
    );
}

#[test]
fn the_gold_tree_s_rank_is_its_place_among_the_best() {
    let (scorer, grammar) = (Arbitrary { seed: 4, is_bounded: true }, builtin("basic"));
    let mut sentence = Sentence::from_tokens("s", "a b , c and d e".split(' '));
    let parses = decode(&grammar, &scorer, &[&sentence], Search::best(6)).unwrap().remove(0).parses;
    sentence.coordinations = Some(parses[5].coordinations.clone());
    let treebank = Treebank::new(Corpus { sentences: vec![sentence], ..Corpus::default() }, Keys::All);
    let lost = Explanation::of(&treebank, 0, &grammar, &scorer, (1, &Watch::default())).unwrap().why_lost.unwrap();
    assert_eq!(lost.rank, Some(6));
    let sum = |pairs: &[(crate::corpus::Pair, f32)]| pairs.iter().map(|(_, score)| score).sum::<f32>();
    assert!((sum(&lost.predicted_pairs) - sum(&lost.gold_pairs) - (parses[0].score - parses[5].score)).abs() < 1e-3);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_run_that_reuses_an_earlier_one_equals_a_fresh_one(seed: u64) {
        let (mut random, watch) = (fastrand::Rng::with_seed(seed), Watch::default());
        let scorer = Arbitrary { seed, is_bounded: true };
        let mut sentences: Vec<Sentence> = (0..8).map(|_| random_sentence(&mut random, 7)).collect();
        for sentence in &mut sentences {
            let mut parses = decode(&builtin("gapped"), &scorer, &[sentence], Search::best(3)).unwrap().remove(0).parses;
            sentence.coordinations = parses.pop().map(|parse| parse.coordinations);
        }
        let treebank = Arc::new(Treebank::new(Corpus { sentences, ..Corpus::default() }, Keys::All));
        let Some(old) = Grammar::parse(&random_grammar(&mut random, seed % 4 > 0)).0.map(Arc::new) else { return Ok(()) };
        let new = Arc::new(match seed % 3 {
            0 => old.without_rule(random.usize(..old.rules().len())),
            1 => old.with_rules(&[crate::grammar::Rule::new("K", [old.word_term("b")])]),
            _ => Grammar::parse(&random_grammar(&mut random, seed % 4 > 0)).0.unwrap_or_else(|| builtin("basic")),
        });
        let run = |grammar: &Arc<Grammar>, earlier| Run::new(Arc::clone(&treebank), Arc::clone(grammar), earlier, &watch).unwrap().scored(&scorer, &watch).unwrap();
        let before = run(&old, None);
        let results = |run: Run| {
            let score = |index: usize| run.predictions[index].as_ref().and_then(|prediction| prediction.score).map(|score| (score * 100.0).round());
            (0..8).map(|index| (std::mem::discriminant(&run.verdicts[index]), score(index))).collect::<Vec<_>>()
        };
        prop_assert_eq!(results(run(&new, Some(&before))), results(run(&new, None)));
    }
}
