//! Keeping the user's work: at every change, on demand, and at the end.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::jobs::Slot;
use super::session::{Position, StoredGrammar};
use super::store::{file_hash, free_name};
use super::{Filter, Session, Target, Workbench};

impl Workbench {
    pub fn session_file(&self) -> Option<&Path> {
        self.store.file.as_deref()
    }

    fn position(&self) -> Position {
        let list = &self.list;
        Position {
            sentence: self.selected().map(|sentence| sentence.id.clone()),
            words: self.selected().map(|sentence| sentence.text()).unwrap_or_default(),
            step: self.step,
            cell: self.cell,
            view: self.view,
            filter: if matches!(list.filter, Filter::Chosen(..)) { Filter::All } else { list.filter.clone() },
            sort: list.sort,
            search: list.query.clone(),
            tour_step: self.tour_step,
        }
    }

    fn capture(&self) -> Session {
        let draft = &self.draft;
        Session {
            corpora: self.corpora.clone(),
            input_format: self.read.format,
            encoding: self.read.encoding.map(|encoding| encoding.name().to_owned()),
            keys: self.keys,
            scorer: self.scorers.is_chosen.then(|| self.scorers.current.name.clone()),
            dependency_model: self.arcs.model_name.clone(),
            position: self.store.position.clone().unwrap_or_else(|| self.position()),
            notes: self.stored_notes(),
            own_sentences: self.own_lines.clone(),
            tour: self.tour.clone(),
            grammar: StoredGrammar {
                name: draft.file.name.clone(),
                encoding: draft.file.encoding().map(|encoding| encoding.name().to_owned()),
                saved_text: draft.file.path.is_some().then(|| draft.file.text.clone()),
                unsaved_text: draft.is_modified().then(|| draft.text().to_owned()),
            },
            history: self.history.revisions.clone(),
            ..Session::default()
        }
    }

    /// Whether the user has made anything that the session's file, if there is one, does not hold.
    fn has_unsaved_work(&self, now: &Session) -> bool {
        let texts = |session: &Session| {
            session.history.iter().skip(1).map(|revision| crate::text::hash(&revision.text)).collect::<Vec<_>>()
        };
        let work = |session: &Session| {
            (session.notes.clone(), session.own_sentences.clone(), session.grammar.unsaved_text.clone(), texts(session))
        };
        work(now) != work(self.store.saved.as_ref().unwrap_or(&Session::default()))
    }

    /// The next write to the recovery copy, which is removed when it would hold nothing of worth.
    fn recovery_write(&mut self) -> Option<impl FnOnce() -> Result<bool> + use<>> {
        let recovery = self.store.recovery.clone()?;
        let session =
            Some(Session { based_on: self.store.file_hash, ..self.capture() }).filter(|now| self.has_unsaved_work(now));
        self.store.writes += 1;
        let (number, has_work) = (self.store.writes, session.is_some());
        Some(move || {
            recovery
                .write(number, session)
                .map(|()| has_work)
                .context("your work is not being kept against a crash; S saves it elsewhere")
        })
    }

    pub(super) fn autosave(&mut self) {
        if let Some(write) = std::mem::take(&mut self.store.has_news).then(|| self.recovery_write()).flatten() {
            self.jobs.start(Slot::Save, move |_| write().map(drop));
        }
    }

    /// Writes the session to its own file or to `path`, which becomes its file. If another program
    /// has changed its own file, that is left alone and the session goes beside it.
    pub fn save_session(&mut self, path: Option<PathBuf>) -> Result<String> {
        let mut path = path.or_else(|| self.store.file.clone()).context("the session has no file yet")?;
        self.check_target(Target::Session, &path)?;
        let mut done = format!("Saved the session {}", path.display());
        if self.is_own_file(Target::Session, &path)
            && file_hash(&path).is_some_and(|hash| Some(hash) != self.store.file_hash)
        {
            let beside = free_name(&path);
            done = format!(
                "{} was changed by another program, so this session was saved as {}",
                path.display(),
                beside.display()
            );
            path = beside;
        }
        let session = self.capture();
        crate::files::write_atomic(&path, session.clone().into_text(&path)?.as_bytes())?;
        (self.store.file_hash, self.store.saved, self.store.has_news) = (file_hash(&path), Some(session), true);
        self.store.file = Some(path);
        Ok(done)
    }

    /// Keeps all work before the program ends, and says where it is. An error means that some work
    /// could be kept nowhere.
    pub fn close(&mut self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        if self.store.file.is_some() && self.fatal.is_none() {
            lines.push(self.save_session(None).unwrap_or_else(|error| format!("{error:#}")));
        }
        match self.recovery_write().map(|write| write()) {
            Some(Ok(true)) => {
                lines.push("Your work is kept: the same command brings it back, and --fresh starts anew.".into())
            }
            Some(Ok(false)) => {}
            _ if !self.has_unsaved_work(&self.capture()) => {}
            failed => {
                return Err(failed.and_then(Result::err).unwrap_or_else(|| {
                    anyhow::anyhow!("there is no folder to keep your work in; S saves the session")
                }));
            }
        }
        if self.draft.is_modified() && self.draft.file.path.is_some() {
            lines.push(format!(
                "{} does not have your latest edits; Ctrl-S in the workbench writes them.",
                self.draft.file.name
            ));
        }
        Ok(lines)
    }
}
