//! Installing any treebank of Universal Dependencies, from the archive of its repository.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::archive;
use super::download::{DownloadKind, Downloader, Progress, Retrieval};
use super::install::{Installation, install_whole};
use super::mirror::{FileLocation, Mirror};
use super::retry::SystemClock;
use crate::corpus::installed::SPLITS;
use crate::corpus::ud_names::{self, RELEASE};
use crate::corpus::{self, CorpusEntry, Format, ReadOptions};
use crate::text;

const OWNER: &str = "UniversalDependencies";
/// What a repository says of itself. These are installed beside the splits.
const README_AND_LICENCE: [&str; 3] = ["README.md", "README.txt", "LICENSE.txt"];

/// Where a file from the top of the repository belongs in the treebank's folder, if it is wanted. A large train
/// split comes in parts, such as `de_hdt-ud-train-a-1.conllu`.
fn target_of(file: &str, draft: &Path) -> Option<PathBuf> {
    if README_AND_LICENCE.contains(&file) {
        return Some(draft.join(file));
    }
    let is_plain = file.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    if !is_plain {
        return None;
    }
    let stem = file.trim_end_matches(".gz").strip_suffix(".conllu")?;
    let (_, part) = stem.split_once("-ud-")?;
    let split = SPLITS.into_iter().find(|&split| part.split('-').next() == Some(split))?;
    Some(draft.join(split).join(file))
}

/// Copies the treebank from a folder that holds it unpacked, and says whether the mirror had such a folder.
fn copy_unpacked(name: &str, mirror: &Mirror, draft: &Path) -> Result<bool> {
    let Mirror::Folder(root) = mirror else { return Ok(false) };
    let within =
        [name.to_owned(), format!("{name}-{RELEASE}"), format!("{OWNER}/{name}/{RELEASE}"), format!("{OWNER}/{name}")];
    let is_itself = crate::files::resolve(root).file_name().is_some_and(|own| own.to_string_lossy().starts_with(name));
    let mut folders = Vec::from(within.map(|path| root.join(path)));
    if is_itself {
        folders.push(root.clone());
    }
    for folder in folders {
        let mut has_split = false;
        for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
            let Some(target) = target_of(&entry.file_name().to_string_lossy(), draft) else { continue };
            let copied = fs::read(entry.path()).and_then(|bytes| fs::write(&target, bytes));
            copied.with_context(|| format!("cannot copy {} to {}", entry.path().display(), target.display()))?;
            has_split |= target.parent() != Some(draft);
        }
        if has_split {
            return Ok(true);
        }
    }
    Ok(false)
}

fn find_archive(name: &str, mirror: &Mirror, downloader: &Downloader) -> Result<PathBuf> {
    let mut refusal = None;
    for place in mirror.archive_of(&format!("{OWNER}/{name}"), RELEASE) {
        match place {
            FileLocation::Path(path) if path.is_file() => return Ok(path),
            FileLocation::Path(_) => {}
            FileLocation::Url(url) => match downloader.get(&url, DownloadKind::Archive)? {
                Retrieval::Found(path) => return Ok(path),
                Retrieval::Absent => {}
                Retrieval::Refused(cause) => refusal = refusal.or(Some(cause)),
            },
        }
    }
    if let Some(refusal) = refusal {
        return Err(refusal.into());
    }
    let absent = format!("{mirror} does not have it at the release {RELEASE}");
    if !ud_names::is_listed(name)
        && let Some(advice) = ud_names::advice(name)
    {
        bail!("{absent}; {advice}");
    }
    bail!("{absent}")
}

/// Reads each split once, so that what cannot be opened is not installed.
fn check(name: &str, draft: &Path, progress: &dyn Progress) -> Result<Installation> {
    let mut installation = Installation::default();
    for split in SPLITS {
        let folder = draft.join(split);
        if fs::read_dir(&folder)?.next().is_none() {
            fs::remove_dir(folder)?;
            continue;
        }
        let mut readable = 0;
        let mut skipped = 0;
        let options = ReadOptions { format: Some(Format::Conllu), ..ReadOptions::default() };
        let mut count = |entry| {
            match entry {
                CorpusEntry::Sentence(..) => readable += 1,
                // A fault without a line concerns the whole file.
                CorpusEntry::Skipped(fault) if fault.line == 0 => bail!("{fault}"),
                CorpusEntry::Skipped(_) => skipped += 1,
                CorpusEntry::Notice(_) | CorpusEntry::UnreadLines(_) => {}
            }
            Ok(())
        };
        corpus::stream(&[folder.display().to_string()], options, &mut count)
            .with_context(|| format!("its {split} split cannot be read"))?;
        if skipped > 0 {
            let skipped = text::plural(skipped, "sentence");
            progress.note(&format!("{skipped} cannot be read; `conjunct convert {name}:{split}` says why"));
        }
        installation.splits.push((split, readable));
        installation.corpora.push((format!("{name}:{split}"), readable));
    }
    ensure!(!installation.splits.is_empty(), "its repository holds no CoNLL-U file at the release {RELEASE}");
    Ok(installation)
}

/// Installs the treebank of this name in `corpora`.
pub fn fetch(name: &str, corpora: &Path, mirror: &Mirror, progress: &dyn Progress) -> Result<Installation> {
    let fill = |draft: &Path, downloads: &Path| {
        for split in SPLITS {
            fs::create_dir_all(draft.join(split)).with_context(|| format!("cannot write in {}", corpora.display()))?;
        }
        if !copy_unpacked(name, mirror, draft)? {
            let downloader = Downloader::new(downloads, mirror.is_loopback(), &SystemClock, progress);
            // The archive's one folder is named after the repository, which may have been renamed since.
            let targets = |entry: &str| {
                let file = entry.trim_start_matches("./").split_once('/').map(|(_, file)| file);
                Vec::from_iter(file.and_then(|file| target_of(file, draft)))
            };
            archive::extract_where(&find_archive(name, mirror, &downloader)?, targets)
                .context("cannot unpack its archive")?;
        }
        check(name, draft, progress)
    };
    install_whole(corpora, name, mirror, fill)
        .with_context(|| format!("cannot fetch {name}, and nothing was installed"))
}

/// Who made an installed treebank and under which licence, from the fields at the end of its README.
pub fn credit(name: &str, folder: &Path) -> String {
    let read = |file: &str| fs::read(folder.join(file)).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let readme = read("README.md").or_else(|| read("README.txt")).unwrap_or_default();
    let field = |name: &str| readme.lines().rev().find_map(|line| line.trim().strip_prefix(name)).map(str::trim);
    let first_line =
        || read("LICENSE.txt")?.lines().find(|line| !line.trim().is_empty()).map(|line| line.trim().to_owned());
    let licence = field("License:").map(str::to_owned).or_else(first_line);
    let mut lines = vec![
        format!("{name}, by {}.", text::excerpt(field("Contributors:").unwrap_or("its contributors"), 400)),
        format!("Licence: {}", text::excerpt(licence.as_deref().unwrap_or("it states none"), 400)),
        format!("Source: github.com/{OWNER}/{name}, release {RELEASE}."),
    ];
    if field("Includes text:").is_some_and(|answer| answer.starts_with("no")) {
        lines.push(
            "Its words are not published, and each reads as _. Its tags and trees open, and its README says how to \
             add the words."
                .into(),
        );
    }
    lines.join("\n")
}
