//! The one set of counts of errors, which the screen and every export show.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::record::{Record, WITHOUT};
use crate::eval::Status;
use crate::text::plural;

/// How many sentences there are with each cause, in all and in each of some columns.
pub struct CountTable {
    pub title: &'static str,
    /// The heads of the columns of numbers. The first column is of all sentences with the cause.
    pub columns: Vec<String>,
    pub rows: Vec<CountRow>,
}

pub struct CountRow {
    pub cause: String,
    pub counts: Vec<usize>,
}

/// The sentences that fall under each name, by their positions among the records.
type Sentences<'a> = BTreeMap<&'a str, BTreeSet<usize>>;

fn largest_first<'a>(groups: &Sentences<'a>) -> Vec<&'a str> {
    let mut names: Vec<&str> = groups.keys().copied().collect();
    names.sort_by_key(|name| (*name == WITHOUT, Reverse(groups[name].len())));
    names
}

impl CountTable {
    /// `cells` gives the pairs of a cause and a column under which a record counts.
    fn new(title: &'static str, records: &[Record], cells: impl Fn(&Record) -> Vec<[String; 2]>) -> Self {
        let cells: Vec<Vec<[String; 2]>> = records.iter().map(cells).collect();
        let mut by_cause = Sentences::new();
        let mut by_column = Sentences::new();
        let mut by_cell: BTreeMap<[&str; 2], BTreeSet<usize>> = BTreeMap::new();
        for (sentence, own_cells) in cells.iter().enumerate() {
            for cell in own_cells {
                let [cause, column] = cell.each_ref().map(String::as_str);
                by_cause.entry(cause).or_default().insert(sentence);
                by_column.entry(column).or_default().insert(sentence);
                by_cell.entry([cause, column]).or_default().insert(sentence);
            }
        }
        let columns = largest_first(&by_column);
        let row = |cause: &str| {
            let count = |&column: &&str| by_cell.get(&[cause, column]).map_or(0, BTreeSet::len);
            let counts = [by_cause[cause].len()].into_iter().chain(columns.iter().map(count)).collect();
            CountRow { cause: cause.to_owned(), counts }
        };
        let rows = largest_first(&by_cause).into_iter().map(row).collect();
        Self { title, columns: ["all"].iter().chain(&columns).map(|&name| name.to_owned()).collect(), rows }
    }
}

/// The counts of some sentences' errors.
pub struct ErrorCounts {
    /// Says what is counted, in whole sentences.
    pub explanation: String,
    /// The causes by category and, if any error has a tag, by tag. There is none without errors.
    pub tables: Vec<CountTable>,
}

impl ErrorCounts {
    pub fn of(records: &[Record]) -> Self {
        let with_status = |status: Status| records.iter().filter(|record| record.status == status).count();
        let mut explanation = format!(
            "Listed: {}, {} underivable and {} mis-parsed.",
            plural(records.len(), "sentence"),
            with_status(Status::Underivable),
            with_status(Status::MisParsed)
        );
        if records.iter().any(|record| !record.sentence.guesses.is_empty()) {
            let on_guess = records.iter().filter(|record| record.rests_on_guess).count();
            explanation +=
                &format!(" Mis-parses that rest only on an edge that the treebank does not state: {on_guess}.");
        }
        let has_faults = |record: &Record| !record.faults.is_empty();
        let mut tables = Vec::new();
        if records.iter().any(has_faults) {
            explanation +=
                " The tables count sentences, and one with several causes, categories or tags counts under each.";
            tables.push(CountTable::new("Cause by the gold's category", records, |record| {
                record.faults.iter().map(|fault| [fault.cause.clone(), fault.category.clone()]).collect()
            }));
        }
        if records.iter().any(|record| has_faults(record) && !record.annotation.tags.is_empty()) {
            tables.push(CountTable::new("Cause by your tags", records, tag_cells));
        }
        Self { explanation, tables }
    }
}

/// A tag's column is headed with its `#`, so that no tag is taken for `all` or `none`.
fn tag_cells(record: &Record) -> Vec<[String; 2]> {
    let mut columns: Vec<String> = record.annotation.tags.iter().map(|tag| format!("#{tag}")).collect();
    if columns.is_empty() {
        columns.push(WITHOUT.to_owned());
    }
    let mut cells = Vec::new();
    for cause in record.causes() {
        cells.extend(columns.iter().map(|column| [cause.to_owned(), column.clone()]));
    }
    cells
}
