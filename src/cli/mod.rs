//! The command line: one file for each subcommand.
//!
//! On a type that derives one of clap's traits, a doc comment is help text, and a field's name is the name of its flag.

mod agree;
mod chart;
mod convert;
mod count;
mod coverage;
mod depend;
mod device;
mod diff;
mod eval;
mod experiment;
mod explain;
mod export;
mod fetch;
mod find;
mod generate;
mod grammar;
mod help;
mod incremental;
mod options;
mod output;
mod parse;
mod paths;
mod process;
mod split;
mod stream;
mod suggest;
mod tagging;
mod test;
mod train;
mod values;
mod work;
mod workbench;

use std::ffi::OsString;
use std::fmt;
use std::io::ErrorKind;
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::options::CommonArgs;
use self::output::Printer;

/// A terminal workbench for writing grammars of coordination against a treebank
///
/// Without a subcommand, opens the workbench. A CORPUS is a file, a folder, - for standard input,
/// a sample (sample, sample-ja, sample-phrases, sample-raw) or a fetched treebank such as genia:dev.
#[derive(Parser)]
#[command(
    name = "conjunct",
    version,
    after_help = "\
Examples:
  conjunct                                  the workbench, on the sample corpus
  conjunct --session tour                   a guided first tour
  conjunct fetch genia                      install a treebank, and then
  conjunct genia:dev --grammar mine.ron     work on it
  conjunct eval genia:dev --keys standard   precision, recall and F1
  echo 'We sell tea, milk and juice.' | conjunct parse -

Exit status: 0 on success, 1 on bad input or a failed threshold, 2 on bad usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<CliCommand>,
    #[command(flatten)]
    workbench: workbench::Args,
    #[command(flatten)]
    common: CommonArgs,
}

#[derive(Subcommand)]
enum CliCommand {
    /// Write any corpus as JSON Lines, in the bracket format or as CoNLL-U
    Convert(convert::Args),
    /// Count the gold sentences that the grammar derives, and say why the others fail
    Coverage(coverage::Args),
    /// Predict coordinations
    Parse(parse::Args),
    /// Print the simple sentences that each sentence's coordinations stand for
    Split(split::Args),
    /// Compare predictions with gold: precision, recall, F1 and complete matches
    Eval(eval::Args),
    /// Write the errors, with causes and notes, as HTML, Markdown, CSV, JSON Lines or LaTeX
    Export(export::Args),
    /// Say why one sentence is underivable or mis-parsed
    Explain(explain::Args),
    /// List the nodes of one sentence's chart, level by level
    Chart(chart::Args),
    /// Show what one grammar or scorer gains and breaks against another
    Diff(diff::Args),
    /// Measure how far two annotations of the same sentences agree, and list where they differ
    Agree(agree::Args),
    /// Propose the rules and preferences that mend failed sentences
    Suggest(suggest::Args),
    /// List the sentences that match a pattern
    Find(find::Args),
    /// Count each sentence's parses
    Count(count::Args),
    /// Run a suite of sentences that must parse, and others that must not
    Test(test::Args),
    /// Print sentences of the grammar, or the bracketings that one rule allows
    Generate(generate::Args),
    /// Check, show, import or induce a grammar, or see which rules are needed
    #[command(subcommand)]
    Grammar(grammar::GrammarCommand),
    /// Train a scorer
    Train(train::Args),
    /// Check that a GPU gives the right scores, and see how fast it is
    Device(device::Args),
    /// Parse word by word, and print each structure once it is certain
    Incremental(incremental::Args),
    /// Japanese bunsetsu dependency parsing
    #[command(subcommand)]
    Depend(depend::DependCommand),
    /// Repeat Kawaguchi's experiment on ranking rule hypotheses
    Experiment(experiment::Args),
    /// Install a public treebank, or the encoder of a scorer
    Fetch(fetch::Args),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  conjunct completions bash > ~/.local/share/bash-completion/completions/conjunct"
    )]
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  conjunct man > ~/.local/share/man/man1/conjunct.1")]
    Man,
}

/// A mistake in the command line that its parser cannot see. It ends the program with status 2.
#[derive(Debug)]
struct UsageError(String);

impl fmt::Display for UsageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

/// The definition of the whole command line.
fn command() -> clap::Command {
    help::tailored(Cli::command())
}

/// Parses the arguments. If they ask for help or are mistaken, this prints and ends the process.
fn parse_arguments(arguments: &[OsString]) -> (Cli, ArgMatches) {
    let matches = command().try_get_matches_from(arguments).unwrap_or_else(|error| exit_with(&error, arguments));
    let parsed = Cli::from_arg_matches(&matches).unwrap_or_else(|error| exit_with(&error, arguments));
    (parsed, matches)
}

fn exit_with(error: &clap::Error, arguments: &[OsString]) -> ! {
    // A complaint quotes its argument, which a shell may have taken from a file's name, so it may need escaping.
    if error.use_stderr() && arguments.iter().any(|word| word.to_string_lossy().contains(crate::text::is_hidden)) {
        output::report(&error.to_string());
        std::process::exit(error.exit_code());
    }
    error.exit()
}

