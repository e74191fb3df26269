//! Installing public treebanks into the user's data folder, whole or not at all.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use super::check::Contents;
use super::download::{Downloader, Progress, Unfinished};
use super::gather::Gatherer;
use super::mirror::Mirror;
use super::retry::{Clock, SystemClock};
use crate::corpus::catalogue::Published;
use crate::corpus::installed::corpora_folder;
use crate::files::write_atomic;
use crate::text;

fn write_credit(treebank: &Published, folder: &Path) -> Result<()> {
    write_atomic(&folder.join("LICENSE"), format!("{}\n", treebank.credit()).as_bytes())
}

/// Replaces the three lines of credit that version 0.1 installed, which said too little.
pub fn renew_credit(treebank: &Published) -> Result<()> {
    let folder = corpora_folder()?.join(treebank.name());
    let old = fs::read_to_string(folder.join("LICENSE")).unwrap_or_default();
    let is_outdated = old.starts_with(treebank.title) && old.lines().count() == 3 && old.trim() != treebank.credit();
    if is_outdated { write_credit(treebank, &folder) } else { Ok(()) }
}

#[derive(Debug, Default, serde::Serialize)]
pub struct Installation {
    pub folder: PathBuf,
    /// Each split of the first layer, with its number of sentences.
    pub splits: Vec<(&'static str, usize)>,
    /// The same for all layers, under the names that open them.
    pub corpora: Vec<(String, usize)>,
    /// The splits that the mirror does not have; those of a later layer under their whole names.
    pub missing: Vec<String>,
}

pub fn fetch(treebank: &Published, mirror: &Mirror, verify: bool, progress: &dyn Progress) -> Result<Installation> {
    Fetch { treebank, mirror, verify, progress, clock: &SystemClock }
        .install(&corpora_folder()?)
        .with_context(|| format!("cannot fetch {}, and nothing was installed", treebank.name()))
}

pub(super) struct Fetch<'a> {
    pub treebank: &'a Published,
    pub mirror: &'a Mirror,
    pub verify: bool,
    pub progress: &'a dyn Progress,
    pub clock: &'a dyn Clock,
}

impl Fetch<'_> {
    /// Fills a hidden folder, checks it, and only then gives it the treebank's name.
    pub fn install(&self, corpora: &Path) -> Result<Installation> {
        fs::create_dir_all(corpora).with_context(|| format!("cannot create {}", corpora.display()))?;
        let folder = corpora.join(self.treebank.name());
        let [lock, downloads, draft, old] = ["lock", "downloads", "partial", "old"]
            .map(|suffix| corpora.join(format!(".{}.{suffix}", self.treebank.name())));
        let lock = fs::File::create(lock).with_context(|| format!("cannot write in {}", corpora.display()))?;
        ensure!(!matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)), "another fetch of it is running");
        // A run that ended between the two renamings below left the only copy there.
        if old.exists() && !folder.exists() {
            fs::rename(&old, &folder)?;
        }
        for left_over in [&draft, &old].into_iter().filter(|path| path.exists()) {
            fs::remove_dir_all(left_over).with_context(|| format!("cannot remove {}", left_over.display()))?;
        }
        let downloader = Downloader::new(&downloads, self.mirror.is_loopback(), self.clock, self.progress);
        let gathered = Gatherer::new(self.mirror, downloader, self.progress).gather(self.treebank, &draft);
        let installation = gathered.and_then(|()| self.finish(&draft)).map_err(|error| {
            fs::remove_dir_all(&draft).ok();
            self.give_up(error, &downloads)
        })?;
        if folder.exists() {
            fs::rename(&folder, &old)?;
        }
        fs::rename(&draft, &folder)?;
        for spent in [old, downloads] {
            fs::remove_dir_all(spent).ok();
        }
        Ok(Installation { folder, ..installation })
    }

    /// Says what the user can do, and drops the downloads if they may be to blame, lest the next run fail on them too.
    fn give_up(&self, error: anyhow::Error, downloads: &Path) -> anyhow::Error {
        const FROM: &str = "--from URL|DIR names a mirror; `conjunct fetch --help` gives its layouts.";
        if error.is::<Unfinished>() {
            return anyhow!("{error:#}\nWhat has arrived is kept, and the same command resumes.\n{FROM}");
        }
        // A folder downloads nothing, so these are another run's.
        if !matches!(self.mirror, Mirror::Folder(_)) {
            fs::remove_dir_all(downloads).ok();
        }
        anyhow!("{error:#}\n{FROM}")
    }

    /// Checks each split of the draft, and adds the credit.
    fn finish(&self, draft: &Path) -> Result<Installation> {
        let (mirror, mut installation) = (self.mirror, Installation::default());
        for (index, layer) in self.treebank.layers.iter().enumerate() {
            for split in layer.splits {
                let name = format!("{}:{}", layer.name, split.name);
                let short = if index == 0 { split.name } else { &name };
                let reference = split.reference.filter(|_| self.verify);
                let folder = draft.join(layer.folder).join(split.name);
                if fs::read_dir(&folder)?.next().is_none() {
                    ensure!(reference.is_none(), "{mirror} does not have its {short} split");
                    fs::remove_dir(folder)?;
                    installation.missing.push(short.into());
                    continue;
                }
                let Contents { readable, skipped, .. } = Contents::of_split(&folder)
                    .and_then(|contents| reference.map_or(Ok(()), |known| contents.verify(known)).map(|()| contents))
                    .with_context(|| format!("its {short} split is not as published"))?;
                if skipped > 0 {
                    let skipped = text::plural(skipped, "sentence");
                    self.progress.note(&format!("{skipped} cannot be read; `conjunct convert {name}` says why"));
                }
                installation.splits.extend((index == 0).then_some((split.name, readable)));
                installation.corpora.push((name, readable));
            }
        }
        ensure!(!installation.corpora.is_empty(), "{mirror} does not have it");
        write_credit(self.treebank, draft)?;
        Ok(installation)
    }
}
