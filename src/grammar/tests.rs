use proptest::prelude::*;

use super::*;
use crate::chart::tests::seeded;
use crate::chart::{Count, Counter};
use crate::corpus::Sentence;

pub fn compile(text: &str) -> Grammar {
    GrammarFile::unsaved("test", text).compile().unwrap()
}

pub fn builtin(name: &str) -> Grammar {
    compile(super::builtin(name).unwrap())
}

/// A coordination grammar with some rules left out and some made up, one to a line. It may have
/// cycles, empty rules, lists that grow either way, and errors.
pub fn random_grammar(random: &mut fastrand::Rng, has_roles: bool) -> String {
    const USUAL: [&str; 12] = [
        "S -> N",
        "S -> C",
        "C -> J K J",
        "C -> J P C",
        "D -> K J",
        "J -> N",
        "J -> C",
        "N -> * N?",
        "N -> C N",
        "N -> * C",
        "K -> 'and'",
        "P -> ','",
    ];
    const SYMBOLS: [&str; 16] = ["S", "C", "C", "C", "D", "D", "J", "J", "N", "K", "P", "J", "K", "'a'", "<X>", "*"];
    let mut rules: Vec<String> = USUAL
        .iter()
        .filter(|rule| random.f32() < 0.85 || rule.len() > 9 || rule.starts_with(['D', 'P']))
        .map(|&rule| rule.into())
        .collect();
    for _ in 0..random.usize(0..5) {
        let length = [0, 1, 1, 2, 2, 2, 3, 3, 3, 4][random.usize(..10)];
        let items: Vec<String> = (0..length)
            .map(|_| format!("{}{}", SYMBOLS[random.usize(..16)], if random.f32() < 0.15 { "?" } else { "" }))
            .collect();
        rules.push(format!(
            "{} -> {}",
            SYMBOLS[random.usize(..11)],
            if items.is_empty() { "ε".into() } else { items.join(" ") }
        ));
    }
    let roles = if has_roles {
        r#"roles: (coordination: ["C", "D"], conjunct: ["J"], key: ["K"], separator: ["P"]),"#
    } else {
        ""
    };
    format!(
        "(start: \"S\", {roles} rules: [\n{}])",
        rules.iter().map(|rule| format!("\"{rule}\",\n")).collect::<String>()
    )
}

/// A `random_grammar` with weights on some rules, and preferences.
pub fn with_random_weights(text: &str, random: &mut fastrand::Rng) -> String {
    let weight = |random: &mut fastrand::Rng| match random.u8(..8) {
        0 => Weight::NEVER,
        _ => Weight::rounded(12.0 * random.f64() - 6.0, 1),
    };
    let share = [0.0, 0.1, 0.3][random.usize(..3)];
    let weigh = |line: &str| match line.strip_suffix("\",") {
        Some(rule) if random.f32() < share => format!("{rule} [{}]\",\n", weight(random)),
        _ => format!("{line}\n"),
    };
    let text: String = text.lines().map(weigh).collect();
    (0..random.usize(..5)).fold(text, |text, _| {
        let pattern = crate::pattern::Pattern::parse(&crate::pattern::tests::random_pattern(random), false).unwrap();
        edit::insert_preference(&text, &Preference { pattern, weight: weight(random) }, None).unwrap()
    })
}

pub fn random_sentence(random: &mut fastrand::Rng, longest: usize) -> Sentence {
    let length = random.usize(1..=longest).max(random.usize(1..=longest));
    let word = |position: usize| {
        if random.f32() < [0.1, 0.8][position % 2] {
            ["and", "and", ","][random.usize(..3)]
        } else {
            ["a", "b"][random.usize(..2)]
        }
    };
    let words: Vec<&str> = (0..length).map(word).collect();
    Sentence {
        tags: Some(words.iter().map(|&word| if word == "b" { "X" } else { "Y" }.into()).collect()),
        ..Sentence::from_tokens("s", words)
    }
}

/// Cuts, repeats and changes a text at random places.
pub fn mutate(text: &str, random: &mut fastrand::Rng) -> String {
    const PIECES: [&str; 24] = [
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        "\"",
        "'",
        "\\",
        "\t",
        "\n",
        " ",
        "<",
        ">",
        "|",
        "?",
        "*",
        "#",
        "-",
        "0",
        "99999999999999999999",
        "犬",
        "\r",
        "\u{1b}",
    ];
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..random.usize(1..5) {
        let start = random.usize(..=chars.len());
        let end = (start + [0, 1, 1, 2, 12][random.usize(..5)]).min(chars.len());
        let replacement: Vec<char> = match random.usize(..3) {
            0 => Vec::new(),
            1 => chars[start..end].repeat(2),
            _ => PIECES[random.usize(..PIECES.len())].chars().collect(),
        };
        chars.splice(start..end, replacement);
    }
    chars.into_iter().collect()
}

