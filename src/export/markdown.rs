//! A report as Markdown: the tables of counts, and a section for each cause.

use super::{CountTable, ErrorCounts, ErrorReport, Record};
use crate::text;

/// One line of text that no Markdown renderer takes for markup. It never starts a line.
fn escape(raw: &str) -> String {
    let mut out = String::new();
    let text = text::printable(raw);
    for (at, c) in text.char_indices() {
        let starts_link = c == ':' && text[at..].starts_with("://") || c == '.' && text[..at].ends_with("www");
        match c {
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '&' => out += "&amp;",
            _ if starts_link || "\\`*_[]#|!~$@".contains(c) => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
    out
}

fn table(table: &CountTable) -> String {
    let heads: Vec<String> = table.columns.iter().map(|head| escape(head)).collect();
    let mut out =
        format!("\n**{}**\n\n| cause | {} |\n|---|{}\n", table.title, heads.join(" | "), "--:|".repeat(heads.len()));
    for row in &table.rows {
        let counts: Vec<String> = row.counts.iter().map(usize::to_string).collect();
        out += &format!("| {} | {} |\n", escape(&row.cause), counts.join(" | "));
    }
    out
}

pub fn document(report: &ErrorReport) -> String {
    let counts = ErrorCounts::of(&report.records);
    let mut out = format!("# {}\n", escape(&report.title()));
    for paragraph in report.summary(&counts) {
        out += &format!("\n{}\n", escape(&paragraph));
    }
    out.extend(counts.tables.iter().map(table));
    if report.records.iter().any(|record| record.causes().len() > 1) {
        out += "\nBelow, a sentence with several causes stands only under the first of them.\n";
    }
    for (name, records) in report.groups() {
        out += &format!("\n## {}\n", escape(&name));
        for record @ Record { sentence, status, cause, detail, gold_text, predicted_text, annotation, .. } in records {
            out += &format!("\n### {}\n\n", escape(&sentence.id));
            let tags = annotation.tags.join(", ");
            let fields = [
                ("Text", &*record.written_text()),
                ("Gold", if sentence.coordinations.is_some() { gold_text } else { "" }),
                ("Original", &record.original_text()),
                ("Predicted", predicted_text),
                ("Kind", status.name()),
                ("Cause", cause),
                ("Detail", detail),
                ("Note", &annotation.note),
                ("Tags", &tags),
            ];
            for (field, value) in fields {
                if !value.is_empty() {
                    out += &format!("- **{field}:** {}\n", escape(value));
                }
            }
        }
    }
    out
}
