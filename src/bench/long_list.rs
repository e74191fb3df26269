//! What preferences cost on a corpus with one very long list, of which the scorer is unsure.

use anyhow::Result;

use super::{Setup, best_time, ms, programs, ratio, report};

/// Fifteen preferences, as text that takes the place of `rules: [` in a grammar.
/// `suggest` fitted the first ten on MASC. The other five raise many pairs of a list of names.
const PREFERENCES: &str = r#"preferences: [
    ("[<=1> ..] .. [<=1> ..]", 1.3), ("[..] .. 'and' .. [..]", -2.6), ("[..] .. 'but' .. [..]", -2.4),
    ("[<VB*> ..] .. [<RB*> ..]", -2.7), ("[..] .. '/' .. [..]", -2.7), ("[.. <CODE>] .. [..]", -4.0),
    ("[<DT> ..] .. [<NN*> ..]", 1.6), ("[<DT> ..] .. [<DT> ..]", -1.6), ("[..] .. 'or' .. [..]", -2.1),
    ("[..] .. [<IN> ..]", -1.5), ("[<NNP> ..] .. [<NNP> ..]", 2.1), ("[.. <=1>] .. [.. <=1>]", 1.2),
    ("[*] .. [*]", 2.6), ("[..] ';' .. [..]", 2.4), ("[..] .. [..] '.'", 1.5),
], rules: ["#;

/// Some 250 tokens of made-up directors and their posts, as a newspaper would list them.
fn directors() -> String {
    let mut random = fastrand::Rng::with_seed(3);
    let mut one_of = |choices: &'static str| random.choice(choices.split('|').collect::<Vec<_>>()).unwrap_or_default();
    let posts = "president|chairman|vice president|treasurer|director|general counsel|chief executive";
    let mut words = vec!["The", "new", "directors", "are"];
    while words.len() < 236 {
        let name = [one_of("John|Mary|Peter|Susan|Linda|James"), one_of("Smith|Jones|Brown|Miller|Davis|Clark"), ","];
        let work = [one_of(posts), one_of("and|and|,"), one_of(posts), one_of("of|,")];
        let firm = [one_of("Acme Corp.|First National Bank|Union Steel|Pacific Gas"), ";"];
        words.extend(name.into_iter().chain(work).chain(firm).flat_map(|phrase| phrase.split(' ')));
    }
    words.join(" ") + " and {[Ann Lee] and [Bo Ray]} .\n"
}

pub fn with_preferences(setup: &Setup) -> Result<()> {
    let path = |name: &str| setup.scratch.path().join(name).display().to_string();
    let list = path("list.txt");
    let grammar = path("preferring.ron");
    let masc = setup.data_path("masc");
    std::fs::write(&list, directors())?;
    let english = crate::grammar::builtin("english").unwrap_or_default();
    std::fs::write(&grammar, english.replacen("rules: [", PREFERENCES, 1))?;
    let eval = |grammar: &str| best_time(2, || programs::run(setup, &["eval", &masc, &list, "--grammar", grammar]));
    let without = eval("english")?;
    let with = eval(&grammar)?;
    let measured = format!("{}, {} as long as without them ({})", ms(with), ratio(with, without), ms(without));
    report("A warm `eval` of MASC and a list of 250 tokens, with 15 preferences", measured);
    Ok(())
}
