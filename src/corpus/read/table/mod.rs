//! CSV and TSV as spreadsheets save them: a column of sentences, and perhaps one of ids.

mod layout;
mod rows;
#[cfg(test)]
mod tests;

use anyhow::{Result, anyhow};

use self::layout::Layout;
pub use self::layout::Sample;
use self::rows::{Row, Rows};
use super::lines::LONGEST_SENTENCE;
use super::{InputLines, Sink, fault, raw};
use crate::corpus::{Format, Sentence, bracket, printed};
use crate::text;

/// The header that `export` starts with.
const EXPORTED: [&str; 6] = ["id", "kind", "cause", "detail", "sentence", "gold"];

/// What the cells of the text's column hold.
#[derive(Clone, Copy, PartialEq)]
enum Cells {
    Raw,
    Brackets,
    Printed,
    /// Tokens, with their gold in the next column.
    Exported,
}

/// Without the apostrophe that keeps a spreadsheet from running a cell.
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| text::starts_formula(rest.trim_start_matches('\''))).unwrap_or(cell)
}

/// As typed, or else as `parse` printed it, with brackets in its words.
fn brackets(cell: &str) -> Result<Sentence, String> {
    let has_gold =
        |read: &Sentence| read.coordinations.as_ref().is_some_and(|all| !all.is_empty()) || !cell.contains('{');
    bracket::parse(&cell.replace('\n', " ")).or_else(|cause| printed::read(cell).ok().filter(has_gold).ok_or(cause))
}

fn exported(row: &Row, words: &str) -> Sentence {
    let sentence = Sentence::from_tokens("", words.split(' ').filter(|word| !word.is_empty()));
    let gold = row.cells.get(5).filter(|_| row.cells[1] != "unannotated");
    // Another parser's findings have a gold of their own kind.
    let gold = gold.and_then(|gold| printed::read(unguarded(gold)).ok());
    gold.filter(|gold| gold.tokens == sentence.tokens).unwrap_or(sentence)
}

fn read_row(row: &Row, layout: &Layout, cells: Cells, is_tabbed: bool, sink: &mut Sink) -> Result<()> {
    let cell = |column: usize| row.cells.get(column).map(|cell| unguarded(cell)).filter(|cell| !cell.is_empty());
    let id = layout.id.and_then(cell);
    let filled = row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    // Further cells may be the rest of a text that had a divider in it. A tab is seldom in one, so the rows of a table
    // without a header may differ in length.
    let may_be_ragged = is_tabbed && layout.header.is_none() && layout.text + 1 < layout.width;
    let read = match cell(layout.text) {
        _ if row.is_unclosed && !is_tabbed => Err("a quoted cell is never closed".to_owned()),
        _ if filled > layout.width && !may_be_ragged => {
            Err(format!("the row has {filled} cells instead of {}; put the text in quotes", layout.width))
        }
        None => Err(format!("the row has no text in column {}", layout.text + 1)),
        Some(text) if cells != Cells::Raw && text.len() > LONGEST_SENTENCE => {
            Err("the cell is over the limit of 1 MB for a sentence".to_owned())
        }
        Some(text) => match cells {
            Cells::Raw => return raw::read_cell(text, row.line, id, sink),
            Cells::Brackets => brackets(text),
            Cells::Printed => printed::read(text),
            Cells::Exported => Ok(exported(row, text)),
        },
    };
    sink.push(row.line, id, read.map_err(|cause| fault(row.line, cause)))
}

pub fn read(input: &mut InputLines, sink: &mut Sink, format: Format, column: Option<&str>) -> Result<()> {
    let head = input.head();
    let sample = match format {
        Format::Tsv => Sample::new(&head, Some('\t')),
        _ => Sample::likeliest(&head, true).unwrap_or_else(|| Sample::new(&head, None)),
    };
    let layout = sample.layout(column).map_err(|cause| anyhow!("{}: read as {format}, but {cause}", input.name))?;
    if layout.is_guess {
        let name = layout.header.as_ref().map(|header| format!(" ({})", text::excerpt(&header[layout.text], 40)));
        let message = format!("column {}{} is read as the text", layout.text + 1, name.unwrap_or_default());
        sink.notice(layout.line, &format!("{message}; --column names another"))?;
    }
    let cells = match layout.header.as_ref().filter(|header| header.iter().take(6).eq(&EXPORTED)) {
        Some(_) if layout.text == 4 => Cells::Exported,
        Some(_) if matches!(layout.text, 5 | 6) => Cells::Printed,
        _ if sample.has_gold(layout.text) => Cells::Brackets,
        _ => Cells::Raw,
    };
    let mut rows = Rows::new(sample.divider, || Ok(input.next_line()?.map(|(number, line)| (number, line.to_owned()))));
    while let Some(row) = rows.next()? {
        // Files joined with `cat` repeat their header.
        if row.line >= layout.line && Some(&row.cells) != layout.header.as_ref() {
            read_row(&row, &layout, cells, sample.divider == Some('\t'), sink)?;
        }
    }
    Ok(())
}
