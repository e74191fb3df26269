//! The libtorch back end: scoring on any device, and gradients for training.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use tch::{Kind, Tensor};

use super::{Bags, DIRECTIONS, Device, Matrix, Ops, offsets};
use crate::score::model_file::Weights;

pub fn find_device(device: Device) -> Result<tch::Device> {
    let gpus = tch::Cuda::device_count() as usize;
    Ok(match device {
        Device::Auto if gpus > 0 => tch::Device::Cuda(0),
        Device::Auto | Device::Mps if tch::utils::has_mps() => tch::Device::Mps,
        Device::Auto | Device::Cpu => tch::Device::Cpu,
        Device::Cuda(index) if index < gpus => tch::Device::Cuda(index),
        Device::Cuda(_) => bail!(
            "the device {device} is not available: libtorch finds {} here; use --device cpu",
            crate::text::plural(gpus, "CUDA device")
        ),
        Device::Mps => bail!("the device mps is not available: it needs a Mac with Metal; use --device cpu"),
    })
}

pub struct Torch {
    pub device: tch::Device,
    pub weights: BTreeMap<String, Tensor>,
    /// Above 0 in training only.
    pub dropout: f64,
    /// Run the LSTMs in bfloat16, which recent processors multiply about twice as fast.
    pub bfloat16: bool,
}

impl Torch {
    pub fn new(weights: &Weights, device: tch::Device) -> Self {
        let mut torch = Self { device, weights: BTreeMap::new(), dropout: 0.0, bfloat16: false };
        torch.weights = weights.iter().map(|(name, matrix)| (name.clone(), torch.upload(matrix))).collect();
        torch
    }

    pub fn indices(&self, rows: &[u32]) -> Tensor {
        Tensor::from_slice(&rows.iter().map(|&row| i64::from(row)).collect::<Vec<_>>()).to(self.device)
    }

    /// Runs `over` on the sentences padded to steps × sentences × columns, and takes the padding off.
    /// Padding follows each sentence, in either direction, so it never reaches a real token.
    fn padded(&self, input: &Tensor, lengths: &[usize], backward: bool, over: impl FnOnce(Tensor) -> Tensor) -> Tensor {
        let (count, steps) = (lengths.len(), lengths.iter().copied().max().unwrap_or(0));
        let (mut into, mut back) = (vec![0; steps * count], vec![0; lengths.iter().sum()]);
        for (sentence, (&length, offset)) in lengths.iter().zip(offsets(lengths)).enumerate() {
            for step in 0..length {
                let row = offset + if backward { length - 1 - step } else { step };
                into[step * count + sentence] = row as u32;
                back[row] = (step * count + sentence) as u32;
            }
        }
        let output = over(self.rows(input, &into).view([steps as i64, count as i64, -1]));
        self.rows(&output.reshape([(steps * count) as i64, -1]), &back)
    }
}

impl Ops for Torch {
    type Matrix = Tensor;

    fn upload(&self, matrix: &Matrix) -> Tensor {
        Tensor::from_slice(matrix.values())
            .reshape([matrix.rows() as i64, matrix.columns() as i64])
            .to(self.device)
            .copy()
    }

    fn download(&self, matrix: Tensor) -> Matrix {
        let mut values = vec![0.0_f32; matrix.numel()];
        matrix.detach().to(tch::Device::Cpu).contiguous().copy_data(&mut values, matrix.numel());
        Matrix::from_values(matrix.size()[1] as usize, values)
    }

    fn embed(&self, table: &str, rows: &[u32]) -> Tensor {
        self.rows(&self.weights[table], rows)
    }

    fn embed_bags(&self, table: &str, bags: &Bags) -> Tensor {
        const MEAN: i64 = 1;
        Tensor::embedding_bag(
            &self.weights[table],
            &self.indices(&bags.rows),
            &self.indices(&bags.starts),
            false,
            MEAN,
            false,
            None::<Tensor>,
            false,
        )
        .0
    }

    fn linear(&self, layer: &str, input: &Tensor) -> Tensor {
        input.linear(&self.weights[&format!("{layer}.weight")], Some(self.weights[&format!("{layer}.bias")].view([-1])))
    }

    fn bilstm(&self, layer: &str, input: &Tensor, lengths: &[usize]) -> Tensor {
        let kind = if self.bfloat16 { Kind::BFloat16 } else { Kind::Float };
        let direction = |(direction, backward): (&str, bool)| {
            let weight = |part: &str| self.weights[&format!("{layer}.{direction}.{part}")].to_kind(kind);
            let bias = weight("bias").view([-1]);
            let parameters = [weight("weight"), weight("recurrent"), bias.zeros_like(), bias];
            let start = Tensor::zeros([1, lengths.len() as i64, parameters[1].size()[1]], (kind, self.device));
            let is_training = parameters[0].requires_grad();
            self.padded(input, lengths, backward, |steps| {
                let start = [start.copy(), start];
                steps
                    .to_kind(kind)
                    .lstm(&start, &parameters, true, 1, 0.0, is_training, false, false)
                    .0
                    .to_kind(Kind::Float)
            })
        };
        Tensor::cat(&DIRECTIONS.into_iter().zip([false, true]).map(direction).collect::<Vec<_>>(), 1)
    }

    fn running_sums(&self, input: &Tensor, lengths: &[usize]) -> Tensor {
        self.padded(input, lengths, false, |steps| steps.cumsum(0, Kind::Float))
    }

    fn rows(&self, input: &Tensor, rows: &[u32]) -> Tensor {
        input.index_select(0, &self.indices(rows))
    }

    fn beside(&self, parts: &[&Tensor]) -> Tensor {
        Tensor::cat(parts, 1)
    }

    fn add(&self, a: Tensor, b: &Tensor) -> Tensor {
        a + b
    }

    fn subtract(&self, a: Tensor, b: &Tensor) -> Tensor {
        a - b
    }

    fn multiply(&self, a: &Tensor, b: &Tensor) -> Tensor {
        a * b
    }

    fn scale_rows(&self, input: Tensor, factors: &[f32]) -> Tensor {
        input * Tensor::from_slice(factors).view([-1, 1]).to(self.device)
    }

    fn abs(&self, input: Tensor) -> Tensor {
        input.abs()
    }

    fn relu(&self, input: Tensor) -> Tensor {
        input.relu()
    }

    fn dropout(&self, input: Tensor) -> Tensor {
        if self.dropout > 0.0 { input.dropout(self.dropout, true) } else { input }
    }
}
