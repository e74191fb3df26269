//! What the start of a table shows: its divider, its header, and the columns of the text and the ids.

use rustc_hash::FxHashSet;

use super::rows::{RowReader, TableRow};
use crate::corpus::read::edges;
use crate::corpus::{Format, Sentence};
use crate::flag_advice;
use crate::text;

const TEXT_NAMES: &str = "sentence sentences text sent utterance content example satz phrase 文 テキスト";
const ID_NAMES: &str = "id sentid sentenceid textid sid uid guid idx index no nr num number #";

const SAMPLED_ROWS: usize = 200;
/// A header is looked for among this many rows, since a title may stand above it.
const HEADER_WITHIN: usize = 10;
/// A column whose cells have this many words on average may hold the sentences.
const SENTENCE_WORDS: f32 = 2.0;

/// The first rows of a file, as one divider cuts them.
pub struct TableSample {
    /// The character between cells; `None` for a table of one column.
    pub divider: Option<char>,
    rows: Vec<TableRow>,
    /// The number of cells that most rows have.
    width: usize,
    /// The first row of the table proper, after any title.
    top: usize,
}

/// Where a table has its sentences. `text` and `id` are columns, counted from 0.
pub struct TableLayout {
    pub header: Option<Vec<String>>,
    /// The line on which the header or else the first sentence stands.
    pub line: usize,
    pub width: usize,
    pub text: usize,
    pub id: Option<usize>,
    /// Whether another column could have been meant.
    pub is_guess: bool,
}

/// A column's name in lower case without spaces and marks, so that `Sentence ID` and `sentence_id` are one name.
fn plain(name: &str) -> String {
    text::lower(name).chars().filter(|&c| c.is_alphanumeric() || c == '#').collect()
}

fn is_among(names: &str, cell: &str) -> bool {
    cell.len() < 40 && names.split(' ').any(|name| name == plain(cell))
}

/// About how many words a cell has. In Chinese and Japanese, two characters count as one.
fn word_count(cell: &str) -> usize {
    if edges::is_chinese_or_japanese(cell) {
        cell.chars().count().div_ceil(2)
    } else {
        cell.split_whitespace().filter(|word| word.contains(char::is_alphabetic)).count()
    }
}

/// Whether the cell could be the name of a column: short, and no sentence.
fn is_name(cell: &str) -> bool {
    word_count(cell) <= 3 && (word_count(cell) <= 1 || !cell.ends_with(['.', '?', '!']))
}

fn has_digit(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
}

/// The divider that Excel's first line `sep=;` declares.
pub fn declared_divider(head: &str) -> Option<char> {
    let line = head.split(['\n', '\r']).next()?.trim_matches('"').strip_prefix("sep=")?;
    line.chars().next().filter(char::is_ascii)
}

impl TableSample {
    pub fn new(head: &str, divider: Option<char>) -> Self {
        let head = head.replace("\r\n", "\n");
        let mut lines = (1..).zip(head.split(['\n', '\r'])).skip(usize::from(declared_divider(&head).is_some()));
        let mut reader =
            RowReader::new(divider, || Ok(lines.next().map(|(number, line)| (number, format!("{line}\n")))));
        let rows: Vec<TableRow> = std::iter::from_fn(|| reader.next().ok()?).take(SAMPLED_ROWS).collect();
        let frequency = |width: usize| rows.iter().filter(|row| row.cells.len() == width).count();
        let width = rows.iter().map(|row| row.cells.len()).max_by_key(|&width| (frequency(width), width)).unwrap_or(0);
        Self { divider, width, top: Self::top_row(&rows, width), rows }
    }

    /// The index of the header that follows a title, or else 0.
    fn top_row(rows: &[TableRow], width: usize) -> usize {
        let is_title = |row: &TableRow| row.filled_cells() == 1 && width > 1 || row.cells[0].starts_with("# ");
        let is_known_header =
            |row: &TableRow| Self::names_text(row) && (!is_title(row) || row.line == 1 && row.cells.len() == width);
        if let Some(header) = rows.iter().take(HEADER_WITHIN).position(is_known_header) {
            return header;
        }
        let titles = rows.iter().take(HEADER_WITHIN).take_while(|row| is_title(row)).count();
        let has_header =
            rows.get(titles).is_some_and(|row| !is_title(row) && row.cells.iter().all(|cell| is_name(cell)));
        if has_header { titles } else { 0 }
    }

    pub fn format(&self) -> Format {
        if self.divider == Some('\t') { Format::Tsv } else { Format::Csv }
    }

