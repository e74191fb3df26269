//! The state of a working session, and the background jobs that keep it up to date. It knows no terminal.
//!
//! Each subsystem owns its state, its actions and its jobs, and reads the others through a [`Scene`].
//! After any change, [`Workbench::refresh`] lets each take in its results and start what is stale.

mod annotating;
mod arcs;
mod checking;
mod comparing;
mod corpora;
mod corrections;
mod desk;
mod draft;
mod evaluation;
mod exporting;
mod filter;
mod finder;
mod generating;
mod guard;
mod history;
mod launch;
mod list;
mod measures;
mod names;
mod notes;
mod reading;
mod scene;
mod scorers;
mod search;
mod session;
mod slot;
mod suggestions;
mod testing;
#[cfg(test)]
pub mod tests;
mod through;
mod tour;
mod tuning;
mod usage;
mod watcher;
mod words;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

pub use self::annotating::in_corpus;
pub use self::corpora::{Row, own_treebank};
pub use self::corrections::apply as apply_corrections;
pub use self::filter::{Filter, Sort};
pub use self::finder::Finder;
pub use self::guard::{Guard, Target, inputs};
use self::history::Against;
pub use self::history::Revision;
pub use self::launch::Launch;
use self::list::Facts;
pub use self::names::{corpus_name, short_name};
pub use self::notes::Notes;
pub use self::reading::{Detail, Reading};
use self::scene::Scene;
pub use self::scene::View;
pub use self::scorers::Scorers;
pub use self::session::{Session, work_outside};
pub use self::suggestions::Kind;
pub use self::testing::{Shown, Testing};
pub use self::usage::Usage;
use crate::corpus::Sentence;
use crate::eval::Status;

pub struct Workbench {
    pub desk: desk::Desk,
    pub corpora: corpora::Corpora,
    pub draft: draft::Draft,
    pub scorers: scorers::Scorers,
    pub view: View,
    pub evaluation: evaluation::Evaluation,
    pub checking: checking::Checking,
    pub notes: Notes,
    pub list: list::List,
    pub reading: Reading,
    pub annotating: annotating::Annotating,
    pub tuning: tuning::Tuning,
    pub suite: Testing,
    pub generating: generating::Generating,
    pub suggesting: suggestions::Suggesting,
    pub comparing: comparing::Comparing,
    pub usage: Usage,
    pub words: words::Words,
    pub arcs: arcs::Arcs,
    pub tour: tour::Tour,
    exporting: exporting::Exporting,
    pub store: session::Store,
    arrival: Option<launch::Arrival>,
}

/// A macro, so that the other fields can be changed meanwhile.
macro_rules! scene {
    ($of:ident) => {
        Scene { desk: &$of.desk, corpora: &$of.corpora, draft: &$of.draft, scorers: &$of.scorers, view: $of.view }
    };
}

macro_rules! facts {
    ($of:ident) => {
        Facts { scene: scene!($of), evaluation: &$of.evaluation, notes: &$of.notes, arcs: &$of.arcs }
    };
}

/// What concerns more than one subsystem.
impl Workbench {
    pub fn refresh(&mut self) {
        self.usage.write_tuned(&mut self.draft, &self.desk);
        self.draft.refresh(&self.desk);
        if let Some(treebank) = self.corpora.refresh(&self.desk) {
            self.arrive(treebank);
            self.draft.refresh(&self.desk);
        }
        self.scorers.refresh(&self.corpora, self.draft.grammar.as_deref(), &self.desk);
        self.evaluation.refresh(scene!(self));
        if let Some(figures) = self.evaluation.current_run().and(self.evaluation.figures) {
            self.draft.history.measure(figures.coverage.percent, figures.exact_f1);
        }
        self.checking.refresh(scene!(self), &self.evaluation);
        self.checking.current().into_iter().for_each(|checked| self.draft.history.measure_check(checked.figures));
        self.arcs.refresh(scene!(self));
        self.list.refresh(facts!(self));
        self.follow_selection();
        let scene = scene!(self);
        self.reading.refresh(
            scene,
            self.annotating.decisions(self.list.selected).iter().map(|(decision, _)| *decision).collect(),
        );
        self.annotating.refresh(scene, self.list.selected);
        self.tuning.refresh(&self.desk);
        self.suite.refresh(scene);
        self.generating.refresh(scene);
        self.words.refresh(scene, self.list.selected.map(|row| self.corpora.sentence(row)));
        self.suggesting.refresh(scene, &self.evaluation, &self.checking);
        self.comparing.refresh(scene, &self.evaluation);
        self.usage.refresh(scene, &self.evaluation);
        self.exporting.refresh(&self.desk);
        if self.store.has_news((
            self.draft.work_version,
            self.notes.version,
            self.corpora.own_version,
            self.corpora.gold_version,
        )) {
            self.store.autosave(self.capture(), &self.desk);
        }
        self.store.refresh(&self.desk);
    }

