//! The formats that have a sentence a line.

use anyhow::Result;

use super::{InputLines, Sink, fault, raw};
use crate::corpus::native::{self, JsonContent};
use crate::corpus::not_prose::SAMPLED_LINES;
use crate::corpus::printed::ParseLine;
use crate::corpus::word_lines::Morphologies;
use crate::corpus::{Sentence, bracket};

/// A longer line is no sentence, and its tokens alone could take thirty times its size.
pub const LONGEST_SENTENCE: usize = 1 << 20;

pub fn is_comment(line: &str) -> bool {
    let content = line.trim();
    content == "#" || content.starts_with("# ") || content.starts_with("##")
}

/// Calls `each` with the lines that are not blank, nor comments if the format `has_comments`.
pub fn for_each_line(
    input: &mut InputLines,
    sink: &mut Sink,
    has_comments: bool,
    mut each: impl FnMut(usize, &str, &mut Sink) -> Result<()>,
) -> Result<()> {
    let mut is_in_conflict = false;
    while let Some((number, line)) = input.next_line()? {
        is_in_conflict |= line.starts_with("<<<<<<< ");
        let ends_conflict = is_in_conflict && line.starts_with(">>>>>>> ");
        let is_mark = line.starts_with("<<<<<<< ") || line.starts_with("||||||| ") || line.trim_end() == "=======";
        if ends_conflict || is_in_conflict && is_mark {
            is_in_conflict = !ends_conflict;
            sink.push(number, None, Err(fault(number, "the line is Git's mark of a conflict, which is not resolved")))?;
            continue;
        }
        if line.trim().is_empty() || has_comments && is_comment(line) && ParseLine::of(line).is_none() {
            continue;
        }
        if line.len() > LONGEST_SENTENCE {
            sink.push(number, None, Err(fault(number, "the line is over the limit of 1 MB for a sentence")))?;
        } else {
            each(number, line, sink)?;
        }
    }
    Ok(())
}

/// Reads lines of tokens that are split at spaces only.
pub fn tokens(input: &mut InputLines, sink: &mut Sink) -> Result<()> {
    for_each_line(input, sink, false, |number, line, sink| sink.push(number, None, Ok(split(line))))
}

fn split(line: &str) -> Sentence {
    Sentence::from_tokens("", line.trim_end().split_ascii_whitespace())
}

/// The tokens of `12 : show me flights`.
pub fn after_count(line: &str) -> Option<&str> {
    line.trim_start().split_once(" : ").filter(|(count, _)| count.parse::<u128>().is_ok()).map(|(_, tokens)| tokens)
}

/// Reads NLTK's test sentences, which may start with a number of parses and a colon.
pub fn counted(input: &mut InputLines, sink: &mut Sink) -> Result<()> {
    for_each_line(input, sink, true, |number, line, sink| {
        sink.push(number, None, Ok(split(after_count(line).unwrap_or(line))))
    })
}

/// Reads bracket lines as people type them, and as `parse` prints them.
pub fn brackets(input: &mut InputLines, sink: &mut Sink) -> Result<()> {
    // The id and the tokens of the last printed line. The k best parses of a sentence repeat them.
    let mut previous: Option<(String, Vec<String>)> = None;
    for_each_line(input, sink, true, |number, line, sink| {
        let Some(row) = ParseLine::of(line.trim_ascii_end()) else {
            let read = if previous.is_some() && line.trim().matches('\t').count() > 1 {
                Err("the line is not an id, a score and a sentence, as those before it are".to_owned())
            } else {
                bracket::parse(line.trim_end())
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

/// Whether the text starts as a JSON array of objects does.
pub fn opens_json_array(text: &str) -> bool {
    text.chars().filter(|c| !c.is_whitespace()).take(3).eq(['[', '{', '"'])
}

/// Reads an object a line, or an array of objects. `field` names the text of objects that have no tokens.
pub fn json(input: &mut InputLines, sink: &mut Sink, field: Option<&str>) -> Result<()> {
    let mut morphologies = Morphologies::default();
    let mut to_check = SAMPLED_LINES;
    let mut read = |number: usize, object: Result<&str, String>| {
        if let Ok(object) = object
            && to_check > 0
        {
            to_check -= 1;
            if let Some(note) = native::misspelt_field(object) {
                sink.notice(number, &note)?;
                to_check = 0;
            }
        }
        let content = object.and_then(|object| native::object(object, field, &mut morphologies));
        match content {
            Ok(JsonContent::Sentence(sentence)) => sink.push(number, None, Ok(sentence)),
            Ok(JsonContent::Text { id, text }) => raw::read_cell(&text, 0, number, id.as_deref(), sink),
            Err(cause) => sink.push(number, None, Err(fault(number, cause))),
        }
    };
    if opens_json_array(&input.head()) {
        return for_each_in_array(input, read);
    }
    while let Some((number, line)) = input.next_line()? {
        if !line.trim().is_empty() && !is_comment(line) {
            read(number, Ok(line.trim()))?;
        }
    }
    Ok(())
}

/// Calls `each` with the text of each object of a JSON array, and the line on which it starts. The objects are cut
/// out by their braces and not by a JSON parser, so that a malformed one costs only itself.
fn for_each_in_array(
    input: &mut InputLines,
    mut each: impl FnMut(usize, Result<&str, String>) -> Result<()>,
) -> Result<()> {
    let mut object = String::new();
    let mut first_line = 0;
    let mut depth = 0_usize;
    // The last line with text, unless that text ends with the array's closing bracket.
    let mut open_end = None;
    while let Some((number, line)) = input.next_line()? {
        let mut in_string = false;
        let mut is_escaped = false;
        let mut has_stray = false;
        for c in line.chars() {
            if depth == 0 && c != '{' {
                has_stray |= !c.is_whitespace() && !"[,]".contains(c);
                continue;
            }
            if depth == 0 {
                first_line = number;
            }
            object.push(c);
            match c {
                _ if is_escaped => is_escaped = false,
                '\\' => is_escaped = true,
                '"' => in_string = !in_string,
                '{' if !in_string => depth += 1,
                '}' if !in_string => depth -= 1,
                _ => {}
            }
            if depth == 0 {
                each(first_line, Ok(&std::mem::take(&mut object)))?;
            }
        }
        if !line.trim().is_empty() {
            open_end = if line.trim_end().ends_with(']') { None } else { Some(number) };
        }
        if has_stray {
            each(number, Err("the array holds something that is no object".into()))?;
        }
    }
    if depth > 0 {
        each(first_line, Err("the object that starts here is never closed".into()))?;
    } else if let Some(line) = open_end {
        each(line, Err("the array is never closed, so the file may be cut short".into()))?;
    }
    Ok(())
}
