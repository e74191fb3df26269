//! Where Conjunct keeps what it installs, recovers and caches.

use std::path::PathBuf;

use anyhow::{Context, Result};

fn folder(variable: &str, default: Option<PathBuf>) -> Result<PathBuf> {
    match std::env::var_os(variable).filter(|value| !value.is_empty()) {
        Some(path) => Ok(path.into()),
        None => Ok(default.with_context(|| format!("there is no home folder; set {variable}"))?.join("conjunct")),
    }
}

/// Installed treebanks and the automatic copies of sessions.
pub fn data() -> Result<PathBuf> {
    folder("CONJUNCT_DATA", dirs::data_dir())
}

/// Scores that can be computed again.
pub fn cache() -> Result<PathBuf> {
    folder("CONJUNCT_CACHE", dirs::cache_dir())
}

/// The user's own settings, which are their keys.
pub fn configuration() -> Result<PathBuf> {
    folder("CONJUNCT_CONFIG", dirs::config_dir())
}
