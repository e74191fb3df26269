//! Models on disk: safetensors, with a JSON description under the metadata key `conjunct`.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use half::f16;
use half::slice::HalfFloatSliceExt;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensorError, SafeTensors};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Language;
use super::backend::Matrix;
pub use super::backend::Weights;

/// Version 2 added 8-bit tensors and pretrained encoders. A file without either is written as 1.
const VERSION: u64 = 2;
const KEY: &str = "conjunct";
/// In bytes, as the safetensors format has it.
const LONGEST_HEADER: u64 = 100_000_000;
/// After the name of an 8-bit tensor, names the column of what a step is worth in each row.
const SCALE: &str = ".scale";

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
        let (mut length, mut json) = ([0; 8], Vec::new());
        source.read_exact(&mut length).ok()?;
        let length = Some(u64::from_le_bytes(length)).filter(|&length| length <= LONGEST_HEADER)?;
        source.take(length).read_to_end(&mut json).ok()?;
        Self::parse(serde_json::from_slice::<Value>(&json).ok()?["__metadata__"][KEY].as_str()?).ok()
    }

    fn parse(json: &str) -> Result<Self> {
        let json: Value = serde_json::from_str(json).context("its description is damaged")?;
        if let Some(version) = json["version"].as_u64().filter(|&version| version > VERSION) {
            bail!("model format version {version} is newer than this Conjunct, which reads version {VERSION}");
        }
        Self::deserialize(json).context("its description is damaged")
    }

    pub fn has_encoder(&self) -> bool {
        !self.model["encoder"].is_null()
    }

    pub fn has_tagger(&self) -> bool {
        self.kind == ModelKind::Neural && self.model["tagger"] == true
    }
}

#[derive(Clone, Debug)]
pub struct ModelFile {
    pub(super) header: Header,
    /// Whether to write 8 bits for each value of the larger tensors.
    is_compact: bool,
    pub weights: Weights,
}

impl ModelFile {
    pub fn new(kind: ModelKind, language: Language, model: &impl Serialize, weights: Weights) -> Result<Self> {
        Ok(Self {
            header: Header { version: 1, kind, language, knows_gaps: false, model: serde_json::to_value(model)? },
            is_compact: false,
            weights,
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
        anyhow!("it holds {}, not {wanted}", self.kind().description())
    }

    /// The description, if the file is of this kind.
    pub fn model<T: DeserializeOwned>(&self, kind: ModelKind) -> Result<T> {
        if self.kind() != kind {
            return Err(self.wrong_kind(kind.description()));
        }
        T::deserialize(&self.header.model).context("its description is damaged")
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
        let (tensors, mut weights) = (SafeTensors::deserialize(bytes)?, Weights::new());
        for (name, view) in tensors.iter().filter(|(name, _)| !name.ends_with(SCALE)) {
            let &[rows, columns] = view.shape() else { bail!("the tensor {name} is not a matrix") };
            let mut matrix = Matrix::from_values(columns, values(name, &view)?);
            if view.dtype() == Dtype::I8 {
                let scales = tensors.tensor(&format!("{name}{SCALE}")).ok().filter(|view| view.shape() == [rows, 1]);
                let scales = values(name, &scales.with_context(|| format!("the tensor {name} has no scales"))?)?;
                for (row, scale) in scales.into_iter().enumerate() {
                    matrix.row_mut(row).iter_mut().for_each(|value| *value *= scale);
                }
            }
            weights.insert(name.to_owned(), matrix);
        }
        Ok(Self { header, is_compact: false, weights })
    }

    /// Weights take half precision or 8 bits; checkpoints and tensors named `*.index` must stay exact.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let exact = |values: &[f32]| values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let mut encoded: Vec<(String, Dtype, Vec<usize>, Vec<u8>)> = Vec::new();
        for (name, matrix) in &self.weights {
            let (dtype, bytes) = if self.kind() == ModelKind::Checkpoint || name.ends_with(".index") {
                (Dtype::F32, exact(matrix.values()))
            } else if self.is_compact && matrix.rows() >= 64 && matrix.columns() >= 16 {
                let (steps, scales) = quantise(matrix);
                encoded.push((format!("{name}{SCALE}"), Dtype::F32, vec![scales.len(), 1], exact(&scales)));
                (Dtype::I8, steps)
            } else {
                (Dtype::F16, matrix.values().iter().flat_map(|&value| f16::from_f32(value).to_le_bytes()).collect())
            };
            encoded.push((name.clone(), dtype, vec![matrix.rows(), matrix.columns()], bytes));
        }
        let mut views = Vec::new();
        for (name, dtype, shape, bytes) in &encoded {
            views.push((name, TensorView::new(*dtype, shape.clone(), bytes)?));
        }
        let is_new = self.is_compact || self.header.has_encoder();
        let header = Header { version: if is_new { VERSION } else { 1 }, ..self.header.clone() };
        let metadata = HashMap::from([(KEY.to_owned(), serde_json::to_string(&header)?)]);
        Ok(safetensors::serialize(views, Some(metadata))?)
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

    pub fn sparse(&self, name: &str, size: usize) -> Result<Vec<f32>> {
        let part = |part: &str| {
            self.weights.get(&format!("{name}.{part}")).with_context(|| format!("the tensor {name}.{part} is missing"))
        };
        let mut table = vec![0.0; size];
        for (&index, &value) in part("index")?.values().iter().zip(part("value")?.values()) {
            *table.get_mut(index as usize).context("a feature index is out of range")? = value;
        }
        Ok(table)
    }
}

/// A tensor's values, whatever their type in the file.
pub fn values(name: &str, view: &TensorView) -> Result<Vec<f32>> {
    let pairs = view.data().as_chunks().0.iter();
    let values: Vec<f32> = match view.dtype() {
        Dtype::I8 => view.data().iter().map(|&byte| byte.cast_signed().into()).collect(),
        Dtype::F16 => pairs.map(|&bytes| f16::from_le_bytes(bytes)).collect::<Vec<_>>().to_f32_vec(),
        Dtype::BF16 => pairs.map(|&bytes| half::bf16::from_le_bytes(bytes).to_f32()).collect(),
        Dtype::F32 => view.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect(),
        other => bail!("the tensor {name} has the unsupported type {other}"),
    };
    let is_finite = values.iter().fold(true, |all, value| all & value.is_finite());
    ensure!(is_finite, "the tensor {name} holds values that are not numbers");
    Ok(values)
}

/// Each value as a number of steps from -127 to 127, and for each row the size of its step.
fn quantise(matrix: &Matrix) -> (Vec<u8>, Vec<f32>) {
    let (mut steps, mut scales) = (Vec::with_capacity(matrix.values().len()), Vec::new());
    for row in matrix.values().chunks(matrix.columns()) {
        let scale = row.iter().fold(f32::MIN_POSITIVE, |most, value| most.max(value.abs() / 127.0));
        steps.extend(row.iter().map(|value| ((value / scale).round() as i8).cast_unsigned()));
        scales.push(scale);
    }
    (steps, scales)
}
