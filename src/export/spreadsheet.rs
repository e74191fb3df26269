//! CSV that is safe to open in a spreadsheet.

use anyhow::Result;

use crate::text;

/// Escapes a cell. A spreadsheet runs one that starts like a formula, unless an apostrophe comes first.
fn inert(cell: &str) -> String {
    let lines: Vec<_> = cell.lines().map(text::printable).collect();
    let cell = lines.join("\n");
    if text::starts_formula(cell.trim_start_matches('\'')) { format!("'{cell}") } else { cell }
}

/// A table of `N` columns that is being written.
pub struct Spreadsheet<const N: usize>(csv::Writer<Vec<u8>>);

impl<const N: usize> Spreadsheet<N> {
    pub fn new(header: [&str; N]) -> Result<Self> {
        // Without the byte-order mark, Excel reads UTF-8 as the system's code page.
        let writer = csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .quote_style(csv::QuoteStyle::Always)
            .from_writer("\u{feff}".as_bytes().to_vec());
        let mut sheet = Self(writer);
        sheet.add(header)?;
        Ok(sheet)
    }

    pub fn add(&mut self, row: [&str; N]) -> Result<()> {
        Ok(self.0.write_record(row.map(inert))?)
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        Ok(self.0.into_inner()?)
    }
}
