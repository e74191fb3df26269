//! Models on disk: safetensors, with a JSON description under the metadata key `conjunct`.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use safetensors::{SafeTensorError, SafeTensors};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Language;
pub use super::backend::Weights;
use super::backend::{self, Matrix, Steps, StoredMatrix, Tensors};
use super::tensor_file::{LONGEST_HEADER, TensorWriter, read_tensors};

/// The newest format. Version 2 added 8-bit tensors and pretrained encoders, and version 3 adapters, features, hints
/// and networks without an LSTM. A file is written in the lowest version that can hold it, so that older releases
/// read what they can.
const VERSION: u64 = 3;
const KEY: &str = "conjunct";
/// A compact file rounds a tensor to 8 bits only if it has this many values, and this many rows and columns.
const LEAST_VALUES_TO_ROUND: usize = 4096;
const LEAST_SIDE_TO_ROUND: usize = 16;

/// What a model file holds.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ModelKind {
    Neural,
    Similarity,
    Alignment,
    Dependency,
    Checkpoint,
}

impl ModelKind {
    fn description(self) -> &'static str {
        match self {
            Self::Neural => "a neural scorer",
            Self::Similarity => "a similarity scorer",
            Self::Alignment => "an alignment scorer",
            Self::Dependency => "a dependency parser",
            Self::Checkpoint => "a training checkpoint",
        }
    }
}

/// All that a model file holds but its weights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    version: u64,
    kind: ModelKind,
    pub language: Language,
    /// Whether training let words stand between a conjunct and its key.
    #[serde(default)]
    knows_gaps: bool,
    /// Whatever the kind needs beside its weights: sizes, vocabularies.
    model: Value,
}

impl Header {
    /// Reads no further than the header's end. `ModelFile::from_bytes` says why there is none.
    pub fn peek(mut source: impl Read) -> Option<Self> {
        let mut length = [0; 8];
        source.read_exact(&mut length).ok()?;
        let length = u64::from_le_bytes(length);
        if length > LONGEST_HEADER {
            return None;
        }
        let mut json = Vec::new();
        source.take(length).read_to_end(&mut json).ok()?;
        let json: Value = serde_json::from_slice(&json).ok()?;
        Self::parse(json["__metadata__"][KEY].as_str()?).ok()
    }

    fn parse(json: &str) -> Result<Self> {
        let json: Value = serde_json::from_str(json).context("its description is damaged")?;
        if let Some(version) = json["version"].as_u64().filter(|&version| version > VERSION) {
            bail!("model format version {version} is newer than this Conjunct, which reads version {VERSION}");
        }
        Self::deserialize(json).context("its description is damaged")
    }

    /// The oldest format that can hold this model; see [`VERSION`].
    fn lowest_version(&self, has_eight_bits: bool) -> u64 {
        let encoder = &self.model["encoder"];
        let has_adapter = !encoder["adapter"].is_null();
        let lacks_lstm = self.model["sizes"]["layers"] == 0;
        let reads_features = self.kind == ModelKind::Neural && !self.model["features"].is_null();
        let has_hints = self.model["hints"] == true;
        if has_adapter || lacks_lstm || reads_features || has_hints {
            3
        } else if has_eight_bits || !encoder.is_null() {
            2
        } else {
            1
        }
    }

    /// The description, if the file is of this kind.
    pub fn model<T: DeserializeOwned>(&self, kind: ModelKind) -> Result<T> {
        if self.kind != kind {
            return Err(self.wrong_kind(kind.description()));
        }
        T::deserialize(&self.model).context("its description is damaged")
    }

    pub fn kind(&self) -> ModelKind {
        self.kind
    }

    fn wrong_kind(&self, wanted: &str) -> anyhow::Error {
        anyhow!("it holds {}, not {wanted}", self.kind.description())
    }

    pub fn has_tagger(&self) -> bool {
        self.kind == ModelKind::Neural && self.model["tagger"] == true
    }
}

/// The contents of a model file in memory: a header that describes the model, and its weights by name.
#[derive(Clone, Debug)]
pub struct ModelFile {
    pub(super) header: Header,
    /// Whether to write 8 bits for each value of the larger tensors.
    is_compact: bool,
    pub tensors: Tensors,
}

impl ModelFile {
    pub fn new(kind: ModelKind, language: Language, model: &impl Serialize, weights: Weights) -> Result<Self> {
        Ok(Self {
            header: Header { version: 1, kind, language, knows_gaps: false, model: serde_json::to_value(model)? },
            is_compact: false,
            tensors: backend::store(weights),
        })
    }

