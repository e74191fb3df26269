//! Raw text, plain or in Markdown: from its layout to sentences.

mod abbreviations;
mod habits;
mod markup;
mod sentences;
mod source_text;
#[cfg(test)]
mod tests;
mod tokens;
mod traced;
mod wrapping;

use anyhow::Result;

use self::habits::Habits;
use self::sentences::{OnSentence, SentenceSplitter};
use self::source_text::SourceText;
pub use self::tokens::tokenize;
use self::traced::Traced;
use self::wrapping::Break;
use super::{InputLines, Sink, fault};
use crate::corpus::not_prose::SAMPLED_LINES;
use crate::corpus::{Sentence, bracket};

/// So much of a paragraph shows how it is wrapped.
const PARAGRAPH_LINES: usize = 500;
const PARAGRAPH_BYTES: usize = 1 << 20;

/// Gathers lines into paragraphs, list items and headings.
struct ParagraphReader<'a> {
    splitter: SentenceSplitter<'a>,
    paragraph: Vec<(usize, Traced)>,
    /// The bytes that were added to the paragraph since it was last drained.
    bytes: usize,
    in_list: bool,
    /// Whether the paragraph has lines indented under a list item, which makes it one run of text.
    is_hanging: bool,
    /// The line on which the open block of code starts.
    code: Option<usize>,
    /// The line on which the first block of code starts.
    first_code: Option<usize>,
}

impl<'a> ParagraphReader<'a> {
    fn new(each: OnSentence<'a>, habits: Habits, source: SourceText) -> Self {
        let splitter = SentenceSplitter::new(each, habits, source);
        Self {
            splitter,
            paragraph: Vec::new(),
            bytes: 0,
            in_list: false,
            is_hanging: false,
            code: None,
            first_code: None,
        }
    }

    /// Takes a line that holds no text, with its line end.
    fn pass_over(&mut self, written: &str) -> Result<()> {
        self.end()?;
        self.splitter.source.add(written);
        Ok(())
    }

    /// Takes a line with its line end.
    fn line(&mut self, number: usize, written: &str) -> Result<()> {
        if self.paragraph.is_empty() {
            self.splitter.source.pass_all();
        }
        let place = self.splitter.source.add(written);
        let visible = tokens::visible(written.trim_end_matches(['\n', '\r']), place);
        let line = visible.as_str();
        let mut content = line.trim();
        while let Some(quoted) =
            content.strip_prefix('>').filter(|rest| !rest.starts_with(|c: char| c.is_numeric() || c == '='))
        {
            content = quoted.trim_start();
        }
        if markup::is_fence(content) && !(self.code.is_none() && content.starts_with("~~~~")) {
            self.code = self.code.xor(Some(number));
            self.first_code.get_or_insert(number);
            return self.end();
        }
        if self.code.is_some() || content.is_empty() || markup::is_rule(content) || markup::is_link_target(content) {
            return self.end();
        }
        if let Some(heading) = markup::heading(content) {
            return self.add_alone(number, &visible, markup::list_item(heading).map_or(heading, |item| item.text));
        }
        if let Some(row) = content.strip_prefix('|').and_then(|row| row.strip_suffix('|')) {
            return row.split('|').try_for_each(|cell| self.add_alone(number, &visible, cell));
        }
        let is_open = self
            .paragraph
            .last()
            .is_some_and(|(_, last)| last.as_str().ends_with(|c: char| c.is_alphanumeric() || c == ','));
        match markup::list_item(content).filter(|item| item.is_certain || self.in_list || !is_open) {
            Some(item) => {
                self.end()?;
                content = item.text;
                self.in_list = true;
                self.is_hanging = true;
            }
            None => self.is_hanging &= line.starts_with(' '),
        }
        self.add(number, &visible, content)
    }

    /// Adds text that is a paragraph by itself, as a heading or a table's cell is.
    fn add_alone(&mut self, number: usize, line: &Traced, text: &str) -> Result<()> {
        self.end()?;
        self.add(number, line, text)?;
        self.end()
    }

    /// Adds `text`, which is a part of `line`.
    fn add(&mut self, number: usize, line: &Traced, text: &str) -> Result<()> {
        self.bytes += text.len();
        let plain = markup::inline(line, text);
        self.paragraph.push((number, plain.part(plain.as_str().trim())));
        if self.paragraph.len() >= PARAGRAPH_LINES || self.bytes >= PARAGRAPH_BYTES {
            self.drain(true)?;
        }
        Ok(())
    }

    /// Hands on all lines of the paragraph but the last. `goes_on` says that more of the paragraph may follow.
    fn drain(&mut self, goes_on: bool) -> Result<()> {
        let lines: Vec<&str> = self.paragraph.iter().map(|(_, line)| line.as_str()).collect();
        let breaks = wrapping::breaks(&lines, goes_on);
        for (at, kind) in breaks.into_iter().enumerate() {
            let (done, later) = self.paragraph.split_at_mut(at + 1);
            let (number, traced) = &done[at];
            let next = &mut later[0].1;
            let mut line = traced.as_str();
            if wrapping::is_broken_word(line, next.as_str()) {
                let (before, start) = line.rsplit_once(' ').unwrap_or(("", line));
                let hyphen = usize::from(wrapping::drops_hyphen(line, next.as_str()));
                let mut joined = traced.part(&start[..start.len() - hyphen]);
                joined.push_part(next, next.as_str());
                *next = joined;
                line = before;
            }
            self.splitter.text(*number, traced, line)?;
            if kind == Break::Sentence && !self.is_hanging {
                self.splitter.end()?;
            }
        }
        self.paragraph.drain(..self.paragraph.len().saturating_sub(1));
        self.bytes = 0;
        Ok(())
    }

