//! What other tools get: split sentences, CoNLL-U and tables of matches.

#![cfg(feature = "cli")]

mod common;

use common::Sandbox;
use serde_json::json;

/// A treebank with all that a writer could lose: odd spaces, a range, an empty node, a broken sentence, a last remark.
const TREEBANK: &str = "# newdoc id = d1 \n\n# sent_id = a\n# text = Figs and plums.\n\
    1\tFigs\tfig\tNOUN\tNNS\tNumber=Plur\t0\troot\t0:root\t_\n\
    2\tand\tand\tCCONJ\tCC\t_\t3\tcc\t3:cc\tNote=x \n\
    3\tplums\t\tNOUN\tNNS\t_\t1\tconj\t1:conj\tSpaceAfter=No\n\
    3.1\tfall\t_\t_\t_\t_\t_\t_\t1:dep\t_\n\
    4 . . PUNCT . _ 1 punct _ _\n\n\
    # sent_id = broken\n1\tOak\t_\tNOUN\tNN\t_\t7\tnsubj\t_\t_\n\n\n\
    # sent_id = b\n1-2\tDon't\t_\t_\t_\t_\t_\t_\t_\t_\n\
    1\tDo\tdo\tAUX\tVB\t_\t0\troot\t_\t_\n\
    2\tn't\t_\tPART\tRB\t_\t1\tadvmod\t_\t_\n\n\
    # The end.\n";

#[test]
fn a_treebank_is_written_back_with_only_the_comment_added() {
    let sandbox = Sandbox::new();
    for command in ["convert", "parse"] {
        let line = format!("{command} - --format conllu");
        let written = sandbox.expect(0, &line, TREEBANK).out;
        let (comments, others): (Vec<&str>, Vec<&str>) =
            written.split_inclusive('\n').partition(|line| line.starts_with("# coordinations"));
        assert_eq!(others.concat(), TREEBANK);
        assert!(comments[0].starts_with(r#"# coordinations = [{"key":[1,2],"conjuncts":[[0,1],[2,3]]"#));
        assert_eq!(comments[1..], ["# coordinations = []\n"]);
        assert!(written.contains("# coordinations = []\n1-2\t"));
        assert_eq!(sandbox.expect(0, &line, &written).out, written);
    }
}

#[test]
fn the_comment_is_gold_whatever_the_relations_say() {
    let sandbox = Sandbox::new();
    let with = |value: &str| TREEBANK.replace("# text", &format!("# coordinations = {value}\n# text"));
    let gold = |value: &str| {
        let written = sandbox.expect(0, "convert -", &with(value)).out;
        serde_json::from_str::<serde_json::Value>(written.lines().next().unwrap()).unwrap()["coordinations"].clone()
    };
    let stated = json!([{"key": [1, 2], "conjuncts": [[0, 1], [2, 4]], "label": "X"}]);
    assert_eq!([gold(&stated.to_string()), gold("[]"), gold("null")], [stated, json!([]), json!(null)]);
    assert_eq!(gold("one")[0]["conjuncts"], json!([[0, 1], [2, 3]]));
    for (value, cause) in [(r#"[{"conjuncts":[[0,1],[2,9]]}]"#, "leaves the sentence"), ("[{", "invalid JSON")] {
        let error = sandbox.expect(1, "convert - --strict", &with(value)).err;
        assert!(error.contains(":4: sentence a") && error.contains(cause), "{error}");
    }
}

#[test]
fn the_comment_applies_only_to_the_words_that_it_was_written_for() {
    let sandbox = Sandbox::new();
    let written = sandbox.expect(0, "convert - --format conllu", "We sell {[tea] and [milk]} .\n").out;
    assert!(written.contains(r#""words":"tea and milk"}]"#), "{written}");
    sandbox.expect(0, "convert - --strict", &written.replace("2\tsell", "2\tbuy"));
    let error = sandbox.expect(1, "convert - --strict", &written.replace("3\ttea", "3\thot")).err;
    assert!(
        error.contains(":3: ") && error.contains("“tea and milk”, but its spans now cover “hot and milk”"),
        "{error}"
    );
}

#[test]
fn running_text_becomes_conllu_with_its_spacing() {
    let written = Sandbox::new().expect(0, "parse - --format conllu", "Figs and\n**plums**.\n").out;
    let lines: Vec<&str> = written.lines().collect();
    assert_eq!(lines[1], "# text = Figs and plums.");
    assert_eq!(lines[5..], ["3\tplums\t_\t_\t_\t_\t_\t_\t_\tSpaceAfter=No", "4\t.\t_\t_\t_\t_\t_\t_\t_\t_", ""]);
}

#[test]
fn split_prints_a_line_for_each_simple_sentence() {
    let sandbox = Sandbox::new();
    let text = "We sell green and red apples. Nobody minds.";
    assert_eq!(sandbox.expect(0, "split -", text).out, "We sell green apples.\nWe sell red apples.\nNobody minds.\n");
    assert_eq!(sandbox.json("split sample --gold").len(), sandbox.json("convert sample").len());
    let ran = sandbox.expect(0, "split - --gold --json", "s1\t{[a] , [b]} c\ns2\t{?} d or e\n");
    assert_eq!(
        ran.out,
        "{\"id\":\"s1\",\"sentences\":[\"a c\",\"b c\"]}\n{\"id\":\"s2\",\"sentences\":[\"d or e\"]}\n"
    );
    assert!(ran.err.contains("lack of gold: 1 sentence"), "{}", ran.err);
}

#[test]
fn find_gives_a_harmless_row_for_each_matching_coordination() {
    let corpus = "s1\tget {[=1+1] or [b]}:NP {[c] and [d]} {[e] or [f]}\n";
    let table = Sandbox::new().expect(0, "find \"[..] 'or' [..]\" - --format csv", corpus).out;
    let rows: Vec<&str> = table.lines().collect();
    assert!(rows[0].starts_with("\u{feff}\"id\",\"key\"") && rows.len() == 3, "{table}");
    assert!(rows[1].starts_with(r#""s1","or","NP","2","'=1+1 | b","2","4","get","'=1+1 or b","c and d e or f""#));
    assert!(rows[2].starts_with(r#""s1","or","","2","e | f","8","10""#));
}

#[test]
fn an_export_shows_the_sentence_as_it_was_written_and_still_reads_back() {
    let sandbox = Sandbox::new();
    let text = "It’s tea, or milk.";
    for format in ["html", "md", "csv", "jsonl", "tex"] {
        let exported = sandbox.expect(0, &format!("export - --filter all --format {format}"), text).out;
        assert!(exported.contains(text), "{exported}");
        if format == "csv" {
            assert!(sandbox.expect(0, "convert -", &exported).out.contains(r#"["It","'s","tea",",","or","milk","."]"#));
        }
    }
}
