//! The recovery copy, which is written at every change. It belongs to a session's file or, without
//! one, to a command line, and a lock keeps two workbenches off the same copy.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use super::Session;
use crate::files::{resolve, write_atomic};
use crate::text;

/// How many workbenches can run on one session, each with a copy of its own.
const MOST_COPIES: usize = 16;

/// The key by which the recovery copies of a session's file are found.
pub fn key_of(session: &Path) -> u64 {
    text::hash(&resolve(session).to_string_lossy())
}

/// All paths that a recovery copy with this key can have, whether or not they exist.
pub fn copies(folder: &Path, key: u64) -> impl Iterator<Item = PathBuf> {
    (1..=MOST_COPIES).map(move |number| folder.join(format!("{key:016x}-{number}.ron")))
}

/// The path with a number after its stem: `name.ron` and 2 give `name-2.ron`.
pub fn numbered(path: &Path, number: usize) -> PathBuf {
    let extension = path.extension().map(|extension| format!(".{}", extension.display())).unwrap_or_default();
    path.with_file_name(format!("{}-{number}{extension}", path.file_stem().unwrap_or_default().display()))
}

/// `path` if it is free, and else the first of `name-2.ron`, `name-3.ron` and so on that is.
pub fn free_name(path: &Path) -> PathBuf {
    let others = (2..).map(|number| numbered(path, number));
    [path.to_owned()].into_iter().chain(others).find(|path| !path.exists()).unwrap_or_default()
}

/// The file of one recovery copy, which need not exist yet. Holding this keeps other workbenches off it.
pub struct RecoveryCopy {
    pub path: PathBuf,
    /// The number of the last write, so that a late one cannot replace a newer.
    last_write: Mutex<u64>,
    lock: File,
}

impl RecoveryCopy {
    /// Takes the copy at `path`, unless a running workbench has it or its lock file cannot be made.
    fn lock(path: PathBuf) -> Option<Self> {
        let lock = File::create(path.with_extension("lock")).ok()?;
        let is_taken = matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock));
        if is_taken { None } else { Some(Self { path, last_write: Mutex::new(0), lock }) }
    }

    /// A copy that holds nothing yet.
    pub fn new(folder: &Path, key: u64) -> Result<Self> {
        let cannot_write = || format!("cannot write in {}", folder.display());
        fs::create_dir_all(folder).with_context(cannot_write)?;
        let free = copies(folder, key).filter(|path| !path.exists()).find_map(Self::lock);
        free.context("no copy can be made").with_context(cannot_write)
    }

    /// The copies for `key` that ended workbenches have left, the newest first.
    pub fn left_behind(folder: &Path, key: u64) -> Vec<Self> {
        let mut existing: Vec<_> =
            copies(folder, key).filter_map(|path| Some((path.metadata().ok()?.modified().ok(), path))).collect();
        existing.sort_by(|a, b| b.cmp(a));
        existing.into_iter().filter_map(|(_, path)| Self::lock(path)).collect()
    }

    /// The copies that were left under other keys, and whose work started from a session file with this hash. They
    /// are what is left of a session whose file has been moved or copied.
    pub fn strays(folder: &Path, key: u64, hash: u64) -> Vec<(Self, Session)> {
        let own_prefix = format!("{key:016x}-");
        let mention = format!("based_on: {hash},");
        let is_stray = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.split_once('.').is_some_and(|(stem, extension)| !stem.starts_with(&own_prefix) && extension == "ron")
                && fs::read_to_string(path).is_ok_and(|text| text.contains(&mention))
        };
        let Ok(entries) = fs::read_dir(folder) else { return Vec::new() };
        let mut strays = Vec::new();
        for path in entries.flatten().map(|entry| entry.path()).filter(is_stray) {
            if let Some(copy) = Self::lock(path)
                && let Ok(session) = Session::read(&copy.path)
                && session.based_on == Some(hash)
            {
                strays.push((copy, session));
            }
        }
        strays
    }

    /// Writes the session, or with `None` removes the copy.
    pub fn write(&self, number: u64, session: Option<Session>) -> Result<()> {
        let mut last_write = self.last_write.lock().unwrap_or_else(PoisonError::into_inner);
        if number < *last_write {
            return Ok(());
        }
        *last_write = number;
        match session {
            Some(session) => write_atomic(&self.path, session.into_text(&self.path)?.as_bytes()),
            None if self.path.exists() => Ok(fs::remove_file(&self.path)?),
            None => Ok(()),
        }
    }

    /// Lets another workbench have the copy, even while a job still holds this. No later write touches it.
    pub fn release(&self) {
        *self.last_write.lock().unwrap_or_else(PoisonError::into_inner) = u64::MAX;
        self.lock.unlock().ok();
    }

    /// Moves the copy out of the way, and says where to.
    pub fn set_aside(&self) -> Result<PathBuf> {
        let aside = free_name(&self.path.with_extension("old.ron"));
        fs::rename(&self.path, &aside)?;
        Ok(aside)
    }
}
