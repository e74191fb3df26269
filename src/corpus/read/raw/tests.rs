use crate::corpus::tests::{load, shown};
use crate::corpus::{Format, ReadOptions, Sentence};

/// `expected` has a bar between sentences.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    let read = |text: &str| {
        let options = ReadOptions { format: Some(Format::Text), ..ReadOptions::default() };
        shown(&load(&[("c", text.as_bytes())], options).unwrap()).join(" | ")
    };
    let wrong: Vec<_> = cases.iter().map(|&(text, expected)| (read(text), expected)).filter(|(a, b)| a != b).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn tokens_are_those_of_the_penn_treebank() {
    check(&[
        ("It costs $1,000.50 (or 3%) in the U.S. today.", "It costs $ 1,000.50 ( or 3 % ) in the U.S. today ."),
        (
            "We left. p53 binds poly(A), e.g. in A and B. We don't.",
            "We left . | p53 binds poly(A) , e.g. in A and B . | We do n't .",
        ),
        ("Oaks—and elms…grow.[12] So do we.", "Oaks -- and elms ... grow . [ 12 ] | So do we ."),
    ]);
}

#[test]
fn tokenised_text_keeps_its_tokens() {
    let text = "Mr. Oak 's <unk> don 't grow @-@ up -- at $ 1 . | He said \" Go . \" | \" No , \" we said ( twice ) .";
    check(&[(&text.replace("| ", ""), text), (" = = Oaks = = \n", "Oaks")]);
}

#[test]
fn abbreviations_keep_their_stops() {
    check(&[
        ("Lt. Col. Ash read Vol. 2 and Fig. S1.", "Lt. Col. Ash read Vol. 2 and Fig. S1 ."),
        ("Use 2 lbs. flour and 1 pkt. yeast.", "Use 2 lbs. flour and 1 pkt. yeast ."),
        ("We grow figs. They said no. Nobody minds.", "We grow figs . | They said no . | Nobody minds ."),
        ("Oaks, elms, etc. Pines too.", "Oaks , elms , etc. | Pines too ."),
        (
            "Ask J. K. Ash of the U.S. Navy. Or plan B. Neither works.",
            "Ask J. K. Ash of the U.S. Navy . | Or plan B . | Neither works .",
        ),
        ("we got rhythm. we sing.", "we got rhythm . | we sing ."),
    ]);
}

#[test]
fn addresses_are_one_token() {
    check(&[(
        "Go (http://a.org/x_y_,b--c?d=(e)), or <https://b.org>.",
        "Go ( http://a.org/x_y_,b--c?d=(e) ) , or https://b.org .",
    )]);
}

#[test]
fn quotation_marks_of_any_language_are_tokens() {
    check(&[
        ("„Oaks“ or «elms» or 「ashes」.", "\" Oaks \" or « elms » or 「 ashes 」 ."),
        ("\"Go. Stop.\" He left. \"Why?\" she asked.", "\" Go . | Stop . \" | He left . | \" Why ? \" she asked ."),
        ("« Go ! » He left.", "« Go ! » | He left ."),
    ]);
}

#[test]
fn what_cannot_be_seen_is_not_read() {
    check(&[(
        "Oaks\u{a0}a\u{200b}nd \u{1b}[1mel\u{ad}ms\u{1b}[0m\u{202e} \u{1b}]0;title\u{7}grow.",
        "Oaks and elms grow .",
    )]);
}

#[test]
fn a_line_is_a_sentence_unless_it_is_wrapped() {
    check(&[
        ("oak and elm\nash or yew\n", "oak and elm | ash or yew"),
        ("oak and elm\nash or yew\nWe plant pines.\n", "oak and elm | ash or yew | We plant pines ."),
        ("Oaks and elms\nWe plant pines.\nAsh or yew\n", "Oaks and elms | We plant pines . | Ash or yew"),
        ("Dr. Lee plants oaks, elms\nor ashes. Go!\n", "Dr. Lee plants oaks , elms or ashes . | Go !"),
        (
            "We plant all the trees that the nursery can spare this year,\nnamely these:",
            "We plant all the trees that the nursery can spare this year , namely these :",
        ),
        ("What we wait for\nWe plant pines. [3] Go.", "What we wait for | We plant pines . [ 3 ] | Go ."),
        (
            "Oaks and elms grow in the old wood\nash and yew grow by the river bank\nThe pines stand alone.",
            "Oaks and elms grow in the old wood | ash and yew grow by the river bank | The pines stand alone .",
        ),
        ("We met Dr.\nLee and the\nMayor.", "We met Dr. Lee and the Mayor ."),
        (
            "It rained. The planting was opened by President\nAsh, who had come all the way from the coast in\n1990. We left.",
            "It rained . | The planting was opened by President Ash , who had come all the way from the coast in 1990 . | We left .",
        ),
        (
            "A pre-\nheated long-\nterm plant-\ning of pre-\nand post-war oaks.",
            "A preheated long-term planting of pre- and post-war oaks .",
        ),
    ]);
}

