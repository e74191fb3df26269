//! Noticing that another program has changed an input file. Every input is watched in this one way.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use super::workers::Waker;
use crate::files;

/// Changes count as one until there is a pause of this length. Some editors empty a file first and write it a moment
/// later, and a checkout changes hundreds of files.
const PAUSE: Duration = Duration::from_millis(40);
/// Files that change without a pause are read again this often.
const LONGEST_BURST: Duration = Duration::from_secs(2);

enum WatchSignal {
    Changed,
    Stop,
}

/// The paths under which the system may report a change of these files. A link has two, since it may be pointed
/// elsewhere, and its target may change.
fn links_and_targets(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut places = Vec::new();
    for path in paths {
        let tidy = files::tidy(path);
        if let Some(folder) = tidy.parent()
            && let Some(name) = tidy.file_name()
        {
            places.push(files::resolve(folder).join(name));
        }
        places.push(files::resolve(path));
    }
    places
}

fn folders_to_watch(places: &[PathBuf]) -> BTreeMap<PathBuf, RecursiveMode> {
    let mut folders = BTreeMap::new();
    for place in places {
        // Editors save by renaming, which only the folder above sees.
        if let Some(folder) = place.ancestors().skip(1).find(|folder| folder.is_dir()) {
            folders.entry(folder.to_owned()).or_insert(RecursiveMode::NonRecursive);
        }
        if place.is_dir() && !place.is_symlink() {
            folders.insert(place.clone(), RecursiveMode::Recursive);
        }
    }
    folders
}

/// Has the system tell `signals` of changes to these files and folders, whether or not they exist.
fn subscribe(paths: &[PathBuf], signals: Sender<WatchSignal>) -> notify::Result<RecommendedWatcher> {
    let places = links_and_targets(paths);
    let folders = folders_to_watch(&places);
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        let Ok(event) = event else { return };
        let concerns = |path: &PathBuf| places.iter().any(|place| path.starts_with(place) || place.starts_with(path));
        if event.need_rescan() || (!event.kind.is_access() && event.paths.iter().any(concerns)) {
            signals.send(WatchSignal::Changed).ok();
        }
    })?;
    for (folder, mode) in folders {
        watcher.watch(&folder, mode)?;
    }
    Ok(watcher)
}

/// Waits until a burst of changes is over. Returns false if the watching is to stop.
fn await_burst(signals: &Receiver<WatchSignal>) -> bool {
    let Ok(WatchSignal::Changed) = signals.recv() else { return false };
    let started = Instant::now();
    while started.elapsed() < LONGEST_BURST {
        match signals.recv_timeout(PAUSE) {
            Ok(WatchSignal::Changed) => {}
            Ok(WatchSignal::Stop) => return false,
            Err(_) => break,
        }
    }
    true
}

/// Some files that are read together, with a thread that counts their changes.
struct WatchedFiles {
    changes: Arc<AtomicU64>,
    signals: Sender<WatchSignal>,
}

impl Drop for WatchedFiles {
    fn drop(&mut self) {
        self.signals.send(WatchSignal::Stop).ok();
    }
}

/// Counts the changes to each group of input files. A group is known by the names of its files.
pub struct Watchers {
    waker: Waker,
    watched: RefCell<BTreeMap<Vec<String>, WatchedFiles>>,
    /// Why some files cannot be watched. The user has not been told yet.
    failures: RefCell<Vec<String>>,
}

impl Watchers {
    pub fn new(waker: Waker) -> Self {
        Self { waker, watched: RefCell::default(), failures: RefCell::default() }
    }

    fn start(&self, names: &[String]) -> WatchedFiles {
        let (signals, received) = mpsc::channel();
        let watched = WatchedFiles { changes: Arc::default(), signals: signals.clone() };
        let paths: Vec<PathBuf> =
            names.iter().filter(|name| !crate::corpus::is_named_corpus(name)).map(PathBuf::from).collect();
        // Standard input and a pipe can be read only once.
        let is_stream =
            |path: &PathBuf| path.as_os_str() == "-" || (path.exists() && !path.is_file() && !path.is_dir());
        if paths.is_empty() || paths.iter().any(is_stream) {
            return watched;
        }
        let mut subscription = match subscribe(&paths, signals.clone()) {
            Ok(subscription) => subscription,
            Err(error) => {
                self.failures
                    .borrow_mut()
                    .push(format!("changes to {} will not be noticed: {error}", names.join(", ")));
                return watched;
            }
        };
        let changes = Arc::clone(&watched.changes);
        let waker = Arc::clone(&self.waker);
        std::thread::spawn(move || {
            while await_burst(&received) {
                // A folder on the way may have been made or replaced, and must then be watched itself.
                subscription = subscribe(&paths, signals.clone()).unwrap_or(subscription);
                changes.fetch_add(1, Ordering::Relaxed);
                waker();
            }
        });
        watched
    }

    /// A number that grows with each change to these files or folders. As an input of a job that reads them, it has
    /// them read again. They are watched from the first call on.
    pub fn version(&self, names: &[String]) -> u64 {
        let mut watched = self.watched.borrow_mut();
        if !watched.contains_key(names) {
            watched.insert(names.to_vec(), self.start(names));
        }
        watched[names].changes.load(Ordering::Relaxed)
    }

    /// Counts a change that the workbench has made itself, without waiting for the system to tell of it.
    pub fn note_change(&self, names: &[String]) {
        if let Some(watched) = self.watched.borrow().get(names) {
            watched.changes.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub fn take_failures(&self) -> Vec<String> {
        self.failures.take()
    }
}
