//! A test suite, run again at each edit of the grammar or of its file.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::generation::GeneratedSentence;
use crate::corpus::Coordination;
use crate::eval::suite::{self, Expectation, LineOutcome, Suite};
use crate::files::Encoding;
use crate::grammar::Grammar;
use crate::score::Tagger;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};
use crate::workbench::{Workbench, WriteTarget};

/// How a grammar does on a test suite, with an outcome for each of its lines.
pub struct SuiteResults {
    pub suite: Suite,
    pub grammar: Arc<Grammar>,
    pub outcomes: Vec<LineOutcome>,
    pub failing: usize,
}

impl SuiteResults {
    /// Whether the suite has the sentence as a starred line, if it has it at all.
    pub fn is_starred(&self, generated: &GeneratedSentence) -> Option<bool> {
        let conjuncts = |lists: &[Coordination]| lists.iter().map(|list| list.conjuncts.clone()).collect::<Vec<_>>();
        let line = self.suite.lines.iter().find(|line| {
            line.sentence.tokens == generated.sentence.tokens
                && conjuncts(line.sentence.coordinations.as_deref().unwrap_or_default()) == conjuncts(&generated.lists)
        })?;
        Some(line.expectation == Expectation::Starred)
    }
}

#[derive(Clone, PartialEq)]
struct RunSuite {
    name: String,
    /// The watcher's version of the suite's file, so that a change of it starts the job again.
    version: u64,
    encoding: Option<Encoding>,
    grammar: ByAddress<Grammar>,
    tagger: ByAddress<Tagger>,
}

impl Job for RunSuite {
    type Output = SuiteResults;

    fn run(&self, context: &JobContext<SuiteResults>) -> Result<SuiteResults> {
        let suite =
            if Path::new(&self.name).exists() { Suite::open(&self.name, self.encoding)? } else { Suite::default() };
        let outcomes = suite.run(&self.grammar, &self.tagger, context.monitor)?;
        let failing = outcomes.iter().filter(|outcome| outcome.failure.is_some()).count();
        Ok(SuiteResults { suite, grammar: Arc::clone(&self.grammar), outcomes, failing })
    }

    fn activity(&self) -> &'static str {
        "testing"
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.name == newer.name
    }
}

impl Workbench {
    pub fn suite_name(&self) -> Option<&str> {
        self.sources.suite.as_deref()
    }

    /// Makes a file the test suite. Lines will be added to it, so it must be no other input.
    pub fn open_suite(&mut self, path: &Path) -> Result<()> {
        self.guard().check(WriteTarget::Suite, path)?;
        self.sources.suite = Some(path.to_string_lossy().into_owned());
        Ok(())
    }

    pub fn suite(&self) -> Option<Arc<SuiteResults>> {
        let name = self.sources.suite.as_ref()?;
        let answer = self.results.ask(RunSuite {
            name: name.clone(),
            version: self.watchers.version(std::slice::from_ref(name)),
            encoding: self.encoding(),
            grammar: ByAddress::of(self.grammar()?),
            tagger: ByAddress::of(&self.sentences.typed().tagger),
        });
        if answer.error.is_some() { None } else { answer.shown() }
    }

    /// Adds a line to the suite's file.
    pub fn add_to_suite(&mut self, generated: &GeneratedSentence, is_starred: bool) -> Result<()> {
        let name = self.sources.suite.as_ref().context("no suite is open")?;
        self.guard().check(WriteTarget::Suite, name.as_ref())?;
        ensure!(
            self.suite().and_then(|suite| suite.is_starred(generated)) != Some(is_starred),
            "the suite has this line already"
        );
        let line = suite::write(&generated.sentence, &generated.lists);
        suite::append(name.as_ref(), &line, is_starred, self.encoding())?;
        self.watchers.note_change(std::slice::from_ref(name));
        self.messages.say(format!("Filed in {name} as {}", if is_starred { "starred" } else { "good" }));
        Ok(())
    }
}
