//! `conjunct explain`

use anyhow::Result;
use serde_json::{Value, json};

use super::options::{self, CommonOptions};
use super::output::{self, Printer};
use super::tagging;
use super::work::{Work, WorkArgs, with_provenance};
use crate::chart::Monitor;
use crate::corpus::{Coordination, GuessedEdge, Pair, Sentence, bracket};
use crate::eval::CutSearches;
use crate::explain::source::{SourceLine, SourcePiece, source_lines};
use crate::explain::{ContestedGuesses, Explanation, ScoreParts, disputed_words, mistakes};
use crate::export::Provenance;
use crate::grammar::{Grammar, Preference};
use crate::parse::Decoder;
use crate::score::Scorer;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conjunct explain sample --id s001 --grammar basic")]
pub struct Args {
    #[command(flatten)]
    work: WorkArgs,
    /// The sentence's id, as `coverage` and the workbench show it
    #[arg(long)]
    id: String,
    /// Also list what makes up the score of each pair that differs
    #[arg(long)]
    features: bool,
}

/// A pair of conjuncts whose score is shown.
struct ShownPair {
    /// Which tree has it: `gold`, `predicted` or `best`.
    tree: &'static str,
    pair: Pair,
    score: f32,
}

/// One sentence with its explanation, ready to print.
struct ExplainedSentence<'a> {
    sentence: &'a Sentence,
    gold: Option<&'a [Coordination]>,
    grammar: &'a Grammar,
    explanation: Explanation,
    guesses: &'a [GuessedEdge],
    contested: ContestedGuesses,
    /// Whether the best tree of a plain grammar crosses a gold bracket.
    crosses_gold: bool,
}

impl ExplainedSentence<'_> {
    /// The pairs that only the gold tree has, and then those that only the best tree has.
    fn differing_pairs(&self) -> Vec<ShownPair> {
        let Some(lost) = &self.explanation.why_lost else { return Vec::new() };
        let gold = lost.gold_pairs.iter().map(|&(pair, score)| ShownPair { tree: "gold", pair, score });
        let predicted = lost.predicted_pairs.iter().map(|&(pair, score)| ShownPair { tree: "predicted", pair, score });
        gold.chain(predicted).collect()
    }

    /// The pairs of the best tree that are not among `differing`, but are of interest because a preference has fired.
    fn preferred_pairs(&self, differing: &[ShownPair]) -> Vec<ShownPair> {
        let Some(best) = self.explanation.parses.first() else { return Vec::new() };
        let mut preferred = Vec::new();
        for &(pair, score) in &best.derivation.pairs {
            let has_fired = self.grammar.matching_preferences(self.sentence, pair.left, pair.right).next().is_some();
            if has_fired && !differing.iter().any(|shown| shown.pair == pair) {
                preferred.push(ShownPair { tree: "best", pair, score });
            }
        }
        preferred
    }

    /// The kinds of mistake that the best tree makes.
    fn mistake_names(&self) -> String {
        mistakes(self.gold.unwrap_or_default(), &self.explanation.predicted).join(", ")
    }

    /// The treebank's own tree, with the words on which gold and prediction differ between « and ».
    fn source(&self) -> Vec<String> {
        let gold = if self.grammar.has_roles() { self.gold } else { None };
        let disputed = gold.map(|gold| disputed_words(gold, &self.explanation.predicted)).unwrap_or_default();
        let marked = |piece: SourcePiece| match piece.token {
            Some(token) if disputed.contains(&token) => format!("«{}»", piece.text),
            _ => piece.text,
        };
        let line = |line: SourceLine| {
            "  ".repeat(line.depth) + &line.pieces.into_iter().map(marked).collect::<Vec<_>>().join(" ")
        };
        source_lines(self.sentence).into_iter().map(line).collect()
    }

    fn pair_json(&self, shown: &ShownPair) -> Value {
        let parts = ScoreParts::of(self.grammar, self.sentence, shown.pair, shown.score);
        let fired = |one: &&Preference| json!({"pattern": one.pattern.to_string(), "weight": one.weight.value()});
        json!({
            "scorer": parts.scorer,
            "preferences": parts.fired.iter().map(fired).collect::<Value>(),
            "tree": shown.tree,
            "left": shown.pair.left,
            "link": shown.pair.link,
            "right": shown.pair.right,
            "score": shown.score,
        })
    }

    fn json(&self) -> Result<Value> {
        let Self { sentence, gold, explanation, .. } = self;
        let mut json = json!({
            "id": sentence.id,
            "status": explanation.status,
            "tokens": sentence.tokens,
            "gold": gold,
            "predicted": explanation.predicted,
            "derivations": explanation.count.to_string(),
            "approximate": explanation.approximate,
        });
        let guess_json = |guess: &GuessedEdge| json!({"conjunct": guess.conjunct, "side": guess.side.name()});
        json["source"] = self.source().into();
        json["guessed_edges"] = self.guesses.iter().map(guess_json).collect();
        json["rests_on_guess"] = (explanation.why_lost.is_some() && self.contested.are_all()).into();
        if let Some(why) = &explanation.why_not {
            json["cause"] = why.cause.name().into();
            json["coordination"] = serde_json::to_value(&why.coordination)?;
            json["cell"] = serde_json::to_value(why.span)?;
            json["token"] = why.token.into();
            json["word"] = sentence.tokens.get(why.token).cloned().into();
            json["nearest_rule"] = why.nearest_rule.clone().into();
            json["expected"] = why.expected.clone().into();
        }
        let differing = self.differing_pairs();
        json["preferred_pairs"] = self.preferred_pairs(&differing).iter().map(|shown| self.pair_json(shown)).collect();
        if let Some(lost) = &explanation.why_lost {
            json["cause"] = self.mistake_names().into();
            json["gold_rank"] = lost.rank.into();
            json["gold_score"] = lost.gold.score().into();
            json["best_score"] = lost.best_score.into();
            json["gold_rule_weights"] = lost.gold.weight().into();
            json["best_rule_weights"] = lost.best_weight.into();
            json["pairs"] = differing.iter().map(|shown| self.pair_json(shown)).collect();
        }
        Ok(json)
    }

    fn print_trees(&self, out: &mut Printer) -> Result<()> {
        let Self { sentence, grammar, explanation, .. } = self;
        let status = explanation.status.name();
        out.line(format!(
            "{} is {status}; the grammar gives it {} derivations",
            sentence.id,
            explanation.count.short()
        ))?;
        if grammar.has_roles() {
            if let Some(gold) = self.gold {
                print_field("gold", &bracket::render(sentence, gold), out)?;
            }
            print_field("predicted", &bracket::render(sentence, &explanation.predicted), out)
        } else if let Some(best) = explanation.parses.first() {
            print_field("tree", &best.derivation.bracketed(grammar, sentence), out)?;
            if self.crosses_gold
                && let Some(fitting) = &explanation.gold
            {
                print_field("fits gold", &fitting.bracketed(grammar, sentence), out)?;
            }
            Ok(())
        } else {
            print_field("sentence", &sentence.text(), out)
        }
    }

    fn print_causes(&self, out: &mut Printer) -> Result<()> {
        if let Some(why) = &self.explanation.why_not {
            print_field("cause", why.cause.name(), out)?;
            print_field("missing", &why.missing(self.sentence), out)?;
            print_field("why", &why.failure(self.sentence), out)?;
        }
        if let Some(lost) = &self.explanation.why_lost {
            print_field("cause", &self.mistake_names(), out)?;
            if let Some(guess) = self.contested.describe(self.sentence) {
                print_field("guess", &guess, out)?;
            }
            print_field("why", &lost.summary(), out)?;
            if lost.gold.weight() != lost.best_weight {
                let weights = format!(
                    "weigh {:+.2} in the gold tree, and {:+.2} in the best",
                    lost.gold.weight(),
                    lost.best_weight
                );
                print_field("rules", &weights, out)?;
            }
        }
        Ok(())
    }

    /// Prints each pair with the parts of its score, and with the scorer's features if `with_features`.
    fn print_pairs(&self, scorer: &dyn Scorer, with_features: bool, out: &mut Printer) -> Result<()> {
        let differing = self.differing_pairs();
        let preferred = self.preferred_pairs(&differing);
        for ShownPair { tree, pair, score } in differing.into_iter().chain(preferred) {
            print_field(tree, &format!("{score:+6.2}  {}", pair.describe(self.sentence)), out)?;
            let features = if with_features { scorer.inspect(self.sentence, pair)?.parts } else { Vec::new() };
            for (name, weight) in
                ScoreParts::of(self.grammar, self.sentence, pair, score).named().into_iter().chain(features)
            {
                print_field("", &format!("{weight:+10.2}  {name}"), out)?;
            }
        }
        Ok(())
    }
}

