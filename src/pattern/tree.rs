//! A pattern, as it has been read.

use std::fmt;

/// The most numbers that `<=1>` items may have in one pattern. Each multiplies the time by the number of tags.
pub const MAX_VARIABLES: usize = 3;

/// What one token must be.
#[derive(Clone, PartialEq, Debug)]
pub enum Test {
    Any,
    Word(String),
    Tag(String),
    TagPrefix(String),
    Not(Box<Test>),
    Either(Vec<Test>),
}

#[derive(Clone, PartialEq, Debug)]
pub enum Item {
    /// One that passes the pattern's test of this number.
    Token(usize),
    /// A token with the tag that the variable stands for, or with another.
    Same {
        variable: usize,
        is_negated: bool,
    },
    Run,
    Start,
    End,
    /// An optional item has an empty alternative.
    Either(Vec<Vec<Item>>),
}

#[derive(Clone, PartialEq, Debug)]
pub struct Pattern {
    pub(super) source: String,
    /// Five if it has brackets, and else one.
    pub(super) parts: Vec<Vec<Item>>,
    pub(super) tests: Vec<Test>,
    pub(super) variables: usize,
    pub(super) case_sensitive: bool,
}

impl Test {
    fn visit<'a>(&'a self, leaf: &mut impl FnMut(&'a Self)) {
        match self {
            Self::Not(inner) => inner.visit(leaf),
            Self::Either(all) => all.iter().for_each(|test| test.visit(leaf)),
            _ => leaf(self),
        }
    }
}

impl Pattern {
    /// Whether it describes two conjuncts, and not tokens anywhere.
    pub fn has_brackets(&self) -> bool {
        self.parts.len() > 1
    }

    /// The whole tags that it names.
    pub fn tags(&self) -> Vec<&str> {
        let mut tags = Vec::new();
        for test in &self.tests {
            test.visit(&mut |leaf| tags.extend(if let Test::Tag(tag) = leaf { Some(tag.as_str()) } else { None }));
        }
        tags
    }

    pub fn uses_tags(&self) -> bool {
        let mut uses = self.variables > 0;
        self.tests
            .iter()
            .for_each(|test| test.visit(&mut |leaf| uses |= matches!(leaf, Test::Tag(_) | Test::TagPrefix(_))));
        uses
    }

    /// Whether the two differ in spacing at most.
    pub fn is_same(&self, other: &Self) -> bool {
        (&self.parts, &self.tests) == (&other.parts, &other.tests)
    }

    /// Whether nothing that it asks for lies between the two edges of a conjunct or of the gap. It then
    /// matches any pair whose four edges it allows.
    pub fn is_about_edges(&self) -> bool {
        let is_open =
            |part: &[Item]| matches!(part, [Item::Run] | [Item::Token(_), Item::Run] | [Item::Run, Item::Token(_)]);
        self.variables == 0
            && matches!(&self.parts[..], [_, left, gap, right, _] if is_open(left) && is_open(right) && *gap == [Item::Run])
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source)
    }
}
