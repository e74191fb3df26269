//! Which format a file is taken for.

use super::*;

fn open(name: &str, text: &str) -> Result<Corpus, String> {
    load(&[(name, text.as_bytes())], ReadOptions::default()).map_err(|error| format!("{error:#}"))
}

#[track_caller]
fn is(format: Format, text: &str) -> Corpus {
    let corpus = open("c", text).unwrap();
    assert_eq!(
        (&corpus.formats[..], &corpus.notices, faults(&corpus)),
        (&[format][..], &Vec::new(), Vec::new()),
        "{text}"
    );
    corpus
}

#[test]
fn prose_is_prose_whatever_marks_it_has() {
    for text in [
        "(a) Oaks (old) (tall) and elms grow.\n(b) So do ashes.\n",
        "(We planted oaks (three of them) and elms.)\n",
        "(see above)\n",
        "Call plant({kind: [1, 2]}) and wait.\nOaks, elms or ashes grow.\n",
        "Use plant_tree or fell_tree.\n",
        "max_age min_age\nplant_tree\n",
        "src/oak and/or src/elm\n",
        "The rules: seed -> tree, and tree -> log.\n",
        "Oaks, elms or ashes.\nPines, firs and yews.\n",
        "Text, images and sound.\nPines, firs and yews.\n",
        "1,200 oaks fell\n3,400 elms stand\n",
        "\t\tOaks and elms grow.\n\t\tSo do ashes.\n",
        "1.\tOaks and elms grow.\n2.\tSo do ashes.\n",
        "[Laughter] \"Oaks and elms,\" he said.\n",
        "<unk> and elms grow .\n",
        "Then I left\nThen I slept\nThen I woke up\n",
        &"Oaks  and  elms grow  in the old  wood, and so\n".repeat(9),
        &"IL-2 and IL-4 rose by 12% (p < 0.05) in 3 of 14 cells.\n".repeat(9),
        &"樫と楡が育つ。\n".repeat(9),
        &"बाँज और चीड़ उगते हैं।\n".repeat(9),
    ] {
        is(Format::Text, text);
    }
}

#[test]
fn annotation_is_not_taken_for_prose() {
    let expected = ["{[oak] and [elm]}"];
    assert_eq!(shown(&is(Format::Penn, "(np (nn oak) (cc and) (nn elm))\n")), expected);
    assert_eq!(shown(&is(Format::Penn, "(np\n  (nn oak)\n  (cc and)\n  (nn elm)\n)\n")), expected);
    assert_eq!(meaning(&is(Format::Conllu, &CONLLU.replace('\t', "   "))), meaning(&read(CONLLU)));
    let plus = "# global.columns = ID FORM HEAD DEPREL X:Y\n1\toak\t0\troot\t*\n2\tand\t3\tcc\t*\n3\telm\t1\tconj\t*\n";
    assert_eq!(shown(&is(Format::Conllu, plus)), expected);
    let deep = format!("{}(NN a){}", "(NP ".repeat(100_000), ")".repeat(100_000));
    assert!(open("c", &deep).unwrap_err().contains("deeper than the limit of 1000"));
}

#[test]
fn tags_may_follow_a_slash_and_sentences_may_be_chunked() {
    let tags = |corpus: &Corpus| corpus.sentences[0].tags.clone().unwrap().join(" ");
    let brown = is(Format::Tagged, "\tOaks/nns and/or/cc elms/nns grow/vb ./.\n");
    assert_eq!((shown(&brown), tags(&brown)), (vec!["Oaks and/or elms grow .".into()], "nns cc nns vb .".into()));
    let chunked = "=====\n\n[ 1\\/2/CD oak/NN ]\ngrew/VBD\n\n./. ''/''\n[ Elms/NNS ]\n=====\n[ Ash/NN ]\n";
    assert_eq!(shown(&is(Format::Tagged, chunked)), ["1/2 oak grew . ''", "Elms", "Ash"]);
}

#[test]
fn json_objects_may_hold_text_and_spans_may_be_floats() {
    let corpus = is(Format::Jsonl, "{\"id\":7,\"text\":\"Oaks, elms. Go!\",\"tags\":[3]}\n{\"sentence\":\"Grow.\"}\n");
    let ids: Vec<&str> = corpus.sentences.iter().map(|sentence| &*sentence.id).collect();
    assert_eq!(
        (ids, shown(&corpus)),
        (vec!["7.1", "7.2", "c-3"], ["Oaks , elms .", "Go !", "Grow ."].map(String::from).into())
    );
    assert_eq!(read(&JSONL.replace("[3,4]", "[3.0,4.0]")).sentences, read(JSONL).sentences);
    assert!(open("c", "{\"body\":\"Oaks.\"}").unwrap_err().contains("--column"));
}