#[test]
fn lists_and_markdown_lose_their_marks() {
    check(&[
        (
            "Plant:\n1. oaks and\n   Norway elms\n2) ash\n(c) yew\n• fir",
            "Plant : | oaks and Norway elms | ash | yew | fir",
        ),
        (
            "---\ntitle: Wood\n---\n## The *old* wood\n> A __tall__ [oak](http://a.b/c) or `an_elm`.\n\n```sh\nrm x\n```\n- [x] 2 * 3\n",
            "The old wood | A tall oak or an_elm . | 2 * 3",
        ),
        ("| oak or elm | ash |\n|---|---|\n", "oak or elm | ash"),
    ]);
}

#[test]
fn other_languages_keep_their_ordinals_abbreviations_and_elisions() {
    let sentences = |text: &str| -> Vec<String> {
        crate::corpus::tests::read(text).sentences.iter().map(crate::corpus::Sentence::text).collect()
    };
    assert_eq!(
        sentences("Seit dem 12. Juni gibt es z. B. Obst bzw. Gemüse. Der Preis ist 3. Wir zahlen u. a. ca. 5 Euro."),
        ["Seit dem 12. Juni gibt es z. B. Obst bzw. Gemüse .", "Der Preis ist 3 .", "Wir zahlen u. a. ca. 5 Euro ."]
    );
    assert_eq!(
        sentences("L'hiver et l’été sont longs. Il y en a. Aujourd'hui, elle dit qu'on part."),
        ["L' hiver et l' été sont longs .", "Il y en a .", "Aujourd'hui , elle dit qu' on part ."]
    );
    assert_eq!(sentences("We met D'Arcy and the others."), ["We met D'Arcy and the others ."]);
    assert_eq!(sentences("我喜欢苹果和香蕉。他们也喜欢音乐。"), ["我 喜欢 苹果 和 香蕉 。", "他们 也 喜欢 音乐 。"]);
}

/// The code points `start..end` of a text.
fn cut(text: &str, start: usize, end: usize) -> String {
    text.chars().take(end).skip(start).collect()
}

/// Each token of the sentences, cut out of the `source` by its offsets.
fn written_words(source: &str, sentences: &[Sentence]) -> Vec<String> {
    let mut words = Vec::new();
    for sentence in sentences {
        let written = sentence.written().unwrap();
        assert!(written.fits(sentence.len()));
        assert_eq!(cut(source, written.start, written.start + written.text.chars().count()), written.text);
        words.extend(written.offsets.iter().map(|range| cut(&written.text, range.start, range.end)));
    }
    words
}

/// A random text, and its words as they are written in it. The markup repeats those words, to mislead a mere search.
fn random_text(random: &mut fastrand::Rng, is_western: bool) -> (String, Vec<&'static str>) {
    // The marks before, the words, and the marks after.
    const WESTERN: [(&str, &[&str], &str); 17] = [
        ("", &["oak"], ""),
        ("", &["Elm", ","], ""),
        ("", &["and"], ""),
        ("", &["yew", "."], ""),
        ("", &["café"], ""),
        ("", &["“", "fir", "”"], ""),
        ("", &["do", "n’t"], ""),
        ("", &["oak", "—", "elm", "…"], ""),
        ("", &["oak", "---", "elm"], ""),
        ("", &["R&amp;D"], ""),
        ("", &["pre-\r\nheated"], ""),
        ("", &["ma\u{ad}ple"], ""),
        ("**", &["oak"], "**"),
        ("[", &["oak"], "](oak)"),
        ("![oak](oak)", &[], ""),
        ("<b>", &["b"], "</b>"),
        ("\u{1b}[1m", &["m"], "\u{1b}[0m"),
    ];
    const OTHERS: [(&str, &[&str], &str); 4] = [
        ("", &["👩\u{200d}🔬"], ""),
        ("", &["cafe\u{301}", "!"], ""),
        ("\u{feff}\u{200b}", &["𝔬𝔞𝔨"], "\u{200e}"),
        ("", &["well\u{2011}known"], ""),
    ];
    const SPACES: [&str; 12] =
        [" ", " ", " ", "  ", "\t", "\u{a0}", "\n", "\r\n", "\r", "\r\n\r\n", "\n- ", "\n\n> 1. "];
    let mut text = String::from("We");
    let mut words = vec!["We"];
    for _ in 0..random.usize(1..40) {
        let pool: &[_] = if is_western || random.bool() { &WESTERN } else { &OTHERS };
        let (before, inside, after) = pool[random.usize(..pool.len())];
        text.extend([SPACES[random.usize(..SPACES.len())], before, &inside.concat(), after]);
        words.extend(inside);
    }
    (text, words)
}

