//! Models on disk: safetensors, with a JSON description under the metadata key `conjunct`.

use std::collections::{BTreeMap, HashMap};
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
use super::net::Matrix;

const VERSION: u64 = 1;
const KEY: &str = "conjunct";

pub type Weights = BTreeMap<String, Matrix>;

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

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Header {
    version: u64,
    kind: ModelKind,
    language: Language,
    /// Whether training let words stand between a conjunct and its key.
    #[serde(default)]
    knows_gaps: bool,
    /// Whatever the kind needs beside its weights: sizes, vocabularies.
    model: Value,
}

#[derive(Clone, Debug)]
pub struct ModelFile {
    header: Header,
    pub weights: Weights,
}

impl ModelFile {
    pub fn new(kind: ModelKind, language: Language, model: &impl Serialize, weights: Weights) -> Result<Self> {
        Ok(Self {
            header: Header { version: VERSION, kind, language, knows_gaps: false, model: serde_json::to_value(model)? },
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
        let json: Value = serde_json::from_str(json.context("it is a safetensors file, but not a Conjunct model")?)
            .context("its description is damaged")?;
        if let Some(version) = json["version"].as_u64().filter(|&version| version > VERSION) {
            bail!("model format version {version} is newer than this Conjunct, which reads version {VERSION}");
        }
        let header = Header::deserialize(json).context("its description is damaged")?;
        let mut weights = Weights::new();
        for (name, view) in SafeTensors::deserialize(bytes)?.iter() {
            let &[rows, columns] = view.shape() else { bail!("the tensor {name} is not a matrix") };
            let mut values = vec![0.0; rows * columns];
            match view.dtype() {
                Dtype::F16 => {
                    let halves: Vec<f16> =
                        view.data().as_chunks().0.iter().map(|&bytes| f16::from_le_bytes(bytes)).collect();
                    halves.convert_to_f32_slice(&mut values);
                }
                Dtype::F32 => values
                    .iter_mut()
                    .zip(view.data().as_chunks().0)
                    .for_each(|(value, &bytes)| *value = f32::from_le_bytes(bytes)),
                other => bail!("the tensor {name} has the unsupported type {other}"),
            }
            ensure!(
                values.iter().fold(true, |all, value| all & value.is_finite()),
                "the tensor {name} holds values that are not numbers"
            );
            weights.insert(name.to_owned(), Matrix::from_values(columns, values));
        }
        Ok(Self { header, weights })
    }

    /// Weights take half precision; checkpoints and tensors named `*.index` must stay exact.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let encode = |(name, matrix): (&String, &Matrix)| -> (Dtype, Vec<u8>) {
            match self.kind() == ModelKind::Checkpoint || name.ends_with(".index") {
                true => (Dtype::F32, matrix.values().iter().flat_map(|value| value.to_le_bytes()).collect()),
                false => {
                    (Dtype::F16, matrix.values().iter().flat_map(|&value| f16::from_f32(value).to_le_bytes()).collect())
                }
            }
        };
        let encoded: Vec<(Dtype, Vec<u8>)> = self.weights.iter().map(encode).collect();
        let mut views = Vec::new();
        for ((name, matrix), (dtype, bytes)) in self.weights.iter().zip(&encoded) {
            views.push((name, TensorView::new(*dtype, vec![matrix.rows(), matrix.columns()], bytes)?));
        }
        let metadata = HashMap::from([(KEY.to_owned(), serde_json::to_string(&self.header)?)]);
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
