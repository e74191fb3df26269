//! Installing the treebanks of the catalogue, each checked against what was published.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::check::Contents;
use super::download::{Downloader, Progress};
use super::gather::Gatherer;
use super::install::{Installation, install_whole};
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
    pub fn install(&self, corpora: &Path) -> Result<Installation> {
        install_whole(corpora, self.treebank.name(), self.mirror, |draft, downloads| {
            let downloader = Downloader::new(downloads, self.mirror.is_loopback(), self.clock, self.progress);
            Gatherer::new(self.mirror, downloader, self.progress).gather(self.treebank, draft)?;
            self.finish(draft)
        })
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