fn diagnostics(text: &str) -> Vec<String> {
    Grammar::parse(text).1.iter().map(ToString::to_string).collect()
}

fn basic_with(rule: &str) -> String {
    super::builtin("basic").unwrap().replace("\"W -> *\",", &format!("\"W -> *\",\n{rule}"))
}

fn count(grammar: &Grammar, words: &str) -> Count {
    Counter::new(grammar).count(&Sentence::from_tokens("s", words.split(' ')))
}

#[test]
fn the_built_in_grammars_have_no_diagnostics() {
    for (name, text) in file::BUILTIN {
        assert_eq!(diagnostics(text), [""; 0], "{name}");
    }
}

#[test]
fn each_fault_is_reported_at_its_line_and_column() {
    let cases = [
        (r#""N -> W CORD","#, "17:9: error: undefined symbol CORD; did you mean COORD?"),
        (r#""CC -> plus","#, "17:8: error: undefined symbol plus; for the word, write 'plus'"),
        (r#""CC -> '\"' | '\u{e9}' QQQ","#, "17:24: error: undefined symbol QQQ"),
        (r#"/* "x" */ r"CC -> '\\' QQQ","#, "17:24: error: undefined symbol QQQ"),
        (r#""N W N","#, "17:4: error: expected '->' after N"),
        (r#""CC -> 'plus | 'yet'","#, "17:8: error: this word's closing quote is missing"),
        (r#""CC -> 'plus' |","#, "17:15: error: nothing follows this; write ε for an empty right side"),
        (r#""CC -> ? 'plus'","#, "17:8: error: '?' must follow the item that it makes optional"),
        (r#""CC -> <RB","#, "17:8: error: this tag's closing '>' is missing"),
        (r#""X -> W","#, "17:2: warning: X is unreachable from the start symbol S"),
        (r#""N -> X", "X -> W X","#, "17:12: warning: X is unproductive: none of its rules ever ends in tokens"),
        (r#""CC -> 'AND'","#, "17:8: warning: duplicate rule: line 14 already gives CC -> 'AND'"),
        (
            r#""COORD -> CJT CC W","#,
            "17:11: warning: the coordination rule COORD -> CJT CC W cannot yield two conjuncts",
        ),
        (
            r#""COORD -> CJT 'v' CJT","#,
            "17:11: warning: COORD -> CJT 'v' CJT has no child with the key role, so its coordinations count only under --keys any",
        ),
    ];
    for (rule, expected) in cases {
        assert_eq!(diagnostics(&basic_with(rule)), [expected]);
    }
}

#[test]
fn faults_of_the_file_around_the_rules_are_placed_too() {
    let first = |text: &str| diagnostics(text).remove(0);
    assert!(first(&basic_with("\"N -> W\" \"N -> N\",")).starts_with("17:10: error: expected a comma"));
    assert_eq!(
        first("(start: \"S\",\n rules: [\"S -> *,\n \"A -> *\"])"),
        "2:10: error: this string's closing quote is missing"
    );
    assert_eq!(first("(start: \"S\",\n rule: [])"), "2:2: error: unknown field rule; did you mean rules?");
    assert_eq!(
        first("(version: 2, shiny: true)"),
        "1:11: error: grammar format version 2 is newer; this Conjunct reads version 1"
    );
    assert!(first("(start: \"S\", rules: [\"S -> S\"])").contains("error: S is unproductive"));
}

#[test]
fn the_tail_of_a_list_needs_no_two_conjuncts_of_its_own() {
    let roles = r#"roles: (coordination: ["L", "REST"], conjunct: ["J"], key: ["K"])"#;
    assert_eq!(
        diagnostics(&format!(r#"(start: "L", {roles}, rules: ["L -> J REST", "REST -> K J", "J -> *", "K -> 'or'"])"#)),
        [""; 0]
    );
}

#[test]
fn a_word_may_hold_any_mark() {
    let grammar = compile(
        r#"(start: "S", rules: ["S -> 'don't' | '\\'s' | ''' | '|' | '?' | '*' | \"o'clock\" | '\"' | ‘tea’ | '->'"])"#,
    );
    for word in ["don't", "Don’t", "'s", "'", "|", "?", "*", "o'clock", "“", "TEA", "->"] {
        assert_eq!(count(&grammar, word), Count::ONE, "{word}");
    }
    assert_eq!(count(&grammar, "milk"), Count::ZERO);
    for rule in grammar.rules() {
        assert_eq!(notation::parse(&rule.to_string()).unwrap()[0].0, *rule);
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    assert!(diagnostics(&basic_with(&format!("\"N -> {}\",", "W? ".repeat(13))))[0].contains("over the limit of 12"));
    let many: String = (0..100).map(|number| format!("\"N -> 'w{number}' {}\",", "W? ".repeat(12))).collect();
    assert!(diagnostics(&basic_with(&many))[0].contains("limit of 4000000 items"));
    assert!(
        diagnostics(&"S -> 'a'\n".repeat(check::MAX_RULES + 1))[0]
            .starts_with("200001:6: error: 200001 rules are over the limit")
    );
    assert!(diagnostics(&format!("(start: \"S\", rules: {}", "[".repeat(100_000)))[0].contains("error"));
}

#[test]
fn a_chain_of_thirty_thousand_rules_is_counted() {
    let chain: String = (0..30_000).map(|number| format!("A{number} -> A{} | 'w{number}'\n", number + 1)).collect();
    assert_eq!(count(&compile(&format!("{chain}A30000 -> 'end'")), "end"), Count::ONE);
}

#[test]
fn an_nltk_grammar_counts_the_same_before_and_after_import() {
    let source = "# Orders.\n%start S\nX -> 'x'\nS -> Det N V \\\n  | N V | Lost V # short\nDet -> 'the' |\nN -> \
        'Bill' | \"cat's\" | '#'\nV -> 'bill' | '|'\n";
    let grammar = compile(source);
    let imported = nltk::to_ron(&grammar, source, "orders");
    assert!(imported.contains("// Orders.") && imported.contains("// derives nothing: S -> Lost V"));
    for grammar in [grammar, compile(&imported)] {
        assert_eq!(
            ["Bill bill", "the cat's |", "bill Bill", "# bill"].map(|words| count(&grammar, words)),
            [2, 1, 0, 2].map(Count::Small)
        );
    }
}

#[test]
fn feature_grammars_are_refused_by_name() {
    assert!(
        diagnostics("% start S\nS -> NP[NUM=?n] VP[NUM=?n]")[0].starts_with("2:8: error: this is a feature grammar")
    );
    assert!(diagnostics("NP[NUM=sg] -> 'it'")[0].contains("feature grammar"));
}

#[test]
fn a_cfg_file_s_variants_load_or_are_refused_at_their_cause() {
    let plain = compile("S -> 'a' | S '\\' 'b'").identity();
    for text in ["S → 'a' | S '\\' 'b'", "S⟶'a'|S '\\' 'b'", "S -> 'a'[1.] | S '\\' 'b' [ 10e-1 ]"] {
        assert_eq!(Grammar::parse(text).0.map(|grammar| grammar.identity()), Some(plain), "{text}");
    }
    for (text, expected) in [
        ("S -> 'a' [1.5]", "1:10: error: a probability is between 0 and 1"),
        ("S -> 'a' [0.5] 'b'", "1:10: error: a probability ends its alternative"),
        ("S -> 'a' [0,5]", "1:10: error: expected a probability"),
        ("S ::= 'a'", "1:3: error: write -> for ::="),
        ("S --> 'a'", "1:3: error: write -> for -->"),
        ("S -> ‘a’", "1:6: error: write a word in straight quotes"),
        ("// mine\nS -> 'a'", "1:1: error: a comment in a .cfg file starts with #"),
        (r"S -> 'cook\'s' 'pan'", "1:11: error: a .cfg file has no backslash escape; write \"cook's\""),
        (r#"S -> "\"""#, "1:7: error: a .cfg file has no backslash escape; write '\"'"),
        ("S -> 'don't' 'can't'", "1:10: error: this quote ends the word; write \"don't\""),
        (" \n", "1:1: error: the file is empty"),
    ] {
        assert!(diagnostics(text)[0].starts_with(expected), "{text}: {:?}", diagnostics(text));
    }
    let error = GrammarFile::unsaved("g.cfg", "S -> figs plus figs").compile().unwrap_err().to_string();
    assert!(error.contains("S is unproductive") && error.contains("for the word, write 'plus'"), "{error}");
}

#[test]
fn an_inserted_rule_leaves_comments_and_layout_alone() {
    let rule = Rule::new("CC", [Term::word("\"")]);
    let insert = |text: &str| edit::insert_rule(text, &rule, None).unwrap();
    assert_eq!(
        insert("(start: \"S\", rules: [\n\t\"CC -> 'or'\" // no comma\n\t// last\n])"),
        "(start: \"S\", rules: [\n\t\"CC -> 'or'\", // no comma\n\t\"CC -> '\\\"'\",\n\t// last\n])"
    );
    assert_eq!(
        insert(r#"(rules: ["CC -> 'or'", "S -> CC"], start: "S")"#),
        r#"(rules: ["CC -> 'or'", "CC -> '\"'", "S -> CC"], start: "S")"#
    );
    assert_eq!(insert("CC -> 'or'"), "CC -> 'or'\nCC -> '\"'\n");
    let basic = super::builtin("basic").unwrap();
    assert_eq!(insert(basic).replace("        \"CC -> '\\\"'\",\n", ""), basic);
}

#[test]
fn a_file_keeps_its_line_ends_and_may_be_utf16() {
    let folder = tempfile::tempdir().unwrap();
    let (path, text) = (folder.path().join("G.RON"), super::builtin("basic").unwrap());
    let crlf = text.replace('\n', "\r\n");
    std::fs::write(&path, format!("\u{feff}{crlf}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>())
        .unwrap();
    let file = GrammarFile::read(&path, None).unwrap();
    assert_eq!(file.text, text);
    let before = std::fs::read(&path).unwrap();
    file.clone().write(&path, &file.text).unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), before);
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_grammar_compiles_or_has_an_error_inside_the_text(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let sources = [super::builtin("english").unwrap(), super::builtin("japanese").unwrap(), "%start S\nS -> A 'b' | \\\n \"c\"\n# d\nA -> | A A\n"];
        let text = mutate(sources[random.usize(..3)], &mut random);
        let (grammar, diagnostics) = Grammar::parse(&text);
        prop_assert_eq!(grammar.is_none(), diagnostics.iter().any(|found| found.severity == Severity::Error));
        prop_assert!(diagnostics.iter().all(|found| (1..=text.split('\n').count()).contains(&found.line)));
        for line in text.split('\n') {
            prop_assert!(highlight::line(line, Syntax::of(&text)).iter().all(|(range, _)| line.get(range.clone()).is_some()));
        }
        if let Some(grammar) = grammar {
            let rule = Rule::new(grammar.rules()[0].lhs.clone(), [Term::word("new")]);
            let longer = edit::insert_rule(&text, &rule, Some("remark")).unwrap();
            prop_assert!(compile(&longer).rules().contains(&rule), "{}", longer);
        }
    }
}

#[test]
fn faults_of_weights_and_preferences_are_named_at_their_place() {
    let of = |rules: &str, preferences: &str| {
        let roles = r#"roles: (coordination: ["C"], conjunct: ["J"], key: ["K"])"#;
        let fixed = r#""S -> C", "C -> J K J", "J -> *", "K -> 'and'""#;
        diagnostics(&format!("(start: \"S\", {roles}, rules: [{fixed},\n{rules}], preferences: [\n{preferences}])"))
    };
    for (rules, preferences, expected) in [
        (r#""J -> J [0.5]""#, "", "2:7: error: J -> J [0.5] is part of a cycle of positive weight"),
        (r#""J -> E J", "E -> E E [0.1] | ε""#, "", "2:19: error: E -> E E [0.1] is part of a cycle"),
        (r#""J -> E J [1]", "E -> ε [-0.5]""#, "", "2:7: error: J -> E J [1.0] is part of a cycle"),
        (r#""J -> * [1] *""#, "", "2:13: error: a weight ends its alternative"),
        (r#""J -> * * [inf]""#, "", "2:11: error: a weight is a number from -1000 to 1000"),
        ("", r#"("[..] and [..]", 1)"#, "3:8: error: a pattern has no symbols"),
        ("", r#"("<RB>", 1.0)"#, "3:3: error: a preference has two conjuncts"),
        ("", r#"("[..] [..]", NaN)"#, "3:15: error: a weight is a number"),
        ("", r#""[..] [..]""#, "a preference is written"),
        ("", r#"("[..] [..]", 1), ("[..][..]", -inf)"#, "3:21: warning: line 3 already has this pattern"),
    ] {
        assert!(
            of(rules, preferences).first().is_some_and(|first| first.contains(expected)),
            "{expected}: {:?}",
            of(rules, preferences)
        );
    }
    assert_eq!(of(r#""J -> A [0.1]", "A -> B [0.2]", "B -> J [-0.3] | 'x'[-inf]""#, r#"("[*] .. [..]", -2)"#), [""; 0]);
}

#[test]
fn preferences_are_added_and_reweighed_between_comments() {
    let preference =
        Preference { pattern: crate::pattern::Pattern::parse("[..] '\"' [..]", false).unwrap(), weight: Weight::NEVER };
    let insert = |text: &str| edit::insert_preference(text, &preference, Some("why")).unwrap();
    let first = insert("(\n  start: \"S\",\n  rules: [\"S -> *\"] // mine\n)");
    let line = "\n      (\"[..] '\\\"' [..]\", -inf), // why";
    assert_eq!(first, format!("(\n  start: \"S\",\n  rules: [\"S -> *\"], // mine\n  preferences: [{line}\n  ],\n)"));
    assert_eq!(insert(&first), first.replace(line, &line.repeat(2)));
    let text = insert("(preferences: [], start: \"S\", rules: [\"S -> *\"])").replace("-inf", "/* was 3 */ 1.5");
    let (text, weight) = edit::reweigh(&text, 0, |weight| weight.plus(-2.0)).unwrap();
    assert!(text.contains("/* was 3 */ -0.5), // why") && compile(&text).preferences()[0].weight == weight, "{text}");
}

#[test]
fn a_pcfg_s_trees_score_their_log_probabilities() {
    let source = "S -> S S [0.2] | A [0.5] | 'a' [0.3]\nA -> 'a' [0.9] | S [0.1]";
    for grammar in [compile(source), compile(&nltk::to_ron(&compile(source), source, "imported"))] {
        let sentence = Sentence::from_tokens("s", ["a"; 2]);
        let found =
            crate::chart::decode(&grammar, &crate::score::Unscored, &[&sentence], crate::chart::SearchOptions::best(5))
                .unwrap();
        let expected =
            [0.45 * 0.45, 0.45 * 0.3, 0.45 * 0.3, 0.3 * 0.3, 0.45 * 0.45 * 0.05].map(|leaves: f32| (0.2 * leaves).ln());
        assert!(
            found[0].parses.len() == 5
                && found[0].parses.iter().zip(expected).all(|(parse, expected)| (parse.score - expected).abs() < 1e-5),
            "{:?}",
            found[0].parses.iter().map(|parse| parse.score.exp()).collect::<Vec<_>>()
        );
    }
}

#[test]
fn nltk_s_printed_grammars_and_symbols_of_any_script_are_read() {
    let printed = compile("Grammar with 2 productions (start state = S)\n    N -> 'we' [1.0]\n    S -> N [1.0]\n");
    assert_eq!((printed.rules().len(), printed.spec().start.text.as_str()), (2, "S"));
    let hindi = "वाक्य -> संज्ञा\nसंज्ञा -> 'घर'\n";
    assert_eq!(compile(&nltk::to_ron(&compile(hindi), hindi, "g")).spec().start.text, "वाक्य");
}

#[test]
fn a_pcfg_needs_every_probability_and_symbols_that_nltk_could_read() {
    assert!(Grammar::parse("S -> 'a' [0.5] | 'b' [0.2]\n").1[0].message.contains("add up to 0.70"));
    for (text, cause) in [("S -> 'a' [0.9] | 'b'\n", "no probability"), ("S -> VP+V\n", "rename a symbol")] {
        let (grammar, faults) = Grammar::parse(text);
        assert!(grammar.is_none() && faults[0].message.contains(cause), "{faults:?}");
    }
}

fn messages_of(source: &str) -> Vec<String> {
    Grammar::parse(source).1.iter().map(ToString::to_string).collect()
}

#[test]
fn a_bar_with_nothing_beside_it_gets_a_warning_and_an_empty_rule_of_its_own_does_not() {
    let warning = "warning: this | lets S be empty; if that is meant, write S -> on a line of its own";
    for (source, place) in
        [("S -> 'a' |", "1:10"), ("S -> 'a' | # more\n", "1:10"), ("S -> | 'a'", "1:6"), ("S -> 'a' | | 'b'", "1:10")]
    {
        assert_eq!(messages_of(source), [format!("{place}: {warning}")], "{source}");
        assert!(Grammar::parse(source).0.is_some());
    }
    for source in ["S -> 'a'\nS ->", "S -> 'a' | \\\n 'b'", "S -> 'a' [0.5] | [0.5]"] {
        assert_eq!(messages_of(source), [""; 0], "{source}");
    }
}

#[test]
fn half_an_arrow_gets_the_advice_to_write_a_whole_one() {
    let in_ron = |rule: &str| format!("(version: 1, start: \"S\", rules: [\"{rule}\"])");
    for source in
        ["S > 'a'".into(), "S>A\nA -> 'a'".into(), "S -> A\nA > 'a'".into(), in_ron("S > 'a'"), in_ron("S> 'a'")]
    {
        let messages = messages_of(&source);
        assert!(matches!(&messages[..], [only] if only.ends_with("error: write -> for >")), "{source}: {messages:?}");
    }
}
