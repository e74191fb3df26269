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

const HEADER: usize = 24;

pub struct DiskCache {
    budget: u64,
    inner: Mutex<Inner>,
}

struct Inner {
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

fn read_header(input: &mut impl Read) -> io::Result<[u64; 3]> {
    let mut header = [0; HEADER];
    input.read_exact(&mut header)?;
    let words = header.as_chunks::<8>().0;
    Ok([0, 1, 2].map(|index| u64::from_le_bytes(words[index])))
}

impl DiskCache {
    /// Opens `name` in `folder`. The folder's other caches are removed, oldest first, to fit `budget`.
    pub fn open(folder: &Path, name: &str, budget: u64) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let path = folder.join(name).with_extension("scores");
        let file = File::options().read(true).append(true).create(true).open(&path)?;
        let size = file.metadata()?.len();
        let (mut index, mut offset) = (FxHashMap::default(), 0);
        let mut reader = BufReader::with_capacity(HEADER, &file);
        while let Ok([key, length, _]) = read_header(&mut reader) {
            let Some(next) = length.checked_add(offset + HEADER as u64).filter(|&next| next <= size) else { break };
            index.insert(key, offset);
            offset = reader.seek(SeekFrom::Start(next))?;
        }
        if offset < size {
            file.set_len(offset)?;
        }
        let others = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
        let others = others.filter(|other| *other != path && other.extension() == path.extension());
        let mut others: Vec<_> = others
            .filter_map(|other| fs::metadata(&other).ok().map(|about| (about.modified().ok(), about.len(), other)))
            .collect();
        others.sort();
        let mut used = offset;
        for (_, size, other) in others.into_iter().rev() {
            used += size;
            if used > budget / 2 {
                fs::remove_file(other)?;
            }
        }
        Ok(Self { budget: budget - budget / 2, inner: Mutex::new(Inner { file, index }) })
    }

    pub fn get(&self, key: u64) -> Option<Vec<u8>> {
        let (bytes, sum) = {
            let inner = &mut *self.inner.lock().unwrap_or_else(PoisonError::into_inner);
            inner.file.seek(SeekFrom::Start(*inner.index.get(&key)?)).ok()?;
            let [_, length, sum] = read_header(&mut inner.file).ok().filter(|header| header[1] <= self.budget)?;
            let mut bytes = vec![0; usize::try_from(length).ok()?];
            inner.file.read_exact(&mut bytes).ok()?;
            (bytes, sum)
        };
        (checksum(key, &bytes) == sum).then_some(bytes)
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
