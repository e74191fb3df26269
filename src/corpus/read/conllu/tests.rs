use crate::corpus::tests::{read, shown};

/// A sentence in CoNLL-U from `word/UPOS[,XPOS[,FEATS]]/head/relation[/enhanced]`.
fn conllu(words: &str) -> String {
    let row = |(word, number): (&str, usize)| {
        let parts: Vec<&str> = word.split('/').chain(["_"]).collect();
        let tags: Vec<&str> = parts[1].split(',').chain(["_"; 2]).take(3).collect();
        format!("{number}\t{}\t_\t{}\t{}\t{}\t{}\t_\n", parts[0], tags.join("\t"), parts[2], parts[3], parts[4])
    };
    words.split_whitespace().zip(1..).map(row).collect()
}

fn check(cases: &[(&str, &str)]) {
    for (words, expected) in cases {
        let corpus = read(&conllu(words));
        assert_eq!((shown(&corpus), corpus.notices), (vec![expected.to_string()], Vec::new()));
    }
}

#[test]
fn shared_dependents_stay_out_of_the_first_conjunct() {
    let tail = "and/CCONJ/4/cc pears/NOUN/2/conj";
    check(&[
        (&format!("ripe/ADJ/2/amod/2:amod|4:amod figs/NOUN/0/root {tail}"), "ripe {[figs] and [pears]}"),
        (&format!("ripe/ADJ/2/amod/2:amod figs/NOUN/0/root {tail}"), "{[ripe figs] and [pears]}"),
        (&format!("ripe/ADJ,JJ/2/amod figs/NOUN,NNS/0/root {tail}"), "ripe {[figs] and [pears]}"),
        (&format!("with/ADP/2/case figs/NOUN/0/root {tail} ./PUNCT/2/punct"), "with {[figs] and [pears]} ."),
        (
            "we/PRON/2/nsubj ate/VERB/0/root ,/PUNCT/6/punct but/CCONJ/6/cc they/PRON/6/nsubj left/VERB/2/conj",
            "{[we ate] , but [they left]}",
        ),
        (
            "may/AUX,MD/3/aux be/AUX,VB/3/aux cut/VERB,VBN/0/root and/CCONJ/6/cc then/ADV/6/advmod grow/VERB,VB/3/conj",
            "may {[be cut] and then [grow]}",
        ),
        ("was/AUX,VBD/2/aux cut/VERB,VBN/0/root and/CCONJ/4/cc grew/VERB,VBD/2/conj", "{[was cut] and [grew]}"),
    ]);
}

#[test]
fn a_function_word_is_shared_only_if_it_fits_every_conjunct() {
    check(&[
        (
            "in/ADP/2/case May/NOUN/0/root ,/PUNCT/5/punct in/ADP/5/case June/NOUN/2/conj or/CCONJ/7/cc July/NOUN/2/conj",
            "{[in May] , [in June] or [July]}",
        ),
        (
            "der/DET,_,Gender=Masc/2/det Wald/NOUN/0/root und/CCONJ/4/cc Wiese/NOUN,_,Gender=Fem/2/conj",
            "{[der Wald] und [Wiese]}",
        ),
        ("an/DET/2/det oak/NOUN/0/root and/CCONJ/4/cc elms/NOUN,NNS/2/conj", "{[an oak] and [elms]}"),
        ("mit/ADP/2/case Mut/NOUN/0/root und/CCONJ/4/cc gern/ADV/2/conj", "{[mit Mut] und [gern]}"),
    ]);
}

#[test]
fn older_schemes_give_the_same_list() {
    let expected = "{[oak] , [ash] , and [elm]} grow";
    let list = |heads: [usize; 4]| {
        let [ash, comma, and, elm] = heads;
        format!(
            "oak/NOUN/7/nsubj ,/PUNCT/1/punct ash/NOUN/{ash}/conj ,/PUNCT/{comma}/punct and/CONJ/{and}/cc \
             elm/NOUN/{elm}/conj grow/VERB/0/ROOT"
        )
    };
    for heads in [[1, 6, 6, 1], [1, 1, 1, 1], [1, 3, 3, 3], [1, 6, 6, 3]] {
        check(&[(&list(heads), expected)]);
    }
    check(&[(
        "oak/NOUN/0/ROOT as/ADV/4/advmod well/ADV/4/advmod as/ADP/1/cc elm/NOUN/1/conj",
        "{[oak] as well as [elm]}",
    )]);
}

