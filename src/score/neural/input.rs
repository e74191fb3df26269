//! Sentences as rows of embedding tables. A stored model depends on every detail here.

use super::encoder::Pieces;
use crate::corpus::Sentence;
use crate::score::backend::{self, Bags, Vocabulary};
use crate::text::{self, StableHash};

/// The form under which a word is looked up.
pub fn normalise(word: &str) -> String {
    match &*text::fold(word) {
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
    /// The same sentences as an encoder reads them. This stays empty for a network without one.
    pub encoder_pieces: Pieces,
}

impl Input {
    /// `buckets` is the number of rows that affixes and shapes are hashed into.
    pub fn new<'a>(
        sentences: impl Iterator<Item = &'a Sentence>,
        words: &Vocabulary,
        tags: &Vocabulary,
        buckets: usize,
    ) -> Self {
        let mut input = Self::default();
        for sentence in sentences {
            input.lengths.push(sentence.len() + 2);
            input.push(Vocabulary::START, Vocabulary::START, [Vocabulary::START.into()], buckets);
            for (token, word) in sentence.tokens.iter().enumerate() {
                let normal = normalise(word);
                let tag = sentence.tag(token).map_or(Vocabulary::UNKNOWN, |tag| tags.row(tag));
                input.push(words.row(&normal), tag, pieces(word, &normal), buckets);
            }
            input.push(Vocabulary::END, Vocabulary::END, [Vocabulary::END.into()], buckets);
        }
        input.offsets = backend::offsets(&input.lengths);
        input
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
