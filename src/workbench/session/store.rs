//! Where a session goes: its own file when the user saves or quits, and a recovery copy at every change.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, anyhow};

use super::Session;
use super::recovery::RecoveryCopy;
use crate::text::StableHash;
use crate::workbench::jobs::ByAddress;
use crate::workbench::{editing, sentences};

/// The hash of a file's bytes, which tells whether someone else has changed it.
pub fn file_hash(path: &Path) -> Option<u64> {
    if !path.is_file() {
        return None;
    }
    let bytes = fs::read(path).ok()?;
    Some(StableHash::new().bytes(&bytes).finish())
}

/// The session's file as it was when the present work started from it.
#[derive(Clone, Copy)]
pub struct BaseFile {
    /// The file's [`file_hash`], if there was a file.
    pub hash: Option<u64>,
    /// The file's [`Session::work_hash`]. It is unknown after picking up a recovery copy that does not say.
    pub work: Option<u64>,
}

/// A value that compares unequal after any change of the user's work.
pub(super) type WorkStamp = (editing::DraftStamp, sentences::SentencesStamp);

/// A write to the recovery copy.
#[derive(Clone, PartialEq)]
pub(super) struct WriteRecoveryCopy {
    /// The copy, or why there can be none.
    pub recovery: Result<ByAddress<RecoveryCopy>, String>,
    /// Writes are numbered, so that a late one cannot replace a newer.
    pub number: u64,
    pub session: ByAddress<Session>,
    /// The hash of the work that the session's file holds.
    pub saved_work: u64,
}

impl WriteRecoveryCopy {
    /// Writes the copy, or removes it if it would hold nothing that the session's file lacks. Says whether there is
    /// such work.
    pub fn write(&self) -> Result<bool> {
        let recovery = self.recovery.clone().map_err(|cause| anyhow!(cause));
        if self.session.work_hash() == self.saved_work {
            // A copy that stays behind loses nothing.
            if let Ok(recovery) = recovery {
                recovery.write(self.number, None).ok();
            }
            return Ok(false);
        }
        recovery?.write(self.number, Some(Session::clone(&self.session)))?;
        Ok(true)
    }
}

/// Keeps track of the two places where a session is written: its own file and its recovery copy.
pub struct SessionStore {
    /// The session's own file.
    pub file: Option<PathBuf>,
    pub(super) base: BaseFile,
    /// The hash of the work that the file holds, to tell real changes from none.
    pub(super) saved_work: u64,
    pub(super) recovery_folder: Option<PathBuf>,
    /// What the names of this session's recovery copies start with.
    pub(super) recovery_key: u64,
    pub(super) recovery: Option<Arc<RecoveryCopy>>,
    /// The number of the latest write to the recovery copy.
    pub(super) last_write: u64,
    /// The latest write to the recovery copy, and the state that it was made of. Without one, the next is due.
    pub(super) autosave: Option<(WorkStamp, WriteRecoveryCopy)>,
    /// Messages that say where else there is work on this session.
    pub offers: Vec<String>,
}

impl Drop for SessionStore {
    fn drop(&mut self) {
        if let Some(recovery) = &self.recovery {
            recovery.release();
        }
    }
}

impl SessionStore {
    /// A store for work that starts from `session`, as it was read from `file`.
    pub fn new(file: Option<PathBuf>, session: &Session, recovery_folder: Option<PathBuf>, recovery_key: u64) -> Self {
        let saved_work = session.work_hash();
        Self {
            base: BaseFile { hash: file.as_deref().and_then(file_hash), work: Some(saved_work) },
            file,
            saved_work,
            recovery_folder,
            recovery_key,
            recovery: None,
            last_write: 0,
            autosave: None,
            offers: Vec::new(),
        }
    }
}
