//! Results go to standard output; all else goes to standard error.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::chart::Monitor;
use crate::corpus::{Corpus, CorpusEntry, Skipped};
use crate::eval::CutSearches;
use crate::parse::Decoder;
use crate::text;

/// How many skipped sentences get a warning of their own, for each kind of cause. The rest are only counted.
const SKIPS_NAMED: usize = 20;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

/// Writes a line to standard error, whose failure is no reason to stop.
pub fn report(message: &str) {
    let lines: Vec<_> = message.lines().map(text::printable).collect();
    writeln!(io::stderr(), "{}", lines.join("\n")).ok();
}

pub fn warn(message: &str) {
    report(&format!("warning: {message}"));
}

pub fn note(message: &str) {
    report(&format!("note: {message}"));
}

/// Names the budget that cut the search, and what would help.
pub fn note_approximate(approximate: &CutSearches, decoder: Decoder) {
    let say = |sentences: usize, why: &str| {
        note(&format!("the result is approximate for {} whose search {why}", text::plural(sentences, "sentence")));
    };
    let costly = approximate.costly();
    if let Some((sentences, rule)) = costly {
        say(sentences, &format!("went over the chart's budget: {}", crate::chart::costly_rule_advice(rule)));
    }
    if let Some(id) = &approximate.first_costly {
        match &approximate.heaviest {
            Some(preference) => note(&format!(
                "the first is {id}, where the preference {preference} leaves the chart less to prune; narrow it, or lighten it"
            )),
            None if approximate.has_weighted_rules => {
                note(&format!("the first is {id}, where the weights of the rules leave the chart less to prune"));
            }
            None => note(&format!("the first is {id}")),
        }
    }
    let others = approximate.sentences - costly.map_or(0, |(sentences, _)| sentences);
    if others > 0 {
        match decoder {
            Decoder::Cky => say(others, "had more pairs than the scorer may score; raise --pair-budget"),
            Decoder::Independent => say(others, "had too many sets of keys to try; --decoder cky is exact"),
        }
    }
}

/// Reports what a corpus's reader skips, as it goes, and sums it up.
#[derive(Default)]
pub struct SkipReporter {
    read: usize,
    skipped: usize,
    by_cause: BTreeMap<String, SimilarSkips>,
}

/// The sentences that were skipped for one kind of cause.
#[derive(Default)]
struct SimilarSkips {
    count: usize,
    /// The place and the cause of the last of them.
    last: String,
}

impl SkipReporter {
    pub fn record(&mut self, entry: &CorpusEntry) {
        match entry {
            CorpusEntry::Sentence(..) => self.read += 1,
            CorpusEntry::Notice(notice) => note(notice),
            CorpusEntry::Skipped(skipped) => self.skip(skipped),
            CorpusEntry::UnreadLines(_) => {}
        }
    }

    fn skip(&mut self, skipped: &Skipped) {
        self.skipped += 1;
        let similar = self.by_cause.entry(skipped.kind()).or_default();
        similar.count += 1;
        similar.last = skipped.to_string();
        if similar.count <= SKIPS_NAMED {
            warn(&format!("{skipped}; skipped"));
        }
    }

    /// Reports the notices and the skipped sentences of a corpus that was read whole.
    pub fn report_corpus(corpus: &Corpus) {
        let mut reporter = Self { read: corpus.sentences.len(), ..Self::default() };
        for notice in &corpus.notices {
            note(notice);
        }
        for skipped in &corpus.skipped {
            reporter.skip(skipped);
        }
        reporter.finish();
    }

    pub fn finish(self) {
        for SimilarSkips { count, last } in self.by_cause.values().filter(|similar| similar.count > SKIPS_NAMED) {
            warn(&format!("{last}; skipped, the last of {count} like it"));
        }
        if self.skipped > 0 {
            warn(&format!("{} read, {} skipped", text::plural(self.read, "sentence"), self.skipped));
        }
    }
}

/// Prints results to standard output. Text from a corpus cannot drive the terminal through it.
pub struct Printer(BufWriter<io::Stdout>);

impl Printer {
    pub fn new() -> Self {
        Self(BufWriter::new(io::stdout()))
    }

    pub fn line(&mut self, line: impl AsRef<str>) -> io::Result<()> {
        self.fields(&[line.as_ref()])
    }

    /// Prints a line of tab-separated fields.
    pub fn fields(&mut self, fields: &[&str]) -> io::Result<()> {
        let fields: Vec<_> = fields.iter().map(|field| text::printable(field)).collect();
        writeln!(self.0, "{}", fields.join("\t"))
    }

    pub fn json(&mut self, value: &impl Serialize) -> Result<()> {
        Ok(writeln!(self.0, "{}", text::json(value)?)?)
    }

    /// Writes a whole document, as it is, to `path`. Without a path, or with `-`, it goes to standard output.
    pub fn document(&mut self, path: Option<&Path>, contents: &[u8]) -> Result<()> {
        match path.filter(|path| *path != Path::new("-")) {
            Some(path) => crate::files::write_atomic(path, contents),
            None => Ok(self.0.write_all(contents)?),
        }
    }

    /// Prints rows in columns. `alignment` has an `l` or an `r` for each column; any further ones are aligned right.
    pub fn table(&mut self, alignment: &str, rows: &[Vec<String>]) -> io::Result<()> {
        let width =
            |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.width()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
        for row in rows {
            let pad = |(column, cell): (usize, &String)| {
                let padding = " ".repeat(widths[column] - cell.width());
                if alignment.as_bytes().get(column) == Some(&b'l') {
                    format!("{cell}{padding}")
                } else {
                    format!("{padding}{cell}")
                }
            };
            self.line(row.iter().enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A table row from anything that displays.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(super) use row;

pub fn progress_bar(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(0).with_style(style.progress_chars("━╸ "))
}

/// Runs `work`, with a progress bar on a terminal if it takes a while.
pub fn with_progress<T>(what: &str, work: impl FnOnce(&Monitor) -> T) -> T {
    let monitor = Monitor::default();
    if !io::stderr().is_terminal() {
        return work(&monitor);
    }
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        let monitor = &monitor;
        scope.spawn(move || {
            let bar = progress_bar("{msg} {bar:30} {pos}/{len}").with_message(what.to_owned());
            while finished.recv_timeout(PROGRESS_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let (done, total) = monitor.progress();
                bar.set_length(total as u64);
                bar.set_position(done as u64);
            }
            bar.finish_and_clear();
        });
        // The bar ends when this sender is dropped, as it is even if `work` panics.
        let _running = running;
        work(monitor)
    })
}
