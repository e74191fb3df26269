//! Categories, words and tags as numbers, and a sentence as the statistics read it.

use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, Term};
use crate::pattern::TokenTest;
use crate::text::{self, StableHash};

/// A category, word or tag, under a number that is the same in every grammar and treebank.
pub type Label = u64;

/// The label that stands before the first token or child, and after the last.
pub const EDGE: Label = 0;

pub fn label(term: &Term) -> Label {
    match term {
        Term::Symbol(name) => StableHash::new().number(1).text(name).finish(),
        Term::Token(TokenTest::Word(word)) => StableHash::new().number(2).text(&text::lower(word)).finish(),
        Term::Token(TokenTest::Tag(tag)) => StableHash::new().number(3).text(tag).finish(),
        Term::Token(TokenTest::Any) => 1,
        Term::Token(other) => StableHash::new().number(4).text(&other.to_string()).finish(),
    }
}

/// Each token's lexical category: its tag, else the first symbol that has its word, else the word.
fn lexical_categories(grammar: &Grammar, sentence: &Sentence) -> Vec<Label> {
    let category = |token: usize| {
        let tag = if grammar.uses_tags() { sentence.any_tag(token) } else { sentence.tag(token) };
        if let Some(tag) = tag {
            return label(&Term::tag(tag.to_owned()));
        }
        let word = Term::word(sentence.tokens[token].clone());
        let entry =
            grammar.find(&word).and_then(|symbol| grammar.binarised().unary_from(symbol.into()).first()?.production);
        label(entry.map_or(&word, |production| grammar.term(grammar.production(production).lhs)))
    };
    (0..sentence.len()).map(category).collect()
}

/// One number for a tuple of labels.
pub fn key(labels: impl IntoIterator<Item = Label>) -> u64 {
    labels.into_iter().fold(StableHash::new(), StableHash::number).finish()
}

/// A node of a correct tree.
pub struct Phrase {
    pub label: Label,
    pub span: Span,
    pub children: Vec<Label>,
}

/// The lexical category and the word of each token of a sentence, with [`EDGE`] before the first and after the last.
pub struct PaddedTokens {
    pub categories: Vec<Label>,
    pub words: Vec<Label>,
}

impl PaddedTokens {
    pub fn new(grammar: &Grammar, sentence: &Sentence) -> Self {
        let padded = |inner: Vec<Label>| [vec![EDGE], inner, vec![EDGE]].concat();
        Self {
            categories: padded(lexical_categories(grammar, sentence)),
            words: padded(sentence.tokens.iter().map(|word| text::hash(&text::lower(word))).collect()),
        }
    }

    /// The lexical categories before and after a span.
    pub fn around(&self, span: Span) -> (Label, Label) {
        (self.categories[span.start()], self.categories[span.end() + 1])
    }

    /// The number of tokens.
    pub fn len(&self) -> usize {
        self.words.len() - 2
    }
}
