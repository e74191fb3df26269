//! How much may be read, so that a small file that inflates hugely is refused and takes nothing down.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{CorpusEntry, Sentence};

/// What a corpus that is held in memory may amount to. Each is many times what a large treebank needs.
#[derive(Clone, Copy)]
pub struct Limits {
    pub sentences: usize,
    pub memory: usize,
    /// The bytes of text, after decompression.
    pub text: usize,
}

pub const LIMITS: Limits = Limits { sentences: 2_000_000, memory: 2 << 30, text: 1 << 30 };

/// Reading a line takes time however short it is, so it counts as this many bytes at least.
pub const SHORTEST_LINE: usize = 16;

/// The bytes and the lines within which a sentence must end, whether or not the corpus is held in memory.
pub const LONGEST_STRETCH: usize = 64 << 20;
pub const MOST_LINES_IN_STRETCH: usize = 1_000_000;

/// The whole corpus is over a limit, so that no file of it is to blame.
#[derive(Debug)]
pub struct TooLarge(String);

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let advice = "`parse`, `count` and `convert` read a corpus of any size";
        write!(f, "the corpus is too large to hold in memory: it is over the limit of {}; {advice}", self.0)
    }
}

impl std::error::Error for TooLarge {}

/// What the files of a corpus have used so far, all threads together.
pub struct ReadBudget {
    limits: Limits,
    sentences: AtomicUsize,
    memory: AtomicUsize,
    text: AtomicUsize,
}

impl ReadBudget {
    pub fn new(limits: Limits) -> Self {
        Self { limits, sentences: 0.into(), memory: 0.into(), text: 0.into() }
    }

    /// Charges bytes of text that were read.
    pub fn read(&self, bytes: usize) -> Result<(), TooLarge> {
        self.text.fetch_add(bytes, Ordering::Relaxed);
        self.check()
    }

    /// Charges an entry that is kept in memory.
    pub fn hold(&self, entry: &CorpusEntry) -> Result<(), TooLarge> {
        let heap = match entry {
            CorpusEntry::Sentence(sentence, _) => heap_size(sentence),
            CorpusEntry::Skipped(skipped) => {
                size_of_strings(&skipped.tokens)
                    + size_of_strings([&skipped.file, &skipped.cause])
                    + size_of_strings(&skipped.id)
            }
            CorpusEntry::Notice(text) | CorpusEntry::UnreadLines(text) => size_of_strings([text]),
        };
        self.sentences.fetch_add(1, Ordering::Relaxed);
        self.memory.fetch_add(size_of::<CorpusEntry>() + heap, Ordering::Relaxed);
        self.check()
    }

    pub fn check(&self) -> Result<(), TooLarge> {
        let Limits { sentences, memory, text } = self.limits;
        let is_over = |used: &AtomicUsize, limit: usize| used.load(Ordering::Relaxed) > limit;
        if is_over(&self.sentences, sentences) {
            Err(TooLarge(format!("{sentences} sentences")))
        } else if is_over(&self.memory, memory) {
            Err(TooLarge(format!("{} GB of memory", memory >> 30)))
        } else if is_over(&self.text, text) {
            Err(TooLarge(format!("{} GB of text", text >> 30)))
        } else {
            Ok(())
        }
    }
}

/// What an allocator takes for the smallest block, and about what it adds to a larger one.
const BLOCK: usize = 32;

fn size_of_strings<'a>(all: impl IntoIterator<Item = &'a String>) -> usize {
    all.into_iter().map(|string| size_of::<String>() + BLOCK + string.len()).sum()
}

fn heap_size(sentence: &Sentence) -> usize {
    let Sentence {
        id,
        tokens,
        tags,
        coordinations,
        constituents,
        guesses,
        word_lines,
        japanese,
        written,
        predicted_tags: _,
    } = sentence;
    let lists =
        coordinations.iter().flatten().map(|list| 3 * BLOCK + 4 * list.conjuncts.len() + size_of_strings(&list.label));
    let labels = constituents.iter().map(|phrase| &phrase.label);
    let morphemes = japanese.iter().flat_map(|japanese| &japanese.morphemes);
    size_of_strings(tokens.iter().chain(tags.iter().flatten()).chain([id]))
        + word_lines.as_ref().map_or(0, |lines| 4 * BLOCK + lines.heap_size())
        + written.as_ref().map_or(0, |written| 4 * BLOCK + written.text.len() + size_of_val(&written.offsets[..]))
        + size_of_val(&guesses[..])
        + lists.sum::<usize>()
        + labels.map(|label| 2 * BLOCK + label.len()).sum::<usize>()
        + size_of_strings(morphemes.flat_map(|m| [&m.lemma, &m.pos, &m.subpos, &m.form, &m.line]))
}
