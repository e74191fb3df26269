//! Keeping the user's work: at every change, on demand, and at the end.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::jobs::Slot;
use super::recovery::{self, Recovery};
use super::session::{Position, StoredGrammar};
use super::store::{Base, file_hash, free_name};
use super::{Filter, Session, Target, Workbench};
use crate::files;

/// How often a failing autosave is tried again.
const RETRY: Duration = Duration::from_secs(2);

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
            column: self.read.column.clone(),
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

    /// The next write to the recovery copy, which is removed when it would hold nothing that the
    /// session's file lacks. The write says whether there is such work.
    fn recovery_write(&mut self) -> impl FnOnce() -> Result<bool> + use<> {
        let (session, store) = (self.capture(), &mut self.store);
        let recovery = store.recovery.clone().map_or_else(
            || {
                let folder = store.folder.as_deref().context("there is no home folder")?;
                anyhow::Ok(Arc::clone(store.recovery.insert(Arc::new(Recovery::new(folder, store.key)?))))
            },
            Ok,
        );
        let file = store.file.as_deref().map(|file| files::resolve(file).to_string_lossy().into_owned());
        let session = Session { based_on: store.base.hash, belongs_to: file.zip(store.base.work), ..session };
        store.writes += 1;
        let (number, saved_work) = (store.writes, store.saved_work);
        move || match Some(session).filter(|now| now.work() != saved_work) {
            Some(session) => recovery.and_then(|recovery| recovery.write(number, Some(session))).map(|()| true),
            None => {
                // A copy that stays behind loses nothing.
                recovery.and_then(|recovery| recovery.write(number, None)).ok();
                Ok(false)
            }
        }
    }

    pub(super) fn autosave(&mut self) {
        if std::mem::take(&mut self.store.has_news) && self.store.folder.is_some() {
            let write = self.recovery_write();
            self.store.retry = None;
            self.jobs.start(Slot::Save, move |post| {
                let failure = write().err().map(|error| error.root_cause().to_string());
                post.send(|workbench| {
                    workbench.store.retry = failure.as_ref().map(|_| Instant::now() + RETRY);
                    workbench.store.failure = failure;
                });
                Ok(())
            });
        }
    }

    /// Why the latest work is in no file, for as long as it is not.
    pub fn autosave_failure(&self) -> Option<String> {
        let (cause, folder) = self.store.failure.as_ref().zip(self.store.folder.as_ref())?;
        Some(format!("Your work is not being kept; S saves it elsewhere · {cause} in {}", folder.display()))
    }

    /// When [`Self::retry_autosave`] is due.
    pub fn next_autosave(&self) -> Option<Instant> {
        self.store.retry
    }

    pub fn retry_autosave(&mut self) {
        self.store.has_news = true;
        self.autosave();
    }

    /// Whether saving `now` would replace something in the session's file that this workbench has not
    /// seen. Another one that has only moved about leaves nothing of the kind.
    fn would_clobber(&self, now: &Session) -> bool {
        let Some(file) =
            self.session_file().filter(|file| file_hash(file).is_some_and(|hash| Some(hash) != self.store.base.hash))
        else {
            return false;
        };
        let settings = |session: &Session| {
            let files: Vec<PathBuf> = session.names().map(|name| files::resolve(name.as_ref())).collect();
            (files, session.keys, session.tour.clone(), session.template)
        };
        let has_only_moved = |theirs: Session| {
            Some(theirs.work()) == self.store.base.work
                && settings(&theirs) == settings(now)
                // What was edited by hand shows in its layout.
                && theirs.into_text(file).ok() == std::fs::read_to_string(file).ok()
        };
        !Session::read(file).is_ok_and(has_only_moved)
    }

    /// Writes the session to its own file or to `path`, which becomes its file. If another program
    /// has changed its own file, that is left alone and the session goes beside it.
    pub fn save_session(&mut self, path: Option<PathBuf>) -> Result<String> {
        let mut path = path.or_else(|| self.store.file.clone()).context("the session has no file yet")?;
        self.check_target(Target::Session, &path)?;
        let (session, mut done) = (self.capture(), format!("Saved the session {}", path.display()));
        if self.is_own_file(Target::Session, &path) && self.would_clobber(&session) {
            let beside = free_name(&path);
            done = format!(
                "{} was changed by another program, so this session was saved as {}",
                path.display(),
                beside.display()
            );
            path = beside;
        }
        let work = session.work();
        files::write_atomic(&path, session.into_text(&path)?.as_bytes())?;
        let store = &mut self.store;
        (store.base, store.saved_work, store.has_news) =
            (Base { hash: file_hash(&path), work: Some(work) }, work, true);
        // Later work is to be found by the new file's name.
        if std::mem::replace(&mut store.key, recovery::key_of(&path)) != store.key {
            store.writes += 1;
            store.recovery.take().and_then(|old| old.write(store.writes, None).ok());
        }
        store.file = Some(path);
        Ok(done)
    }

    /// Keeps all work before the program ends, and says where it is. An error means that some work
    /// could be kept nowhere.
    pub fn close(&mut self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        if let Some(file) = self.store.file.clone().filter(|_| self.fatal.is_none()) {
            let now = self.capture();
            if Some(now.work()) == self.store.base.work && self.would_clobber(&now) {
                self.store.saved_work = now.work();
                lines.push(format!("{} was changed by another program, and is left as it is.", file.display()));
            } else {
                lines.push(self.save_session(None).unwrap_or_else(|error| format!("{error:#}")));
            }
        }
        if self.recovery_write()().context("your work is not being kept; S saves it elsewhere")? {
            let command =
                self.session_file().map_or("the same command".into(), |file| format!("--session {}", file.display()));
            lines.push(format!("Your work is kept: {command} brings it back, and --fresh starts anew."));
            lines.extend(
                self.session_file().is_none().then(|| "Before you move its files, save it as a session with S.".into()),
            );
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
