//! What the start of a table shows: its divider, its header, and the columns of the text and the ids.

use rustc_hash::FxHashSet;

use super::rows::{Row, Rows};
use crate::corpus::Sentence;
use crate::corpus::read::edges;
use crate::flag_advice;
use crate::text;

const TEXT_NAMES: &str = "sentence sentences text sent utterance content example satz phrase 文 テキスト";
const ID_NAMES: &str = "id sentid sentenceid textid sid uid guid idx index no nr num number #";

/// The first rows of a file, as one divider cuts them.
pub struct Sample {
    pub divider: Option<char>,
    rows: Vec<Row>,
    /// The number of cells that most rows have.
    width: usize,
    /// The first row of the table proper, after any title.
    top: usize,
}

pub struct Layout {
    pub header: Option<Vec<String>>,
    /// The line on which the header or else the first sentence stands.
    pub line: usize,
    pub width: usize,
    pub text: usize,
    pub id: Option<usize>,
    /// Whether another column could have been meant.
    pub is_guess: bool,
}

/// `Sentence ID` and `sentence_id` are one name.
fn plain(name: &str) -> String {
    text::lower(name).chars().filter(|&c| c.is_alphanumeric() || c == '#').collect()
}

fn is_among(names: &str, cell: &str) -> bool {
    cell.len() < 40 && names.split(' ').any(|name| name == plain(cell))
}

fn words(cell: &str) -> usize {
    match edges::is_chinese_or_japanese(cell) {
        true => cell.chars().count().div_ceil(2),
        false => cell.split_whitespace().filter(|word| word.contains(char::is_alphabetic)).count(),
    }
}

fn is_name(cell: &str) -> bool {
    words(cell) <= 3 && (words(cell) <= 1 || !cell.ends_with(['.', '?', '!']))
}

fn has_digit(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
}

/// Excel's line `sep=;`.
pub fn declared_divider(head: &str) -> Option<char> {
    let line = head.split(['\n', '\r']).next()?.trim_matches('"').strip_prefix("sep=")?;
    line.chars().next().filter(char::is_ascii)
}

