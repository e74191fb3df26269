//! The subcommands, as a script meets them.

#![cfg(feature = "cli")]

mod common;

use std::io::{BufRead, BufReader, Write};

use common::Sandbox;
use serde_json::json;

#[test]
fn exit_codes_tell_bad_input_from_bad_usage() {
    let sandbox = Sandbox::new();
    let cases = [
        ("coverage sample --grammar basic --min 78", 0, ""),
        ("coverage sample --grammar basic --min 79", 1, "below the minimum"),
        ("diff sample --grammar basic --against gapped --fail-on-regression", 1, "newly lost"),
        ("diff sample --grammar basic --against basic --fail-on-regression", 0, ""),
        ("eval missing.txt", 1, "missing.txt: no such file"),
        ("eval genia:dev", 1, "`conjunct fetch genia` installs it"),
        ("eval sample --grammar basci", 1, "did you mean basic?"),
        ("eval sample --device cuda:9", 1, "cuda:9 is not available"),
        ("eval sample-ja --scorer neural", 0, "does not know this corpus's language"),
        ("explain sample --id s0001", 1, "did you mean s001?"),
        ("sample", 1, "needs a terminal"),
        ("evl sample", 2, "did you mean eval?"),
        ("eval sample --keys some", 2, "invalid value"),
        ("parse sample --shard 3/2", 2, "expected I/N"),
        ("train sample --scorer best --dev sample --output m", 2, "train takes --scorer"),
        ("train sample --scorer alignment --output m", 2, "train needs --dev"),
        ("train sample --scorer alignment --dev sample", 2, "train needs --output"),
        #[cfg(not(feature = "torch"))]
        ("train sample --encoder bert", 1, "this build has no torch feature"),
    ];
    for (line, code, message) in cases {
        let ran = sandbox.feed(line, "");
        assert!(ran.code == code && ran.err.contains(message), "{line}: {} {}", ran.code, ran.err);
    }
}

#[test]
fn json_has_the_documented_fields() {
    let sandbox = Sandbox::new();
    let coverage = sandbox.json("coverage sample --grammar basic").remove(0);
    assert_eq!(
        [&coverage["sentences"], &coverage["derivable"], &coverage["underivable"][0]],
        [&json!(185), &json!(145), &json!("s001")]
    );
    let eval = sandbox.json("eval sample").remove(0);
    for path in [
        "/exact/f1",
        "/whole/precision",
        "/inner/recall",
        "/outer/f1",
        "/by_label/NP/whole/f1",
        "/complete_match/not_simple/percent",
        "/coverage/coverage",
    ] {
        assert!((40.0..=100.0).contains(&eval.pointer(path).unwrap().as_f64().unwrap()), "{path}");
    }
    let explain = sandbox.json("explain sample --id s001 --grammar basic").remove(0);
    assert_eq!(
        [&explain["word"], &explain["nearest_rule"], &explain["cell"]],
        [&json!("also"), &json!("COORD -> CJT CC CJT"), &json!([2, 8])]
    );
    let diff = sandbox.json("diff sample --grammar gapped --against basic").remove(0);
    assert!(diff["newly_derivable"].as_array().unwrap().len() > 20 && diff["coverage"]["p"].as_f64().unwrap() < 0.001);
    assert!(sandbox.json("depend eval sample-ja")[0]["accuracy"].as_f64().unwrap() > 80.0);
    assert_eq!(
        sandbox
            .json("chart sample --id s010 --grammar basic --level 7")
            .iter()
            .filter(|node| node["gold"] == true)
            .count(),
        1
    );
}

