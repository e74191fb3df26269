//! The command line: one file for each subcommand.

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
mod generate;
mod grammar;
mod guard;
mod incremental;
mod options;
mod output;
mod parse;
mod suggest;
mod tagging;
mod test;
mod train;
mod workbench;

use std::fmt;
use std::io::ErrorKind;
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::options::Common;
use self::output::Out;

/// A terminal workbench for writing grammars of coordination against a treebank
///
/// Without a subcommand, opens the workbench. A CORPUS is a file, a folder, - for standard input,
/// a sample (sample, sample-ja, sample-phrases) or a fetched treebank such as genia:dev.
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
    command: Option<Command>,
    #[command(flatten)]
    workbench: workbench::Args,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// Write any corpus in the native JSON Lines format
    Convert(convert::Args),
    /// Count the gold sentences that the grammar derives, and say why the others fail
    Coverage(coverage::Args),
    /// Predict coordinations
    Parse(parse::Args),
    /// Compare predictions with gold: precision, recall, F1 and complete matches
    Eval(eval::Args),
    /// Write the errors, with causes and notes, as HTML, Markdown, CSV or JSON Lines
    Export(export::Args),
    /// Say why one sentence is underivable or mis-parsed
    Explain(explain::Args),
    /// List the nodes of one sentence's chart, level by level
    Chart(chart::Args),
    /// Show what one grammar or scorer gains and breaks against another
    Diff(diff::Args),
    /// Propose the rules that mend failed sentences
    Suggest(suggest::Args),
    /// Count each sentence's parses
    Count(count::Args),
    /// Run a suite of sentences that must parse, and others that must not
    Test(test::Args),
    /// Print sentences of the grammar, or the bracketings that one rule allows
    Generate(generate::Args),
    /// Check, show, import or induce a grammar, or see which rules are needed
    #[command(subcommand)]
    Grammar(grammar::Command),
    /// Train a scorer
    Train(train::Args),
    /// Check that a GPU gives the right scores, and see how fast it is
    Device(device::Args),
    /// Parse word by word, and print each structure once it is certain
    Incremental(incremental::Args),
    /// Japanese bunsetsu dependency parsing
    #[command(subcommand)]
    Depend(depend::Command),
    /// Repeat Kawaguchi's experiment on ranking rule hypotheses
    Experiment(experiment::Args),
    /// Install a public treebank
    Fetch(fetch::Args),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  conjunct completions bash > ~/.local/share/bash-completion/completions/conjunct"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    #[command(after_help = "Example:\n  conjunct man > ~/.local/share/man/man1/conjunct.1")]
    Man,
}

/// A mistake in the command line that its parser cannot see.
#[derive(Debug)]
struct Usage(String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

fn manual() -> Result<Vec<u8>> {
    let mut page = Vec::new();
    let cli = Cli::command();
    clap_mangen::Man::new(cli.clone()).render(&mut page)?;
    // One page holds it all, so each subcommand is a section.
    let mut commands: Vec<(String, &clap::Command)> =
        cli.get_subcommands().map(|command| (command.get_name().to_owned(), command)).collect();
    while !commands.is_empty() {
        let (name, command) = commands.remove(0);
        commands.splice(..0, command.get_subcommands().map(|inner| (format!("{name} {}", inner.get_name()), inner)));
        let help = command
            .clone()
            .bin_name(format!("conjunct {name}"))
            .disable_help_flag(true)
            .term_width(72)
            .render_long_help()
            .to_string();
        let lines: String =
            help.lines().map(|line| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-"))).collect();
        page.extend(format!(".SH \"{}\"\n.nf\n{lines}.fi\n", name.to_uppercase()).bytes());
    }
    Ok(page)
}

/// The arguments, or the end of the process with help or a complaint.
fn arguments(cli: &mut clap::Command) -> (Cli, ArgMatches) {
    let matches = cli.try_get_matches_from_mut(std::env::args_os());
    matches.and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches))).unwrap_or_else(|error| {
        // A complaint quotes its argument, which a shell may have taken from a file's name.
        if error.use_stderr() && std::env::args_os().any(|word| word.to_string_lossy().contains(crate::text::is_hidden))
        {
            output::report(&error.to_string());
            std::process::exit(error.exit_code());
        }
        error.exit()
    })
}

fn run(out: &mut Out) -> Result<()> {
    let mut cli = Cli::command();
    let (Cli { command, workbench, common }, matches) = arguments(&mut cli);
    crate::chart::set_memory(common.chart_mb);
    let threads = common.threads.map_or(0, usize::from);
    // Finding the k best recurses once for each token of a long sentence.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(16 << 20);
    if command.is_none() { pool.start_handler(|_| workbench::give_way()) } else { pool }.build_global().ok();
    #[cfg(feature = "torch")]
    if let Some(threads) = common.threads {
        tch::set_num_threads(threads.into());
    }
    crate::score::backend::Device::back_end(common.device)?;
    let Some(command) = command else { return workbench::run(workbench, &common) };
    workbench.refuse_beside_subcommand()?;
    guard::spare_inputs(&cli, &matches)?;
    match command {
        Command::Convert(args) => convert::run(args, &common, out),
        Command::Coverage(args) => coverage::run(args, &common, out),
        Command::Parse(args) => parse::run(args, &common, out),
        Command::Eval(args) => eval::run(args, &common, out),
        Command::Export(args) => export::run(args, &common, out),
        Command::Explain(args) => explain::run(args, &common, out),
        Command::Chart(args) => chart::run(args, &common, out),
        Command::Diff(args) => diff::run(args, &common, out),
        Command::Suggest(args) => suggest::run(args, &common, out),
        Command::Count(args) => count::run(args, &common, out),
        Command::Test(args) => test::run(args, &common, out),
        Command::Generate(args) => generate::run(args, &common, out),
        Command::Grammar(command) => grammar::run(command, &common, out),
        Command::Train(args) => train::run(args, &common, out),
        Command::Device(args) => device::run(args, &common, out),
        Command::Incremental(args) => incremental::run(args, &common, out),
        Command::Depend(command) => depend::run(command, &common, out),
        Command::Experiment(args) => experiment::run(args, &common, out),
        Command::Fetch(args) => fetch::run(args, &common, out),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "conjunct", &mut script);
            out.document(None, &script)
        }
        Command::Man => out.document(None, &manual()?),
    }
}

/// Runs the `conjunct` program on the process's arguments.
pub fn main() -> ExitCode {
    let mut out = Out::new();
    let outcome = run(&mut out);
    let flushed = out.flush();
    let Err(error) = outcome.and(flushed.map_err(Into::into)) else { return ExitCode::SUCCESS };
    // The reader has all that it wants, as `head` does.
    if error
        .chain()
        .any(|cause| cause.downcast_ref::<std::io::Error>().is_some_and(|io| io.kind() == ErrorKind::BrokenPipe))
    {
        return ExitCode::SUCCESS;
    }
    output::report(&format!("error: {error:#}"));
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subcommand_has_an_example_and_a_section_of_the_manual() {
        Cli::command().debug_assert();
        let (cli, page) = (Cli::command(), String::from_utf8(manual().unwrap()).unwrap());
        for command in cli.get_subcommands() {
            assert!(page.contains(&format!(".SH \"{}\"", command.get_name().to_uppercase())));
            let leaves: Vec<_> =
                if command.has_subcommands() { command.get_subcommands().collect() } else { vec![command] };
            for leaf in leaves {
                assert!(
                    leaf.get_after_help().is_some_and(|help| help.to_string().contains("Example")),
                    "{}",
                    leaf.get_name()
                );
            }
        }
    }
}
