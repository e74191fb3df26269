use std::sync::Arc;

use strum::VariantArray;

use super::*;
use crate::chart::tests::Arbitrary;
use crate::chart::{Outside, Recognition, RecognitionFilter};
use crate::corpus::{Corpus, Keys, Span};
use crate::eval::Treebank;
use crate::eval::tests::run_of;
use crate::grammar::tests::{builtin, compile, random_grammar, random_sentence};
use crate::grammar::{Grammar, Rule, Term};
use crate::score::{self, ScorerOptions};

fn rules(run: &Run, ranking: Ranking) -> Vec<(String, usize)> {
    let found = suggest(run, Options { ranking, limit: 40, only: None }, &Monitor::default()).unwrap();
    found.ranked.iter().map(|suggestion| (suggestion.rule.to_string(), suggestion.gained.len())).collect()
}

/// The rules for the first sentence alone.
fn for_typed(line: &str, grammar: Grammar) -> Vec<String> {
    let options = Options { ranking: Ranking::Pooled, limit: 10, only: Some(0) };
    let found = suggest(&run_of(line, grammar), options, &Monitor::default()).unwrap();
    found.ranked.iter().map(|suggestion| suggestion.rule.to_string()).collect()
}

#[test]
fn a_word_its_tag_and_a_star_are_rivals() {
    let line = |adverb: &str| format!("{{[a|N] and|CC {adverb} [b|N]}}\n");
    let run = run_of(&["also|RB", "also|RB", "then|RB", "\"|Q"].map(line).concat(), builtin("basic"));
    let found = rules(&run, Ranking::Pooled);
    assert_eq!(found[0], ("COORD -> CJT SEP? CC <RB> CJT".into(), 3));
    assert!(
        found.contains(&("COORD -> CJT SEP? CC * CJT".into(), 4))
            && found.contains(&("COORD -> CJT SEP? CC 'also' CJT".into(), 2)),
        "{found:?}"
    );
}

#[test]
fn new_keys_separators_and_phrase_rules_are_proposed_by_every_ranking() {
    let cases = [
        ("{[a] as well as [b]}", "CC -> 'as' 'well' 'as'"),
        ("{[a] ; [b] ; and [c]}", "SEP -> ';'"),
        ("{[a] [b] and [c]}", "COORD -> CJT COORD"),
        ("x {[a] or [b]} {[c] and [d]}", "N -> COORD COORD"),
    ];
    for (sentence, rule) in cases {
        let run = run_of(&format!("{sentence}\n{{[a] and [b]}}"), builtin("basic"));
        assert!(rules(&run, Ranking::Pooled).contains(&(rule.into(), 1)), "{rule}");
        for &ranking in Ranking::VARIANTS {
            let found = rules(&run, ranking);
            assert!(!found.is_empty() && found.iter().all(|(_, gained)| *gained == 1), "{ranking:?} {found:?}");
        }
    }
}

#[test]
fn a_rule_taken_out_of_a_plain_grammar_comes_back_first() {
    let grammar = "S -> NP VP\nNP -> Det N\nVP -> V NP | V | VP PP\nPP -> P NP\nDet -> 'the' | 'a'\nN -> 'cat' | \
        'dog' | 'yard'\nAdj -> 'old' | 'wet'\nV -> 'saw' | 'slept'\nP -> 'in'";
    let corpus = "the cat slept\na dog saw the cat in the yard\nthe old cat slept\nthe dog saw a wet cat\na cat \
        slept in the old yard\nthe wet dog saw the cat\n";
    let found = rules(&run_of(corpus, compile(grammar)), Ranking::Pooled);
    assert!(found.iter().take(3).any(|rule| *rule == ("NP -> Det Adj N".into(), 4)) && found[0].1 == 4, "{found:?}");
    assert_eq!(rules(&run_of("the cat slept\nthe fox slept\n", compile(grammar)), Ranking::Pooled)[0].0, "N -> 'fox'");
}