#[test]
fn shards_add_up_to_the_whole_and_predictions_read_back() {
    let sandbox = Sandbox::new();
    let ids = |line: &str| {
        sandbox
            .json(line)
            .iter()
            .map(|line| (line["id"].to_string(), line["coordinations"].to_string()))
            .collect::<Vec<_>>()
    };
    let mut shards =
        [ids("parse sample --shard 1/3"), ids("parse sample --shard 2/3"), ids("parse sample --shard 3/3")].concat();
    shards.sort();
    assert_eq!(shards, ids("parse sample --nbest 3"));
    let predictions = sandbox.expect(0, "parse sample --json", "").out;
    assert!(sandbox.expect(0, "eval - --json", &predictions).out.contains(r#""f1":100.0"#));
}

#[test]
fn a_skipped_sentence_is_named_and_a_long_one_keeps_its_line() {
    let sandbox = Sandbox::new();
    let input = format!("tea or milk\n{}\nlast\n", "a ".repeat(401));
    let ran = sandbox.feed("parse - --input-format tokens --json", &input);
    assert_eq!((ran.code, ran.out.lines().count()), (0, 3));
    assert!(
        ran.err.contains("stdin:2: sentence stdin-2: 401 tokens are over the limit of 400")
            && ran.err.contains("1 skipped"),
        "{}",
        ran.err
    );
    assert_eq!(sandbox.feed("parse - --input-format tokens --strict", &input).code, 1);
}

#[test]
fn count_names_unknown_words_and_infinite_counts() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.0.path().join("g.cfg"), "S -> S S | 'a' | L\nL -> L | 'b'\n").unwrap();
    let ran = sandbox.feed("count - --grammar g.cfg --input-format tokens", "a a a a\na b\na zebra\n");
    assert_eq!(ran.out, "5\ta a a a\ninfinite\ta b\n0\ta zebra\n");
    assert!(ran.err.contains("'zebra'"));
}

#[test]
fn incremental_answers_each_word_before_the_next_is_sent() {
    let mut child = Sandbox::new().command("incremental --grammar phrases --json").current_dir(".").spawn().unwrap();
    let (mut input, mut answers) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (word, terms) in [("we ", 1), ("slept\n", 2), (".\n", 1), ("they ", 1)] {
        input.write_all(word.as_bytes()).unwrap();
        let answer: serde_json::Value = serde_json::from_str(&answers.next().unwrap().unwrap()).unwrap();
        assert_eq!((answer["word"].as_str().unwrap(), answer["terms"].as_array().unwrap().len()), (word.trim(), terms));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn incremental_reports_how_many_constituents_are_certain_early() {
    let sandbox = Sandbox::new();
    // The first L is certain at once, the second a word late, and the last two constituents not before the last word.
    let grammar = "S -> L '.'\nL -> L 'b' | L 'b' 'c' | 'a'";
    std::fs::write(sandbox.0.path().join("g.cfg"), grammar).unwrap();
    std::fs::write(sandbox.0.path().join("c.jsonl"), r#"{"tokens": ["a", "b", "b", "."]}"#).unwrap();
    let expected = json!({
        "sentences": 1,
        "one_word": {"in_every_parse": 1, "certain_early": 1, "mean_delay": 0.0},
        "longer": {"in_every_parse": 3, "certain_early": 1, "mean_delay": 1.0},
    });
    assert_eq!(sandbox.json("incremental -g g.cfg --corpus c.jsonl")[0]["constituents"], expected);
    let third = &sandbox.json("incremental -g g.cfg a b b")[2];
    assert_eq!(third["determined"], json!(["[[a]L b]L"]));
    assert_eq!(third["constituents"], json!([{"category": "L", "span": [0, 2]}]));
}

#[test]
fn incremental_declares_nothing_from_a_chart_that_was_cut() {
    let sandbox = Sandbox::new();
    // Each word starts a long chain of unary rules, which fills a small chart within a few words.
    let chain: String = (0..400).map(|link| format!("A{link} -> A{}\n", link + 1)).collect();
    std::fs::write(sandbox.0.path().join("g.cfg"), format!("S -> S A0 | A0\n{chain}A400 -> 'x'")).unwrap();
    let declares = |options: &str| -> Vec<bool> {
        let steps = sandbox.json(&format!("incremental -g g.cfg {options} {}", "x ".repeat(20)));
        steps.iter().map(|step| step["determined"] != json!([]) || step["constituents"] != json!([])).collect()
    };
    assert_eq!(declares(""), [true; 20]);
    let cut = declares("--chart-mb 1");
    assert!(cut[0] && cut[15..] == [false; 5], "{cut:?}");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("convert sample sample-ja sample").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && !String::from_utf8(output.stderr).unwrap().contains("error"));
}
