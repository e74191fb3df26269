use std::sync::Arc;

use proptest::prelude::*;

use super::lists::TreeLists;
use super::templates::{ItemVocabulary, templates};
use super::*;
use crate::chart::tests::{Arbitrary, seeded};
use crate::chart::{Monitor, SearchOptions, decode};
use crate::corpus::{Corpus, Keys, Sentence, Span};
use crate::eval::{Run, Status, Treebank};
use crate::grammar::tests::{builtin, compile};
use crate::grammar::{Grammar, Weight};
use crate::pattern::Matcher;

const SCORER: Arbitrary = Arbitrary { seed: 3, is_bounded: true };

fn random_sentence(random: &mut fastrand::Rng) -> Sentence {
    const WORDS: [(&str, &str); 7] = [
        ("owls", "NNS"),
        ("moss", "NN"),
        ("the", "DT"),
        ("hunt", "VBP"),
        ("often", "RB"),
        ("it's", "PRP"),
        ("(", "-LRB-"),
    ];
    let mut words: Vec<_> = (0..random.usize(5..12)).map(|_| WORDS[random.usize(..WORDS.len())]).collect();
    words.insert(random.usize(2..words.len() - 1), ("and", "CC"));
    Sentence {
        tags: Some(words.iter().map(|word| word.1.into()).collect()),
        ..Sentence::from_tokens("s", words.iter().map(|word| word.0))
    }
}

fn with_preferences(lines: &str) -> Grammar {
    compile(
        &crate::grammar::builtin("basic")
            .unwrap()
            .replace("    rules: [", &format!("preferences: [{lines}], rules: [")),
    )
}

/// Under `basic`. The gold is what `truth` picks, or now and then one of its next trees.
fn run(truth: &Grammar, (count, seed): (usize, u64), grammar: Grammar) -> Run {
    let mut random = fastrand::Rng::with_seed(seed);
    let annotated = |_| {
        let (sentence, trees) =
            (random_sentence(&mut random), if random.f32() < 0.25 { random.usize(2..4) } else { 1 });
        let gold = decode(truth, &SCORER, &[&sentence], SearchOptions::best(trees)).unwrap().remove(0).parses.pop();
        Sentence { coordinations: gold.map(|gold| gold.coordinations), ..sentence }
    };
    let treebank =
        Treebank::new(Corpus { sentences: (0..count).map(annotated).collect(), ..Corpus::default() }, Keys::All);
    Run::new(Arc::new(treebank), Arc::new(grammar), None, &Monitor::default())
        .unwrap()
        .scored(&SCORER, &Monitor::default())
        .unwrap()
}

#[test]
fn a_convention_is_found_first_and_carries_over_while_noise_gives_nothing() {
    let (truth, monitor) = (with_preferences(r#"("[..] .. [.. <DT>]", -9.0)"#), Monitor::default());
    let lists = TreeLists::new(&run(&truth, (400, 1), builtin("basic")), &SCORER, &monitor).unwrap();
    let found = for_corpus(&lists, 10, &monitor).unwrap();
    assert_eq!(
        (found[0].preference.pattern.to_string().as_str(), found[0].preference.weight < Weight::default()),
        ("[..] .. [.. <DT>]", true)
    );
    let (unseen, fitted) = (
        run(&truth, (200, 2), builtin("basic")),
        builtin("basic").with_preferences(jointly(&lists, 20, &monitor).unwrap()),
    );
    assert!(Trial::of(&unseen, &Arc::new(fitted), &SCORER, &monitor).unwrap().f1_change > 3.0);

    let noise = TreeLists::new(&run(&builtin("basic"), (400, 1), builtin("basic")), &SCORER, &monitor).unwrap();
    // The scores depend on positions, but the words and tags are chance.
    let chosen = jointly(&noise, 20, &monitor).unwrap();
    assert!(chosen.iter().all(|one| !one.pattern.to_string().contains(['<', '\''])), "{chosen:?}");
}

#[test]
fn each_proposal_for_a_sentence_turns_it_and_a_smaller_weight_does_not() {
    let (run, monitor) =
        (run(&with_preferences(r#"("[*] .. [..]", 5.0)"#), (30, 1), builtin("basic")), Monitor::default());
    let (lists, mut checked) = (TreeLists::new(&run, &SCORER, &monitor).unwrap(), 0);
    for index in (0..30).filter(|&index| run.status(index) == Status::MisParsed).take(7) {
        let proposals = for_sentence(&lists, &SCORER, &run.treebank, index, 3, &monitor).unwrap();
        for proposal in proposals.into_iter().filter(|proposal| !proposal.is_partial) {
            let mends = |grammar| Trial::of(&run, grammar, &SCORER, &monitor).unwrap().mended.contains(&index);
            let written =
                compile(&proposal.written_into(crate::grammar::builtin("basic").unwrap(), Some("why")).unwrap());
            let mut smaller = proposal.preference.clone();
            smaller.weight = smaller.weight.plus(-0.2 * smaller.weight.value().signum());
            assert!(mends(&Arc::new(written)), "{}", proposal.preference);
            assert!(
                !Trial::of(&run, &Proposal::new(&run.grammar, smaller, 0.0).grammar, &SCORER, &monitor)
                    .unwrap()
                    .mended
                    .contains(&index)
            );
            checked += 1;
        }
    }
    assert!(checked >= 9, "{checked}");
}

#[test]
fn a_preference_s_worth_is_counted_and_its_best_weight_beats_a_grid() {
    let (truth, monitor) = (with_preferences(r#"("[*] .. [..]", 4.0)"#), Monitor::default());
    let at = |weight: i32| run(&truth, (60, 1), with_preferences(&format!(r#"("[*] .. [..]", {weight})"#)));
    let (low, without) = (at(-3), at(0));
    let found = worth(&low, 0, &SCORER, &monitor).unwrap();
    assert!(
        found.trial == Trial::between(&without, &low)
            && found.trial.f1_change < 0.0
            && found.in_gold > found.in_predictions
    );
    let best = best_weight(&low, 0, &SCORER, &monitor).unwrap();
    let reached = run(&truth, (60, 1), with_preferences(&format!(r#"("[*] .. [..]", {best})"#))).exact_f1();
    assert!([-6, 0, 2, 3, 4, 5, 8].into_iter().all(|weight| at(weight).exact_f1() <= reached), "{best}");
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_pair_has_a_template_exactly_if_its_pattern_matches(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (sentence, mut vocabulary) = (random_sentence(&mut random), ItemVocabulary::new(false));
        let tokens = vocabulary.tokens(&sentence);
        let mut pair = || {
            let end = random.usize(1..sentence.len());
            let start = random.usize(end..sentence.len());
            (Span::new(random.usize(..end), end), Span::new(start, random.usize(start + 1..=sentence.len())))
        };
        let (one, other) = (pair(), pair());
        let (own, others) = (templates(&tokens, one.0, one.1), templates(&tokens, other.0, other.1));
        for &template in own.iter().chain(&others) {
            let pattern = vocabulary.pattern(template).unwrap();
            prop_assert_eq!(Matcher::new(&pattern, &sentence).matches(one.0, one.1), own.contains(&template), "{}", pattern);
        }
    }
}