#[test]
fn a_json_array_reads_as_its_objects_do_on_lines_of_their_own() {
    let objects = [r#"{"text": "Oaks {or} \"elms\"."}"#, r#"{"tokens": ["yews"], "meta": {"page": 1}}"#];
    let expected = read(&objects.join("\n")).sentences;
    for between in [",", ",\n  "] {
        assert_eq!(is(Format::Jsonl, &format!("[\n{}]", objects.join(between))).sentences, expected);
    }
    let broken = open("c", "[{\"text\":\n\"Oaks.\"},\n7,\n{\"text\": },\n{\"text\": \"Elms").unwrap();
    let lines: Vec<usize> = broken.skipped.iter().map(|skipped| skipped.line).collect();
    assert_eq!((shown(&broken), lines), (vec!["Oaks .".into()], vec![3, 4, 5]));
    let cut = open("c", "[{\"text\": \"Oaks.\"},\n{\"text\": \"Elms.\"},\n\n").unwrap();
    assert_eq!((cut.sentences.len(), cut.skipped[0].line), (2, 2));
    assert!(cut.skipped[0].cause.contains("cut short"));
}

#[test]
fn tokens_may_be_objects_and_spaces_around_labels_are_dropped() {
    let named = r#"{"tokens": [{"text": "Süß"}, {"form": "oaks"}]}"#;
    let placed = r#"{"text": "Süß oaks", "tokens": [{"start": 0, "end": 3}, {"start": 4, "end": 8}]}"#;
    assert_eq!([shown(&read(named)), shown(&read(placed))], [["Süß oaks"]; 2]);
    assert!(open("c", r#"{"tokens": [{"start": 0}]}"#).unwrap_err().contains("each of the \"tokens\""));
    let list = r#"{"key": [1, 2], "conjuncts": [[0, 1], [2, 3]], "label": " "}"#;
    let line = format!(r#"{{"tokens": ["a", "or", "b"], "tags": [" N", "CC ", "N"], "coordinations": [{list}]}}"#);
    let sentence = read(&line).sentences.remove(0);
    assert_eq!(sentence.tags.unwrap(), ["N", "CC", "N"]);
    assert_eq!(sentence.coordinations.unwrap()[0].label, None);
}

#[test]
fn a_missing_space_hides_neither_a_sentence_nor_a_key() {
    let corpus = is(Format::Text, "Oaks grow.Do elms?Yes (old or new)and poly(A)tail ones use util.ArrayList.\n");
    let last = "Yes ( old or new ) and poly(A)tail ones use util.ArrayList .";
    assert_eq!(shown(&corpus).join("/"), format!("Oaks grow ./Do elms ?/{last}"));
}

#[test]
fn bracket_files_keep_their_meaning() {
    let sparse = format!("{}{{[oak] and [elm]}}\n", "it grows .\n".repeat(20));
    assert_eq!(is(Format::Bracket, &sparse).sentences[0].coordinations, Some(Vec::new()));
    assert_eq!(is(Format::Bracket, "s1\toaks grow .\ns2\telms , too\n").sentences[1].id, "s2");
    is(Format::Bracket, "{[oak] , [elm]}\n");
    is(Format::Bracket, "oak|NN grows|VBZ\n");
    assert!(open("c", "{[oak] and [elm}\n").unwrap_err().contains("c:1: column 16"));
}

#[test]
fn a_close_call_names_the_choice_and_the_option() {
    let notice = |name, text| open(name, text).unwrap().notices.remove(0);
    assert!(
        notice("c.mrg", "Oaks and elms grow.\n")
            .ends_with("read as text, though it may be penn; --input-format decides")
    );
    assert!(notice("c", "The set {[1, 2], [3, 4]} is closed.\n").contains("read as text, though it may be bracket"));
    let mostly_prose = format!("{}{{[oak] and [elm]}}\n", "It grows.\n".repeat(9));
    assert!(notice("c", &mostly_prose).contains("read as bracket, though it may be text"));
    let late = format!("{}{{[oak] and [elm]}}\n", "It grows .\n".repeat(1000));
    assert!(notice("c", &late).contains(":1001: this line has gold in brackets"));
}

#[test]
fn what_is_no_corpus_is_refused_with_its_cause() {
    for (text, cause) in [
        (" \n\n", "the file is empty"),
        ("<?xml version=\"1.0\"?>\n<wood><sentence>Oaks .</sentence></wood>", "XML or HTML, but not GENIA's"),
        ("<corpus>\n<s id=\"1\"><t word=\"Oaks\"/></s>\n</corpus>", "XML or HTML, but not GENIA's"),
        ("[\"Oaks.\", \"Elms.\"]", "nor an array of objects"),
        ("#begin document (w); part 000\nw 0 0 Oaks NNS (TOP(NP*)) - -\n", "CoNLL-2012"),
        ("#BOS 1 0 0 0\nEichen\tNN\t--\t--\t0\n#EOS 1\n", "NeGra"),
        ("T1\tTree 0 4\tOaks\nT2\tTree 9 13\telms\nR1\tBeside Arg1:T1 Arg2:T2\n", "brat"),
        ("1\n00:00:01,000 --> 00:00:02,000\nOaks and elms.\n", "subtitles"),
        ("1   oaks   a   b\n2   and   c   d   e\n3   elms   f\n4   grow   g   h   i   j\n", "columns of annotation"),
        ("Oaks\nand\nelms\ngrow\n.\n\nYews\ndo\ntoo\n", "a token a line"),
        ("\\ref 1\n\\tx oaks and elms\n\\ge oak.PL and elm.PL\n\\ft Oaks and elms.\n", "Toolbox"),
        ("fn main() {\n    let oaks = 1;\n    plant(oaks);\n}\n", "a program"),
        ("S Oaks grows .\nA 1 2|||R:VERB|||grow\n", "marks of annotation"),
        ("[NP Oaks and elms ] [VP grow ] .\n", "marks of annotation"),
        ("<NE TYPE=\"tree\">Oaks</NE> and elms grow.\n", "marks of annotation"),
        ("Oaks|NNS|oak grow|VBP|grow\n", "Moses's factors"),
        ("Oaks/NNS/B-NP grow/VBP/B-VP ././O\n", "several tags each"),
        ("12|t|Oaks and elms.\n12|a|They grow.\n12\t0\t4\tOaks\tSpecies\t1\n", "PubTator"),
        ("version 1\noid sha256:4d7a\nsize 12\n", "Git LFS"),
        ("[wood]\noaks = 3\nelms = 4\nname = Old Wood\n", "its settings"),
        (&"2020-01-01 10:00:01 GET /oaks/1 200 17ms\n".repeat(5), "more numbers and codes than words"),
        ("id,text,tag\n1,Oaks,O\n1,and,C\n1,elms,O\n1,.,O\n", "a token a row"),
        ("Oaks NNS B-NP O\nand CC O O\nelms NNS B-NP O\n", "a token a line"),
        ("Oaks\tNNS\nand\tCC\nelms\tNNS\n", "a token a line"),
        ("(\n name: \"g\",\n rules: [\"S -> 'a'\"],\n)", "looks like a grammar"),
        ("S -> NP VP\nNP -> 'oaks'\n", "looks like a grammar"),
        ("a\t1.5\t2\nb\t2.5\t3\n", "no column holds sentences"),
    ] {
        let error = open("c", text).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
    let given =
        |format| load(&[("c", b"Oaks grow.\n")], ReadOptions { format: Some(format), ..ReadOptions::default() });
    for format in
        [Format::Penn, Format::Conllu, Format::Genia, Format::Knp, Format::Hara, Format::Jsonl, Format::Tagged]
    {
        let error = given(format).unwrap_err().to_string();
        assert!(error.contains(&format!(" {format} ")), "{error}");
    }
}

#[test]
fn an_analyser_s_own_lines_are_no_morphemes() {
    let noisy = format!(
        ";; too long\n{}",
        KNP.replace("* 2D", "!! 0 1D <見出し:犬と>\n! 0 <SYNID:犬>\n* 2D")
            .replace("猫 ねこ", "\u{1b}[1;31m猫\u{1b}[m ねこ")
    );
    let corpus = read(&noisy);
    assert_eq!((&corpus.sentences, faults(&corpus)), (&read(KNP).sentences, Vec::new()));
    assert!(corpus.notices[0].ends_with(":1: the analyser remarks: ;; too long"));
}

#[test]
fn a_misspelt_field_of_the_gold_is_named() {
    let right = r#"{"tokens":["a","or","b"],"coordinations":[{"key":[1,2],"conjuncts":[[0,1],[2,3]],"label":"N"}]}"#;
    is(Format::Jsonl, right);
    for (field, misspelt) in [("coordinations", "Coordination"), ("key", "keys"), ("label", "lable")] {
        let notices = open("c", &right.replace(field, misspelt)).unwrap().notices;
        let expected = format!(":1: the field {misspelt:?} is passed over; did you mean {field:?}?");
        assert!(notices.len() == 1 && notices[0].ends_with(&expected), "{notices:?}");
    }
}

#[test]
fn the_marks_of_a_conflict_are_no_sentences() {
    let corpus =
        open("c", "<<<<<<< HEAD\n{[oak] or [elm]}\n=======\n{[oak] or [yew]}\n>>>>>>> other\n=======\n").unwrap();
    let lines: Vec<usize> = corpus.skipped.iter().map(|skipped| skipped.line).collect();
    assert_eq!((corpus.sentences.len(), lines), (3, vec![1, 3, 5]));
}

#[test]
fn a_cell_may_be_a_list_of_tokens() {
    let corpus =
        open("c.csv", "id,text\n1,\"['Oaks', \"\"do n't\"\", ',', 'caf\\xe9']\"\n2,\"['Oaks'] grow [1]\"\n").unwrap();
    assert_eq!(corpus.sentences[0].tokens, ["Oaks", "do n't", ",", "café"]);
    assert_eq!(corpus.sentences[1].tokens[0], "[");
}