#[test]
fn a_change_of_key_nests_to_the_left() {
    check(&[(
        "old/ADJ/0/root and/CCONJ/3/cc tall/ADJ/1/conj but/CCONJ/5/cc weak/ADJ/1/conj",
        "{[{[old] and [tall]}] but [weak]}",
    )]);
}

#[test]
fn particles_and_commas_are_keys_in_japanese_and_chinese() {
    check(&[
        ("松/NOUN/5/nsubj や/ADP/1/case 竹/NOUN/1/conj が/ADP/3/case 育つ/VERB/0/root", "{[松] や [竹]} が 育つ"),
        ("松/NOUN/3/conj や/ADP/1/cc 竹/NOUN/5/nsubj が/ADP/3/case 育つ/VERB/0/root", "{[松] や [竹]} が 育つ"),
        ("松/NOUN/0/root 、/PUNCT/3/punct 竹/NOUN/1/conj", "{[松] <、> [竹]}"),
        ("松/NOUN/0/root 、/PUNCT/3/punct 竹/NOUN/1/conj 和/CCONJ/5/cc 梅/NOUN/1/conj", "{[松] 、 [竹] 和 [梅]}"),
    ]);
}

#[test]
fn quotation_marks_of_any_language_stay_in_pairs() {
    for (open, close) in [("``", "''"), ("„", "“"), ("«", "»"), ("(", ")")] {
        let words = format!(
            "oak/NOUN/0/root or/CCONJ/6/cc {open}/PUNCT/4/punct red/ADJ/6/amod {close}/PUNCT/4/punct elm/NOUN/1/conj"
        );
        check(&[(&words, &format!("{{[oak] or [{open} red {close} elm]}}"))]);
    }
}

#[test]
fn other_relations_leave_a_sentence_unannotated() {
    for words in ["Eiche/NOUN/0/ROOT und/CCONJ/1/cd Ulme/NOUN/2/cj", "oak/NN/0/ROOT or/CC/1/COORD elm/NN/2/CONJ"] {
        let corpus = read(&conllu(words));
        assert_eq!(corpus.sentences[0].coordinations, None);
        assert!(corpus.notices[0].contains("the relations are not UD's"));
    }
}

#[test]
fn only_sent_id_gives_the_id() {
    let id = |comments: &str| read(&format!("{comments}\n{}", conllu("Go/VERB/0/root"))).sentences.remove(0).id;
    assert_eq!(id("# sent_id = a\n# sent_id_old = b\n# sent_id source = c"), "a");
    assert_eq!(id("# sent_id a"), "a");
    assert_eq!(id("# sent_ids = a"), "c-1");
}

#[test]
fn a_subject_stays_in_its_clause_before_a_gapped_one() {
    let gapped = |edges: [&str; 2]| {
        let [remnant, orphan] = edges;
        format!(
            "Kim/PROPN/2/nsubj grows/VERB/0/root figs/NOUN/2/obj and/CCONJ/5/cc Lee/PROPN/2/conj/{remnant} \
             plums/NOUN/5/orphan/{orphan}"
        )
    };
    for edges in [["5.1:nsubj", "5.1:obj"], ["_", "_"]] {
        check(&[(&gapped(edges), "{[Kim grows figs] and [Lee plums]}")]);
    }
    check(&[(
        "we/PRON/2/nsubj sent/VERB/0/root figs/NOUN/2/obj north/ADV/2/advmod and/CCONJ/6/cc plums/NOUN/2/conj \
         south/ADV/6/orphan",
        "we {[sent figs north] and [plums south]}",
    )]);
}

