//! `conjunct experiment`

use anyhow::{Result, ensure};

use super::options::{self, Common};
use super::output::{self, Out, row};
use crate::grammar::{GrammarFile, induce};
use crate::stats::percent;
use crate::suggest::experiment::{self, Band, Experiment};

#[derive(clap::Args)]
#[command(after_help = "\
Prints the thesis's tables 4.8 to 4.12 for every ranking. Without --grammar, one is induced from --train.

Example:
  conjunct experiment genia:dev --train genia:train")]
pub struct Args {
    /// The treebank whose unparsed sentences are tried
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<String>,
    /// The treebank that the grammar and the statistics come from
    #[arg(long, required = true, value_name = "CORPUS")]
    train: Vec<String>,
    /// The size of the induced grammar
    #[arg(long, default_value_t = 300, value_name = "N")]
    rules: usize,
    /// Try only the sentences of at most this many tokens
    #[arg(long, default_value_t = 30, value_name = "N")]
    max_length: usize,
}

fn print(found: &Experiment, out: &mut Out) -> Result<()> {
    out.line("Table 4.8: generation")?;
    out.table(
        "l",
        &[
            row!["sentences", found.sentences],
            row!["  parsed without crossing a bracket", found.within_brackets],
            row!["  not parsed", found.unparsed],
            row!["    with a hypothesis", found.with_hypotheses],
            row!["      with a right one", found.with_right_hypothesis],
            row!["    search cut short", found.cut],
        ],
    )?;
    let mut table = |title: &str, cell: &dyn Fn(&Band) -> String, last_rows: Vec<Vec<String>>| {
        let mut rows = vec![
            ["ranks"]
                .into_iter()
                .chain(found.rankings.iter().map(|outcome| outcome.ranking))
                .map(String::from)
                .collect(),
        ];
        for (position, band) in found.rankings[0].bands.iter().enumerate() {
            rows.push(
                [band.ranks.clone()]
                    .into_iter()
                    .chain(found.rankings.iter().map(|outcome| cell(&outcome.bands[position])))
                    .collect(),
            );
        }
        out.line("")?;
        out.line(title)?;
        out.table("l", &[rows, last_rows].concat())
    };
    let total = |name: &str, figure: fn(&experiment::Outcome) -> f64| -> Vec<String> {
        [name.to_owned()]
            .into_iter()
            .chain(found.rankings.iter().map(|outcome| format!("{:.1}%", figure(outcome))))
            .collect()
    };
    table(
        "Tables 4.9 and 4.11: sentences by the rank of their first right hypothesis",
        &|band| format!("{} {:5.1}%", band.sentences, percent(band.sentences, found.with_right_hypothesis)),
        vec![total("first", |outcome| outcome.first), total("top ten", |outcome| outcome.top_ten)],
    )?;
    let right =
        |band: &Band| format!("{}/{} {:5.1}%", band.right, band.hypotheses, percent(band.right, band.hypotheses));
    Ok(table("Tables 4.10 and 4.12: right hypotheses among those shown", &right, Vec::new())?)
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let (train, test) = (common.treebank(&args.train)?, common.treebank(&args.corpora)?);
    let grammar = match &common.grammar {
        Some(name) => options::compile(&GrammarFile::open(name, common.encoding)?)?,
        None => {
            GrammarFile::unsaved("induced", &induce::induce(train.sentences(), args.rules, "induced")?).compile()?
        }
    };
    ensure!(!grammar.has_roles(), "the experiment needs a plain grammar, without roles");
    let found = output::watched("searching", |watch| experiment::run(&grammar, &train, &test, args.max_length, watch))?;
    ensure!(found.sentences > 0, "no sentence of at most {} tokens has gold brackets", args.max_length);
    if common.json { out.json(&found) } else { print(&found, out) }
}
