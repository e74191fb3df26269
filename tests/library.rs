//! The public API, as a program uses it that has left out the `cli` feature.

use conjunct::{Corpus, Grammar, Parser, Sentence};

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
