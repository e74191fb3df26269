//! Annotated errors as files. Words and notes stay text in every format.

mod analysis;
mod brackets;
mod corpus;
mod html;
mod markdown;
mod spreadsheet;
mod table;
#[cfg(test)]
mod tests;
mod tex;

use std::borrow::Cow;
use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use self::analysis::ComparedLists;
pub use self::corpus::{CorpusFormat, Losses};
pub use self::spreadsheet::Spreadsheet;
use crate::corpus::{Coordination, Sentence, printed};
use crate::eval::{Run, Status};
use crate::explain::{WhyNot, mistakes};

/// The kinds of file that an [`ErrorReport`] is written as.
#[derive(Clone, Copy, PartialEq, Eq, Debug, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum ReportFormat {
    /// One self-contained page
    Html,
    /// Markdown
    #[strum(to_string = "md", serialize = "markdown")]
    Md,
    /// For a spreadsheet
    Csv,
    /// JSON Lines, which also reads back as a corpus
    Jsonl,
    /// A LaTeX document of forest trees
    #[strum(to_string = "tex", serialize = "latex")]
    Tex,
}

impl ReportFormat {
    pub fn of_path(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()?.to_lowercase().as_str() {
            "html" | "htm" => Self::Html,
            "md" | "markdown" => Self::Md,
            "csv" => Self::Csv,
            "jsonl" | "json" | "ndjson" => Self::Jsonl,
            "tex" => Self::Tex,
            _ => return None,
        })
    }
}

/// What the user wrote about a sentence.
#[derive(Clone, PartialEq, Eq, Debug, Default, Serialize, Deserialize)]
#[serde(rename = "Annotation")]
pub struct UserNote {
    pub note: String,
    pub tags: Vec<String>,
}

impl UserNote {
    pub fn is_empty(&self) -> bool {
        self.note.is_empty() && self.tags.is_empty()
    }
}

/// A result from another parser than the chart, to be exported in place of the coordinations.
#[derive(Clone, Debug)]
pub struct Finding {
    pub status: Status,
    pub cause: String,
    pub gold: String,
    pub predicted: String,
}

/// All that a report says of one sentence.
pub struct Record<'a> {
    /// The sentence with the user's correction in it.
    sentence: Cow<'a, Sentence>,
    /// The sentence as its file has it, if the user has corrected it.
    original: Option<&'a Sentence>,
    gold: &'a [Coordination],
    predicted: &'a [Coordination],
    status: Status,
    cause: String,
    detail: String,
    /// The sentence with its gold and its predicted analysis written out.
    gold_text: String,
    predicted_text: String,
    /// Whether `gold_text` and `predicted_text` show the coordinations, so that a page can draw them instead.
    shows_coordinations: bool,
    /// Whether there are both gold and a prediction.
    is_compared: bool,
    annotation: UserNote,
}

impl<'a> Record<'a> {
    pub fn new(run: &'a Run, index: usize, annotation: UserNote) -> Self {
        let sentence = run.treebank.sentence(index);
        let gold = run.treebank.gold(index).unwrap_or_default();
        let predicted = run.predicted(index).unwrap_or_default();
        let status = run.status(index);
        let (cause, detail) = match status {
            Status::Underivable => {
                let why = WhyNot::of(&run.treebank, index, &run.grammar);
                (why.cause.name().to_owned(), why.failure(sentence))
            }
            Status::MisParsed => (mistakes(gold, predicted).join(", "), String::new()),
            _ => Default::default(),
        };
        let gold_text = printed::write(sentence, gold);
        let predicted_text = printed::write(sentence, predicted);
        Self {
            sentence: run.treebank.corrected(index),
            original: run.treebank.corrections().contains_key(&index).then_some(sentence),
            gold,
            predicted,
            status,
            cause,
            detail,
            gold_text,
            predicted_text,
            shows_coordinations: true,
            is_compared: run.treebank.gold(index).is_some() && run.predicted(index).is_some(),
            annotation,
        }
    }

    /// The sentence as it was written; empty if its tokens with spaces between them say as much.
    fn written_text(&self) -> String {
        let written = self.sentence.written_text();
        if written == self.sentence.text() { String::new() } else { written.replace("\r\n", "\n") }
    }

    /// What the file says of a corrected sentence; empty for any other.
    fn original_text(&self) -> String {
        let Some(original) = self.original else { return String::new() };
        match &original.coordinations {
            Some(lists) => printed::write(original, lists),
            None => "not annotated".into(),
        }
    }

    /// The gold lists and then the predicted ones, each compared with the other.
    fn analyses(&self) -> [ComparedLists<'a>; 2] {
        let against = |lists, others| ComparedLists { lists, others: if self.is_compared { others } else { lists } };
        [against(self.gold, self.predicted), against(self.predicted, self.gold)]
    }

    /// The names of the causes, without what follows a colon, which is about this one sentence.
    fn causes(&self) -> impl Iterator<Item = &str> {
        self.cause.split(':').take(1).flat_map(|causes| causes.split(", ")).filter(|cause| !cause.is_empty())
    }

    pub fn with_finding(self, Finding { status, cause, gold, predicted }: Finding) -> Self {
        Self {
            status,
            cause,
            detail: String::new(),
            gold_text: gold,
            predicted_text: predicted,
            shows_coordinations: false,
            ..self
        }
    }
}

/// Some sentences of a run, ready to be written in any [`ReportFormat`].
pub struct ErrorReport<'a> {
    /// Names the corpus, the grammar and the scorer.
    pub title: String,
    pub run: &'a Run,
    pub records: Vec<Record<'a>>,
}

impl<'a> ErrorReport<'a> {
    pub fn new(title: String, run: &'a Run, sentences: Vec<(usize, UserNote)>) -> Self {
        Self {
            title,
            run,
            records: sentences.into_par_iter().map(|(index, annotation)| Record::new(run, index, annotation)).collect(),
        }
    }

    fn summary(&self) -> String {
        let coverage = self.run.coverage();
        let f1 = self.run.exact_f1().map(|f1| format!(" Exact F1 {f1:.1}.")).unwrap_or_default();
        let listed = crate::text::plural(self.records.len(), "sentence");
        format!(
            "{listed} listed. Coverage {:.1}% ({} of {}), {} keys.{f1}",
            coverage.percent,
            coverage.count,
            coverage.total,
            self.run.treebank.keys.name()
        )
    }

    /// The records by kind and first cause: underivable ones first, and then the largest group.
    fn groups(&self) -> Vec<(String, Vec<&Record<'a>>)> {
        let mut groups: Vec<(String, Vec<&Record>)> = Vec::new();
        for record in &self.records {
            let name = match record.causes().next() {
                Some(cause) => format!("{}: {cause}", record.status.name()),
                None => record.status.name().to_owned(),
            };
            match groups.iter_mut().find(|(known, _)| *known == name) {
                Some((_, records)) => records.push(record),
                None => groups.push((name, vec![record])),
            }
        }
        groups.sort_by_key(|(_, records)| {
            (records[0].status != Status::Underivable, !records[0].status.is_error(), std::cmp::Reverse(records.len()))
        });
        groups
    }

    pub fn render(&self, format: ReportFormat) -> Result<Vec<u8>> {
        match format {
            ReportFormat::Html => Ok(html::page(self).into_bytes()),
            ReportFormat::Md => Ok(markdown::document(self).into_bytes()),
            ReportFormat::Csv => table::csv(&self.records),
            ReportFormat::Jsonl => table::json_lines(&self.records),
            ReportFormat::Tex => Ok(tex::document(self).into_bytes()),
        }
    }
}
