//! Annotated errors as files. Words and notes stay text in every format.

mod analysis;
mod brackets;
mod corpus;
mod counts;
mod html;
mod markdown;
mod provenance;
mod record;
mod spreadsheet;
mod table;
#[cfg(test)]
mod tests;
mod tex;

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

pub use self::corpus::{CorpusFormat, Losses};
pub use self::counts::{CountTable, ErrorCounts};
pub use self::provenance::Provenance;
pub use self::record::{Finding, Record, UserNote};
pub use self::spreadsheet::Spreadsheet;
use crate::eval::{Run, Status};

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

/// Some sentences of a run, ready to be written in any [`ReportFormat`].
pub struct ErrorReport<'a> {
    pub provenance: Provenance,
    pub run: &'a Run,
    pub records: Vec<Record<'a>>,
}

impl<'a> ErrorReport<'a> {
    pub fn new(provenance: Provenance, run: &'a Run, sentences: Vec<(usize, UserNote)>) -> Self {
        Self {
            provenance,
            run,
            records: sentences.into_par_iter().map(|(index, annotation)| Record::new(run, index, annotation)).collect(),
        }
    }

    fn title(&self) -> String {
        let Provenance { corpus, grammar, filter, .. } = &self.provenance;
        format!("{corpus} under {grammar}: {filter}")
    }

    /// The paragraphs under the title: what the report is of, how the whole corpus does, and what is counted.
    fn summary(&self, counts: &ErrorCounts) -> [String; 3] {
        let coverage = self.run.coverage();
        let f1 = self.run.exact_f1().map(|f1| format!(" Exact F1 {f1:.1}.")).unwrap_or_default();
        let whole =
            format!("Whole corpus: Coverage {:.1}% ({} of {}).{f1}", coverage.percent, coverage.count, coverage.total);
        let whole = if coverage.total > 0 { whole } else { "The corpus has no gold.".to_owned() };
        [format!("{}.", self.provenance), whole, counts.explanation.clone()]
    }

    /// The records by kind and first cause: underivable ones first, and then the largest group.
    fn groups(&self) -> Vec<(String, Vec<&Record<'a>>)> {
        let mut groups: Vec<(String, Vec<&Record>)> = Vec::new();
        for record in &self.records {
            let name = match record.causes().first() {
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
            ReportFormat::Csv => table::csv(self),
            ReportFormat::Jsonl => table::json_lines(self),
            ReportFormat::Tex => Ok(tex::document(self).into_bytes()),
        }
    }
}
