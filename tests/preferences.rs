//! Preferences, search and corrections from a script.

#![cfg(feature = "cli")]

mod common;

use common::Sandbox;

const CORPUS: &str =
    "between|IN {[Porto|NNP] and|CC [Vigo|NNP]} .|.\n{[tea|NN] or|CC [also|RB milk|NN]} .|.\n{?} figs or pears .\n";

#[test]
fn find_gives_native_lines_and_names_a_bad_pattern() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.0.path().join("own.txt"), CORPUS).unwrap();
    let firsts = |line: &str| sandbox.json(line).iter().map(|found| found["tokens"][0].to_string()).collect::<String>();
    assert_eq!(firsts("find \"'between' [..] 'and' [..]\" own.txt"), "\"between\"");
    assert_eq!(firsts("find '[..] .. [<RB> ..]' own.txt"), "\"tea\"");
    assert_eq!(firsts("find \"[..] 'or' .. [..]\" own.txt --in predicted"), "\"tea\"\"figs\"");
    let ran = sandbox.feed("find '[..] .. [' own.txt", "");
    assert!(ran.code == 2 && ran.err.contains("the pattern is not valid"), "{}", ran.err);
}

#[test]
fn a_forbidden_pair_counts_against_coverage_and_is_named() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.0.path().join("own.txt"), CORPUS).unwrap();
    let basic = sandbox.expect(0, "grammar show basic", "").out;
    let grammar = basic.replace("    rules: [", "preferences: [(\"[..] .. [<RB> ..]\", -inf)], rules: [");
    std::fs::write(sandbox.0.path().join("g.ron"), grammar).unwrap();
    let coverage = &sandbox.json("coverage own.txt --grammar g.ron")[0];
    assert_eq!((&coverage["sentences"], &coverage["derivable"]), (&2.into(), &1.into()));
    assert!(sandbox.expect(0, "explain own.txt --grammar g.ron --id own-2", "").out.contains("[..] .. [<RB> ..]"));
}
