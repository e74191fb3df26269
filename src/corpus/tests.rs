mod detection;
mod folders;
mod printing;

use std::io::Write;

use proptest::prelude::*;

use super::*;
use crate::chart::tests::seeded;
use crate::grammar::tests::mutate;

const JSONL: &str = r#"{"id":"a","tokens":["café",",","milk","or","juice"],"tags":["NN",",","NN","CC","NN"],"coordinations":[{"key":[3,4],"conjuncts":[[0,1],[2,3],[4,5]],"label":"NP"}]}
{"id":"b","tokens":["Go"],"tags":["VB"],"coordinations":[]}
"#;
const BRACKET: &str = "# A comment.\na\t{[café|NN] ,|, [milk|NN] or|CC [juice|NN]}:NP\nb\tGo|VB\n";
const GENIA: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<Annotation><PMID>7</PMID>
<sentence id="S1"><cons cat="NP" syn="COOD"><cons cat="NP"><tok cat="NN">café</tok></cons><tok cat="COMMA">,</tok>
<cons cat="NP" null="T"/><cons cat="NP"><tok cat="NN">milk</tok></cons> <tok cat="CC">or</tok> <cons cat="NP"><tok cat="NN">juice</tok></cons></cons></sentence>
<sentence id="S2"><cons cat="VP"><tok cat="VB">Go</tok></cons></sentence>
</Annotation>
"#;
const PENN: &str = "*x* A header *x*\n\n( (NP-SBJ-1 (NN café) (, ,)\n    (NN milk) (CC or) (NN juice) (-NONE- *T*-1)) )\n( (S (NP (-NONE- *)) (VP (VB Go))) )\n";
const CONLLU: &str = "# sent_id = a\n1\tcafé\t_\tNOUN\tNN\t_\t0\troot\t_\t_\n2\t,\t_\tPUNCT\t,\t_\t3\tpunct\t_\t_\n3\tmilk\t_\tNOUN\tNN\t_\t1\tconj\t_\t_\n\
    4\tor\t_\tCCONJ\tCC\t_\t5\tcc\t_\t_\n5\tjuice\t_\tNOUN\tNN\t_\t1\tconj\t_\t_\n\n# sent_id = b\n1\tGo\t_\tVERB\tVB\t_\t0\troot\t_\t_\n\n";
const HARA: &str = "a\t1\tcafé\tNN\na\t2\t,\t,\na\t3\tmilk\tNN\na\t4\tor\tCC\na\t5\tjuice\tNN\nb\t1\tGo\tVB\n";
const COORD: &str = "a\t1\t*\t1\t5\tNP-COOD\na\t1\t1\t1\t1\tNP\n#a\t1\t-\t2\t2\t,\na\t1\t2\t3\t3\tNP\n#a\t1\t-\t4\t4\tCC\na\t1\t3\t5\t5\tNP\n";
const KNP: &str = "# S-ID:j1 KNP:5.0\n* 1P\n+ 1P <rel type=\"=\" target=\"a>b\"/>\n犬 いぬ 犬 名詞 6 普通名詞 1 * 0 * 0 \"代表表記:犬/いぬ <x>\"\nと と と 助詞 9 格助詞 1 * 0 * 0 NIL\n\
    * 2D\n+ 2D\n猫 ねこ 猫 名詞 6 普通名詞 1 * 0 * 0 NIL\nが が が 助詞 9 格助詞 1 * 0 * 0 NIL\n* -1D\n+ -1D\n走る はしる 走る 動詞 2 * 0 子音動詞ラ行 10 基本形 2 NIL\nEOS\n";
const TAGGED: &str = "café_NN ,_, milk_NN or_CC juice_NN\nGo_VB\n";
const TEXT: &str = "Dr. Lee doesn't like “café”, milk\nor juice. Go!\n";

const CSV: &str = "id,sentence\na,\"Café, milk\nor \"\"juice\"\".\"\nb,Go\n";
const MARKDOWN: &str = "# Tea\n\n1. **café** or [milk](http://a.b) in a pre-\n   heated `cup`\n> “Go,” Dr. Lee said.\n";
const PRINTED: &str = "a\t1.50\t{[café [1]] <or else> [milk]}\nb\tno parse\tGo\nc\t0.00\t(S (V Go) ()\n";
const HISTORICAL: &str =
    "( (IP-MAT (NP (NP (N tea-tea)) (, ,-,) (CONJP (CONJ or-or) (NX (N milk-milk)))) (C 0)) (ID A,1))\n";

