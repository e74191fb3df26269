//! Taking files out of a commit's archive. No name, link or size in it is trusted.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;
use rustc_hash::FxHashMap;

const LARGEST_FILE: u64 = 256 << 20;
const MOST_EXTRACTED: u64 = 4 << 30;
const MOST_INFLATED: u64 = 8 << 30;
/// `tar` holds an entry's long name and extended header in memory.
const LARGEST_HEADER: u64 = 1 << 20;
/// Every entry takes at least one block for its header.
const TAR_BLOCK: u64 = 512;

/// Whether the file starts as gzip does, for as far as it goes.
pub fn is_gzip(archive: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    File::open(archive)?.take(2).read_to_end(&mut start)?;
    Ok([0x1f, 0x8b].starts_with(&start))
}

/// Fails with `UnexpectedEof` if the archive was cut off, and otherwise if its checksum is wrong.
pub fn check_whole(archive: &Path) -> io::Result<()> {
    io::copy(&mut MultiGzDecoder::new(File::open(archive)?).take(MOST_INFLATED), &mut io::sink()).map(drop)
}

/// A reader whose limit can be moved while `tar` owns it.
struct LimitedReader<'a, R> {
    inner: R,
    /// How many more bytes may be read.
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        let left = self.allowance.get().checked_sub(read as u64);
        self.allowance.set(left.ok_or_else(|| io::Error::other("an entry's header is larger than the limit of 1 MB"))?);
        Ok(read)
    }
}

/// The path in the repository of an entry under `REPOSITORY-COMMIT/`. A repository may be renamed; a commit cannot.
fn path_in<'a>(entry: &'a str, commit: &str) -> Option<&'a str> {
    let (top, path) = entry.trim_start_matches("./").split_once('/')?;
    if top.strip_suffix(commit)?.ends_with('-') { Some(path) } else { None }
}

/// Writes each plain file whose path in the repository is in `wanted` to the places given there.
pub fn extract(archive: &Path, commit: &str, mut wanted: FxHashMap<&str, Vec<&Path>>) -> Result<()> {
    extract_where(archive, |entry| {
        let targets = path_in(entry, commit).and_then(|path| wanted.remove(path)).unwrap_or_default();
        targets.into_iter().map(Path::to_owned).collect()
    })
}

/// Writes each plain file to the places that `targets` gives for its name in the archive.
pub fn extract_where(archive: &Path, mut targets: impl FnMut(&str) -> Vec<PathBuf>) -> Result<()> {
    let allowance = Cell::new(LARGEST_HEADER);
    let inner = MultiGzDecoder::new(File::open(archive)?);
    let mut tar = tar::Archive::new(LimitedReader { inner, allowance: &allowance });
    let mut inflated = 0_u64;
    let mut extracted = 0;
    for entry in tar.entries()? {
        let mut entry = entry?;
        let size = entry.size();
        inflated = inflated.saturating_add(size).saturating_add(TAR_BLOCK);
        ensure!(inflated <= MOST_INFLATED, "it unpacks to more than the limit of {} GB", MOST_INFLATED >> 30);
        allowance.set(size + LARGEST_HEADER);
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let targets = if entry.header().entry_type().is_file() { targets(&name) } else { Vec::new() };
        if !targets.is_empty() {
            let path = name.trim_start_matches("./").split_once('/').map_or(&*name, |(_, path)| path);
            ensure!(size <= LARGEST_FILE, "{path} is larger than the limit of {} MB", LARGEST_FILE >> 20);
            extracted += size;
            ensure!(
                extracted <= MOST_EXTRACTED,
                "the treebank is larger than the limit of {} GB",
                MOST_EXTRACTED >> 30
            );
            let mut bytes = Vec::new();
            entry.read_to_end(&mut bytes)?;
            ensure!(bytes.len() as u64 == size, "it ends within {path}");
            for target in targets {
                fs::write(&target, &bytes).with_context(|| format!("cannot write {}", target.display()))?;
            }
        }
        io::copy(&mut entry, &mut io::sink())?;
        allowance.set(LARGEST_HEADER);
    }
    Ok(())
}
