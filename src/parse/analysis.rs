//! What the parser makes of one sentence.

use crate::corpus::{Coordination, Sentence};
use crate::flag_advice;
use crate::grammar::Rule;
use crate::split::{self, SimpleSentences};

/// One of a sentence's trees.
#[derive(Clone, PartialEq, Debug)]
#[non_exhaustive]
pub struct Tree {
    /// The sum of the scores of its pairs of conjuncts and of the weights of its rules. A higher one is better.
    pub score: f32,
    /// Its coordinations, in the order of their keys.
    pub coordinations: Vec<Coordination>,
    /// The whole derivation in brackets, for a grammar without roles, which finds no coordinations.
    pub brackets: Option<String>,
}

/// A sentence with its best trees.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// The sentence as it was given.
    pub sentence: Sentence,
    /// The best tree comes first. There is none if the sentence has no parse, while a sentence that has no
    /// coordination has a tree without any.
    pub trees: Vec<Tree>,
    /// Whether the search was cut short, so that a better tree may exist.
    pub is_approximate: bool,
    /// Why the sentence was not parsed at all, as when it has over 400 tokens.
    pub skipped: Option<String>,
    /// The rule that took the chart over its budget, if one did.
    pub(crate) costly_rule: Option<Rule>,
}

impl Analysis {
    /// The analysis of a sentence that is still to be parsed, unless it cannot be.
    pub(crate) fn pending(sentence: Sentence) -> Self {
        let skipped = sentence.check().err().map(|cause| cause.replace(flag_advice::NAME_ENCODING, ""));
        Self { sentence, trees: Vec::new(), is_approximate: false, skipped, costly_rule: None }
    }

    /// The coordinations of the best tree; none if there is no tree.
    pub fn coordinations(&self) -> &[Coordination] {
        self.trees.first().map_or(&[], |best| &best.coordinations)
    }

    /// The simple sentences that the best tree's coordinations stand for, at most 100. Without any coordination
    /// that distributes, this is the sentence itself.
    pub fn split(&self) -> SimpleSentences {
        // The fields are public, so the trees may no longer fit the words.
        let fits = Coordination::check_all(self.coordinations(), self.sentence.len()).is_ok();
        split::simple_sentences(&self.sentence, if fits { self.coordinations() } else { &[] })
    }
}
