//! The formats that have a sentence a line.

use anyhow::Result;

use super::{Input, Sink, fault, raw};
use crate::corpus::native::{self, Object};
use crate::corpus::printed::Row;
use crate::corpus::word_lines::Morphologies;
use crate::corpus::{Sentence, bracket};

/// A longer line is no sentence, and its tokens alone could take thirty times its size.
pub const LONGEST_SENTENCE: usize = 1 << 20;

pub fn is_comment(line: &str) -> bool {
    let content = line.trim();
    content == "#" || content.starts_with("# ") || content.starts_with("##")
}

/// Calls `each` with the lines that hold something.
pub fn each(
    input: &mut Input,
    sink: &mut Sink,
    has_comments: bool,
    mut each: impl FnMut(usize, &str, &mut Sink) -> Result<()>,
) -> Result<()> {
    while let Some((number, line)) = input.next_line()? {
        if line.trim().is_empty() || has_comments && is_comment(line) && Row::of(line).is_none() {
            continue;
        }
        match line.len() > LONGEST_SENTENCE {
            true => sink.push(number, None, Err(fault(number, "the line is over the limit of 1 MB for a sentence")))?,
            false => each(number, line, sink)?,
        }
    }
    Ok(())
}

pub fn tokens(input: &mut Input, sink: &mut Sink) -> Result<()> {
    each(input, sink, false, |number, line, sink| sink.push(number, None, Ok(split(line))))
}

fn split(line: &str) -> Sentence {
    Sentence::from_tokens("", line.trim_end().split_ascii_whitespace())
}

/// The tokens of `12 : show me flights`.
pub fn after_count(line: &str) -> Option<&str> {
    line.trim_start().split_once(" : ").filter(|(count, _)| count.parse::<u128>().is_ok()).map(|(_, tokens)| tokens)
}

pub fn counted(input: &mut Input, sink: &mut Sink) -> Result<()> {
    each(input, sink, true, |number, line, sink| sink.push(number, None, Ok(split(after_count(line).unwrap_or(line)))))
}

/// Bracket lines as people type them, and as `parse` prints them.
pub fn brackets(input: &mut Input, sink: &mut Sink) -> Result<()> {
    let mut previous: Option<(String, Vec<String>)> = None;
    each(input, sink, true, |number, line, sink| {
        let Some(row) = Row::of(line.trim_ascii_end()) else {
            let read = match previous.is_some() && line.trim().matches('\t').count() > 1 {
                true => Err("the line is not an id, a score and a sentence, as those before it are".to_owned()),
                false => bracket::parse(line.trim_end()),
            };
            return sink.push(number, None, read.map_err(|cause| fault(number, cause)));
        };
        let read = row.sentence().map_err(|cause| fault(number, cause));
        let this = read.as_ref().ok().map(|sentence| (sentence.id.clone(), sentence.tokens.clone()));
        if this.is_some() && this == previous {
            pass_over_parse(number, sink)
        } else {
            previous = this;
            sink.push(number, Some(row.id), read)
        }
    })
}

fn pass_over_parse(line: usize, sink: &mut Sink) -> Result<()> {
    sink.meter.settle()?;
    sink.notice(line, "a further parse of the sentence before is passed over")
}

/// `field` names the text of objects that have no tokens.
pub fn json(input: &mut Input, sink: &mut Sink, field: Option<&str>) -> Result<()> {
    let mut morphologies = Morphologies::default();
    while let Some((number, line)) = input.next_line()? {
        if line.trim().is_empty() || is_comment(line) {
            continue;
        }
        match native::object(line.trim(), field, &mut morphologies) {
            Ok(Object::Sentence(sentence)) => sink.push(number, None, Ok(sentence))?,
            Ok(Object::Text { id, text }) => raw::read_cell(&text, number, id.as_deref(), sink)?,
            Err(cause) => sink.push(number, None, Err(fault(number, cause)))?,
        }
    }
    Ok(())
}
