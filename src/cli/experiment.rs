//! `conjunct experiment`

use anyhow::{Result, ensure};

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::InputPath;
use crate::grammar::{GrammarFile, induce};
use crate::stats::percent;
use crate::suggest::experiment::{self, Experiment, RankBand, RankTally, RankingOutcome};

#[derive(clap::Args)]
#[command(after_help = "\
Runs an experiment like Kawaguchi's on your treebank, for every ranking. Without --grammar, one is induced
from --train. A hypothesis is a category over a span, and is right by three criteria:
  loose   some tree through it crosses no bracket, as in the thesis
  strict  and the treebank has that phrase, with that label
  exact   and its best rule has the phrase's children

Example:
  conjunct experiment genia:dev --train genia:train")]
pub struct Args {
    /// The treebank whose unparsed sentences are tried
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The treebank that the grammar and the statistics come from
    #[arg(long, required = true, value_name = "CORPUS")]
    train: Vec<InputPath>,
    /// The size of the induced grammar
    #[arg(long, default_value_t = 300, value_name = "N")]
    rules: usize,
    /// Try only the sentences of at most this many tokens
    #[arg(long, default_value_t = 30, value_name = "N")]
    max_length: usize,
}

/// A table with a row for each band of ranks, and a column for each ranking. `tally` picks the criterion.
fn by_rank(
    found: &Experiment,
    tally: fn(&RankingOutcome) -> &RankTally,
    cell: impl Fn(&RankBand) -> String,
) -> Vec<Vec<String>> {
    let mut rows = vec![row!["ranks"]];
    rows.extend(tally(&found.rankings[0]).bands.iter().map(|band| row![band.ranks]));
    for outcome in &found.rankings {
        let column = [outcome.ranking.to_owned()].into_iter().chain(tally(outcome).bands.iter().map(&cell));
        for (row, cell) in rows.iter_mut().zip(column) {
            row.push(cell);
        }
    }
    rows
}

/// A table of how often each ranking puts a right hypothesis first, and in the top ten, by each criterion.
fn by_ranking(found: &Experiment) -> Vec<Vec<String>> {
    let mut rows = vec![row!["ranking", "loose first", "top ten", "strict first", "top ten", "exact first", "top ten"]];
    for RankingOutcome { ranking, loose, strict, exact } in &found.rankings {
        let mut row = row![ranking];
        for tally in [loose, strict, exact] {
            row.push(format!("{:.1}%", tally.first));
            row.push(format!("{:.1}%", tally.top_ten));
        }
        rows.push(row);
    }
    rows
}

fn print(found: &Experiment, out: &mut Printer) -> Result<()> {
    out.line("Generation")?;
    out.table(
        "l",
        &[
            row!["sentences", found.sentences],
            row!["  parsed without crossing a bracket", found.within_brackets],
            row!["  not parsed", found.unparsed],
            row!["    with a hypothesis", found.with_hypotheses],
            row!["      with a loosely right one", found.with_right_hypothesis],
            row!["      with a strictly right one", found.with_strict_hypothesis],
            row!["    search cut short", found.cut],
        ],
    )?;
    let mut print_table = |title: &str, rows: Vec<Vec<String>>| {
        out.line("")?;
        out.line(title)?;
        out.table("l", &rows)
    };
    print_table("How often a right hypothesis is ranked first, and in the top ten", by_ranking(found))?;
    let mut print_criterion = |name: &str, tally: fn(&RankingOutcome) -> &RankTally, sentences: usize| {
        print_table(
            &format!("Sentences by the rank of their first {name} right hypothesis"),
            by_rank(found, tally, |band| format!("{} {:5.1}%", band.sentences, percent(band.sentences, sentences))),
        )?;
        let share = |band: &RankBand| percent(band.right, band.hypotheses);
        print_table(
            &format!("Hypotheses at each rank that are {name} right"),
            by_rank(found, tally, |band| format!("{}/{} {:5.1}%", band.right, band.hypotheses, share(band))),
        )
    };
    print_criterion("loosely", |outcome| &outcome.loose, found.with_right_hypothesis)?;
    Ok(print_criterion("strictly", |outcome| &outcome.strict, found.with_strict_hypothesis)?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let train = common.read_treebank(&args.train)?;
    let test = common.read_treebank(&args.corpora)?;
    let grammar = match &common.settings.grammar {
        Some(name) => options::compile_grammar(&GrammarFile::open(name, common.settings.read.encoding)?)?,
        None => {
            let text = induce::induce(train.sentences(), args.rules, false, "induced")?;
            GrammarFile::unsaved("induced", &text).compile()?
        }
    };
    ensure!(!grammar.has_roles(), "the experiment needs a plain grammar, without roles");
    let found = output::with_progress("searching", |monitor| {
        experiment::run(&grammar, &train, &test, args.max_length, monitor)
    })?;
    ensure!(found.sentences > 0, "no sentence of at most {} tokens has gold brackets", args.max_length);
    if common.json { out.json(&found) } else { print(&found, out) }
}
