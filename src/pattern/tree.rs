//! A pattern, as it has been read.

use std::fmt;

use super::token_test::TokenTest;
use crate::corpus::Token;

/// The most numbers that `<=1>` and `<Case=#1>` may have in one pattern. Each multiplies the time by its values.
pub const MAX_VARIABLES: usize = 3;

/// What two tokens can agree in.
#[derive(Clone, PartialEq, Debug)]
pub enum Attribute {
    Tag,
    Lemma,
    Feature(String),
}

impl Attribute {
    pub fn values_of<'a>(&self, token: Token<'a>) -> Vec<&'a str> {
        match self {
            Self::Tag => token.any_tag().into_iter().collect(),
            Self::Lemma => token.lemma().into_iter().collect(),
            Self::Feature(name) => {
                token.feature_values().filter(|(own, _)| own == name).map(|(_, value)| value).collect()
            }
        }
    }
}

/// That an attribute of a token has the value of a variable.
#[derive(Clone, PartialEq, Debug)]
pub struct Agreement {
    pub variable: usize,
    pub attribute: Attribute,
}

/// A demand on a token that depends on a variable.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Condition {
    /// The number of one of the pattern's agreements.
    pub agreement: usize,
    pub is_negated: bool,
}

#[derive(Clone, PartialEq, Debug)]
pub enum PatternItem {
    /// A token that passes the pattern's test of this number, and meets the conditions.
    Token {
        test: usize,
        conditions: Vec<Condition>,
    },
    Run,
    Start,
    End,
    /// An optional item has an empty alternative.
    Either(Vec<Vec<PatternItem>>),
    OneOrMore(Box<PatternItem>),
}

#[derive(Clone, PartialEq, Debug)]
pub struct Pattern {
    pub(super) source: String,
    /// There are five if it has brackets, and else one.
    pub(super) parts: Vec<Vec<PatternItem>>,
    pub(super) tests: Vec<TokenTest>,
    pub(super) agreements: Vec<Agreement>,
    pub(super) variables: usize,
    pub(super) case_sensitive: bool,
}

impl Pattern {
    /// Whether it describes two conjuncts, and not tokens anywhere.
    pub fn has_brackets(&self) -> bool {
        self.parts.len() > 1
    }

    /// The simple tests that it makes of tokens.
    pub fn leaves(&self) -> impl Iterator<Item = &TokenTest> {
        self.tests.iter().flat_map(TokenTest::leaves)
    }

    /// The names of the features whose values it compares.
    pub fn compared_features(&self) -> impl Iterator<Item = &str> {
        self.agreements.iter().filter_map(|agreement| match &agreement.attribute {
            Attribute::Feature(name) => Some(name.as_str()),
            _ => None,
        })
    }

    pub fn uses_tags(&self) -> bool {
        let compares_tags = self.agreements.iter().any(|agreement| agreement.attribute == Attribute::Tag);
        compares_tags || self.tests.iter().any(TokenTest::uses_tags)
    }

    /// Whether the two differ in spacing at most.
    pub fn is_same(&self, other: &Self) -> bool {
        self.parts == other.parts && self.tests == other.tests && self.agreements == other.agreements
    }

    /// Whether nothing that it asks for lies between the two edges of a conjunct or of the gap. It then
    /// matches any pair whose four edges it allows.
    pub fn is_about_edges(&self) -> bool {
        let is_open = |part: &[PatternItem]| {
            matches!(
                part,
                [PatternItem::Run]
                    | [PatternItem::Token { .. }, PatternItem::Run]
                    | [PatternItem::Run, PatternItem::Token { .. }]
            )
        };
        let [_, left, gap, right, _] = &self.parts[..] else { return false };
        self.variables == 0 && is_open(left) && is_open(right) && *gap == [PatternItem::Run]
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source)
    }
}
