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

/// A batch of sentences as a network reads them. Each has a start row, a row for each token, and an end row.
#[derive(Default)]
pub struct NeuralInput {
    /// The number of rows of each sentence.
    pub lengths: Vec<usize>,
    offsets: Vec<usize>,
    pub words: Vec<u32>,
    pub tags: Vec<u32>,
    /// For each row, the hashes of its word's shape and affixes. These are not the pieces of an encoder.
    pub pieces: Bags,
    /// For each row, its token's morphological features.
    pub features: Bags,
    /// For each row, the number that turns the mean of its features into their sum.
    pub feature_counts: Vec<f32>,
    /// The sentences as an encoder reads them. This stays empty for a network without one.
    pub encoder_pieces: Pieces,
}

/// What a network looks its input up in.
#[derive(Clone, Copy)]
pub struct Vocabularies<'a> {
    pub words: &'a Vocabulary,
    pub tags: &'a Vocabulary,
    /// The morphological features. A network that has them reads UPOS tags, and no others.
    pub features: Option<&'a Vocabulary>,
    /// The number of rows that affixes and shapes are hashed into.
    pub buckets: usize,
}

/// A token's features, each as `Name=Value`.
pub fn features(token: Token<'_>) -> impl Iterator<Item = &str> {
    token.features().into_iter().flat_map(|features| features.split('|'))
}

impl NeuralInput {
    pub fn new<'a>(sentences: impl Iterator<Item = &'a Sentence>, vocabularies: Vocabularies) -> Self {
        let mut input = Self::default();
        for sentence in sentences {
            input.lengths.push(sentence.len() + 2);
            input.push_marker(Vocabulary::START, vocabularies.buckets);
            for token in sentence.each_token() {
                let normal = normalise(token.word());
                let tag = if vocabularies.features.is_some() { token.upos() } else { token.tag() };
                let tag = tag.map_or(Vocabulary::UNKNOWN, |tag| vocabularies.tags.row(tag));
                input.push(vocabularies.words.row(&normal), tag, pieces(token.word(), &normal), vocabularies.buckets);
                input.push_features(
                    vocabularies.features.iter().flat_map(|known| features(token).map(|one| known.row(one))),
                );
            }
            input.push_marker(Vocabulary::END, vocabularies.buckets);
        }
        input.offsets = backend::offsets(&input.lengths);
        input
    }

    /// Adds the row that starts or ends a sentence.
    fn push_marker(&mut self, marker: u32, buckets: usize) {
        self.push(marker, marker, [marker.into()], buckets);
        self.push_features([]);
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
        let mut before = Vec::new();
        let mut after = Vec::new();
        for (&offset, &length) in self.offsets.iter().zip(&self.lengths) {
            let first = offset as u32;
            let last = (offset + length - 1) as u32;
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

/// What a piece of a word is. Its number is hashed with it, so that a prefix and a suffix that read alike differ.
enum AffixKind {
    Shape = 0,
    ShapeAgain = 1,
    Suffix = 2,
    Prefix = 3,
    FirstPart = 4,
    LastPart = 5,
}

/// Hashes of a word's shape, prefixes, suffixes and parts between hyphens.
fn pieces(word: &str, normal: &str) -> Vec<u64> {
    const LONGEST_SHAPE: usize = 6;
    const LONGEST_AFFIX: usize = 4;
    let hash = |kind: AffixKind, piece: &str| StableHash::new().number(kind as u64).text(piece).finish();
    // A treebank's `-LRB-` has the shape of the bracket that it stands for.
    let spelling = if normal.len() == 1 && word.len() > 1 { normal } else { word };
    let shape: String = text::shape(spelling).chars().take(LONGEST_SHAPE).collect();
    // The shape counts twice, so that it weighs as much as the rest of a short word.
    let mut pieces = vec![hash(AffixKind::Shape, &shape), hash(AffixKind::ShapeAgain, &shape)];
    let cuts: Vec<usize> = normal.char_indices().map(|(at, _)| at).chain([normal.len()]).collect();
    let characters = cuts.len() - 1;
    for length in 1..=characters.min(LONGEST_AFFIX) {
        pieces.push(hash(AffixKind::Suffix, &normal[cuts[characters - length]..]));
        if length > 1 {
            pieces.push(hash(AffixKind::Prefix, &normal[..cuts[length]]));
        }
    }
    if let Some((first, rest)) = normal.split_once(['-', '/']) {
        pieces.push(hash(AffixKind::FirstPart, first));
        pieces.push(hash(AffixKind::LastPart, rest.rsplit(['-', '/']).next().unwrap_or(rest)));
    }
    pieces
}