    /// The sample under the divider that cuts `head` most like a table, if any does.
    pub fn likeliest(head: &str, is_expected: bool) -> Option<Self> {
        if let Some(divider) = declared_divider(head) {
            return Some(Self::new(head, Some(divider)));
        }
        let dividers = ['|', ',', ';', '\t'].into_iter().filter(|&divider| head.contains(divider));
        let samples =
            dividers.map(|divider| Self::new(head, Some(divider))).filter(|sample| sample.is_table(is_expected));
        samples.max_by_key(|sample| (sample.is_named(), sample.divider == Some('\t'), sample.regular_rows()))
    }

    /// Whether the row is a header with one of the usual names for a column of sentences.
    fn names_text(row: &TableRow) -> bool {
        row.cells.iter().any(|cell| is_among(TEXT_NAMES, cell) && !cell.ends_with('.'))
            && row.cells.iter().all(|cell| word_count(cell) <= 6 && !cell.contains(['{', '}']))
    }

    /// Whether a header names the column of the text.
    pub fn is_named(&self) -> bool {
        self.rows.get(self.top).is_some_and(|row| Self::names_text(row) && row.cells.len() > 1)
    }

    fn regular_rows(&self) -> usize {
        self.rows[self.top..].iter().filter(|row| row.cells.len() == self.width).count()
    }

    /// Whether the rows look like a table's. `is_expected` says that the file's name or the user calls it one.
    fn is_table(&self, is_expected: bool) -> bool {
        let rows = &self.rows[self.top..];
        let Some(first) = rows.first() else { return false };
        let has_ids = first.cells.iter().any(|cell| is_among(ID_NAMES, cell));
        let is_tabbed = self.divider == Some('\t');
        let is_markdown = self.divider == Some('|') && (first.is_spaced || first.cells[0].is_empty());
        let heads_rows = self.top == 0 || self.regular_rows() * 2 > rows.len() && self.width > 1;
        if self.is_named() && !is_markdown && (is_expected || heads_rows && (has_ids || is_tabbed || !first.is_spaced))
        {
            return true;
        }
        let most = |test: &dyn Fn(&TableRow) -> bool| rows.iter().filter(|row| test(row)).count() * 5 >= rows.len() * 4;
        let is_regular =
            most(&|row| row.cells.len() == self.width && (is_expected || row.filled_cells() > 1)) && self.width > 1;
        // `1,200 trees fell` has its comma inside a number.
        let is_prose = |row: &TableRow| {
            row.is_spaced
                || row.cells.get(1).is_some_and(|cell| {
                    has_digit(&row.cells[0]) && cell.starts_with(char::is_numeric) && word_count(cell) > 1
                })
        };
        is_regular && !is_markdown && (is_tabbed || most(&|row| !is_prose(row)) && (is_expected || rows.len() > 1))
    }

    /// Whether a column has coordinations in brackets.
    pub fn has_gold(&self, column: usize) -> bool {
        let has_key = |read: Sentence| read.coordinations.iter().flatten().any(|list| list.key.is_some());
        self.column(column, 0).any(|cell| cell.contains("{[") && super::brackets(cell).is_ok_and(has_key))
    }

    /// Whether these are bracket lines that went through a spreadsheet, and so are more than an id and a tab.
    pub fn is_saved_gold(&self, layout: &TableLayout) -> bool {
        let is_changed = |row: &TableRow| row.is_quoted || row.filled_cells() > 2;
        let is_from_spreadsheet = if self.divider == Some('\t') {
            self.rows.iter().all(|row| is_changed(row) || layout.text == 0 && row.cells.len() > 1)
        } else {
            layout.id.is_some()
        };
        is_from_spreadsheet && self.has_gold(layout.text)
    }

