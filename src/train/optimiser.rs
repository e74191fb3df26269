//! Adam with a running average of the weights. tch's own optimiser cannot save its state.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use tch::{Kind, Tensor};

use crate::score::backend::torch::{OutOfMemory, Torch, caught, find_device};
use crate::score::backend::{Device, Matrix, Ops, Weights};

/// The settings of one update of the weights.
pub struct StepSettings {
    pub learning_rate: f64,
    pub second_moment_decay: f64,
    /// The decay of the weights, which is decoupled from the gradient, as in AdamW.
    pub weight_decay: f64,
    /// The most that the gradient's norm may be.
    pub clip: f64,
    /// About how many steps the average spans.
    pub averaging: f64,
}

/// A weight that learns, and what is kept for it.
struct Learner {
    /// The weight shares its memory with the network's layer.
    weight: Tensor,
    /// Its learning rate, as a multiple of the step's.
    pace: f64,
    /// The running mean of its gradient, which is Adam's first moment.
    mean: Tensor,
    /// The running mean of its gradient's square, which is Adam's second moment.
    square: Tensor,
    /// The running average of the weight, which is what a model file gets.
    average: Tensor,
}

/// Updates the weights of a network, and owns the back end that they are on.
pub struct Optimiser {
    pub torch: Torch,
    learners: BTreeMap<String, Learner>,
    steps: usize,
}

/// The back end on which a network that is to be trained must be loaded.
pub fn back_end(device: Option<Device>, dropout: f64, bfloat16: bool) -> Result<Torch> {
    let mut torch = Torch::new(find_device(device.unwrap_or(Device::Auto))?);
    torch.dropout = dropout;
    if bfloat16 {
        torch.allow_bfloat16();
    }
    Ok(torch)
}

impl Optimiser {
    /// Trains the weights that have been loaded on `torch` to learn. `pace` gives each a multiple of the rate.
    pub fn new(torch: Torch, pace: impl Fn(&str) -> f64) -> Result<Self> {
        let learner = |(name, weight): (String, Tensor)| {
            let learner = Learner {
                mean: weight.zeros_like(),
                square: weight.zeros_like(),
                average: weight.copy(),
                weight: weight.set_requires_grad(true),
                pace: pace(&name),
            };
            (name, learner)
        };
        let learners = caught(|| torch.take_learning().into_iter().map(learner).collect())?;
        Ok(Self { torch, learners, steps: 0 })
    }

    fn weights(&self) -> impl Iterator<Item = &Tensor> {
        self.learners.values().map(|learner| &learner.weight)
    }

    fn gradients(&self) -> impl Iterator<Item = Tensor> {
        self.weights().map(Tensor::grad).filter(Tensor::defined)
    }

    /// Finds the gradient of a loss that is a sum over the batch, and returns that loss if there is any.
    /// When the device runs out of memory, this batch and all later ones go through it in halves.
    pub fn gradient<T>(
        &self,
        batch: &[T],
        mut loss: impl FnMut(&Torch, &[T]) -> Result<Option<Tensor>>,
    ) -> Result<Option<Tensor>> {
        loop {
            let size = self.torch.cut_to_fit(batch.len()).max(1);
            let total = caught(|| {
                let mut parts = Vec::new();
                for part in batch.chunks(size) {
                    if let Some(loss) = loss(&self.torch, part)? {
                        loss.backward();
                        parts.push(loss.detach());
                    }
                }
                Ok(parts.into_iter().reduce(|a, b| a + b))
            });
            match total.flatten() {
                Err(error) if error.is::<OutOfMemory>() && self.torch.halve() => {
                    for mut gradient in self.gradients() {
                        drop(gradient.zero_());
                    }
                }
                total => return total,
            }
        }
    }

    /// Follows the gradient, and returns the value of its loss. Only that waits for the device.
    pub fn step(&mut self, loss: Option<Tensor>, step: &StepSettings) -> Result<f64> {
        let Some(loss) = loss else { return Ok(0.0) };
        caught(|| {
            self.update(step);
            self.torch.download(loss.view([1, 1])).values()[0].into()
        })
    }

