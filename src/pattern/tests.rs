//! The matcher against one that backtracks.

use proptest::prelude::*;

use super::tree::{Condition, PatternItem};
use super::*;
use crate::chart::tests::seeded;
use crate::corpus::{Sentence, Span, bracket};
use crate::grammar::tests::random_sentence;

fn random_items(random: &mut fastrand::Rng, least: usize) -> String {
    const ITEMS: [&str; 19] = [
        "..",
        "..",
        "..",
        "..",
        "..",
        "*",
        "'a'",
        "'and'",
        "<X>",
        "<Y*>",
        "<=1>",
        "!<=1>",
        "<=2>?",
        "!(',' | <X>)",
        "('a' .. | <=1> | $)",
        "(^ | 'b')",
        "<X>+",
        "(<=1> 'a'?)+",
        "/a.*/&!<=1>",
    ];
    (0..random.usize(least..3)).map(|_| ITEMS[random.usize(..ITEMS.len())]).collect::<Vec<_>>().join(" ")
}

/// One with brackets, over the words and tags of `random_sentence`.
pub fn random_pattern(random: &mut fastrand::Rng) -> String {
    let mut part = |usual: &str, least| if random.f32() < 0.6 { usual.to_owned() } else { random_items(random, least) };
    format!("{} [{}] {} [{}] {}", part("", 0), part("..", 1), part("..", 0), part("..", 1), part("", 0))
}

fn fills(items: &[PatternItem], span: Span, all @ (pattern, sentence, tags): (&Pattern, &Sentence, [&str; 2])) -> bool {
    let Some((item, rest)) = items.split_first() else { return span.is_empty() };
    let is_item = |part: Span| match item {
        PatternItem::Token { test, conditions } => {
            let meets = |condition: &Condition| {
                let wanted = tags[pattern.agreements[condition.agreement].variable];
                (sentence.tag(part.start()) == Some(wanted)) != condition.is_negated
            };
            part.len() == 1
                && pattern.tests[*test].passes(sentence.token(part.start()), false)
                && conditions.iter().all(meets)
        }
        PatternItem::OneOrMore(once) => {
            let is_once = |end: usize| fills(std::slice::from_ref(once), Span::new(part.start(), end), all);
            let goes_on = |from: usize| fills(std::slice::from_ref(item), Span::new(from, part.end()), all);
            is_once(part.end()) || (part.start() + 1..part.end()).any(|middle| is_once(middle) && goes_on(middle))
        }
        PatternItem::Run => true,
        PatternItem::Start => part.end() == 0,
        PatternItem::End => part.start() == sentence.len(),
        PatternItem::Either(alternatives) => alternatives.iter().any(|items| fills(items, part, all)),
    };
    (span.start()..=span.end())
        .any(|at| is_item(Span::new(span.start(), at)) && fills(rest, Span::new(at, span.end()), all))
}

fn choices() -> impl Iterator<Item = [&'static str; 2]> {
    ["X", "Y", "Z"].into_iter().flat_map(|first| ["X", "Y", "Z"].map(|second| [first, second]))
}

/// Straight from the definition.
pub fn matches_slowly(pattern: &Pattern, sentence: &Sentence, left: Span, right: Span) -> bool {
    choices().any(|tags| {
        let fills = |part: usize, span| fills(&pattern.parts[part], span, (pattern, sentence, tags));
        fills(1, left)
            && fills(2, left.gap_to(right))
            && fills(3, right)
            && (0..=left.start()).any(|start| fills(0, Span::new(start, left.start())))
            && (right.end()..=sentence.len()).any(|end| fills(4, Span::new(right.end(), end)))
    })
}

fn spans(from: usize, to: usize) -> impl Iterator<Item = Span> {
    (from..to).flat_map(move |start| (start + 1..=to).map(move |end| Span::new(start, end)))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn pairs_and_their_edges_match_as_defined(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (pattern, sentence) = (Pattern::parse(&random_pattern(&mut random), false).unwrap(), random_sentence(&mut random, 6));
        let (matcher, mut edges) = (Matcher::new(&pattern, &sentence), Vec::new());
        matcher.each_edge(|edge, position| edges.push((edge, position)));
        for (left, right) in spans(0, sentence.len()).flat_map(|left| spans(left.end(), sentence.len()).map(move |right| (left, right))) {
            let expected = matches_slowly(&pattern, &sentence, left, right);
            prop_assert_eq!(matcher.matches(left, right), expected, "{} {:?} {:?} {}", pattern, left, right, sentence.text());
            let parts = [(PairPart::Left, left), (PairPart::Gap, left.gap_to(right)), (PairPart::Right, right)];
            let shares_a_case = parts.into_iter().fold(!0, |shared, (part, span)| shared & matcher.fitting_cases(part, span)) != 0;
            prop_assert!(if matcher.cases().are_decisive { shares_a_case == expected } else { shares_a_case || !expected }, "{}", pattern);
            let has_edges = [left.start(), left.end(), right.start(), right.end()].into_iter().enumerate().all(|edge| edges.contains(&edge));
            let is_sound = if pattern.is_about_edges() { has_edges == expected } else { has_edges || !expected };
            prop_assert!(is_sound, "{}", pattern);
        }
    }

    #[test]
    fn the_first_stretch_is_the_leftmost_and_shortest(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (pattern, sentence) = (Pattern::parse(&random_items(&mut random, 1), false).unwrap(), random_sentence(&mut random, 6));
        let mut all = (0..=sentence.len()).flat_map(|start| (start..=sentence.len()).map(move |end| Span::new(start, end)));
        let expected = all.find(|&span| choices().any(|tags| fills(&pattern.parts[0], span, (&pattern, &sentence, tags))));
        prop_assert_eq!(Matcher::new(&pattern, &sentence).stretches().first().copied(), expected);
    }
}

