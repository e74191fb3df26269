//! What a daughter is, in the tag sets of the common treebanks.

use super::{Daughter, FunctionMark};
use crate::corpus::read::edges;
use crate::text;

/// A broad class of tags and categories, in which a word and a phrase can be alike: `NN` and `NP` are both nouns.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum DaughterKind<'a> {
    Key,
    /// A comma or a semicolon.
    Separator,
    Punctuation,
    /// An interjection, a repair, a parenthesis, a list mark or markup.
    Filler,
    Determiner,
    Noun,
    Adjective,
    Adverb,
    Verb,
    Clause,
    Other(&'a str),
}

impl<'a> DaughterKind<'a> {
    pub fn of(category: &'a str) -> Self {
        // Floresta writes `function+form`, and CESS `sn.co`.
        let form = category.rsplit('+').next().unwrap_or(category);
        let form = form.split(['.', '^']).next().unwrap_or(form);
        let starts = |stems: &[&str]| stems.iter().any(|stem| form.starts_with(stem));
        match form {
            "INTJ" | "INTJP" | "UH" | "EDITED" | "PRN" | "LS" | "LST" | "CIT" | "CODE" | "SU" | "NFP" => Self::Filler,
            "DT" | "PRP$" | "D" | "PRO$" | "DET" => Self::Determiner,
            "NP" | "NML" | "NX" | "NAC" | "CD" | "QP" | "FW" | "PRP" | "$" | "N" | "NS" | "NOUN" | "PROPN" => {
                Self::Noun
            }
            "S" | "SQ" | "SINV" | "SBARQ" | "IP" => Self::Clause,
            "VP" | "MD" | "VERB" => Self::Verb,
            "NEG" | "ALSO" => Self::Adverb,
            _ if starts(&["NN", "NPR"]) => Self::Noun,
            _ if starts(&["JJ", "ADJ"]) => Self::Adjective,
            _ if starts(&["RB", "ADV"]) => Self::Adverb,
            _ if starts(&["VB"]) => Self::Verb,
            _ => Self::Other(form),
        }
    }

    pub fn is_link(self) -> bool {
        matches!(self, Self::Key | Self::Separator)
    }

    pub fn is_content(self) -> bool {
        !self.is_link() && !matches!(self, Self::Punctuation | Self::Filler)
    }
}

impl Daughter {
    pub(super) fn is(&self, categories: &[&str]) -> bool {
        categories.contains(&&*self.category)
    }

    pub(super) fn is_key(&self) -> bool {
        const TAGS: &[&str] = &["CC", "CONJ", "CCONJ", "KON", "cc", "conj-c", "NEG+CONJ"];
        if self.is_phrase {
            self.mark == FunctionMark::Key || self.held.is_none() && self.is(&["CONJP", "CONJ", "conjp"])
        } else {
            self.is(TAGS) || self.category.starts_with("CO+")
        }
    }

    pub(super) fn kind(&self, tokens: &[String]) -> DaughterKind<'_> {
        let word = tokens[self.span.start()].as_str();
        let is_mark = !self.is_phrase && !self.is(&["POS"]) && edges::is_mark(word);
        match DaughterKind::of(&self.category) {
            _ if is_mark && edges::divides(word) => DaughterKind::Separator,
            _ if is_mark => DaughterKind::Punctuation,
            _ if self.is_key() => DaughterKind::Key,
            _ if self.is(&[",", ":", ".", "``", "''", "HYPH", "PU", "-LRB-", "-RRB-"]) => DaughterKind::Punctuation,
            kind => kind,
        }
    }
}

/// A tag for a word of a tree that has none, as far as finding conjuncts needs one.
pub fn guess_tag(word: &str) -> &'static str {
    match &*text::lower(word) {
        "and" | "or" | "but" | "nor" | "and/or" | "&" => "CC",
        "the" | "a" | "an" | "its" | "his" | "their" | "our" | "your" | "my" => "DT",
        "'s" => "POS",
        "$" | "#" => "$",
        "hundred" | "thousand" | "million" | "billion" | "trillion" => "CD",
        word if word.starts_with(|c: char| c.is_ascii_digit()) && !word.contains(char::is_alphabetic) => "CD",
        word if edges::is_linking_adverb(word) => "RB",
        _ => "XX",
    }
}