#[test]
fn holes_are_the_places_where_a_marker_completes_a_parse_and_every_hypothesis_does() {
    let mut hypotheses = 0;
    for seed in 0..150 {
        let mut random = fastrand::Rng::with_seed(seed);
        let text =
            random_grammar(&mut random, false).replace("N -> * N?", "N -> 'a' N?").replace("N -> * C", "N -> <X> C");
        let (Some(grammar), sentence) = (Grammar::parse(&text).0, random_sentence(&mut random, 5)) else { continue };
        let parses = |grammar: &Grammar, sentence: &crate::corpus::Sentence| {
            Recognition::new(grammar, sentence, RecognitionFilter::default()).is_complete()
        };
        if parses(&grammar, &sentence) || text.contains('*') {
            continue;
        }
        let holes =
            Outside::new(&Recognition::new(&grammar, &sentence, RecognitionFilter::default()), None, usize::MAX).holes;
        for symbol in grammar.symbols().filter(|&symbol| !grammar.is_terminal(symbol)) {
            let marked = grammar.with_rules(&[Rule::new(grammar.term(symbol).to_string(), [Term::word("hole")])]);
            for span in
                (0..sentence.len()).flat_map(|start| (start + 1..=sentence.len()).map(move |end| Span::new(start, end)))
            {
                let mut cut = sentence.clone();
                cut.tokens.splice(span.range(), ["hole".to_owned()]);
                cut.tags.as_mut().unwrap().splice(span.range(), ["H".to_owned()]);
                assert_eq!(
                    holes.contains(&(symbol, span)),
                    parses(&marked, &cut),
                    "{span:?} {}\n{text}",
                    sentence.text()
                );
            }
        }
        let statistics = TreeStatistics::default();
        let hypothesiser = Hypothesiser { grammar: &grammar, statistics: &statistics, breadth: Breadth::FULL };
        for instance in hypothesiser.search(&sentence, 0, None).instances.into_iter().take(20) {
            assert!(
                parses(&grammar.with_rules(std::slice::from_ref(&instance.rule)), &sentence),
                "{}\n{text}",
                instance.rule
            );
            hypotheses += 1;
        }
    }
    assert!(hypotheses > 300, "{hypotheses}");
}

#[test]
fn a_stated_effect_is_what_taking_the_rule_does() {
    let (scorer, monitor) = (Arbitrary { seed: 2, is_bounded: true }, Monitor::default());
    let corpus = "{[a] and also [b]}\nx {[a] and [also b]}\n{[a] or [b]} c\n{[a] , [b] and so [c]}\n";
    let run = run_of(corpus, builtin("basic")).scored(&scorer, &monitor).unwrap();
    let what_if = WhatIf::new(&run, &scorer, &monitor).unwrap();
    for suggestion in
        suggest(&run, Options { ranking: Ranking::Pooled, limit: 5, only: None }, &monitor).unwrap().ranked
    {
        let text = crate::grammar::edit::insert_rule(crate::grammar::builtin("basic").unwrap(), &suggestion.rule, None)
            .unwrap();
        let (after, effect) = (
            run_of(corpus, compile(&text)).scored(&scorer, &monitor).unwrap(),
            what_if.effect(&suggestion, &monitor).unwrap(),
        );
        let changes = crate::eval::Changes::between(&run, &after);
        assert_eq!((suggestion.gained, effect.broken), (changes.newly_derivable, changes.newly_wrong));
        assert_eq!(effect.f1_change, Some(after.exact_f1().unwrap() - run.exact_f1().unwrap()));
        assert!(effect.ambiguity > 1.0);
    }
}

