//! Where a treebank's files lie: on GitHub, on another server, or in a folder.

use std::fmt;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::download::is_loopback;
use crate::corpus::catalogue::{AnnotationLayer, PinnedRepository, SplitFiles};

const GITHUB_FILES: &str = "https://raw.githubusercontent.com";
const GITHUB_ARCHIVES: &str = "https://codeload.github.com";

/// Where a fetch takes treebanks from: GitHub itself, or the server or folder that `--from` names.
pub enum Mirror {
    /// GitHub serves single files and archives from two different addresses.
    GitHub {
        files: String,
        archives: String,
    },
    Server(String),
    Folder(PathBuf),
}

/// Where a file may be.
#[derive(PartialEq, Debug)]
pub enum FileLocation {
    Url(String),
    Path(PathBuf),
}

impl fmt::Display for Mirror {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::GitHub { .. } => f.write_str("GitHub"),
            Self::Server(base) => f.write_str(base),
            Self::Folder(folder) => folder.display().fmt(f),
        }
    }
}

impl Mirror {
    pub fn new(from: Option<&str>) -> Result<Self> {
        let from = from.unwrap_or(GITHUB_FILES);
        let base = from.trim_end_matches('/');
        if [GITHUB_FILES, GITHUB_ARCHIVES].contains(&base) {
            return Ok(Self::GitHub { files: GITHUB_FILES.into(), archives: GITHUB_ARCHIVES.into() });
        }
        if from.starts_with("http://") || from.starts_with("https://") {
            return Ok(Self::Server(base.into()));
        }
        let folder = PathBuf::from(from.strip_prefix("file://").unwrap_or(from));
        ensure!(folder.is_dir(), "{from} is neither a folder nor an http(s) address");
        Ok(Self::Folder(folder))
    }

    pub(super) fn is_loopback(&self) -> bool {
        let (Self::GitHub { files: base, .. } | Self::Server(base)) = self else { return false };
        is_loopback(base)
    }

    /// The places where one file of a repository may be, in the order in which to try them.
    pub(super) fn file(
        &self,
        PinnedRepository { name, commit, .. }: PinnedRepository,
        path: &str,
    ) -> Vec<FileLocation> {
        let pinned = format!("{name}/{commit}/{path}");
        match self {
            Self::GitHub { files, .. } => vec![FileLocation::Url(format!("{files}/{pinned}"))],
            Self::Server(base) => [&pinned, path].map(|path| FileLocation::Url(format!("{base}/{path}"))).into(),
            Self::Folder(folder) => [&pinned, path].map(|path| FileLocation::Path(folder.join(path))).into(),
        }
    }

    /// The places where a repository's archive may be. GitHub is not asked for that of a huge repository.
    pub(super) fn archive(&self, PinnedRepository { name, commit, is_huge }: PinnedRepository) -> Vec<FileLocation> {
        match self {
            Self::GitHub { .. } if is_huge => Vec::new(),
            _ => self.archive_of(name, commit),
        }
    }

    /// The places where the archive of a commit or a tag may be: as codeload serves it, as github.com links it, and
    /// as a browser saves it.
    pub(super) fn archive_of(&self, name: &str, commit: &str) -> Vec<FileLocation> {
        let short = name.rsplit('/').next().unwrap_or(name);
        let paths = [
            format!("{name}/tar.gz/{commit}"),
            format!("{name}/archive/{commit}.tar.gz"),
            format!("{short}-{commit}.tar.gz"),
        ];
        match self {
            Self::GitHub { archives, .. } => vec![FileLocation::Url(format!("{archives}/{}", paths[0]))],
            Self::Server(base) => paths.map(|path| FileLocation::Url(format!("{base}/{path}"))).into(),
            Self::Folder(folder) => paths.map(|path| FileLocation::Path(folder.join(path))).into(),
        }
    }

    /// The files of a split in a folder that holds it ready, as `[NAME/][LAYER/]SPLIT/*` or `….EXTENSION`.
    pub(super) fn copies_of(&self, treebank: &str, layer: &AnnotationLayer, split: &str) -> Result<Vec<PathBuf>> {
        let Self::Folder(root) = self else { return Ok(Vec::new()) };
        let own = root.join(treebank);
        let folder = if own.is_dir() { own.join(layer.folder) } else { root.join(layer.folder) };
        let is_admitted = |path: &PathBuf| match layer.files {
            SplitFiles::Listed { list, .. } => list.admits(&path.file_name().unwrap_or_default().to_string_lossy()),
            SplitFiles::One(_) => true,
        };
        let files = |folder: PathBuf| -> Result<Vec<PathBuf>> {
            let entries = fs::read_dir(&folder).with_context(|| format!("cannot list {}", folder.display()))?;
            Ok(entries.flatten().map(|entry| entry.path()).filter(|path| path.is_file() && is_admitted(path)).collect())
        };
        if !folder.is_dir() {
            return Ok(Vec::new());
        }
        if folder.join(split).is_dir() {
            return files(folder.join(split));
        }
        Ok(files(folder)?.into_iter().filter(|path| path.file_stem().is_some_and(|stem| stem == split)).collect())
    }
}
