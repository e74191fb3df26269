//! Putting a treebank into the user's data folder, whole or not at all.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use super::download::Unfinished;
use super::mirror::Mirror;

/// What a fetch has installed, and where.
#[derive(Debug, Default, serde::Serialize)]
pub struct Installation {
    pub folder: PathBuf,
    /// Each split of the first layer, with its number of sentences.
    pub splits: Vec<(&'static str, usize)>,
    /// Each split of every layer, under the name that opens it, with its number of sentences.
    pub corpora: Vec<(String, usize)>,
    /// The splits that the mirror does not have. A split of a later layer is named `LAYER:SPLIT`.
    pub missing: Vec<String>,
}

/// Calls `fill(draft, downloads)` to write the hidden folder `draft`, and only then gives that the treebank's name.
/// The folder `downloads` outlasts an interruption.
pub fn install_whole(
    corpora: &Path,
    name: &str,
    mirror: &Mirror,
    fill: impl FnOnce(&Path, &Path) -> Result<Installation>,
) -> Result<Installation> {
    fs::create_dir_all(corpora).with_context(|| format!("cannot create {}", corpora.display()))?;
    let folder = corpora.join(name);
    let [lock, downloads, draft, old] =
        ["lock", "downloads", "partial", "old"].map(|suffix| corpora.join(format!(".{name}.{suffix}")));
    let lock = fs::File::create(lock).with_context(|| format!("cannot write in {}", corpora.display()))?;
    ensure!(!matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)), "another fetch of it is running");
    // A run that ended between the two renamings below left the only copy there.
    if old.exists() && !folder.exists() {
        fs::rename(&old, &folder)?;
    }
    for left_over in [&draft, &old].into_iter().filter(|path| path.exists()) {
        fs::remove_dir_all(left_over).with_context(|| format!("cannot remove {}", left_over.display()))?;
    }
    let installation = match fill(&draft, &downloads) {
        Ok(installation) => installation,
        Err(error) => {
            fs::remove_dir_all(&draft).ok();
            return Err(give_up(error, mirror, &downloads));
        }
    };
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
fn give_up(error: anyhow::Error, mirror: &Mirror, downloads: &Path) -> anyhow::Error {
    const FROM: &str = "--from URL|DIR names a mirror; `conjunct fetch --help` gives its layouts.";
    if let Some(unfinished) = error.downcast_ref::<Unfinished>() {
        if unfinished.is_write_failure {
            return anyhow!("{error:#}; make room there, or let CONJUNCT_DATA name another folder");
        }
        return anyhow!("{error:#}\nWhat has arrived is kept, and the same command resumes.\n{FROM}");
    }
    // A folder downloads nothing, so these are another run's.
    if !matches!(mirror, Mirror::Folder(_)) {
        fs::remove_dir_all(downloads).ok();
    }
    anyhow!("{error:#}\n{FROM}")
}