    /// The cells of a column, from the row `from` of the table.
    pub fn column(&self, column: usize, from: usize) -> impl Iterator<Item = &str> + Clone {
        let rows = self.rows.iter().skip(self.top + from);
        rows.filter_map(move |row| row.cells.get(column)).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn mean_words(&self, column: usize, from: usize) -> f32 {
        let rows = self.rows.len().saturating_sub(self.top + from).max(1);
        self.column(column, from).map(word_count).sum::<usize>() as f32 / rows as f32
    }

    fn has_a_token_a_row(&self, column: usize, from: usize) -> bool {
        let mut cells = self.column(column, from);
        cells.clone().count() >= 4 && self.mean_words(column, from) < 1.5 && cells.all(|cell| !cell.contains(' '))
    }

    /// Whether the first row names the columns, by names that are not known here.
    fn has_unknown_header(&self, first: &TableRow) -> bool {
        let differs = |(column, cell): (usize, &String)| {
            let below = self.column(column, 1);
            let are_numbers = below.clone().next().is_some() && below.clone().all(has_digit);
            are_numbers && !has_digit(cell)
                || word_count(cell) <= 2 && self.mean_words(column, 1) >= 2.0 * word_count(cell).max(1) as f32 + 1.0
        };
        first.cells.iter().all(|cell| is_name(cell)) && first.cells.iter().enumerate().any(differs)
    }

    /// Finds the header and the columns. `wanted` names the column of the text, or gives its number from 1.
    pub fn layout(&self, wanted: Option<&str>) -> Result<TableLayout, String> {
        let first = self.rows.get(self.top).ok_or("the table has no rows")?;
        let by_name = wanted.and_then(|wanted| column_named(first, wanted));
        let has_header = by_name.is_some() || Self::names_text(first) || self.has_unknown_header(first);
        let header = has_header.then_some(&first.cells[..]);
        let width = header.map_or(self.width, <[String]>::len);
        let text = match wanted {
            Some(wanted) => {
                let numbered = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                let Some(column) = by_name.or(numbered.filter(|&column| column < width)) else {
                    let columns = describe(first, has_header);
                    return Err(format!("there is no column {}; {columns}", text::excerpt(wanted, 40)));
                };
                TextColumn { column, is_guess: false }
            }
            None => self.likeliest_text(header, width).ok_or_else(|| {
                format!("no column holds sentences ({}){}", describe(first, has_header), flag_advice::NAME_COLUMN)
            })?,
        };
        if wanted.is_none() && self.has_a_token_a_row(text.column, usize::from(has_header)) {
            return Err(format!("it has a token a row; give a sentence a row{}", flag_advice::READ_CELLS_AS_SENTENCES));
        }
        Ok(TableLayout {
            header: header.map(<[String]>::to_vec),
            line: first.line,
            width,
            text: text.column,
            id: self.id_column(header, text.column),
            is_guess: text.is_guess,
        })
    }

    /// The column with the most words, among those that the header names as text if there are any.
    fn likeliest_text(&self, header: Option<&[String]>, width: usize) -> Option<TextColumn> {
        let from = usize::from(header.is_some());
        let mut ranked: Vec<(usize, f32)> = (0..width).map(|column| (column, self.mean_words(column, from))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let &(wordiest, most_words) = ranked.first()?;
        let is_named = |column: usize| header.is_some_and(|names| is_among(TEXT_NAMES, &names[column]));
        // An empty column gives way to one with sentences, whatever its name.
        let mut named =
            ranked.iter().filter(|&&(column, words)| is_named(column) && (words > 0.0 || most_words < SENTENCE_WORDS));
        if let Some(&(column, _)) = named.next() {
            let is_guess = named.next().is_some_and(|&(_, words)| words >= SENTENCE_WORDS);
            return Some(TextColumn { column, is_guess });
        }
        if most_words < SENTENCE_WORDS && width != 1 {
            return None;
        }
        let is_guess = ranked.get(1).is_some_and(|&(_, words)| words >= SENTENCE_WORDS && words * 3.0 > most_words);
        Some(TextColumn { column: wordiest, is_guess })
    }

    /// The column of the ids: one that the header names so, or else a nameless first column of distinct numbers.
    fn id_column(&self, header: Option<&[String]>, text: usize) -> Option<usize> {
        let from = usize::from(header.is_some());
        let is_unique = |column: usize| {
            let mut seen = FxHashSet::default();
            self.column(column, from).all(|cell| seen.insert(cell) && !cell.contains(' '))
        };
        let names = header.unwrap_or_default();
        let others = || (0..names.len()).filter(|&column| column != text);
        let is_listed = |column: usize| is_among(ID_NAMES, &names[column]);
        let ends_in_id = |column: usize| plain(&names[column]).ends_with("id");
        if let Some(column) = others().find(|&column| ends_in_id(column) && is_listed(column)) {
            return Some(column);
        }
        if let Some(column) = others().find(|&column| (is_listed(column) || ends_in_id(column)) && is_unique(column)) {
            return Some(column);
        }
        let is_nameless = names.first().is_none_or(String::is_empty);
        (is_nameless && text > 0 && is_unique(0) && self.column(0, from).all(has_digit)).then_some(0)
    }
}

/// The column that is read as the text, and whether another could have been meant.
struct TextColumn {
    column: usize,
    is_guess: bool,
}

/// The column whose cell in `row` is `name`. A number is no name, since it counts the columns.
fn column_named(row: &TableRow, name: &str) -> Option<usize> {
    if name.parse::<usize>().is_ok() {
        return None;
    }
    let exact = row.cells.iter().position(|cell| cell == name);
    exact.or_else(|| row.cells.iter().position(|cell| plain(cell) == plain(name)))
}

/// The columns of a table, for an error message.
fn describe(first: &TableRow, has_header: bool) -> String {
    if has_header {
        format!("the columns are {}", text::excerpt(&first.cells.join(", "), 200))
    } else {
        format!("the table has {} and no header", text::plural(first.cells.len(), "column"))
    }
}
