//! What the subcommands write, they read back.

#![cfg(feature = "cli")]

mod common;

use common::Sandbox;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

/// Words that mean something in one format or another.
const WORDS: &str = r#"oak elm ash , ; . [ ] { } < > [1] {[ ]} a|b \ \[ "x" ' '= =1 - @ # ## ( ) f(x) 1.50 é 松 no"#;

/// Native lines of sentences with such words, in coordinations and around them.
fn corpus(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let words: Vec<&str> = WORDS.split(' ').collect();
    let sentence = |number: usize| {
        let mut tokens = Vec::new();
        let mut run = |least: usize, key: Option<&'static str>| {
            let start = tokens.len();
            match key {
                Some(key) => tokens.push(key),
                None => tokens.extend((0..random.usize(least..3)).map(|_| words[random.usize(..words.len())])),
            }
            [start, tokens.len()]
        };
        let (_, first, _, key, last, _) =
            (run(0, None), run(1, None), run(0, None), run(1, Some("and")), run(1, None), run(0, None));
        let mut line = json!({"id": format!("s {number}"), "tokens": tokens});
        if !number.is_multiple_of(5) {
            line["coordinations"] = json!([{"key": key, "conjuncts": [first, last]}]);
        }
        format!("{line}\n")
    };
    (0..25).map(sentence).collect()
}

/// The ids, tokens and spans of JSON lines.
fn content(lines: &str) -> Vec<Value> {
    let keep = |line: &str| {
        let line: Value = serde_json::from_str(line).unwrap();
        let spans =
            |all: &Vec<Value>| all.iter().map(|list| json!([list["key"], list["conjuncts"]])).collect::<Vec<_>>();
        json!([line["id"], line["tokens"], line["coordinations"].as_array().map(spans)])
    };
    lines.lines().map(keep).collect()
}

fn run(sandbox: &Sandbox, line: &str, input: &str) -> String {
    let ran = sandbox.feed(line, input);
    assert_eq!(ran.code, 0, "{line}: {}", ran.err);
    ran.out
}

fn back(sandbox: &Sandbox, written: &str) -> Vec<Value> {
    content(&run(sandbox, "convert - --strict", written))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4, rng_seed: RngSeed::Fixed(1), max_shrink_iters: 0, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn convert_reads_back(seed: u64) {
        let (sandbox, corpus) = (Sandbox::new(), corpus(seed));
        prop_assert_eq!(back(&sandbox, &run(&sandbox, "convert -", &corpus)), content(&corpus));
    }

    #[test]
    fn parse_reads_back_as_text_and_as_json(seed: u64) {
        let (sandbox, corpus) = (Sandbox::new(), corpus(seed));
        // It has no roles, so `parse` prints trees, and many sentences have no parse.
        std::fs::write(sandbox.0.path().join("g.ron"), r#"(version: 1, start: "S", rules: ["S -> * 'and' R | * * 'and' R", "R -> * R?"])"#).unwrap();
        for options in ["--scorer alignment", "--scorer alignment --nbest 3", "--grammar g.ron"] {
            let json = run(&sandbox, &format!("parse - --json {options}"), &corpus);
            prop_assert_eq!(back(&sandbox, &json), content(&json));
            let text = run(&sandbox, &format!("parse - {options}"), &corpus);
            prop_assert_eq!(back(&sandbox, &text), content(&json), "{}", text);
        }
    }

    #[test]
    fn export_reads_back_as_json_lines_and_as_csv(seed: u64) {
        let (sandbox, corpus) = (Sandbox::new(), corpus(seed));
        for format in ["jsonl", "csv"] {
            let written = run(&sandbox, &format!("export - --filter all --scorer alignment --format {format}"), &corpus);
            prop_assert_eq!(back(&sandbox, &written), content(&corpus), "{}", written);
        }
    }

    #[test]
    fn dependencies_read_back_as_knp(seed: u64) {
        let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(seed));
        let words = ["松", "と", "*", "+", "#", "!", "!!", ";;", "@", "EOS", "New\\ York", "\u{3000}", "1"];
        let mut knp = String::new();
        for number in 0..10 {
            knp += &format!("# S-ID:j{number}\n");
            for _ in 0..random.usize(1..6) {
                let word = words[random.usize(..words.len())];
                knp += &format!("* -1D\n{word} {word} {word} 名詞 6 普通名詞 1 * 0 * 0 NIL\n");
            }
            knp += "EOS\n";
        }
        let written = run(&sandbox, "depend parse - --strict", &knp);
        prop_assert_eq!(&run(&sandbox, "depend parse - --strict", &written), &written);
        let words = |text: &str| back(&sandbox, text).iter().map(|line| json!([line[0], line[1]])).collect::<Vec<_>>();
        prop_assert_eq!(words(&written), words(&knp));
    }
}

#[test]
fn count_has_a_row_for_every_sentence() {
    let sandbox = Sandbox::new();
    let input = format!("oak\n{}\n{{[oak\nelm\n", "a ".repeat(401));
    let ran = sandbox.feed("count - --input-format bracket", &input);
    let counts: Vec<&str> = ran.out.lines().map(|line| line.split('\t').next().unwrap()).collect();
    assert_eq!(counts, ["1", "skipped", "skipped", "1"]);
}

#[test]
fn a_flood_of_one_fault_is_counted() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.0.path().join("c"), format!("{{[oak] or [elm]}}\n{}", "{[oak\n".repeat(1000))).unwrap();
    assert_eq!(sandbox.json("convert c").len(), 1);
    let ran = sandbox.feed("convert c", "");
    assert!(ran.err.lines().count() == 22 && ran.err.contains("c:1001: ") && ran.err.contains("the last of 1000"));
}
