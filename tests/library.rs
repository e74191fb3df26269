//! The public API, as a program uses it that has left out the `cli` feature.

use conjunct::{Cancellation, Corpus, Grammar, Parser, Sentence};

#[test]
fn a_parser_finds_a_list() {
    let parser = Parser::new(Grammar::open("english").unwrap()).unwrap();
    let sentence = Sentence::from_tokens("s1", "We grow figs , plums and pears .".split(' '));
    let found = parser.parse(&[sentence]).unwrap();
    assert_eq!(found[0][0].conjuncts.iter().map(|span| span.range()).collect::<Vec<_>>(), [2..3, 4..5, 6..7]);
}

#[test]
fn an_error_gives_its_cause_and_names_no_flag() {
    let folder = tempfile::tempdir().unwrap();
    let cases: [(&str, &[u8], &str); 5] = [
        ("rules.txt", b"S -> NP VP\nNP -> 'we'\nVP -> 'go'\n", "it looks like a grammar"),
        ("fields.jsonl", b"{\"body\": \"Figs and plums.\"}\n", "no \"text\""),
        ("numbers.csv", b"a,b\n1,2\n3,4\n", "no column holds sentences"),
        ("koi8.txt", b"\xde\xc1\xca \xc9 \xcd\xcf\xcc\xcf\xcb\xcf \xc4\xcc\xd1 \xd7\xd3\xc5\xc8\n", "not UTF-8"),
        ("report.pdf", b"%PDF-1.7\n", "a document"),
    ];
    for (name, bytes, cause) in cases {
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        let message = format!("{:#}", Corpus::open(&path).unwrap_err());
        assert!(message.contains(name) && message.contains(cause) && !message.contains("--"), "{message}");
    }
    let message = format!("{:#}", Grammar::open(folder.path().join("koi8.txt")).err().unwrap());
    assert!(message.contains("not UTF-8") && !message.contains("--"), "{message}");
}

#[test]
fn a_text_gives_places_scores_and_the_next_best_trees() {
    let parser = Parser::open(None, None).unwrap();
    let text = format!("Né 🙂. We grow ripe figs and plums.\n\n{}", "far ".repeat(401));
    let [plain, coordinated, long] = &parser.parse_text(&text, 3).unwrap()[..] else { panic!("three sentences") };
    assert!(plain.trees.len() == 1 && plain.coordinations().is_empty());
    let written = coordinated.sentence.written().unwrap();
    assert_eq!((written.start, &written.offsets[3]), (6, &(13..17)));
    assert!(coordinated.trees.len() == 3 && coordinated.trees.is_sorted_by(|a, b| a.score >= b.score));
    assert!(!coordinated.is_approximate && coordinated.skipped.is_none());
    assert!(long.trees.is_empty() && long.skipped.as_ref().unwrap().contains("401 tokens"));
    assert!(parser.parse_text("Figs.", 0).is_err());
}

#[test]
fn no_parse_is_told_from_no_coordination() {
    let folder = tempfile::tempdir().unwrap();
    let grammar = folder.path().join("toy.cfg");
    std::fs::write(&grammar, "S -> 'Figs' 'fall' '.'\n").unwrap();
    let analyses = Parser::open(Some(&grammar), None).unwrap().parse_text("Figs fall. Plums fall.", 1).unwrap();
    assert_eq!(analyses[0].trees[0].brackets.as_deref(), Some("(S Figs fall .)"));
    assert!(analyses[1].trees.is_empty() && analyses[1].skipped.is_none());
}

#[test]
fn a_cancelled_call_fails() {
    let cancellation = Cancellation::default();
    cancellation.clone().cancel();
    let parser = Parser::open(None, None).unwrap();
    assert!(parser.analyse(Sentence::all_in("Figs and plums."), 1, &cancellation).is_err());
}