#[test]
fn offsets_cut_the_written_words_out_of_a_text_a_file_a_cell_or_a_field() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..300 {
        let is_western = round % 3 == 0;
        let (text, words) = random_text(&mut random, is_western);
        let text = format!(" {text}");
        assert_eq!(written_words(&text, &Sentence::all_in(&text)), words, "{text:?}");
        let files = [
            (Format::Text, text.clone()),
            (Format::Jsonl, serde_json::json!({ "text": text }).to_string()),
            (Format::Csv, format!("id,text\r\n1,\"{text}\"\r\n")),
        ];
        for (format, file) in files {
            // A table's colour codes are dropped before its cells are cut.
            if format == Format::Csv && text.contains(['\u{1b}', '\u{feff}']) {
                continue;
            }
            let (bytes, encoding) = match round % 3 {
                0 => (encoding_rs::WINDOWS_1252.encode(&file).0.into_owned(), Some(encoding_rs::WINDOWS_1252)),
                1 => (format!("\u{feff}{file}").encode_utf16().flat_map(u16::to_le_bytes).collect(), None),
                _ => (format!("\u{feff}{file}").into_bytes(), None),
            };
            let options = ReadOptions { format: Some(format), encoding, strict: true, column: None };
            let corpus = load(&[("c", &bytes)], options).unwrap();
            assert_eq!(written_words(&text, &corpus.sentences), words, "{format} {text:?}");
        }
    }
}

#[test]
fn any_marks_at_all_get_offsets_that_fit() {
    const PIECES: [&str; 32] = [
        "-",
        "-",
        ">",
        "<",
        "*",
        "_",
        "`",
        "[",
        "](",
        ")",
        "(",
        ".",
        "…",
        "—",
        "。",
        "中文字",
        "http://",
        "A",
        "b",
        "é",
        " ",
        " ",
        "\n",
        "\r",
        "|",
        "#",
        "&lt;",
        "'",
        "\u{1b}",
        "\u{ad}",
        "\\",
        "```\n",
    ];
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let text: String = (0..random.usize(..30)).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        let sentences = Sentence::all_in(&text);
        let tokens = sentences.iter().flat_map(|sentence| &sentence.tokens);
        for (word, token) in written_words(&text, &sentences).iter().zip(tokens) {
            let is_replaced = word.contains(['…', '—', '&', '\u{ad}']);
            let ends = |text: &str| (text.chars().next(), text.chars().next_back());
            assert!(is_replaced || ends(word) == ends(token), "{word:?} for {token:?} in {text:?}");
        }
    }
}

#[test]
fn a_sentence_keeps_its_markup_and_its_place_after_what_is_passed_over() {
    let file = "---\ntitle: Oaks\n---\n```\nrm x\n```\n**Oaks** and\r\nelms grow. See [é](b)\n";
    let sentences = crate::corpus::tests::read(file).sentences;
    let written: Vec<_> = sentences.iter().map(|sentence| sentence.written().unwrap()).collect();
    assert_eq!((written[0].start, &*written[0].text), (33, "**Oaks** and\r\nelms grow."));
    assert_eq!(written[0].offsets, [2..6, 9..12, 14..18, 19..23, 23..24]);
    assert_eq!((written[1].start, &*written[1].text), (58, "See [é](b)"));

    let line = crate::text::json(&crate::corpus::native::NativeLine::gold(&sentences[1])).unwrap();
    assert!(line.ends_with(r#""text":"See [é](b)","offsets":[[0,3],[5,6]],"start":58}"#), "{line}");
    assert_eq!(crate::corpus::tests::read(&line).sentences, sentences[1..]);
}

#[test]
fn a_fence_without_a_partner_hides_nothing_in_a_text() {
    let text = "Oaks grow.\n```\nElms grow.";
    assert_eq!(written_words(text, &Sentence::all_in(text)), ["Oaks", "grow", ".", "Elms", "grow", "."]);
}
