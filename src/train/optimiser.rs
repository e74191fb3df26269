//! Adam with a running average of the weights. tch's own optimiser cannot save its state.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use tch::{Kind, Tensor};

use crate::score::model_file::Weights;
use crate::score::net::torch::{Torch, find_device};
use crate::score::net::{Device, Matrix, Ops};

const PARTS: [&str; 3] = ["mean", "square", "average"];

pub struct Step {
    pub learning_rate: f64,
    pub second_moment_decay: f64,
    /// Decoupled from the gradient, as in AdamW.
    pub weight_decay: f64,
    /// The most that the gradient's norm may be.
    pub clip: f64,
    /// About how many steps the average spans.
    pub averaging: f64,
}

pub struct Optimiser {
    pub torch: Torch,
    /// For each weight, in the order of [`PARTS`].
    moments: BTreeMap<String, [Tensor; 3]>,
    steps: usize,
}

fn has_fast_bfloat16() -> bool {
    #[cfg(target_arch = "x86_64")]
    return std::arch::is_x86_feature_detected!("avx512bf16");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl Optimiser {
    pub fn new(weights: &Weights, device: Option<Device>, dropout: f64, bfloat16: bool) -> Result<Self> {
        let mut torch = Torch::new(weights, find_device(device.unwrap_or(Device::Auto))?);
        torch.dropout = dropout;
        torch.bfloat16 = bfloat16 && torch.device == tch::Device::Cpu && has_fast_bfloat16();
        let moments = |(name, weight): (&String, &Tensor)| {
            (name.clone(), [weight.zeros_like(), weight.zeros_like(), weight.copy()])
        };
        let moments = torch.weights.iter().map(moments).collect();
        torch.weights.values_mut().for_each(|weight| *weight = weight.set_requires_grad(true));
        Ok(Self { torch, moments, steps: 0 })
    }

    /// Follows the gradient of `loss`, and returns its value.
    pub fn step(&mut self, loss: &Tensor, step: &Step) -> f64 {
        const FIRST_MOMENT_DECAY: f64 = 0.9;
        loss.backward();
        self.steps += 1;
        let _guard = tch::no_grad_guard();
        let gradients = self.torch.weights.values().map(Tensor::grad).filter(Tensor::defined);
        let norm = gradients
            .map(|gradient| gradient.view([-1]).dot(&gradient.view([-1])).double_value(&[]))
            .sum::<f64>()
            .sqrt();
        let unbias = |decay: f64| 1.0 - decay.powi(self.steps as i32);
        let rate = step.learning_rate * unbias(step.second_moment_decay).sqrt() / unbias(FIRST_MOMENT_DECAY);
        // Early on, the average forgets faster, so that it does not hold on to the random start.
        let recency = (1.0 / step.averaging.max(1.0)).max(9.0 / (self.steps as f64 + 8.0));
        for (weight, [mean, square, average]) in self.torch.weights.values_mut().zip(self.moments.values_mut()) {
            let mut gradient = weight.grad();
            if !gradient.defined() {
                continue;
            }
            if norm > step.clip {
                gradient *= step.clip / norm;
            }
            drop(mean.lerp_(&gradient, 1.0 - FIRST_MOMENT_DECAY));
            // The gradient's memory is reused from here on. The 1e-16 also keeps out slow subnormals.
            drop(square.lerp_(&gradient.square_().clamp_min_(1e-16), 1.0 - step.second_moment_decay));
            gradient.copy_(square);
            drop(gradient.rsqrt_());
            gradient *= -rate;
            *weight *= 1.0 - step.learning_rate * step.weight_decay;
            drop(weight.addcmul_(mean, &gradient));
            drop(average.lerp_(weight, recency));
            drop(gradient.zero_());
            if self.steps.is_multiple_of(64) {
                drop(mean.masked_fill_(&mean.abs().lt(1e-20), 0.0));
            }
        }
        loss.double_value(&[])
    }

    pub fn squared_norm(&self) -> Tensor {
        let squares: Vec<Tensor> = self.torch.weights.values().map(|weight| weight.square().sum(Kind::Float)).collect();
        Tensor::stack(&squares, 0).sum(Kind::Float)
    }

    pub fn averaged(&self) -> Weights {
        self.moments
            .iter()
            .map(|(name, [.., average])| (name.clone(), self.torch.download(average.shallow_clone())))
            .collect()
    }

    fn tensors(&self) -> impl Iterator<Item = (String, Tensor)> + '_ {
        let weights = self.torch.weights.iter().map(|(name, weight)| (name.clone(), weight.detach()));
        let moments = self.moments.iter().flat_map(|(name, moments)| {
            PARTS.iter().zip(moments).map(move |(part, tensor)| (format!("{name}/{part}"), tensor.shallow_clone()))
        });
        weights.chain(moments)
    }

    pub fn state(&self) -> Weights {
        let steps = ("steps".to_owned(), Matrix::from_values(1, vec![self.steps as f32]));
        self.tensors().map(|(name, tensor)| (name, self.torch.download(tensor))).chain([steps]).collect()
    }

    pub fn restore(&mut self, state: &Weights) -> Result<()> {
        let stored = |name: &str| state.get(name).with_context(|| format!("the checkpoint lacks {name}"));
        for (name, mut tensor) in self.tensors() {
            tensor.f_copy_(&self.torch.upload(stored(&name)?))?;
        }
        self.steps = stored("steps")?.values().first().map_or(0, |&steps| steps as usize);
        Ok(())
    }
}
