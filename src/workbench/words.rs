//! The state of word-by-word parsing.

use std::sync::Arc;

use super::scene::{Scene, View};
use super::slot::Slot;
use crate::corpus::Sentence;
use crate::grammar::Grammar;
use crate::incremental::{self, Parser, Step, Theorem};
use crate::score::Language;

enum News {
    First(Vec<String>),
    Step(usize, Step),
}

#[derive(Default)]
pub struct Words {
    pub theorem: Theorem,
    /// What the user is typing, which the view follows in place of the selected sentence.
    pub typed: Option<Sentence>,
    /// The categories that may come first.
    pub first: Vec<String>,
    /// For the first so many words.
    pub steps: Vec<Step>,
    slot: Slot<News>,
}

impl Words {
    /// Follows a line that is being typed, or stops following.
    pub fn follow_typing(&mut self, line: Option<&str>, grammar: Option<&Grammar>) {
        self.typed = line.zip(grammar).map(|(line, grammar)| {
            let whole = incremental::sentence(line, grammar);
            // A half-typed word is not yet a reason for the sentence to die.
            let is_half_typed = grammar.unknown_tokens(&whole).any(|token| token + 1 == whole.len());
            match is_half_typed {
                true => incremental::sentence(line.trim_end_matches(|c: char| !c.is_whitespace()), grammar),
                false => whole,
            }
        });
    }

    pub(super) fn refresh(&mut self, scene: Scene, selected: Option<&Sentence>) {
        let sentence = self.typed.as_ref().or(selected).filter(|_| scene.view == View::Words);
        let Some((sentence, grammar)) = sentence.cloned().zip(scene.grammar()) else { return self.slot.cancel() };
        let theorem = self.theorem;
        if self.slot.is_stale((scene.epoch(), theorem.name(), sentence.content_hash())) {
            // While typing, the steps of the words that stay are good until new ones replace them.
            let same = self.steps.iter().zip(&sentence.tokens).take_while(|(step, word)| step.word == **word).count();
            self.steps.truncate(if self.typed.is_some() { same } else { 0 });
            let (tagger, treebank) = (Arc::clone(&scene.scorers.tagger), scene.corpora.treebank.as_ref());
            let corpus = treebank.filter(|_| self.typed.is_none()).map(|treebank| treebank.sentences());
            let language = Language::of(corpus.unwrap_or(std::slice::from_ref(&sentence)));
            self.slot.start(scene.desk, "", move |post| {
                tagger.provide(grammar.uses_tags().then_some(&sentence), language)?;
                let mut parser = Parser::new(&grammar, theorem, incremental::DEFAULT_LIMIT);
                post.send(News::First(parser.first()));
                for token in 0..sentence.len() {
                    post.watch.check()?;
                    post.send(News::Step(token, parser.push_token(sentence.token(token))));
                }
                Ok(())
            });
        }
        for news in self.slot.receive(scene.desk) {
            match news {
                News::First(first) => self.first = first,
                News::Step(token, step) if token < self.steps.len() => self.steps[token] = step,
                News::Step(_, step) => self.steps.push(step),
            }
        }
    }
}