    fn update(&mut self, step: &StepSettings) {
        const FIRST_MOMENT_DECAY: f64 = 0.9;
        /// The decay and the average change slowly, so they are brought up to date this seldom.
        const STRIDE: usize = 4;
        /// The first steps change the average fast, so they all bring it up to date.
        const STEPS_WITHOUT_STRIDE: usize = 64 * STRIDE;
        /// Means that have all but vanished are zeroed this seldom, before they become slow subnormals.
        const FLUSH_EVERY: usize = 64;
        let _guard = tch::no_grad_guard();
        let squares: Vec<Tensor> =
            self.gradients().map(|gradient| gradient.view([-1]).dot(&gradient.view([-1]))).collect();
        let clipping = (Tensor::stack(&squares, 0).sum(Kind::Float).rsqrt() * step.clip).clamp_max(1.0);
        self.steps += 1;
        let unbias = |decay: f64| 1.0 - decay.powi(self.steps as i32);
        let unbiased = unbias(step.second_moment_decay).sqrt() / unbias(FIRST_MOMENT_DECAY);
        // Early on, the average forgets faster, so that it does not hold on to the random start.
        let recency = (1.0 / step.averaging.max(1.0)).max(9.0 / (self.steps as f64 + 8.0));
        let stride = if self.steps <= STEPS_WITHOUT_STRIDE { 1 } else { STRIDE };
        for Learner { weight, pace, mean, square, average } in self.learners.values_mut() {
            let rate = step.learning_rate * *pace;
            let mut gradient = weight.grad();
            if !gradient.defined() {
                continue;
            }
            gradient *= &clipping;
            drop(mean.lerp_(&gradient, 1.0 - FIRST_MOMENT_DECAY));
            // The gradient's memory is reused from here on. The 1e-16 also keeps out slow subnormals.
            drop(square.lerp_(&gradient.square_().clamp_min_(1e-16), 1.0 - step.second_moment_decay));
            drop(square.rsqrt_out(&gradient));
            gradient *= -rate * unbiased;
            drop(weight.addcmul_(mean, &gradient));
            drop(gradient.zero_());
            if self.steps.is_multiple_of(stride) {
                *weight *= (1.0 - rate * step.weight_decay).powi(stride as i32);
                drop(average.lerp_(weight, 1.0 - (1.0 - recency).powi(stride as i32)));
            }
            if self.steps.is_multiple_of(FLUSH_EVERY) {
                drop(mean.masked_fill_(&mean.abs().lt(1e-20), 0.0));
            }
        }
    }

    pub fn squared_norm(&self) -> Tensor {
        let squares: Vec<Tensor> = self.weights().map(|weight| weight.square().sum(Kind::Float)).collect();
        Tensor::stack(&squares, 0).sum(Kind::Float)
    }

    /// The running average of each weight that learns.
    pub fn averaged(&self) -> Weights {
        let mut weights = Weights::new();
        for (name, Learner { average, .. }) in &self.learners {
            weights.insert(name.clone(), self.torch.download(average.shallow_clone()));
        }
        weights
    }

    /// Every tensor that a checkpoint holds, under its name there. They share their memory with the learners.
    fn tensors(&self) -> impl Iterator<Item = (String, Tensor)> + '_ {
        self.learners.iter().flat_map(|(name, learner)| {
            [
                (format!("{name}/mean"), learner.mean.shallow_clone()),
                (format!("{name}/square"), learner.square.shallow_clone()),
                (format!("{name}/average"), learner.average.shallow_clone()),
                (name.clone(), learner.weight.detach()),
            ]
        })
    }

    pub fn state(&self) -> Weights {
        let steps = ("steps".to_owned(), Matrix::from_values(1, vec![self.steps as f32]));
        self.tensors().map(|(name, tensor)| (name, self.torch.download(tensor))).chain([steps]).collect()
    }

    pub fn restore(&mut self, state: &Weights) -> Result<()> {
        let stored = |name: &str| state.get(name).with_context(|| format!("the checkpoint lacks {name}"));
        for (name, mut tensor) in self.tensors() {
            tensor.f_copy_(&self.torch.send_matrix(stored(&name)?))?;
        }
        self.steps = stored("steps")?.values().first().map_or(0, |&steps| steps as usize);
        Ok(())
    }
}
