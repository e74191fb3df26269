//! A report as Markdown: a table of the causes, and a section for each.

use super::{ErrorReport, Record};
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

pub fn document(report: &ErrorReport) -> String {
    let groups = report.groups();
    let mut out = format!("# {}\n\n{}\n", escape(&report.title), report.summary());
    if !groups.is_empty() {
        out += "\n| kind and cause | sentences |\n|---|--:|\n";
        out.extend(groups.iter().map(|(name, records)| format!("| {} | {} |\n", escape(name), records.len())));
    }
    for (name, records) in groups {
        out += &format!("\n## {}\n", escape(&name));
        for record @ Record { sentence, status, cause, detail, gold_text, predicted_text, annotation, .. } in records {
            out += &format!("\n### {}\n\n", escape(&sentence.id));
            let tags = annotation.tags.join(", ");
            let fields = [
                ("Text", &*record.written_text()),
                ("Gold", gold_text),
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
