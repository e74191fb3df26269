//! Rules that name tags, on text that has none.

#![cfg(feature = "cli")]

mod common;

use common::Sandbox;
use serde_json::json;

/// Its only coordination needs an adverb after the key.
const GRAMMAR: &str = r#"(version: 1, start: "S",
    roles: (coordination: ["COORD"], conjunct: ["CJT"], key: ["CC"]),
    rules: ["S -> N COORD N", "COORD -> CJT CC CJT", "CC -> <CC> <RB>", "CJT -> N", "N -> * | * N"])"#;
const GOLD: &str = "We sell {[tea] <and also> [milk]} .\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let files = [("g.ron", GRAMMAR), ("gold.txt", GOLD), ("raw.txt", "We sell tea and also milk.\n")];
    files.iter().for_each(|(name, text)| std::fs::write(sandbox.0.path().join(name), text).unwrap());
    sandbox
}

#[test]
fn every_subcommand_predicts_the_tags_that_a_rule_needs() {
    let sandbox = sandbox();
    let first = |line: &str| sandbox.json(&format!("{line} -g g.ron")).remove(0);
    assert_eq!(first("parse raw.txt")["coordinations"][0]["key"], json!([3, 5]));
    assert_eq!(first("count raw.txt")["count"], "2");
    assert_eq!(first("coverage gold.txt")["derivable"], 1);
    assert_eq!(first("eval gold.txt --no-tags")["exact"]["f1"], 100.0);
    assert_eq!(first("explain gold.txt --id gold-1")["status"], "correct");
    assert!(sandbox.json("chart gold.txt -g g.ron").iter().any(|node| node["gold"] == true));
    assert_eq!(sandbox.json("incremental -g g.ron We sell tea and also milk .").pop().unwrap()["complete"], true);
    assert!(
        std::fs::read_dir(sandbox.0.path().join("cache/tags")).unwrap().flatten().all(|file| file
            .metadata()
            .unwrap()
            .len()
            > 0)
    );
}

#[test]
fn the_library_predicts_them_too_and_leaves_the_sentence_as_it_was() {
    let grammar = conjunct::Grammar::open(sandbox().0.path().join("g.ron")).unwrap();
    let sentences = [conjunct::Sentence::from_tokens("s", "We sell tea and also milk .".split(' '))];
    let before = sentences.clone();
    let found = conjunct::Parser::new(grammar).unwrap().parse(&sentences).unwrap();
    assert!(found[0][0].key.unwrap().range() == (3..5) && sentences == before);
}

#[test]
fn suggestions_name_tags_for_untagged_gold() {
    let sandbox = sandbox();
    std::fs::write(sandbox.0.path().join("gold.txt"), format!("{GOLD}They {{[came] <but then> [left]}} early .\n"))
        .unwrap();
    assert!(sandbox.expect(0, "suggest gold.txt -g basic", "").out.contains("CC <RB> CJT"));
}

#[test]
fn convert_writes_predicted_tags_only_where_there_are_none() {
    let sandbox = sandbox();
    std::fs::write(sandbox.0.path().join("tagged.txt"), "Tea_X or_Y milk_X\n").unwrap();
    let lines = sandbox.json("convert raw.txt tagged.txt --tag");
    assert_eq!(lines[0]["tags"], json!(["PRP", "VBP", "NN", "CC", "RB", "NN", "."]));
    assert_eq!(lines[1]["tags"], json!(["X", "Y", "X"]));
    assert_eq!(sandbox.json("convert raw.txt")[0].get("tags"), None);
}

#[test]
fn tags_that_cannot_match_are_reported() {
    let sandbox = sandbox();
    let ran = sandbox.feed("convert - --tag --input-format tokens", "чай и молоко\n");
    assert!(ran.code == 1 && ran.err.contains("no tagger fits"), "{}", ran.err);
    assert!(
        sandbox.expect(0, "parse - -g g.ron --input-format tokens", "чай и молоко\n").err.contains("no tagger fits")
    );
    let ran = sandbox.feed("count - -g g.ron --input-format tagged", "tea_NOUN and_CCONJ milk_NOUN\n");
    assert!(ran.err.contains("the grammar names <CC> <RB>, but these sentences have other tags"), "{}", ran.err);
}
