//! A row a sentence: CSV and JSON Lines.

use anyhow::Result;
use serde::Serialize;

use super::{ErrorReport, Provenance, Record, Spreadsheet};
use crate::corpus::{Coordination, native};
use crate::eval::Status;
use crate::text;

pub fn csv(ErrorReport { provenance, records, .. }: &ErrorReport) -> Result<Vec<u8>> {
    let mut sheet = Spreadsheet::new([
        "id",
        "kind",
        "cause",
        "detail",
        "sentence",
        "gold",
        "predicted",
        "note",
        "tags",
        "original",
        "text",
        "category",
        "cause_by_category",
        "rests_on_guess",
        "corpus",
        "grammar",
        "scorer",
        "keys",
        "search",
        "filter",
    ])?;
    for record in records {
        let Record { sentence, status, cause, detail, gold_text, predicted_text, annotation, .. } = record;
        let cells = [
            sentence.id.as_str(),
            status.name(),
            cause,
            detail,
            &sentence.text(),
            gold_text,
            predicted_text,
            &annotation.note,
            &annotation.tags.join(", "),
            &record.original_text(),
            &sentence.written_text(),
            &record.categories().join(", "),
            &record.causes_by_category().join("; "),
            if record.rests_on_guess { "yes" } else { "no" },
            &provenance.corpus,
            &provenance.grammar,
            &provenance.scorer,
            provenance.keys,
            &provenance.search,
            &provenance.filter,
        ];
        sheet.add(cells)?;
    }
    sheet.finish()
}

/// One line of JSON Lines: a sentence in the native corpus format, with further fields.
#[derive(Serialize)]
struct JsonRecord<'a> {
    #[serde(flatten)]
    sentence: native::NativeLine<'a>,
    kind: Status,
    cause: &'a str,
    detail: &'a str,
    gold: &'a [Coordination],
    predicted: &'a [Coordination],
    gold_text: &'a str,
    predicted_text: &'a str,
    note: &'a str,
    /// The user's tags. They are not called `tags`, which in a corpus are the parts of speech.
    error_tags: &'a [String],
    /// The file's own coordinations, or null, where the user has corrected them.
    #[serde(skip_serializing_if = "Option::is_none")]
    original: Option<&'a Option<Vec<Coordination>>>,
    categories: Vec<&'a str>,
    cause_by_category: Vec<String>,
    rests_on_guess: bool,
    #[serde(flatten)]
    provenance: &'a Provenance,
}

pub fn json_lines(ErrorReport { provenance, records, .. }: &ErrorReport) -> Result<Vec<u8>> {
    let mut out = String::new();
    for record in records {
        out += &text::json(&JsonRecord {
            sentence: native::NativeLine::gold(&record.sentence),
            kind: record.status,
            cause: &record.cause,
            detail: &record.detail,
            gold: record.gold,
            predicted: record.predicted,
            gold_text: &record.gold_text,
            predicted_text: &record.predicted_text,
            note: &record.annotation.note,
            error_tags: &record.annotation.tags,
            original: record.original.map(|original| &original.coordinations),
            categories: record.categories(),
            cause_by_category: record.causes_by_category(),
            rests_on_guess: record.rests_on_guess,
            provenance,
        })?;
        out.push('\n');
    }
    Ok(out.into_bytes())
}
