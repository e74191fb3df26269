//! Sentences as rows of embedding tables. A stored model depends on every detail here.

use super::encoder::Pieces;
use crate::corpus::{Sentence, Token};
use crate::score::backend::{self, Bags, Vocabulary};
use crate::text::{self, StableHash};

/// The form under which a word is looked up.
pub fn normalise(word: &str) -> String {
    match &*text::lower(word) {
        "``" | "''" => "\"".into(),
        "-lrb-" => "(".into(),
        "-rrb-" => ")".into(),
        word => word.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect(),
    }
}

/// Each sentence has a start row, a row for each token, and an end row.
#[derive(Default)]
pub struct Input {
    pub lengths: Vec<usize>,
    offsets: Vec<usize>,
    pub words: Vec<u32>,
    pub tags: Vec<u32>,
    pub pieces: Bags,
    pub features: Bags,
    /// For each row, the number that turns the mean of its features into their sum.
    pub feature_counts: Vec<f32>,
    /// The same sentences as an encoder reads them. This stays empty for a network without one.
    pub encoder_pieces: Pieces,
}

/// What a network looks its input up in.
#[derive(Clone, Copy)]
pub struct Tables<'a> {
    pub words: &'a Vocabulary,
    pub tags: &'a Vocabulary,
    /// A network that has these reads UPOS tags, and no others.
    pub features: Option<&'a Vocabulary>,
    /// The number of rows that affixes and shapes are hashed into.
    pub buckets: usize,
}

/// A token's features, each as `Name=Value`.
pub fn features(token: Token<'_>) -> impl Iterator<Item = &str> {
    token.features().into_iter().flat_map(|features| features.split('|'))
}

impl Input {
    pub fn new<'a>(sentences: impl Iterator<Item = &'a Sentence>, tables: Tables) -> Self {
        let mut input = Self::default();
        for sentence in sentences {
            input.lengths.push(sentence.len() + 2);
            input.push(Vocabulary::START, Vocabulary::START, [Vocabulary::START.into()], tables.buckets);
            input.push_features([]);
            for token in sentence.each_token() {
                let normal = normalise(token.word());
                let tag = if tables.features.is_some() { token.upos() } else { token.tag() };
                let tag = tag.map_or(Vocabulary::UNKNOWN, |tag| tables.tags.row(tag));
                input.push(tables.words.row(&normal), tag, pieces(token.word(), &normal), tables.buckets);
                input.push_features(tables.features.iter().flat_map(|known| features(token).map(|one| known.row(one))));
            }
            input.push(Vocabulary::END, Vocabulary::END, [Vocabulary::END.into()], tables.buckets);
            input.push_features([]);
        }
        input.offsets = backend::offsets(&input.lengths);
        input
    }

    /// A bag cannot be empty, so a token without any known feature has the row of the unknown one.
    fn push_features(&mut self, rows: impl IntoIterator<Item = u32>) {
        let start = self.features.rows.len();
        self.features.starts.push(start as u32);
        self.features.rows.extend(rows.into_iter().filter(|&row| row != Vocabulary::UNKNOWN));
        if self.features.rows.len() == start {
            self.features.rows.push(Vocabulary::UNKNOWN);
        }
        self.feature_counts.push((self.features.rows.len() - start) as f32);
    }

    /// Makes a row read as if its token had no features.
    #[cfg(feature = "torch")]
    pub fn hide_features(&mut self, row: usize) {
        let start = self.features.starts[row] as usize;
        let end = self.features.starts.get(row + 1).map_or(self.features.rows.len(), |&end| end as usize);
        self.features.rows[start..end].fill(Vocabulary::UNKNOWN);
        self.feature_counts[row] = 1.0;
    }

    fn push(&mut self, word: u32, tag: u32, pieces: impl IntoIterator<Item = u64>, buckets: usize) {
        self.words.push(word);
        self.tags.push(tag);
        self.pieces.starts.push(self.pieces.rows.len() as u32);
        self.pieces.rows.extend(pieces.into_iter().map(|hash| (hash % buckets as u64) as u32));
    }

    /// The rows of a sentence's tokens.
    pub fn token_rows(&self, sentence: usize) -> std::ops::Range<usize> {
        self.offsets[sentence] + 1..self.offsets[sentence] + 1 + self.tokens(sentence)
    }

    /// For each row, the one before it, and the one after it. At a sentence's edge that is the row itself.
    pub fn neighbours(&self) -> [Vec<u32>; 2] {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for (&first, &length) in self.offsets.iter().zip(&self.lengths) {
            let (first, last) = (first as u32, (first + length - 1) as u32);
            before.extend([first].into_iter().chain(first..last));
            after.extend((first + 1..=last).chain([last]));
        }
        [before, after]
    }

    pub fn row(&self, sentence: usize, token: usize) -> u32 {
        (self.offsets[sentence] + 1 + token) as u32
    }

    pub fn tokens(&self, sentence: usize) -> usize {
        self.lengths[sentence] - 2
    }
}

/// Hashes of a word's shape, prefixes, suffixes and parts between hyphens.
fn pieces(word: &str, normal: &str) -> Vec<u64> {
    let hash = |kind: u64, piece: &str| StableHash::new().number(kind).text(piece).finish();
    let shape: String =
        text::shape(if normal.len() == 1 && word.len() > 1 { normal } else { word }).chars().take(6).collect();
    // Twice, so that the shape weighs as much as the rest of a short word.
    let mut pieces = vec![hash(0, &shape), hash(1, &shape)];
    let cuts: Vec<usize> = normal.char_indices().map(|(at, _)| at).chain([normal.len()]).collect();
    for length in 1..cuts.len().min(5) {
        pieces.push(hash(2, &normal[cuts[cuts.len() - 1 - length]..]));
        if length > 1 {
            pieces.push(hash(3, &normal[..cuts[length]]));
        }
    }
    if let Some((first, rest)) = normal.split_once(['-', '/']) {
        pieces.push(hash(4, first));
        pieces.push(hash(5, rest.rsplit(['-', '/']).next().unwrap_or(rest)));
    }
    pieces
}
