//! A pattern, as it has been read.

use std::fmt;

use super::token_test::TokenTest;
use crate::corpus::Token;

/// The most variables that one pattern may have. A variable is the number in `<=1>` or `<Case=#1>`, and each
/// multiplies the time of a match by the number of its values.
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

/// Ties an attribute of a token to a variable: `<Case=#1>` says that the token's case is the value of variable 1.
#[derive(Clone, PartialEq, Debug)]
pub struct Agreement {
    pub variable: usize,
    pub attribute: Attribute,
}

/// Demands that an agreement holds for a token or, if it is negated, that it does not.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Condition {
    /// The number of one of the pattern's agreements.
    pub agreement: usize,
    pub is_negated: bool,
}

/// One element of a sequence in a pattern.
#[derive(Clone, PartialEq, Debug)]
pub enum PatternItem {
    /// A token that passes the pattern's test of this number, and meets the conditions.
    Token {
        test: usize,
        conditions: Vec<Condition>,
    },
    /// `..` matches any number of tokens, or none.
    Run,
    /// `^` matches at the start of the sentence.
    Start,
    /// `$` matches at the end of the sentence.
    End,
    /// A choice among sequences. An optional item is a choice with an empty alternative.
    Either(Vec<Vec<PatternItem>>),
    OneOrMore(Box<PatternItem>),
}

/// A parsed pattern. One with brackets, `before [left] gap [right] after`, describes two neighbouring conjuncts. One
/// without brackets describes tokens anywhere in a sentence.
#[derive(Clone, PartialEq, Debug)]
pub struct Pattern {
    pub(super) source: String,
    /// A pattern with brackets has five sequences: before, left, gap, right and after. Any other has one.
    pub(super) parts: Vec<Vec<PatternItem>>,
    /// The distinct tests of tokens, which the items name by their index.
    pub(super) tests: Vec<TokenTest>,
    pub(super) agreements: Vec<Agreement>,
    /// How many variables the agreements use.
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

    /// Whether it ties tokens by more than one number, which makes a pair far slower to match.
    pub fn has_several_variables(&self) -> bool {
        self.variables > 1
    }

    pub fn uses_tags(&self) -> bool {
        let compares_tags = self.agreements.iter().any(|agreement| agreement.attribute == Attribute::Tag);
        compares_tags || self.tests.iter().any(TokenTest::uses_tags)
    }

    /// Whether the two differ in spacing at most.
    pub fn is_same(&self, other: &Self) -> bool {
        self.parts == other.parts && self.tests == other.tests && self.agreements == other.agreements
    }

    /// Whether the pattern asks only about tokens outside the pair or at one edge of a conjunct. It then matches any
    /// pair whose four edges it allows, each on its own.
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
