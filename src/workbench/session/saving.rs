//! Keeping the user's work: at every change, on demand, and at the end.

use std::hash::Hash;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::Session;
use super::recovery::{self, Recovery, free_name};
use super::store::{Base, Store, file_hash};
use crate::files;
use crate::workbench::desk::Desk;
use crate::workbench::guard::{Guard, Target};

/// How often a failing autosave is tried again.
const RETRY: Duration = Duration::from_secs(2);

impl Store {
    /// The next write to the recovery copy, which is removed when it would hold nothing that the
    /// session's file lacks. The write says whether there is such work.
    fn recovery_write(&mut self, session: Session) -> impl FnOnce() -> Result<bool> + use<> {
        let recovery = self.recovery.clone().map_or_else(
            || {
                let folder = self.folder.as_deref().context("there is no home folder")?;
                anyhow::Ok(Arc::clone(self.recovery.insert(Arc::new(Recovery::new(folder, self.key)?))))
            },
            Ok,
        );
        let file = self.file.as_deref().map(|file| files::resolve(file).to_string_lossy().into_owned());
        let session = Session { based_on: self.base.hash, belongs_to: file.zip(self.base.work), ..session };
        self.writes += 1;
        let (number, saved_work) = (self.writes, self.saved_work);
        move || match Some(session).filter(|now| now.work() != saved_work) {
            Some(session) => recovery.and_then(|recovery| recovery.write(number, Some(session))).map(|()| true),
            None => {
                // A copy that stays behind loses nothing.
                recovery.and_then(|recovery| recovery.write(number, None)).ok();
                Ok(false)
            }
        }
    }

    /// Whether the recovery copy lacks the work that has these versions. If so, [`Self::autosave`] is due.
    pub fn has_news(&mut self, versions: impl Hash) -> bool {
        self.folder.is_some() && self.writing.is_stale((self.version, versions))
    }

    pub fn autosave(&mut self, session: Session, desk: &Desk) {
        let write = self.recovery_write(session);
        self.retry = None;
        self.writing.compute(desk, "", move |_| Ok(write().err().map(|error| error.root_cause().to_string())));
    }

    pub fn refresh(&mut self, desk: &Desk) {
        for failure in self.writing.receive(desk) {
            (self.retry, self.failure) = (failure.as_ref().map(|_| Instant::now() + RETRY), failure);
        }
    }

    /// Why the latest work is in no file, for as long as it is not.
    pub fn failure(&self) -> Option<String> {
        let (cause, folder) = self.failure.as_ref().zip(self.folder.as_ref())?;
        Some(format!("Your work is not being kept; S saves it elsewhere · {cause} in {}", folder.display()))
    }

    /// Has the next refresh write the recovery copy.
    pub fn try_again(&mut self) {
        self.version += 1;
    }

    /// Whether saving `now` would replace something in the session's file that this workbench has not
    /// seen. Another one that has only moved about leaves nothing of the kind.
    fn would_clobber(&self, now: &Session) -> bool {
        let Some(file) =
            self.file.as_deref().filter(|file| file_hash(file).is_some_and(|hash| Some(hash) != self.base.hash))
        else {
            return false;
        };
        let settings = |session: &Session| {
            let files: Vec<PathBuf> = session.names().map(|name| files::resolve(name.as_ref())).collect();
            (files, session.keys, session.tour.clone(), session.template)
        };
        let has_only_moved = |theirs: Session| {
            Some(theirs.work()) == self.base.work
                && settings(&theirs) == settings(now)
                // What was edited by hand shows in its layout.
                && theirs.into_text(file).ok() == std::fs::read_to_string(file).ok()
        };
        !Session::read(file).is_ok_and(has_only_moved)
    }

    /// Writes the session to its own file or to `path`, which becomes its file. If another program
    /// has changed its own file, that is left alone and the session goes beside it.
    pub fn save(&mut self, session: Session, path: Option<PathBuf>, guard: &Guard) -> Result<String> {
        let mut path = path.or_else(|| self.file.clone()).context("the session has no file yet")?;
        guard.check(Target::Session, &path)?;
        let mut done = format!("Saved the session {}", path.display());
        if guard.is_own_file(Target::Session, &path) && self.would_clobber(&session) {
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
        (self.base, self.saved_work, self.version) =
            (Base { hash: file_hash(&path), work: Some(work) }, work, self.version + 1);
        // Later work is to be found by the new file's name.
        if std::mem::replace(&mut self.key, recovery::key_of(&path)) != self.key {
            self.writes += 1;
            self.recovery.take().and_then(|old| old.write(self.writes, None).ok());
        }
        self.file = Some(path);
        Ok(done)
    }

    /// Keeps all work before the program ends, and says where it is. An error means that some work
    /// could be kept nowhere. A session that is not `whole` goes to the recovery copy only.
    pub fn close(&mut self, now: Session, is_whole: bool, guard: &Guard) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        if let Some(file) = self.file.clone().filter(|_| is_whole) {
            if Some(now.work()) == self.base.work && self.would_clobber(&now) {
                self.saved_work = now.work();
                lines.push(format!("{} was changed by another program, and is left as it is.", file.display()));
            } else {
                lines.push(self.save(now.clone(), None, guard).unwrap_or_else(|error| format!("{error:#}")));
            }
        }
        if self.recovery_write(now)().context("your work is not being kept; S saves it elsewhere")? {
            let command =
                self.file.as_deref().map_or("the same command".into(), |file| format!("--session {}", file.display()));
            lines.push(format!("Your work is kept: {command} brings it back, and --fresh starts anew."));
            lines.extend(
                self.file
                    .as_deref()
                    .is_none()
                    .then(|| "Before you move its files, save it as a session with S.".into()),
            );
        }
        Ok(lines)
    }
}
