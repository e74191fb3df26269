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
    /// A file's folder is watched, since editors save by renaming. A folder stands for all that is in it.
    pub fn new(files: impl IntoIterator<Item = PathBuf>, desk: &Desk) -> notify::Result<Self> {
        let files: Vec<PathBuf> = files.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        let (has_changed, bell) = (Arc::<AtomicBool>::default(), Arc::clone(&desk.bell));
        let (flag, watched) = (Arc::clone(&has_changed), files.clone());
        let mut watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            if event.is_ok_and(|event| {
                !event.kind.is_access()
                    && event.paths.iter().any(|path| watched.iter().any(|own| path.starts_with(own)))
            }) {
                // Some editors empty the file first, and write it a moment later.
                std::thread::sleep(std::time::Duration::from_millis(30));
                flag.store(true, Ordering::Relaxed);
                bell();
            }
        })?;
        for path in &files {
            match path.parent().filter(|_| !path.is_dir()) {
                Some(folder) => watcher.watch(folder, RecursiveMode::NonRecursive)?,
                None => watcher.watch(path, RecursiveMode::Recursive)?,
            }
        }
        Ok(Self { has_changed, _watcher: Some(watcher) })
    }

    /// Since the last call.
    pub fn has_changed(&self) -> bool {
        self.has_changed.swap(false, Ordering::Relaxed)
    }
}
