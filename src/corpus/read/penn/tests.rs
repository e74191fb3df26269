use crate::corpus::ReadOptions;
use crate::corpus::tests::{faults, load, read, shown};

fn check(cases: &[(&str, &str)]) {
    for (tree, expected) in cases {
        let corpus = load(
            &[("c.mrg", tree.as_bytes())],
            ReadOptions { format: Some(crate::corpus::Format::Penn), ..ReadOptions::default() },
        )
        .unwrap();
        assert_eq!((shown(&corpus), faults(&corpus)), (vec![expected.to_string()], Vec::new()), "{tree}");
    }
}

#[test]
fn flat_phrases_join_what_their_tags_show() {
    check(&[
        (
            "(QP (IN from) ($ $) (CD 4) (CD billion) (CC or) ($ $) (CD 5) (CD billion))",
            "from {[$ 4 billion] or [$ 5 billion]}",
        ),
        ("(NP (CD 4) (NN %) (CC and) (CD 5) (NN %))", "{[4 %] and [5 %]}"),
        ("(QP (CD six) (CC and) (DT a) (NN half))", "{[six] and [a half]}"),
        ("(NP (DT the) (JJ old) (NNS oaks) (CC and) (JJ young) (NNS elms))", "the {[old oaks] and [young elms]}"),
        ("(NP (DT the) (JJ old) (NNS oaks) (CC and) (NNS elms))", "the old {[oaks] and [elms]}"),
        ("(NP (DT an) (NN oak) (CC or) (DT an) (NN elm))", "{[an oak] or [an elm]}"),
        ("(NP (NN owner) (CC and) (JJ head) (NN cook))", "{[owner] and [head cook]}"),
        ("(NP (NN oak) (, ,) (JJ red) (NN elm) (CC and) (NN ash))", "{[oak] , [red elm] and [ash]}"),
        ("(NP (JJ old) (, ,) (JJ tall) (NNS oaks) (CC and) (NNS elms))", "old , tall {[oaks] and [elms]}"),
        ("(ADJP (NN up) (HYPH -) (NN hill) (CC and) (JJ slow))", "{[up - hill] and [slow]}"),
        ("(ADJP (JJ tall) (CC and) (RB very) (JJ old))", "{[tall] and [very old]}"),
    ]);
}

#[test]
fn a_key_may_be_several_tokens() {
    check(&[
        ("(NP (NN oak) (CC and) (SYM /) (CC or) (NN elm))", "{[oak] <and / or> [elm]}"),
        ("(NP (NP (NN oak)) (RB as) (RB well) (IN as) (NP (NN elm)))", "{[oak] as well as [elm]}"),
        ("(NP (NP (NN oak)) (CONJP (CC but) (ADVP (RB also))) (NP (NN elm)))", "{[oak] <but also> [elm]}"),
        ("(ADJP (JJ old) (CC and) (CC yet) (JJ green))", "{[old] and yet [green]}"),
    ]);
}

#[test]
fn a_filler_is_no_conjunct_and_a_loose_clause_is_one() {
    let clause = "(NP-SBJ (PRP it)) (VP (VBD grew))";
    for filler in ["(INTJ (UH Oh))", "(ADVP (RB Oh))", "(NP-VOC (NNP Oh))", "(EDITED (S (NN Oh)))", "(S-ADV (VB Oh))"] {
        check(&[(&format!("(S {filler} (, ,) (CC and) {clause})"), "Oh , and it grew")]);
    }
    check(&[
        (&format!("(S {clause} (CC and) (S {clause}))"), "{[it grew] and [it grew]}"),
        (&format!("(S (S-ADV (VBN Fed)) (, ,) (S {clause}) (CC and) (S {clause}))"), "Fed , {[it grew] and [it grew]}"),
        ("(NP (NP (NNS trees)) (: :) (NP (NN oak)) (CC and) (NP (NN elm)))", "trees : {[oak] and [elm]}"),
        (
            "(NP (NP (NP (NN oak)) (, ,) (NP (NN king)) (, ,)) (NP (NN ash)) (CC and) (NP (NN elm)))",
            "{[oak , king] , [ash] and [elm]}",
        ),
        (
            "(S (NP (NP (NN oak)) (CC or) (NP (NN elm) (-LRB- -LRB-) (NN red))) (-RRB- -RRB-))",
            "{[oak] or [elm ( red )]}",
        ),
    ]);
}

