//! What one token must be. Rules and patterns share this test, and its notation.

use std::fmt;

use regex::{Regex, RegexBuilder};

use super::quoted;
use crate::corpus::Token;
use crate::text;

/// The most bytes that one compiled regular expression may take.
const MAX_REGEX_BYTES: usize = 4 << 20;

/// A regular expression that a whole word must match. Two are equal if they are written alike.
#[derive(Clone, Debug)]
pub struct WordRegex {
    source: String,
    whole: Regex,
}

impl WordRegex {
    pub fn new(source: &str) -> Result<Self, String> {
        let compile = |source: &str| {
            RegexBuilder::new(source).size_limit(MAX_REGEX_BYTES).build().map_err(|error| {
                let message = error.to_string();
                let cause = message.lines().last().unwrap_or_default().trim_start_matches("error: ");
                format!("this regular expression is not valid: {cause}")
            })
        };
        // It is compiled alone first, since a stray bracket could otherwise pair with those added here.
        let composed = text::composed(source);
        compile(&composed)?;
        Ok(Self { source: source.to_owned(), whole: compile(&format!("^(?:{composed})$"))? })
    }
}

impl PartialEq for WordRegex {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Eq for WordRegex {}

impl std::hash::Hash for WordRegex {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.source.hash(state);
    }
}

impl Ord for WordRegex {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.source.cmp(&other.source)
    }
}

impl PartialOrd for WordRegex {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// A condition on one token, such as `'and'`, `<NOUN>` or `<Case=Acc>`.
///
/// Words and lemmas must be made [comparable](Self::comparable) before the test is applied.
#[derive(Clone, PartialEq, Eq, Hash, Debug, PartialOrd, Ord)]
pub enum TokenTest {
    Word(String),
    /// The token's tag, or its universal part of speech.
    Tag(String),
    Any,
    TagPrefix(String),
    Feature {
        name: String,
        value: String,
    },
    Lemma(String),
    Regex(WordRegex),
    Both(Vec<TokenTest>),
    Either(Vec<TokenTest>),
    Not(Box<TokenTest>),
}

/// The name and the value in `Case=Acc` or `Number[psor]=Sing`. Some tags hold `=` too, but do not start so.
pub fn split_feature(inside: &str) -> Option<(&str, &str)> {
    let (name, value) = inside.split_once('=')?;
    let is_name =
        name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || "[]_".contains(c));
    (is_name && !value.is_empty()).then_some((name, value))
}

impl TokenTest {
    /// The test that is written with `inside` between angle brackets.
    pub fn in_brackets(inside: &str) -> Self {
        match (split_feature(inside), inside.strip_suffix('*')) {
            (Some(("lemma", lemma)), _) => Self::Lemma(lemma.to_owned()),
            (Some((name, value)), _) => Self::Feature { name: name.to_owned(), value: value.to_owned() },
            (None, Some(prefix)) => Self::TagPrefix(prefix.to_owned()),
            (None, None) => Self::Tag(inside.to_owned()),
        }
    }

    /// The test that a token passes if it passes both of these.
    pub fn and(self, other: Self) -> Self {
        let parts = |test| match test {
            Self::Both(parts) => parts,
            Self::Any => Vec::new(),
            test => vec![test],
        };
        let mut all = [parts(self), parts(other)].concat();
        if all.len() > 1 { Self::Both(all) } else { all.pop().unwrap_or(Self::Any) }
    }

    /// A copy of this test with `change` applied to each word and lemma.
    pub fn with_words(&self, change: &impl Fn(&str) -> String) -> Self {
        let each = |tests: &[Self]| tests.iter().map(|test| test.with_words(change)).collect();
        match self {
            Self::Word(word) => Self::Word(change(word)),
            Self::Lemma(lemma) => Self::Lemma(change(lemma)),
            Self::Both(all) => Self::Both(each(all)),
            Self::Either(all) => Self::Either(each(all)),
            Self::Not(inner) => Self::Not(Box::new(inner.with_words(change))),
            other => other.clone(),
        }
    }

    /// A copy of this test with its words and lemmas in the form in which they are compared.
    pub fn comparable(&self, case_sensitive: bool) -> Self {
        self.with_words(&|word| text::comparable(word, case_sensitive).into_owned())
    }

    pub fn passes(&self, token: Token, case_sensitive: bool) -> bool {
        let is_same_word = |own: &str, wanted: &str| {
            if own.is_ascii() && !case_sensitive {
                own.eq_ignore_ascii_case(wanted)
            } else {
                text::comparable(own, case_sensitive) == wanted
            }
        };
        match self {
            Self::Any => true,
            Self::Word(word) => {
                is_same_word(token.word(), word)
                    || token.multiword().is_some_and(|whole| is_same_word(&whole.form, word))
            }
            Self::Tag(tag) => token.tags().any(|own| own == tag),
            Self::TagPrefix(prefix) => token.tags().any(|own| own.starts_with(prefix)),
            Self::Feature { name, value } => {
                let has = |value: &str| token.feature_values().any(|own| own == (name, value));
                // A tag such as `C=---` reads like a feature, and was matched as a tag before there were any.
                value.split(',').all(has) || token.any_tag().and_then(|tag| tag.split_once('=')) == Some((name, value))
            }
            Self::Lemma(lemma) => token.lemma().is_some_and(|own| is_same_word(own, lemma)),
            Self::Regex(regex) => regex.whole.is_match(&text::composed(token.word())),
            Self::Both(all) => all.iter().all(|test| test.passes(token, case_sensitive)),
            Self::Either(all) => all.iter().any(|test| test.passes(token, case_sensitive)),
            Self::Not(inner) => !inner.passes(token, case_sensitive),
        }
    }

    /// The simple tests that it is made of.
    pub fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Both(all) | Self::Either(all) => all.iter().flat_map(Self::leaves).collect(),
            Self::Not(inner) => inner.leaves(),
            leaf => vec![leaf],
        }
    }

    /// Whether it asks about a token's tags, which may then have to be predicted.
    pub fn uses_tags(&self) -> bool {
        self.leaves().iter().any(|leaf| matches!(leaf, Self::Tag(_) | Self::TagPrefix(_)))
    }
}

/// Writes the test in the notation of rules and patterns, so that it reads back.
impl fmt::Display for TokenTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |all: &[Self], mark: &str| all.iter().map(Self::to_string).collect::<Vec<_>>().join(mark);
        match self {
            Self::Word(word) => f.write_str(&quoted::quote(word)),
            Self::Tag(tag) => write!(f, "<{tag}>"),
            Self::Any => f.write_str("*"),
            Self::TagPrefix(prefix) => write!(f, "<{prefix}*>"),
            Self::Feature { name, value } => write!(f, "<{name}={value}>"),
            Self::Lemma(lemma) => write!(f, "<lemma={lemma}>"),
            Self::Regex(regex) => write!(f, "/{}/", regex.source),
            Self::Both(all) => f.write_str(&joined(all, "&")),
            Self::Either(all) => write!(f, "({})", joined(all, " | ")),
            Self::Not(inner) => write!(f, "!{inner}"),
        }
    }
}
