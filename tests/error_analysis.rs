//! What the reports of an error analysis say, and that they say the same.

#![cfg(feature = "cli")]

mod common;

use common::Sandbox;
use serde_json::json;

fn write(sandbox: &Sandbox, name: &str, text: &str) {
    std::fs::write(sandbox.0.path().join(name), text).unwrap();
}

#[test]
fn every_export_counts_a_sentence_under_each_of_its_causes() {
    let sandbox = Sandbox::new();
    let gold = "a\tWe {[sell tea] and [milk]}:VP , or so they say of {[figs] and [plums today]}:NP .\n\
        b\tWe sell {[tea] and [milk .]}:NP\n";
    write(&sandbox, "gold.txt", gold);
    let export = |format: &str| sandbox.expect(0, &format!("export gold.txt --format {format}"), "").out;
    assert!(export("md").contains("| cause | all | NP | VP |"), "{}", export("md"));
    assert!(export("md").contains("| wrong right boundary | 2 | 2 | 0 |"), "{}", export("md"));
    assert!(export("html").contains("<th>wrong right boundary</th><td>2</td><td>2</td><td>0</td>"));
    assert!(export("tex").contains("wrong right boundary & 2 & 2 & 0"));
    assert_eq!(export("csv").matches("wrong right boundary: NP").count(), 2);
    assert!(!export("csv").contains("wrong right boundary: VP"));
    for format in ["md", "html", "tex", "csv", "jsonl"] {
        assert!(
            ["gold.txt", "english", "neural", "errors"].iter().all(|name| export(format).contains(name)),
            "{format}"
        );
    }
    let chosen = sandbox.expect(0, "export gold.txt --id b", "").out;
    assert!(chosen.starts_with(r#"{"id":"b""#) && chosen.lines().count() == 1);
    assert!(sandbox.expect(1, "export gold.txt --id nowhere", "").err.contains("no sentence has the id"));
}

#[test]
fn a_session_gives_its_corrections_grammar_and_keys_to_each_report() {
    let sandbox = Sandbox::new();
    write(&sandbox, "gold.txt", "a\tWe {[sell tea] and [milk]} .\nb\t{[figs] <as well as> [plums]}\n");
    let correction = r#"(id: "a", sentence: "We sell tea and milk .", tokens: 6,
        gold: [(key: (3, 4), conjuncts: [(2, 3), (4, 5)], label: "NP")])"#;
    let session = format!(
        r#"(version: 1, corpora: ["./gold.txt"], keys: standard, grammar: (name: "basic"), corrections: [{correction}])"#
    );
    write(&sandbox, "mine.ron", &session);
    let evaluated = &sandbox.json("eval --session mine.ron")[0];
    assert_eq!(evaluated["exact"]["f1"], 100.0);
    let named = ["corpus", "grammar", "scorer", "keys"].map(|field| evaluated[field].as_str().unwrap());
    assert_eq!(named, ["gold.txt with 1 sentence corrected", "basic", "neural", "standard"]);
    assert!(sandbox.expect(0, "eval gold.txt", "").out.contains("grammar: english"));
    let compared = sandbox.expect(0, "diff gold.txt -g basic --against english", "").out;
    assert!(
        compared.contains("Corpus: gold.txt; grammar: basic against english; scorer: neural; keys: all"),
        "{compared}"
    );
    assert_eq!(sandbox.json("coverage --session mine.ron")[0]["sentences"], 1);
    assert_eq!(
        sandbox.json("find label:NP --session mine.ron")[0]["coordinations"][0]["conjuncts"],
        json!([[2, 3], [4, 5]])
    );
    assert_eq!(sandbox.json("suggest --session mine.ron")[0]["failed"], 0);
    assert_eq!(sandbox.json("suggest --session mine.ron --keys all")[0]["failed"], 1);

    let agreement = &sandbox.json("agree mine.ron gold.txt")[0];
    assert_eq!([&agreement["keys"]["agreeing"], &agreement["conjuncts"]["agreeing"]], [2, 1]);
    assert_eq!(agreement["differences"][0]["id"], "a");
}

#[test]
fn explain_prints_the_source_and_eval_counts_the_guesses() {
    let sandbox = Sandbox::new();
    let tree =
        "(S (NP (PRP We)) (VP (VBP sell) (NP (JJ hot) (NN tea) (CC and) (JJ cold) (JJ fresh) (NN milk))) (. .))\n";
    write(&sandbox, "t.mrg", tree);
    let explained = sandbox.expect(0, "explain t.mrg --id t-1", "").out;
    assert!(explained.contains("(NP «hot/JJ» tea/NN") && explained.contains("rests on that alone"), "{explained}");
    assert_eq!(sandbox.json("eval t.mrg")[0]["mis_parsed_on_guess"], 1);
}

#[test]
fn a_plain_grammar_s_chart_has_every_way_and_its_export_a_whole_tree() {
    let sandbox = Sandbox::new();
    let rules =
        "S -> NP VP\nVP -> V NP | VP PP\nNP -> NP PP | 'we' | 'owls' | 'lenses'\nPP -> P NP\nV -> 'see'\nP -> 'with'\n";
    write(&sandbox, "toy.cfg", rules);
    write(&sandbox, "own.txt", "1 : we see owls with lenses\n");
    let nodes = sandbox.json("chart own.txt -g toy.cfg --level 4");
    let ways = nodes[0]["ways"].as_array().unwrap();
    assert_eq!(ways.iter().map(|way| &way["rule"]).collect::<Vec<_>>(), ["VP -> V NP", "VP -> VP PP"]);
    assert!(ways.iter().all(|way| way["count"] == "1") && ways.iter().filter(|way| way["best"] == true).count() == 1);
    assert!(sandbox.expect(0, "chart own.txt -g toy.cfg", "").out.contains("1 × [VP see owls] [PP with lenses]"));
    let tex: String =
        sandbox.expect(0, "export own.txt -g toy.cfg --filter all --format tex", "").out.split_whitespace().collect();
    assert!(tex.contains("[{S}[{NP}[{we}]][{VP}") && tex.contains("[{PP}[{P}[{with}]][{NP}[{lenses}]]]"), "{tex}");
}

#[test]
fn a_plain_grammar_s_prediction_is_its_best_tree_even_if_another_fits_the_gold() {
    let sandbox = Sandbox::new();
    let rules = "VP -> 'see' NP [0.99] | VP PP [0.01]\nNP -> NP PP [0.5] | 'owls' [0.5]\nPP -> 'daily' [1.0]\n";
    write(&sandbox, "toy.pcfg", rules);
    write(&sandbox, "t.mrg", "(VP (VP (VB see) (NP (NNS owls))) (ADVP (RB daily)))\n");
    let [best, fitting] = ["(VP see (NP (NP owls) (PP daily)))", "(VP (VP see (NP owls)) (PP daily))"];
    let exported = sandbox.expect(0, "export t.mrg -g toy.pcfg --id t-1", "").out;
    let exported: serde_json::Value = serde_json::from_str(&exported).unwrap();
    assert_eq!(exported["predicted_text"], best);
    assert!(exported["detail"].as_str().unwrap().ends_with(fitting), "{exported}");
    let explained = sandbox.expect(0, "explain t.mrg -g toy.pcfg --id t-1", "").out;
    assert!(explained.contains(&format!("tree  {best}\n fits gold  {fitting}")), "{explained}");
}

#[test]
fn a_table_that_lacks_some_gold_says_so() {
    let sandbox = Sandbox::new();
    for (options, is_noted) in [("csv --keys standard", true), ("csv", false), ("jsonl --keys standard", false)] {
        let ran =
            sandbox.expect(0, &format!("export - --filter all --format {options}"), "{[tea] <as well as> [milk]}\n");
        assert_eq!(ran.err.contains("only the gold that counts"), is_noted, "{options}: {}", ran.err);
    }
}
