//! Errors and warnings about a grammar file, with their lines and columns.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

/// Whether a diagnostic stops the grammar from being used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The grammar cannot be used.
    Error,
    /// The grammar works, but probably not as meant.
    Warning,
}

/// A finding at a place in a grammar file. Lines and columns count characters from 1.
#[derive(Clone, PartialEq, Debug, Serialize)]
pub struct Diagnostic {
    pub severity: Severity,
    pub line: usize,
    pub column: usize,
    /// How many characters of the line it concerns.
    pub length: usize,
    pub message: String,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        write!(f, "{}:{}: {severity}: {}", self.line, self.column, self.message)
    }
}

/// Collects the diagnostics of one text.
pub struct DiagnosticSink<'a> {
    text: &'a str,
    line_starts: Vec<usize>,
    found: Vec<Diagnostic>,
    errors: usize,
}

/// Past this many of a severity, the rest would only bury the first.
const MAX_PER_SEVERITY: usize = 200;

impl<'a> DiagnosticSink<'a> {
    pub fn new(text: &'a str) -> Self {
        let later = text.match_indices('\n').map(|(at, _)| at + 1);
        Self { text, line_starts: [0].into_iter().chain(later).collect(), found: Vec::new(), errors: 0 }
    }

    /// The line of a byte offset, counted from 1.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The byte offset of a line and a column, both counted from 1.
    pub fn offset_of(&self, line: usize, column: usize) -> usize {
        let start = self.line_starts.get(line.saturating_sub(1)).copied().unwrap_or(self.text.len());
        let within = self.text[start..].char_indices().nth(column.saturating_sub(1));
        within.map_or(self.text.len(), |(at, _)| start + at)
    }

    fn warnings(&self) -> usize {
        self.found.len() - self.errors
    }

    /// Whether the errors or the warnings have reached their limit.
    pub fn is_full(&self) -> bool {
        self.errors >= MAX_PER_SEVERITY || self.warnings() >= MAX_PER_SEVERITY
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn error(&mut self, site: Range<usize>, message: impl Into<String>) {
        self.add(Severity::Error, site, message.into());
    }

    pub fn warning(&mut self, site: Range<usize>, message: impl Into<String>) {
        self.add(Severity::Warning, site, message.into());
    }

    pub fn add(&mut self, severity: Severity, site: Range<usize>, mut message: String) {
        let is_error = severity == Severity::Error;
        let earlier = if is_error { self.errors } else { self.warnings() };
        match earlier {
            ..MAX_PER_SEVERITY => {}
            MAX_PER_SEVERITY => message = "there are more from here on, which are not listed".into(),
            _ => return,
        }
        self.errors += usize::from(is_error);
        let line = self.line_of(site.start);
        let characters =
            |range| self.text.get(range).map_or(0, |part: &str| part.chars().take_while(|&c| c != '\n').count());
        self.found.push(Diagnostic {
            severity,
            line,
            column: characters(self.line_starts[line - 1]..site.start) + 1,
            length: characters(site).max(1),
            message: crate::text::printable(&message).into_owned(),
        });
    }

    /// The errors and then the warnings, each in the order of the file.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        self.found.sort_by_key(|found| (found.severity, found.line, found.column));
        self.found.dedup();
        self.found
    }
}
