//! An adapted encoder's layers, with the adapter merged in and rounded to 8 bits, and their copy in the cache.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use anyhow::{Result, ensure};
use safetensors::SafeTensors;

use super::checkpoint::{PretrainedWeights, WEIGHTS_FILE};
use super::description::{Description, PREFIX};
use crate::files::write_atomic;
use crate::score::backend::{self, Matrix, StoredMatrix, Tensors, quantised};
use crate::score::disk::checksum;
use crate::score::tensor_file::{TensorWriter, read_tensors};
use crate::text::StableHash;

/// This changes whenever prepared weights change their meaning or layout.
const FORMAT: u64 = 1;
/// The cache keeps the weights of this many adapters, at about 90 MB each.
const MOST_KEPT: usize = 4;

/// Merges the adapter in `own` into the checkpoint's layers, and rounds them.
pub fn prepare(encoder: &Description, checkpoint: &PretrainedWeights, own: &Tensors) -> Result<Tensors> {
    let mut tensors = Tensors::new();
    for layer in 0..encoder.layers {
        for (name, matrix) in checkpoint.layer(layer)? {
            let tensor = match name.strip_suffix(".weight") {
                Some(map) => StoredMatrix::EightBits(quantised::prepare(&merged(map, matrix, own)?)),
                None => StoredMatrix::Wide(matrix),
            };
            tensors.insert(name, tensor);
        }
    }
    Ok(tensors)
}

/// The weight of the linear map with this name, changed by the adapter if that has factors for it.
fn merged(map: &str, mut weight: Matrix, own: &Tensors) -> Result<Matrix> {
    let factor = |name: &str| own.get(&format!("{map}.{name}")).cloned().map(StoredMatrix::into_matrix);
    if let (Some(down), Some(up)) = (factor("down"), factor("up")) {
        let fits = down.rows() == up.rows() && down.columns() == weight.columns() && up.columns() == weight.rows();
        ensure!(fits, "the adapter's change to {map} does not fit the encoder");
        backend::merge(&mut weight, &down, &up);
    }
    Ok(weight)
}

/// The copy of one adapter's prepared weights in the cache. It is a checksum and then a safetensors file.
pub struct PreparedFile {
    path: PathBuf,
}

/// What changes when a file is replaced or written to.
fn stamp(file: &Path) -> Option<String> {
    let about = fs::metadata(file).ok()?;
    let modified = about.modified().ok()?.duration_since(UNIX_EPOCH).ok()?;
    Some(format!("{} {} {}", about.len(), modified.as_nanos(), file.display()))
}

impl PreparedFile {
    pub fn new(cache: &Path, encoder: &Description, own: &Tensors) -> Self {
        let mut hash = StableHash::new().number(FORMAT).text(&format!("{encoder:?}"));
        for (name, tensor) in own.iter().filter(|(name, _)| name.starts_with(PREFIX)) {
            hash = tensor.hashed(hash.text(name));
        }
        Self { path: cache.join("encoders").join(format!("{:016x}.prepared", hash.finish())) }
    }

    /// The file that notes which copy of the encoder was found to be whole.
    fn source(&self) -> PathBuf {
        self.path.with_extension("source")
    }

    /// Whether an earlier run checked this file's SHA-256, and it has not changed since.
    pub fn has_checked(&self, file: &Path) -> bool {
        stamp(file).is_some_and(|stamp| fs::read_to_string(self.source()).is_ok_and(|noted| noted == stamp))
    }

    /// A missing or damaged copy gives nothing.
    pub fn read(&self) -> Option<Tensors> {
        let bytes = fs::read(&self.path).ok()?;
        let (sum, contents) = bytes.split_first_chunk()?;
        if u64::from_le_bytes(*sum) != checksum(FORMAT, contents) {
            return None;
        }
        read_tensors(&SafeTensors::deserialize(contents).ok()?).ok()
    }

    pub fn write(&self, tensors: &Tensors) -> Result<()> {
        let mut writer = TensorWriter::default();
        for (name, tensor) in tensors {
            match tensor {
                StoredMatrix::Wide(matrix) => writer.exact(name, matrix),
                StoredMatrix::EightBits(steps) => writer.eight_bits(name, steps),
            }
        }
        let mut bytes = writer.finish(HashMap::new())?;
        bytes.splice(..0, checksum(FORMAT, &bytes).to_le_bytes());
        write_atomic(&self.path, &bytes)?;
        self.remove_oldest()
    }

    /// Notes that the encoder in this folder has been checked.
    pub fn note_source(&self, folder: &Path) -> Result<()> {
        let weights = folder.join(WEIGHTS_FILE);
        match stamp(&weights) {
            Some(stamp) if !self.has_checked(&weights) => write_atomic(&self.source(), stamp.as_bytes()),
            _ => Ok(()),
        }
    }

    fn remove_oldest(&self) -> Result<()> {
        let Some(folder) = self.path.parent() else { return Ok(()) };
        let paths = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
        let mut copies: Vec<PathBuf> = paths.filter(|path| path.extension() == self.path.extension()).collect();
        copies.sort_by_cached_key(|path| fs::metadata(path).and_then(|about| about.modified()).ok());
        for path in copies.into_iter().rev().skip(MOST_KEPT) {
            fs::remove_file(&path)?;
            fs::remove_file(Self { path }.source()).ok();
        }
        Ok(())
    }
}
