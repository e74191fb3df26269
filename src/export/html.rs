//! One page that needs no other file and runs no script.

use super::{Record, Report};
use crate::corpus::{Coordination, Sentence, Span};
use crate::eval::is_among;
use crate::text;

fn escape(raw: &str) -> String {
    let lines: Vec<_> = raw.lines().map(text::printable).collect();
    quick_xml::escape::escape(lines.join("\n")).into_owned()
}

/// The sentence with its coordinations as nested elements; those not among `others` stand out.
fn marked(sentence: &Sentence, lists: &[Coordination], others: &[Coordination]) -> String {
    let mut elements: Vec<(Span, &str)> = Vec::new();
    for list in lists {
        elements.push((list.extent(), if is_among(list, others) { "list" } else { "list differs" }));
        elements.extend(list.conjuncts.iter().map(|&conjunct| (conjunct, "conjunct")));
    }
    // Outer elements open first, and a conjunct before the list that fills it.
    elements.sort_by_key(|&(span, class)| (span.start(), std::cmp::Reverse(span.end()), class != "conjunct"));
    let mut out = String::new();
    for (token, word) in sentence.tokens.iter().enumerate() {
        out.extend(
            elements
                .iter()
                .filter(|(span, _)| span.start() == token)
                .map(|(_, class)| format!("<span class=\"{class}\">")),
        );
        let is_key = lists.iter().any(|list| list.key.is_some_and(|key| key.has(token)));
        out += &if is_key { format!("<b>{}</b>", escape(word)) } else { escape(word) };
        out += &"</span>".repeat(elements.iter().filter(|(span, _)| span.end() == token + 1).count());
        out.push(' ');
    }
    out
}

fn article(record: &Record) -> String {
    let Record { sentence, gold, predicted, status, cause, detail, annotation, .. } = record;
    let (gold, predicted) = match record.shows_coordinations {
        true => (marked(sentence, gold, predicted), marked(sentence, predicted, gold)),
        false => (escape(&record.gold_text), escape(&record.predicted_text)),
    };
    let tags: String =
        annotation.tags.iter().map(|tag| format!("<span class=\"tag\">{}</span> ", escape(tag))).collect();
    let why = [cause, detail]
        .into_iter()
        .filter(|part| !part.is_empty())
        .map(|part| escape(part))
        .collect::<Vec<_>>()
        .join(": ");
    let rows =
        [("gold", gold), ("predicted", predicted), ("cause", why), ("note", escape(&annotation.note)), ("tags", tags)];
    let rows: String = rows
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .map(|(name, value)| format!("<dt>{name}</dt><dd class=\"{name}\">{value}</dd>\n"))
        .collect();
    let kind = status.name();
    format!(
        "<article>\n<h3>{} <span class=\"kind {kind}\">{kind}</span></h3>\n<dl>\n{rows}</dl>\n</article>\n",
        escape(&sentence.id)
    )
}

pub fn page(report: &Report) -> String {
    let (title, groups) = (escape(&report.title), report.groups());
    let largest = groups.iter().map(|(_, records)| records.len()).max().unwrap_or(1);
    let (mut index, mut sections) = (String::new(), String::new());
    for (number, (name, records)) in groups.iter().enumerate() {
        let (name, count) = (escape(name), records.len());
        let bar = format!(
            "<div class=\"bar {}\" style=\"width:{}%\"></div>",
            records[0].status.name(),
            (100 * count).div_ceil(largest)
        );
        index += &format!("<tr><td><a href=\"#group{number}\">{name}</a></td><td>{count}</td><td>{bar}</td></tr>\n");
        sections += &format!("<h2 id=\"group{number}\">{name} <small>{count}</small></h2>\n");
        sections.extend(records.iter().map(|record| article(record)));
    }
    format!(
        "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" \
            content=\"width=device-width\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<p>{}</p>\n\
         <p class=\"legend\">Braces hold a coordination and brackets a conjunct. Keys are bold, and what gold and \
             prediction do not share is shaded.</p>\n\
         <table>\n{index}</table>\n{sections}</body>\n</html>\n",
        include_str!("page.css"),
        report.summary(),
    )
}
