//! `conjunct fetch`

use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use indicatif::{HumanBytes, ProgressBar};

use super::UsageError;
use super::options::CommonOptions;
use super::output::{self, Printer, row};
use crate::corpus::catalogue::{CATALOGUE, PublishedTreebank};
use crate::corpus::{installed, ud_names};
use crate::fetch::encoder::{self, Supplier};
use crate::fetch::{Installation, Mirror, Progress, treebank, ud};
use crate::score::neural::encoder::MissingEncoder;
use crate::{score, text};

#[derive(clap::Args)]
#[command(after_help = "\
gum installs two annotations of its sentences: gum:SPLIT, in CoNLL-U by people,
and gum-const:SPLIT, in Penn trees by a parser.

An interrupted fetch installs nothing, and the same command resumes it.

An encoder goes into the Hugging Face hub's cache. HF_ENDPOINT, HF_HOME,
HF_HUB_CACHE and HF_HUB_OFFLINE are honoured. Its mirror is a server laid out as
the hub is, or a folder with its model.safetensors and tokenizer.json.

A treebank's mirror holds one of these:
  OWNER/REPOSITORY/tar.gz/COMMIT          each repository's archive,
  OWNER/REPOSITORY/archive/COMMIT.tar.gz  under any of
  REPOSITORY-COMMIT.tar.gz                these names
  OWNER/REPOSITORY/COMMIT/PATH or PATH    the upstream files
  [NAME/]SPLIT/* or [NAME/]SPLIT.EXT      ready splits, in a folder only;
                                          gum's lie in dep/ and const/
  UD_NAME/*.conllu                        a UD treebank, in a folder only
For UD, OWNER is UniversalDependencies and COMMIT the release's tag, r2.17.

Examples:
  conjunct fetch genia && conjunct genia:dev
  conjunct fetch UD_German-GSD && conjunct UD_German-GSD:dev
  conjunct fetch large && conjunct genia:dev --scorer large
  conjunct fetch ewt --from http://mirror.example/treebanks")]
pub struct Args {
    /// A treebank (genia, craft, ewt, gum, wikipedia-ja, or any of UD such as UD_German-GSD), or a scorer whose
    /// encoder is wanted (large, multilingual, or a model file)
    name: String,
    /// A mirror to use instead of GitHub or the Hugging Face hub, laid out as below
    #[arg(long, value_name = "URL|DIR")]
    from: Option<String>,
    /// Fetch it again even if it is installed
    #[arg(long)]
    force: bool,
    /// Accept a treebank's files that differ from the published ones, as long as they can be read
    #[arg(long)]
    no_verify: bool,
}

/// Shows how much of each large file has arrived.
pub struct ByteMeter(ProgressBar);

impl ByteMeter {
    pub fn new() -> Self {
        Self(output::progress_bar("{bar:30} {decimal_bytes}/{decimal_total_bytes}, {eta} left"))
    }
}

impl Drop for ByteMeter {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

impl Progress for ByteMeter {
    fn expect(&self, _: usize) {}

    fn arrived(&self, _: usize) {}

    fn begins(&self, start: u64, length: Option<u64>) {
        // GitHub does not say how large an archive is.
        match length {
            Some(length) => self.0.set_length(length),
            None => self.0.unset_length(),
        }
        self.0.set_position(start);
        self.0.reset_eta();
    }

    fn received(&self, bytes: usize) {
        self.0.inc(bytes as u64);
    }

    fn note(&self, message: &str) {
        self.0.suspend(|| output::note(message));
    }
}

/// Shows how many of a treebank's files have arrived.
struct FileMeter {
    bar: ProgressBar,
    bytes: AtomicU64,
}

impl Progress for FileMeter {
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

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let name = args.name.as_str();
    if let Some(treebank) = installed::treebank_of(name)
        && !name.contains(':')
    {
        return fetch_treebank(treebank, &args, common, out);
    }
    if score::BUILTIN.iter().any(|(scorer, _)| *scorer == name) || std::path::Path::new(name).is_file() {
        return fetch_encoder(&args, common, out);
    }
    if let Some(name) = ud_names::canonical_name(name) {
        return fetch_ud(&name, &args, common, out);
    }
    Err(unknown_name(name).into())
}

fn unknown_name(name: &str) -> UsageError {
    let scorers = score::BUILTIN.iter().map(|(scorer, _)| *scorer);
    let adapters = scorers.filter(|scorer| score::encoder_of(scorer).is_ok_and(|encoder| encoder.is_some()));
    let known: Vec<&str> = CATALOGUE.iter().map(PublishedTreebank::name).chain(adapters).collect();
    let advice = match text::closest(name, known.iter().copied()) {
        Some(near) => format!("did you mean {near}?"),
        None => ud_names::advice(name)
            .unwrap_or_else(|| format!("it takes {}, or a name such as UD_German-GSD", known.join(", "))),
    };
    UsageError(format!("fetch knows nothing called {name}; {advice}"))
}

fn fetch_encoder(args: &Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let name = &args.name;
    let Some(origin) = score::encoder_of(name)? else {
        if common.json {
            return out.json(&serde_json::json!({"already_installed": true}));
        }
        return Ok(out.line(format!("{name} is whole as it is, and needs no download"))?);
    };
    let present = match origin.find(|_| false) {
        Ok(folder) => Some(folder),
        Err(error) => {
            if let Some(fault) = error.downcast::<MissingEncoder>()?.fault {
                output::warn(&fault);
            }
            None
        }
    };
    let was_installed = present.is_some() && !args.force;
    let folder = match present {
        Some(folder) if was_installed => folder,
        _ => {
            let install = || {
                let supplier = Supplier::new(args.from.as_deref())?;
                output::report(&format!("Fetching {} ({}) from {supplier}", origin.name, origin.size()));
                encoder::install(&origin, &supplier, args.force, &ByteMeter::new())
            };
            install().with_context(|| format!("cannot fetch {}, the encoder of {name}", origin.name))?
        }
    };
    // The first use merges the adapter into the weights, and is better done while the user is waiting anyway.
    score::load(name, &common.settings.scoring)?;
    if common.json {
        return out.json(&serde_json::json!({"folder": folder, "already_installed": was_installed}));
    }
    let state = if was_installed { "is installed already" } else { "is installed" };
    Ok(out.line(format!("{} {state} in {}; `--scorer {name}` uses it", origin.name, folder.display()))?)
}

fn fetch_treebank(treebank: &PublishedTreebank, args: &Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let name = &args.name;
    output::report(&treebank.credit());
    if installed::is_installed(treebank.name()) && !args.force {
        if let Err(error) = treebank::renew_credit(treebank) {
            output::warn(&format!("{error:#}"));
        }
        return print_already_installed(name, "dev", common, out);
    }
    let mirror = Mirror::new(args.from.as_deref())?;
    output::report(&format!("Fetching from {mirror}"));
    let meter = FileMeter { bar: output::progress_bar("{bar:30} {pos}/{len} files{msg}"), bytes: AtomicU64::new(0) };
    let installation = treebank::fetch(treebank, &mirror, !args.no_verify, &meter);
    meter.bar.finish_and_clear();
    let installation = installation?;
    for split in &installation.missing {
        output::note(&format!("{mirror} does not have the {split} split, so it is not installed"));
    }
    print_installation(name, &installation, common, out)
}

/// The split to start with. The small treebanks of UD have only a test split.
fn first_to_open(folder: &std::path::Path) -> &'static str {
    ["dev", "test", "train"].into_iter().find(|split| folder.join(split).is_dir()).unwrap_or("dev")
}

fn fetch_ud(name: &str, args: &Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let corpora = installed::corpora_folder()?;
    let folder = corpora.join(name);
    if installed::is_installed(name) && !args.force {
        output::report(&ud::credit(name, &folder));
        return print_already_installed(name, first_to_open(&folder), common, out);
    }
    // Only a mirror can have a treebank that the release lacks.
    if !ud_names::is_listed(name)
        && args.from.is_none()
        && let Some(advice) = ud_names::advice(name)
    {
        anyhow::bail!("Universal Dependencies has no treebank {name} at the release {}; {advice}", ud_names::RELEASE);
    }
    let mirror = Mirror::new(args.from.as_deref())?;
    output::report(&format!("Fetching from {mirror}"));
    let installation = ud::fetch(name, &corpora, &mirror, &ByteMeter::new())?;
    output::report(&ud::credit(name, &folder));
    print_installation(name, &installation, common, out)
}

fn print_already_installed(name: &str, split: &str, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    if common.json {
        return out.json(&serde_json::json!({"already_installed": true}));
    }
    Ok(out.line(format!(
        "{name} is installed already; `conjunct {name}:{split}` opens it, and --force fetches it again"
    ))?)
}

fn print_installation(
    name: &str,
    installation: &Installation,
    common: &CommonOptions,
    out: &mut Printer,
) -> Result<()> {
    if common.json {
        return out.json(&installation);
    }
    let rows: Vec<_> =
        installation.corpora.iter().map(|(corpus, count)| row![corpus, text::plural(*count, "sentence")]).collect();
    out.table("l", &rows)?;
    let split = first_to_open(&installation.folder);
    Ok(out.line(format!("Installed in {}; `conjunct {name}:{split}` opens it", installation.folder.display()))?)
}
