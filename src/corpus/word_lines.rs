//! All that a CoNLL-U file says of a sentence beside its words, held in less memory than the file takes.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Span;

/// What CoNLL-U writes in a column that has no value.
pub const BLANK: &str = "_";

/// The parts of speech of Universal Dependencies.
const UNIVERSAL_TAGS: [&str; 17] = [
    "ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM", "PART", "PRON", "PROPN", "PUNCT", "SCONJ",
    "SYM", "VERB", "X",
];

/// The universal part of speech that a tag names, if it names one. The first version of UD called CCONJ `CONJ`.
pub fn universal_tag(tag: &str) -> Option<&'static str> {
    let tag = if tag == "CONJ" { "CCONJ" } else { tag };
    UNIVERSAL_TAGS.binary_search(&tag).ok().map(|index| UNIVERSAL_TAGS[index])
}

/// A word's UPOS, XPOS and FEATS columns. Few combinations occur, so the words that have one share it.
#[derive(PartialEq, Eq, Hash, Debug)]
pub struct Morphology {
    pub upos: Box<str>,
    pub xpos: Box<str>,
    pub features: Box<str>,
}

/// The morphologies that a reader has met, so that equal ones are stored once.
#[derive(Default)]
pub struct Morphologies(FxHashSet<Arc<Morphology>>);

impl Morphologies {
    /// A real treebank has some thousands. Past this many they are forgotten, so that a stream takes no more memory.
    const MOST: usize = 100_000;

    pub fn get(&mut self, upos: &str, xpos: &str, features: &str) -> Arc<Morphology> {
        let wanted = Morphology { upos: upos.into(), xpos: xpos.into(), features: features.into() };
        if let Some(known) = self.0.get(&wanted) {
            return Arc::clone(known);
        }
        if self.0.len() == Self::MOST {
            self.0.clear();
        }
        let new = Arc::new(wanted);
        self.0.insert(Arc::clone(&new));
        new
    }
}

/// The column that gives a corpus its tags.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum TagColumn {
    Upos,
    Xpos,
}

/// The columns of a word's line that are stored for each word, unlike its form and its shared [`Morphology`].
#[derive(Clone, Copy)]
pub struct OwnColumns<'a> {
    pub lemma: &'a str,
    pub head: &'a str,
    pub relation: &'a str,
    pub enhanced: &'a str,
    pub misc: &'a str,
    /// The whole line, if ten columns with tabs between them would not give it back. Otherwise this is empty.
    pub unusual_line: &'a str,
}

impl<'a> OwnColumns<'a> {
    pub fn with_lemma(lemma: &'a str) -> Self {
        Self { lemma, head: BLANK, relation: BLANK, enhanced: BLANK, misc: BLANK, unusual_line: "" }
    }
}

/// A token of the written text that the treebank splits into several words, as French `du` into `de le`.
#[derive(Clone, PartialEq, Debug)]
pub struct Multiword {
    pub words: Span,
    pub form: Box<str>,
    /// Whether the next token follows it without a space.
    pub is_glued: bool,
}

/// The CoNLL-U lines of one sentence, without the words themselves, which the sentence holds.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct WordLines {
    morphologies: Vec<Arc<Morphology>>,
    /// The sentence's lines. A word's line has only its [`OwnColumns`], with a blank one left empty and a lemma
    /// that equals the word written as `\r`. Comments, ranges and empty nodes stand as they were.
    text: String,
    /// Where each word's line starts in `text`.
    starts: Vec<u32>,
    pub multiwords: Vec<Multiword>,
    /// This is `None` where the sentence has no tags, or has them in its `tags` field.
    pub tag_column: Option<TagColumn>,
    /// Whether these lines were read from CoNLL-U, and not made up from another format's columns.
    pub are_from_conllu: bool,
}

/// One of a sentence's lines.
pub enum SentenceLine<'a> {
    /// The line of the word with this index.
    Word(usize),
    /// A comment, a range, an empty node, or a blank line before the words.
    Other(&'a str),
}

/// No line holds this character, so it can stand for a lemma that is the word itself.
const SAME_AS_WORD: &str = "\r";

impl WordLines {
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub fn push_word(&mut self, word: &str, morphology: Arc<Morphology>, columns: OwnColumns) {
        self.morphologies.push(morphology);
        self.starts.push(self.text.len() as u32);
        let lemma = if columns.lemma == word && word != BLANK { SAME_AS_WORD } else { columns.lemma };
        for column in [lemma, columns.head, columns.relation, columns.enhanced, columns.misc] {
            if column != BLANK {
                self.text.push_str(column);
            }
            self.text.push('\t');
        }
        self.text.push_str(columns.unusual_line);
        if columns.unusual_line.is_empty() {
            self.text.truncate(self.text.trim_end_matches('\t').len());
        }
        self.text.push('\n');
    }

    /// Keeps a line that is no word's.
    pub fn push_other(&mut self, line: &str) {
        self.text.push_str(line);
        self.text.push('\n');
    }

    /// A copy without the spare room that was taken for growing.
    pub fn shrunk(&self) -> Box<Self> {
        // A copy is exactly as large as it must be, while shrinking in place leaves holes between the blocks.
        Box::new(self.clone())
    }

    pub fn morphology(&self, index: usize) -> Option<&Arc<Morphology>> {
        self.morphologies.get(index)
    }

    /// The columns of the word at `index`. The caller gives the `word` itself, since its lemma may be stored as equal.
    pub fn own_columns<'a>(&'a self, index: usize, word: &'a str) -> Option<OwnColumns<'a>> {
        let line = self.text[*self.starts.get(index)? as usize..].split('\n').next()?;
        let mut columns = line.splitn(6, '\t');
        let mut next = || columns.next().filter(|column| !column.is_empty()).unwrap_or(BLANK);
        let [lemma, head, relation, enhanced, misc] = [next(), next(), next(), next(), next()];
        let lemma = if lemma == SAME_AS_WORD { word } else { lemma };
        Some(OwnColumns { lemma, head, relation, enhanced, misc, unusual_line: columns.next().unwrap_or_default() })
    }

    pub fn in_order(&self) -> Vec<SentenceLine<'_>> {
        let mut lines = Vec::new();
        let mut start = 0;
        let mut words = 0;
        for line in self.text.split_terminator('\n') {
            if self.starts.get(words) == Some(&(start as u32)) {
                lines.push(SentenceLine::Word(words));
                words += 1;
            } else {
                lines.push(SentenceLine::Other(line));
            }
            start += line.len() + 1;
        }
        lines
    }

    /// About how many bytes it holds.
    pub fn heap_size(&self) -> usize {
        const BYTES_A_WORD: usize = 12;
        const BYTES_A_MULTIWORD: usize = 64;
        size_of::<Self>() + self.text.len() + BYTES_A_WORD * self.len() + BYTES_A_MULTIWORD * self.multiwords.len()
    }
}
