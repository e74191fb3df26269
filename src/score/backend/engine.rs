//! Running a network on whichever back end holds its weights.

use anyhow::Result;

use super::cpu::Cpu;
#[cfg(feature = "torch")]
use super::torch::{OutOfMemory, Torch, find_device};
use super::{Device, Ops, Weights, first_run};

/// Work for either back end.
pub trait Job {
    type Output;

    fn run<O: Ops>(self, ops: &O) -> Self::Output;
}

impl Device {
    /// Fails if the device is absent. Otherwise, what a header calls the back end that it selects.
    #[cfg(feature = "torch")]
    pub fn back_end(device: Option<Self>) -> Result<String> {
        Ok(match device.map(find_device).transpose()? {
            None => "cpu".into(),
            Some(tch::Device::Cuda(index)) => format!("cuda:{index}"),
            Some(tch::Device::Mps) => "mps".into(),
            Some(_) => "torch-cpu".into(),
        })
    }

    #[cfg(not(feature = "torch"))]
    pub fn back_end(device: Option<Self>) -> Result<String> {
        match device {
            None | Some(Self::Auto | Self::Cpu) => Ok("cpu".into()),
            Some(device) => anyhow::bail!(
                "the device {device} is not available: this build has no torch feature; scripts/build-torch.sh \
                    makes one that has"
            ),
        }
    }
}

pub enum Engine {
    Cpu(Cpu),
    /// A `Tensor` is not `Sync`, so one thread at a time owns the model.
    #[cfg(feature = "torch")]
    Torch(std::sync::Mutex<Torch>),
}

impl Engine {
    /// Any device selects libtorch, in a build that has it.
    pub fn new(weights: Weights, device: Option<Device>) -> Result<Self> {
        #[cfg(feature = "torch")]
        if let Some(device) = device {
            return Ok(Self::Torch(Torch::new(&weights, find_device(device)?)?.into()));
        }
        Device::back_end(device)?;
        Ok(Self::Cpu(Cpu::new(weights)))
    }

    pub fn run<J: Job>(&self, job: J) -> Result<J::Output> {
        match self {
            Self::Cpu(cpu) => Ok(job.run(cpu)),
            #[cfg(feature = "torch")]
            Self::Torch(_) => self.on_torch(|torch| job.run(torch)),
        }
    }

    /// The libtorch back end, if that is the one in use.
    #[cfg(feature = "torch")]
    pub fn torch(&self) -> Option<std::sync::MutexGuard<'_, Torch>> {
        let Self::Torch(torch) = self else { return None };
        Some(torch.lock().unwrap_or_else(std::sync::PoisonError::into_inner))
    }

    #[cfg(feature = "torch")]
    pub fn on_torch<T>(&self, work: impl FnOnce(&Torch) -> T) -> Result<T> {
        let torch = self.torch().ok_or_else(|| anyhow::anyhow!("this network runs through libtorch only"))?;
        super::torch::caught(|| work(&torch))
    }

    fn batch_tokens(&self) -> usize {
        #[cfg(feature = "torch")]
        if let Some(torch) = self.torch() {
            return torch.cut_to_fit(4096);
        }
        1500
    }

    /// Whether `error` only says that a batch was too large, and the next will be smaller.
    #[cfg(feature = "torch")]
    fn makes_room_after(&self, error: &anyhow::Error) -> bool {
        error.is::<OutOfMemory>() && self.torch().is_some_and(|torch| torch.halve())
    }

    #[cfg(not(feature = "torch"))]
    fn makes_room_after(&self, _: &anyhow::Error) -> bool {
        false
    }

    /// Repeats `work` with smaller matrices for as long as the device runs out of memory.
    pub fn within_memory<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        loop {
            match work() {
                Err(error) if self.makes_room_after(&error) => {}
                outcome => return outcome,
            }
        }
    }

    /// The results of `work` on batches of `items`, each as large as the device can take.
    pub fn in_batches<T, R>(
        &self,
        mut items: &[T],
        tokens: impl Fn(&T) -> usize,
        mut work: impl FnMut(&[T]) -> Result<R>,
    ) -> Result<Vec<R>> {
        let mut results = Vec::new();
        while !items.is_empty() {
            let (count, result) = self.within_memory(|| {
                let batch = first_run(items, self.batch_tokens(), &tokens);
                Ok((batch.len(), work(batch)?))
            })?;
            results.push(result);
            items = &items[count..];
        }
        Ok(results)
    }
}
