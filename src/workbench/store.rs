//! Where a session goes: its own file when the user saves or quits, and a recovery copy at every change.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::Session;
use super::recovery::Recovery;
use crate::text::StableHash;

/// What tells whether a file has been changed by someone else.
pub fn file_hash(path: &Path) -> Option<u64> {
    path.is_file().then(|| fs::read(path).ok()).flatten().map(|bytes| StableHash::new().bytes(&bytes).finish())
}

/// `name-2.ron` for `name.ron` and 2.
pub fn numbered(path: &Path, number: usize) -> PathBuf {
    let extension = path.extension().map(|extension| format!(".{}", extension.display())).unwrap_or_default();
    path.with_file_name(format!("{}-{number}{extension}", path.file_stem().unwrap_or_default().display()))
}

/// `path` if it is free, and else the first of `name-2.ron`, `name-3.ron` and so on that is.
pub fn free_name(path: &Path) -> PathBuf {
    let others = (2..).map(|number| numbered(path, number));
    [path.to_owned()].into_iter().chain(others).find(|path| !path.exists()).unwrap_or_default()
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
    pub base: Base,
    /// The work that the file holds, to tell real changes from none.
    pub saved_work: u64,
    /// The folder of recovery copies, and the key of this session's.
    pub folder: Option<PathBuf>,
    pub key: u64,
    pub recovery: Option<Arc<Recovery>>,
    pub writes: u64,
    /// Whether there is work that the recovery copy lacks.
    pub has_news: bool,
    /// Why the last write to it failed, and when to try again.
    pub failure: Option<String>,
    pub retry: Option<Instant>,
    /// Where to go once the corpus is read.
    pub position: Option<super::session::Position>,
    pub is_restoring: bool,
    /// Whether the corpus's language is to choose the grammar.
    pub follows_language: bool,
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
            has_news: false,
            failure: None,
            retry: None,
            position: None,
            is_restoring: false,
            follows_language: false,
        }
    }
}
