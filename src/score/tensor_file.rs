//! Tensors to and from the safetensors format.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use half::f16;
use half::slice::HalfFloatSliceExt;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::backend::{Matrix, Steps, StoredMatrix, Tensors};

/// The most bytes that the format allows a header.
pub const LONGEST_HEADER: u64 = 100_000_000;
/// An 8-bit tensor's name with this suffix names a column that says what a step is worth in each of its rows.
const SCALE: &str = ".scale";

/// The values in a tensor's bytes, whatever their floating-point type.
pub fn values(name: &str, dtype: Dtype, bytes: &[u8]) -> Result<Vec<f32>> {
    let pairs = bytes.as_chunks().0.iter();
    let values: Vec<f32> = match dtype {
        Dtype::F16 => pairs.map(|&bytes| f16::from_le_bytes(bytes)).collect::<Vec<_>>().to_f32_vec(),
        Dtype::BF16 => pairs.map(|&bytes| half::bf16::from_le_bytes(bytes).to_f32()).collect(),
        Dtype::F32 => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect(),
        other => bail!("the tensor {name} has the unsupported type {other}"),
    };
    // A fold is vectorised, while `all` stops early and is not.
    let is_finite = values.iter().fold(true, |all, value| all & value.is_finite());
    ensure!(is_finite, "the tensor {name} holds values that are not numbers");
    Ok(values)
}

/// Every matrix of a file that a [`TensorWriter`] made.
pub fn read_tensors(file: &SafeTensors) -> Result<Tensors> {
    let mut tensors = Tensors::new();
    for (name, view) in file.iter().filter(|(name, _)| !name.ends_with(SCALE)) {
        let &[rows, columns] = view.shape() else { bail!("the tensor {name} is not a matrix") };
        let tensor = if view.dtype() == Dtype::I8 {
            let scales = file.tensor(&format!("{name}{SCALE}")).ok().filter(|view| view.shape() == [rows, 1]);
            let scales = scales.with_context(|| format!("the tensor {name} has no scales"))?;
            let steps = view.data().iter().map(|byte| byte.cast_signed()).collect();
            StoredMatrix::EightBits(Steps { columns, steps, scales: values(name, scales.dtype(), scales.data())? })
        } else {
            StoredMatrix::Wide(Matrix::from_values(columns, values(name, view.dtype(), view.data())?))
        };
        tensors.insert(name.to_owned(), tensor);
    }
    Ok(tensors)
}

struct EncodedTensor {
    name: String,
    dtype: Dtype,
    shape: [usize; 2],
    bytes: Vec<u8>,
}

/// Collects matrices, each at its own precision, and makes a file of them.
#[derive(Default)]
pub struct TensorWriter {
    tensors: Vec<EncodedTensor>,
}

impl TensorWriter {
    fn push(&mut self, name: &str, dtype: Dtype, shape: [usize; 2], bytes: Vec<u8>) {
        self.tensors.push(EncodedTensor { name: name.to_owned(), dtype, shape, bytes });
    }

    pub fn exact(&mut self, name: &str, matrix: &Matrix) {
        let bytes = matrix.values().iter().flat_map(|value| value.to_le_bytes()).collect();
        self.push(name, Dtype::F32, [matrix.rows(), matrix.columns()], bytes);
    }

    pub fn half(&mut self, name: &str, matrix: &Matrix) {
        let bytes = matrix.values().iter().flat_map(|&value| f16::from_f32(value).to_le_bytes()).collect();
        self.push(name, Dtype::F16, [matrix.rows(), matrix.columns()], bytes);
    }

    pub fn eight_bits(&mut self, name: &str, matrix: &Steps) {
        self.exact(&format!("{name}{SCALE}"), &Matrix::from_values(1, matrix.scales.clone()));
        let bytes = matrix.steps.iter().map(|step| step.cast_unsigned()).collect();
        self.push(name, Dtype::I8, [matrix.scales.len(), matrix.columns], bytes);
    }

    pub fn finish(self, metadata: HashMap<String, String>) -> Result<Vec<u8>> {
        let mut views = Vec::new();
        for tensor in &self.tensors {
            views.push((&tensor.name, TensorView::new(tensor.dtype, tensor.shape.to_vec(), &tensor.bytes)?));
        }
        Ok(safetensors::serialize(views, Some(metadata))?)
    }
}
