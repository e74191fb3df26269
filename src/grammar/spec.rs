//! A grammar as its file states it, whichever syntax the file has.

use std::fmt;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::preference::Preference;
use super::weight::Weight;
use crate::pattern::TokenTest;

/// What a symbol means to the coordination tree.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, PartialOrd, Ord)]
pub enum Role {
    Coordination,
    Conjunct,
    Key,
    Separator,
}

impl Role {
    pub const ALL: [Self; 4] = [Self::Coordination, Self::Conjunct, Self::Key, Self::Separator];

    pub fn name(self) -> &'static str {
        ["coordination", "conjunct", "key", "separator"][self as usize]
    }
}

/// Anything that can stand on a rule's right side.
#[derive(Clone, PartialEq, Eq, Hash, Debug, PartialOrd, Ord)]
pub enum Term {
    Symbol(String),
    /// A terminal, which matches any one token that passes the test.
    Token(TokenTest),
}

impl Term {
    pub const ANY: Self = Self::Token(TokenTest::Any);

    pub fn word(word: impl Into<String>) -> Self {
        Self::Token(TokenTest::Word(word.into()))
    }

    pub fn tag(tag: impl Into<String>) -> Self {
        Self::Token(TokenTest::Tag(tag.into()))
    }

    /// The word, if the term is that and nothing more.
    pub fn as_word(&self) -> Option<&str> {
        match self {
            Self::Token(TokenTest::Word(word)) => Some(word),
            _ => None,
        }
    }

    pub fn is_word(&self) -> bool {
        self.as_word().is_some()
    }
}

/// One element of a rule's right side: a term, which is optional if `?` follows it.
#[derive(Clone, PartialEq, Eq, Hash, Debug, PartialOrd, Ord)]
pub struct RuleItem {
    pub term: Term,
    pub optional: bool,
}

/// One alternative: `A -> B | C` is two rules.
#[derive(Clone, PartialEq, Eq, Hash, Debug, PartialOrd, Ord)]
pub struct Rule {
    pub lhs: String,
    pub rhs: Vec<RuleItem>,
    pub weight: Weight,
}

/// The byte ranges in the grammar's file of a rule's left side, of its whole right side, and of each item there.
#[derive(Clone, Default, Debug)]
pub struct RuleSite {
    pub lhs: Range<usize>,
    pub alternative: Range<usize>,
    pub items: Vec<Range<usize>>,
}

/// A symbol's name where the file gives it a role or makes it the start symbol, with its byte range.
#[derive(Clone, Default, Debug)]
pub struct SymbolMention {
    pub text: String,
    pub site: Range<usize>,
}

/// All that a grammar file states, with the byte ranges that diagnostics point at. It is not yet checked or numbered.
#[derive(Clone, Default, Debug)]
pub struct Spec {
    pub start: SymbolMention,
    pub roles: Vec<(Role, SymbolMention)>,
    pub rules: Vec<Rule>,
    /// Where each of the `rules` is written.
    pub sites: Vec<RuleSite>,
    pub preferences: Vec<Preference>,
    /// Where the pattern of each of the `preferences` is written.
    pub preference_sites: Vec<Range<usize>>,
    pub case_sensitive: bool,
    /// NLTK lets a symbol go without rules.
    pub allows_undefined: bool,
}

impl Spec {
    /// The symbols that derive some string.
    pub fn productive(&self) -> FxHashSet<&str> {
        // A rule is ready once no symbol that it needs is missing. Until then it waits under each such symbol.
        let mut waiting: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        let mut missing = vec![0; self.rules.len()];
        for (index, rule) in self.rules.iter().enumerate() {
            for item in rule.rhs.iter().filter(|item| !item.optional) {
                if let Term::Symbol(name) = &item.term {
                    waiting.entry(name).or_default().push(index);
                    missing[index] += 1;
                }
            }
        }
        let mut ready: Vec<usize> = (0..missing.len()).filter(|&rule| missing[rule] == 0).collect();
        let mut productive = FxHashSet::default();
        while let Some(rule) = ready.pop() {
            let lhs = self.rules[rule].lhs.as_str();
            productive.insert(lhs);
            for user in waiting.remove(lhs).unwrap_or_default() {
                missing[user] -= 1;
                if missing[user] == 0 {
                    ready.push(user);
                }
            }
        }
        productive
    }
}

impl From<Term> for RuleItem {
    fn from(term: Term) -> Self {
        Self { term, optional: false }
    }
}

impl Rule {
    pub fn new(lhs: impl Into<String>, rhs: impl IntoIterator<Item = Term>) -> Self {
        Self { lhs: lhs.into(), rhs: rhs.into_iter().map(RuleItem::from).collect(), weight: Weight::default() }
    }

    pub fn symbols(&self) -> impl Iterator<Item = &str> {
        self.rhs.iter().filter_map(|item| match &item.term {
            Term::Symbol(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// The right side in the rule notation, followed by the weight unless that is 0.
    pub fn right_side(&self) -> String {
        let item = |item: &RuleItem| format!("{}{}", item.term, if item.optional { "?" } else { "" });
        let items: Vec<String> = self.rhs.iter().map(item).collect();
        let weight = if self.weight == Weight::default() { String::new() } else { format!(" [{}]", self.weight) };
        if items.is_empty() { format!("ε{weight}") } else { items.join(" ") + &weight }
    }
}

/// Writes the term in the rule notation, so that it reads back.
impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Symbol(name) => f.write_str(name),
            Self::Token(test) => test.fmt(f),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -> {}", self.lhs, self.right_side())
    }
}