    fn follow_selection(&mut self) {
        if self.reading.follow(scene!(self), self.list.selected) {
            self.arcs.forced.clear();
        }
        let selected = self.list.selected.map(|row| self.corpora.sentence(row));
        self.reading.steps = match self.view {
            View::Words => (0, self.words.typed.as_ref().or(selected).map_or(0, Sentence::len)),
            View::Arcs => {
                self.arcs.trace(selected);
                (0, self.arcs.decisions.len())
            }
            _ => (1, selected.map_or(1, Sentence::len)),
        };
    }

    pub fn selected(&self) -> Option<&Sentence> {
        self.list.selected.map(|row| self.corpora.sentence(row))
    }

    /// `None` until the sentence has been looked at.
    pub fn status(&self, row: Row) -> Option<Status> {
        facts!(self).status(row)
    }

    pub fn filtered(&self, filter: &Filter) -> Vec<usize> {
        self.list.filtered(filter, facts!(self))
    }

    /// The notes that wait for their sentence to come back.
    pub fn waiting_notes(&self) -> &[finder::StoredNote] {
        if self.arrival.is_none() { &self.notes.waiting } else { &[] }
    }

    pub fn waiting_corrections(&self) -> &[corrections::StoredCorrection] {
        if self.arrival.is_none() { &self.annotating.waiting } else { &[] }
    }

    pub fn set_view(&mut self, view: View) {
        if std::mem::replace(&mut self.view, view) != view {
            self.reading.rewind();
            self.follow_selection();
        }
    }

    /// Takes back the last change of the gold or of the grammar, whichever came later. False if there was none.
    pub fn undo(&mut self) -> bool {
        self.annotating.undo(&mut self.corpora).map(|index| self.list.select(Row::Corpus(index))).is_some()
            || self.draft.undo()
    }

    pub fn redo(&mut self) -> bool {
        self.annotating.redo(&mut self.corpora).map(|index| self.list.select(Row::Corpus(index))).is_some()
            || self.draft.redo()
    }

    /// Adds a sentence that the user typed, and selects it.
    pub fn add_own(&mut self, line: &str) -> Result<()> {
        self.list.select(self.corpora.add_own(line, self.draft.grammar.as_deref())?);
        Ok(())
    }

    /// Removes the selected sentence, if the user typed it.
    pub fn remove_own(&mut self) -> Result<()> {
        let Some(row @ Row::Own(index)) = self.list.selected else {
            bail!("only a sentence that you typed can be removed");
        };
        ensure!(self.notes.of(row).is_none(), "this sentence has a note or tags; clear them first");
        self.notes.close_gap(index);
        self.corpora.remove_own(index, self.draft.grammar.as_deref());
        self.list.selected = None;
        Ok(())
    }

    /// Measures on this corpus too from now on, or with no name on none.
    pub fn check_on(&mut self, names: Vec<String>) -> Result<()> {
        names.iter().try_for_each(|name| crate::corpus::check_exists(name))?;
        self.draft.history.forget_check();
        self.checking = checking::Checking::new(names);
        Ok(())
    }

    pub fn guard(&self) -> Guard {
        let mut inputs = [self.corpora.names.clone(), self.checking.names.clone(), self.scorers.names()].concat();
        inputs.extend(self.arcs.model_name.iter().chain(&self.suite.name).cloned());
        if let Some(Against::Grammar(file)) = &self.draft.history.mark {
            inputs.push(file.name.clone());
        }
        Guard { grammar: self.draft.file.path.clone(), session: self.store.file.clone(), inputs }
    }

    pub fn export(&mut self, path: PathBuf) -> Result<()> {
        self.guard().check(Target::Export, &path)?;
        self.exporting.start(path, &self.list, facts!(self), self.words.theorem)
    }

    pub fn write_corpus(&mut self, path: PathBuf) -> Result<()> {
        self.guard().check(Target::Export, &path)?;
        self.exporting.write_corpus(path, scene!(self))
    }

    pub fn tune_scorer(&mut self, path: PathBuf) -> Result<()> {
        self.guard().check(Target::Export, &path)?;
        self.tuning.start(path, scene!(self), &self.evaluation)
    }

    pub fn save_grammar(&mut self, path: Option<&Path>) -> Result<()> {
        self.draft.save(path, &self.guard(), &self.desk)
    }

    pub fn save_session(&mut self, path: Option<PathBuf>) -> Result<String> {
        self.store.save(self.capture(), path, &self.guard())
    }

    /// Keeps all work before the program ends, and says where it is.
    pub fn close(&mut self) -> Result<Vec<String>> {
        let mut lines = self.store.close(self.capture(), self.corpora.fatal.is_none(), &self.guard())?;
        if self.draft.is_modified() && self.draft.file.path.is_some() {
            let name = &self.draft.file.name;
            lines.push(format!("{name} does not have your latest edits; Ctrl-S in the workbench writes them."));
        }
        Ok(lines)
    }
}
