use std::sync::OnceLock;

use serde::Serialize;

use super::word_lines::WordLines;
use super::{GuessedEdge, Japanese, Span, Written};
use crate::files::UNDECODABLE;
use crate::flag_advice;
use crate::text::{self, StableHash};

/// The longest sentence that is read; the chart's work grows with the fourth power of it.
pub const MAX_TOKENS: usize = 400;

/// A list of conjuncts and the word that joins the last two.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Serialize)]
#[non_exhaustive]
pub struct Coordination {
    /// The joining word or words; `None` for a list such as "A, B, C".
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<Span>,
    /// Two or more spans, from left to right.
    pub conjuncts: Vec<Span>,
    /// The phrase category, where the treebank gives one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

/// Two neighbouring conjuncts and what links them: the unit that a scorer scores.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Pair {
    pub left: Span,
    /// The key between the two, else the separator, else all that lies between, which may be nothing.
    pub link: Span,
    pub right: Span,
}

/// A phrase of a treebank's tree.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Constituent {
    pub span: Span,
    pub label: Box<str>,
    /// The number of phrases above this one. A sentence lists children before their parent, so the depths give the
    /// tree back.
    pub depth: u16,
}

/// A word's place in a dependency tree.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Dependency<'a> {
    /// The token that it hangs from; `None` for a root.
    pub head: Option<usize>,
    pub relation: &'a str,
}

/// A tokenised sentence with whatever annotation its file gives.
#[derive(Clone, PartialEq, Debug, Default)]
#[non_exhaustive]
pub struct Sentence {
    /// Unique within a corpus.
    pub id: String,
    /// The words; one may contain a space.
    pub tokens: Vec<String>,
    /// A part of speech for each token.
    pub tags: Option<Vec<String>>,
    /// The gold coordinations in the order of their keys; `None` if the sentence is unannotated.
    pub coordinations: Option<Vec<Coordination>>,
    /// Set when a rule first needs the tags that the file lacks. Neither gold nor scorers read them, or
    /// those would depend on the grammar.
    pub(crate) predicted_tags: OnceLock<Vec<String>>,
    pub(crate) constituents: Vec<Constituent>,
    /// The edges of the file's gold that the reader chose. The treebank states all others.
    pub(crate) guesses: Vec<GuessedEdge>,
    /// Lemmas, features and the rest of what CoNLL-U gives. Inside the crate the tags may lie here too, and not
    /// in `tags`, so they are read through [`Self::token`].
    pub(crate) word_lines: Option<Box<WordLines>>,
    pub(crate) japanese: Option<Box<Japanese>>,
    pub(crate) written: Option<Box<Written>>,
}

impl Coordination {
    pub(crate) fn new(key: Option<Span>, conjuncts: Vec<Span>) -> Self {
        Self { key, conjuncts, label: None }
    }

    pub(crate) fn labelled(mut self, label: &str) -> Self {
        self.label = if label.is_empty() { None } else { Some(label.to_owned()) };
        self
    }

    /// The span from the start of the first conjunct to the end of the last.
    pub(crate) fn extent(&self) -> Span {
        match (self.conjuncts.first(), self.conjuncts.last()) {
            (Some(first), Some(last)) => first.through(*last),
            _ => Span::EMPTY,
        }
    }

    /// The conjuncts on either side of the key; the last two if it stands elsewhere.
    pub(crate) fn conjuncts_around_key(&self) -> (Span, Span) {
        let mut pairs = self.conjuncts.windows(2).map(|pair| (pair[0], pair[1]));
        let last = pairs.clone().next_back().unwrap_or_default();
        let around = |(left, right): &(Span, Span)| self.key.is_some_and(|key| left.gap_to(*right).contains(key));
        pairs.find(around).unwrap_or(last)
    }

    /// Puts coordinations in the order of their keys. One without a key counts from its last gap.
    pub(crate) fn sort(coordinations: &mut [Self]) {
        let position = |c: &Self| c.key.map_or_else(|| c.conjuncts_around_key().0.end(), Span::start);
        coordinations.sort_by(|a, b| position(a).cmp(&position(b)).then_with(|| a.cmp(b)));
    }

    fn check(&self, length: usize) -> Result<(), String> {
        if self.conjuncts.len() < 2 {
            return Err("a coordination needs at least two conjuncts".into());
        }
        let keys = self.key.iter().map(|key| ("key", key));
        for (what, span) in self.conjuncts.iter().map(|c| ("conjunct", c)).chain(keys) {
            if span.is_empty() {
                return Err(format!("the {what} span [{},{}) is empty or backwards", span.start(), span.end()));
            }
            if span.end() > length {
                return Err(format!("the {what} at {span} leaves the sentence of {length} tokens"));
            }
        }
        if let Some([a, b]) = self.conjuncts.windows(2).find(|p| p[0].end() > p[1].start()) {
            return Err(format!("the conjuncts at {a} and {b} overlap or are out of order"));
        }
        match self.key {
            Some(key) if self.conjuncts.iter().any(|c| c.overlaps(key)) => {
                Err(format!("the key at {key} overlaps one of its conjuncts"))
            }
            _ => Ok(()),
        }
    }

