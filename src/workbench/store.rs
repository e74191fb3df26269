//! Where a session goes: its own file when the user saves or quits, and a recovery copy at every
//! change. The copy belongs to one command line, and a lock keeps two workbenches off the same one.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;

use super::Session;
use crate::files::write_atomic;
use crate::text::StableHash;

/// The workbenches that can run on one command line, each with a copy of its own.
const MOST_COPIES: usize = 16;

/// What tells whether a file has been changed by someone else.
pub fn file_hash(path: &Path) -> Option<u64> {
    fs::read(path).ok().map(|bytes| StableHash::new().bytes(&bytes).finish())
}

pub struct Recovery {
    pub path: PathBuf,
    /// The number of the last write, so that a late one cannot replace a newer.
    written: Mutex<u64>,
    _lock: File,
}

impl Recovery {
    /// The free copy for `key` that was written last, or else a new one. The other free ones are returned too.
    pub fn claim(folder: &Path, key: u64) -> Result<(Self, Vec<PathBuf>)> {
        fs::create_dir_all(folder)?;
        let paths: Vec<PathBuf> =
            (1..=MOST_COPIES).map(|number| folder.join(format!("{key:016x}-{number}.ron"))).collect();
        let mut existing: Vec<_> =
            paths.iter().filter_map(|path| Some((path.metadata().ok()?.modified().ok(), path))).collect();
        existing.sort_by(|a, b| b.cmp(a));
        let lock = |path: &PathBuf| {
            let lock = File::create(path.with_extension("lock")).ok()?;
            (!matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock))).then(|| Self {
                path: path.clone(),
                written: Mutex::new(0),
                _lock: lock,
            })
        };
        let mut free: Vec<Self> = existing.into_iter().filter_map(|(_, path)| lock(path)).collect();
        let others = free.drain(free.len().min(1)..).map(|other| other.path).collect();
        let own = free.pop().or_else(|| paths.iter().find_map(lock));
        Ok((own.ok_or_else(|| anyhow::anyhow!("cannot write in {}", folder.display()))?, others))
    }

    /// Writes the session, or with `None` removes the copy.
    pub fn write(&self, number: u64, session: Option<Session>) -> Result<()> {
        let mut written = self.written.lock().unwrap_or_else(PoisonError::into_inner);
        if number < *written {
            return Ok(());
        }
        *written = number;
        match session {
            Some(session) => write_atomic(&self.path, session.into_text(&self.path)?.as_bytes()),
            None if self.path.exists() => Ok(fs::remove_file(&self.path)?),
            None => Ok(()),
        }
    }

    /// Moves the copy out of the way, and says where to.
    pub fn set_aside(&self) -> Result<PathBuf> {
        let aside = free_name(&self.path.with_extension("old.ron"));
        fs::rename(&self.path, &aside)?;
        Ok(aside)
    }
}

/// `path` if it is free, and else the first of `name-2.ron`, `name-3.ron` and so on that is.
pub fn free_name(path: &Path) -> PathBuf {
    let (stem, extension) =
        (path.file_stem().unwrap_or_default().display(), path.extension().unwrap_or_default().display());
    let numbered = (2..).map(|number| path.with_file_name(format!("{stem}-{number}.{extension}")));
    [path.to_owned()].into_iter().chain(numbered).find(|path| !path.exists()).unwrap_or_default()
}

#[derive(Default)]
pub struct Store {
    /// The session's own file, and its hash when it was last read or written.
    pub file: Option<PathBuf>,
    pub file_hash: Option<u64>,
    pub recovery: Option<Arc<Recovery>>,
    pub writes: u64,
    /// Whether there is work that the recovery copy lacks.
    pub has_news: bool,
    /// What the session's file or the last copy holds, to tell real changes from none.
    pub saved: Option<Session>,
    /// Where to go once the corpus is read.
    pub position: Option<super::session::Position>,
    pub is_restoring: bool,
    /// Whether the corpus's language is to choose the grammar.
    pub follows_language: bool,
}
