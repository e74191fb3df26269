use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::chart::tests::{Arbitrary, seeded};
use crate::chart::{Monitor, SearchOptions, decode};
use crate::corpus::{Corpus, Keys, Sentence};
use crate::grammar::Grammar;
use crate::grammar::tests::{builtin, compile, random_grammar, random_sentence, with_random_weights};

pub fn run_of(corpus: &str, grammar: Grammar) -> Run {
    let treebank = Treebank::new(crate::corpus::tests::read(corpus), Keys::All);
    Run::new(Arc::new(treebank), Arc::new(grammar), None, &Monitor::default()).unwrap()
}

#[test]
fn dead_and_redundant_rules_stand_out() {
    let text =
        crate::grammar::builtin("basic").unwrap().replace("\"W -> *\",", "\"W -> *\", \"COORD -> CJT ',' CC CJT\",");
    let run = run_of("{[a] and [b]}\n{[a] , or [b]}\n{[a] and [b]} c", compile(&text));
    let usage = rule_usage(&run, &Monitor::default()).unwrap();
    let of = |rule: &str| &usage[run.grammar.rules().iter().position(|known| known.to_string() == rule).unwrap()];
    assert_eq!(of("CC -> 'and'").needed_by, [0, 2]);
    assert_eq!(
        ["CC -> 'nor'", "COORD -> CJT SEP CC CJT", "COORD -> CJT ',' CC CJT"].map(|rule| of(rule).remark()),
        ["dead", "redundant", "redundant"]
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_run_that_reuses_an_earlier_one_equals_a_fresh_one(seed: u64) {
        let (mut random, monitor) = (fastrand::Rng::with_seed(seed), Monitor::default());
        let scorer = Arbitrary { seed, is_bounded: true };
        let mut sentences: Vec<Sentence> = (0..8).map(|_| random_sentence(&mut random, 7)).collect();
        for sentence in &mut sentences {
            let mut parses = decode(&builtin("gapped"), &scorer, &[sentence], SearchOptions::best(3)).unwrap().remove(0).parses;
            sentence.coordinations = parses.pop().map(|parse| parse.coordinations);
        }
        let treebank = Arc::new(Treebank::new(Corpus { sentences, ..Corpus::default() }, Keys::All));
        let text = random_grammar(&mut random, seed % 4 > 0);
        let weighed = |random: &mut fastrand::Rng| if seed % 7 < 4 { with_random_weights(&text, random) } else { text.clone() };
        let Some(old) = Grammar::parse(&weighed(&mut random)).0.map(Arc::new) else { return Ok(()) };
        let new = Arc::new(match seed % 5 {
            3 => Grammar::parse(&weighed(&mut random)).0.unwrap_or_else(|| builtin("basic")),
            4 => old.with_preferences(old.preferences().iter().skip(1).cloned().collect()),
            0 => old.without_rule(random.usize(..old.rules().len())),
            1 => old.with_rules(&[crate::grammar::Rule::new("K", [old.word_term("b")])]),
            _ => Grammar::parse(&random_grammar(&mut random, seed % 4 > 0)).0.unwrap_or_else(|| builtin("basic")),
        });
        let run = |grammar: &Arc<Grammar>, earlier| Run::new(Arc::clone(&treebank), Arc::clone(grammar), earlier, &monitor).unwrap().scored(&scorer, &monitor).unwrap();
        let before = run(&old, None);
        let results = |run: Run| {
            let score = |index: usize| run.predictions[index].as_ref().and_then(|prediction| prediction.score).map(|score| (score * 100.0).round());
            (0..8).map(|index| (std::mem::discriminant(&run.verdicts[index]), score(index))).collect::<Vec<_>>()
        };
        prop_assert_eq!(results(run(&new, Some(&before))), results(run(&new, None)));
    }
}

#[test]
fn a_cut_search_is_laid_to_the_heaviest_preference_that_can_match() {
    let preferences =
        r#"preferences: [("[*] .. [*]", 2.0), ("[..] .. ['tea']", -3.0), ("['rum'] .. [..]", 9.0)], rules: ["#;
    let grammar =
        crate::grammar::tests::compile(&crate::grammar::builtin("basic").unwrap().replace("rules: [", preferences));
    let mut cut = CutSearches::default();
    cut.add(&grammar, &Sentence::from_tokens("s", ["milk", "and", "tea"]), true, grammar.rules().first());
    assert_eq!((cut.heaviest.as_ref(), cut.has_weighted_rules), (grammar.preferences().get(1), false));
}