    /// The first reason for which these cannot be the coordinations of a sentence of this length.
    pub(crate) fn check_all(all: &[Self], length: usize) -> Result<(), String> {
        for (index, coordination) in all.iter().enumerate() {
            coordination.check(length)?;
            if let Some(cause) = all[..index].iter().find_map(|earlier| earlier.conflict(coordination)) {
                return Err(cause);
            }
        }
        Ok(())
    }

    /// Why the two cannot stand in one tree, if they cannot.
    pub(crate) fn conflict(&self, other: &Self) -> Option<String> {
        let a = self.extent();
        let b = other.extent();
        if self.key.zip(other.key).is_some_and(|(x, y)| x.overlaps(y)) {
            return Some(format!("the coordinations at {a} and {b} share a key"));
        }
        let holds = |outer: &Self, inner: Span| outer.conjuncts.iter().all(|c| c.contains(inner) || !c.overlaps(inner));
        let nested = !a.overlaps(b) || holds(self, b) || holds(other, a);
        if nested { None } else { Some(format!("the coordinations at {a} and {b} cross")) }
    }
}

impl Pair {
    /// The number of tokens between the conjuncts that are not their link.
    pub fn unlinked_tokens(self) -> usize {
        self.left.gap_to(self.right).len().saturating_sub(self.link.len())
    }

    /// The number of tokens between the conjuncts that are neither their link nor a separator just before it.
    pub fn gap_words(self, sentence: &Sentence) -> usize {
        let has_serial_comma =
            self.link.start() > self.left.end() && text::is_separator(&sentence.tokens[self.link.start() - 1]);
        self.unlinked_tokens().saturating_sub(usize::from(has_serial_comma))
    }

    /// The token that stands for the link: its first, not counting a comma before a key.
    pub fn anchor(self, sentence: &Sentence) -> usize {
        sentence.anchor(self.link)
    }

    pub fn describe(self, sentence: &Sentence) -> String {
        sentence.with_brackets(self.left.through(self.right), &[self.left, self.right])
    }
}

impl Sentence {
    /// An unannotated sentence.
    pub fn from_tokens(id: impl Into<String>, tokens: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { id: id.into(), tokens: tokens.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.tokens.len()
    }

    pub(crate) fn span(&self) -> Span {
        Span::new(0, self.len())
    }

    pub(crate) fn words(&self, span: Span) -> String {
        self.tokens[span.range()].join(" ")
    }

    /// The words of `span`, with brackets around each of `conjuncts`.
    pub(crate) fn with_brackets(&self, span: Span, conjuncts: &[Span]) -> String {
        let word = |token: usize| {
            let opening = if conjuncts.iter().any(|c| c.start() == token) { "[" } else { "" };
            let closing = if conjuncts.iter().any(|c| c.end() == token + 1) { "]" } else { "" };
            format!("{opening}{}{closing}", self.tokens[token])
        };
        span.range().map(word).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn text(&self) -> String {
        self.tokens.join(" ")
    }

    /// `span` without the commas that it starts with, unless it is nothing else.
    pub(crate) fn without_leading_commas(&self, span: Span) -> Span {
        let word = span.range().find(|&token| !text::is_comma(&self.tokens[token]));
        word.map_or(span, |start| Span::new(start, span.end()))
    }

    /// The token that stands for a link: its first that is no comma, or its first if all are commas.
    pub(crate) fn anchor(&self, link: Span) -> usize {
        self.without_leading_commas(link).start()
    }

    /// Whether the two were read from the same text. Predicted tags make no difference.
    pub(crate) fn is_read_alike(&self, other: &Self) -> bool {
        let Self {
            id,
            tokens,
            tags,
            coordinations,
            predicted_tags: _,
            constituents,
            guesses,
            word_lines,
            japanese,
            written,
        } = self;
        (id, tokens, tags, coordinations) == (&other.id, &other.tokens, &other.tags, &other.coordinations)
            && (constituents, word_lines, japanese) == (&other.constituents, &other.word_lines, &other.japanese)
            && (guesses, written) == (&other.guesses, &other.written)
    }

    /// Identifies the words alone, so that a note finds its sentence under another id.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.tokens.iter().fold(StableHash::new(), |hash, word| hash.text(word)).finish()
    }

    /// The first reason for which the sentence cannot be used.
    pub(crate) fn check(&self) -> Result<(), String> {
        let length = self.len();
        if length == 0 {
            return Err("the sentence has no tokens".into());
        }
        if length > MAX_TOKENS {
            return Err(format!("{length} tokens are over the limit of {MAX_TOKENS}"));
        }
        let labels = self.coordinations.iter().flatten().filter_map(|list| list.label.as_ref());
        let mut strings = self.tokens.iter().chain(self.tags.iter().flatten()).chain(labels).chain([&self.id]);
        if strings.any(|string| !string.is_ascii() && string.contains(UNDECODABLE)) {
            return Err(format!("some bytes do not fit the file's encoding{}", flag_advice::NAME_ENCODING));
        }
        if let Some(index) = self.tokens.iter().position(String::is_empty) {
            return Err(format!("token {} is empty", index + 1));
        }
        if let Some(tags) = self.tags.as_ref().filter(|tags| tags.len() != length) {
            return Err(format!("there are {length} tokens but {}", text::plural(tags.len(), "tag")));
        }
        Coordination::check_all(self.coordinations.as_deref().unwrap_or_default(), length)
    }
}
