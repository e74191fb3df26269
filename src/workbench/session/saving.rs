//! Keeping the user's work: on demand, and at the end.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::Session;
use super::recovery::{self, Recovery, free_name};
use super::store::{Base, Store, WriteCopy, file_hash};
use crate::files;
use crate::workbench::jobs::Same;
use crate::workbench::output::{Guard, Target};

impl Store {
    fn recovery(&mut self) -> Result<Same<Recovery>> {
        if self.recovery.is_none() {
            let folder = self.folder.as_deref().context("there is no home folder")?;
            self.recovery = Some(Arc::new(Recovery::new(folder, self.key)?));
        }
        self.recovery.clone().map(Same).context("there is no recovery copy")
    }

    /// The next write to the recovery copy.
    pub(super) fn next_write(&mut self, session: Session) -> WriteCopy {
        let file = self.file.as_deref().map(|file| files::resolve(file).to_string_lossy().into_owned());
        let session = Session { based_on: self.base.hash, belongs_to: file.zip(self.base.work), ..session };
        self.writes += 1;
        WriteCopy {
            recovery: self.recovery().map_err(|error| error.root_cause().to_string()),
            number: self.writes,
            session: Same(Arc::new(session)),
            saved_work: self.saved_work,
        }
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
            Some(theirs.work_hash()) == self.base.work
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
        let work = session.work_hash();
        files::write_atomic(&path, session.into_text(&path)?.as_bytes())?;
        self.base = Base { hash: file_hash(&path), work: Some(work) };
        self.saved_work = work;
        self.autosave = None;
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
            if Some(now.work_hash()) == self.base.work && self.would_clobber(&now) {
                self.saved_work = now.work_hash();
                lines.push(format!("{} was changed by another program, and is left as it is.", file.display()));
            } else {
                lines.push(self.save(now.clone(), None, guard).unwrap_or_else(|error| format!("{error:#}")));
            }
        }
        if self.next_write(now).write().context("your work is not being kept; S saves it elsewhere")? {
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