impl Sample {
    pub fn new(head: &str, divider: Option<char>) -> Self {
        let head = head.replace("\r\n", "\n");
        let mut lines = (1..).zip(head.split(['\n', '\r'])).skip(usize::from(declared_divider(&head).is_some()));
        let mut reader = Rows::new(divider, || Ok(lines.next().map(|(number, line)| (number, line.to_owned()))));
        let rows: Vec<Row> = std::iter::from_fn(|| reader.next().ok()?).take(200).collect();
        let share = |width: &usize| rows.iter().filter(|row| row.cells.len() == *width).count();
        let width = rows.iter().map(|row| row.cells.len()).max_by_key(|width| (share(width), *width)).unwrap_or(0);
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_title = |row: &&Row| filled(row) == 1 && width > 1 || row.cells[0].starts_with("# ");
        let named = rows
            .iter()
            .take(10)
            .position(|row| Self::names_text(row) && (!is_title(&row) || row.line == 1 && row.cells.len() == width));
        let titles = rows.iter().take(10).take_while(is_title).count();
        let has_more =
            rows.get(titles).is_some_and(|row| !is_title(&row) && row.cells.iter().all(|cell| is_name(cell)));
        Self { divider, width, top: named.unwrap_or(if has_more { titles } else { 0 }), rows }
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

    fn names_text(row: &Row) -> bool {
        row.cells.iter().any(|cell| is_among(TEXT_NAMES, cell) && !cell.ends_with('.'))
            && row.cells.iter().all(|cell| words(cell) <= 6 && !cell.contains(['{', '}']))
    }

    /// Whether a header names the column of the text.
    pub fn is_named(&self) -> bool {
        self.rows.get(self.top).is_some_and(|row| Self::names_text(row) && row.cells.len() > 1)
    }

    fn regular_rows(&self) -> usize {
        self.rows[self.top..].iter().filter(|row| row.cells.len() == self.width).count()
    }

    /// `is_expected` if the file's name or the user says that it is one.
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
        let most = |test: &dyn Fn(&Row) -> bool| rows.iter().filter(|row| test(row)).count() * 5 >= rows.len() * 4;
        let has_cells = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
        let is_regular =
            most(&|row| row.cells.len() == self.width && (is_expected || has_cells(row))) && self.width > 1;
        // `1,200 trees fell` has its comma inside a number.
        let is_prose = |row: &Row| {
            row.is_spaced
                || row.cells.get(1).is_some_and(|cell| {
                    has_digit(&row.cells[0]) && cell.starts_with(char::is_numeric) && words(cell) > 1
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
    pub fn is_saved_gold(&self, layout: &Layout) -> bool {
        let is_changed = |row: &Row| row.is_quoted || row.cells.iter().filter(|cell| !cell.is_empty()).count() > 2;
        let is_tabbed = self.divider == Some('\t');
        (if is_tabbed {
            self.rows.iter().all(|row| is_changed(row) || layout.text == 0 && row.cells.len() > 1)
        } else {
            layout.id.is_some()
        }) && self.has_gold(layout.text)
    }

    /// The cells of a column, from the row `from` of the table.
    pub fn column(&self, column: usize, from: usize) -> impl Iterator<Item = &str> + Clone {
        let rows = self.rows.iter().skip(self.top + from);
        rows.filter_map(move |row| row.cells.get(column)).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn mean_words(&self, column: usize, from: usize) -> f32 {
        let rows = self.rows.len().saturating_sub(self.top + from).max(1);
        self.column(column, from).map(words).sum::<usize>() as f32 / rows as f32
    }

    fn has_a_token_a_row(&self, column: usize, from: usize) -> bool {
        let mut cells = self.column(column, from);
        cells.clone().count() >= 4 && self.mean_words(column, from) < 1.5 && cells.all(|cell| !cell.contains(' '))
    }

    /// Whether the first row names the columns, by names that are not known here.
    fn has_unknown_header(&self, first: &Row) -> bool {
        let differs = |(column, cell): (usize, &String)| {
            let below = self.column(column, 1);
            let are_numbers = below.clone().next().is_some() && below.clone().all(has_digit);
            are_numbers && !has_digit(cell)
                || words(cell) <= 2 && self.mean_words(column, 1) >= 2.0 * words(cell).max(1) as f32 + 1.0
        };
        first.cells.iter().all(|cell| is_name(cell)) && first.cells.iter().enumerate().any(differs)
    }

    /// `wanted` is a column's name, or its number from 1.
    pub fn layout(&self, wanted: Option<&str>) -> Result<Layout, String> {
        let first = self.rows.get(self.top).ok_or("the table has no rows")?;
        let by_name = wanted.and_then(|wanted| {
            let exact = first.cells.iter().position(|cell| cell == wanted);
            exact.or_else(|| first.cells.iter().position(|cell| plain(cell) == plain(wanted)))
        });
        let by_name = by_name.filter(|_| wanted.is_some_and(|wanted| wanted.parse::<usize>().is_err()));
        let has_header = by_name.is_some() || Self::names_text(first) || self.has_unknown_header(first);
        let (from, width) = if has_header { (1, first.cells.len()) } else { (0, self.width) };
        let names = || first.cells.iter().enumerate().filter(|_| has_header);
        let mut ranked: Vec<(usize, f32)> = (0..width).map(|column| (column, self.mean_words(column, from))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let is_named = |column: usize| has_header && is_among(TEXT_NAMES, &first.cells[column]);
        let named: Vec<_> =
            ranked.iter().filter(|&&(column, mean)| is_named(column) && (mean > 0.0 || ranked[0].1 < 2.0)).collect();
        let (text, is_guess) = match (wanted, &named[..]) {
            (Some(wanted), _) => {
                let numbered = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                let column = by_name.or(numbered.filter(|&column| column < width));
                (
                    column.ok_or_else(|| {
                        format!("there is no column {}; {}", text::excerpt(wanted, 40), describe(first, has_header))
                    })?,
                    false,
                )
            }
            (None, [(column, _), others @ ..]) => (*column, others.first().is_some_and(|other| other.1 >= 2.0)),
            (None, []) if ranked[0].1 >= 2.0 || width == 1 => {
                (ranked[0].0, ranked.get(1).is_some_and(|second| second.1 >= 2.0 && second.1 * 3.0 > ranked[0].1))
            }
            (None, []) => {
                let columns = describe(first, has_header);
                return Err(format!("no column holds sentences ({columns}){}", flag_advice::NAME_COLUMN));
            }
        };
        if wanted.is_none() && self.has_a_token_a_row(text, from) {
            return Err(format!("it has a token a row; give a sentence a row{}", flag_advice::READ_CELLS_AS_SENTENCES));
        }
        let is_unique = |column: usize| {
            let mut seen = FxHashSet::default();
            self.column(column, from).all(|cell| seen.insert(cell) && !cell.contains(' '))
        };
        let with_name = |test: &dyn Fn(usize, &str) -> bool| {
            names().find(|&(at, name)| at != text && test(at, name)).map(|(at, _)| at)
        };
        let id = with_name(&|_, name| plain(name).ends_with("id") && is_among(ID_NAMES, name))
            .or_else(|| {
                with_name(&|at, name| (is_among(ID_NAMES, name) || plain(name).ends_with("id")) && is_unique(at))
            })
            .or_else(|| {
                let is_nameless = !has_header || first.cells[0].is_empty();
                (is_nameless && text > 0 && is_unique(0) && self.column(0, from).all(has_digit)).then_some(0)
            });
        Ok(Layout { header: has_header.then(|| first.cells.clone()), line: first.line, width, text, id, is_guess })
    }
}

fn describe(first: &Row, has_header: bool) -> String {
    match has_header {
        true => format!("the columns are {}", text::excerpt(&first.cells.join(", "), 200)),
        false => format!("the table has {} and no header", text::plural(first.cells.len(), "column")),
    }
}
