//! `conjunct fetch`

use anyhow::{Context, Result};
use clap::builder::PossibleValuesParser;
use indicatif::ProgressBar;

use super::options::Common;
use super::output::{self, Out, row};
use crate::corpus::fetch::{self, CATALOGUE, Mirror, Progress};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct fetch genia && conjunct genia:dev
  conjunct fetch ewt --from http://mirror.example/treebanks")]
pub struct Args {
    #[arg(value_parser = PossibleValuesParser::new(CATALOGUE.iter().map(|treebank| treebank.name)))]
    name: String,
    /// A mirror of the upstream files, laid out as OWNER/REPOSITORY/COMMIT/PATH, or a folder of splits
    #[arg(long, value_name = "URL|DIR")]
    from: Option<String>,
    /// Fetch it again even if it is installed
    #[arg(long)]
    force: bool,
    /// Accept files that differ from the published ones, as long as they can be read
    #[arg(long)]
    no_verify: bool,
}

impl Progress for ProgressBar {
    fn expect(&self, files: usize) {
        self.inc_length(files as u64);
    }

    fn arrived(&self) {
        self.inc(1);
    }
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let name = &args.name;
    let treebank = fetch::treebank_of(name).context("no such treebank")?;
    output::report(&treebank.credit());
    if fetch::is_installed(treebank) && !args.force {
        return match common.json {
            true => out.json(&serde_json::json!({"already_installed": true})),
            false => Ok(out.line(format!(
                "{name} is installed already; `conjunct {name}:dev` opens it, and --force fetches it again"
            ))?),
        };
    }
    let mirror = Mirror::new(args.from.as_deref())?;
    output::report(&format!("Fetching from {mirror}"));
    let bar = output::progress_bar("{bar:30} {pos}/{len} files");
    let installation = fetch::fetch(treebank, &mirror, !args.no_verify, &bar);
    bar.finish_and_clear();
    let installation = installation?;
    installation
        .missing
        .iter()
        .for_each(|split| output::note(&format!("{mirror} does not have the {split} split, so it is not installed")));
    if common.json {
        return out.json(&installation);
    }
    out.table(
        "l",
        &installation
            .splits
            .iter()
            .map(|(split, count)| row![format!("{name}:{split}"), crate::text::plural(*count, "sentence")])
            .collect::<Vec<_>>(),
    )?;
    Ok(out.line(format!("Installed in {}; `conjunct {name}:dev` opens it", installation.folder.display()))?)
}
