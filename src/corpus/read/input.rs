//! A file's lines on their way to a reader.

use std::borrow::Cow;
use std::cell::Cell;

use anyhow::{Context, Result, ensure};

use crate::corpus::ReadOptions;
use crate::corpus::limits::{LONGEST_STRETCH, MOST_LINES_IN_STRETCH, ReadBudget, SHORTEST_LINE, TooLarge};
use crate::corpus::source::Source;
use crate::files::{Lines, line_content};

/// Counts the bytes and lines that were read since the last sentence, and charges them to the corpus's budget.
pub struct ReadMeter<'a> {
    budget: Option<&'a ReadBudget>,
    bytes: Cell<usize>,
    lines: Cell<usize>,
}

impl<'a> ReadMeter<'a> {
    pub fn new(budget: Option<&'a ReadBudget>) -> Self {
        Self { budget, bytes: 0.into(), lines: 0.into() }
    }

    /// Counts one line of this many bytes.
    pub fn add(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() + bytes.max(SHORTEST_LINE));
        self.lines.set(self.lines.get() + 1);
    }

    /// Charges what was counted and starts anew. It is called when a sentence or the file has ended.
    pub fn settle(&self) -> Result<(), TooLarge> {
        self.lines.set(0);
        let bytes = self.bytes.take();
        self.budget.map_or(Ok(()), |budget| budget.read(bytes))
    }
}

/// A line as its file has it.
pub struct WrittenLine<'a> {
    pub number: usize,
    /// The line with its line end, and with any colour codes.
    pub written: &'a str,
    /// Whether it is one of the two fences around a file that is all one block of Markdown.
    pub is_outer_fence: bool,
}

impl<'a> WrittenLine<'a> {
    /// What a reader is to make sense of: the line without its end and its colour codes.
    pub fn content(&self) -> Cow<'a, str> {
        if self.is_outer_fence { Cow::Borrowed("") } else { without_colours(line_content(self.written)) }
    }

    pub fn line_end(&self) -> &'a str {
        &self.written[self.written.trim_end_matches(['\n', '\r']).len()..]
    }
}

/// The lines of a corpus file, without colour codes, and with read errors that name the file.
pub struct InputLines<'a> {
    pub name: &'a str,
    pub lines: Lines<'a>,
    pub meter: &'a ReadMeter<'a>,
    uncoloured: String,
    /// Whether all the file is one block of Markdown, as when pasted from a chat.
    is_fenced: bool,
}

impl<'a> InputLines<'a> {
    pub fn open(source: &Source, name: &'a str, options: &ReadOptions, meter: &'a ReadMeter<'a>) -> Result<Self> {
        let lines = source.open().map_err(Into::into).and_then(|bytes| Lines::open(bytes, options.encoding));
        let lines = lines.with_context(|| format!("cannot read {name}"))?;
        let is_fenced = lines.is_at_end() && unfenced(lines.lookahead()).is_some();
        Ok(Self { name, lines, meter, uncoloured: String::new(), is_fenced })
    }

    /// The start of the file, for as long as no line was taken.
    pub fn head(&self) -> Cow<'_, str> {
        let head = self.lines.lookahead();
        without_colours(if self.is_fenced { unfenced(head).unwrap_or(head) } else { head })
    }

    pub fn next_written_line(&mut self) -> Result<Option<WrittenLine<'_>>> {
        take_line(&mut self.lines, self.name, self.meter, self.is_fenced)
    }

    /// The number and the [content](WrittenLine::content) of the next line.
    pub fn next_line(&mut self) -> Result<Option<(usize, &str)>> {
        let Some(line) = take_line(&mut self.lines, self.name, self.meter, self.is_fenced)? else { return Ok(None) };
        match line.content() {
            Cow::Borrowed(content) => Ok(Some((line.number, content))),
            Cow::Owned(content) => {
                self.uncoloured = content;
                Ok(Some((line.number, &self.uncoloured)))
            }
        }
    }
}

/// Takes the next line of the file `name`, and counts it against the limits.
fn take_line<'l>(
    lines: &'l mut Lines,
    name: &str,
    meter: &ReadMeter,
    is_fenced: bool,
) -> Result<Option<WrittenLine<'l>>> {
    let Some((number, written)) = lines.next_written_line().with_context(|| format!("cannot read {name}"))? else {
        return Ok(None);
    };
    let content = line_content(written);
    meter.add(content.len());
    ensure!(
        meter.bytes.get() <= LONGEST_STRETCH && meter.lines.get() <= MOST_LINES_IN_STRETCH,
        "{name}:{number}: no sentence ends within the limit of {MOST_LINES_IN_STRETCH} lines or {} MB",
        LONGEST_STRETCH >> 20
    );
    Ok(Some(WrittenLine { number, written, is_outer_fence: is_fenced && content.starts_with("```") }))
}

/// What stands between a fence on the first line and one on the last, from the first line's end.
fn unfenced(text: &str) -> Option<&str> {
    let inside = text.strip_prefix("```")?.trim_end().strip_suffix("```")?.trim_start_matches(char::is_alphanumeric);
    (inside.starts_with(['\n', '\r']) && inside.ends_with(['\n', '\r']) && !inside.contains("```")).then_some(inside)
}

/// Text without what `grep --color` and its like put in.
fn without_colours(text: &str) -> Cow<'_, str> {
    if !text.contains('\u{1b}') {
        return Cow::Borrowed(text);
    }
    let mut parts = text.split("\u{1b}[");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';' || c == ':').strip_prefix(['m', 'K']) {
            Some(rest) => plain.push_str(rest),
            None => plain.extend(["\u{1b}[", part]),
        }
    }
    Cow::Owned(plain)
}
