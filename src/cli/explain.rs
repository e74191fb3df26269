//! `conjunct explain`

use anyhow::Result;
use serde_json::{Value, json};

use super::options::{self, CommonOptions};
use super::output::{self, Printer};
use super::paths::InputPath;
use super::tagging;
use crate::chart::Monitor;
use crate::corpus::{Pair, bracket};
use crate::eval::Approximate;
use crate::explain::{Explanation, Parts, mistakes};
use crate::grammar::Preference;
use crate::parse::Decoder;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conjunct explain sample --id s001 --grammar basic")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The sentence's id, as `coverage` and the workbench show it
    #[arg(long)]
    id: String,
    /// Also list what makes up the score of each pair that differs
    #[arg(long)]
    features: bool,
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let treebank = common.read_treebank(&args.corpora)?;
    let grammar = common.grammar_for(treebank.sentences())?;
    let index = options::find_sentence(&treebank, &args.id)?;
    let scorer = common.load_scorer(&grammar, treebank.sentences())?;
    let found = Explanation::of(&treebank, index, &grammar, &*scorer, (1, &Monitor::default()))?;
    tagging::warn_if_tags_cannot_match(&grammar, &[treebank.sentence(index)]);
    let mut approximate = Approximate::default();
    approximate.add(&grammar, treebank.sentence(index), found.approximate, found.costly_rule.as_ref());
    output::note_approximate(&approximate, Decoder::Cky);
    let (sentence, gold) = (treebank.sentence(index), treebank.gold(index));
    if let Some((all, counted)) =
        treebank.annotation(index).zip(gold).filter(|(all, counted)| all.len() > counted.len())
    {
        let left_out = crate::text::plural(all.len() - counted.len(), "gold coordination");
        output::note(&format!("--keys {} leaves out {left_out} here; --keys any counts all", treebank.keys.name()));
    }
    let side = |name: &'static str, pairs: &[(Pair, f32)]| {
        pairs.iter().map(|&(pair, score)| (name, pair, score)).collect::<Vec<_>>()
    };
    let mut pairs = found.why_lost.as_ref().map_or_else(Vec::new, |lost| {
        [side("gold", &lost.gold_pairs), side("predicted", &lost.predicted_pairs)].concat()
    });
    // The best tree's other pairs are of interest only where a preference has fired.
    let others = found.parses.first().map(|best| side("best", &best.derivation.pairs)).unwrap_or_default();
    let is_preferred =
        |(_, pair, _): &(&str, Pair, f32)| grammar.fired(sentence, pair.left, pair.right).next().is_some();
    let others: Vec<_> =
        others.into_iter().filter(is_preferred).filter(|own| !pairs.iter().any(|known| known.1 == own.1)).collect();
    if common.json {
        let mut json = json!({
            "id": sentence.id,
            "status": found.status,
            "tokens": sentence.tokens,
            "gold": gold,
            "predicted": found.predicted,
            "derivations": found.count.to_string(),
            "approximate": found.approximate,
        });
        if let Some(why) = &found.why_not {
            json["cause"] = why.cause.name().into();
            json["coordination"] = serde_json::to_value(&why.coordination)?;
            json["cell"] = serde_json::to_value(why.span)?;
            (json["token"], json["word"]) = (why.token.into(), sentence.tokens.get(why.token).cloned().into());
            (json["nearest_rule"], json["expected"]) = (why.nearest_rule.clone().into(), why.expected.clone().into());
        }
        let pair = |(tree, pair, score): (&str, Pair, f32)| {
            let parts = Parts::of(&grammar, sentence, pair, score);
            let fired = |one: &&Preference| json!({"pattern": one.pattern.to_string(), "weight": one.weight.value()});
            json!({
                "scorer": parts.scorer,
                "preferences": parts.fired.iter().map(fired).collect::<Value>(),
                "tree": tree,
                "left": pair.left,
                "link": pair.link,
                "right": pair.right,
                "score": score,
            })
        };
        json["preferred_pairs"] = others.into_iter().map(pair).collect::<Value>();
        if let Some(lost) = &found.why_lost {
            json["cause"] = mistakes(gold.unwrap_or_default(), &found.predicted).join(", ").into();
            (json["gold_rank"], json["gold_score"], json["best_score"]) =
                (lost.rank.into(), lost.gold.score().into(), lost.best_score.into());
            (json["gold_rule_weights"], json["best_rule_weights"]) =
                (lost.gold.weight().into(), lost.best_weight.into());
            json["pairs"] = pairs.iter().copied().map(pair).collect::<Value>();
        }
        return out.json(&json);
    }
    out.line(format!(
        "{} is {}; the grammar gives it {} derivations",
        sentence.id,
        found.status.name(),
        found.count.short()
    ))?;
    let mut field = |name: &str, value: String| out.line(format!("{name:>10}  {value}"));
    match found.parses.first().filter(|_| !grammar.has_roles()) {
        Some(parse) => field("tree", found.gold.as_ref().unwrap_or(&parse.derivation).bracketed(&grammar, sentence))?,
        None if !grammar.has_roles() => field("sentence", sentence.text())?,
        None => {
            gold.map(|gold| field("gold", bracket::render(sentence, gold))).transpose()?;
            field("predicted", bracket::render(sentence, &found.predicted))?;
        }
    }
    if let Some(why) = &found.why_not {
        field("cause", why.cause.name().into())?;
        field("missing", why.missing(sentence))?;
        field("why", why.failure(sentence))?;
    }
    if let Some(lost) = &found.why_lost {
        field("cause", mistakes(gold.unwrap_or_default(), &found.predicted).join(", "))?;
        field("why", lost.summary())?;
        if lost.gold.weight() != lost.best_weight {
            field(
                "rules",
                format!("weigh {:+.2} in the gold tree, and {:+.2} in the best", lost.gold.weight(), lost.best_weight),
            )?;
        }
    }
    pairs.extend(others);
    for (tree, pair, score) in pairs {
        field(tree, format!("{score:+6.2}  {}", pair.describe(sentence)))?;
        let features = if args.features { scorer.inspect(sentence, pair)?.parts } else { Vec::new() };
        for (name, weight) in Parts::of(&grammar, sentence, pair, score).named().into_iter().chain(features) {
            field("", format!("{weight:+10.2}  {name}"))?;
        }
    }
    Ok(())
}
