//! `conjunct test`

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::InputPath;
use super::tagging;
use crate::eval::suite::{self, Expectation, LineFailure, LineOutcome, Suite, SuiteLine};
use crate::grammar::Grammar;
use crate::text::plural;

#[derive(clap::Args)]
#[command(after_help = "\
A suite has a sentence a line, in tokens or in the bracket format. Exits with 1 if a line fails or is malformed.
  we fed the ducks .              must parse
  {[tea] or [milk]} please        must parse with these brackets
  * we fed ducks the .            must not parse
  2 : we fed ducks in the park .  must have two parses
  # a comment

Example:
  conjunct test suite.txt --grammar mine.ron")]
pub struct Args {
    /// The files to run, or - for standard input
    #[arg(required = true, value_name = "SUITE")]
    suites: Vec<InputPath>,
}

/// A line of a suite, with the outcome of running it.
struct JudgedLine<'a> {
    file: &'a str,
    line: &'a SuiteLine,
    outcome: LineOutcome,
}

impl JudgedLine<'_> {
    fn text(&self) -> String {
        let sentence = &self.line.sentence;
        suite::write(sentence, sentence.coordinations.as_deref().unwrap_or_default())
    }

    fn unknown_words(&self) -> Vec<&str> {
        self.outcome.unknown.iter().map(|&token| self.line.sentence.tokens[token].as_str()).collect()
    }

    fn cause(&self, failure: &LineFailure) -> String {
        format!("expected {}, but {failure}", self.line.expectation)
    }

    fn print(&self, failure: &LineFailure, grammar: &Grammar, out: &mut Printer) -> Result<()> {
        out.line(format!("{}:{}: {}", self.file, self.line.number, self.cause(failure)))?;
        out.line(format!("  sentence  {}", self.text()))?;
        if let Some(parse) = self.outcome.parse_text(grammar, &self.line.sentence) {
            out.line(format!("  parse     {parse}"))?;
        }
        if !self.outcome.unknown.is_empty() {
            out.line(format!("  unknown   '{}'", self.unknown_words().join("', '")))?;
        }
        Ok(())
    }

    fn json(&self, failure: &LineFailure, grammar: &Grammar) -> Value {
        // The count is a string, since few JSON readers keep 30 digits.
        let count = if let LineFailure::Miscounted(count) = failure { Some(count.to_string()) } else { None };
        json!({
            "file": self.file,
            "line": self.line.number,
            "sentence": self.text(),
            "cause": self.cause(failure),
            "count": count,
            "parse": self.outcome.parse_text(grammar, &self.line.sentence),
            "unknown": self.unknown_words(),
        })
    }
}

/// Points out the starred lines that test nothing: a misspelt word makes a starred line pass whatever the rules say.
fn note_vacuous_negatives(judged: &[JudgedLine]) {
    let mut vacuous =
        judged.iter().filter(|one| one.line.expectation == Expectation::Starred && !one.outcome.unknown.is_empty());
    if let Some(first) = vacuous.next() {
        output::note(&format!(
            "a word outside the grammar is enough to pass {}, first '{}' at {}:{}",
            plural(1 + vacuous.count(), "negative line"),
            first.unknown_words()[0],
            first.file,
            first.line.number
        ));
    }
}

/// Prints each failure, and then the totals.
fn print_failures(
    failures: &[(&JudgedLine, &LineFailure)],
    passed: usize,
    malformed: usize,
    grammar: &Grammar,
    out: &mut Printer,
) -> Result<()> {
    for (line, failure) in failures {
        line.print(failure, grammar, out)?;
    }
    let unread = if malformed == 0 { String::new() } else { format!(", {malformed} malformed") };
    Ok(out.line(format!("{passed} passed, {} failed{unread}", failures.len()))?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let grammar = common.grammar_for([])?;
    let tagger = common.settings.tagger();
    let suites: Vec<Suite> =
        args.suites.iter().map(|name| Suite::open(name, common.settings.read.encoding)).collect::<Result<_>>()?;
    let mut judged = Vec::new();
    for suite in &suites {
        ensure!(!suite.lines.is_empty() || !suite.malformed.is_empty(), "{} has no sentence to test", suite.name);
        if let Some(encoding) = suite.guessed {
            output::note(&format!("{} is read as {}; --encoding names another", suite.name, encoding.name()));
        }
        for line in &suite.malformed {
            output::report(&format!("error: {line}"));
        }
        let outcomes = output::with_progress("testing", |monitor| suite.run(&grammar, &tagger, monitor))?;
        for (line, outcome) in suite.lines.iter().zip(outcomes) {
            judged.push(JudgedLine { file: &suite.name, line, outcome });
        }
    }
    tagging::warn_if_tags_cannot_match(&grammar, &suites.iter().flat_map(Suite::sentences).collect::<Vec<_>>());
    note_vacuous_negatives(&judged);
    let malformed: Vec<_> = suites.iter().flat_map(|suite| &suite.malformed).collect();
    let failures: Vec<_> = judged.iter().filter_map(|one| Some((one, one.outcome.failure.as_ref()?))).collect();
    let failed = failures.len();
    let passed = judged.len() - failed;
    let printed = if common.json {
        let failures: Value = failures.iter().map(|(one, failure)| one.json(failure, &grammar)).collect();
        out.json(&json!({"passed": passed, "failed": failed, "failures": failures, "malformed": malformed}))
    } else {
        print_failures(&failures, passed, malformed.len(), &grammar, out)
    };
    // The verdict comes first, or a reader that stops early, as `head` does, would turn it into success.
    let bad = failed + malformed.len();
    let all = judged.len() + malformed.len();
    ensure!(bad == 0, "{bad} of {} did not pass", plural(all, "line"));
    printed
}
