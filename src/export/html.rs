//! One page that needs no other file and runs no script: its filters are radio buttons and CSS.

use super::brackets::{drawing, escape};
use super::{CountTable, ErrorCounts, ErrorReport, Record};

/// One way to filter the sentences.
struct Facet {
    name: &'static str,
    /// Each value with the records that have it, the commonest first.
    values: Vec<(String, Vec<usize>)>,
}

impl Facet {
    fn new(name: &'static str, records: &[&Record], values_of: impl Fn(&Record) -> Vec<String>) -> Self {
        let mut having = std::collections::BTreeMap::<String, Vec<usize>>::new();
        for (index, record) in records.iter().enumerate() {
            for value in values_of(record) {
                having.entry(value).or_default().push(index);
            }
        }
        let mut values: Vec<_> = having.into_iter().collect();
        values.sort_by_key(|(_, having)| std::cmp::Reverse(having.len()));
        Self { name, values }
    }

    /// Each value's CSS class, the value, and the records that have it. Values are numbered, so that no text of
    /// the user's is ever a class or part of the style.
    fn classes(&self) -> impl Iterator<Item = (String, &str, &[usize])> {
        let class = |number: usize| format!("{}{number}", self.name);
        self.values.iter().enumerate().map(move |(number, (value, having))| (class(number), &**value, &**having))
    }

    fn style(&self) -> String {
        let rule = |class: String| format!("body:has(#{class}:checked) article:not(.{class}) {{ display: none; }}\n");
        self.classes().map(|(class, ..)| rule(class)).collect()
    }

    fn buttons(&self, total: usize) -> String {
        let Some((_, commonest)) = self.values.first() else { return String::new() };
        let name = self.name;
        let button = |attribute: &str, value: &str, count: usize, share: usize| {
            format!(
                "<label style=\"--share:{share}%\"><input type=\"radio\" name=\"{name}\" {attribute}>\
                 <span>{value}</span> <small>{count}</small></label>\n"
            )
        };
        let buttons = self.classes().map(|(class, value, having)| {
            button(&format!("id=\"{class}\""), &escape(value), having.len(), 100 * having.len() / commonest.len())
        });
        let buttons: String = [button("checked", "any", total, 0)].into_iter().chain(buttons).collect();
        format!("<fieldset>\n<legend>{name}</legend>\n{buttons}</fieldset>\n")
    }
}

fn fields(rows: &[(&str, &str)]) -> String {
    let rows = rows.iter().filter(|(_, value)| !value.is_empty());
    let rows: String = rows
        .map(|(name, value)| format!("<dt>{name}</dt><dd class=\"{name}\" dir=\"auto\">{}</dd>\n", escape(value)))
        .collect();
    if rows.is_empty() { rows } else { format!("<dl>\n{rows}</dl>\n") }
}

fn article(record: &Record, classes: &[String]) -> String {
    let Record { sentence, status, cause, detail, gold_text, predicted_text, annotation, .. } = record;
    let id = escape(&sentence.id);
    let kind = status.name();
    let cause = escape(cause);
    let tags: String =
        annotation.tags.iter().map(|tag| format!(" <span class=\"tag\">{}</span>", escape(tag))).collect();
    let as_text = fields(&[("gold", gold_text), ("predicted", predicted_text)]);
    let remarks = fields(&[("original", &record.original_text()), ("why", detail), ("note", &annotation.note)]);
    let body = if record.shows_coordinations {
        format!("{}{remarks}<details><summary>as text</summary>\n{as_text}</details>\n", drawing(record))
    } else {
        as_text + &remarks
    };
    format!(
        "<article class=\"{kind} {}\">\n<header><h2>{id}</h2> <span class=\"kind\">{kind}</span> \
         <span class=\"cause\">{cause}</span>{tags}</header>\n{body}</article>\n",
        classes.join(" ")
    )
}

fn table(table: &CountTable) -> String {
    let heads: String = table.columns.iter().map(|head| format!("<th>{}</th>", escape(head))).collect();
    let mut out = format!("<table>\n<caption>{}</caption>\n<tr><th>cause</th>{heads}</tr>\n", escape(table.title));
    for row in &table.rows {
        let counts: String = row.counts.iter().map(|count| format!("<td>{count}</td>")).collect();
        out += &format!("<tr><th>{}</th>{counts}</tr>\n", escape(&row.cause));
    }
    out + "</table>\n"
}

const LEGEND: &str = "<p class=\"legend\">Each bracket is a conjunct, and dots join those of one coordination. \
    <mark class=\"gold\">Gold</mark> is above the words, and the <mark class=\"predicted\">prediction</mark> below. \
    What they share is grey.</p>\n";

pub fn page(report: &ErrorReport) -> String {
    let records: Vec<&Record> = report.groups().into_iter().flat_map(|(_, records)| records).collect();
    let facets = [
        Facet::new("kind", &records, |record| vec![record.status.name().to_owned()]),
        Facet::new("cause", &records, |record| record.causes().into_iter().map(str::to_owned).collect()),
        Facet::new("category", &records, |record| record.categories().into_iter().map(str::to_owned).collect()),
        Facet::new("tag", &records, |record| record.annotation.tags.clone()),
    ];
    let mut classes = vec![Vec::new(); records.len()];
    for (class, _, having) in facets.iter().flat_map(Facet::classes) {
        for &index in having {
            classes[index].push(class.clone());
        }
    }
    let title = escape(&report.title());
    let counts = ErrorCounts::of(&report.records);
    let summary = report.summary(&counts).map(|paragraph| format!("<p>{}</p>\n", escape(&paragraph))).concat();
    let tables: String = counts.tables.iter().map(table).collect();
    let total = records.len();
    let style: String =
        [include_str!("page.css").to_owned()].into_iter().chain(facets.iter().map(Facet::style)).collect();
    let buttons: String = facets.iter().map(|facet| facet.buttons(total)).collect();
    let articles: String = records.iter().zip(&classes).map(|(record, classes)| article(record, classes)).collect();
    let legend = if records.iter().any(|record| record.shows_coordinations) { LEGEND } else { "" };
    format!(
        "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<title>{title}</title>\n<style>\n{style}</style>\n\
         </head>\n<body>\n<header>\n<h1>{title}</h1>\n{summary}{tables}{legend}</header>\n<form>\n{buttons}</form>\n\
         <main>\n{articles}<p class=\"shown\" data-total=\"{total}\"></p>\n</main>\n</body>\n</html>\n"
    )
}