    /// Ends the paragraph, and with it the sentence.
    fn end(&mut self) -> Result<()> {
        if !self.paragraph.is_empty() {
            self.drain(false)?;
        }
        self.in_list = false;
        self.is_hanging = false;
        if let Some((number, line)) = self.paragraph.pop() {
            self.splitter.text(number, &line, line.as_str())?;
            self.splitter.end()?;
        }
        Ok(())
    }
}

/// A line without its heading's or list's mark, its emphasis and its invisible characters.
pub fn without_markup(line: &str) -> String {
    let visible = tokens::visible(line, 0);
    let line = visible.as_str();
    let text = markup::heading(line).or_else(|| Some(markup::list_item(line)?.text));
    markup::inline(&visible, text.unwrap_or(line)).as_str().to_owned()
}

/// The number of lines of the YAML block that may open a Markdown file.
fn front_matter(head: &str) -> usize {
    let mut lines = head.lines().map(str::trim_end);
    let is_field = |line: &str| line.split_once(':').is_some_and(|(name, _)| !name.contains(' '));
    if lines.next() != Some("---") || !lines.next().is_some_and(is_field) {
        return 0;
    }
    // The two lines that were taken count too, and so does the closing one.
    lines.take(100).position(|line| line == "---").map_or(0, |at| at + 3)
}

pub fn read(input: &mut InputLines, sink: &mut Sink) -> Result<()> {
    let head = input.head();
    let habits = Habits::of(&head);
    let skipped = front_matter(&head);
    let mut each = |line, sentence| sink.push(line, None, Ok(sentence));
    let mut paragraphs = ParagraphReader::new(&mut each, habits, SourceText::default());
    let mut first_bracketed = None;
    while let Some(line) = input.next_written_line()? {
        // The format was chosen by the start of the file, which a partly annotated one may leave without brackets.
        if line.number > SAMPLED_LINES && first_bracketed.is_none() && has_coordination(line.written.trim()) {
            first_bracketed = Some(line.number);
        }
        if line.number <= skipped || line.is_outer_fence {
            paragraphs.pass_over(line.written)?;
        } else {
            paragraphs.line(line.number, line.written)?;
        }
    }
    paragraphs.end()?;
    let code = (paragraphs.code, paragraphs.first_code);
    if let Some(line) = first_bracketed {
        sink.notice(line, "this line has gold in brackets, but the file is read as text; --input-format decides")?;
    }
    match code {
        (Some(line), _) => {
            sink.push(line, None, Err(fault(line, "the block of code that starts here is never closed")))
        }
        (_, Some(line)) => sink.notice(line, "blocks of code are passed over"),
        _ => Ok(()),
    }
}

fn has_coordination(line: &str) -> bool {
    let has_lists = |sentence: Sentence| sentence.coordinations.is_some_and(|lists| !lists.is_empty());
    line.contains("{[") && bracket::parse(line).is_ok_and(has_lists)
}

/// The first line of a text, with its line end.
fn first_line(text: &str) -> &str {
    match text.find(['\n', '\r']) {
        Some(at) if text[at..].starts_with("\r\n") => &text[..at + 2],
        Some(at) => &text[..at + 1],
        None => text,
    }
}

/// Calls `each` with the sentences of a text that has `start` code points before it.
fn for_each_sentence(text: &str, start: usize, each: OnSentence) -> Result<()> {
    let mut paragraphs = ParagraphReader::new(each, Habits::of(text), SourceText::after(start));
    let mut rest = text;
    // Where the text goes on after the fence that opened the latest block of code.
    let mut after_fence = 0;
    while !rest.is_empty() {
        let line = first_line(rest);
        rest = &rest[line.len()..];
        if paragraphs.code.is_none() {
            after_fence = text.len() - rest.len();
        }
        paragraphs.line(0, line)?;
    }
    paragraphs.end()?;
    if paragraphs.code.is_none() {
        return Ok(());
    }
    // A fence without a partner opens no block of code, so what follows it is read as text after all.
    let (read, unread) = text.split_at(after_fence);
    for_each_sentence(unread, start + read.chars().count(), each)
}

/// Reads the text of a table's cell or a JSON field, which has `start` code points before it in there. Several
/// sentences in it are `ID.1`, `ID.2` and so on.
pub fn read_cell(text: &str, start: usize, line: usize, id: Option<&str>, sink: &mut Sink) -> Result<()> {
    let mut push = |sentence: Sentence, part: Option<usize>| {
        let id = id.map(|id| part.map_or_else(|| id.to_owned(), |part| format!("{id}.{part}")));
        sink.push(line, id.as_deref(), Ok(sentence))
    };
    // Each sentence is held back until the next, since a lone one keeps the id without a number.
    let mut last = Sentence::default();
    let mut count = 0;
    for_each_sentence(text, start, &mut |_, sentence| {
        let before = std::mem::replace(&mut last, sentence);
        count += 1;
        if count > 1 { push(before, Some(count - 1)) } else { Ok(()) }
    })?;
    push(last, (count > 1).then_some(count))
}

impl Sentence {
    /// Cuts running text into sentences and tokens, as a file of raw text is read. Their ids count from 1, and
    /// [`Self::written`] places them in the text.
    pub fn all_in(text: &str) -> Vec<Self> {
        let mut sentences = Vec::new();
        let mut keep = |_, sentence| {
            sentences.push(Self { id: (sentences.len() + 1).to_string(), ..sentence });
            Ok(())
        };
        for_each_sentence(text, 0, &mut keep).expect("only the callback could fail");
        sentences
    }
}
