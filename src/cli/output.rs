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
use crate::corpus::{Corpus, Entry, Skipped};
use crate::eval::Approximate;
use crate::parse::Decoder;
use crate::text;

/// So many sentences are named that were skipped for one kind of cause, and the rest are counted.
const NAMED: usize = 20;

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
pub fn note_approximate(approximate: &Approximate, decoder: Decoder) {
    let say = |sentences: usize, why: &str| {
        note(&format!("the result is approximate for {} whose search {why}", text::plural(sentences, "sentence")));
    };
    let costly = approximate.costly();
    if let Some((sentences, rule)) = costly {
        say(sentences, &format!("went over the chart's budget: {}", crate::chart::advice(rule)));
    }
    match (&approximate.first_costly, &approximate.raising) {
        (Some(id), Some(preference)) => note(&format!(
            "the first is {id}, where the preference {preference} leaves the chart less to prune; narrow it, or lower it"
        )),
        (Some(id), None) => note(&format!("the first is {id}")),
        (None, _) => {}
    }
    match (approximate.sentences - costly.map_or(0, |(sentences, _)| sentences), decoder) {
        (0, _) => {}
        (others, Decoder::Cky) => say(others, "had more pairs than the scorer may score; raise --pair-budget"),
        (others, Decoder::Independent) => say(others, "had too many sets of keys to try; --decoder cky is exact"),
    }
}

/// Reports what a corpus's reader skips, as it goes, and sums it up.
#[derive(Default)]
pub struct SkipReporter {
    read: usize,
    skipped: usize,
    /// For each kind of cause, how often it came, and the last sentence that it cost.
    causes: BTreeMap<String, (usize, String)>,
}

impl SkipReporter {
    pub fn record(&mut self, entry: &Entry) {
        match entry {
            Entry::Sentence(..) => self.read += 1,
            Entry::Notice(notice) => note(notice),
            Entry::Skipped(skipped) => self.skip(skipped),
        }
    }

    fn skip(&mut self, skipped: &Skipped) {
        self.skipped += 1;
        let (count, last) = self.causes.entry(skipped.kind()).or_default();
        (*count, *last) = (*count + 1, skipped.to_string());
        if *count <= NAMED {
            warn(&format!("{skipped}; skipped"));
        }
    }

    /// The same for a corpus that was read whole.
    pub fn report_corpus(corpus: &Corpus) {
        let mut tally = Self { read: corpus.sentences.len(), ..Self::default() };
        corpus.notices.iter().for_each(|notice| note(notice));
        corpus.skipped.iter().for_each(|skipped| tally.skip(skipped));
        tally.finish();
    }

    pub fn finish(self) {
        for (count, last) in self.causes.values().filter(|(count, _)| *count > NAMED) {
            warn(&format!("{last}; skipped, the last of {count} like it"));
        }
        if self.skipped > 0 {
            warn(&format!("{} read, {} skipped", text::plural(self.read, "sentence"), self.skipped));
        }
    }
}

/// Standard output. Text from a corpus cannot drive the terminal through it.
pub struct Printer(BufWriter<io::Stdout>);

impl Printer {
    pub fn new() -> Self {
        Self(BufWriter::new(io::stdout()))
    }

    pub fn line(&mut self, line: impl AsRef<str>) -> io::Result<()> {
        self.fields(&[line.as_ref()])
    }

    /// A line of tab-separated fields.
    pub fn fields(&mut self, fields: &[&str]) -> io::Result<()> {
        let fields: Vec<_> = fields.iter().map(|field| text::printable(field)).collect();
        writeln!(self.0, "{}", fields.join("\t"))
    }

    pub fn json(&mut self, value: &impl Serialize) -> Result<()> {
        Ok(writeln!(self.0, "{}", text::json(value)?)?)
    }

    /// A whole document, to `path` if one is given.
    pub fn document(&mut self, path: Option<&Path>, contents: &[u8]) -> Result<()> {
        match path.filter(|path| *path != Path::new("-")) {
            Some(path) => crate::files::write_atomic(path, contents),
            None => Ok(self.0.write_all(contents)?),
        }
    }

    /// Columns, aligned as `alignment` says with an `l` or an `r` for each; further ones go right.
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
            while finished.recv_timeout(Duration::from_millis(200)) == Err(RecvTimeoutError::Timeout) {
                let (done, total) = monitor.progress();
                bar.set_length(total as u64);
                bar.set_position(done as u64);
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work(monitor)
    })
}
