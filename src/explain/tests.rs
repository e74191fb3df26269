use super::*;
use crate::chart::tests::Arbitrary;
use crate::chart::{Monitor, SearchOptions, decode};
use crate::corpus::{Corpus, Keys, Sentence};
use crate::eval::tests::run_of;
use crate::eval::{Share, Treebank};
use crate::grammar::Grammar;
use crate::grammar::tests::{builtin, compile};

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
        ("{[a] [b] and [c]}", Cause::NoSeparator, "'b' (token 2)"),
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
        causes(&run, &Monitor::default()).unwrap(),
        [(1, Cause::CrossingBrackets), (2, Cause::NoParse), (3, Cause::UnknownWord)]
    );
}

#[test]
fn the_gold_tree_s_rank_is_its_place_among_the_best() {
    let (scorer, grammar) = (Arbitrary { seed: 4, is_bounded: true }, builtin("basic"));
    let mut sentence = Sentence::from_tokens("s", "a b , c and d e".split(' '));
    let parses = decode(&grammar, &scorer, &[&sentence], SearchOptions::best(6)).unwrap().remove(0).parses;
    sentence.coordinations = Some(parses[5].coordinations.clone());
    let treebank = Treebank::new(Corpus { sentences: vec![sentence], ..Corpus::default() }, Keys::All);
    let lost = Explanation::of(&treebank, 0, &grammar, &scorer, 1, &Monitor::default()).unwrap().why_lost.unwrap();
    assert_eq!(lost.rank, Some(6));
    let sum = |pairs: &[(crate::corpus::Pair, f32)]| pairs.iter().map(|(_, score)| score).sum::<f32>();
    assert!((sum(&lost.predicted_pairs) - sum(&lost.gold_pairs) - (parses[0].score - parses[5].score)).abs() < 1e-3);
}

#[test]
fn a_forbidden_gold_pair_is_a_cause_of_its_own() {
    let text = crate::grammar::builtin("basic")
        .unwrap()
        .replace("    rules: [", r#"preferences: [("[..] .. [.. 'the']", -inf)], rules: ["#);
    let expected = r#"("[..] .. [.. 'the']", -inf) forbids the pair that starts at 'b' (token 3)"#;
    assert_eq!(why("{[a] , [b] and [the]} c", compile(&text)), (Cause::Forbidden, expected.to_owned()));
    assert!(run_of("{[a] and [the c]}", compile(&text)).verdicts[0].is_derivable());
}

#[test]
fn a_final_stop_is_known_in_each_script() {
    let grammar = compile("S -> 'a'");
    let fails_on_stop = |last: &str| fails_only_on_final_stop(&grammar, &Sentence::from_tokens("", ["a", last]));
    assert!([".", "?!", "…", "。", "॥", "។", "။"].into_iter().all(fails_on_stop));
    assert!(!fails_on_stop(",") && !fails_on_stop("a"));
}
