//! Sentences as windows of word pieces. A stored model depends on every detail here.

use anyhow::{Result, anyhow, bail, ensure};
use tokenizers::Tokenizer;

use super::checkpoint::PretrainedWeights;
use super::description::Description;
use crate::corpus::Sentence;
use crate::score::backend::{Matrix, StoredMatrix};

/// The most pieces that a word may have. A longer word, such as a gene sequence, loses its middle.
const LONGEST_WORD: usize = 12;
/// The most pieces that are read at once, since attention costs the square of a window's length.
const LONGEST_WINDOW: usize = 512;

/// A batch's windows, one after another, each between the tokenizer's start and end pieces. A *window* is as much of
/// one sentence as the encoder reads at once.
#[derive(Default, Debug)]
pub struct Pieces {
    pub ids: Vec<u32>,
    /// The number of pieces of each window.
    pub lengths: Vec<usize>,
    /// For each piece, its embedding plus that of its position.
    pub embedded: Matrix,
    /// For each row of the network's input, where in `ids` its first piece is read, and its last.
    pub firsts: Vec<u32>,
    pub lasts: Vec<u32>,
    /// For each piece, the row of the network's input that it is a part of.
    pub rows: Vec<u32>,
}

impl Pieces {
    fn push_row(&mut self, first: usize, last: usize) {
        self.firsts.push(first as u32);
        self.lasts.push(last as u32);
    }
}

/// Splits words into pieces, and sentences into windows.
pub struct PieceSplitter {
    tokenizer: Tokenizer,
    /// The pieces that frame each window, such as `[CLS]` and `[SEP]`.
    start_piece: u32,
    end_piece: u32,
    /// The pieces of a window, less its frame.
    window: usize,
}

impl PieceSplitter {
    pub fn new(encoder: &Description, tokenizer: &str) -> Result<Self> {
        let unusable = |error: tokenizers::Error| anyhow!("its tokenizer cannot be used: {error}");
        let mut tokenizer: Tokenizer = tokenizer.parse().map_err(unusable)?;
        tokenizer.with_padding(None).with_truncation(None).map_err(unusable)?;
        let count = tokenizer.get_vocab_size(false);
        let known = encoder.vocabulary;
        ensure!(count <= known, "its tokenizer has {count} pieces, but its model only {known}");
        let &[start_piece, end_piece] = tokenizer.encode_fast("", true).map_err(unusable)?.get_ids() else {
            bail!("its tokenizer does not put one piece before a sentence and one after, as [CLS] and [SEP]")
        };
        Ok(Self { tokenizer, start_piece, end_piece, window: encoder.positions.min(LONGEST_WINDOW) - 2 })
    }

    /// The pieces of a word, of which there is always at least one.
    fn word(&self, word: &str) -> Result<Vec<u32>> {
        // Treebanks spell these in ways that an encoder has not seen.
        let word = match word {
            "``" | "''" => "\"",
            "-LRB-" => "(",
            "-RRB-" => ")",
            "-LSB-" => "[",
            "-RSB-" => "]",
            "-LCB-" => "{",
            "-RCB-" => "}",
            word => word,
        };
        // RoBERTa's pieces tell a word's start by the space before it; the others ignore it.
        let encoding = self.tokenizer.encode_fast(format!(" {word}"), false);
        let mut ids = encoding.map_err(|error| anyhow!("cannot split the word {word}: {error}"))?.get_ids().to_vec();
        if ids.len() > LONGEST_WORD {
            ids.drain(LONGEST_WORD - 2..ids.len() - 2);
        }
        Ok(if ids.is_empty() { vec![self.end_piece] } else { ids })
    }