#[test]
fn applying_rules_raises_coverage_and_never_lowers_f1() {
    let (scorer, monitor) = (score::load("neural", &ScorerOptions::default()).unwrap(), Monitor::default());
    let treebank = Arc::new(Treebank::new(Corpus::open("sample").unwrap(), Keys::All));
    let run = |grammar| {
        Run::new(Arc::clone(&treebank), Arc::new(grammar), None, &monitor).unwrap().scored(&*scorer, &monitor).unwrap()
    };
    let (before, basic) = (run(builtin("basic")), crate::grammar::builtin("basic").unwrap());
    let after = apply(before.clone(), basic.to_owned(), &*scorer, 5, Ranking::Pooled, &monitor, drop).unwrap();
    assert!(basic.lines().all(|line| after.contains(line)));
    let after = run(compile(&after));
    assert!(after.coverage().percent > 90.0 && after.exact_f1() >= before.exact_f1());
}

#[test]
fn the_local_context_score_is_the_thesis_s_ratio() {
    let trees = "(S (A a) (X (B b)) (C c))\n(S (A a) (X (B b)) (C c))\n(S (A a) (Y (B b)) (C c))\n";
    let run = run_of(
        trees,
        compile(&crate::grammar::induce::induce(&crate::corpus::tests::read(trees).sentences, 10, false, "").unwrap()),
    );
    let [a, x, c] = [Term::tag("A"), Term::Symbol("X".into()), Term::tag("C")].map(|term| labels::label(&term));
    assert_eq!(TreeStatistics::of_run(&run, &Monitor::default()).unwrap().context(a, x, c), 2.0 / 3.0);
}

/// Trees in which a noun phrase has at most one adjective, and one whose subject has two.
fn experiment_on_adjectives() -> experiment::Experiment {
    let tree = |subject: &str, object: &str| format!("(S (NP {subject}) (VP (V saw) (NP {object})))\n");
    let (plain, one, two) = ("(D a) (N cat)", "(D a) (A wet) (N dog)", "(D a) (A big) (A old) (N hen)");
    let treebank = |trees: &str| Treebank::new(crate::corpus::tests::read(trees), Keys::All);
    let train = treebank(&[tree(plain, one), tree(one, plain), tree(plain, plain)].concat().repeat(10));
    let grammar = compile(&crate::grammar::induce::induce(train.sentences(), 10, false, "").unwrap());
    experiment::run(&grammar, &train, &treebank(&(tree(two, plain) + &tree(one, one))), 30, &Monitor::default())
        .unwrap()
}

#[test]
fn the_strict_criterion_takes_only_the_treebank_s_labelled_phrases() {
    let found = experiment_on_adjectives();
    assert_eq!((found.unparsed, found.with_right_hypothesis, found.with_strict_hypothesis), (1, 1, 1));
    let right = |tally: &experiment::RankTally| tally.bands.iter().map(|band| band.right).sum::<usize>();
    let pooled = &found.rankings[0];
    // The subject. The loose criterion also takes a flat rule over the whole sentence.
    assert_eq!((right(&pooled.loose), right(&pooled.strict), right(&pooled.exact)), (2, 1, 1));
    assert_eq!((pooled.strict.first, pooled.exact.first), (100.0, 100.0));
}

#[test]
fn every_ranking_of_the_experiment_orders_the_same_hypotheses() {
    let found = experiment_on_adjectives();
    assert!(found.rankings.iter().any(|outcome| outcome.ranking == "narrowest"));
    for outcome in &found.rankings {
        assert_eq!(outcome.loose.bands.iter().map(|band| band.hypotheses).sum::<usize>(), found.hypotheses);
    }
}

#[test]
fn a_full_search_keeps_the_shortest_rule_however_unlikely() {
    // Many likely ways to cover "a b c" with three children, and one with two that no tree has.
    let letters = |word: &str| (1..=3).map(|n| format!("{}{n} -> '{word}'\n", word.to_uppercase())).collect::<String>();
    let grammar = format!(
        "S -> 'x' T\nT -> A1 B1 C1 'y' | A2 B2 C2 'y' | A3 B3 C3 'y' | 'z' Q\nQ -> R\nR -> U\nU -> A1 'b'\n{}",
        ["a", "b", "c"].map(letters).concat()
    );
    let run = run_of(&("x a b c\n".to_owned() + &"x a b c y\n".repeat(30)), compile(&grammar));
    let statistics = TreeStatistics::of_run(&run, &Monitor::default()).unwrap();
    let has_shortest = |breadth| {
        let found = Hypothesiser { grammar: &run.grammar, statistics: &statistics, breadth }.search(
            run.treebank.sentence(0),
            0,
            None,
        );
        found.instances.iter().any(|instance| instance.rule.lhs == "T" && instance.children.len() == 2)
    };
    assert!(has_shortest(Breadth::FULL) && !has_shortest(Breadth::quick(1)));
}

