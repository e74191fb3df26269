//! `conjunct` without a subcommand.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use clap::CommandFactory;

use super::options::CommonOptions;
use super::paths::{self, InputPath, OutputPath};
use super::{Cli, UsageError, output};
use crate::parse::Settings;
use crate::workbench::LaunchOptions;

#[derive(clap::Args)]
pub struct Args {
    /// The corpora to open [default: sample, or none with a grammar that has no roles]
    #[arg(value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The session file to open or to start; tour, words and arcs are built in
    #[arg(long, value_name = "NAME|FILE")]
    session: Option<InputPath>,
    /// A second corpus that is measured after each edit, and never fitted
    #[arg(long, value_name = "CORPUS")]
    check: Vec<InputPath>,
    /// Another annotation of the same sentences, a corpus or a session, whose differences are to be settled
    #[arg(long, value_name = "CORPUS|SESSION")]
    against: Option<InputPath>,
    /// A test suite to run after each edit; the file need not exist yet
    #[arg(long, value_name = "SUITE")]
    suite: Option<OutputPath>,
    /// Do not pick up the unsaved work of an earlier run
    #[arg(long)]
    fresh: bool,
    /// The dependency parser of the Arcs view [default: the built-in one]
    #[arg(long, value_name = "FILE")]
    model: Option<InputPath>,
    /// A RON file that binds keys, or released for the earlier ones [default: keys.ron in the configuration folder]
    #[arg(long, value_name = "NAME|FILE")]
    keymap: Option<InputPath>,
}

impl Args {
    /// Fails if any of the workbench's own arguments is given. They mean nothing before a subcommand.
    pub fn refuse_beside_subcommand(&self) -> Result<(), UsageError> {
        let is_any_given = !self.corpora.is_empty()
            || !self.check.is_empty()
            || self.session.is_some()
            || self.against.is_some()
            || self.suite.is_some()
            || self.model.is_some()
            || self.keymap.is_some()
            || self.fresh;
        if is_any_given {
            return Err(UsageError("a subcommand comes first, and its corpora and options after it".into()));
        }
        Ok(())
    }
}

/// Fails if the first argument names no corpus and is close to the name of a subcommand.
fn refuse_misspelt_subcommand(first: &str) -> Result<(), UsageError> {
    if Path::new(first).exists() || crate::corpus::is_named_corpus(first) {
        return Ok(());
    }
    let cli = Cli::command();
    match crate::text::closest(first, cli.get_subcommands().map(clap::Command::get_name)) {
        Some(near) => Err(UsageError(format!("{first} is neither a corpus nor a subcommand; did you mean {near}?"))),
        None => Ok(()),
    }
}

/// Asks whether to start a grammar whose file is missing or empty, and writes the template to it if so.
fn offer_template(path: &Path) -> Result<()> {
    let Some(template) = crate::grammar::template_for(path) else { return Ok(()) };
    let state = match std::fs::metadata(path) {
        Ok(file) if file.is_file() && file.len() == 0 => "is empty",
        Err(error) if error.kind() == ErrorKind::NotFound => "does not exist",
        _ => return Ok(()),
    };
    if !std::io::stdin().is_terminal() {
        return Ok(());
    }
    print!("{} {state}. Start it from a commented template? [Y/n] ", path.display());
    std::io::stdout().flush()?;
    let mut answer = String::new();
    let has_answered = std::io::stdin().read_line(&mut answer)? > 0;
    let agrees = has_answered && matches!(answer.trim().to_lowercase().as_str(), "" | "y" | "yes");
    ensure!(agrees, "{} {state}, and was not started", path.display());
    crate::files::write_atomic(path, template.as_bytes())
}

pub fn run(args: Args, common: &CommonOptions) -> Result<()> {
    if let Some(first) = args.corpora.first() {
        refuse_misspelt_subcommand(first)?;
    }
    for corpus in &args.corpora {
        crate::corpus::check_exists(corpus)?;
    }
    ensure!(
        std::io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb"),
        "the workbench needs a terminal. In a script or a pipe, use the subcommands coverage, eval, parse, \
         explain, suggest, diff or export; `conjunct --help` lists them all"
    );
    if let Some(grammar) = &common.settings.grammar {
        offer_template(grammar.as_ref())?;
    }
    let launch = LaunchOptions {
        settings: Settings { corpora: paths::names(&args.corpora), ..common.settings.clone() },
        check: paths::names(&args.check),
        against: args.against.map(String::from),
        suite: args.suite.map(|path| path.display().to_string()),
        session: args.session.map(String::from),
        model: args.model.map(String::from),
        fresh: args.fresh,
        recovery_folder: super::options::recovery_folder(),
    };
    let farewell = crate::tui::run(launch, args.keymap.as_deref())?;
    for line in &farewell.lines {
        output::report(line);
    }
    ensure!(farewell.failures.is_empty(), farewell.failures.join("; "));
    Ok(())
}