fn print_field(name: &str, value: &str, out: &mut Printer) -> Result<()> {
    Ok(out.line(format!("{name:>10}  {value}"))?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let work = args.work.open(common)?;
    let Work { common, treebank, .. } = &work;
    let grammar = options::compile_grammar(&work.grammar_file()?)?;
    let index = options::find_sentence(treebank, &args.id)?;
    let scorer = common.load_scorer(&grammar, treebank.sentences())?;
    let explanation = Explanation::of(treebank, index, &grammar, &*scorer, 1, &Monitor::default())?;
    let sentence = treebank.sentence(index);
    let provenance = Provenance { search: args.id.clone(), ..work.provenance(grammar.has_roles()) };
    let gold = treebank.gold(index);

    tagging::warn_if_tags_cannot_match(&grammar, &[sentence]);
    let mut approximate = CutSearches::default();
    approximate.add(&grammar, sentence, explanation.approximate, explanation.costly_rule.as_ref());
    output::note_approximate(&approximate, Decoder::Cky);
    if let Some(all) = treebank.annotation(index)
        && let Some(counted) = gold
        && all.len() > counted.len()
    {
        let left_out = crate::text::plural(all.len() - counted.len(), "gold coordination");
        output::note(&format!("--keys {} leaves out {left_out} here; --keys any counts all", treebank.keys.name()));
    }

    let contested = ContestedGuesses::of(treebank, index, &explanation.predicted);
    let best = explanation.parses.first();
    let crosses_gold = !grammar.has_roles() && best.is_some_and(|best| treebank.is_crossed_by(index, &best.derivation));
    let explained = ExplainedSentence {
        sentence,
        gold,
        grammar: &grammar,
        explanation,
        guesses: treebank.guesses(index),
        contested,
        crosses_gold,
    };
    if common.json {
        return out.json(&with_provenance(explained.json()?, &provenance)?);
    }
    explained.print_trees(out)?;
    explained.print_causes(out)?;
    explained.print_pairs(&*scorer, args.features, out)?;
    for (number, line) in explained.source().iter().enumerate() {
        print_field(if number == 0 { "source" } else { "" }, line, out)?;
    }
    Ok(out.line(provenance.to_string())?)
}
