//! An encoder's weights as the `transformers` library saves them. Tensors are read from the disk when asked for.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, anyhow, bail, ensure};
use safetensors::tensor::{Metadata, TensorInfo};

use super::description::{POSITIONS, PREFIX};
use crate::score::backend::{Matrix, Weights};
use crate::score::tensor_file::{self, LONGEST_HEADER};

pub const WEIGHTS_FILE: &str = "model.safetensors";
const WORD_EMBEDDINGS: &str = "embeddings.word_embeddings";
const POSITION_EMBEDDINGS: &str = "embeddings.position_embeddings";

/// A part of a layer, under the names that Conjunct, BERT and DistilBERT give it. Parts with one name of `ours` are
/// stacked into one matrix.
struct LayerPart {
    ours: &'static str,
    bert: &'static str,
    distilbert: &'static str,
}

const PARTS: [LayerPart; 8] = [
    LayerPart { ours: "attention", bert: "attention.self.query", distilbert: "attention.q_lin" },
    LayerPart { ours: "attention", bert: "attention.self.key", distilbert: "attention.k_lin" },
    LayerPart { ours: "attention", bert: "attention.self.value", distilbert: "attention.v_lin" },
    LayerPart { ours: "mix", bert: "attention.output.dense", distilbert: "attention.out_lin" },
    LayerPart { ours: "mix_norm", bert: "attention.output.LayerNorm", distilbert: "sa_layer_norm" },
    LayerPart { ours: "expand", bert: "intermediate.dense", distilbert: "ffn.lin1" },
    LayerPart { ours: "contract", bert: "output.dense", distilbert: "ffn.lin2" },
    LayerPart { ours: "norm", bert: "output.LayerNorm", distilbert: "output_layer_norm" },
];

/// A pretrained encoder's open file of weights, of which only the header has been read.
pub struct PretrainedWeights {
    file: Mutex<File>,
    metadata: Metadata,
    /// Where the tensors' bytes start in the file.
    data_start: u64,
    /// What all names start with, such as `bert.` where the encoder was saved under a head.
    prefix: String,
}

