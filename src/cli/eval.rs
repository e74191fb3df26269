//! `conjunct eval`

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::coverage;
use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::work::{WorkArgs, with_provenance};
use crate::corpus::Sentence;
use crate::eval::{AccuracyTables, Criterion, Status, Tally};
use crate::explain::rests_on_guess;
use crate::parse::{Decoder, Predictor};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conjunct eval genia:dev --grammar gapped --keys standard")]
pub struct Args {
    #[command(flatten)]
    work: WorkArgs,
    /// How to choose among the trees
    #[arg(long, default_value = "cky")]
    decoder: Decoder,
    /// Hide the corpus's tags, lemmas and features from the grammar and the scorer
    #[arg(long)]
    no_tags: bool,
    /// Count only the coordinations with this key, such as and
    #[arg(long, value_name = "WORDS")]
    only_key: Option<String>,
}

fn print_scores(tables: &AccuracyTables, out: &mut Printer) -> Result<()> {
    let mut rows = vec![row!["coordinations", "gold", "predicted", "criterion", "precision", "recall", "F1"]];
    let mut labels: Vec<(&str, &Tally)> =
        tables.by_label.iter().map(|(label, tally)| (label.as_str(), tally)).collect();
    labels.sort_by_key(|(_, tally)| std::cmp::Reverse(tally.gold));
    for (label, tally) in [("all", &tables.overall)].into_iter().chain(labels) {
        for criterion in Criterion::ALL {
            let scores = tally.scores(criterion);
            let mut row = if criterion == Criterion::ALL[0] {
                row![label, tally.gold, tally.predicted]
            } else {
                row!["", "", ""]
            };
            row.push(criterion.name().into());
            row.extend([scores.precision, scores.recall, scores.f1].map(|figure| format!("{figure:.2}")));
            rows.push(row);
        }
    }
    Ok(out.table("lrrl", &rows)?)
}

fn print_complete_matches(tables: &AccuracyTables, out: &mut Printer) -> Result<()> {
    let matches = tables.complete_match;
    let kinds = [
        ("all", matches.all),
        ("simple", matches.simple),
        ("not simple", matches.not_simple),
        ("consecutive", matches.consecutive),
        ("multiple", matches.multiple),
    ];
    let mut rows = vec![row!["complete match", "right", "sentences", "percent"]];
    for (kind, share) in kinds {
        rows.push(row![kind, share.count, share.total, format!("{:.2}", share.percent)]);
    }
    Ok(out.table("l", &rows)?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let work = args.work.open_with(common, |corpus| {
        if args.no_tags {
            corpus.sentences.iter_mut().for_each(Sentence::forget_tags);
        }
    })?;
    let common = &work.common;
    let grammar = options::compile_grammar(&work.grammar_file()?)?;
    ensure!(
        grammar.has_roles(),
        "the grammar has no roles, so it predicts no coordinations; `conjunct coverage` measures a plain grammar"
    );
    ensure!(
        (0..work.treebank.len()).any(|index| work.treebank.gold(index).is_some()),
        "the corpus is unannotated, so there is nothing to evaluate; `conjunct parse` prints predictions"
    );
    let mut run = options::derive_gold(Arc::clone(&work.treebank), grammar)?;
    let scorer = common.scorer_for(&run)?;
    let grammar = Arc::clone(&run.grammar);
    let annotated: Vec<usize> = (0..run.treebank.len()).filter(|&index| run.treebank.gold(index).is_some()).collect();
    output::with_progress("scoring", |monitor| {
        monitor.start(annotated.len());
        run.predict_some(&annotated, Predictor { decoder: args.decoder, ..Predictor::new(&grammar, &*scorer) }, monitor)
    })?;
    output::note_approximate(&run.approximate(), args.decoder);
    let tables = run.tables(|sentence, list| {
        let Some(wanted) = &args.only_key else { return true };
        list.key.is_some_and(|key| crate::text::fold(&sentence.words(key)) == crate::text::fold(wanted))
    });
    let mis_parsed = annotated.iter().filter(|&&index| run.status(index) == Status::MisParsed).count();
    let on_guess = annotated.iter().filter(|&&index| rests_on_guess(&run, index)).count();
    let mut provenance = work.provenance(true);
    if let Some(key) = &args.only_key {
        provenance.filter = format!("the key {key}");
    }
    if args.no_tags {
        provenance.corpus += " without its tags";
    }
    if args.decoder == Decoder::Independent {
        provenance.scorer += " with the independent decoder";
    }
    if !common.json {
        print_scores(&tables, out)?;
        out.line("")?;
        print_complete_matches(&tables, out)?;
        out.line("")?;
        if annotated.iter().any(|&index| !run.treebank.guesses(index).is_empty()) {
            out.line(format!(
                "Of {mis_parsed} mis-parsed sentences, {on_guess} rest only on an edge that the reader guessed; \
                 export --filter guessed lists them"
            ))?;
        }
        coverage::print_summary(&run, out)?;
        return Ok(out.line(provenance.to_string())?);
    }
    let mut json = serde_json::to_value(&tables)?;
    json["coverage"] = coverage::summary_json(&run);
    json["mis_parsed"] = mis_parsed.into();
    json["mis_parsed_on_guess"] = on_guess.into();
    json["approximate"] = run.approximate().sentences.into();
    json["skipped"] = run.treebank.corpus.skipped.len().into();
    out.json(&with_provenance(json, &provenance)?)
}