#[test]
fn of_the_rules_that_gain_the_same_sentences_only_the_most_readable_is_shown() {
    let corpus = "{[a|N] as|RB well|RB as|IN [b|N]}\nx|V {[c|N] as|RB well|RB as|IN [d|N]}\n";
    for &ranking in Ranking::VARIANTS {
        assert_eq!(rules(&run_of(corpus, builtin("basic")), ranking), [("CC -> 'as' 'well' 'as'".into(), 2)]);
    }
}

#[test]
fn a_rule_that_multiplies_the_parses_sinks_below_one_of_nearly_the_same_gain() {
    // Both are spelt in words, so that only the count of parses can tell them apart.
    let corpus =
        ["{[a] of [b]}\n".repeat(6), "{[a] plus [b]}\n".repeat(5), "{[a of b of c] and [d of e]}\n".repeat(20)];
    let found = rules(&run_of(&corpus.concat(), builtin("basic")), Ranking::Pooled);
    let rank = |rule: &str, gain| found.iter().position(|known| *known == (rule.into(), gain)).expect(rule);
    assert!(rank("CC -> 'plus'", 5) < rank("CC -> 'of'", 6), "{found:?}");
}

#[test]
fn a_plain_grammar_gets_an_entry_or_a_short_rule_before_a_flat_one() {
    for (line, expected) in [("the heron slept .", "NOUN -> 'heron'"), ("they park the boat .", "VT -> 'park'")] {
        assert_eq!(for_typed(line, builtin("phrases"))[0], expected);
    }
    for line in ["the old quiet baker slept .", "we sold {[the bread] and [the cheese]} ."] {
        let found = for_typed(line, builtin("phrases"));
        assert!(found.len() > 3 && found[..3].iter().all(|rule| !rule.starts_with("S ")), "{found:?}");
    }
}

#[test]
fn each_of_several_unknown_words_gets_an_entry() {
    let found = for_typed("the heron ate the bread .", builtin("phrases"));
    assert!(["NOUN -> 'heron'", "VT -> 'ate'"].iter().all(|rule| found[..2].contains(&(*rule).into())), "{found:?}");
}

#[test]
fn a_symbol_that_hangs_loose_is_tied_in() {
    let grammar =
        "S -> NP V\nNP -> Det N\nDet -> 'the' | 'a'\nN -> 'cat' | 'dog'\nV -> 'ran' | 'sat'\nName -> 'ann' | 'bo'";
    assert_eq!(for_typed("ann ran\n", compile(grammar))[0], "NP -> Name");
}

#[test]
fn a_typed_sentence_gets_rules_under_a_grammar_with_roles() {
    assert_eq!(for_typed("We sell {[tea] rather than [milk]} .", builtin("basic")), ["CC -> 'rather' 'than'"]);
    assert_eq!(for_typed("We sell milk as well as juice .", builtin("basic")), ["CC -> 'as' 'well' 'as'"]);
    assert_eq!(for_typed("We sell tea ; milk and juice .", builtin("basic")), ["SEP -> ';'"]);
    assert!(for_typed("We sell tea , milk and juice .", builtin("basic")).is_empty());
    let closed = crate::grammar::builtin("basic").unwrap().replace("W -> *", "W -> 'tea' | 'milk'");
    assert_eq!(for_typed("tea and juice", compile(&closed))[0], "W -> 'juice'");
}
