//! GENIA Treebank XML.

use anyhow::{Context, Result, ensure};
use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};

use super::phrases::{FunctionMark, Method, TreeBuilder};
use super::{InputLines, Sink, fault};
use crate::corpus::Sentence;

/// A file is read whole, so its size is limited.
const LARGEST_FILE: usize = 256 << 20;

/// The Penn Treebank's tag for one of GENIA's, which spells out punctuation.
fn penn_tag(tag: &str) -> &str {
    match tag {
        "COMMA" => ",",
        "PERIOD" => ".",
        "COLON" => ":",
        "LRB" => "-LRB-",
        "RRB" => "-RRB-",
        "LQT" => "``",
        "RQT" => "''",
        "PRPP" => "PRP$",
        "WPP" => "WP$",
        other => other,
    }
}

fn attribute(element: &BytesStart, name: &str) -> Result<String, String> {
    let found = element.try_get_attribute(name).map_err(|error| error.to_string())?;
    Ok(found.map(|attribute| attribute.value.into_owned()).unwrap_or_default())
}

/// Where the next `<sentence>` element starts, outside comments.
fn next_sentence(text: &str, mut from: usize) -> Option<usize> {
    loop {
        let at = from + text[from..].find('<')?;
        let rest = &text[at..];
        if rest.strip_prefix("<sentence").is_some_and(|rest| rest.starts_with([' ', '\t', '\r', '\n', '>', '/'])) {
            return Some(at);
        }
        from = at + if rest.starts_with("<!--") { rest.find("-->")? } else { 1 };
    }
}

/// Whether XML is GENIA's, and not that of another treebank with `<sentence>` elements.
pub fn is_genia(text: &str) -> bool {
    let has = |name: &str| {
        text.match_indices(name).any(|(at, _)| text[at + name.len()..].starts_with([' ', '\t', '\r', '\n', '>']))
    };
    has("<sentence") && (has("<tok") || has("<cons"))
}

fn count_line_ends(text: &str) -> usize {
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    text.matches(line_end).count()
}

pub fn read(input: &mut InputLines, sink: &mut Sink) -> Result<()> {
    let text = input.lines.rest(LARGEST_FILE).with_context(|| format!("cannot read {}", input.name))?;
    input.meter.add(text.len());
    ensure!(is_genia(&text), "{}: not genia XML: it has no <sentence> whose words stand in <tok>", input.name);
    let mut article = sink.stem.clone();
    // The start of the previous sentence, as a byte and as a line.
    let mut seen = 0;
    let mut line = 1;
    let mut next = next_sentence(&text, 0);
    // Each sentence is parsed on its own, so that broken markup costs one sentence only.
    while let Some(start) = next {
        next = next_sentence(&text, start + 1);
        let before = &text[seen..start];
        if let Some((_, rest)) = before.rsplit_once("<PMID>") {
            article = rest.split('<').next().unwrap_or_default().trim().to_owned();
        }
        line += count_line_ends(before);
        seen = start;
        let element = &text[start..next.unwrap_or(text.len())];
        let mut reader = Reader::from_str(element);
        let mut id = String::new();
        let read = sentence(&mut reader, &mut id).map_err(|cause| {
            let at = element.get(..reader.buffer_position() as usize).unwrap_or(element);
            fault(line + count_line_ends(at.trim_end()), cause)
        });
        let id = (!id.is_empty()).then(|| format!("{article}-{id}"));
        sink.push(line, id.as_deref(), read)?;
    }
    Ok(())
}

/// Reads one `<sentence>` element. Its id goes to `id`, so that a malformed sentence can be named too.
fn sentence(reader: &mut Reader<&[u8]>, id: &mut String) -> Result<Sentence, String> {
    reader.config_mut().expand_empty_elements = true;
    let mut tree = TreeBuilder::default();
    let mut phrases: Vec<(String, Method)> = Vec::new();
    // The word so far and the tag of the open `<tok>`.
    let mut token: Option<(String, String)> = None;
    loop {
        let event = reader.read_event().map_err(|error| format!("broken XML: {error}"))?;
        let mut characters = |text: &str| match &mut token {
            Some((word, _)) => {
                word.push_str(text);
                Ok(())
            }
            None if text.trim().is_empty() => Ok(()),
            None => Err(format!("the text {} is outside any <tok>", crate::text::excerpt(text.trim(), 30))),
        };
        match event {
            Event::Text(text) => characters(&text.xml10_content())?,
            Event::CData(text) => characters(&text.xml10_content())?,
            Event::GeneralRef(reference) => match reference.resolve_char_ref() {
                Ok(Some(c)) => characters(c.encode_utf8(&mut [0; 4]))?,
                _ => {
                    let name = reference.xml10_content();
                    characters(resolve_xml_entity(&name).ok_or_else(|| format!("unknown entity &{name};"))?)?;
                }
            },
            Event::Start(element) => match element.name().as_ref() {
                "sentence" => *id = attribute(&element, "id")?,
                "cons" | "tok" if token.is_some() => return Err("a <tok> holds another element".into()),
                "cons" => {
                    let coordinated = attribute(&element, "syn")? == "COOD";
                    let method = if coordinated { Method::Genia } else { Method::NotCoordinated };
                    phrases.push((attribute(&element, "cat")?, method));
                    tree.open()?;
                }
                "tok" => token = Some((String::new(), attribute(&element, "cat")?)),
                _ => {}
            },
            Event::End(element) => match element.name().as_ref() {
                "sentence" => return Ok(tree.finish()),
                "cons" => {
                    if let Some((category, method)) = phrases.pop() {
                        tree.close(&category, FunctionMark::None, method);
                    }
                }
                "tok" => match token.take() {
                    Some((word, tag)) if !word.trim().is_empty() => {
                        tree.token(word.trim().to_owned(), penn_tag(&tag), FunctionMark::None)?;
                    }
                    _ => return Err("a <tok> has no word".into()),
                },
                _ => {}
            },
            Event::Eof => return Err("the <sentence> is never closed".into()),
            _ => {}
        }
    }
}
