//! What a grammar prefers among the pairs of conjuncts that its rules allow.

use std::fmt;

use super::weight::Weight;
use crate::corpus::Sentence;
use crate::pattern::{Matcher, Pattern};

/// Adds its weight once to each pair of neighbouring conjuncts that it matches.
#[derive(Clone, PartialEq, Debug)]
pub struct Preference {
    pub pattern: Pattern,
    pub weight: Weight,
}

impl Preference {
    pub fn matcher<'a>(&'a self, sentence: &'a Sentence) -> Matcher<'a> {
        Matcher::new(&self.pattern, sentence)
    }
}

/// Writes the preference as a grammar's file has it, but without escapes.
impl fmt::Display for Preference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(\"{}\", {})", self.pattern, self.weight)
    }
}
