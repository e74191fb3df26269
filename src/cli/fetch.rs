//! `conjunct fetch`

use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use clap::builder::{PossibleValue, PossibleValuesParser};
use indicatif::{HumanBytes, ProgressBar};

use super::options::Common;
use super::output::{self, Out, row};
use crate::corpus::fetch::{self, CATALOGUE, Mirror, Progress};

#[derive(clap::Args)]
#[command(after_help = "\
gum installs two annotations of its sentences: gum:SPLIT, in CoNLL-U by people,
and gum-const:SPLIT, in Penn trees by a parser.

An interrupted fetch installs nothing, and the same command resumes it.

A mirror holds one of these:
  OWNER/REPOSITORY/tar.gz/COMMIT          each repository's archive,
  OWNER/REPOSITORY/archive/COMMIT.tar.gz  under any of
  REPOSITORY-COMMIT.tar.gz                these names
  OWNER/REPOSITORY/COMMIT/PATH or PATH    the upstream files
  [NAME/]SPLIT/* or [NAME/]SPLIT.EXT      ready splits, in a folder only;
                                          gum's lie in dep/ and const/

Examples:
  conjunct fetch genia && conjunct genia:dev
  conjunct fetch ewt --from http://mirror.example/treebanks")]
pub struct Args {
    /// The treebank to install
    #[arg(value_parser = names())]
    name: String,
    /// A mirror to use instead of GitHub, laid out as below
    #[arg(long, value_name = "URL|DIR")]
    from: Option<String>,
    /// Fetch it again even if it is installed
    #[arg(long)]
    force: bool,
    /// Accept files that differ from the published ones, as long as they can be read
    #[arg(long)]
    no_verify: bool,
}

/// Any of a treebank's layers names it.
fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(CATALOGUE.iter().map(|treebank| {
        PossibleValue::new(treebank.name()).aliases(treebank.layers[1..].iter().map(|layer| layer.name))
    }))
}

struct Meter {
    bar: ProgressBar,
    bytes: AtomicU64,
}

impl Progress for Meter {
    fn expect(&self, files: usize) {
        self.bar.inc_length(files as u64);
    }

    fn arrived(&self, files: usize) {
        self.bar.inc(files as u64);
    }

    fn received(&self, bytes: usize) {
        let all = self.bytes.fetch_add(bytes as u64, Ordering::Relaxed) + bytes as u64;
        self.bar.set_message(format!(", {} downloaded", HumanBytes(all)));
    }

    fn note(&self, message: &str) {
        self.bar.suspend(|| output::note(message));
    }
}

pub fn run(args: Args, common: &Common, out: &mut Out) -> Result<()> {
    let name = &args.name;
    let treebank = fetch::treebank_of(name).context("no such treebank")?;
    output::report(&treebank.credit());
    if fetch::is_installed(treebank) && !args.force {
        if let Err(error) = fetch::renew_credit(treebank) {
            output::warn(&format!("{error:#}"));
        }
        return match common.json {
            true => out.json(&serde_json::json!({"already_installed": true})),
            false => Ok(out.line(format!(
                "{name} is installed already; `conjunct {name}:dev` opens it, and --force fetches it again"
            ))?),
        };
    }
    let mirror = Mirror::new(args.from.as_deref())?;
    output::report(&format!("Fetching from {mirror}"));
    let meter = Meter { bar: output::progress_bar("{bar:30} {pos}/{len} files{msg}"), bytes: AtomicU64::new(0) };
    let installation = fetch::fetch(treebank, &mirror, !args.no_verify, &meter);
    meter.bar.finish_and_clear();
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
            .corpora
            .iter()
            .map(|(corpus, count)| row![corpus, crate::text::plural(*count, "sentence")])
            .collect::<Vec<_>>(),
    )?;
    Ok(out.line(format!("Installed in {}; `conjunct {name}:dev` opens it", installation.folder.display()))?)
}
