//! Test suites: sentences that a grammar must parse, and others that it must not.

mod notation;
mod outcome;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, Result};
use rayon::prelude::*;

pub use self::notation::{Expectation, write};
pub use self::outcome::{LineFailure, LineOutcome, any_parse};
use crate::chart::{Counter, Monitor};
use crate::corpus::{Sentence, Skipped};
use crate::files::{self, Encoding, Lines, Spelling};
use crate::grammar::Grammar;
use crate::score::{Language, Tagger};

/// The lines that are tagged together.
const WINDOW: usize = 512;

/// One test: a sentence, and what a grammar should do with it.
#[derive(Clone, Debug)]
pub struct SuiteLine {
    /// The line's number in its file, from 1.
    pub number: usize,
    pub expectation: Expectation,
    /// The sentence is annotated only if the line has brackets.
    pub sentence: Sentence,
}

/// The tests of one file, and the lines of it that could not be read.
#[derive(Clone, Debug, Default)]
pub struct Suite {
    pub name: String,
    pub lines: Vec<SuiteLine>,
    pub malformed: Vec<Skipped>,
    /// The legacy encoding that some of its words were read in by guess.
    pub guessed: Option<Encoding>,
}

/// Adds a line that [`write`] gave to a suite's file, in that file's encoding and line ends. If the
/// file has it with the opposite judgement, that is turned instead.
pub fn append(path: &Path, line: &str, is_starred: bool, given: Option<Encoding>) -> Result<()> {
    let decoded = match File::open(path) {
        Ok(file) => files::decode_with_spelling(file, given),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok((String::new(), Spelling::PLAIN)),
        Err(error) => Err(error.into()),
    };
    let (text, spelling) = decoded.with_context(|| format!("cannot read the suite {}", path.display()))?;
    let end = ["\r\n", "\r"].into_iter().find(|end| text.contains(end)).unwrap_or("\n");
    let starred = format!("* {line}");
    let (wanted, opposite) = if is_starred { (&*starred, line) } else { (line, &*starred) };
    let mut lines: Vec<&str> = text.split(end).collect();
    lines.pop_if(|last| last.is_empty());
    match lines.iter_mut().find(|own| **own == opposite) {
        Some(own) => *own = wanted,
        None => lines.push(wanted),
    }
    let text = lines.join(end) + end;
    files::write_atomic(path, &spelling.encode(&text, given)?.0)
}

impl Suite {
    /// Reads a file, or standard input for `-`.
    pub fn open(name: &str, encoding: Option<Encoding>) -> Result<Self> {
        let suite = match name {
            "-" => Self::read("stdin", std::io::stdin(), encoding),
            _ => File::open(name).map_err(Into::into).and_then(|file| Self::read(name, file, encoding)),
        };
        suite.with_context(|| format!("cannot read the suite {name}"))
    }

    fn read(name: &str, input: impl Read, encoding: Option<Encoding>) -> Result<Self> {
        let mut text = Lines::open(input, encoding)?;
        let mut suite = Self { name: name.to_owned(), ..Self::default() };
        while let Some((number, line)) = text.next_line()? {
            match notation::parse(line) {
                Ok(None) => {}
                Ok(Some((expectation, mut sentence))) => {
                    if sentence.id.is_empty() {
                        sentence.id = format!("{name}:{number}");
                    }
                    suite.lines.push(SuiteLine { number, expectation, sentence });
                }
                Err(cause) => {
                    let file = name.to_owned();
                    suite.malformed.push(Skipped { file, line: number, id: None, cause, tokens: Vec::new() });
                }
            }
        }
        if suite.sentences().any(|sentence| !sentence.text().is_ascii()) {
            suite.guessed = text.guessed();
        }
        Ok(suite)
    }

    pub fn sentences(&self) -> impl Iterator<Item = &Sentence> + Clone {
        self.lines.iter().map(|line| &line.sentence)
    }

    /// An outcome for each line. `tagger` is used only if a rule names a tag.
    pub fn run(&self, grammar: &Grammar, tagger: &Tagger, monitor: &Monitor) -> Result<Vec<LineOutcome>> {
        let counter = Counter::new(grammar);
        let language = Language::of(self.sentences());
        let mut outcomes = Vec::new();
        monitor.start(self.lines.len());
        for lines in self.lines.chunks(WINDOW) {
            monitor.check()?;
            if grammar.uses_tags() {
                tagger.provide(lines.iter().map(|line| &line.sentence), language)?;
            }
            let judge = |line: &SuiteLine| {
                monitor.check()?;
                monitor.advance(1);
                LineOutcome::of(line.expectation, &line.sentence, grammar, &counter, monitor)
            };
            outcomes.extend(lines.par_iter().map(judge).collect::<Result<Vec<_>>>()?);
        }
        Ok(outcomes)
    }
}