#[test]
fn a_conjp_may_hold_its_conjunct() {
    check(&[
        (
            "(NP (NP (N oak) (, ,)) (CONJP (NP (N ash))) (CONJP (CONJ or) (NP (N elm))) (PP (P by) (N us)))",
            "{[oak] , [ash] or [elm]} by us",
        ),
        ("(NP (D the) (N oak) (CONJP (CONJ and) (NX (ADJ red) (N elm))))", "the {[oak] and [red elm]}"),
        ("(NP (CONJ both) (D an) (N oak) (CONJP (CONJ and) (ALSO too) (NP (N elm))))", "both {[an oak] and too [elm]}"),
        (
            "( (IP-MAT (NP-VOC (N Sir)) (CONJ and) (NP-SBJ (PRO it)) (VBD (VBD rose) (CONJ or) (VBD fell))))",
            "Sir and it {[rose] or [fell]}",
        ),
        ("( (NP (CONJP (NP (N 松)) (P や)) (NP (N 竹))) (ID 1;JP))", "{[松] や [竹]}"),
        (
            "( (NP (CONJP (NP (N 松)) (P と)) (CONJP (NP (N 竹))) (PU 、) (NP (N 梅))) (ID 1;JP))",
            "{[松] と [竹] <、> [梅]}",
        ),
        ("(NP (NC chêne) (COORD (CC et) (NP (NC orme))))", "{[chêne] et [orme]}"),
    ]);
}

#[test]
fn a_doubtful_coordination_costs_only_itself() {
    let corpus =
        read("( (NP (ADJP (ADJ old) (CONJP *ICH*-1)) (N oak) (CONJP-1 (CONJ and) (ADJP (ADJ tall)))) (ID A,1))\n");
    assert_eq!(shown(&corpus), ["old oak and tall"]);
    assert!(corpus.notices[0].ends_with("so that coordination is left out"), "{:?}", corpus.notices);
}

#[test]
fn ids_codes_traces_and_lemmas_are_no_words() {
    let corpus = read(
        "( (CODE <P_2>))\n( (IP-MAT (CODE {COM:x}) (NP-SBJ *con*) (VBD grew-grow) (CP-THT (C 0) (NP-1 *T*-2) \
         (NUM 0-0) (N oak-trees-oak-tree)) (. .-.))\n  (ID WOOD,3.4))\n",
    );
    assert_eq!((&*corpus.sentences[0].id, shown(&corpus)), ("WOOD,3.4", vec!["grew 0 oak-trees .".to_owned()]));
    assert!(corpus.skipped.is_empty());
    check(&[
        (
            "(S (sn.e-SUJ *0*) (sn.co (sn (nc Robles roble)) (coord (cc y y)) (sn (nc olmos olmo))) (Fp . .))",
            "{[Robles] y [olmos]} .",
        ),
        (
            "(UTT+np (CJT+np (>N+art o) (H+n sol)) (,) (CJT+n mar) (CO+conj-c e) (CJT+n sal) (!))",
            "{[o sol] , [mar] e [sal]} !",
        ),
    ]);
}

#[test]
fn trees_may_lack_tags() {
    let tree =
        "( (S (NP-SBJ-1 the oaks and elms)\n  (VP seem (S (NP *-1) (VP to cost (NP $ 0 *U*))) (SBAR 0 (S so)))\n  .))";
    check(&[(tree, "the {[oaks] and [elms]} seem to cost $ 0 so .")]);
    assert_eq!(read(tree).sentences[0].tags, None);
}

#[test]
fn a_bracket_may_be_a_word_or_a_tag() {
    check(&[
        ("(NP (NN oak) (PRN (( () (JJ red) () ))))", "oak ( red )"),
        ("(S (NN oak) (NFP ;-)) (: :))", "oak ;-) :"),
        ("(S (NN oak) (NFP :())", "oak :("),
        ("(S\u{a0}(NN\u{a0}oak)\n\u{a0}\u{a0}(VBZ grows))", "oak grows"),
        ("(S (LST (LS a))) (NN oak))", "a) oak"),
    ]);
}

#[test]
fn marks_in_one_file_hold_for_the_corpus() {
    let plain = b"(NP (NN more) (CC or) (NN less))\n";
    let marked = b"(NP-CCP (NN-COORD oak) (CC-CC and) (NN-COORD elm))\n";
    let corpus = load(&[("a.mrg", plain), ("b.mrg", marked)], ReadOptions::default()).unwrap();
    assert_eq!(shown(&corpus), ["more or less", "{[oak] and [elm]}"]);
    assert!(corpus.notices[0].contains("this file marks none"));
}

#[test]
fn the_edge_before_a_shared_complement_is_stated_and_one_among_nouns_is_guessed() {
    let guessed = |tree: &str| {
        let sentence = read(tree).sentences.remove(0);
        sentence.guesses.iter().map(|guess| sentence.tokens[guess.token()].clone()).collect::<Vec<_>>()
    };
    assert_eq!(guessed("(S (NP (PRP We)) (VP (VBP wash) (CC and) (VBP dry) (NP (NNS figs))))"), [""; 0]);
    assert_eq!(guessed("(S (NP (NN oak) (CC and) (NN elm) (NNS trees)) (VP (VBP grow)))"), ["elm"]);
}
