//! Records by key in one file that only grows, which several processes can share.
//!
//! A record is its key, length and checksum, then its bytes. A torn or damaged one is ignored,
//! and any failure only costs the time to compute the value again.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::text::StableHash;

/// The bytes of a [`RecordHeader`].
const HEADER: usize = 24;

/// One open file of records.
pub struct DiskCache {
    /// The most bytes that the file may have. Once it is full, new records are dropped.
    budget: u64,
    inner: Mutex<IndexedFile>,
}

struct IndexedFile {
    file: File,
    /// The offset of each key's latest record.
    index: FxHashMap<u64, u64>,
}

pub fn checksum(key: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<8>();
    words
        .iter()
        .fold(StableHash::new().number(key), |hash, word| hash.number(u64::from_le_bytes(*word)))
        .bytes(rest)
        .finish()
}

/// What precedes a record's bytes in the file.
struct RecordHeader {
    key: u64,
    length: u64,
    checksum: u64,
}

impl RecordHeader {
    fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut header = [0; HEADER];
        input.read_exact(&mut header)?;
        let words = header.as_chunks::<8>().0;
        let word = |index: usize| u64::from_le_bytes(words[index]);
        Ok(Self { key: word(0), length: word(1), checksum: word(2) })
    }
}

/// Removes the caches beside `own`, oldest first, until they fit `room` together with its `own_size` bytes.
fn remove_old_caches(folder: &Path, own: &Path, own_size: u64, room: u64) -> io::Result<()> {
    let mut others = Vec::new();
    for entry in fs::read_dir(folder)?.flatten() {
        let path = entry.path();
        if path != own
            && path.extension() == own.extension()
            && let Ok(metadata) = fs::metadata(&path)
        {
            others.push((metadata.modified().ok(), metadata.len(), path));
        }
    }
    others.sort();
    let mut used = own_size;
    for (_, size, path) in others.into_iter().rev() {
        used += size;
        if used > room {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

impl DiskCache {
    /// Opens `name` in `folder`. It may grow to half of `budget`, and the folder's other caches are cut to the rest.
    pub fn open(folder: &Path, name: &str, budget: u64) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let path = folder.join(name).with_extension("scores");
        let file = File::options().read(true).append(true).create(true).open(&path)?;
        let size = file.metadata()?.len();
        let mut index = FxHashMap::default();
        let mut offset = 0;
        let mut reader = BufReader::with_capacity(HEADER, &file);
        while let Ok(RecordHeader { key, length, .. }) = RecordHeader::read(&mut reader) {
            let Some(next) = length.checked_add(offset + HEADER as u64).filter(|&next| next <= size) else { break };
            index.insert(key, offset);
            offset = reader.seek(SeekFrom::Start(next))?;
        }
        // A torn record at the end would hide all that are appended after it.
        if offset < size {
            file.set_len(offset)?;
        }
        remove_old_caches(folder, &path, offset, budget / 2)?;
        Ok(Self { budget: budget - budget / 2, inner: Mutex::new(IndexedFile { file, index }) })
    }

    pub fn get(&self, key: u64) -> Option<Vec<u8>> {
        let mut inner = self.inner.lock().unwrap_or_else(PoisonError::into_inner);
        let offset = *inner.index.get(&key)?;
        inner.file.seek(SeekFrom::Start(offset)).ok()?;
        let header = RecordHeader::read(&mut inner.file).ok()?;
        if header.length > self.budget {
            return None;
        }
        let mut bytes = vec![0; usize::try_from(header.length).ok()?];
        inner.file.read_exact(&mut bytes).ok()?;
        drop(inner);
        (checksum(key, &bytes) == header.checksum).then_some(bytes)
    }

    pub fn put(&self, key: u64, bytes: &[u8]) -> io::Result<()> {
        let header = [key, bytes.len() as u64, checksum(key, bytes)].map(u64::to_le_bytes);
        let record = [header.as_flattened(), bytes].concat();
        let inner = &mut *self.inner.lock().unwrap_or_else(PoisonError::into_inner);
        if inner.file.metadata()?.len() + record.len() as u64 <= self.budget {
            inner.file.write_all(&record)?;
            inner.index.insert(key, inner.file.stream_position()? - record.len() as u64);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_costs_only_the_damaged_records() {
        let folder = tempfile::tempdir().unwrap();
        let open = || DiskCache::open(folder.path(), "model", 1 << 20).unwrap();
        let cache = open();
        for key in 1..=3 {
            cache.put(key, &[key as u8; 20]).unwrap();
        }
        let path = folder.path().join("model.scores");
        let mut bytes = fs::read(&path).unwrap();
        bytes[HEADER + 3] ^= 1;
        bytes.pop();
        fs::write(&path, bytes).unwrap();

        let cache = open();
        assert_eq!([1, 2, 3].map(|key| cache.get(key)), [None, Some(vec![2; 20]), None]);
        cache.put(3, b"again").unwrap();
        assert_eq!(open().get(3).unwrap(), b"again");
    }

    #[test]
    fn the_file_stays_within_its_budget() {
        let folder = tempfile::tempdir().unwrap();
        let cache = DiskCache::open(folder.path(), "model", 1000).unwrap();
        (0..100).for_each(|key| cache.put(key, &[0; 50]).unwrap());
        assert!(fs::metadata(folder.path().join("model.scores")).unwrap().len() <= 1000);
        assert!(cache.get(0).is_some());
    }
}
