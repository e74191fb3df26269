//! Where a treebank's files come from: GitHub, another server, or a folder.

use std::fmt;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::catalogue::Source;

const UPSTREAM: &str = "https://raw.githubusercontent.com";
const LARGEST_FILE: u64 = 512 << 20;
const ATTEMPTS: u32 = 3;

pub enum Mirror {
    Server { base: String, agent: ureq::Agent },
    Folder(PathBuf),
}

impl fmt::Display for Mirror {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Server { base, .. } => f.write_str(base),
            Self::Folder(folder) => folder.display().fmt(f),
        }
    }
}

impl Mirror {
    pub fn new(from: Option<&str>) -> Result<Self> {
        let from = from.unwrap_or(UPSTREAM);
        if !from.starts_with("http://") && !from.starts_with("https://") {
            let folder = PathBuf::from(from.strip_prefix("file://").unwrap_or(from));
            ensure!(folder.is_dir(), "{from} is neither a folder nor an http(s) address");
            return Ok(Self::Folder(folder));
        }
        let mut config = ureq::Agent::config_builder()
            .timeout_connect(Some(Duration::from_secs(15)))
            .timeout_per_read(Some(Duration::from_secs(60)));
        if ["//127.", "//localhost", "//[::1]"].iter().any(|local| from.contains(local)) {
            config = config.proxy(None);
        }
        Ok(Self::Server { base: from.trim_end_matches('/').to_owned(), agent: config.build().into() })
    }

    /// A file at `OWNER/REPOSITORY/COMMIT/PATH` or, in a mirror of one treebank, at `PATH` alone.
    pub fn get(&self, (repository, commit): Source, path: &str) -> Result<Option<Vec<u8>>> {
        match self.read(&format!("{repository}/{commit}/{path}"))? {
            None if self.to_string() != UPSTREAM => self.read(path),
            found => Ok(found),
        }
    }

    fn read(&self, path: &str) -> Result<Option<Vec<u8>>> {
        let (base, agent) = match self {
            Self::Server { base, agent } => (base, agent),
            Self::Folder(folder) => {
                let path = folder.join(path);
                return path
                    .is_file()
                    .then(|| fs::read(&path).with_context(|| format!("cannot read {}", path.display())))
                    .transpose();
            }
        };
        let (url, mut attempt) = (format!("{base}/{path}"), 1);
        loop {
            match agent
                .get(&url)
                .call()
                .and_then(|mut response| response.body_mut().with_config().limit(LARGEST_FILE).read_to_vec())
            {
                Ok(bytes) => return Ok(Some(bytes)),
                Err(ureq::Error::StatusCode(404)) => return Ok(None),
                Err(error) if attempt == ATTEMPTS => {
                    return Err(error).with_context(|| format!("cannot download {url}"));
                }
                Err(_) => std::thread::sleep(Duration::from_millis(200) * attempt.pow(2)),
            }
            attempt += 1;
        }
    }

    /// The files of a split in a folder that holds it ready, as `NAME/SPLIT/*` or `NAME/SPLIT.EXTENSION`.
    pub fn copies_of(&self, treebank: &str, split: &str) -> Result<Vec<PathBuf>> {
        let Self::Folder(root) = self else { return Ok(Vec::new()) };
        let folder = Some(root.join(treebank)).filter(|folder| folder.is_dir()).unwrap_or_else(|| root.clone());
        let files = |folder: PathBuf| -> Result<Vec<PathBuf>> {
            Ok(fs::read_dir(folder)?.flatten().map(|entry| entry.path()).filter(|path| path.is_file()).collect())
        };
        if folder.join(split).is_dir() {
            return files(folder.join(split));
        }
        Ok(files(folder)?.into_iter().filter(|path| path.file_stem().is_some_and(|stem| stem == split)).collect())
    }
}
