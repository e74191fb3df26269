//! Word-by-word parsing of the selected sentence, or of one that is being typed.

use std::sync::Arc;

use anyhow::Result;

use crate::corpus::{Corpus, Sentence};
use crate::eval::Treebank;
use crate::grammar::Grammar;
use crate::incremental::{self, IncrementalParser, Theorem, WordStep};
use crate::workbench::Workbench;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};

/// What word-by-word parsing has found of a sentence so far.
#[derive(Clone, Default)]
pub struct WordSteps {
    /// The categories that may come first.
    pub first: Vec<String>,
    /// A step for each word that has been parsed, from the first word on.
    pub steps: Vec<Arc<WordStep>>,
}

#[derive(Clone, PartialEq)]
struct FollowWords {
    treebank: ByAddress<Treebank>,
    index: usize,
    is_being_typed: bool,
    grammar: ByAddress<Grammar>,
    theorem: Theorem,
}

impl Job for FollowWords {
    type Output = WordSteps;

    fn run(&self, context: &JobContext<WordSteps>) -> Result<WordSteps> {
        if self.grammar.uses_tags() {
            self.treebank.provide_tags([self.index], context.monitor)?;
        }
        let mut parser = IncrementalParser::new(&self.grammar, self.theorem, incremental::DEFAULT_LIMIT);
        let mut found = WordSteps { first: parser.first(), steps: Vec::new() };
        for token in self.treebank.sentence(self.index).each_token() {
            context.monitor.check()?;
            // While the user types, the steps of the earlier text stay until all new ones are there.
            if context.earlier.is_none() {
                context.report(found.clone());
            }
            found.steps.push(Arc::new(parser.push_token(token)));
        }
        Ok(found)
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.is_being_typed && newer.is_being_typed
    }
}

impl Workbench {
    pub fn theorem(&self) -> Theorem {
        self.cursor.theorem
    }

    pub fn set_theorem(&mut self, theorem: Theorem) {
        self.cursor.theorem = theorem;
    }

    /// Follows a line that is being typed, or stops following.
    pub fn follow_typing(&mut self, line: Option<&str>) {
        let typing = line.zip(self.grammar()).map(|(line, grammar)| {
            let mut sentence = incremental::tokenize_for_grammar(line, grammar);
            // A half-typed word is not yet a reason for the sentence to die.
            if grammar.unknown_tokens(&sentence).any(|token| token + 1 == sentence.len()) {
                sentence =
                    incremental::tokenize_for_grammar(line.trim_end_matches(|c: char| !c.is_whitespace()), grammar);
            }
            Arc::new(self.sentences.treebank_of(Corpus { sentences: vec![sentence], ..Corpus::default() }))
        });
        self.cursor.typing = typing;
        self.rewind();
    }

    /// The treebank and the position of [`Self::followed_sentence`].
    fn followed(&self) -> Option<(&Arc<Treebank>, usize)> {
        match &self.cursor.typing {
            Some(typing) => Some((typing, 0)),
            None => self.selected().map(|row| (row.treebank, row.index)),
        }
    }

    /// The sentence that is being typed, or else the selected one.
    pub fn followed_sentence(&self) -> Option<&Sentence> {
        self.followed().map(|(treebank, index)| treebank.sentence(index))
    }

    /// The steps of the followed sentence, as far as they are known.
    pub fn word_steps(&self) -> WordSteps {
        let Some((treebank, index)) = self.followed() else { return WordSteps::default() };
        let Some(grammar) = self.grammar() else { return WordSteps::default() };
        let answer = self.results.ask(FollowWords {
            treebank: ByAddress::of(treebank),
            index,
            is_being_typed: self.cursor.typing.is_some(),
            grammar: ByAddress::of(grammar),
            theorem: self.theorem(),
        });
        let mut found = answer.shown().map(Arc::unwrap_or_clone).unwrap_or_default();
        // The steps may be those of an earlier text, and then hold only as far as its words are the same.
        let words = &treebank.sentence(index).tokens;
        let standing = found.steps.iter().zip(words).take_while(|(step, word)| step.word == **word).count();
        found.steps.truncate(standing);
        found
    }
}
