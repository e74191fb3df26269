//! `conjunct agree`

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde_json::json;

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::InputPath;
use crate::corpus::{Keys, bracket};
use crate::eval::Treebank;
use crate::eval::agreement::{Agreement, AgreementFigures, SentencePair};
use crate::text::plural;
use crate::workbench::Session;

#[derive(clap::Args)]
#[command(after_help = "\
Only the sentences that both have annotated count. Lists without a key count too, unless --keys says otherwise.

Examples:
  conjunct agree first.ron second.ron
  conjunct --session first.ron --against second.ron    settles the differences on the screen")]
pub struct Args {
    /// One annotation: a corpus, or a session with its corrections
    #[arg(value_name = "A")]
    first: InputPath,
    /// The other annotation of the same sentences
    #[arg(value_name = "B")]
    second: InputPath,
}

fn read_annotation(name: &InputPath, common: &CommonOptions) -> Result<Arc<Treebank>> {
    if !Session::is_named_by(name) {
        return common.read_treebank(std::slice::from_ref(name));
    }
    let session = options::open_session(name)?;
    Ok(common.in_session(&[], Some(&session)).read_corrected(&session)?.0)
}

fn figures_row(name: &str, figures: AgreementFigures) -> Vec<String> {
    let kappa = figures.kappa.map_or("none".to_owned(), |kappa| format!("{kappa:.3}"));
    row![name, figures.agreeing, figures.total, format!("{:.2}", figures.percent), kappa]
}

fn print_figures(agreement: &Agreement, out: &mut Printer) -> Result<()> {
    let [in_first, in_second] = agreement.coordinations;
    let sentences = plural(agreement.sentences, "sentence");
    out.line(format!("Both have annotated {sentences}, with {in_first} coordinations in A and {in_second} in B."))?;
    out.line("")?;
    let mut rows = vec![
        row!["agreement on", "agree", "of", "percent", "Cohen's kappa"],
        figures_row("keys, of the words that can be one", agreement.keys),
        figures_row("conjuncts, of the keys that both have", agreement.conjuncts),
    ];
    if agreement.categories.total > 0 {
        rows.push(figures_row("categories, where both give one", agreement.categories));
    }
    Ok(out.table("l", &rows)?)
}

/// A sentence with its gold, in brackets and with its categories.
fn marked(treebank: &Treebank, index: usize) -> String {
    let lists = treebank.gold(index).unwrap_or_default();
    let labels: Vec<&str> = lists.iter().filter_map(|list| list.label.as_deref()).collect();
    let labels = if labels.is_empty() { String::new() } else { format!("  ({})", labels.join(", ")) };
    bracket::render(treebank.sentence(index), lists) + &labels
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let mut common = common.clone();
    let keys = *common.settings.keys.get_or_insert(Keys::Any);
    let first = read_annotation(&args.first, &common)?;
    let second = read_annotation(&args.second, &common)?;
    let agreement = Agreement::between(&first, &second);
    ensure!(
        agreement.sentences > 0,
        "{} and {} have annotated no sentence with the same words",
        &*args.first,
        &*args.second
    );
    if let [of_first, of_second] = agreement.left_out
        && of_first + of_second > 0
    {
        let of_first = plural(of_first, "sentence");
        output::note(&format!("left out, as not annotated in both: {of_first} of A and {of_second} of B"));
    }
    if common.json {
        let difference = |pair: &SentencePair| {
            let sentence = first.sentence(pair.first);
            json!({"id": sentence.id, "tokens": sentence.tokens, "a": first.gold(pair.first), "b": second.gold(pair.second)})
        };
        let mut json = serde_json::to_value(&agreement)?;
        json["a"] = (*args.first).into();
        json["b"] = (*args.second).into();
        json["counted_keys"] = keys.name().into();
        json["differences"] = agreement.differing.iter().map(difference).collect();
        return out.json(&json);
    }
    out.line(format!("A: {}; B: {}; keys: {}", &*args.first, &*args.second, keys.name()))?;
    print_figures(&agreement, out)?;
    out.line("")?;
    out.line(format!("They differ in {}.", plural(agreement.differing.len(), "sentence")))?;
    for pair in &agreement.differing {
        out.line("")?;
        out.line(&first.sentence(pair.first).id)?;
        out.line(format!("  A  {}", marked(&first, pair.first)))?;
        out.line(format!("  B  {}", marked(&second, pair.second)))?;
    }
    if !agreement.differing.is_empty() {
        let opening = if Session::is_named_by(&args.first) { "--session " } else { "" };
        output::note(&format!(
            "`conjunct {opening}{} --against {}` opens these side by side",
            &*args.first, &*args.second
        ));
    }
    Ok(())
}