pub fn load(files: &[(&str, &[u8])], options: ReadOptions) -> anyhow::Result<Corpus> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    Corpus::load(&[folder.path().to_string_lossy().into_owned()], options)
}

pub fn read(text: &str) -> Corpus {
    load(&[("c.txt", text.as_bytes())], ReadOptions::default()).unwrap()
}

pub fn shown(corpus: &Corpus) -> Vec<String> {
    corpus
        .sentences
        .iter()
        .map(|sentence| bracket::render(sentence, sentence.coordinations.as_deref().unwrap_or_default()))
        .collect()
}

/// All that was read, apart from how its file spaces it.
fn meaning(corpus: &Corpus) -> Vec<String> {
    let describe = |sentence: &Sentence| {
        let tokens: Vec<_> = sentence.each_token().map(|token| (token.describe(), token.dependency())).collect();
        format!("{tokens:?} {:?}", Sentence { written: None, word_lines: None, ..sentence.clone() })
    };
    corpus.sentences.iter().map(describe).collect()
}

pub fn faults(corpus: &Corpus) -> Vec<String> {
    corpus.skipped.iter().map(|skipped| format!("{}: {}", skipped.line, skipped.cause)).collect()
}

#[test]
fn every_annotated_format_gives_the_same_sentences() {
    let content = |mut corpus: Corpus| {
        corpus.sentences.iter_mut().for_each(Sentence::spell_out_tags);
        corpus.sentences.into_iter().map(|s| (s.tokens, s.tags, s.coordinations)).collect::<Vec<_>>()
    };
    let expected = content(read(JSONL));
    for text in [BRACKET, GENIA, PENN, CONLLU] {
        assert_eq!(content(read(text)), expected, "{text}");
    }
    assert_eq!(
        content(load(&[("g.txt", HARA.as_bytes()), ("g.coord", COORD.as_bytes())], ReadOptions::default()).unwrap()),
        expected
    );
    assert_eq!(read(GENIA).sentences[1].id, "7-S2");
    assert_eq!(read(TAGGED).sentences[0].tags, expected[0].1);
    assert_eq!(read(TAGGED).sentences[0].coordinations, None);
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    for text in [JSONL, BRACKET, GENIA, PENN, CONLLU, HARA, KNP, TAGGED, TEXT, CSV] {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(text.as_bytes()).unwrap();
        let mut variants: Vec<Vec<u8>> = [
            format!("\u{feff}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', "  \n"),
            text.trim_end().into(),
            format!("```text\n{text}```\n"),
        ]
        .map(String::into_bytes)
        .into();
        variants.extend([
            gzip.finish().unwrap(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ]);
        let legacy = if text == KNP {
            vec![encoding_rs::SHIFT_JIS, encoding_rs::EUC_JP]
        } else {
            vec![encoding_rs::WINDOWS_1252]
        };
        variants.extend(legacy.into_iter().map(|encoding| encoding.encode(text).0.into_owned()));
        for (number, bytes) in variants.iter().enumerate() {
            let corpus = load(&[("c.TXT", bytes)], ReadOptions::default()).unwrap();
            assert_eq!(
                (meaning(&corpus), faults(&corpus)),
                (meaning(&read(text)), Vec::new()),
                "variant {number} of {text}"
            );
        }
    }
}

#[test]
fn penn_conjuncts_are_inferred() {
    let cases = [
        (
            "(NP (DT the) (JJ hot) (CC and) (JJ cold) (NN food) (CC or) (NN drink))",
            "the {[hot] and [cold]} {[food] or [drink]}",
        ),
        ("(NP (JJ new) (, ,) (NN tea) (CC and) (NN milk))", "new , {[tea] and [milk]}"),
        ("(VP (VB cut) (CC and) (RB then) (VB paste) (NP (PRP it)))", "{[cut] and then [paste]} it"),
        ("(NP (CC both) (NP (NN a)) (CONJP (RB as) (RB well) (IN as)) (NP (NN b)))", "both {[a] as well as [b]}"),
        (
            "(S (PP (IN In) (NP (NN May))) (, ,) (S (VP (VB sow))) (CC and) (S (VP (VB wait))))",
            "In May , {[sow] and [wait]}",
        ),
        ("(S (CC But) (NP (PRP we)) (VP (VBD left)))", "But we left"),
        ("( (NP (NN a)) (CC or) (NP (NN b)) )", "{[a] or [b]}"),
        ("(NP (-LRB- -LRB-) (NN f(x)) (-RRB- )) (SYM #) (SYM *) (NN and\\/or) (-LRB- ())", "( f(x) ) # * and/or ("),
    ];
    for (tree, expected) in cases {
        assert_eq!(shown(&read(tree)), [expected]);
    }
}

#[test]
fn where_there_are_marks_they_decide() {
    let trees = "(NP-CCP (DT-MARK both) (JJ-SHARED hot) (NN-COORD tea) (CC-CC and) (ADVP-CONN (RB also)) (NN-COORD \
        milk) (NNS-SHARED cups))\n(NP (NN more) (CC or) (NN less))\n";
    assert_eq!(shown(&read(trees)), ["both hot {[tea] and also [milk]} cups", "more or less"]);
}

#[test]
fn a_malformed_tree_costs_only_itself() {
    let good = "(S (NP (NN a)) (VP (VB b)))\n";
    let cases = [
        ("(S (NP (NN )) (VP (VB b)))\n", "2: the preterminal (NN) has no word"),
        ("(S (NP (NN a)) (VP (VB b))\n", "2: the tree lacks 1 closing bracket"),
        ("(S (NP (NN a))) (VP (VB b)))\n", "2: there is a ')' too many"),
        ("(S a (VP (VB b)))\n", "2: the word a has no tag of its own"),
    ];
    for (bad, fault) in cases {
        let corpus = read(&format!("{good}{bad}{good}{good}"));
        assert_eq!((corpus.sentences.len(), faults(&corpus)), (3, vec![fault.to_owned()]));
    }
    let nested = |depth: usize| read(&format!("{good}{}(NN a){}\n", "(NP ".repeat(depth), ")".repeat(depth)));
    assert_eq!(nested(1000).sentences.len(), 2);
    assert_eq!(faults(&nested(1001)), ["2: the tree is deeper than the limit of 1000"]);
    assert_eq!(shown(&read("(S\n(NP (NN a))\n(VP (VB b))\n)\n(S (NN c)) (S (NN d))\n")), ["a b", "c", "d"]);
}

#[test]
fn conllu_oddities_and_faults() {
    let row = |id: &str, form: &str, head: &str| format!("{id}\t{form}\t_\tX\t_\t_\t{head}\tdep\t_\t_\n");
    let odd = [
        row("1-2", "won't", "_"),
        row("1", "wo", "0"),
        row("2", "n't", "1"),
        row("2.1", "go", "_"),
        row("3", "New York", "1"),
        row("4", "_", "1"),
        row("5", "#", "1"),
    ]
    .concat();
    assert_eq!(read(&odd).sentences[0].tokens, ["wo", "n't", "New York", "_", "#"]);
    let joined = read(&CONLLU.replace("\n\n#", "\n#"));
    assert!(
        joined.sentences.len() == 2
            && joined.notices[0].ends_with(":7: the blank line before this sentence is missing")
    );
    let cases = [
        (row("2-1", "x", "_") + &row("1", "a", "0"), "11: the id range 2-1 is broken; word 1 comes next"),
        (row("1-3", "x", "_") + &row("1", "a", "0"), "11: the id range runs to 3, past the last word"),
        (row("1", "a", "0") + &row("3", "b", "1"), "12: expected word id 2, found 3"),
        (row("1", "a", "2") + &row("2", "b", "1"), "11: the heads form a cycle"),
        (row("1", "a", "9"), "11: the head 9 is outside the sentence"),
    ];
    for (bad, fault) in cases {
        let corpus = read(&format!("{CONLLU}{bad}"));
        assert_eq!((corpus.sentences.len(), faults(&corpus)), (2, vec![fault.to_owned()]));
    }
}

#[test]
fn a_morpheme_may_be_a_marker_or_hold_spaces() {
    let line = |word: &str| format!("{word} {word} {word} 特殊 1 記号 5 * 0 * 0 NIL\n");
    let words = ["*", "+", "#", "EOS", "@", "\\", "New\\ York", "Los Angeles", "\u{3000}"];
    let corpus = read(&format!("# S-ID:1\n* -1D\n+ -1D\n{}EOS\n", words.map(line).concat()));
    assert_eq!(corpus.sentences[0].tokens, ["*", "+", "#", "EOS", "@", "\\", "New York", "Los Angeles", "\u{3000}"]);
    assert_eq!(shown(&read(KNP)), ["{[犬] と [猫]} が 走る"]);
    let kyoto = "# S-ID:1\n* 0 1P\n犬 いぬ * 名詞 普通名詞 * *\nや や * 助詞 接続助詞 * *\n* 1 -1D\n猫 ねこ * 名詞 普通名詞 * *\nEOS\n";
    assert_eq!(shown(&read(kyoto)), ["{[犬] や [猫]}"]);
}

#[test]
fn bad_spans_are_refused_with_their_cause() {
    let line =
        |lists: &str| format!("{JSONL}{{\"tokens\":[\"a\",\"b\",\"c\",\"d\",\"e\"],\"coordinations\":[{lists}]}}\n");
    let cases = [
        (r#"{"key":[1,2],"conjuncts":[[0,1],[2,99999999]]}"#, "leaves the sentence of 5 tokens"),
        (r#"{"key":[1,2],"conjuncts":[[0,1]]}"#, "needs at least two conjuncts"),
        (r#"{"key":[1,2],"conjuncts":[[0,1],[3,2]]}"#, "empty or backwards"),
        (r#"{"key":[1,2],"conjuncts":[[0,3],[2,4]]}"#, "overlap"),
        (r#"{"key":[1,2],"conjuncts":[[0,1],[2,3]]},{"key":[3,4],"conjuncts":[[2,3],[4,5]]}"#, "at 1–3 and 3–5 cross"),
        (r#"{"key":[-1,2],"conjuncts":[]}"#, "a span needs whole numbers from 0, not -1"),
        (r#"{"key":[1.5,2],"conjuncts":[]}"#, "a span needs whole numbers"),
    ];
    for (lists, cause) in cases {
        let corpus = read(&line(lists));
        assert!(
            corpus.sentences.len() == 2 && corpus.skipped[0].line == 3 && corpus.skipped[0].cause.contains(cause),
            "{:?}",
            corpus.skipped
        );
        let error =
            load(&[("c", line(lists).as_bytes())], ReadOptions { strict: true, ..ReadOptions::default() }).unwrap_err();
        assert!(error.to_string().contains("c:3: "), "{error}");
    }
}

#[test]
fn the_bracket_format_has_escapes_keys_and_columns_in_its_errors() {
    let sentence = bracket::parse(r"p < 0.05 \[1\] in {[a\|b] <and also> [c\ d]}").unwrap();
    assert_eq!(sentence.tokens, ["p", "<", "0.05", "[1]", "in", "a|b", "and", "also", "c d"]);
    assert_eq!(sentence.coordinations.unwrap()[0].key, Some(Span::new(6, 8)));
    assert_eq!(
        bracket::parse("{[a] and [b}").unwrap_err(),
        "column 12: found '}' before the ']' that closes the conjunct"
    );
    assert_eq!(bracket::parse("{[a|X] and [b|X]}").unwrap_err(), "token 2 has no tag; tag every token or none");
}

#[test]
fn the_length_limit_is_400_tokens() {
    let text: String = [399, 400, 401, 70_000].map(|length| "a ".repeat(length) + "\n").concat();
    let corpus =
        load(&[("c", text.as_bytes())], ReadOptions { format: Some(Format::Tokens), ..ReadOptions::default() })
            .unwrap();
    assert_eq!(corpus.sentences.len(), 2);
    assert_eq!(
        faults(&corpus),
        ["3: 401 tokens are over the limit of 400", "4: 70000 tokens are over the limit of 400"]
    );
}

#[test]
fn a_duplicate_id_is_renamed_and_reported() {
    let corpus = read(&JSONL.replace("\"b\"", "\"a\""));
    assert_eq!(corpus.sentences[1].id, "a~2");
    assert!(corpus.notices[0].ends_with(":2: duplicate sentence id a; this one is read as a~2"));
}

#[test]
fn a_file_with_nothing_readable_is_an_error() {
    let error = |bytes: &[u8]| format!("{:#}", load(&[("c", bytes)], ReadOptions::default()).unwrap_err());
    assert!(error(b"").ends_with("c: the file is empty"));
    assert!(error(b"{\"tokens\": 3}\n").contains("c:1: unexpected JSON"));
    assert!(error(b"\x7fELF\x02\x01\x01\0\0\0\x01\x02\0\x03").contains("it is not text"));
    assert!(error(b"{\n  \"tokens\": [\"a\"]\n}").contains("neither one object a line"));
}

#[test]
fn a_fault_in_a_coord_file_names_that_file() {
    let coord = format!("{COORD}b\t1\t1\t1\t1\tNP\nb\t1\t2\t3\t3\tNP\nz\t1\t1\t1\t1\tNP\n");
    let corpus = load(&[("g.pos", HARA.as_bytes()), ("g.COORD", coord.as_bytes())], ReadOptions::default()).unwrap();
    assert_eq!(
        faults(&corpus),
        ["7: the conjunct at 3 leaves the sentence of 1 tokens", "9: the token file has no sentence of this id"]
    );
    assert!(corpus.skipped.iter().all(|skipped| skipped.file.ends_with("g.COORD")));
}

#[test]
fn the_samples_are_sound() {
    assert_eq!(
        ["sample", "sample-ja", "sample-phrases"].map(|name| Corpus::open(name).unwrap().sentences.len()),
        [200, 40, 20]
    );
}

proptest! {
    #![proptest_config(seeded(2500))]

    #[test]
    fn damaged_files_give_sound_sentences_or_errors(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let formats = [
            (Format::Jsonl, JSONL), (Format::Bracket, BRACKET), (Format::Genia, GENIA), (Format::Penn, PENN), (Format::Conllu, CONLLU),
            (Format::Hara, HARA), (Format::Knp, KNP), (Format::Tagged, TAGGED), (Format::Text, TEXT), (Format::Csv, CSV),
            (Format::Text, MARKDOWN), (Format::Bracket, PRINTED), (Format::Penn, HISTORICAL),
        ];
        let (format, text) = formats[random.usize(..formats.len())];
        let (text, coord) = (mutate(text, &mut random), mutate(COORD, &mut random));
        let options = ReadOptions { format: random.bool().then_some(format), ..ReadOptions::default() };
        for sentence in load(&[("c.txt", text.as_bytes()), ("c.coord", coord.as_bytes())], options).map(|corpus| corpus.sentences).unwrap_or_default() {
            let line = serde_json::to_string(&native::NativeLine::gold(&sentence).with_constituents(&sentence)).unwrap();
            let Ok(native::JsonContent::Sentence(back)) = native::object(&line, None, &mut Default::default()) else { panic!("{line}") };
            prop_assert_eq!(back.check(), Ok(()));
            prop_assert_eq!(serde_json::to_string(&native::NativeLine::gold(&back).with_constituents(&back)).unwrap(), line);
            prop_assert_eq!((back.tag_list(), &back.tokens), (sentence.tag_list(), &sentence.tokens));
            prop_assert_eq!((back.coordinations, back.constituents), (sentence.coordinations, sentence.constituents));
        }
    }
}

#[test]
fn utf8_that_is_read_in_a_given_legacy_encoding_gets_a_notice() {
    let notices = |bytes: &[u8]| {
        let options = ReadOptions { encoding: Some(encoding_rs::WINDOWS_1252), ..ReadOptions::default() };
        load(&[("c.txt", bytes)], options).unwrap().notices
    };
    assert!(notices("We sell thé or café.".as_bytes())[0].contains("looks like UTF-8, but is read as windows-1252"));
    assert!(notices(b"We sell th\xe9 or caf\xe9.").is_empty());
}
