//! What passes between Python and Rust. `_native.pyi` gives the same types as Python sees them.

use conjunct::{Analysis, Coordination, Sentence, SimpleSentences, Span, Tree};
use pyo3::prelude::*;

/// A range of tokens or of characters, with its end left out.
type Range = (usize, usize);

/// The words of a sentence, and perhaps their tags.
#[derive(FromPyObject)]
pub struct Tokens(Vec<String>, Option<Vec<String>>);

impl Tokens {
    pub fn into_sentence(self) -> Sentence {
        let Self(words, tags) = self;
        let mut sentence = Sentence::from_tokens("", words);
        sentence.tags = tags;
        sentence
    }
}

/// A key, if there is one, and the conjuncts.
#[derive(IntoPyObject)]
struct ParsedCoordination(Option<Range>, Vec<Range>);

impl From<Coordination> for ParsedCoordination {
    fn from(coordination: Coordination) -> Self {
        let range = |span: Span| (span.start(), span.end());
        Self(coordination.key.map(range), coordination.conjuncts.into_iter().map(range).collect())
    }
}

#[derive(IntoPyObject)]
struct ParsedTree {
    score: f32,
    coordinations: Vec<ParsedCoordination>,
    brackets: Option<String>,
}

impl From<Tree> for ParsedTree {
    fn from(Tree { score, coordinations, brackets, .. }: Tree) -> Self {
        Self { score, coordinations: coordinations.into_iter().map(Into::into).collect(), brackets }
    }
}

#[derive(IntoPyObject)]
pub struct ParsedSentence {
    text: String,
    start: usize,
    words: Vec<String>,
    offsets: Vec<Range>,
    trees: Vec<ParsedTree>,
    approximate: bool,
    skipped: Option<String>,
    simple_sentences: Vec<String>,
    split_is_limited: bool,
}

/// Where each word stands once they are joined by spaces.
fn offsets_when_joined(words: &[String]) -> Vec<Range> {
    let mut offsets = Vec::new();
    let mut start = 0;
    for word in words {
        let end = start + word.chars().count();
        offsets.push((start, end));
        start = end + 1;
    }
    offsets
}

impl From<Analysis> for ParsedSentence {
    fn from(analysis: Analysis) -> Self {
        let SimpleSentences { texts: simple_sentences, is_limited: split_is_limited, .. } = analysis.split();
        let Analysis { sentence, trees, is_approximate, skipped, .. } = analysis;
        let (text, start, offsets) = match sentence.written() {
            Some(written) => {
                let offsets = written.offsets.iter().map(|range| (range.start, range.end)).collect();
                (written.text.clone(), written.start, offsets)
            }
            None => (sentence.tokens.join(" "), 0, offsets_when_joined(&sentence.tokens)),
        };
        let trees = trees.into_iter().map(Into::into).collect();
        Self {
            text,
            start,
            words: sentence.tokens,
            offsets,
            trees,
            approximate: is_approximate,
            skipped,
            split_is_limited,
            simple_sentences,
        }
    }
}