#[test]
fn a_key_may_follow_its_conjunct_or_stand_before_a_comma() {
    check(&[
        ("arma/NOUN/4/obj virum/NOUN/1/conj que/CCONJ/2/cc cano/VERB/0/root", "{[arma] [virum] <que>} cano"),
        ("松/NOUN/0/root 和/CCONJ/3/cc 竹/NOUN/1/conj 、/PUNCT/5/punct 梅/NOUN/1/conj", "{[松] 和 [竹] 、 [梅]}"),
    ]);
}

#[test]
fn a_suspended_hyphen_belongs_to_its_conjunct() {
    let glued = |words: &str, glued: &[&str]| {
        let row = |row: &str| match glued.iter().any(|number| row.starts_with(number)) {
            true => format!("{}SpaceAfter=No\n", row.trim_end_matches('_')),
            false => format!("{row}\n"),
        };
        shown(&read(&conllu(words).lines().map(row).collect::<String>())).remove(0)
    };
    let words = "Vor/NOUN/0/root -/PUNCT/1/punct und/CCONJ/4/cc Nachteil/NOUN/1/conj";
    assert_eq!([glued(words, &["1"]), glued(words, &[])], ["{[Vor -] und [Nachteil]}", "{[Vor] - und [Nachteil]}"]);
    assert_eq!(
        glued("Hauswand/NOUN/0/root und/CCONJ/4/cc -/PUNCT/4/punct dach/NOUN/1/conj", &["3"]),
        "{[Hauswand] und [- dach]}"
    );
}

#[test]
fn sud_is_read_and_an_apposition_is_no_conjunct() {
    let first = conllu("Trees/NOUN/0/root :/PUNCT/3/punct oak/NOUN/1/conj:appos or/CCONJ/5/cc elm/NOUN/3/conj:coord");
    let second =
        conllu("We/PRON/2/subj dig/VERB/0/root and/CCONJ/4/cc sow/VERB/2/conj:coord beds/NOUN,_,Shared=Yes/4/comp:obj");
    assert_eq!(shown(&read(&format!("{first}\n{second}"))), ["Trees : {[oak] or [elm]}", "We {[dig] and [sow]} beds"]);
}

#[test]
fn a_japanese_modifier_with_a_joining_particle_is_a_conjunct() {
    let rest = "竹/NOUN/5/nmod や/ADP/3/case 梅/NOUN/7/nsubj が/ADP/5/case 育つ/VERB/0/root";
    check(&[
        (&format!("松/NOUN/3/nmod や/ADP/1/case {rest}"), "{[松] や [竹] や [梅]} が 育つ"),
        (&format!("庭/NOUN/3/nmod の/ADP/1/case {rest}"), "{[庭 の 竹] や [梅]} が 育つ"),
    ]);
}

#[test]
fn a_corpus_has_one_set_of_tags_and_keeps_its_other_columns() {
    let tags =
        |text: &str| read(text).sentences.iter().flat_map(|one| one.tag_list().unwrap()).collect::<Vec<_>>().join(" ");
    let whole = conllu("elma/NOUN,Noun/0/root ve/CCONJ,Conj/3/cc armut/NOUN,Noun/1/conj");
    assert_eq!(tags(&whole), "Noun Conj Noun");
    assert_eq!(tags(&format!("{whole}\n{}", conllu("nar/NOUN/0/root"))), "NOUN CCONJ NOUN NOUN");

    let text = "1-2\tim\t_\t_\t_\t_\t_\t_\t_\t_\n1\tin\tin\tADP\tAPPR\t_\t2\tcase\t_\t_\n\
        2\tdem\tder\tDET\tART\tCase=Dat|Gender=Masc,Neut\t0\troot\t_\t_\n";
    let from_conllu = read(text).sentences.remove(0);
    let from_json =
        read(&crate::text::json(&crate::corpus::native::NativeLine::gold(&from_conllu)).unwrap()).sentences.remove(0);
    for sentence in [from_conllu, from_json] {
        let token = sentence.token(1);
        assert_eq!((token.tag(), token.upos(), token.lemma()), (Some("ART"), Some("DET"), Some("der")));
        assert!(token.feature_values().eq([("Case", "Dat"), ("Gender", "Masc"), ("Gender", "Neut")]));
        assert_eq!((sentence.token(0).lemma(), &*token.multiword().unwrap().form), (Some("in"), "im"));
    }
}