impl PretrainedWeights {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(WEIGHTS_FILE);
        let other_layouts = ["pytorch_model.bin", "model.safetensors.index.json"];
        if !path.exists() && other_layouts.iter().any(|name| folder.join(name).exists()) {
            bail!("its weights are not in one {WEIGHTS_FILE}; transformers' save_pretrained writes that");
        }
        let mut file = File::open(path).with_context(|| format!("cannot read {WEIGHTS_FILE}"))?;
        let damaged = |cause: &dyn std::fmt::Display| anyhow!("{WEIGHTS_FILE} is damaged ({cause})");
        let mut length = [0; 8];
        file.read_exact(&mut length).map_err(|error| damaged(&error))?;
        ensure!(&length != b"version ", "{WEIGHTS_FILE} is a Git LFS pointer, not the model");
        let length = u64::from_le_bytes(length);
        let mut header = Vec::new();
        (&file).take(length.min(LONGEST_HEADER)).read_to_end(&mut header)?;
        let metadata: Metadata = serde_json::from_slice(&header).map_err(|error| damaged(&error))?;
        let data_start = 8 + header.len() as u64;
        if file.metadata()?.len() != data_start.saturating_add(metadata.data_len() as u64) {
            return Err(damaged(&"it is cut off or has bytes added"));
        }
        let names = metadata.offset_keys();
        let suffix = format!("{WORD_EMBEDDINGS}.weight");
        let prefix = names.iter().filter_map(|name| name.strip_suffix(&suffix)).min();
        let prefix = prefix.with_context(|| format!("{WEIGHTS_FILE} holds no BERT-style word embeddings"))?.to_owned();
        Ok(Self { file: file.into(), metadata, data_start, prefix })
    }

    /// `part` is `weight` or `bias`, which the first checkpoints call `gamma` and `beta` in a normalisation.
    fn info(&self, layer: &str, part: &str) -> Result<&TensorInfo> {
        let old = if part == "weight" { "gamma" } else { "beta" };
        let info = [part, old].iter().find_map(|part| self.metadata.info(&format!("{}{layer}.{part}", self.prefix)));
        info.with_context(|| format!("{WEIGHTS_FILE} has no {layer}.{part}"))
    }

    fn has(&self, layer: &str) -> bool {
        self.info(layer, "weight").is_ok()
    }

    /// The rows and columns of a tensor. A vector is one row.
    fn shape(&self, layer: &str, part: &str) -> Result<[usize; 2]> {
        match self.info(layer, part)?.shape[..] {
            [columns] if columns > 0 => Ok([1, columns]),
            [rows, columns] if rows * columns > 0 => Ok([rows, columns]),
            _ => bail!("{layer}.{part} in {WEIGHTS_FILE} is not a matrix"),
        }
    }

    fn rows(&self, layer: &str, part: &str, rows: Range<usize>) -> Result<Matrix> {
        let info = self.info(layer, part)?;
        let [all_rows, columns] = self.shape(layer, part)?;
        ensure!(rows.end <= all_rows, "{layer}.{part} in {WEIGHTS_FILE} has only {all_rows} rows");
        let row_bytes = columns * info.dtype.bitsize() / 8;
        let mut bytes = vec![0; rows.len() * row_bytes];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.data_start + (info.data_offsets.0 + rows.start * row_bytes) as u64))?;
        file.read_exact(&mut bytes).with_context(|| format!("cannot read {WEIGHTS_FILE}"))?;
        drop(file);
        Ok(Matrix::from_values(columns, tensor_file::values(layer, info.dtype, &bytes)?))
    }

    fn matrix(&self, layer: &str, part: &str) -> Result<Matrix> {
        self.rows(layer, part, 0..self.shape(layer, part)?[0])
    }

    fn layer_name(&self, layer: usize, part: &LayerPart) -> String {
        let is_distilbert = self.has("transformer.layer.0.ffn.lin1");
        if is_distilbert {
            format!("transformer.layer.{layer}.{}", part.distilbert)
        } else {
            format!("encoder.layer.{layer}.{}", part.bert)
        }
    }

    /// Adds a weight and its bias to `weights`, below any that are there under our name already.
    fn stack(&self, weights: &mut Weights, ours: &str, theirs: &str) -> Result<()> {
        for part in ["weight", "bias"] {
            let our_part = if part == "weight" && ours.ends_with("norm") { "gain" } else { part };
            let name = format!("{PREFIX}{ours}.{our_part}");
            let matrix = self.matrix(theirs, part)?;
            let mut values = weights.remove(&name).unwrap_or_default().into_values();
            values.extend_from_slice(matrix.values());
            let columns = if part == "bias" { values.len() } else { matrix.columns() };
            weights.insert(name, Matrix::from_values(columns, values));
        }
        Ok(())
    }

    /// The weights of one layer, under our names.
    pub fn layer(&self, layer: usize) -> Result<Weights> {
        let mut weights = Weights::new();
        for part in &PARTS {
            self.stack(&mut weights, &format!("{layer}.{}", part.ours), &self.layer_name(layer, part))?;
        }
        Ok(weights)
    }

    /// The weights below the first layer, but for the table of pieces. Of the positions, only the last
    /// `positions` are taken, since RoBERTa never uses the first two.
    pub fn base(&self, positions: usize) -> Result<Weights> {
        let mut weights = Weights::new();
        self.stack(&mut weights, "norm", "embeddings.LayerNorm")?;
        if self.has("embeddings_project") {
            self.stack(&mut weights, "project", "embeddings_project")?;
        }
        let [all, _] = self.shape(POSITION_EMBEDDINGS, "weight")?;
        let mut table = self.rows(POSITION_EMBEDDINGS, "weight", all.saturating_sub(positions)..all)?;
        // Every piece is of the first segment, so that embedding is added once and for all.
        if self.has("embeddings.token_type_embeddings") {
            let segment = self.rows("embeddings.token_type_embeddings", "weight", 0..1)?;
            for (position, segment) in table.values_mut().iter_mut().zip(segment.values().iter().cycle()) {
                *position += segment;
            }
        }
        weights.insert(POSITIONS.to_owned(), table);
        Ok(weights)
    }

    /// The embeddings of a range of pieces.
    pub fn pieces(&self, ids: Range<usize>) -> Result<Matrix> {
        self.rows(WORD_EMBEDDINGS, "weight", ids)
    }

    /// The number of pieces, and the width of their embeddings.
    pub fn shape_of_pieces(&self) -> Result<[usize; 2]> {
        self.shape(WORD_EMBEDDINGS, "weight")
    }

    #[cfg(any(test, feature = "torch"))]
    pub fn count_positions(&self) -> Result<usize> {
        Ok(self.shape(POSITION_EMBEDDINGS, "weight")?[0])
    }

    /// The width of a layer's inner part, and that of its states.
    #[cfg(any(test, feature = "torch"))]
    pub fn shape_of_expansion(&self) -> Result<[usize; 2]> {
        let expand = PARTS.iter().find(|part| part.ours == "expand").context("a layer has no expansion")?;
        self.shape(&self.layer_name(0, expand), "weight")
    }
}
