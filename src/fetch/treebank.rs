//! Installing the treebanks of the catalogue, each checked against what was published.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::check::SplitContents;
use super::download::{Downloader, Progress};
use super::gather::Gatherer;
use super::install::{Installation, install_whole};
use super::mirror::Mirror;
use super::retry::{Clock, SystemClock};
use crate::corpus::catalogue::PublishedTreebank;
use crate::corpus::installed::corpora_folder;
use crate::files::write_atomic;
use crate::text;

fn write_credit(treebank: &PublishedTreebank, folder: &Path) -> Result<()> {
    write_atomic(&folder.join("LICENSE"), format!("{}\n", treebank.credit()).as_bytes())
}

/// Replaces the three lines of credit that version 0.1 installed, which said too little.
pub fn renew_credit(treebank: &PublishedTreebank) -> Result<()> {
    let folder = corpora_folder()?.join(treebank.name());
    let old = fs::read_to_string(folder.join("LICENSE")).unwrap_or_default();
    let is_outdated = old.starts_with(treebank.title) && old.lines().count() == 3 && old.trim() != treebank.credit();
    if is_outdated { write_credit(treebank, &folder) } else { Ok(()) }
}

/// Installs a treebank in the user's data folder.
pub fn fetch(
    treebank: &PublishedTreebank,
    mirror: &Mirror,
    verify: bool,
    progress: &dyn Progress,
) -> Result<Installation> {
    TreebankFetch { treebank, mirror, verify, progress, clock: &SystemClock }
        .install(&corpora_folder()?)
        .with_context(|| format!("cannot fetch {}, and nothing was installed", treebank.name()))
}

/// One fetch of a treebank of the catalogue. Tests build it themselves, to replace the clock.
pub(super) struct TreebankFetch<'a> {
    pub treebank: &'a PublishedTreebank,
    pub mirror: &'a Mirror,
    /// Whether each split must hold what was published, where that is known.
    pub verify: bool,
    pub progress: &'a dyn Progress,
    pub clock: &'a dyn Clock,
}

impl TreebankFetch<'_> {
    pub fn install(&self, corpora: &Path) -> Result<Installation> {
        install_whole(corpora, self.treebank.name(), self.mirror, |draft, downloads| {
            let downloader = Downloader::new(downloads, self.mirror.is_loopback(), self.clock, self.progress);
            Gatherer::new(self.mirror, downloader, self.progress).gather(self.treebank, draft)?;
            self.finish(draft)
        })
    }

    /// Checks each split of the draft, and adds the credit.
    fn finish(&self, draft: &Path) -> Result<Installation> {
        let mirror = self.mirror;
        let mut installation = Installation::default();
        for (index, layer) in self.treebank.layers.iter().enumerate() {
            let is_first_layer = index == 0;
            for split in layer.splits {
                let name = format!("{}:{}", layer.name, split.name);
                let short = if is_first_layer { split.name } else { &name };
                let reference = if self.verify { split.reference } else { None };
                let folder = draft.join(layer.folder).join(split.name);
                if fs::read_dir(&folder)?.next().is_none() {
                    ensure!(reference.is_none(), "{mirror} does not have its {short} split");
                    fs::remove_dir(folder)?;
                    installation.missing.push(short.into());
                    continue;
                }
                let not_as_published = || format!("its {short} split is not as published");
                let contents = SplitContents::of_split(&folder).with_context(not_as_published)?;
                if let Some(reference) = reference {
                    contents.verify(reference).with_context(not_as_published)?;
                }
                let SplitContents { readable, skipped, .. } = contents;
                if skipped > 0 {
                    let skipped = text::plural(skipped, "sentence");
                    self.progress.note(&format!("{skipped} cannot be read; `conjunct convert {name}` says why"));
                }
                if is_first_layer {
                    installation.splits.push((split.name, readable));
                }
                installation.corpora.push((name, readable));
            }
        }
        ensure!(!installation.corpora.is_empty(), "{mirror} does not have it");
        write_credit(self.treebank, draft)?;
        Ok(installation)
    }
}
