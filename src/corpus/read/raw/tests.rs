use crate::corpus::tests::{load, shown};
use crate::corpus::{Format, ReadOptions};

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
