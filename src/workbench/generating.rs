//! What the grammar allows: its sentences, or the bracketings that one coordination rule adds.

use super::scene::{Scene, View};
use super::slot::Slot;
use crate::corpus::{Coordination, Sentence};
use crate::generate::{self, Request};
use crate::grammar::Rule;

const COUNT: usize = 100;
const MAX_LENGTH: usize = 30;

pub type Generated = Vec<(Sentence, Vec<Coordination>)>;

#[derive(Default)]
pub struct Generating {
    /// The one that each is to use, for as long as the grammar has it.
    pub rule: Option<Rule>,
    pub seed: u64,
    pub found: Option<Generated>,
    slot: Slot<Generated>,
}

impl Generating {
    pub(super) fn refresh(&mut self, scene: Scene) {
        let Some((grammar, treebank)) =
            scene.grammar().zip(scene.corpora.treebank.clone()).filter(|_| scene.view == View::Suite)
        else {
            return self.slot.cancel();
        };
        let rule = grammar.rules().iter().position(|rule| Some(rule) == self.rule.as_ref());
        self.rule.take_if(|_| rule.is_none());
        if self.slot.is_stale((scene.epoch(), rule, self.seed)) {
            let (scorer, request) = (scene.scorer(), Request { count: COUNT, max_length: MAX_LENGTH, seed: self.seed });
            self.found = None;
            self.slot.compute(scene.desk, "generating", move |watch| match rule {
                Some(rule) if grammar.has_roles() => {
                    let found = generate::newly_allowed(
                        &grammar,
                        (rule, &treebank),
                        &*scorer.load()?,
                        (COUNT, MAX_LENGTH),
                        watch,
                    )?
                    .found;
                    Ok(found
                        .into_iter()
                        .map(|one| (treebank.sentence(one.sentence).clone(), one.coordinations))
                        .collect())
                }
                // Its `*` matches anything, so its sentences would say nothing.
                None if grammar.has_roles() => Ok(Vec::new()),
                _ => {
                    let sentences = generate::sentences(&grammar, (rule, Some(&treebank)), request, watch)?;
                    Ok(sentences.into_iter().map(|sentence| (sentence, Vec::new())).collect())
                }
            });
        }
        self.slot.deliver(scene.desk, &mut self.found);
    }
}