    fn split<'a>(&self, sentences: impl Iterator<Item = &'a Sentence>) -> Result<Pieces> {
        let mut pieces = Pieces::default();
        for sentence in sentences {
            let words: Vec<Vec<u32>> = sentence.tokens.iter().map(|word| self.word(word)).collect::<Result<_>>()?;
            self.push_sentence(&mut pieces, &words);
        }
        Ok(pieces)
    }

    /// Adds the windows of a sentence, given the pieces of each word, and notes where each of its rows is read.
    fn push_sentence(&self, pieces: &mut Pieces, words: &[Vec<u32>]) {
        let ids = words.concat();
        let offset = pieces.ids.len();
        // Windows overlap by half, and the last ends with the sentence.
        let length = ids.len().min(self.window);
        let last_start = ids.len() - length;
        let starts: Vec<usize> = (0..last_start).step_by(self.window / 2).chain([last_start]).collect();
        let start_row = pieces.firsts.len() as u32;
        let end_row = start_row + 1 + words.len() as u32;
        let rows: Vec<u32> = words.iter().zip(start_row + 1..).flat_map(|(word, row)| vec![row; word.len()]).collect();
        for &start in &starts {
            pieces.rows.push(start_row);
            pieces.rows.extend(&rows[start..start + length]);
            pieces.rows.push(end_row);
            pieces.ids.push(self.start_piece);
            pieces.ids.extend(&ids[start..start + length]);
            pieces.ids.push(self.end_piece);
            pieces.lengths.push(length + 2);
        }
        // A piece is read in the window whose middle is nearest.
        let place = |piece: usize| {
            let nearest =
                starts.iter().enumerate().min_by_key(|(_, start)| (2 * *start + length).abs_diff(2 * piece + 1));
            nearest.map_or(0, |(window, start)| offset + window * (length + 2) + 1 + piece - start)
        };
        pieces.push_row(offset, offset);
        let mut first = 0;
        for word in words {
            pieces.push_row(place(first), place(first + word.len() - 1));
            first += word.len();
        }
        let end = pieces.ids.len() - 1;
        pieces.push_row(end, end);
    }
}

/// The embeddings of an encoder's pieces.
pub enum PieceTable {
    Held(StoredMatrix),
    /// The rows stay on the disk until a word needs them. XLM-R has 250,000, which would take 770 MB.
    OnDisk(PretrainedWeights),
}

/// The part of an encoder that runs on the host, whatever the back end: from words to the first layer's input.
pub struct PieceReader {
    pub(super) splitter: PieceSplitter,
    pub(super) table: PieceTable,
    pub(super) positions: StoredMatrix,
}

impl PieceReader {
    pub fn read<'a>(&self, sentences: impl Iterator<Item = &'a Sentence>) -> Result<Pieces> {
        let mut pieces = self.splitter.split(sentences)?;
        pieces.embedded = Matrix::zeros(pieces.ids.len(), self.positions.columns());
        self.embed(&mut pieces, |_| true)?;
        Ok(pieces)
    }

    /// Replaces the pieces of some rows by the one that stood for a hidden word in the encoder's own training.
    #[cfg(feature = "torch")]
    pub fn mask(&self, pieces: &mut Pieces, is_hidden: impl Fn(u32) -> bool) -> Result<()> {
        let mask = ["<mask>", "[MASK]"].into_iter().find_map(|name| self.splitter.tokenizer.token_to_id(name));
        let Some(mask) = mask else { bail!("the encoder has no piece for a hidden word, so mask_share must be 0") };
        for (id, &row) in pieces.ids.iter_mut().zip(&pieces.rows) {
            if is_hidden(row) {
                *id = mask;
            }
        }
        self.embed(pieces, is_hidden)
    }

    /// Fills in the embeddings of the pieces of those rows that are `wanted`.
    fn embed(&self, pieces: &mut Pieces, wanted: impl Fn(u32) -> bool) -> Result<()> {
        let positions = pieces.lengths.iter().flat_map(|&length| 0..length);
        for (piece, position) in positions.enumerate().filter(|&(piece, _)| wanted(pieces.rows[piece])) {
            let id = pieces.ids[piece] as usize;
            let embedded = pieces.embedded.row_mut(piece);
            match &self.table {
                PieceTable::Held(table) => {
                    ensure!(id < table.rows(), "the tokenizer gives the piece {id}, which the encoder lacks");
                    embedded.fill(0.0);
                    table.add_row(id, 1.0, embedded);
                }
                PieceTable::OnDisk(checkpoint) => embedded.copy_from_slice(checkpoint.pieces(id..id + 1)?.values()),
            }
            self.positions.add_row(position, 1.0, embedded);
        }
        Ok(())
    }
}
