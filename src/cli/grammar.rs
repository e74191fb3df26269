//! `conjunct grammar`

use anyhow::{Result, bail, ensure};
use serde_json::json;
use unicode_width::UnicodeWidthStr;

use super::UsageError;
use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::{self, InputPath, OutputPath};
use crate::eval::rule_usage;
use crate::grammar::{Diagnostic, Grammar, GrammarFile, Severity, Syntax, induce, nltk};
use crate::text::{self, plural};

/// A line of a grammar with this many bytes is too long to quote under a diagnostic.
const LONG_LINE: usize = 400;

#[derive(clap::Subcommand)]
pub enum GrammarCommand {
    /// List a grammar's errors and warnings; with --strict, warnings fail too
    #[command(after_help = "Example:\n  conjunct grammar check mine.ron")]
    Check {
        /// The built-in grammars or files to check [default: --grammar]
        #[arg(value_name = "NAME|FILE")]
        grammars: Vec<InputPath>,
    },
    /// Print a grammar, to start one's own from
    #[command(after_help = "Example:\n  conjunct grammar show basic > mine.ron")]
    Show {
        /// The built-in grammar or file to print [default: --grammar]
        #[arg(value_name = "NAME|FILE")]
        name: Option<InputPath>,
    },
    /// Convert an NLTK .cfg file to RON
    #[command(after_help = "Example:\n  conjunct grammar import atis.cfg --output atis.ron")]
    Import {
        /// The grammar to convert [default: --grammar]
        file: Option<InputPath>,
        /// The RON file to write [default: standard output]
        #[arg(long, short, value_name = "FILE")]
        output: Option<OutputPath>,
    },
    /// Read a tag-level grammar off a treebank
    #[command(after_help = "Example:\n  conjunct grammar induce genia:train --rules 300 --output induced.ron")]
    Induce {
        #[arg(required = true, value_name = "CORPUS")]
        corpora: Vec<InputPath>,
        /// Keep this many of the most frequent rules
        #[arg(long, default_value_t = 300, value_name = "N", alias = "max-rules")]
        rules: usize,
        /// Give each rule the logarithm of its probability as a weight
        #[arg(long)]
        weights: bool,
        /// The RON file to write [default: standard output]
        #[arg(long, short, value_name = "FILE")]
        output: Option<OutputPath>,
    },
    /// Show how many gold sentences need each rule
    #[command(after_help = "Example:\n  conjunct grammar usage genia:train --grammar mine.ron")]
    Usage {
        #[arg(required = true, value_name = "CORPUS")]
        corpora: Vec<InputPath>,
    },
}

/// Prints the diagnostic, and under it its line with the place marked.
fn print_diagnostic(file: &GrammarFile, lines: &[&str], diagnostic: &Diagnostic, out: &mut Printer) -> Result<()> {
    out.line(file.describe(diagnostic))?;
    if let Some(line) = lines.get(diagnostic.line - 1).filter(|line| line.len() < LONG_LINE) {
        let width =
            |skip: usize, take: usize| text::printable(&line.chars().skip(skip).take(take).collect::<String>()).width();
        let indent = " ".repeat(width(0, diagnostic.column - 1));
        let marks = "^".repeat(width(diagnostic.column - 1, diagnostic.length).max(1));
        out.line(format!("  {line}"))?;
        out.line(format!("  {indent}{marks}"))?;
    }
    Ok(())
}

fn check(names: &[InputPath], common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let mut faults = Vec::new();
    for name in &paths::names(names) {
        let file = GrammarFile::open(name, common.settings.read.encoding)?;
        let (grammar, diagnostics) = Grammar::parse(&file.text);
        let errors = diagnostics.iter().filter(|found| found.severity == Severity::Error).count();
        if (errors > 0 || common.settings.read.strict)
            && let Some(first) = diagnostics.first()
        {
            faults.push(file.describe(first));
        }
        let rules = grammar.map(|grammar| grammar.rules().len());
        if common.json {
            out.json(&json!({"grammar": name, "valid": errors == 0, "rules": rules, "diagnostics": diagnostics}))?;
            continue;
        }
        let lines: Vec<&str> = file.text.lines().collect();
        for diagnostic in &diagnostics {
            print_diagnostic(&file, &lines, diagnostic, out)?;
        }
        let rules = rules.map(|rules| format!("{}, ", plural(rules, "rule"))).unwrap_or_default();
        out.line(format!(
            "{name}: {rules}{}, {}",
            plural(errors, "error"),
            plural(diagnostics.len() - errors, "warning")
        ))?;
    }
    match faults.first() {
        Some(first) => bail!("the check failed, first at {first}"),
        None => Ok(()),
    }
}

fn usage(corpora: &[InputPath], common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let run = common.read_and_derive(corpora)?;
    let usage = output::with_progress("trying each rule", |monitor| rule_usage(&run, monitor))?;
    let rules = run.grammar.rules().iter().zip(&usage);
    if common.json {
        let rules = rules.map(|(rule, usage)| {
            json!({
                "rule": rule.to_string(),
                "needed_by": usage.needed_by.len(),
                "usable_in": usage.usable_in,
                "remark": usage.remark(),
            })
        });
        return out.json(&json!({"rules": rules.collect::<Vec<_>>()}));
    }
    let mut rows = vec![row!["needed by", "usable in", "", "rule"]];
    rows.extend(rules.map(|(rule, usage)| row![usage.needed_by.len(), usage.usable_in, usage.remark(), rule]));
    Ok(out.table("rrll", &rows)?)
}

pub fn run(command: GrammarCommand, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    // A grammar is named by the subcommand's own argument, or else by `--grammar`.
    let named = |name: Option<InputPath>| {
        name.or_else(|| common.settings.grammar.clone().map(InputPath::from))
            .ok_or_else(|| UsageError("name a grammar".into()))
    };
    match command {
        GrammarCommand::Check { grammars } if grammars.is_empty() => check(&[named(None)?], common, out),
        GrammarCommand::Check { grammars } => check(&grammars, common, out),
        GrammarCommand::Show { name } => {
            let file = GrammarFile::open(&named(name)?, common.settings.read.encoding)?;
            for line in file.text.lines() {
                // Printing the line as fields keeps its tabs.
                out.fields(&line.split('\t').collect::<Vec<_>>())?;
            }
            Ok(())
        }
        GrammarCommand::Import { file, output } => {
            let file = GrammarFile::open(&named(file)?, common.settings.read.encoding)?;
            let grammar = options::compile_grammar(&file)?;
            ensure!(Syntax::of(&file.text) == Syntax::Nltk, "{} is a RON grammar already", file.name);
            let ron = nltk::to_ron(&grammar, &file.text, &crate::workbench::short_name(&file.name));
            out.document(output.as_deref(), ron.as_bytes())
        }
        GrammarCommand::Induce { corpora, rules, weights, output } => {
            let name = format!("Induced from {}", paths::corpus_name(&corpora));
            let ron = induce::induce(&common.read_corpus(&corpora)?.sentences, rules, weights, &name)?;
            out.document(output.as_deref(), ron.as_bytes())
        }
        GrammarCommand::Usage { corpora } => usage(&corpora, common, out),
    }
}
