//! Installing public treebanks into the user's data folder, whole or not at all.

mod catalogue;
mod mirror;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;

pub use self::catalogue::{CATALOGUE, Published};
use self::catalogue::{Files, Split};
pub use self::mirror::Mirror;
use super::{Corpus, ReadOptions};
use crate::files::places;

/// Downloads wait on the network, so there are more of them than cores.
const CONNECTIONS: usize = 8;

fn corpora_folder() -> Result<PathBuf> {
    Ok(places::data()?.join("corpora"))
}

/// The treebank of `genia` or `genia:dev`.
pub fn treebank_of(argument: &str) -> Option<&'static Published> {
    CATALOGUE.iter().find(|treebank| argument.split(':').next() == Some(treebank.name))
}

/// The folders of the splits that an argument names; `None` if it names no treebank.
pub fn installed(argument: &str) -> Result<Option<Vec<PathBuf>>> {
    let Some(treebank) = treebank_of(argument) else { return Ok(None) };
    let folder = corpora_folder()?.join(treebank.name);
    ensure!(folder.is_dir(), "{0} is not installed; `conjunct fetch {0}` installs it", treebank.name);
    let present: Vec<&str> =
        treebank.splits.iter().map(|split| split.name).filter(|split| folder.join(split).is_dir()).collect();
    match argument.split_once(':') {
        None => Ok(Some(present.iter().map(|split| folder.join(split)).collect())),
        Some((_, split)) if present.contains(&split) => Ok(Some(vec![folder.join(split)])),
        Some(_) => bail!("{argument}: no such split; {} has {}", treebank.name, present.join(", ")),
    }
}

pub fn is_installed(treebank: &Published) -> bool {
    corpora_folder().is_ok_and(|folder| folder.join(treebank.name).is_dir())
}

#[derive(Debug, serde::Serialize)]
pub struct Installation {
    pub folder: PathBuf,
    /// Each split with its number of sentences.
    pub splits: Vec<(&'static str, usize)>,
    /// The splits that the mirror does not have.
    pub missing: Vec<&'static str>,
}

pub trait Progress: Sync {
    fn expect(&self, files: usize);
    fn arrived(&self);
}

pub fn fetch(treebank: &Published, mirror: &Mirror, verify: bool, progress: &dyn Progress) -> Result<Installation> {
    install(treebank, mirror, &corpora_folder()?, verify, progress)
        .with_context(|| format!("cannot fetch {}, and nothing was installed", treebank.name))
}

/// Fills a hidden folder, checks it, and only then gives it the treebank's name.
fn install(
    treebank: &Published,
    mirror: &Mirror,
    corpora: &Path,
    verify: bool,
    progress: &dyn Progress,
) -> Result<Installation> {
    fs::create_dir_all(corpora).with_context(|| format!("cannot create {}", corpora.display()))?;
    let hidden = |suffix: &str| corpora.join(format!(".{}.{suffix}", treebank.name));
    let lock = fs::File::create(hidden("lock")).with_context(|| format!("cannot write in {}", corpora.display()))?;
    ensure!(!matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)), "another fetch of it is running");
    let (draft, old, folder) = (hidden("partial"), hidden("old"), corpora.join(treebank.name));
    for left_over in [&draft, &old].into_iter().filter(|path| path.exists()) {
        fs::remove_dir_all(left_over)?;
    }
    let mut installation = Installation { folder, splits: Vec::new(), missing: Vec::new() };
    let filled = treebank.splits.iter().try_for_each(|split| {
        let target = draft.join(split.name);
        match download(treebank, split, mirror, &target, progress)? {
            true => installation.splits.push((
                split.name,
                check(split, &target, verify)
                    .with_context(|| format!("its {} split is not as published", split.name))?,
            )),
            false if split.reference.is_none() || !verify => installation.missing.push(split.name),
            false => bail!("{mirror} does not have its {} split", split.name),
        }
        Ok(())
    });
    let finished = filled.and_then(|()| {
        ensure!(!installation.splits.is_empty(), "{mirror} does not have it");
        Ok(fs::write(draft.join("LICENSE"), format!("{}\n", treebank.credit()))?)
    });
    if finished.is_err() {
        fs::remove_dir_all(&draft).ok();
    }
    finished?;
    if installation.folder.exists() {
        fs::rename(&installation.folder, &old)?;
    }
    fs::rename(&draft, &installation.folder)?;
    fs::remove_dir_all(old).ok();
    Ok(installation)
}

/// False if the mirror does not have the split at all.
fn download(
    treebank: &Published,
    split: &Split,
    mirror: &Mirror,
    target: &Path,
    progress: &dyn Progress,
) -> Result<bool> {
    let save = |name: &str, bytes: Vec<u8>| -> Result<()> {
        fs::create_dir_all(target)?;
        fs::write(target.join(name), bytes).with_context(|| format!("cannot write in {}", target.display()))?;
        progress.arrived();
        Ok(())
    };
    let copies = mirror.copies_of(treebank.name, split.name)?;
    if !copies.is_empty() {
        progress.expect(copies.len());
        return copies
            .iter()
            .try_for_each(|path| save(&path.file_name().unwrap_or_default().to_string_lossy(), fs::read(path)?))
            .map(|()| true);
    }
    let paths: Vec<String> = match treebank.files {
        Files::One(path) => vec![path(split.name)],
        Files::Listed { source, list, path } => {
            let Some(ids) = mirror.get(source, &list(split.name))? else { return Ok(false) };
            let ids = String::from_utf8_lossy(&ids);
            ensure!(
                ids.split_whitespace().all(|id| id.bytes().all(|b| b.is_ascii_alphanumeric())),
                "{} is not a list of ids",
                list(split.name)
            );
            ids.split_whitespace().map(path).collect()
        }
    };
    progress.expect(paths.len());
    let one = |path: &String| match mirror.get(treebank.source, path)? {
        Some(bytes) => save(path.rsplit('/').next().unwrap_or(path), bytes).map(|()| true),
        None if matches!(treebank.files, Files::One(_)) => Ok(false),
        None => bail!("{mirror} does not have {path}"),
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(CONNECTIONS).build()?;
    Ok(pool.install(|| paths.par_iter().map(one).collect::<Result<Vec<bool>>>())?.contains(&true))
}

/// Of all tokens, whatever the order of sentences and files.
fn digest(corpus: &Corpus) -> u64 {
    corpus.sentences.iter().fold(0, |sum, sentence| sum.wrapping_add(sentence.fingerprint()))
}

/// Reads what arrived, and returns its number of sentences.
fn check(split: &Split, folder: &Path, verify: bool) -> Result<usize> {
    let corpus = Corpus::load(&[folder.to_string_lossy().into_owned()], ReadOptions::default())?;
    let count = corpus.sentences.len();
    ensure!(corpus.sentences.iter().any(|sentence| sentence.coordinations.is_some()), "it is not a treebank");
    if let Some((sentences, expected)) = split.reference.filter(|_| verify) {
        ensure!(
            count == sentences,
            "it has {count} readable sentences instead of {sentences} (--no-verify accepts that)"
        );
        let found = digest(&corpus);
        ensure!(
            found == expected,
            "its words have the digest {found:016x} instead of {expected:016x} (--no-verify accepts that)"
        );
    }
    Ok(count)
}