#[test]
fn a_pattern_reads_across_machine_words_and_ignores_case() {
    for before in [0, 59, 60, 61, 62, 63, 126, 395] {
        let sentence =
            bracket::parse(&format!("{}Between|IN {{[us|PRP] and|CC [them|PRP$]}}", "x|X ".repeat(before))).unwrap();
        let [left, right] = sentence.coordinations.as_ref().unwrap()[0].conjuncts[..] else { panic!() };
        let matches = |source| Matcher::new(&Pattern::parse(source, false).unwrap(), &sentence).matches(left, right);
        assert!(matches("'between' [..] 'AND' [<PRP*>] $") && matches("^ .. [<=1>] .. [!<=1>]"));
        assert!(!matches("[<=1> ..] .. [<=1> ..]") && !matches("[..] [..]") && !matches("[..] .. [..] *"));
    }
}

#[test]
fn many_runs_and_choices_take_no_exponential_time() {
    let sentence = Sentence::from_tokens("s", ["a"; 400]);
    let pattern = Pattern::parse(&format!("{} 'b'", "(.. 'a'? | * ..)? ".repeat(200)), false).unwrap();
    assert_eq!(Matcher::new(&pattern, &sentence).stretches(), []);
}

#[test]
fn a_fault_is_named_at_its_place() {
    let cases = [
        ("[..] and [..]", "a", "write the word 'and'"),
        ("[..] 'and'", "", "two conjuncts"),
        ("[..] [..] [..]", "[", "no more brackets"),
        ("[] [..]", "]", "never empty"),
        ("<A> | <B>", "|", "in parentheses"),
        ("!('a' 'b')", "!", "one token"),
        ("(<A> [", "[", "closes the choice"),
        ("<=1> <=2> <=3> <=4>", "<=4>", "3 different numbers"),
        ("<A>&..", "&", "two tests of one token"),
        ("((<A>+)+ 'b')+", "+", "nested 2 deep"),
        ("/a)(b/", "/a)(b/", "not valid: unopened group"),
        ("/a b/", "/", "closing '/'"),
        ("[.. 'x] [..]", "'", "closing quote"),
    ];
    for (source, place, cause) in cases {
        let SyntaxError { site, cause: message } = Pattern::parse(source, false).unwrap_err();
        assert!(source[site] == *place && message.contains(cause), "{source}: {message}");
    }
    assert!(Pattern::parse(&"(".repeat(100_000), false).unwrap_err().cause.contains("nested"));
}

#[test]
fn a_token_is_tested_by_upos_features_lemma_and_spelling() {
    let rows = [
        "1-2\tzum\t_\t_\t_\t_",
        "1\tzu\tzu\tADP\tAPPR\t_",
        "2\tdem\tder\tDET\tART\tCase=Dat|Gender=Masc,Neut",
        "3\tGarten\tGarten\tNOUN\tNN\tCase=Dat|Gender=Masc",
        "4\tund\tund\tCCONJ\tKON\t_",
        "5\tBäume\tBaum\tNOUN\tNN\tCase=Acc|Gender=Masc",
    ];
    let corpus = crate::corpus::tests::read(&rows.map(|row| format!("{row}\t_\t_\t_\t_\n")).concat());
    let sentence = &corpus.sentences[0];
    let found = |source: &str| {
        let spans = Matcher::new(&Pattern::parse(source, false).unwrap(), sentence).stretches();
        spans.into_iter().map(|span| sentence.words(span)).collect::<Vec<_>>().join(" / ")
    };
    assert_eq!([found("<CCONJ>"), found("<KON>"), found("<NOUN>&<Case=Acc>")], ["und", "und", "Bäume"]);
    assert_eq!(
        [found("<lemma=baum>"), found("<Gender=Neut>"), found("/B.*e/"), found("/B/")],
        ["Bäume", "dem", "Bäume", ""]
    );
    assert_eq!([found("^ !<CCONJ>+ 'und'"), found("^ 'zum' <NN>")], ["zu dem Garten und", "zu dem Garten"]);
    assert_eq!(found("<Gender=#1>&<Case=#2> <Gender=#1>&<Case=#2>"), "dem Garten");
    assert_eq!([found("<Case=#1> 'und' <Case=#1>"), found("<Case=#1> 'und' !<Case=#1>")], ["", "Garten und Bäume"]);
    let agrees = |feature: &str| {
        let pattern = Pattern::parse(&format!("[.. <{feature}=#1>] .. [.. <{feature}=#1>]"), false).unwrap();
        Matcher::new(&pattern, sentence).matches(Span::new(1, 3), Span::token(4))
    };
    assert!(agrees("Gender") && !agrees("Case") && !agrees("Number"));
}
