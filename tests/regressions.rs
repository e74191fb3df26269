//! Ways in which a subcommand once lost work, gave a wrong answer or drove the terminal.

#![cfg(feature = "cli")]

mod common;

use std::fs;

use common::Sandbox;

const CORPUS: &str = "We grow {[figs] and [plums]} .\nThey {[ripen] or [rot]} soon .\n";
const COSTLY: &str = "COORD -> CJT SEP? N? CJT? SEP? N? CC N? W? CJT";

impl Sandbox {
    fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Self::new();
        for (name, text) in files {
            fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
            fs::write(sandbox.path(name), text).unwrap();
        }
        sandbox
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }
}

fn basic_with(rule: &str) -> String {
    include_str!("../grammars/basic.ron").replace("\"W -> *\"", &format!("\"W -> *\", \"{rule}\""))
}

#[cfg(unix)]
#[test]
fn no_output_replaces_an_input() {
    let session = r#"(version: 1, corpora: ["../c.txt"], grammar: (name: "../g.ron"))"#;
    let files = [
        ("c.txt", CORPUS),
        ("folder/deep/d.txt", CORPUS),
        ("data/corpora/ewt/dev/e.txt", CORPUS),
        ("g.ron", &basic_with("SEP -> ';'")),
        ("g.cfg", "S -> 'a'"),
        ("m.safetensors", "model"),
        ("sessions/s.ron", session),
    ];
    let sandbox = Sandbox::with(&files);
    std::os::unix::fs::symlink("c.txt", sandbox.path("soft.txt")).unwrap();
    fs::hard_link(sandbox.path("c.txt"), sandbox.path("hard.txt")).unwrap();
    for line in [
        "export c.txt --format csv -o c.txt",
        "export c.txt --format csv -o soft.txt",
        "export soft.txt --format csv -o hard.txt",
        "export c.txt --format csv -o new/../c.txt",
        "export folder --format csv -o folder/deep/d.txt",
        "export ewt:dev --format csv -o data/corpora/ewt/dev/e.txt",
        "--grammar g.ron export c.txt --format csv -o g.ron",
        "export c.txt --scorer m.safetensors --format csv -o m.safetensors",
        "export --session s --format csv -o sessions/s.ron",
        "convert c.txt -o sessions/s.ron",
        "export --session s --format csv -o c.txt",
        "export --session s --format csv -o g.ron",
        "suggest c.txt --apply 1 -o c.txt",
        "grammar import g.cfg -o g.cfg",
        "grammar induce c.txt -o c.txt",
        "train sample --scorer alignment --dev c.txt -o c.txt",
        "train sample --scorer alignment --dev sample --init m.safetensors -o m.safetensors",
        "depend train c.txt --model c.txt",
    ] {
        let ran = sandbox.feed(line, "");
        assert!(ran.code == 1 && ran.err.contains("refusing to write"), "{line}: {}", ran.err);
    }
    let corpus = || fs::File::options().read(true).append(true).open(sandbox.path("c.txt")).unwrap();
    assert!(!sandbox.command("export - --format csv -o c.txt").stdin(corpus()).output().unwrap().status.success());
    assert!(!sandbox.command("convert c.txt").stdout(corpus()).output().unwrap().status.success());
    files.iter().for_each(|(name, text)| assert_eq!(fs::read_to_string(sandbox.path(name)).unwrap(), *text));

    for line in ["suggest c.txt -g g.ron --apply 1 -o g.ron", "suggest folder --apply 1 -o folder/g.ron"] {
        assert_eq!([sandbox.feed(line, "").code, sandbox.feed(line, "").code], [0, 0], "{line}");
    }
}

#[test]
fn a_session_s_export_has_the_notes_on_typed_sentences_and_names_other_work() {
    let session = |note: &str| {
        format!(
            r#"(version: 1, corpora: ["c.txt"], grammar: (name: "basic"), own_sentences: ["{{[oats] plus [rye]}}"],
                notes: [(id: "own-1", sentence: "oats plus rye", note: "{note}")])"#
        )
    };
    let sandbox = Sandbox::with(&[("c.txt", CORPUS), ("s.ron", &session("mine")), ("s-2.ron", &session("later"))]);
    for filter in ["annotated", "errors", "all"] {
        assert_eq!(sandbox.json(&format!("export --session s.ron --filter {filter}"))[0]["note"], "mine");
    }
    assert!(sandbox.expect(0, "export --session s.ron", "").err.contains("--session s-2.ron"));
}

