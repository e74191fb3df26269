//! The right values of certain constituents on small left-recursive grammars.

use super::steps;
use crate::corpus::{Sentence, Span};
use crate::grammar::tests::{builtin, compile};
use crate::incremental::{CertainConstituent, IncrementalParser, Theorem};

const ATTACHMENT: &str = "S -> NP VP\nVP -> V NP | VP PP\nNP -> 'we' | D N | NP PP\nPP -> P NP\n\
    D -> 'the'\nN -> 'fox' | 'hill' | 'lens'\nV -> 'saw'\nP -> 'on' | 'with'";

/// For each word, what it determines.
fn determined(grammar: &str, words: &str) -> Vec<String> {
    let steps = steps(&compile(grammar), Theorem::default(), words);
    steps.iter().map(|step| step.determined.join(" + ")).collect()
}

#[test]
fn a_phrase_is_certain_while_its_attachment_is_not() {
    let expected = [
        "[we]NP",
        "[saw]V",
        "[the]D",
        "[[the]D [fox]N]NP",
        "[on]P",
        "[the]D",
        "[[the]D [hill]N]NP",
        "[with]P",
        "[the]D",
        "[[the]D [lens]N]NP",
    ];
    assert_eq!(determined(ATTACHMENT, "we saw the fox on the hill with the lens"), expected);
}

#[test]
fn a_phrase_that_could_grow_waits_for_the_word_that_closes_it() {
    let found = determined(ATTACHMENT, "the fox on the hill saw");
    assert_eq!(found[4], "[[the]D [hill]N]NP");
    assert_eq!(found[5], "[[[the]D [fox]N]NP [[on]P [[the]D [hill]N]NP]PP]NP + [saw]V");
}

#[test]
fn a_certain_phrase_shows_only_the_certain_brackets_inside_it() {
    let found = determined(ATTACHMENT, "we on we with we saw");
    assert_eq!(found[5], "[[we]NP [on]P [we]NP [[with]P [we]NP]PP]NP + [saw]V");
}

#[test]
fn a_list_is_certain_item_by_item_only_if_it_grows_on_the_left() {
    let left = determined("L -> L ',' I | I\nI -> 'a' | 'b'", "a , b");
    assert_eq!(left, ["[[a]I]L", "", "[[[a]I]L , [b]I]L"]);
    let steps = steps(&compile("L -> I ',' L | I\nI -> 'a' | 'b'"), Theorem::default(), "a , b");
    assert_eq!(steps[2].bracketed.as_deref(), Some("[a]I , [b]I"));
}

#[test]
fn a_phrase_at_the_last_word_is_finished_unless_it_can_take_another() {
    let with = |tail: &str| format!(r#"(start: "S", rules: ["S -> S 'z' | A 'z'", "A -> 'x' {tail}", "E -> ε"])"#);
    assert_eq!(determined(&with("E"), "x z"), ["[x]A", "[[x]A z]S"]);
    assert_eq!(determined(&with("E 'y'?"), "x z"), ["", "[[x]A z]S"]);
}

#[test]
fn a_unary_cycle_adds_no_constituent() {
    assert_eq!(determined("S -> A 'y'\nA -> B | 'x'\nB -> A", "x y"), ["[x]A", "[[x]A y]S"]);
}

#[test]
fn basic_is_certain_of_the_words_that_cannot_be_links() {
    let steps = steps(&builtin("basic"), Theorem::default(), "tea , milk and figs");
    assert_eq!(steps[4].bracketed.as_deref(), Some("[tea]W , [milk]W and [figs]W"));
}

#[test]
fn constituents_need_no_list_of_terms_and_each_sentence_has_its_own() {
    let grammar = compile("S -> A 'y'\nA -> 'x'");
    let mut parser = IncrementalParser::new(&grammar, Theorem::default(), 0);
    for _ in 0..2 {
        let steps = parser.parse(&Sentence::from_tokens("", ["x", "x"]));
        assert_eq!(steps[0].constituents, [CertainConstituent { category: "A".into(), span: Span::new(0, 1) }]);
        assert!(!steps[1].alive && steps[1].determined.is_empty());
    }
}
