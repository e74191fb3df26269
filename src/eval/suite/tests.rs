use super::Expectation::{Count, Parses, Starred};
use super::outcome::LineFailure;
use super::*;
use crate::corpus::bracket;
use crate::grammar::tests::{builtin, compile};

fn suite(text: &str) -> Suite {
    Suite::read("s.txt", text.as_bytes(), None).unwrap()
}

fn failures(grammar: &Grammar, text: &str) -> Vec<Option<LineFailure>> {
    let outcomes = suite(text).run(grammar, &Tagger::default(), &Monitor::default()).unwrap();
    outcomes.into_iter().map(|outcome| outcome.failure).collect()
}

#[test]
fn lines_are_read_as_people_type_them() {
    for (line, expectation, tokens) in [
        ("  owls  hunt ", Parses, "owls hunt"),
        ("* owls hunts", Starred, "owls hunts"),
        ("*owls hunts", Starred, "owls hunts"),
        (" ＊\u{a0}owls hunts", Starred, "owls hunts"),
        ("*\towls hunts", Starred, "owls hunts"),
        ("* * x", Starred, "* x"),
        ("\\* x", Parses, "* x"),
        ("12 : owls hunt", Count(12), "owls hunt"),
        ("12: owls hunt", Count(12), "owls hunt"),
        ("12:owls hunt", Count(12), "owls hunt"),
        ("12\t:\t3 owls", Count(12), "3 owls"),
        ("0 : owls", Starred, "owls"),
        ("false: owls", Starred, "owls"),
        ("True : owls", Parses, "owls"),
        ("9:30 is late", Parses, "9:30 is late"),
        ("note : owls", Parses, "note : owls"),
        ("s1\t* owls hunts", Starred, "owls hunts"),
        ("* s1\t{[owls] or [bats]}", Starred, "owls or bats"),
        ("owls\thunt\tmice", Parses, "owls hunt mice"),
        ("s1\t2.50\t{[owls] or [bats]}", Parses, "owls or bats"),
        ("[ a | b ]", Parses, "[ a | b ]"),
        ("owls|NNS hunt|VBP", Parses, "owls hunt"),
    ] {
        let read: Vec<_> = suite(line).lines.iter().map(|line| (line.expectation, line.sentence.text())).collect();
        assert_eq!(read, [(expectation, tokens.to_owned())], "{line}");
    }
}

#[test]
fn numbers_count_comments_and_blank_lines_in_any_encoding() {
    let text = "\u{feff}#one\r\n\r\ncafé opens\r\n  % two\r\n; three\r\n// four\r\n* café open";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        let read = Suite::read("s.txt", bytes, None).unwrap();
        let lines: Vec<_> = read.lines.iter().map(|line| (line.number, &*line.sentence.tokens[0])).collect();
        assert_eq!((lines, read.malformed.len()), (vec![(3, "café"), (7, "café")], 0));
    }
}

#[test]
fn a_malformed_line_is_named_with_its_cause() {
    for (line, cause) in [
        ("*", "the sentence has no tokens"),
        ("3 :", "the sentence has no tokens"),
        ("1,380 : owls", "1,380 is no number of parses"),
        ("-1 : owls", "-1 is no number of parses"),
        ("* 2 : owls", "a line has a star or a number of parses, not both"),
        ("2 : * owls", "a line has a star or a number of parses, not both"),
        ("* [owls] or [bats]", "column 3: '[' must stand directly inside"),
        ("{[owls] or [bats]", "the line ends before the '}'"),
        ("{[owls]} hunt", "a coordination needs at least two conjuncts"),
        (&"owls ".repeat(401), "401 tokens are over the limit"),
    ] {
        let read = suite(&format!("owls\n{line}\nbats"));
        assert_eq!(read.lines.len(), 2, "{line}");
        assert!(read.malformed[0].to_string().starts_with(&format!("s.txt:2: {cause}")), "{}", read.malformed[0]);
    }
}

#[test]
fn what_is_written_reads_back() {
    for line in ["* x", "# x", "2 : x", "a\\ b c", "\\{ \\[ \\] \\}", "a\\|b \\\\", "{[a|X] <or|Y so|Y> [\\]|X]} <|Z"] {
        let sentence = bracket::parse(line).unwrap();
        let lists = sentence.coordinations.clone().unwrap();
        let SuiteLine { expectation, sentence: back, .. } = suite(&write(&sentence, &lists)).lines.remove(0);
        assert_eq!(
            (expectation, back.tokens, back.tags, back.coordinations.unwrap_or_default()),
            (Parses, sentence.tokens, sentence.tags, lists)
        );
    }
}

#[test]
fn a_plain_grammar_is_held_to_stars_counts_and_brackets() {
    let grammar = compile("S -> S S | 'a' | 'x' R | L\nR -> 'or' 'y' 'z'\nL -> L | 'b'\n");
    let text = "a a\nz\n* z\n* a\n2 : a a a\n3 : a a a\n1 : b\n1 : z\n{[x] or [y z]}\n{[x] or [y]} z";
    let miscounted = |count| Some(LineFailure::Miscounted(count));
    assert_eq!(
        failures(&grammar, text),
        [
            None,
            Some(LineFailure::NoParse),
            None,
            Some(LineFailure::Overgenerated),
            None,
            miscounted(crate::chart::Count::Small(2)),
            miscounted(crate::chart::Count::Infinite),
            Some(LineFailure::NoParse),
            None,
            Some(LineFailure::OtherBrackets),
        ]
    );
}

#[test]
fn a_grammar_with_roles_must_give_exactly_the_brackets() {
    let text = "{[a] and [b]}\n{[a] and also [b]}\n* {[a] and also [b]}\n* {[a] and [also b]}\n* a and b";
    let overgenerated = Some(LineFailure::Overgenerated);
    assert_eq!(
        failures(&builtin("basic"), text),
        [None, Some(LineFailure::OtherBrackets), None, overgenerated.clone(), overgenerated]
    );
}

#[test]
fn the_parse_that_should_not_exist_is_shown() {
    let roles = r#"roles: (coordination: ["S"], conjunct: ["J"], key: ["K"])"#;
    let rules = r#"rules: ["S -> J K J", "J -> 'a'", "K -> 'or'"]"#;
    for (roles, expected) in [(&*format!("{roles},"), "{[a] or [a]}"), ("", "(S (J a) (K or) (J a))")] {
        let (grammar, suite) = (compile(&format!("(start: \"S\", {roles} {rules})")), suite("* a or a"));
        let outcome = suite.run(&grammar, &Tagger::default(), &Monitor::default()).unwrap().remove(0);
        assert_eq!(outcome.parse_text(&grammar, &suite.lines[0].sentence).unwrap(), expected);
    }
}

#[test]
fn rules_with_tags_get_predicted_ones() {
    let grammar = compile(r#"(start: "S", rules: ["S -> <DT> <NN> <VBD> '.'"])"#);
    assert_eq!(failures(&grammar, "The baker slept .\n* The bakers slept .\nx|DT y|NN z|VBD .|."), [None, None, None]);
}