    pub fn kind(&self) -> ModelKind {
        self.header.kind
    }

    pub fn language(&self) -> Language {
        self.header.language
    }

    pub fn knows_gaps(&self) -> bool {
        self.header.knows_gaps
    }

    pub fn knowing_gaps(mut self, knows_gaps: bool) -> Self {
        self.header.knows_gaps = knows_gaps;
        self
    }

    #[cfg(any(test, feature = "torch"))]
    pub fn in_eight_bits(self, is_compact: bool) -> Self {
        Self { is_compact, ..self }
    }

    pub fn wrong_kind(&self, wanted: &str) -> anyhow::Error {
        self.header.wrong_kind(wanted)
    }

    /// The description, if the file is of this kind.
    pub fn model<T: DeserializeOwned>(&self, kind: ModelKind) -> Result<T> {
        self.header.model(kind)
    }

    /// All its tensors, at full precision.
    pub fn into_weights(self) -> Weights {
        self.tensors.into_iter().map(|(name, tensor)| (name, tensor.into_matrix())).collect()
    }

    pub fn read(path: &Path) -> Result<Self> {
        let read = std::fs::read(path).map_err(Into::into).and_then(|bytes| Self::from_bytes(&bytes));
        read.with_context(|| format!("cannot load the model {}", path.display()))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(|error| match error {
            SafeTensorError::MetadataIncompleteBuffer => anyhow!("the file is truncated or has bytes added"),
            SafeTensorError::InvalidHeaderLength if bytes.get(8) == Some(&b'{') => anyhow!("the file is truncated"),
            _ if bytes.starts_with(b"version https://git-lfs") => anyhow!("it is a Git LFS pointer, not the model"),
            error => anyhow!("it is not a safetensors file ({error})"),
        })?;
        let json = metadata.metadata().as_ref().and_then(|all| all.get(KEY));
        let header = Header::parse(json.context("it is a safetensors file, but not a Conjunct model")?)?;
        Ok(Self { header, is_compact: false, tensors: read_tensors(&SafeTensors::deserialize(bytes)?)? })
    }

    /// Weights take half precision or 8 bits; checkpoints and tensors named `*.index` must stay exact.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut writer = TensorWriter::default();
        for (name, tensor) in &self.tensors {
            let is_large = tensor.rows().min(tensor.columns()) >= LEAST_SIDE_TO_ROUND
                && tensor.rows() * tensor.columns() >= LEAST_VALUES_TO_ROUND;
            match tensor {
                StoredMatrix::EightBits(steps) => writer.eight_bits(name, steps),
                StoredMatrix::Wide(matrix) if self.kind() == ModelKind::Checkpoint || name.ends_with(".index") => {
                    writer.exact(name, matrix);
                }
                StoredMatrix::Wide(matrix) if self.is_compact && is_large => {
                    writer.eight_bits(name, &Steps::round(matrix, i8::MAX));
                }
                StoredMatrix::Wide(matrix) => writer.half(name, matrix),
            }
        }
        let has_steps = self.tensors.values().any(|tensor| matches!(tensor, StoredMatrix::EightBits(_)));
        let header =
            Header { version: self.header.lowest_version(self.is_compact || has_steps), ..self.header.clone() };
        writer.finish(HashMap::from([(KEY.to_owned(), serde_json::to_string(&header)?)]))
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        crate::files::write_atomic(path, &self.to_bytes()?)
    }

    /// Stores a table of hashed features that is mostly zero.
    pub fn insert_sparse(weights: &mut Weights, name: &str, table: &[f32]) {
        let (indices, values) = table
            .iter()
            .enumerate()
            .filter(|(_, value)| **value != 0.0)
            .map(|(index, value)| (index as f32, *value))
            .unzip();
        weights.insert(format!("{name}.index"), Matrix::from_values(1, indices));
        weights.insert(format!("{name}.value"), Matrix::from_values(1, values));
    }

    /// Reads back a table of `size` values that [`Self::insert_sparse`] stored.
    pub fn sparse(&self, name: &str, size: usize) -> Result<Vec<f32>> {
        let part = |part: &str| match self.tensors.get(&format!("{name}.{part}")) {
            Some(tensor) => Ok(tensor.clone().into_matrix()),
            None => Err(anyhow!("the tensor {name}.{part} is missing")),
        };
        let mut table = vec![0.0; size];
        for (&index, &value) in part("index")?.values().iter().zip(part("value")?.values()) {
            *table.get_mut(index as usize).context("a feature index is out of range")? = value;
        }
        Ok(table)
    }
}
