//! Where a file keeps the fields of a word.

const STANDARD: &str = "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC";

const MOST_FIELDS: usize = 1000;

/// Which of the ten standard columns a file has, and where.
pub struct ColumnOrder {
    /// The number of fields in a row.
    width: usize,
    /// For each standard column, its position in a row, if the file has it.
    positions: Vec<Option<usize>>,
}

/// The fields of a row, also after an editor has turned its tabs into spaces.
pub fn fields(line: &str) -> Vec<&str> {
    if line.contains('\t') {
        line.split('\t').take(MOST_FIELDS).collect()
    } else {
        line.split(' ').filter(|field| !field.is_empty()).take(MOST_FIELDS).collect()
    }
}

impl ColumnOrder {
    fn named(names: &str) -> Self {
        let place = |name: &str| names.split_whitespace().position(|column| column.eq_ignore_ascii_case(name));
        Self { width: names.split_whitespace().count(), positions: STANDARD.split(' ').map(place).collect() }
    }

    /// The columns that a CoNLL-U Plus comment declares.
    pub fn declared(line: &str) -> Option<Self> {
        let names = line.strip_prefix('#')?.trim_start().strip_prefix("global.columns")?;
        Some(Self::named(names.trim_start_matches([' ', '='])))
    }

    /// The columns of a file that starts with `head`: those it declares, or those that most rows have.
    pub fn of(head: &str) -> Self {
        let lines = || head.split(['\n', '\r']).map(str::trim_end).filter(|line| !line.is_empty()).take(200);
        if let Some(declared) = lines().take_while(|line| line.starts_with('#')).find_map(Self::declared) {
            return declared;
        }
        let widths: Vec<usize> = lines().filter(|line| !line.starts_with('#')).map(|line| fields(line).len()).collect();
        let most_have = |width: usize| widths.iter().filter(|&&found| found == width).count() * 2 > widths.len();
        if most_have(8) {
            Self::named("ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL")
        } else if most_have(7) {
            // CoreNLP writes these.
            Self::named("ID FORM LEMMA XPOS NER HEAD DEPREL")
        } else {
            Self::named(STANDARD)
        }
    }

    /// A row's fields in the standard order, with `_` for those that the file lacks.
    pub fn row<'a>(&self, line: &'a str) -> Result<[&'a str; 10], String> {
        let fields = fields(line);
        if fields.len() != self.width {
            return Err(format!("expected {} tab-separated fields, found {}", self.width, fields.len()));
        }
        Ok(std::array::from_fn(|column| self.positions[column].map_or("_", |at| fields[at])))
    }

    pub fn are_standard(&self) -> bool {
        self.width == 10 && self.positions.iter().enumerate().all(|(column, &place)| place == Some(column))
    }

    pub fn has_ids(&self) -> bool {
        self.positions[0].is_some()
    }

    pub fn has_forms(&self) -> bool {
        self.positions[1].is_some()
    }
}
