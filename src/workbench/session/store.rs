//! Where a session goes: its own file when the user saves or quits, and a recovery copy at every change.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::Session;
use super::recovery::Recovery;
use crate::text::StableHash;
use crate::workbench::slot::Slot;

/// What tells whether a file has been changed by someone else.
pub fn file_hash(path: &Path) -> Option<u64> {
    path.is_file().then(|| fs::read(path).ok()).flatten().map(|bytes| StableHash::new().bytes(&bytes).finish())
}

/// The session's file as it was when the present work started from it.
#[derive(Clone, Copy)]
pub struct Base {
    pub hash: Option<u64>,
    /// Unknown for a recovery copy that does not say.
    pub work: Option<u64>,
}

pub struct Store {
    /// The session's own file.
    pub file: Option<PathBuf>,
    pub(super) base: Base,
    /// The work that the file holds, to tell real changes from none.
    pub(super) saved_work: u64,
    /// The folder of recovery copies, and the key of this session's.
    pub(super) folder: Option<PathBuf>,
    pub(super) key: u64,
    pub(super) recovery: Option<Arc<Recovery>>,
    pub(super) writes: u64,
    /// Counts the reasons of its own to write the copy again.
    pub(super) version: u64,
    /// Why the last write to it failed, and when to try again.
    pub(super) failure: Option<String>,
    pub retry: Option<Instant>,
    pub(super) writing: Slot<Option<String>>,
    /// Where else there is work on this session.
    pub offers: Vec<String>,
}

impl Store {
    /// For work that starts from `session`, as read from `file`.
    pub fn new(file: Option<PathBuf>, session: &Session, folder: Option<PathBuf>, key: u64) -> Self {
        let saved_work = session.work();
        Self {
            base: Base { hash: file.as_deref().and_then(file_hash), work: Some(saved_work) },
            file,
            saved_work,
            folder,
            key,
            recovery: None,
            writes: 0,
            version: 0,
            failure: None,
            retry: None,
            writing: Slot::default(),
            offers: Vec::new(),
        }
    }
}
