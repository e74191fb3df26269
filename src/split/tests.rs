use super::*;
use crate::corpus::bracket;

/// Splits running text at the coordinations that `marked` shows for the same tokens.
fn split_text(text: &str, marked: &str) -> String {
    let sentence = &Sentence::all_in(text)[0];
    let gold = bracket::parse(marked).unwrap();
    assert_eq!(sentence.tokens, gold.tokens);
    simple_sentences(sentence, &gold.coordinations.unwrap()).texts.join(" | ")
}

fn split(marked: &str) -> SimpleSentences {
    let sentence = bracket::parse(marked).unwrap();
    simple_sentences(&sentence, sentence.coordinations.as_ref().unwrap())
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    let results = cases.iter().map(|&(marked, expected)| (split(marked).texts.join(" | "), expected));
    let wrong: Vec<_> = results.filter(|(found, expected)| found != expected).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn shared_words_are_copied_and_nested_lists_are_split() {
    check(&[
        ("We rest .", "We rest ."),
        ("ripe {[figs] , [plums] , and [pears]} fall", "ripe figs fall | ripe plums fall | ripe pears fall"),
        ("{[{[red] or [blue]} ink] and [paper]} sells", "red ink sells | blue ink sells | paper sells"),
        ("we {[buy] and [sell]} {[tea] or [milk]}", "we buy tea | we buy milk | we sell tea | we sell milk"),
        ("{[a] and [b] and [c]}", "a | b | c"),
        ("{[Figs] and [plums]} fall", "Figs fall | Plums fall"),
        ("{[Actin] and [α-tubulin]} bind", "Actin bind | α-tubulin bind"),
        ("{[TNF] and [p53]} bind", "TNF bind | p53 bind"),
    ]);
}

#[test]
fn words_between_conjuncts_go_with_their_own() {
    check(&[
        ("he {[came] and then [left]}", "he came | he then left"),
        ("{[oak] ( old ) and [elm]} ( young ) grow", "oak ( old ) grow | elm ( young ) grow"),
        ("{[oak] and [elm]} ( old ) grow", "oak ( old ) grow | elm ( old ) grow"),
        ("{[oak] ( and [elm]} ) grow", "oak grow | elm grow"),
        ("{[oak] , <as well as> [elm]} , grows", "oak grows | elm grows"),
        ("say \" {[oak] \" or \" [elm]} \"", "say \" oak \" | say \" elm \""),
        ("get {[oak] and , above all , [elm]}", "get oak | get , above all , elm"),
        ("{[pre-] and [post-war]} oaks", "pre-war oaks | post-war oaks"),
        ("{[IL-2] and [-4]} levels", "IL-2 levels | IL-4 levels"),
    ]);
}

#[test]
fn a_correlative_goes_with_its_key() {
    check(&[
        ("Both {[figs] and [plums]} fall", "Figs fall | Plums fall"),
        ("in both the {[roots] and [leaves]}", "in the roots | in the leaves"),
        ("get {[either figs] or [plums]}", "get figs | get plums"),
        ("get not only {[figs] but also [plums]}", "get figs | get plums"),
        ("{[figs] and [plums]} both fall", "figs fall | plums fall"),
        ("{[a] , [b] and [c]} all fall", "a fall | b fall | c fall"),
        ("both men {[sang] and [danced]}", "both men sang | both men danced"),
    ]);
}

#[test]
fn what_does_not_distribute_stays_whole() {
    let sentences = [
        "it lies between {[Rome] and [Bari]}",
        "links between the old {[oak] and [elm]} trees",
        "{[Ann] and [Bob]} met each other",
        "{[Ann] and [Bob]} have met .",
        "{[oak] and [elm]} grow together",
        "a mixture of {[oil] and [water]}",
        "neither {[figs] nor [plums]} fall",
        "it is not {[red] but [blue]}",
        "get {[figs] but not [plums]}",
        "get {[figs] <rather than> [plums]}",
        "it grows {[in sand] but [not in clay]}",
        "{[not only is it red] but [it is ripe]}",
        "it grows {[in sand] but [apparently not in clay]}",
        "it grows only in {[sand] and [clay]}",
        "it grows only {[in sand] and [in clay]}",
        "{[oak] and [elm]} share a fungus",
        "{[two] or [more]} figs",
        "{[Ash] <&> [Sons]} sell figs",
        "der {[Ein-] <und> [Ausgang]}",
        "the two weigh {[3] and [4]} kg , respectively",
        "{[a] and [b]} got {[1] , [2] and [3]} respectively",
    ];
    for marked in sentences {
        assert_eq!(split(marked).texts, [bracket::parse(marked).unwrap().text()]);
    }
    check(&[
        ("{[Ann] and [Bob]} met Cy", "Ann met Cy | Bob met Cy"),
        ("the link between them is {[old] and [weak]}", "the link between them is old | the link between them is weak"),
        ("between {[a] and [b]} lie {[c] and [d]}", "between a and b lie c | between a and b lie d"),
    ]);
}

#[test]
fn respectively_pairs_its_lists() {
    check(&[
        ("{[Ann] and [Bob]} got {[tea] and [milk]} , respectively .", "Ann got tea . | Bob got milk ."),
        ("{[a] and [b]} are respectively {[red] and [blue]}", "a are red | b are blue"),
        ("{[a] and [b]} got {[1] and [2 , respectively]} .", "a got 1 . | b got 2 ."),
        (
            "{[a] and [b]} got {[1] and [2]} ( respectively ) in {[x] or [y]}",
            "a got 1 in x | a got 1 in y | b got 2 in x | b got 2 in y",
        ),
        ("{[we left] but [{[a] and [b]} got {[1] and [2]}]} , respectively .", "we left . | a got 1 . | b got 2 ."),
    ]);
}

#[test]
fn spacing_and_marks_are_the_source_s() {
    assert_eq!(
        split_text("It’s  (green, red and\r\nblue) ink—ours.", "It 's ( {[green] , [red] and [blue]} ) ink -- ours ."),
        "It’s  (green) ink—ours. | It’s  (red) ink—ours. | It’s  (blue) ink—ours."
    );
    assert_eq!(
        split_text("Get **figs**, [plums](a) or pre-\nserves\nnow.", "Get {[figs] , [plums] or [preserves]} now ."),
        "Get figs now. | Get plums now. | Get preserves now."
    );
}

#[test]
fn quotation_marks_stay_with_the_words_that_they_enclose() {
    let cases = [
        ("It is “good” or bad.", "It is \" {[good] \" or [bad]} .", "It is “good”. | It is bad."),
        ("Read Ash and \"Elm\".", "Read {[Ash] and \" [Elm]} \" .", "Read Ash. | Read \"Elm\"."),
        (
            "Read “Ash,” “Elm,” and “Yew.”",
            "Read \" {[Ash] , \" \" [Elm] , \" and \" [Yew]} . \"",
            "Read “Ash”. | Read “Elm”. | Read “Yew.”",
        ),
        ("“Buy tea or milk.”", "\" Buy {[tea] or [milk]} . \"", "“Buy tea.” | “Buy milk.”"),
    ];
    for (text, marked, expected) in cases {
        assert_eq!(split_text(text, marked), expected);
    }
}

#[test]
fn a_treebank_s_spacing_and_multiword_tokens_are_kept() {
    let rows = ["1 Parle _", "2-3 du _", "2 de _", "3 le _", "4 pain _", "5 et _", "6 vin SpaceAfter=No", "7 . _"];
    let mut file = String::from("# coordinations = [{\"key\":[4,5],\"conjuncts\":[[3,4],[5,6]]}]\n");
    for row in rows {
        let (start, misc) = row.rsplit_once(' ').unwrap();
        file += &format!("{start} _ _ _ _ _ _ _ {misc}\n").replace(' ', "\t");
    }
    let sentence = &crate::corpus::tests::read(&file).sentences[0];
    let texts = simple_sentences(sentence, sentence.coordinations.as_ref().unwrap()).texts;
    assert_eq!(texts, ["Parle du pain.", "Parle du vin."]);
}

#[test]
fn past_the_limit_later_lists_stay_whole() {
    let marked: Vec<String> = (0..40).map(|number| format!("{{[a{number}] or [b{number}]}}")).collect();
    let SimpleSentences { texts, is_limited } = split(&marked.join(" "));
    assert!(is_limited && texts.len() == 64);
    assert!(texts[0].starts_with("a0 a1 a2 a3 a4 a5 a6 or b6 "));
}

/// A random phrase in brackets, and all that it stands for. Each word is new.
fn random_phrase(random: &mut fastrand::Rng, depth: usize, next_word: &mut usize) -> (String, Vec<String>) {
    if depth == 0 || random.u8(..4) == 0 {
        *next_word += 1;
        return (format!("w{next_word}"), vec![format!("w{next_word}")]);
    }
    let (first, firsts) = random_phrase(random, depth - 1, next_word);
    let (second, seconds) = random_phrase(random, depth - 1, next_word);
    if random.bool() {
        return (format!("{{[{first}] and [{second}]}}"), [firsts, seconds].concat());
    }
    let products = firsts.iter().flat_map(|first| seconds.iter().map(move |second| format!("{first} {second}")));
    (format!("{first} {second}"), products.collect())
}

#[test]
fn any_nesting_gives_what_its_tree_stands_for() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let (marked, expected) = random_phrase(&mut random, 4, &mut 0);
        if expected.len() <= MOST_SENTENCES {
            assert_eq!(split(&marked).texts, expected, "{marked}");
        }
    }
}

#[test]
fn no_words_and_no_lists_make_it_fail() {
    const WORDS: &str = "and , ( ) both not only but respectively between of the - a- -b b-c ; \" met each other X";
    let words: Vec<&str> = WORDS.split(' ').collect();
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..20_000 {
        let length = random.usize(2..14);
        let sentence = Sentence::from_tokens("", (0..length).map(|_| words[random.usize(..words.len())]));
        let mut lists = Vec::new();
        for _ in 0..6 {
            let mut edges: Vec<usize> = (0..4).map(|_| random.usize(..=length)).collect();
            edges.sort_unstable();
            let key = random.bool().then(|| Span::token(random.usize(..length)));
            lists.push(Coordination::new(key, vec![Span::new(edges[0], edges[1]), Span::new(edges[2], edges[3])]));
            if Coordination::check_all(&lists, length).is_err() {
                lists.pop();
            }
        }
        assert!((1..=MOST_SENTENCES).contains(&simple_sentences(&sentence, &lists).texts.len()));
    }
}

#[test]
fn a_conjunct_that_takes_the_place_of_a_clitic_keeps_its_space() {
    assert_eq!(split_text("I'm old and work here.", "I {['m old] and [work here]} ."), "I'm old. | I work here.");
}
