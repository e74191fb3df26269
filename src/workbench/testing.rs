//! A test suite, run again at each edit of the grammar or of its file.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::desk::Desk;
use super::scene::Scene;
use super::slot::Slot;
use super::watcher::FileWatcher;
use crate::corpus::{Coordination, Sentence};
use crate::eval::suite::{self, Outcome, Suite};
use crate::files::Encoding;
use crate::grammar::Grammar;

#[derive(Clone, Copy, PartialEq, Default)]
pub enum Shown {
    #[default]
    All,
    Failing,
    Passing,
}

pub struct Results {
    pub suite: Suite,
    pub grammar: Arc<Grammar>,
    pub outcomes: Vec<Outcome>,
    pub failing: usize,
}

#[derive(Default)]
pub struct Testing {
    /// Its file, which need not exist yet.
    pub name: Option<String>,
    pub results: Option<Results>,
    pub shown: Shown,
    /// Counts the changes of the file.
    version: u64,
    watcher: Option<FileWatcher>,
    slot: Slot<Results>,
}

impl Testing {
    pub fn new(name: Option<String>) -> Self {
        Self { name, ..Self::default() }
    }

    /// The positions of the lines that pass its filter.
    pub fn listed(&self) -> Vec<usize> {
        let outcomes = self.results.iter().flat_map(|results| results.outcomes.iter().enumerate());
        outcomes
            .filter(|(_, outcome)| {
                self.shown == Shown::All || outcome.failure.is_some() == (self.shown == Shown::Failing)
            })
            .map(|(line, _)| line)
            .collect()
    }

    /// Whether the suite has the sentence as a starred line, if it has it at all.
    pub fn has(&self, sentence: &Sentence, lists: &[Coordination]) -> Option<bool> {
        let conjuncts = |lists: &[Coordination]| lists.iter().map(|list| list.conjuncts.clone()).collect::<Vec<_>>();
        let is_same = |own: &Sentence| {
            own.tokens == sentence.tokens
                && conjuncts(own.coordinations.as_deref().unwrap_or_default()) == conjuncts(lists)
        };
        let line = self.results.as_ref()?.suite.lines.iter().find(|line| is_same(&line.sentence))?;
        Some(line.expectation == suite::Expectation::Starred)
    }

    pub fn file(
        &mut self,
        (sentence, lists): (&Sentence, &[Coordination]),
        is_starred: bool,
        encoding: Option<Encoding>,
        desk: &Desk,
    ) -> Result<()> {
        let name = self.name.as_deref().context("no suite is open")?;
        suite::append(name.as_ref(), &suite::write(sentence, lists), is_starred, encoding)?;
        desk.say(format!("Filed in {name} as {}", if is_starred { "starred" } else { "good" }));
        (self.version, self.watcher) = (self.version + 1, None);
        Ok(())
    }

    pub(super) fn refresh(&mut self, scene: Scene) {
        let Some((name, grammar)) = self.name.clone().zip(scene.grammar()) else { return };
        let watcher =
            self.watcher.get_or_insert_with(|| FileWatcher::new([name.clone().into()], scene.desk).unwrap_or_default());
        self.version += u64::from(watcher.has_changed());
        if self.slot.is_stale((scene.epoch().grammar, self.version)) {
            let (tagger, encoding) = (Arc::clone(&scene.scorers.tagger), scene.corpora.read.encoding);
            self.slot.compute(scene.desk, "testing", move |watch| {
                let suite = if Path::new(&name).exists() { Suite::open(&name, encoding)? } else { Suite::default() };
                let outcomes = suite.run(&grammar, &tagger, watch)?;
                let failing = outcomes.iter().filter(|outcome| outcome.failure.is_some()).count();
                Ok(Results { suite, grammar, outcomes, failing })
            });
        }
        self.slot.deliver(scene.desk, &mut self.results);
    }
}