#[test]
fn a_search_over_its_budget_gives_a_tree_and_names_the_rule() {
    let sandbox = Sandbox::with(&[("g.ron", &basic_with(COSTLY))]);
    let input = "we grow figs , plums and pears near the mill , but they ripen or rot\n".repeat(3);
    let parse = |options: &str| sandbox.expect(0, &format!("parse - --input-format tokens -g g.ron {options}"), &input);
    let cut = parse("--chart-mb 2 --threads 1");
    assert!(cut.out.lines().all(|line| line.contains("\t≈") && line.contains("[pears]")), "{}", cut.out);
    assert!(
        cut.err.contains("3 sentences") && cut.err.contains(COSTLY) && cut.err.contains("--chart-mb"),
        "{}",
        cut.err
    );
    assert_eq!(parse("--chart-mb 2 --threads 8").out, cut.out);
    assert!(parse("--chart-mb 2 --nbest 3").out.lines().count() >= 3);
    assert!(!parse("").out.contains('≈'));
}

#[test]
fn no_parse_means_that_there_is_none() {
    let grammar = r#"(start: "C", roles: (coordination: ["C"], conjunct: ["J"], key: ["K"]),
        rules: ["C -> J K 'so' 'very' 'much' J", "J -> *", "K -> 'and'"])"#;
    let sandbox = Sandbox::with(&[("g.ron", grammar)]);
    let line = "parse - --input-format tokens -g g.ron --scorer alignment --pair-budget 1";
    let ran = sandbox.feed(line, "a and so very much b\na and b\n");
    assert_eq!(ran.out, "stdin-1\t≈0.00\t{[a] and so very much [b]}\nstdin-2\tno parse\ta and b\n");
    assert!(ran.err.contains("1 sentence") && ran.err.contains("--pair-budget"), "{}", ran.err);
}

#[test]
fn a_grammar_past_all_budgets_is_named_and_never_called_underivable() {
    let rule = "S -> A? B? C? A? B? C? A? B? C? A? B? C";
    let grammar = format!(r#"(start: "S", rules: ["{rule}", "A -> * A?", "B -> A", "C -> A"])"#);
    let sandbox = Sandbox::with(&[("g.ron", &grammar), ("c.txt", &"w ".repeat(40))]);
    for command in ["parse", "coverage", "explain --id c-1"] {
        let ran = sandbox.feed(&format!("{command} c.txt --input-format tokens -g g.ron --chart-mb 1"), "");
        assert!(ran.code == 1 && ran.err.contains("too costly") && ran.err.contains(rule), "{command}: {}", ran.err);
    }
    assert!(
        sandbox.expect(0, "count c.txt --input-format tokens -g g.ron --chart-mb 1", "").out.starts_with("unknown")
    );
}

#[test]
fn no_subcommand_passes_an_escape_sequence_on() {
    let escape = "\x1b]0;x\x07\u{9b}";
    let tree = format!("(S (NP (N{escape}N a{escape}) (CC and) (NN b)) (V{escape}P (VB c) (NN d)))");
    let cfg = format!("# {escape}\nS -> '{escape}' | S S | Z '{escape}'");
    let sandbox = Sandbox::with(&[("t.mrg", &tree), ("g.cfg", &cfg)]);
    let lines = "grammar import g.cfg; grammar show g.cfg; grammar check g.cfg; grammar induce t.mrg; convert t.mrg; \
        grammar usage t.mrg -g g.cfg; parse t.mrg; coverage t.mrg; eval t.mrg; explain t.mrg --id t-1; chart t.mrg; \
        count t.mrg -g g.cfg; suggest t.mrg -g g.cfg; diff t.mrg --against g.cfg; incremental -g g.cfg --corpus t.mrg; \
        export t.mrg --filter all --format html; export t.mrg --filter all --format md; \
        export t.mrg --filter all --format csv; export t.mrg --filter all; incremental -g g.cfg E; eval E; eval --keys E";
    for line in lines.split("; ").map(|line| line.replace('E', &format!("'{escape}'"))) {
        let output = sandbox.command(&line).env("CLICOLOR_FORCE", "1").output().unwrap();
        let all = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!all.is_empty() && !all.contains(['\x1b', '\x07', '\u{9b}']), "{line:?}: {all:?}");
    }
    fs::write(sandbox.path("g.ron"), sandbox.expect(0, "grammar import g.cfg", "").out).unwrap();
    assert_eq!(sandbox.json(&format!("incremental -g g.ron '{escape}'"))[0]["complete"], true);
}
