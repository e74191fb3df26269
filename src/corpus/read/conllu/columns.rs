//! Where a file keeps the fields of a word.

const STANDARD: &str = "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC";

const MOST_FIELDS: usize = 1000;

pub struct Columns {
    width: usize,
    /// Of each standard column.
    places: Vec<Option<usize>>,
}

/// The fields of a row, also after an editor has turned its tabs into spaces.
pub fn fields(line: &str) -> Vec<&str> {
    match line.contains('\t') {
        true => line.split('\t').take(MOST_FIELDS).collect(),
        false => line.split(' ').filter(|field| !field.is_empty()).take(MOST_FIELDS).collect(),
    }
}

impl Columns {
    fn named(names: &str) -> Self {
        let place = |name: &str| names.split_whitespace().position(|column| column.eq_ignore_ascii_case(name));
        Self { width: names.split_whitespace().count(), places: STANDARD.split(' ').map(place).collect() }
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
        Self::named(match () {
            () if most_have(8) => "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL",
            // As CoreNLP writes them.
            () if most_have(7) => "ID FORM LEMMA XPOS NER HEAD DEPREL",
            () => STANDARD,
        })
    }

    /// A row's fields in the standard order, with `_` for those that the file lacks.
    pub fn row<'a>(&self, line: &'a str) -> Result<[&'a str; 10], String> {
        let fields = fields(line);
        if fields.len() != self.width {
            return Err(format!("expected {} tab-separated fields, found {}", self.width, fields.len()));
        }
        Ok(std::array::from_fn(|column| self.places[column].map_or("_", |at| fields[at])))
    }

    pub fn are_standard(&self) -> bool {
        self.width == 10 && self.places.iter().enumerate().all(|(column, &place)| place == Some(column))
    }

    pub fn has_ids(&self) -> bool {
        self.places[0].is_some()
    }

    pub fn has_forms(&self) -> bool {
        self.places[1].is_some()
    }
}