fn run(arguments: &[OsString], out: &mut Printer) -> Result<()> {
    let (Cli { command, workbench, common }, matches) = parse_arguments(arguments);
    process::prepare(&common, command.is_none())?;
    paths::refuse_to_overwrite_inputs(&matches)?;
    let common = common.resolve();
    let Some(command) = command else { return workbench::run(workbench, &common) };
    workbench.refuse_beside_subcommand()?;
    match command {
        CliCommand::Convert(args) => convert::run(args, &common, out),
        CliCommand::Coverage(args) => coverage::run(args, &common, out),
        CliCommand::Parse(args) => parse::run(args, &common, out),
        CliCommand::Split(args) => split::run(args, &common, out),
        CliCommand::Eval(args) => eval::run(args, &common, out),
        CliCommand::Export(args) => export::run(args, &common, out),
        CliCommand::Explain(args) => explain::run(args, &common, out),
        CliCommand::Chart(args) => chart::run(args, &common, out),
        CliCommand::Diff(args) => diff::run(args, &common, out),
        CliCommand::Agree(args) => agree::run(args, &common, out),
        CliCommand::Suggest(args) => suggest::run(args, &common, out),
        CliCommand::Find(args) => find::run(args, &common, out),
        CliCommand::Count(args) => count::run(args, &common, out),
        CliCommand::Test(args) => test::run(args, &common, out),
        CliCommand::Generate(args) => generate::run(args, &common, out),
        CliCommand::Grammar(command) => grammar::run(command, &common, out),
        CliCommand::Train(args) => train::run(args, &common, out),
        CliCommand::Device(args) => device::run(args, &common, out),
        CliCommand::Incremental(args) => incremental::run(args, &common, out),
        CliCommand::Depend(command) => depend::run(command, &common, out),
        CliCommand::Experiment(args) => experiment::run(args, &common, out),
        CliCommand::Fetch(args) => fetch::run(args, &common, out),
        CliCommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut self::command(), "conjunct", &mut script);
            out.document(None, &script)
        }
        CliCommand::Man => out.document(None, &help::manual(&self::command())?),
    }
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let mut io_errors = error.chain().filter_map(|cause| cause.downcast_ref::<std::io::Error>());
    io_errors.any(|cause| cause.kind() == ErrorKind::BrokenPipe)
}

/// Runs the `conjunct` program on the process's arguments.
pub fn main() -> ExitCode {
    ExitCode::from(main_with_arguments(std::env::args_os()))
}

/// Runs the `conjunct` program on these arguments, of which the first is its name, and returns its exit status.
///
/// Like [`main`], it takes over the process: it sets up its threads, and ends it on a mistake in the arguments.
pub fn main_with_arguments(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let mut out = Printer::new();
    let outcome = run(&Vec::from_iter(arguments), &mut out);
    let flushed = out.flush();
    let Err(error) = outcome.and(flushed.map_err(Into::into)) else { return 0 };
    // A closed pipe is no failure: its reader, such as `head`, has all that it wants.
    if is_broken_pipe(&error) {
        return 0;
    }
    output::report(&format!("error: {error:#}"));
    if error.is::<UsageError>() { 2 } else { 1 }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_subcommand_has_an_example_and_a_section_of_the_manual() {
        command().debug_assert();
        let (cli, page) = (command(), String::from_utf8(help::manual(&command()).unwrap()).unwrap());
        for (path, command) in help::subcommands(&cli) {
            assert!(page.contains(&format!(".SH \"{}\"", path.to_uppercase())));
            let has_example = command.get_after_help().is_some_and(|help| help.to_string().contains("Example"));
            assert!(has_example || command.has_subcommands(), "{path}");
        }
    }

    #[test]
    fn every_argument_is_described() {
        let cli = command();
        for (path, command) in help::subcommands(&cli).into_iter().chain([("conjunct".to_owned(), &cli)]) {
            for argument in command.get_arguments() {
                let help = argument.get_help().map(ToString::to_string).unwrap_or_default();
                assert!(help.starts_with(char::is_alphabetic), "{path}: {} has no description", argument.get_id());
            }
        }
    }

    #[test]
    fn help_lists_the_common_options_of_the_table() {
        let cli = command();
        let common = || cli.get_arguments().filter(|option| option.is_global_set()).filter_map(clap::Arg::get_long);
        let leaves = help::subcommands(&cli).into_iter().filter(|(_, command)| !command.has_subcommands());
        let paths: Vec<String> = leaves.map(|(path, _)| path).collect();
        let rows: BTreeSet<&str> = help::AFFECTED_BY.iter().map(|(path, _)| *path).collect();
        assert_eq!(paths.iter().map(String::as_str).collect::<BTreeSet<_>>(), rows, "each subcommand has a row");
        for path in &paths {
            let text =
                command().try_get_matches_from(format!("conjunct {path} -h").split(' ')).unwrap_err().to_string();
            let is_shown = |name: &&str| {
                let heads = text.lines().filter(|line| line.find('-').is_some_and(|at| at <= 6));
                heads.flat_map(|line| line.split_whitespace().take(2)).any(|word| word.strip_prefix("--") == Some(name))
            };
            assert_eq!(common().filter(is_shown).collect::<BTreeSet<_>>(), help::listed(path).collect(), "{path}");
        }
        assert!(common().all(|name| paths.iter().any(|path| help::listed(path).any(|listed| listed == name))));
    }

    #[test]
    fn an_option_that_is_not_listed_is_accepted_anywhere() {
        for line in ["--keys standard grammar show", "grammar --keys standard show", "grammar show --keys standard"] {
            let matches = command().try_get_matches_from(format!("conjunct {line}").split(' ')).unwrap();
            assert_eq!(
                Cli::from_arg_matches(&matches).unwrap().common.resolve().settings.keys(),
                crate::corpus::Keys::Standard,
                "{line}"
            );
        }
    }
}
