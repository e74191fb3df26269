//! A grammar's text and where it came from.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use super::lexer::{self, Kind};
use super::{Diagnostic, Grammar, Severity};
use crate::files::{self, Encoding};
use crate::text;

pub const BUILTIN: [(&str, &str); 6] = [
    ("basic", include_str!("../../grammars/basic.ron")),
    ("gapped", include_str!("../../grammars/gapped.ron")),
    ("english", include_str!("../../grammars/english.ron")),
    ("hara", include_str!("../../grammars/hara.ron")),
    ("japanese", include_str!("../../grammars/japanese.ron")),
    ("phrases", include_str!("../../grammars/phrases.ron")),
];

pub fn builtin(name: &str) -> Option<&'static str> {
    BUILTIN.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Syntax {
    Ron,
    Nltk,
}

impl Syntax {
    /// NLTK's if the text starts like one of its comments, directives or rules.
    pub fn of(source: &str) -> Self {
        let start = source.trim_start();
        let first_line = start.lines().next().unwrap_or("");
        let is_nltk = match lexer::tokens(start).next().map(|token| token.kind) {
            Some(Kind::Mark('#')) => !start.starts_with("#!["),
            Some(Kind::Mark('%')) => true,
            Some(Kind::Word) => first_line.split_once("->").is_some_and(|(lhs, _)| !lhs.contains('"')),
            _ => false,
        };
        if is_nltk { Self::Nltk } else { Self::Ron }
    }
}

#[derive(Clone, PartialEq, Debug)]
pub struct GrammarFile {
    /// The built-in name, or the path as it was given.
    pub name: String,
    /// `None` for a built-in grammar.
    pub path: Option<PathBuf>,
    /// With `\n` line ends, whatever the file has.
    pub text: String,
    line_end: &'static str,
}

impl GrammarFile {
    /// A file of that name if there is one, else a built-in grammar.
    pub fn open(name: &str, encoding: Option<Encoding>) -> Result<Self> {
        let path = Path::new(name);
        if let Some(text) = builtin(name).filter(|_| !path.is_file()) {
            return Ok(Self::unsaved(name, text));
        }
        if !path.exists() {
            let names = BUILTIN.map(|(name, _)| name);
            let hint = match text::closest(name, names) {
                Some(near) => format!("did you mean {near}?"),
                None => format!("the built-in ones are {}", names.join(", ")),
            };
            return Err(anyhow!("{name}: no such grammar file; {hint}"));
        }
        Self::read(path, encoding)
    }

    pub fn unsaved(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), path: None, text: text.replace("\r\n", "\n"), line_end: "\n" }
    }

    pub fn read(path: &Path, encoding: Option<Encoding>) -> Result<Self> {
        let raw = File::open(path).map_err(Into::into).and_then(|file| files::decode(file, encoding));
        let raw = raw.with_context(|| format!("cannot read {}", path.display()))?;
        let line_end = match raw.find(['\r', '\n']).map(|at| &raw[at..]) {
            Some(end) if end.starts_with("\r\n") => "\r\n",
            Some(end) if end.starts_with('\r') => "\r",
            _ => "\n",
        };
        let text = raw.replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { name: path.display().to_string(), path: Some(path.to_owned()), text, line_end })
    }

    /// Writes `text` as UTF-8 with the line ends that this file came with.
    pub fn write(&self, path: &Path, text: &str) -> Result<()> {
        files::write_atomic(path, text.replace('\n', self.line_end).as_bytes())
    }

    /// `name:line:column: severity: message`, as compilers write it.
    pub fn describe(&self, diagnostic: &Diagnostic) -> String {
        format!("{}:{diagnostic}", self.name)
    }

    pub fn compile(&self) -> Result<Grammar> {
        let (grammar, diagnostics) = Grammar::parse(&self.text);
        grammar.ok_or_else(|| {
            let errors = diagnostics.iter().filter(|found| found.severity == Severity::Error);
            let lines: Vec<String> = errors.take(20).map(|error| self.describe(error)).collect();
            anyhow!("the grammar has errors\n{}", lines.join("\n"))
        })
    }
}
