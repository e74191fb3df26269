//! From lines to the cells of rows.
//!
//! The `csv` crate drops a stray quotation mark or reads on to the end of the file, and says nothing.
//! Sentences often start with one, so here a cell is quoted only if its marks pair up as they should.

use std::collections::VecDeque;

use anyhow::Result;

/// How far a quoted cell may run, in lines and in bytes.
const MOST_LINES: usize = 200;
const MOST_BYTES: usize = 1 << 20;
/// No spreadsheet has more columns.
const MOST_COLUMNS: usize = 1 << 14;

/// The cells of one row, trimmed, and the line on which it starts.
pub struct TableRow {
    pub line: usize,
    pub cells: Vec<String>,
    /// How many code points were trimmed from the start of each cell.
    pub indents: Vec<usize>,
    /// Whether a cell opens a quotation that nothing closes.
    pub is_unclosed: bool,
    /// Whether a space follows a divider, as in prose.
    pub is_spaced: bool,
    /// Whether any cell stood in quotation marks.
    pub is_quoted: bool,
}

impl TableRow {
    pub fn filled_cells(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

/// Whether a text starts with a quoted cell.
enum Quoted<'a> {
    /// The cell and the text after it.
    Closed(String, &'a str),
    /// The cell opens a quotation that the text does not close.
    Open,
    /// The cell starts with no quotation mark, or with one that is part of its text.
    Unquoted,
}

fn quoted(text: &str, divider: Option<char>) -> Quoted<'_> {
    let Some(mut rest) = text.trim_start_matches(' ').strip_prefix('"') else { return Quoted::Unquoted };
    let mut cell = String::new();
    while let Some((part, after)) = rest.split_once('"') {
        cell.push_str(part);
        let next = after.trim_start_matches(' ');
        rest = match after.strip_prefix('"') {
            _ if next.is_empty() || next.chars().next() == divider => return Quoted::Closed(cell, next),
            _ if part.ends_with('\\') => {
                cell.pop();
                after
            }
            Some(after) => after,
            None => return Quoted::Unquoted,
        };
        cell.push('"');
    }
    Quoted::Open
}

fn split(line: usize, text: &str, divider: Option<char>) -> TableRow {
    let mut text = text.trim_end_matches(['\n', '\r']);
    let mut row = TableRow {
        line,
        cells: Vec::new(),
        indents: Vec::new(),
        is_unclosed: false,
        is_spaced: false,
        is_quoted: false,
    };
    loop {
        let (cell, rest) = match quoted(text, divider) {
            Quoted::Closed(cell, rest) => {
                row.is_quoted = true;
                (cell, rest)
            }
            other => {
                row.is_unclosed |= matches!(other, Quoted::Open);
                let (cell, rest) = text.split_at(divider.and_then(|divider| text.find(divider)).unwrap_or(text.len()));
                (cell.to_owned(), rest)
            }
        };
        row.cells.push(cell.trim().to_owned());
        row.indents.push(cell.chars().take_while(|c| c.is_whitespace()).count());
        match rest.get(1..) {
            Some(rest) if row.cells.len() <= MOST_COLUMNS => text = rest,
            _ => return row,
        }
        row.is_spaced |= text.starts_with(' ');
    }
}

/// Makes rows of the numbered lines that `next_line` gives, each with its line end.
pub struct RowReader<F> {
    next_line: F,
    /// `None` for a table of one column.
    divider: Option<char>,
    /// The lines that were read ahead in search of a closing quotation mark.
    pending: VecDeque<(usize, String)>,
}

impl<F: FnMut() -> Result<Option<(usize, String)>>> RowReader<F> {
    pub fn new(divider: Option<char>, next_line: F) -> Self {
        Self { next_line, divider, pending: VecDeque::new() }
    }

    /// Whether there is a line at this place among those not yet taken.
    fn reaches(&mut self, at: usize) -> Result<bool> {
        if at == self.pending.len() {
            self.pending.extend((self.next_line)()?);
        }
        Ok(at < self.pending.len())
    }

    /// The next row that has something in it.
    pub fn next(&mut self) -> Result<Option<TableRow>> {
        while self.reaches(0)? {
            let Some((line, text)) = self.pending.pop_front() else { break };
            let mut row = split(line, &text, self.divider);
            if row.is_unclosed {
                row = self.continued(line, text)?.unwrap_or(row);
            }
            if row.cells.iter().any(|cell| !cell.is_empty()) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// The row whose quoted cell goes on in the next lines, if it closes there.
    fn continued(&mut self, line: usize, mut text: String) -> Result<Option<TableRow>> {
        for at in 0..MOST_LINES {
            if !self.reaches(at)? || text.len() > MOST_BYTES {
                break;
            }
            text.push_str(&self.pending[at].1);
            if !self.pending[at].1.contains('"') {
                continue;
            }
            let row = split(line, &text, self.divider);
            if !row.is_unclosed {
                let is_cut = |cell: &String| cell.starts_with('"') && cell.matches('"').count() % 2 == 1;
                // Tabbed files seldom quote, so there two stray marks may have swallowed the rows between them.
                let is_tabbed_row = |line: &str| line.trim_start().contains('\t');
                let took_rows = |cell: &String| {
                    !matches!(self.divider, Some(',' | ';')) && cell.split(['\n', '\r']).skip(1).any(is_tabbed_row)
                };
                if row.cells.iter().any(|cell| is_cut(cell) || took_rows(cell)) {
                    return Ok(None);
                }
                self.pending.drain(..=at);
                return Ok(Some(row));
            }
        }
        Ok(None)
    }
}
