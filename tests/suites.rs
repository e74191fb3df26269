//! `test` and `generate`, as a script meets them.

#![cfg(feature = "cli")]

mod common;

use common::Sandbox;
use serde_json::json;

#[test]
fn failing_and_malformed_lines_are_named() {
    let sandbox = Sandbox::new();
    let suite = "# ducks\nwe slept .\n* we sailed .\nwe snored .\n* {[we] slept\n* we snored .\n";
    let ran = sandbox.feed("test - --grammar phrases", suite);
    let expected = "\
stdin:3: expected no parse, but it has one
  sentence  we sailed .
  parse     (S (NP (PRON we)) (VP (VI sailed)) (END .))
stdin:4: expected a parse, but it has none
  sentence  we snored .
  unknown   'snored'
2 passed, 2 failed, 1 malformed
";
    assert_eq!((ran.code, &*ran.out), (1, expected));
    assert!(
        ran.err.contains("stdin:5: the line ends before") && ran.err.contains("'snored' at stdin:6"),
        "{}",
        ran.err
    );
    let json: serde_json::Value =
        serde_json::from_str(&sandbox.expect(1, "test - -g phrases --json", suite).out).unwrap();
    assert_eq!([&json["passed"], &json["failures"][1]["line"], &json["malformed"][0]["line"]], [2, 4, 5]);
    assert_eq!(sandbox.feed("test - -g phrases", "we slept .\n*\n").code, 1);
    assert!(sandbox.expect(1, "test -", "# nothing\n").err.contains("stdin has no sentence to test"));
}

#[test]
fn what_is_generated_passes_as_a_suite() {
    let sandbox = Sandbox::new();
    let odd = r##"(start: "S", rules: ["S -> '*' S | '#' | '2' ':' S | '{' S '[' | 'a b' | <NN> S | '|' *"])"##;
    std::fs::write(sandbox.0.path().join("odd.ron"), odd).unwrap();
    for grammar in ["phrases", "english", "japanese", "odd.ron"] {
        let lines = sandbox.expect(0, &format!("generate --grammar {grammar} --count 60 --max-length 9"), "").out;
        assert_eq!(sandbox.expect(0, &format!("test - --grammar {grammar}"), &lines).out, "60 passed, 0 failed\n");
    }
}

#[test]
fn a_corpus_shows_the_bracketings_that_a_rule_allows() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.0.path().join("c.txt"), "{[tea] and [milk]}\n{[tea] , [milk] or [juice]}\n").unwrap();
    let line = "generate c.txt --grammar basic --scorer alignment --rule 'COORD -> CJT SEP COORD'";
    let ran = sandbox.feed(line, "");
    assert_eq!(ran.out, "{[tea] , [milk] or [juice]}\n");
    assert!(ran.err.contains("newly allows 1 bracketing in this corpus"), "{}", ran.err);
    assert_eq!(sandbox.json(line)[0]["is_gold"], json!(true));
}
