//! Where the Hugging Face hub's clients keep what they download. Conjunct shares that cache with them.

use std::fmt;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

/// The revision that the hub serves unless another is named.
pub const MAIN: &str = "main";

/// The value of an environment variable, unless it is unset or empty.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// The folder that a variable names. The hub's clients expand a leading tilde.
fn folder_in(name: &str) -> Option<PathBuf> {
    let path = PathBuf::from(std::env::var_os(name).filter(|value| !value.is_empty())?);
    match path.strip_prefix("~") {
        Ok(rest) => Some(dirs::home_dir()?.join(rest)),
        Err(_) => Some(path),
    }
}

/// The hub's cache, chosen as its Python client chooses it on every system.
pub fn cache() -> Result<PathBuf> {
    if let Some(cache) = folder_in("HF_HUB_CACHE").or_else(|| folder_in("HUGGINGFACE_HUB_CACHE")) {
        return Ok(cache);
    }
    if let Some(home) = folder_in("HF_HOME") {
        return Ok(home.join("hub"));
    }
    let caches = folder_in("XDG_CACHE_HOME").or_else(|| Some(dirs::home_dir()?.join(".cache")));
    Ok(caches.context("there is no home folder; set HF_HOME")?.join("huggingface").join("hub"))
}

/// Whether the text can be one part of a name or a revision. Such parts become names of folders.
pub fn is_safe_part(part: &str) -> bool {
    let is_plain = part.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.'));
    is_plain && !part.is_empty() && !part.starts_with(['.', '-'])
}

/// A model of the hub, such as `FacebookAI/roberta-base`.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct HubRepository(String);

impl HubRepository {
    /// Accepts `NAME` or `OWNER/NAME`, if each part is safe as the name of a folder.
    pub fn new(name: &str) -> Option<Self> {
        let is_valid = name.split('/').count() <= 2 && name.split('/').all(is_safe_part);
        if is_valid { Some(Self(name.to_owned())) } else { None }
    }

    /// The repository's folder in the cache.
    pub fn folder(&self) -> Result<PathBuf> {
        Ok(cache()?.join(format!("models--{}", self.0.replace('/', "--"))))
    }

    /// The folder of its files at one commit.
    pub fn snapshot(&self, commit: &str) -> Result<PathBuf> {
        Ok(self.folder()?.join("snapshots").join(commit))
    }

    /// The file in which the cache notes the commit of a branch or tag.
    pub fn reference(&self, revision: &str) -> Result<PathBuf> {
        Ok(self.folder()?.join("refs").join(revision))
    }

    /// Every snapshot that the cache has of it. Older programs ask for `roberta-base` without its owner, and
    /// so keep the same files under that name.
    pub fn cached_snapshots(&self) -> Vec<PathBuf> {
        let unowned = self.0.split_once('/').map(|(_, name)| Self(name.to_owned()));
        let mut snapshots = Vec::new();
        for repository in [self].into_iter().chain(&unowned) {
            let Ok(folder) = repository.folder() else { continue };
            let Ok(entries) = fs::read_dir(folder.join("snapshots")) else { continue };
            snapshots.extend(entries.flatten().map(|entry| entry.path()));
        }
        snapshots.sort();
        snapshots
    }
}

impl fmt::Display for HubRepository {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
