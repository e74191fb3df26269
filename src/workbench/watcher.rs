//! Noticing that another program has changed a file.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use notify::{RecursiveMode, Watcher};

use super::desk::Desk;

#[derive(Default)]
pub struct FileWatcher {
    has_changed: Arc<AtomicBool>,
    _watcher: Option<notify::RecommendedWatcher>,
}

impl FileWatcher {
    /// Their folders are watched, since editors save by renaming.
    pub fn new(files: impl IntoIterator<Item = PathBuf>, desk: &Desk) -> notify::Result<Self> {
        let files: Vec<PathBuf> = files.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        let mut folders: Vec<PathBuf> = files.iter().filter_map(|path| Some(path.parent()?.to_owned())).collect();
        folders.dedup();
        let (has_changed, bell) = (Arc::<AtomicBool>::default(), Arc::clone(&desk.bell));
        let flag = Arc::clone(&has_changed);
        let mut watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            if event.is_ok_and(|event| !event.kind.is_access() && event.paths.iter().any(|path| files.contains(path))) {
                // Some editors empty the file first, and write it a moment later.
                std::thread::sleep(std::time::Duration::from_millis(30));
                flag.store(true, Ordering::Relaxed);
                bell();
            }
        })?;
        folders.iter().try_for_each(|folder| watcher.watch(folder, RecursiveMode::NonRecursive))?;
        Ok(Self { has_changed, _watcher: Some(watcher) })
    }

    /// Since the last call.
    pub fn has_changed(&self) -> bool {
        self.has_changed.swap(false, Ordering::Relaxed)
    }
}
