//! Keeping the user's work: on demand, and at the end.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::Session;
use super::recovery::{self, RecoveryCopy, free_name};
use super::store::{BaseFile, SessionStore, WriteRecoveryCopy, file_hash};
use crate::files;
use crate::workbench::jobs::ByAddress;
use crate::workbench::output::{WriteGuard, WriteTarget};

impl SessionStore {
    /// The recovery copy, which is claimed now if there is none yet.
    fn recovery(&mut self) -> Result<ByAddress<RecoveryCopy>> {
        if let Some(recovery) = &self.recovery {
            return Ok(ByAddress::of(recovery));
        }
        let folder = self.recovery_folder.as_deref().context("there is no home folder")?;
        let recovery = Arc::new(RecoveryCopy::new(folder, self.recovery_key)?);
        self.recovery = Some(Arc::clone(&recovery));
        Ok(ByAddress(recovery))
    }

    /// The next write to the recovery copy.
    pub(super) fn next_write(&mut self, session: Session) -> WriteRecoveryCopy {
        let file = self.file.as_deref().map(|file| files::resolve(file).to_string_lossy().into_owned());
        let session = Session { based_on: self.base.hash, belongs_to: file.zip(self.base.work), ..session };
        self.last_write += 1;
        WriteRecoveryCopy {
            recovery: self.recovery().map_err(|error| error.root_cause().to_string()),
            number: self.last_write,
            session: ByAddress(Arc::new(session)),
            saved_work: self.saved_work,
        }
    }

    /// Whether saving `now` would replace something in the session's file that this workbench has not
    /// seen. Another workbench in which the user has only moved about leaves nothing of the kind.
    fn would_clobber(&self, now: &Session) -> bool {
        let Some(file) = self.file.as_deref() else { return false };
        let has_changed = file_hash(file).is_some_and(|hash| Some(hash) != self.base.hash);
        if !has_changed {
            return false;
        }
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
    pub fn save(&mut self, session: Session, path: Option<PathBuf>, guard: &WriteGuard) -> Result<String> {
        let mut path = path.or_else(|| self.file.clone()).context("the session has no file yet")?;
        guard.check(WriteTarget::Session, &path)?;
        let mut done = format!("Saved the session {}", path.display());
        if guard.is_own_file(WriteTarget::Session, &path) && self.would_clobber(&session) {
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
        self.base = BaseFile { hash: file_hash(&path), work: Some(work) };
        self.saved_work = work;
        self.autosave = None;
        self.change_recovery_key(recovery::key_of(&path));
        self.file = Some(path);
        Ok(done)
    }

    /// Has later work found by `key`, and removes the recovery copy under the former key if that is another.
    fn change_recovery_key(&mut self, key: u64) {
        if key == self.recovery_key {
            return;
        }
        self.recovery_key = key;
        self.last_write += 1;
        if let Some(old) = self.recovery.take() {
            old.write(self.last_write, None).ok();
        }
    }

    /// Keeps all work before the program ends, and says where it is. An error means that some work
    /// could be kept nowhere. Unless the session `is_whole`, it goes to the recovery copy only.
    pub fn close(&mut self, now: Session, is_whole: bool, guard: &WriteGuard) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        if is_whole && let Some(file) = self.file.clone() {
            if Some(now.work_hash()) == self.base.work && self.would_clobber(&now) {
                self.saved_work = now.work_hash();
                lines.push(format!("{} was changed by another program, and is left as it is.", file.display()));
            } else {
                lines.push(self.save(now.clone(), None, guard).unwrap_or_else(|error| format!("{error:#}")));
            }
        }
        let has_unsaved_work =
            self.next_write(now).write().context("your work is not being kept; ⟨save-session⟩ saves it elsewhere")?;
        if has_unsaved_work {
            let command =
                self.file.as_deref().map_or("the same command".into(), |file| format!("--session {}", file.display()));
            lines.push(format!("Your work is kept: {command} brings it back, and --fresh starts anew."));
            if self.file.is_none() {
                lines.push("Before you move its files, save it as a session with S.".into());
            }
        }
        Ok(lines)
    }
}
