//! CSV and TSV as spreadsheets save them: a column of sentences, and perhaps one of ids.

mod layout;
mod rows;
#[cfg(test)]
mod tests;
mod token_list;

use anyhow::{Result, anyhow};

use self::layout::TableLayout;
pub use self::layout::TableSample;
use self::rows::{RowReader, TableRow};
use super::lines::LONGEST_SENTENCE;
use super::{InputLines, Sink, fault, raw};
use crate::corpus::{Format, Sentence, bracket, printed};
use crate::text;

/// The header that `export` starts with.
const EXPORTED: [&str; 6] = ["id", "kind", "cause", "detail", "sentence", "gold"];
const KIND_COLUMN: usize = 1;
const SENTENCE_COLUMN: usize = 4;
const GOLD_COLUMN: usize = 5;
/// The column after the gold has the prediction.
const PREDICTION_COLUMN: usize = 6;

/// What the cells of the text's column hold.
#[derive(Clone, Copy, PartialEq)]
enum CellContent {
    /// Text that is still to be split into sentences and tokens, or a list of tokens.
    Raw,
    /// Lines of the bracket format.
    Brackets,
    /// Sentences with brackets, as `parse` and `export` print them.
    Printed,
    /// Tokens, with their gold in the next column.
    Exported,
}

/// A cell without the apostrophe that keeps a spreadsheet from running it as a formula.
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| text::starts_formula(rest.trim_start_matches('\''))).unwrap_or(cell)
}

/// Reads a cell in the bracket format, or else as `parse` printed it, with brackets in its words.
fn brackets(cell: &str) -> Result<Sentence, String> {
    let has_gold =
        |read: &Sentence| read.coordinations.as_ref().is_some_and(|all| !all.is_empty()) || !cell.contains('{');
    bracket::parse(&cell.replace(['\n', '\r'], " "))
        .or_else(|cause| printed::read(cell).ok().filter(has_gold).ok_or(cause))
}

/// The sentence of a row that `export` wrote, with the row's gold if that has the same words.
fn exported(row: &TableRow, words: &str) -> Sentence {
    let sentence = Sentence::from_tokens("", words.split(' ').filter(|word| !word.is_empty()));
    // Another parser's findings have a gold of their own kind.
    if let Some(gold) = row.cells.get(GOLD_COLUMN)
        && row.cells[KIND_COLUMN] != "unannotated"
        && let Ok(gold) = printed::read(unguarded(gold))
        && gold.tokens == sentence.tokens
    {
        return gold;
    }
    sentence
}

fn read_row(
    row: &TableRow,
    layout: &TableLayout,
    content: CellContent,
    is_tabbed: bool,
    sink: &mut Sink,
) -> Result<()> {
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
        Some(text) if content != CellContent::Raw && text.len() > LONGEST_SENTENCE => {
            Err("the cell is over the limit of 1 MB for a sentence".to_owned())
        }
        Some(text) => match content {
            CellContent::Raw => {
                if let Some(tokens) = token_list::read(text) {
                    return sink.push(row.line, id, Ok(Sentence::from_tokens("", tokens)));
                }
                let apostrophe = row.cells[layout.text].len() - text.len();
                return raw::read_cell(text, row.indents[layout.text] + apostrophe, row.line, id, sink);
            }
            CellContent::Brackets => brackets(text),
            CellContent::Printed => printed::read(text),
            CellContent::Exported => Ok(exported(row, text)),
        },
    };
    sink.push(row.line, id, read.map_err(|cause| fault(row.line, cause)))
}

pub fn read(input: &mut InputLines, sink: &mut Sink, format: Format, column: Option<&str>) -> Result<()> {
    let head = input.head();
    let sample = match format {
        Format::Tsv => TableSample::new(&head, Some('\t')),
        _ => TableSample::likeliest(&head, true).unwrap_or_else(|| TableSample::new(&head, None)),
    };
    let mut layout = sample.layout(column).map_err(|cause| anyhow!("{}: read as {format}, but {cause}", input.name))?;
    if layout.is_guess {
        let name = layout.header.as_ref().map(|header| format!(" ({})", text::excerpt(&header[layout.text], 40)));
        let message = format!("column {}{} is read as the text", layout.text + 1, name.unwrap_or_default());
        sink.notice(layout.line, &format!("{message}; --column names another"))?;
    }
    let is_exported = layout.header.as_ref().is_some_and(|header| header.iter().take(EXPORTED.len()).eq(&EXPORTED));
    // An export also has each sentence as it was written, but its gold goes with the tokens.
    if is_exported && column.is_none() {
        layout.text = SENTENCE_COLUMN;
    }
    let content = match layout.text {
        SENTENCE_COLUMN if is_exported => CellContent::Exported,
        GOLD_COLUMN | PREDICTION_COLUMN if is_exported => CellContent::Printed,
        _ if sample.has_gold(layout.text) => CellContent::Brackets,
        _ => CellContent::Raw,
    };
    let next_line =
        || Ok(input.next_written_line()?.map(|line| (line.number, line.content().into_owned() + line.line_end())));
    let mut rows = RowReader::new(sample.divider, next_line);
    while let Some(row) = rows.next()? {
        // Files joined with `cat` repeat their header.
        if row.line >= layout.line && Some(&row.cells) != layout.header.as_ref() {
            read_row(&row, &layout, content, sample.divider == Some('\t'), sink)?;
        }
    }
    Ok(())
}
